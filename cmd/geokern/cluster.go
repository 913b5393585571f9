package main

import (
	"encoding/json"
	"strings"

	"github.com/spf13/cobra"

	"github.com/geokern/geokern"
	"github.com/geokern/geokern/internal/dev/describe"
)

// These hidden commands answer the Python package and its Spark driver, in JSON.
func init() {
	for name, answer := range map[string]func(*cobra.Command, []string) (any, error){
		"__commands": func(cmd *cobra.Command, _ []string) (any, error) { return describe.Commands(cmd.Root()), nil },
		"__describe": describeCommandLine,
		"__kriges": func(cmd *cobra.Command, _ []string) (any, error) {
			var w geokern.Weights
			if err := json.NewDecoder(cmd.InOrStdin()).Decode(&w); err != nil {
				return nil, err
			}
			return describe.Kriges(w)
		},
		"__splittable": func(cmd *cobra.Command, _ []string) (any, error) {
			var paths []string
			err := json.NewDecoder(cmd.InOrStdin()).Decode(&paths)
			return describe.Splittable(cmd.Context(), paths), err
		},
	} {
		register(groupOther, "", func() *cobra.Command {
			return &cobra.Command{Use: name, Hidden: true, DisableFlagParsing: true, RunE: func(cmd *cobra.Command, args []string) error {
				value, err := answer(cmd, args)
				if err != nil {
					return err
				}
				return json.NewEncoder(cmd.OutOrStdout()).Encode(value)
			}}
		})
	}
}

// describeCommandLine gives nil if the line asks for help or for a command without parts.
func describeCommandLine(self *cobra.Command, args []string) (any, error) {
	cmd, rest, err := self.Root().Find(args)
	if err != nil || cmd.Flags().Lookup("partial") == nil {
		return nil, nil
	}
	line, err := describe.Parse(cmd, rest)
	if err != nil {
		return nil, usagef("%w", err)
	}
	if line == nil {
		return nil, nil
	}
	for _, f := range line.Flags {
		if f.Writes && strings.Contains(f.Value, ":/") { // a URL, which the driver checks
			_ = cmd.Flags().Set(f.Name, "-") // any text is a valid value
		}
	}
	return line, checkDestinations(cmd, line.Inputs)
}

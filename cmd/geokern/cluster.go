package main

import (
	"encoding/json"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/geokern/geokern/internal/data/ghcn"
	"github.com/geokern/geokern/internal/data/table"
)

// These hidden commands tell cmd/geokern-spark what it would otherwise have to
// know of flags and file formats. They change with it, and are no promise.
func init() {
	register(groupOther, func() *cobra.Command {
		return &cobra.Command{Use: "__describe ARGS...", Hidden: true, DisableFlagParsing: true, RunE: describeCommandLine}
	})
	register(groupOther, func() *cobra.Command {
		return &cobra.Command{Use: "__splittable", Hidden: true, Args: cobra.NoArgs, RunE: listSplittable}
	})
}

// mergeFlags are, with all destinations, of use only to the run that merges the parts.
var mergeFlags = map[string][]string{
	"hotspots":        {"outline", "weather", "weather-units"},
	"forecast":        {"outline"},
	"climate anomaly": {"outline", "compare", "stations"},
}

type commandLine struct {
	Command []string    `json:"command"`
	Inputs  []string    `json:"inputs"`
	Flags   []givenFlag `json:"flags"`
	Accepts []string    `json:"accepts"`
	Hidden  []string    `json:"hidden"` // names that a folder's listing leaves out
}

type givenFlag struct {
	Name   string `json:"name"`
	Value  string `json:"value"`
	Reads  bool   `json:"reads"`
	Writes bool   `json:"writes"`
	Merge  bool   `json:"merge"`
}

// describeCommandLine checks a command line as a run would, and prints it as
// JSON. It prints null if the line asks for help or for a command without parts.
func describeCommandLine(self *cobra.Command, args []string) error {
	out := json.NewEncoder(self.OutOrStdout())
	cmd, rest, err := self.Root().Find(args)
	if err != nil || cmd.Flags().Lookup("partial") == nil {
		return out.Encode(nil)
	}
	cmd.InitDefaultHelpFlag()
	line := commandLine{Command: strings.Fields(cmd.CommandPath())[1:], Flags: []givenFlag{}, Hidden: table.HiddenNames}
	flags := cmd.Flags()
	flags.VisitAll(func(f *pflag.Flag) { line.Accepts = append(line.Accepts, f.Name) })
	err = flags.ParseAll(rest, func(f *pflag.Flag, value string) error {
		kind, _ := pflag.UnquoteUsage(f)
		_, writes := f.Annotations[destinationAnnotation]
		merge := writes || slices.Contains(mergeFlags[strings.Join(line.Command, " ")], f.Name)
		line.Flags = append(line.Flags, givenFlag{f.Name, value, kind == "FILE" && !writes, writes, merge})
		return flags.Set(f.Name, value)
	})
	if flags.Changed("help") {
		return out.Encode(nil)
	}
	line.Inputs = flags.Args()
	if err == nil {
		err = cmd.ValidateArgs(line.Inputs)
	}
	if err == nil {
		err = cmd.PreRunE(cmd, line.Inputs)
	}
	if err != nil {
		return usagef("%w", err)
	}
	for _, f := range line.Flags {
		if f.Writes && strings.Contains(f.Value, ":/") { // a URL, which the driver checks
			_ = flags.Set(f.Name, "-") // any text is a valid value
		}
	}
	if err := checkDestinations(cmd, line.Inputs); err != nil {
		return err
	}
	return out.Encode(line)
}

// listSplittable reads paths as a JSON array, and prints for each whether its
// byte ranges give what the whole file gives. A file's head is enough to tell.
func listSplittable(cmd *cobra.Command, _ []string) error {
	var paths []string
	if err := json.NewDecoder(cmd.InOrStdin()).Decode(&paths); err != nil {
		return err
	}
	answers := make([]bool, len(paths))
	for i, path := range paths {
		// A file that cannot be read stays whole, and its task says what is wrong.
		_, _ = table.Read(cmd.Context(), []string{path}, table.Options{Threads: 1}, func(f *table.File) (*table.Plan, error) {
			// The units of an export are worked out from all of its values.
			answers[i] = f.Path != "" && f.Format == table.PlainText && ghcn.KindOf(f) != ghcn.Export
			return nil, io.EOF
		})
	}
	return json.NewEncoder(cmd.OutOrStdout()).Encode(answers)
}

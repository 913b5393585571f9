package main

import (
	"encoding/json"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/geokern/geokern/internal/data/table"
	"github.com/geokern/geokern/internal/job/inspect"
	"github.com/geokern/geokern/internal/report/output"
)

func init() { register(groupData, newInspectCommand) }

func newInspectCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "inspect FILE...",
		Short: "Say what a file is, how it is read and what to run next",
		Long: `Inspect reads each file through. It shows the kind of file, its encoding and
separator, the columns that are used and their ranges, the units, the bad rows,
and a command that takes it. The status is 1 if any file cannot be used.`,
		Example: `  geokern inspect readings.csv
  geokern inspect downloads/ --format json`,
		Args: needInputs("files"),
	}
	format := addChoiceFlag(cmd, "format", "a table to read, or one JSON object a line", "table", "json")
	in := addInputFlags(cmd)
	threads := addThreadsFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		var files, failed int
		var first error
		err := writeResult(cmd, "", func(w io.Writer) error {
			return inspect.Files(cmd.Context(), args, in.sideOptions(*threads), func(found *inspect.Finding) error {
				if files++; found.Err != nil {
					if failed++; first == nil {
						first = found.Err
					}
				}
				if *format == "json" {
					return writeFindingJSON(w, found)
				}
				return writeFinding(w, found, files > 1)
			})
		})
		switch {
		case err != nil:
			return err
		case failed > 0 && files > 1:
			return fmt.Errorf("%d of %d files cannot be used; the first: %w", failed, files, first)
		}
		return first
	}
	return cmd
}

func writeFinding(w io.Writer, found *inspect.Finding, apart bool) error {
	var text strings.Builder
	line := func(label, value string) {
		for part := range strings.Lines(value) {
			fmt.Fprintf(&text, "%-14s %s\n", label, output.Printable(strings.TrimSpace(part)))
			label = ""
		}
	}
	if apart {
		text.WriteByte('\n')
	}
	line("file", found.File)
	line("kind", found.Kind)
	for _, fact := range found.Facts {
		line(fact[0], fact[1])
	}
	if found.Rows != nil {
		line("rows", strings.Join(found.Rows.Summary(), "\n"))
	}
	for _, warning := range found.Warnings {
		line("warning", warning)
	}
	if found.Err != nil {
		line("problem", found.Err.Error())
	} else {
		line("next", found.Next)
	}
	_, err := io.WriteString(w, text.String())
	return err
}

func writeFindingJSON(w io.Writer, found *inspect.Finding) error {
	problem := ""
	if found.Err != nil {
		problem = found.Err.Error()
	}
	return json.NewEncoder(w).Encode(struct {
		File     string        `json:"file"`
		Kind     string        `json:"kind,omitempty"`
		Facts    [][2]string   `json:"facts,omitempty"`
		Rows     *table.Report `json:"rows,omitempty"`
		Warnings []string      `json:"warnings,omitempty"`
		Next     string        `json:"next,omitempty"`
		Problem  string        `json:"problem,omitempty"`
	}{found.File, found.Kind, found.Facts, found.Rows, found.Warnings, found.Next, problem})
}

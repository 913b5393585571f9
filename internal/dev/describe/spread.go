package describe

import (
	"context"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/geokern/geokern"
	"github.com/geokern/geokern/internal/data/ghcn"
	"github.com/geokern/geokern/internal/data/table"
	"github.com/geokern/geokern/kernels"
)

// A Role says which runs of a job on a cluster get a flag.
type Role string

// The roles. The last run, which writes the result, gets every flag.
const (
	Task    Role = "task"    // the runs that read the input get it
	Every   Role = "every"   // so do those that merge parts into parts, as parts hold no shapes
	Last    Role = "last"    // no other run gets it
	Refused Role = "refused" // for the reason in refusals
)

// roles has every flag of the commands that take --partial, but for destinations,
// which are Last. A name alone holds for every command, and COMMAND:NAME wins over it.
var roles = map[Role]string{
	Task: `strict date-order where time-zone sheet threads backend device format
		stations quality units variable value-column station-column time-column lat-column lon-column elevation-column timing
		lat lon date hours elevation elevation-raster queries bbox cell mask-km method drop-duplicates
		kernel params h-km h-days h-hours h-years mix cov gaussian cutoff lead level seasonal hour-wrap year-days earth-km lapse
		step from to at value statistic zone-column radius neighbourhood weights cube top test permutations seed fdr emerging
		layer crs country countries weather-units nested base min-base-years fill resamples`,
	Every:   `area by zones zone-property hotspots:layer hotspots:crs`,
	Last:    `outline weather compare hotspots:weather-units anomaly:stations`,
	Refused: `byte-range query-range join clean`,
}

func refusal(flag string) error {
	if flag == "clean" {
		return fmt.Errorf("--%[1]s compares each station with its neighbours, and a task sees only some; run 'geokern pack --%[1]s' first, and give the pack", flag)
	}
	return fmt.Errorf("leave out --%s, as the Spark driver does the splitting", flag)
}

// RoleOf returns "" for a flag that nobody has decided on.
func RoleOf(cmd *cobra.Command, f *pflag.Flag) Role {
	if _, writes := f.Annotations[Destination]; writes {
		return Last
	}
	for _, key := range []string{cmd.Name() + ":" + f.Name, f.Name} {
		for role, names := range roles {
			if slices.Contains(strings.Fields(names), key) {
				return role
			}
		}
	}
	return ""
}

// A Line is a command line to spread over a cluster.
type Line struct {
	Command []string `json:"command"`
	Inputs  []string `json:"inputs"`
	Flags   []Given  `json:"flags"`
	Accepts []string `json:"accepts"`
	Hidden  []string `json:"hidden"` // names that a folder's listing leaves out
}

// Given is a flag on a Line.
type Given struct {
	Name   string `json:"name"`
	Value  string `json:"value"`
	Reads  bool   `json:"reads"`
	Writes bool   `json:"writes"`
	Role   Role   `json:"role"`
}

// Parse checks a command's arguments as a run would. It returns nil if they ask for help.
func Parse(cmd *cobra.Command, args []string) (*Line, error) {
	cmd.InitDefaultHelpFlag()
	line, flags := &Line{Command: pathOf(cmd), Flags: []Given{}, Hidden: table.HiddenNames}, cmd.Flags()
	flags.VisitAll(func(f *pflag.Flag) { line.Accepts = append(line.Accepts, f.Name) })
	err := flags.ParseAll(args, func(f *pflag.Flag, value string) error {
		d := flagOf(cmd, f)
		line.Flags = append(line.Flags, Given{f.Name, value, d.Reads, d.Writes, RoleOf(cmd, f)})
		return flags.Set(f.Name, value)
	})
	if flags.Changed("help") {
		return nil, nil
	}
	if err != nil {
		return nil, cmd.FlagErrorFunc()(cmd, err)
	}
	for _, f := range line.Flags {
		if f.Role == Refused && f.Value != "false" {
			return nil, refusal(f.Name)
		}
	}
	line.Flags = slices.DeleteFunc(line.Flags, func(f Given) bool { return f.Role == Refused })
	line.Inputs = flags.Args()
	if err := cmd.ValidateArgs(line.Inputs); err != nil {
		return nil, err
	}
	return line, cmd.PreRunE(cmd, line.Inputs)
}

// Kriges reports whether a forecast uses kriging, so that each task needs all the readings.
func Kriges(w geokern.Weights) (bool, error) {
	params, err := w.Resolve(kernels.Product)
	return err == nil && slices.ContainsFunc(params.Kernels, func(k kernels.Kernel) bool { return k.Form == kernels.Kriging }), err
}

// Splittable reports for each file whether its byte ranges give what the whole
// file gives. A file's head is enough to tell.
func Splittable(ctx context.Context, paths []string) []bool {
	answers := make([]bool, len(paths))
	for i, path := range paths {
		// A file that cannot be read stays whole, and its task says what is wrong.
		_, _ = table.Read(ctx, []string{path}, table.Options{Threads: 1}, func(f *table.File) (*table.Plan, error) {
			// The units of an export are worked out from all of its values.
			answers[i] = f.Path != "" && f.Format == table.PlainText && ghcn.KindOf(f) != ghcn.Export
			return nil, io.EOF
		})
	}
	return answers
}

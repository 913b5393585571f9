package main

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/geokern/geokern"
	"github.com/geokern/geokern/internal/base/progress"
	"github.com/geokern/geokern/internal/base/words"
)

// The headings under which help lists the commands.
const (
	groupForecast = "Forecast"
	groupHotspots = "Hotspots"
	groupClimate  = "Climate"
	groupData     = "Data"
	groupOther    = "Other"
)

type registration struct {
	group, name string
	build       func() *cobra.Command
}

var registrations []registration

// register adds a command; call it from init in the command's file. build may run
// for any command line, so it keeps its flags in local variables and does no work. A command
// that looks at the others gives no name.
func register(group, name string, build func() *cobra.Command) {
	registrations = append(registrations, registration{group, name, build})
}

// newRootCommand has every command, or to start sooner just the one that the arguments begin with.
func newRootCommand(args ...string) *cobra.Command {
	wanted := registrations
	if i := slices.IndexFunc(wanted, func(r registration) bool { return len(args) > 0 && r.name == args[0] && r.name != "" }); i >= 0 {
		wanted = wanted[i : i+1]
	}
	root := &cobra.Command{
		Use:   "geokern",
		Short: "Kernel maths over readings in space and time",
		Long: `geokern forecasts temperatures from station readings, finds and predicts hotspots
in events such as taxi trips, and measures warming from climate records.

Results go to stdout or -o FILE; counts, warnings and progress go to stderr.
The exit status is 0 when done, 1 on failure and 2 for wrong usage.`,
		Example: `  geokern demo
  geokern forecast readings.csv --stations stations.csv --lat 58.4274 --lon 14.826 --date 2013-07-04
  geokern hotspots trips/ --top 20
  geokern climate anomaly by_year/ --stations ghcnd-stations.txt --plot warming.png`,
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	for _, group := range []string{groupForecast, groupHotspots, groupClimate, groupData, groupOther} {
		root.AddGroup(&cobra.Group{ID: group, Title: group + ":"})
	}
	root.SetFlagErrorFunc(rewordFlagError)
	root.SetHelpCommandGroupID(groupOther)
	root.SetCompletionCommandGroupID(groupOther)
	for _, r := range wanted {
		cmd := r.build()
		cmd.GroupID = r.group
		root.AddCommand(cmd)
		frameCommand(cmd)
	}
	return root
}

// frameCommand puts the shared checks before the work of cmd and its subcommands.
func frameCommand(cmd *cobra.Command) {
	cmd.Flags().SortFlags = false
	for _, sub := range cmd.Commands() {
		frameCommand(sub)
	}
	work := cmd.RunE
	if work == nil {
		if cmd.Run == nil {
			cmd.RunE = requireSubcommand
		}
		return
	}
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		defer progress.Clear(cmd.Context())
		err := cmp.Or(checkSwitches(cmd, args), checkDestinations(cmd, args))
		if err == nil {
			err = work(cmd, args)
		}
		if err != nil {
			return runError{err}
		}
		return nil
	}
}

// requireSubcommand replaces cobra's answer to a mistyped subcommand, which is
// help and status 0.
func requireSubcommand(cmd *cobra.Command, args []string) error {
	if len(args) == 0 {
		return cmd.Help()
	}
	var names []string
	for _, sub := range cmd.Commands() {
		names = append(names, sub.Name())
	}
	slices.Sort(names)
	return usagef("%s has no command %q; use %s", cmd.Name(), args[0], words.Or(names))
}

// checkBefore adds a check of the flags, which runs before the command's RunE.
// Its error is wrong usage.
func checkBefore(cmd *cobra.Command, check func() error) {
	earlier := cmd.PreRunE
	cmd.PreRunE = func(cmd *cobra.Command, args []string) error {
		if earlier != nil {
			if err := earlier(cmd, args); err != nil {
				return err
			}
		}
		return check()
	}
}

// runError marks an error from a command's work, as against its command line.
type runError struct{ error }

func (e runError) Unwrap() error { return e.error }

// usagef makes an error that ends the run with status 2. Any other error from
// RunE gives status 1.
func usagef(format string, args ...any) error {
	return &geokern.OptionError{Err: fmt.Errorf(format, args...)}
}

// needInputs is the Args of a command that reads files; what names them, as in "readings".
func needInputs(what string) cobra.PositionalArgs {
	return func(_ *cobra.Command, args []string) error {
		if len(args) == 0 {
			return errors.New("no " + what + " given; name files, folders, or - for standard input")
		}
		return nil
	}
}

// notef prints a line on stderr.
func notef(cmd *cobra.Command, format string, args ...any) {
	printLines(cmd.ErrOrStderr(), "", fmt.Sprintf(format, args...))
}

// warnf prints a line on stderr that starts with "warning: ".
func warnf(cmd *cobra.Command, format string, args ...any) {
	printLines(cmd.ErrOrStderr(), "warning: ", fmt.Sprintf(format, args...))
}

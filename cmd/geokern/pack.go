package main

import (
	"cmp"
	"errors"
	"io"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/geokern/geokern"
	"github.com/geokern/geokern/internal/base/progress"
)

func init() { register(groupForecast, "pack", newPackCommand) }

func newPackCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "pack READINGS... -o FILE.gkp",
		Short: "Put readings and their stations into one small, fast file",
		Long: `pack stores readings with their stations and quality codes in compressed blocks,
ordered by season so that a forecast reads only the ones that can matter.
Every command that takes READINGS takes a pack, and needs no --stations for it.

To add readings, give the old pack and the new files, and write a new pack.`,
		Example: `  geokern pack readings.csv --stations stations.csv -o sweden.gkp
  geokern pack sweden.gkp latest-months/ --drop-duplicates -o sweden-new.gkp
  geokern pack readings.csv --stations stations.csv --byte-range 0-1000000000 --partial part-0.gkp`,
		Args: needInputs("readings"),
	}
	var path string
	var o geokern.PackOptions
	addDestinationFlag(cmd, &path, "output", "o", "write the pack to `FILE`")
	bindInput(cmd, &o.Input)
	bindByteRange(cmd, &o.Input)
	bindReadings(cmd, &o.Readings)
	cmd.Flags().BoolVar(&o.DropDuplicates, "drop-duplicates", false, "of readings with the same station and time, keep the last; tables count as later than packs")
	partial := addPartialFlag(cmd)
	acceptBackendFlag(cmd)
	checkBefore(cmd, func() error {
		path := cmp.Or(path, *partial)
		switch extension := strings.ToLower(filepath.Ext(path)); {
		case path == "":
			return errors.New("name the pack with -o FILE.gkp")
		case path == "-" && progress.IsTerminal(cmd.OutOrStdout()):
			return errors.New("a pack is binary and would garble the terminal; use -o FILE.gkp")
		case extension == ".gz" || extension == ".zst":
			return errors.New("a pack is already compressed; leave out " + extension)
		}
		return o.Check()
	})
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		write := geokern.Pack
		if *partial != "" {
			write, path = geokern.PackPart, *partial
		}
		return writeResult(cmd, path, func(w io.Writer) error {
			_, err := write(cmd.Context(), o, w)
			return err
		})
	}
	return cmd
}

package main

import (
	"cmp"
	"errors"
	"io"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/base/progress"
	"github.com/geokern/geokern/internal/store/pack"
)

func init() { register(groupForecast, newPackCommand) }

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
	var arranger pack.Arranger
	addDestinationFlag(cmd, &path, "output", "o", "write the pack to `FILE`")
	in := addInputFlags(cmd)
	source := addReadingsFlags(cmd, in)
	cmd.Flags().BoolVar(&arranger.DropDuplicates, "drop-duplicates", false, "of readings with the same station and time, keep the last; tables count as later than packs")
	in.addByteRange()
	partial := addPartialFlag(cmd)
	threads := addThreadsFlag(cmd)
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
		return nil
	})
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		archive, err := source.open(cmd, args, *threads)
		if err != nil {
			return err
		}
		defer archive.Close()
		// A byte range is a part of the input, whichever flag names the file.
		isPart := *partial != "" || in.chosen.Range.IsSet()
		packing, err := archive.Pack(cmd.Context(), &arranger, isPart)
		if err != nil {
			return err
		}
		report := *archive.Report()
		if arranger.DropDuplicates {
			report.Duplicates = 0
		}
		if isPart {
			source.reportPart(cmd, &report)
		} else if err := source.report(cmd, &report); err != nil {
			return err
		}
		if err := writeResult(cmd, cmp.Or(path, *partial), func(w io.Writer) error { return packing.Write(cmd.Context(), w) }); err != nil {
			return err
		}
		if !isPart {
			warnOfGaps(cmd, packing.Header.Part)
		}
		notePack(cmd, &packing.Header, report.Readings)
		return nil
	}
	return cmd
}

func notePack(cmd *cobra.Command, h *pack.Header, read int64) {
	if read > h.Readings {
		notef(cmd, "dropped %d of %d readings as duplicates", read-h.Readings, read)
	}
	if h.Readings == 0 {
		notef(cmd, "packed no readings")
		return
	}
	first, _ := calendar.Split(h.First)
	last, _ := calendar.Split(h.Last)
	notef(cmd, "packed %d readings, %s to %s", h.Readings, calendar.FormatDate(first), calendar.FormatDate(last))
}

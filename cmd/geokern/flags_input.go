package main

import (
	"github.com/spf13/cobra"

	"github.com/geokern/geokern"
)

// bindInput adds the flags that every job shares, and sends its messages to stderr.
func bindInput(cmd *cobra.Command, in *geokern.Input) {
	flags := cmd.Flags()
	flags.BoolVar(&in.Strict, "strict", false, "stop at the first bad row, where the default is to skip and count it")
	flags.StringVar(&in.DateOrder, "date-order", "", "read dates such as 03/04/2015 day first or month first: `dmy|mdy`")
	flags.StringArrayVar(&in.Where, "where", nil, "keep only the rows with `COLUMN=A,B`, or with != drop them; may be repeated")
	flags.StringVar(&in.TimeZone, "time-zone", "", "move times that state an offset to the clock of `ZONE`, such as UTC or Europe/Paris (default as written)")
	flags.StringVar(&in.Sheet, "sheet", "", "read the sheets `A,B` of a workbook, by name or number, or all (default the first table)")
	flags.StringVar(&in.Layer, "layer", "", "read the layer `NAME` of a GeoPackage")
	flags.StringVar(&in.CRS, "crs", "", "projected x and y are in `EPSG:N`, where the file does not say")
	flags.IntVar(&in.Threads, "threads", 0, "work on `N` threads; the result does not depend on it (default every core)")
	checkBefore(cmd, func() error {
		in.Stdin, in.Notify = cmd.InOrStdin(), func(m geokern.Message) { notef(cmd, "%s", m) }
		return nil
	})
}

// bindByteRange adds --byte-range, for a job that can reduce rows to a part.
func bindByteRange(cmd *cobra.Command, in *geokern.Input) {
	cmd.Flags().StringVar(&in.ByteRange, "byte-range", "", "read only the lines that start at the offsets `A-B` of one plain text input, B excluded")
}

package main

import (
	"context"
	"io"

	"github.com/spf13/cobra"

	"github.com/geokern/geokern"
	"github.com/geokern/geokern/internal/report/output"
)

func init() { register(groupForecast, "matrix", newMatrixCommand) }

func newMatrixCommand() *cobra.Command {
	var o geokern.MatrixOptions
	cmd := &cobra.Command{
		Use:   "matrix READINGS...",
		Short: "Write the weight that each query gives each reading",
		Long: `Write a kernel's weights with a row for each query and a column for each usable
reading, both in input order, as float32 .npy or as CSV without a header. A
reading that the cut-off hides has weight 0. The matrix is never held in memory.`,
		Example: `  geokern matrix readings.csv --stations stations.csv --lat 58.4274 --lon 14.826 --date 2013-07-04 -o K.npy
  geokern matrix readings.csv --stations stations.csv --queries queries.csv --kernel sum -o K.csv`,
		Args: needInputs("readings"),
	}
	bindPlace(cmd, &o.Places)
	bindWeights(cmd, &o.Weights, "product", "level")
	out := addOutputFlags(cmd, []output.Format{"npy", output.CSV})
	bindPositive(cmd, &o.MaxGB, "max-gb", "refuse a matrix of more than so many `GB`, at 4 bytes a weight (default 16)")
	bindJob(cmd, &o, &o.Input, &o.Readings, &o.Backend, func(ctx context.Context) error {
		return out.writeRaw(func(w io.Writer) error {
			_, err := geokern.Matrix(ctx, o, w, string(out.format))
			return err
		})
	})
	return cmd
}

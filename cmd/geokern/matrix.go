package main

import (
	"errors"
	"io"

	"github.com/spf13/cobra"

	"github.com/geokern/geokern/internal/job/forecast"
	"github.com/geokern/geokern/internal/report/output"
	"github.com/geokern/geokern/kernels"
)

func init() { register(groupForecast, newMatrixCommand) }

func newMatrixCommand() *cobra.Command {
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
	where := addPlaceFlags(cmd, forecast.DayHours()...)
	where.addFile()
	kernel := addKernelFlags(cmd, []string{string(kernels.Product)})
	out := addOutputFlags(cmd, []output.Format{"npy", output.CSV})
	maxGB := cmd.Flags().Float64("max-gb", forecast.MaxMatrixBytes/1e9, "refuse a matrix of more than so many `GB`, at 4 bytes a weight")
	flags := addJobFlags(cmd)
	checkBefore(cmd, func() error {
		if !(*maxGB > 0) {
			return errors.New("--max-gb must be positive")
		}
		return nil
	})
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		ks, _, err := kernel.kernels()
		if err != nil {
			return err
		}
		if len(ks) > 1 {
			return usagef("a matrix holds one kernel; choose it with --kernel")
		}
		queries, err := where.queries(flags.in.sideOptions(*flags.threads))
		if err != nil {
			return err
		}
		return flags.with(args, forecast.Dense, func(job *forecast.Job) error {
			matrix, err := job.Matrix(cmd.Context(), ks[0], queries, *maxGB*1e9)
			if err != nil {
				return err
			}
			if err := checkMatrix(flags, job, ks, queries, matrix); err != nil {
				return err
			}
			write := matrix.WriteNPY
			if out.format == output.CSV {
				write = matrix.WriteCSV
			}
			return out.writeRaw(func(w io.Writer) error { return write(cmd.Context(), w) })
		})
	}
	return cmd
}

func checkMatrix(flags *jobFlags, job *forecast.Job, ks []kernels.Kernel, queries forecast.Queries, matrix *forecast.Matrix) error {
	if err := flags.readings.report(flags.cmd, job.Report()); err != nil {
		return err
	}
	if err := flags.reportQueries(queryReport(queries)); err != nil {
		return err
	}
	if place, ok := queries.(forecast.Place); ok {
		if err := forecast.CheckCutoff(job.Report(), ks[0], place.Latest()); err != nil {
			return err
		}
	}
	coverage := forecast.NewCoverage(job.Report(), job.Stations(), ks)
	coverage.Add(matrix.Queries)
	for _, warning := range coverage.Warnings() {
		warnf(flags.cmd, "%s", warning)
	}
	notef(flags.cmd, "matrix: %d queries × %d readings", len(matrix.Queries), matrix.Readings)
	return nil
}

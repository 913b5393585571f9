package geokern

import (
	"cmp"
	"context"
	"io"

	"github.com/geokern/geokern/internal/data/table"
	"github.com/geokern/geokern/internal/job/forecast"
	"github.com/geokern/geokern/kernels"
)

// MatrixOptions are the options of [Matrix]. Weights are one kernel.
type MatrixOptions struct {
	Input
	Readings
	Weights
	Places
	MaxGB   float64 // a larger matrix, at 4 bytes a weight, is refused; 0 is 16
	Backend kernels.Backend
}

// Check reports wrong options, without reading anything.
func (o MatrixOptions) Check() error {
	queries, err := o.queries(table.Options{}, o.Paths)
	if queries == nil {
		err = cmp.Or(err, errNowhere)
	} else if !(o.MaxGB >= 0) {
		err = optionf("--max-gb must be positive")
	}
	return cmp.Or(err, checkWork(o.Input, o.Readings, o.Weights, ""))
}

// Matrix writes the weight that each query (a row) gives each reading (a column),
// both in input order, as float32 "npy" or as "csv". It is never held in memory.
func Matrix(ctx context.Context, o MatrixOptions, to io.Writer, format string) (_ Messages, err error) {
	format, err = choose("--format", format, "npy", "csv")
	if err = cmp.Or(err, o.Check()); err != nil {
		return Messages{}, err
	}
	w, err := startWork(ctx, o.Input, o.Readings, o.Weights, o.Backend, "dense")
	if err != nil {
		return Messages{}, err
	}
	defer func() { err = w.end(err) }()
	if len(w.Kernels) > 1 {
		return w.Messages, optionf("a matrix holds one kernel; choose it with --kernel")
	}
	if w.Kernels[0].Form == kernels.Kriging {
		return w.Messages, optionf("kriging solves for the weights of a few readings for each query, so it has no such matrix; 'geokern explain' shows them")
	}
	queries, err := w.ask(o.Places, o.Readings)
	if err != nil {
		return w.Messages, err
	}
	matrix, err := w.job.Matrix(ctx, w.Kernels[0], queries, cmp.Or(o.MaxGB*1e9, forecast.MaxMatrixBytes))
	if err != nil {
		return w.Messages, err
	}
	coverage, err := w.judge(w.job.Report(), w.job.Stations(), timesOf(queries))
	if err = cmp.Or(err, w.judgeQueries(rowsOf(queries))); err != nil {
		return w.Messages, err
	}
	coverage.Add(matrix.Queries)
	w.log.Warn(coverage.Warnings()...)
	w.log.Notef("matrix: %d queries × %d readings", len(matrix.Queries), matrix.Readings)
	if format == "csv" {
		return w.Messages, matrix.WriteCSV(ctx, to)
	}
	return w.Messages, matrix.WriteNPY(ctx, to)
}

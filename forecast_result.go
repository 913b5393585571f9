package geokern

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"math"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/geokern/geokern/internal/base/grid"
	"github.com/geokern/geokern/internal/base/words"
	"github.com/geokern/geokern/internal/data/readings"
	"github.com/geokern/geokern/internal/data/table"
	"github.com/geokern/geokern/internal/job/forecast"
	"github.com/geokern/geokern/internal/job/forecast/part"
	"github.com/geokern/geokern/kernels"
)

// heldRows is the size of result that is computed at once and kept.
const heldRows = 1 << 20

// A ForecastResult has a row for each query and kernel, in the order of the
// queries. A map's rows run from the south-west, layer by layer.
type ForecastResult struct {
	Messages
	work      *work
	queries   forecast.Queries
	queryRows *table.Report // of a query file, once it has been read
	part      *part.Part    // if that holds the forecasts, and not the job
	outline   string
	level     float64

	produce func(visit func(piece) error) error // nil once it has run
	held    []piece
}

// A piece is a layer of a map, or else a batch of rows.
type piece struct {
	forecast.Batch
	subject *forecast.Subject
	layer   *forecast.Layer
}

func (p piece) time(day int, hour float64) time.Time {
	if p.subject.Undated(day, hour) {
		return time.Time{}
	}
	return timeAt(day, hour)
}

// A ForecastRow is one kernel's answer to one query. Its numbers are NaN if no reading counts.
type ForecastRow struct {
	Lat, Lon      float64
	Time          time.Time // zero if neither the readings nor the query have one
	Kernel        string
	Value, Spread float64
	Low, High     float64 // kriging's band at Weights.Level; NaN for other kernels
}

// A Layer is a map of one kernel at one time. Masked cells are NaN.
type Layer struct {
	Time              time.Time
	Kernel            string
	West, South, Cell float64 // degrees
	Columns, Rows     int
	Value, Spread     []float32 // row by row from the south-west
}

// source describes the readings, once a first result is there.
func (r *ForecastResult) source() (*readings.Report, iter.Seq[forecast.Station]) {
	if r.part != nil {
		return &r.part.Report, slices.Values(r.part.Stations)
	}
	return r.work.job.Report(), r.work.job.Stations()
}

// subject is complete once a first result is there.
func (r *ForecastResult) subject() *forecast.Subject {
	report := r.work.job.Report()
	if r.part != nil {
		report = &r.part.Report
	}
	return &forecast.Subject{Variable: report.Variable, Timing: report.Timing, Kernels: r.work.Kernels, Band: forecast.NewBand(r.level, report.Variable)}
}

// Variable names what is forecast and its unit, which may be empty. If the rows
// are computed as they are taken, it is known once the first has been.
func (r *ForecastResult) Variable() (name, unit string) {
	v := r.subject().Variable
	return v.String(), v.Symbol()
}

// each passes on the pieces. The readings are judged at the first, so that one
// pass over them can give both.
func (r *ForecastResult) each(visit func(piece) error) (err error) {
	produce := r.produce
	if r.produce = nil; produce == nil {
		if r.held == nil {
			return errors.New("the forecast's rows were computed as they were taken, and are gone; call Forecast again")
		}
		for i := 0; i < len(r.held) && err == nil; i++ {
			err = visit(r.held[i])
		}
		return err
	}
	var coverage *forecast.Coverage
	var masked, computed, cells int64
	var high bool // a place with an elevation has been met
	err = produce(func(p piece) (err error) {
		if coverage == nil {
			report, stations := r.source()
			if coverage, err = r.work.judge(report, stations, timesOf(r.queries)); err != nil {
				return err
			}
			r.work.noteKernels()
		}
		if coverage.AddBatch(p.Batch); p.layer != nil {
			coverage.AddLayer(p.layer)
			masked, computed, cells = masked+int64(p.layer.Masked), computed+int64(p.layer.Computed), cells+int64(p.layer.Places())
		}
		if area, isMap := r.queries.(forecast.Map); !high && r.part == nil && (coverage.Heights || isMap && !math.IsNaN(area.Elevation)) {
			if high, err = true, r.work.judgeHeights(); err != nil {
				return err
			}
		}
		p.subject = r.subject()
		return visit(p)
	})
	if err == nil {
		err = r.work.judgeQueries(r.queryRows)
	}
	if err != nil || coverage == nil {
		return err
	}
	if r.part == nil && !r.work.loaded {
		r.log.Notef("method: %s", words.And(r.work.job.Used()))
	}
	area, isMap := r.queries.(forecast.Map)
	if box := area.Raster.Box(); isMap && masked == cells {
		coverage.AddPlace(grid.Degrees(box.South+box.North)/2, grid.Degrees(box.West+box.East)/2)
	}
	if r.log.Warn(coverage.Warnings()...); !isMap {
		return nil
	}
	reach, line := area.ReachKm(r.work.Kernels[0]), fmt.Sprintf("map: %d × %d cells", area.Raster.Columns, area.Raster.Rows)
	if masked == cells {
		return fmt.Errorf("%w, at more than %.4g km; the order of --bbox is west,south,east,north, and --mask-km sets that distance", ErrAllMasked, reach)
	}
	if masked > 0 {
		line += fmt.Sprintf(", %.3g %% masked as more than %.4g km from every station", 100*float64(masked)/float64(cells), reach)
		if area.Terrain != nil {
			line += " or without a height"
		}
	}
	if computed < cells-masked {
		line += fmt.Sprintf(", interpolated from %d places", computed)
	}
	r.log.Note(line)
	return nil
}

// hold keeps the pieces, if check lets each of them pass.
func (r *ForecastResult) hold(check func(piece) error) error {
	held := []piece{}
	err := r.each(func(p piece) error {
		held = append(held, p)
		return check(p)
	})
	if err == nil || errors.Is(err, ErrAllMasked) {
		r.held = held
	}
	return err
}

// stream turns each piece into items.
func stream[T any](r *ForecastResult, items func(p piece, yield func(T) bool) bool) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		// Pieces may arrive on another goroutine, and the loop's body must run on its own.
		pieces, stop := make(chan piece), make(chan struct{})
		var producer errgroup.Group
		producer.Go(func() error {
			defer close(pieces)
			return r.each(func(p piece) error {
				select {
				case pieces <- p:
					return nil
				case <-stop:
					return context.Canceled
				}
			})
		})
		defer func() { close(stop); _ = producer.Wait() }()
		for p := range pieces {
			if !items(p, func(item T) bool { return yield(item, nil) }) {
				return
			}
		}
		if err := producer.Wait(); err != nil {
			yield(*new(T), err)
		}
	}
}

// Rows yields the rows. An error comes last.
func (r *ForecastResult) Rows() iter.Seq2[ForecastRow, error] {
	return stream(r, func(p piece, yield func(ForecastRow) bool) bool {
		more := true
		add := func(lat, lon float64, day int, hour float64, form kernels.Form, value, spread float64) {
			row := ForecastRow{Lat: lat, Lon: lon, Time: p.time(day, hour), Kernel: string(form), Value: value, Spread: spread}
			row.Low, row.High = p.subject.Ends(form, value, spread)
			more = more && yield(row)
		}
		for i, q := range p.Queries {
			for k, kernel := range p.subject.Kernels {
				add(q.Lat, q.Lon, q.Day, q.Hour, kernel.Form, p.Estimates[k][i].Value, p.Estimates[k][i].Spread)
			}
		}
		for i, l := 0, p.layer; l != nil && more && i < l.Places(); i++ {
			lon, lat := l.Centre(l.XY(i))
			add(lat, lon, l.Day, l.Hour, l.Kernel.Form, float64(l.Value[i]), float64(l.Spread[i]))
		}
		return more
	})
}

// Layers yields a map's layers by date, hour and kernel, and nothing for other results.
func (r *ForecastResult) Layers() iter.Seq2[Layer, error] {
	return stream(r, func(p piece, yield func(Layer) bool) bool {
		l := p.layer
		return l == nil || yield(Layer{
			p.time(l.Day, l.Hour), string(l.Kernel.Form), grid.Degrees(l.Box().West), grid.Degrees(l.Box().South), grid.Degrees(l.Cell),
			l.Columns, l.Rows, l.Value, l.Spread,
		})
	})
}

package geokern

import (
	"cmp"
	"context"
	"fmt"
	"iter"
	"slices"
	"time"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/base/series"
	"github.com/geokern/geokern/internal/data/readings"
	"github.com/geokern/geokern/internal/data/table"
	"github.com/geokern/geokern/internal/job/forecast"
	"github.com/geokern/geokern/internal/job/kriging"
	"github.com/geokern/geokern/kernels"
)

// LoadOptions are the options of [Load].
type LoadOptions struct {
	Input
	Readings
	Backend kernels.Backend
}

// An Archive is readings held in memory, at 12 bytes each, for many calls of
// [Forecast]. It is safe for concurrent use.
type Archive struct {
	Messages
	job     *forecast.Job
	kriging *kriging.Readings
}

// A Station is a position from which readings came. One that moved is several.
type Station struct {
	ID, Name            string
	Lat, Lon, Elevation float64
	Readings            int64
	First, Last         time.Time // dates
}

// Load reads the readings once, and arranges them for repeated forecasts.
func Load(ctx context.Context, o LoadOptions) (*Archive, error) {
	w, err := startWork(ctx, o.Input, o.Readings, Weights{}, o.Backend, "")
	if err != nil {
		return nil, err
	}
	defer w.job.Archive.Close()
	if err := w.arrange(ctx); err != nil {
		return nil, err
	}
	return &Archive{w.Messages, w.job, w.kriger.Readings}, nil
}

// Close frees the back end's memory.
func (a *Archive) Close() error { return a.job.Close() }

// Span returns the times of the first and the last reading, and the number of all.
func (a *Archive) Span() (first, last time.Time, readings int64) {
	report := a.job.Report()
	return time.Unix(report.First, 0).UTC(), time.Unix(report.Last, 0).UTC(), report.Readings
}

// Variable names what the readings measure, and its unit, which may be empty.
func (a *Archive) Variable() (name, unit string) {
	v := a.job.Archive.Variable()
	return v.String(), v.Symbol()
}

// Timing says what the readings' times stand for: "instants", "daily" values, or "none".
func (a *Archive) Timing() string { return cmp.Or(string(a.job.Archive.Timing()), "instants") }

// Stations lists those that have readings.
func (a *Archive) Stations() (stations []Station) {
	for _, s := range a.job.Archive.Sites() {
		if s.Count > 0 {
			stations = append(stations, stationOf(s))
		}
	}
	return stations
}

func stationOf(s series.Site) Station {
	return Station{s.ID, s.Name, s.Lat, s.Lon, s.Elevation, s.Count, timeAt(int(s.FirstDay), 0), timeAt(int(s.LastDay), 0)}
}

func timeAt(day int, hour float64) time.Time {
	return time.Unix(int64(day)*calendar.SecondsPerDay+int64(kernels.Query{Hour: hour}.Second()), 0).UTC()
}

// work is what the jobs that weigh readings start with.
type work struct {
	run
	*Params
	job       *forecast.Job
	kriger    *kriging.Kriger
	method    forecast.Method
	ownCutoff bool // the options state one
	loaded    bool // the job is an Archive's, whose readings have been judged
}

func chooseMethod(text string) (forecast.Method, error) {
	return choose("--method", text, forecast.Auto, forecast.Dense, forecast.Factored)
}

// checkWork is the part of Check that those jobs share.
func checkWork(in Input, r Readings, weights Weights, method string) error {
	_, formsErr := weights.forms()
	_, methodErr := chooseMethod(method)
	_, leadErr := weights.lead()
	return cmp.Or(r.checkWith(in), formsErr, leadErr, methodErr)
}

// startWork resolves the kernels and opens the readings. Call end afterwards.
func startWork(ctx context.Context, in Input, r Readings, weights Weights, backend kernels.Backend, method string, usual ...kernels.Form) (w *work, err error) {
	w = &work{ownCutoff: weights.Cutoff != ""}
	if w.Params, err = weights.Resolve(usual...); err != nil {
		return nil, err
	}
	w.method, _ = chooseMethod(method) // Check has seen to it
	if err := w.method.Check(w.Kernels); err != nil {
		return nil, &OptionError{err}
	}
	var archive *readings.Archive
	w.run, archive, err = r.open(ctx, in)
	if w.job = forecast.New(archive, w.backend(backend), w.method); err == nil {
		w.suit(weights)
		w.startKriging(kriging.New(archive))
	}
	return w, err
}

// suit fits the kernels to the kind of readings.
func (w *work) suit(weights Weights) {
	for i, k := range w.Kernels {
		w.Kernels[i] = w.job.Suit(k, weights.Lapse != nil || k.Lapse != forecast.DefaultKernel(k.Form).Lapse)
	}
}

func (a *Archive) startWork(ctx context.Context, in Input, weights Weights) (w *work, err error) {
	w = &work{job: a.job, method: forecast.Auto, ownCutoff: weights.Cutoff != "", loaded: true}
	if w.Params, err = weights.Resolve(); err == nil {
		w.suit(weights)
		w.startKriging(a.kriging)
		w.run, err = in.start(ctx, nil)
	}
	return w, err
}

// end frees the back end and the files, and returns the first error.
func (w *work) end(err error) error {
	if w.loaded {
		return err
	}
	return cmp.Or(err, w.job.Close(), w.job.Archive.Close())
}

// arrange reads all readings into memory, and judges them.
func (w *work) arrange(ctx context.Context) error {
	if err := w.job.Arrange(ctx); err != nil {
		return err
	}
	return w.job.Report().Judge(w.log)
}

// judge checks the readings, and that the cut-off leaves some for the latest of
// the times, which may be nil. What it returns watches the queries.
func (w *work) judge(report *readings.Report, stations iter.Seq[forecast.Station], times *forecast.Times) (*forecast.Coverage, error) {
	if !w.loaded {
		if err := report.Judge(w.log); err != nil {
			return nil, err
		}
	}
	if times != nil {
		if err := forecast.CheckCutoff(report, w.Kernels[0], times.Latest()); err != nil {
			return nil, err
		}
	}
	return forecast.NewCoverage(report, stations, w.Kernels), nil
}

// noteKernels tells what may surprise in the kernels' results.
func (w *work) noteKernels() {
	if slices.ContainsFunc(w.Kernels, func(k kernels.Kernel) bool { return k.Form == kernels.Sum }) {
		w.log.Notef("note: the sum kernel leans to the all-year mean, since its distance and hour terms average readings of every season; the product kernel does not")
	}
	if w.noteKriging(); w.holdout == forecast.HoldStation && !w.ownCutoff && w.job.Archive.Timing() != series.Timeless {
		w.log.Notef("note: these widths were tuned to fill in between stations from readings of the same time; --cutoff none uses those")
	}
}

// judgeQueries checks the rows of a query file, if there is one, and notes their account.
func (w *work) judgeQueries(rows *table.Report) error {
	if rows != nil && rows.Check() != nil {
		return fmt.Errorf("queries: %w", rows.Check())
	}
	w.account("queries", rows)
	return nil
}

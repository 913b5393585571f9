package ghcn

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/geokern/geokern/internal/data/table"
	"github.com/geokern/geokern/internal/data/weather/units"
)

// Options say what Read hands to its Sink.
type Options struct {
	Table   table.Options
	Units   units.System // of exports; the zero value lets each file's values settle it
	Country string       // a code, or "" for every country
	Monthly bool         // GHCN-Monthly files are welcome

	Met func(name string) // if set, it is told of each file that is read

	weather bool // TAVG and PRCP are wanted too
}

// A Report accounts for what Read met.
type Report struct {
	Rows    *table.Report
	Omitted Omitted
	// Units names, for each system that was worked out, the exports that have it.
	Units map[units.System][]string
	// Passed names the files in folders and archives that hold no records.
	Passed []string
	// Abroad has the codes of the countries that Options.Country kept out, in order.
	Abroad []string
}

// Read streams the TMAX and TMIN values and the monthly means of files, folders
// and archives to sink, with any station positions among them. Like table.Read,
// it leaves Report.Rows.Check to the caller.
func Read(ctx context.Context, paths []string, o Options, sink Sink) (*Report, error) {
	return newReader(o, sink).read(ctx, paths)
}

type reader struct {
	Options
	sink    Sink
	names   table.Names
	workers []*worker
	exports exports
	passed  []string
}

// A worker gathers one batch's values at a time.
type worker struct {
	*reader
	rows    []int32
	values  []Value
	omitted Omitted
	// stations maps numbers in reader.names to the sink's number plus one, or
	// to one of the marks below.
	stations []int32
	days     dayCache
}

const (
	unseen    = 0
	abroad    = -1
	malformed = -2
)

// The causes under which whole rows are left out.
const (
	causeElement = "other elements"
	causeAbroad  = "other countries"
)

func newReader(o Options, sink Sink) *reader {
	r := &reader{Options: o, sink: sink}
	for range o.Table.Workers() {
		r.workers = append(r.workers, &worker{reader: r})
	}
	return r
}

func (r *reader) read(ctx context.Context, paths []string) (*Report, error) {
	rows, err := table.Read(ctx, paths, r.Table, r.plan)
	if err != nil {
		return nil, err
	}
	report := &Report{Rows: rows, Passed: r.passed}
	if report.Units, err = r.settleExports(); err != nil {
		return nil, err
	}
	for _, w := range r.workers {
		report.Omitted.Add(w.omitted)
		for name, station := range w.stations {
			if station == abroad {
				id, _ := cleanID(r.names.Name(name))
				report.Abroad = append(report.Abroad, CountryOf(id))
			}
		}
	}
	slices.Sort(report.Abroad)
	report.Abroad = slices.Compact(report.Abroad)
	return report, nil
}

func (r *reader) plan(f *table.File) (*table.Plan, error) {
	kind := KindOf(f)
	if r.Met != nil && (!f.Found || kind != Unknown) {
		r.Met(f.Name)
	}
	switch {
	case kind == Daily:
		return r.planDaily(f), nil
	case kind == Dly:
		return r.planLines(dlyLayout), nil
	case kind == Export:
		return r.planExport(f)
	case kind == Monthly && r.Monthly:
		return r.planLines(monthlyLayout), nil
	case kind == StationList:
		return planStations(f, func(b *table.Batch, _ int, id string, at Position) error {
			b.AddRows(-1) // the row counts are of records
			r.sink.Locate(id, at)
			return nil
		})
	case f.Found:
		if kind != CountryList && kind != NASA {
			r.passed = append(r.passed, f.Name)
		}
		return nil, nil
	case kind == Unknown:
		return nil, fmt.Errorf("%s: not a layout of GHCN; expected rows of id,date,element,value,flags, .dly or GHCN-Monthly lines, or an export with the columns DATE and TMAX, TMIN, TAVG or PRCP", f.Name)
	}
	return nil, fmt.Errorf("%s: this file (%v) has no daily records; use it as in `%s`", f.Name, kind, kind.Command())
}

// batches makes a Plan's callback that runs parse and hands on what it gathered.
func (r *reader) batches(parse func(*worker, *table.Batch)) func(*table.Batch) error {
	return func(b *table.Batch) error {
		w := r.workers[b.Worker]
		parse(w, b)
		w.flush()
		return nil
	}
}

func (w *worker) flush() {
	w.sink.Add(w.values)
	w.values = w.values[:0]
}

// station returns the sink's number plus one for a number in reader.names, or
// abroad or malformed.
func (w *worker) station(name int64) int32 {
	if uint64(name) < uint64(len(w.stations)) && w.stations[name] != unseen {
		return w.stations[name]
	}
	return w.meet(int(name))
}

func (w *worker) meet(name int) int32 {
	if more := name + 1 - len(w.stations); more > 0 {
		w.stations = append(w.stations, make([]int32, more)...)
	}
	switch id, ok := cleanID(w.names.Name(name)); {
	case w.weather: // needs no country, so any name will do
		w.stations[name] = int32(w.sink.Station(strings.TrimPrefix(w.names.Name(name), "GHCND:"))) + 1
	case !ok:
		w.stations[name] = malformed
	case w.Country != "" && CountryOf(id) != w.Country:
		w.stations[name] = abroad
	default:
		w.stations[name] = int32(w.sink.Station(id)) + 1
	}
	return w.stations[name]
}

// cleanID drops the "GHCND:" that older exports have, and reports whether the rest
// can be a station id: one that starts with a country code.
func cleanID(text string) (id string, ok bool) {
	id = strings.TrimSpace(text[strings.LastIndexByte(text, ':')+1:])
	if len(id) < 2 || len(id) > MaxID || !utf8.ValidString(id) || strings.ContainsFunc(id, unicode.IsControl) {
		return id, false
	}
	code := strings.ToUpper(CountryOf(id))
	if !countryCode.MatchString(code) {
		return id, false
	}
	return code + id[len(code):], true
}

// ValidID reports whether id is one that Read could give to a Sink.
func ValidID(id string) bool {
	clean, ok := cleanID(id)
	return ok && clean == id
}

// leaveOut accounts for a row whose station is abroad or malformed.
func (w *worker) leaveOut(b *table.Batch, row int, name int64) {
	if w.station(name) == abroad {
		b.Filter(causeAbroad, 1)
		return
	}
	b.Reject(row, "unreadable station", "station %.70q is not a GHCN id, which starts with a country code as ITE00100554 does", w.names.Name(int(name)))
}

func (r *reader) wants(e Element) bool { return e <= TMIN || r.weather && e <= PRCP }

// limits are the least and the greatest Amount that can be true.
type limits struct{ least, most int64 }

var (
	// The most rain ever measured in a day is 1,825 mm.
	dailyLimits   = [...]limits{TMAX: {Coldest, Hottest}, TMIN: {Coldest, Hottest}, TAVG: {Coldest, Hottest}, PRCP: {0, 19000}}
	monthlyLimits = limits{10 * Coldest, 10 * Hottest}
)

// admit reports whether a value can be used, and counts why not.
func (w *worker) admit(amount int64, l limits, flagged bool) bool {
	switch {
	case amount == missing || amount == table.Missing:
		w.omitted.Missing++
	case flagged:
		w.omitted.Flagged++
	case amount < l.least || amount > l.most:
		w.omitted.OutOfRange++
	default:
		return true
	}
	return false
}

// keep sets the fields in place: copying a Value that was just put together
// from narrow stores stalls the processor for longer than the rest of a row takes.
func (w *worker) keep(station uint32, month Month, day uint8, e Element, amount int64) {
	w.values = append(w.values, Value{})
	v := &w.values[len(w.values)-1]
	v.Station, v.Month, v.Day, v.Element, v.Amount = station, month, day, e, int32(amount)
}

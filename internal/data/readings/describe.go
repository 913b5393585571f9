package readings

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/geokern/geokern/internal/base/series"
	"github.com/geokern/geokern/internal/base/words"
	"github.com/geokern/geokern/internal/data/stations"
	"github.com/geokern/geokern/internal/data/table"
	"github.com/geokern/geokern/internal/store/pack"
)

// The kinds of file that Describe knows.
const (
	KindPack     = "pack of readings"
	KindDownload = "SMHI download"
	KindPlaced   = "readings with their own positions"
	KindReadings = "station readings" // which need a list
	KindStations = "station list"
	KindBeside   = "notes that come with a publisher's readings"
)

// A Description says how a file would be read.
type Description struct {
	Kind    string  // "" if it holds neither readings nor stations
	Options Options // those that were given, with any that the file calls for
	Columns []table.Column
	Filters []table.Filter
	Facts   [][2]string
	Climate bool // it is in a layout of GHCN-Daily, which `geokern climate` reads too
}

// Describe recognises a file of readings or stations by its head. If its rows need
// a station list and the options have none, it takes the first of lists that has their stations.
func Describe(ctx context.Context, f *table.File, options Options, lists func() []string) Description {
	switch {
	case pack.Recognise(f.Head):
		return Description{Kind: KindPack, Options: options}
	case isBeside(f):
		return Description{Kind: KindBeside}
	case f.Format == table.Other:
		return Description{}
	}
	a := newArchive(options)
	if l, err := a.layoutOf(f); err != nil && a.isStationList(l, err) {
		list, _ := stations.Find(f, a.roles)
		return Description{Kind: KindStations, Options: options, Columns: list.Columns}
	}
	alone, l := describeWith(ctx, f, options)
	if options.Stations != nil || l == nil || !l.needsList() || l.time.Index < 0 && l.value < 0 {
		return alone
	}
	for _, list := range lists() {
		options.Stations = []string{list}
		for _, column := range append([]string{options.Columns.Station}, l.textColumns()...) {
			options := options
			options.Columns.Station = column
			if d, l := describeWith(ctx, f, options); d.Kind != "" && l.listed {
				return d
			}
		}
	}
	return alone
}

// IsList reports whether a file is one station list.
func IsList(ctx context.Context, path string, options table.Options) (is bool) {
	_, _ = table.Read(ctx, []string{path}, options.Side(), func(f *table.File) (*table.Plan, error) {
		a := newArchive(Options{})
		l, err := a.layoutOf(f)
		is = err != nil && !f.Found && (a.isStationList(l, err) || l.lat >= 0 && l.time.Index < 0 && l.value < 0)
		return nil, errSeen
	})
	return is
}

// textColumns names the columns that may hold the station, where no name says so.
func (l *layout) textColumns() (names []string) {
	for i, name := range l.header {
		if l.station < 0 && name != "" && !l.uses(i) && i != l.parameter && i != l.unit && cellsOf(l.file, i) != nil && !l.file.Looks(i, table.Float) {
			names = append(names, name)
		}
	}
	return names
}

// A trial is a layout, tried with a station list.
type trial struct {
	*layout
	listed bool // the list has a station of the first rows
}

func describeWith(ctx context.Context, f *table.File, options Options) (Description, *trial) {
	o := opening{Archive: newArchive(options)}
	if o.readStations(ctx) != nil {
		return Description{}, nil
	}
	if l, err := o.layoutOf(f); err == nil && l.station >= 0 {
		o.listed = l.title
	}
	if o.place() != nil {
		return Description{}, nil
	}
	l, err := o.layoutOf(f)
	if variable := l.proposal(o.Archive, err); variable != "" && options.Variable == "" {
		options.Variable = variable
		o.measure(variable)
		l, err = o.layoutOf(f)
	}
	t := &trial{l, l.wide != nil || l.sole >= 0 && len(o.list.histories) > 1 ||
		slices.ContainsFunc(cellsOf(f, l.station), func(id string) bool { return o.list.find(id, l.publisher.name != "") >= 0 })}
	// Points with a plain value and no time are more often events.
	if err != nil && !errors.Is(err, errNoList) || l.timing == series.Timeless && options.Variable == "" && l.value == f.Find(plainValues...) {
		return Description{Facts: l.hints(err)}, t
	}
	d := Description{Kind: KindReadings, Options: options, Climate: l.publisher.climate, Facts: l.facts(o.Archive)}
	switch {
	case l.title != nil && f.Find("datum") >= 0 && f.Find("kvalitet") >= 0:
		d.Kind = KindDownload
	case !l.needsList():
		d.Kind = KindPlaced
	}
	d.Columns, _ = l.columns(o.Variable().String(), new(table.Names), new(table.Names), true)
	for i := range d.Columns { // parameters and units are counted apart
		if d.Columns[i].Names != nil {
			d.Columns[i].Names = new(table.Names)
		}
	}
	if l.parameter >= 0 {
		d.Filters = []table.Filter{{Index: l.parameter, Keep: newParameters(o.Archive, l).keep, Cause: causeOthers}}
	}
	return d, t
}

// proposal returns a variable for a table that holds no temperature, or "". Beside
// a position, a number of an unknown kind is more often something about an event.
func (l *layout) proposal(a *Archive, refusal error) string {
	if refusal == nil && l.parameter >= 0 {
		cells := cellsOf(l.file, l.parameter)
		if len(cells) == 0 || slices.ContainsFunc(cells, newParameters(a, l).keep) || len(l.file.Sample()) > 100 && len(cells) == 1 {
			return "" // or the table is sorted by parameter
		}
		return cells[0]
	}
	if !errors.As(refusal, new(noValues)) || l.offers() == nil {
		return ""
	}
	if q := l.inTitle(); q != nil && l.value >= 0 {
		return q.name
	}
	first := l.offers()[0]
	if q, _ := quantityOf(first); q != nil || l.lat < 0 && l.station >= 0 {
		return first
	}
	return ""
}

// hints say what would make readings or a station list of a table that is neither.
func (l *layout) hints(refusal error) [][2]string {
	for _, name := range l.textColumns() {
		if l.lat >= 0 && l.time.Index < 0 && len(l.file.Sample()) > 1 && len(cellsOf(l.file, l.file.Find(name))) == len(l.file.Sample()) {
			return [][2]string{{"or", "a station list, with --station-column " + words.Shell(name)}}
		}
	}
	if refusal != nil && l.value >= 0 {
		return [][2]string{{"as readings", refusal.Error()}}
	}
	return nil
}

func (l *layout) facts(a *Archive) (facts [][2]string) {
	add := func(label, text string) {
		if text != "" {
			facts = append(facts, [2]string{label, text})
		}
	}
	add("layout", l.publisher.name)
	variables := l.offers()
	switch {
	case l.wide != nil:
		add("shape", "wide, with a column for each of "+words.Plural(len(l.wide), "station"))
		variables = nil
	case l.parameter >= 0:
		add("shape", "long, with the variable in "+cmp.Or(cell(l.header, l.parameter), "a column"))
		variables = cellsOf(l.file, l.parameter)
	}
	if len(variables) > 1 {
		add("variables", words.FirstFew(variables, maxNamedOthers))
	}
	add("timing", map[series.Timing]string{series.Daily: "a value for each day", series.Timeless: "no times, so all of one moment"}[l.timing])
	unit := l.statedUnit(a).symbol
	switch {
	case a.options.Units != AsHeader:
		unit = a.options.Units.symbol()
	case l.field.tenths:
		unit = "0.1 " + unit
	case unit == "" && a.subject.quantity == temperature:
		unit = "not stated, so °C unless --units says otherwise"
	}
	add("units", unit)
	return facts
}

// Facts describes a surveyed archive as pairs of a label and a text.
func (a *Archive) Facts() (facts [][2]string) {
	add := func(label, format string, args ...any) {
		facts = append(facts, [2]string{label, fmt.Sprintf(format, args...)})
	}
	for _, p := range a.packs {
		add("format", "version %d, %s", p.Index.Version, words.Plural(int64(len(p.Blocks)), "block"))
		if p.part != nil {
			add("part", "yes; merge it with the others")
		}
		if codes := slices.Compact(slices.Clone(p.Qualities)); len(codes) > 1 {
			add("quality codes", "%q", codes[1:])
		}
	}
	v := a.Variable()
	add("readings", "%s", strings.TrimSuffix(fmt.Sprintf("%d of %s, in %s", a.report.Readings, v, v.Symbol()), ", in "))
	ids := map[int32]bool{}
	_, sites, _ := a.Size()
	for _, s := range a.sites.all {
		if s.Count > 0 {
			ids[s.Station] = true
		}
	}
	add("stations", "%d, at %s", len(ids), words.Plural(sites, "position"))
	if timing := a.Timing(); a.report.Readings > 0 && timing != series.Timeless {
		add("time span", "%s to %s", timing.Format(a.report.First), timing.Format(a.report.Last))
	}
	if a.report.Duplicates > 0 {
		add("duplicates", "%d", a.report.Duplicates)
	}
	return facts
}

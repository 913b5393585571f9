package inspect

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"sync"

	"github.com/paulmach/orb"

	"github.com/geokern/geokern/internal/base/words"
	"github.com/geokern/geokern/internal/data/events"
	"github.com/geokern/geokern/internal/data/ghcn"
	"github.com/geokern/geokern/internal/data/readings"
	"github.com/geokern/geokern/internal/data/shapes"
	"github.com/geokern/geokern/internal/data/table"
	"github.com/geokern/geokern/internal/job/forecast"
	"github.com/geokern/geokern/internal/job/network"
	"github.com/geokern/geokern/internal/store/sealed"
	"github.com/geokern/geokern/train"
)

const aPlace = "--lat LAT --lon LON --date DATE"

// recognise asks each reader in turn, the most particular first, as nearly any
// table with coordinates would pass for events.
func (s *subject) recognise() error {
	f := s.file
	d := readings.Describe(s.ctx, f, s.readings, s.neighbours)
	switch {
	case d.Kind == readings.KindPack || d.Kind == readings.KindBeside:
		return s.readReadings(d)
	case f.Shapes && f.CanReopen():
		return s.readShapes()
	case bytes.HasPrefix(f.Head, []byte(sealed.Magic)):
		return s.readSealed()
	case isJSON(f.Head):
		return s.readJSON()
	case f.Format == table.Other:
		return f.Refusal()
	}
	if kind, columns, ok := ghcn.Describe(f); ok && (d.Kind == "" || d.Climate || ghcn.KindOf(f) != ghcn.Export && d.Kind == readings.KindStations) {
		s.Kind = kind
		return s.readGHCN(columns)
	}
	if kind, columns, ok := network.Describe(f); ok {
		s.Kind, s.Next = kind, "geokern train FILE -o model.gkm"
		return s.readTable(columns, 0)
	}
	if kind, columns, ok := network.DescribeCounts(f); ok {
		s.Kind, s.Next = kind, "geokern train FILE --recipe history -o model.gkm"
		return s.readTable(columns, 0)
	}
	if d.Kind != "" {
		return s.readReadings(d)
	}
	if kind, columns, ok := forecast.Describe(f); ok && f.Find("year") < 0 {
		s.Kind, s.Next = kind, "geokern forecast READINGS --queries FILE"
		return s.readTable(columns, 0)
	}
	defer func() { s.Facts = append(s.Facts, d.Facts...) }()
	if kind, columns, ok := events.Describe(f); ok {
		s.Kind, s.Next = kind, "geokern hotspots FILE --top 20"
		if strings.Contains(kind, "zone ids") {
			s.Next += " --zones ZONES"
		}
		return s.readTable(columns, 0)
	}
	s.Kind = "table of no known kind"
	s.Warnings = append(s.Warnings, "no command finds its columns here; name them with --lon-column, --lat-column and --time-column, "+
		"and for readings with --station-column and --value-column. A table with a column for each station needs --stations")
	return s.readTable(nil, 0)
}

func (s *subject) readGHCN(columns []table.Column) error {
	kind := ghcn.KindOf(s.file)
	s.Next = kind.Command()
	var err error
	switch {
	case kind == ghcn.Daily:
		err = s.readTable(columns, 8)
	case columns != nil:
		err = s.readTable(columns, 0)
	default:
		err = s.readLines()
	}
	units := kind.Units()
	switch {
	case err != nil:
		return err
	case kind == ghcn.StationList:
		_, s.Rows, err = ghcn.ReadStations(s.ctx, s.path, s.opt)
	case kind != ghcn.CountryList && kind != ghcn.NASA:
		units, err = s.readRecords(kind)
	}
	if units != "" {
		s.add("units", "%s", units)
	}
	return err
}

// readRecords reads temperatures as `geokern climate` does, and returns their units.
func (s *subject) readRecords(kind ghcn.Kind) (units string, err error) {
	tally := &recordTally{first: math.MaxInt32}
	report, err := ghcn.Read(s.ctx, []string{s.path}, ghcn.Options{Table: s.opt, Monthly: true}, tally)
	if err != nil && kind == ghcn.Export && s.ctx.Err() == nil {
		s.Warnings = append(s.Warnings, err.Error()) // a flag can settle it
		return kind.Units(), nil
	} else if err != nil {
		return "", err
	}
	s.Rows.Bad, s.Rows.Examples = report.Rows.Bad, report.Rows.Examples
	s.add("stations", "%d", tally.stations.Len())
	if tally.values > 0 {
		s.add("temperatures", "%d, from %v to %v", tally.values, tally.first, tally.last)
	}
	if omitted := report.Omitted.String(); omitted != "" {
		s.add("left out", "%s", strings.TrimPrefix(omitted, "values left out: "))
	}
	units = kind.Units()
	for system := range report.Units {
		units = fmt.Sprintf("%v, judging by the values", system)
	}
	return units, nil
}

// A recordTally is a ghcn.Sink that only counts.
type recordTally struct {
	stations    table.Names
	mu          sync.Mutex
	values      int
	first, last ghcn.Month
}

func (t *recordTally) Station(id string) uint32   { return uint32(t.stations.Add(id)) }
func (*recordTally) Locate(string, ghcn.Position) {}

func (t *recordTally) Add(values []ghcn.Value) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.values += len(values)
	for _, v := range values {
		t.first, t.last = min(t.first, v.Month), max(t.last, v.Month)
	}
}

var parts = map[string]struct {
	kind, next string
	version    int
}{
	"hotspot-part":  {"partial hotspot counts", "geokern hotspots FILE OTHER_PARTS", events.PartVersion},
	"climate-part":  {"partial climate sums", "geokern climate daily|anomaly FILE OTHER_PARTS", 1},
	"forecast-part": {"partial forecast sums", "geokern forecast FILE OTHER_PARTS", 1},
}

func (s *subject) readSealed() error {
	kind := sealed.KindOf(s.path)
	if kind == "model" {
		s.Kind, s.Next = "hotspot model", "geokern predict FILE --day 1 --temp 15 --precip 0"
		model, err := train.Load(s.path)
		if err != nil {
			return err
		}
		if hours := model.Info().Hours; model.Info().Counts != nil {
			s.Kind, s.Next = "history model", "geokern predict FILE --history TABLE"
		} else if len(hours) > 0 {
			s.Next += fmt.Sprintf(" --hour %d", hours[0])
		}
		s.Facts = append(s.Facts, network.DescribeModel(model)...)
		return nil
	}
	part, known := parts[kind]
	if !known {
		return fmt.Errorf("%s: this geokern file is cut off, compressed or of an unknown kind (%q)", s.file.Name, kind)
	}
	s.Kind, s.Next = part.kind, part.next
	var header sealed.Part
	file, err := sealed.Format{Kind: kind, Version: part.version}.Open(s.path, &header)
	if err != nil {
		return err
	}
	s.add("format", "version %d, checksum right", file.Version)
	for _, name := range slices.Sorted(maps.Keys(header.Settings)) {
		s.add("setting", "%s %s", name, header.Settings[name])
	}
	var names []string
	for _, source := range header.Sources {
		if r := (table.ByteRange{Start: source.From, End: source.To}); r.IsSet() {
			source.Name += fmt.Sprintf(" (bytes %v)", r)
		}
		names = append(names, source.Name)
	}
	s.add("made from", "%s", words.FirstFew(names, 5))
	return nil
}

func (s *subject) readJSON() error {
	if !bytes.Contains(s.file.Head, []byte(`"type"`)) {
		params, err := forecast.ReadParams(s.path)
		if err != nil {
			return errors.Join(fmt.Errorf("%s is JSON, but neither GeoJSON nor widths from geokern tune", s.file.Name), err)
		}
		s.Kind, s.Next = "tuned widths", "geokern forecast READINGS --params FILE "+aPlace
		for _, k := range params.Kernels {
			s.add(string(k.Form), "%s", forecast.Widths(k))
		}
		if params.Holdout != "" {
			s.add("holdout", "%s", params.Holdout)
		}
		return nil
	}
	return s.readShapes()
}

func (s *subject) readShapes() error {
	s.Kind, s.Next = cmp.Or(s.file.Origin, "GeoJSON")+" shapes", "geokern hotspots EVENTS --area FILE --plot map.png"
	features, err := shapes.ReadFile(s.path)
	if err != nil {
		return err
	}
	var all orb.Collection
	for _, feature := range features {
		if feature.Geometry != nil {
			all = append(all, feature.Geometry)
		}
	}
	s.add("features", "%d", len(features))
	properties := slices.Sorted(maps.Keys(features[0].Properties))
	if len(properties) > 0 {
		s.add("properties", "%s", words.FirstFew(properties, 20))
	}
	if box := all.Bound(); len(all) > 0 {
		s.add("box", "%.5f,%.5f,%.5f,%.5f", box.Left(), box.Bottom(), box.Right(), box.Top())
	}
	if slices.ContainsFunc(properties, func(name string) bool { return table.Normalize(name) == "locationid" }) {
		s.Next = "geokern hotspots TRIPS --zones FILE --top 20"
	}
	return nil
}

// Package events counts trips and other events into cells and time steps.
//
// Workers add rows to small hash tables and empty them into sorted, packed lists, so memory follows the occupied
// cells and not the rows. Sums are exact, so counts made apart merge into the very result of one run.
package events

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/base/grid"
	"github.com/geokern/geokern/internal/data/table"
	"github.com/geokern/geokern/internal/data/zones"
	"github.com/geokern/geokern/internal/store/sealed"
)

// Defaults for Settings.
const (
	DefaultCell = 9_000_000 // 0.009°, a kilometre from south to north
	DefaultStep = grid.Day
)

// The two ends of a trip, for Settings.At.
const (
	Dropoff = "dropoff"
	Pickup  = "pickup"
)

// Count as Settings.Value gives every event the value 1.
const Count = "count"

// NewYork is the default box for taxi files.
var NewYork = grid.Box{West: -74_250_000_000, South: 40_500_000_000, East: -73_700_000_000, North: 40_900_000_000}

// Settings say what is counted. One that is left zero comes from the first input if that is a part,
// and otherwise from the defaults and the files' headers.
type Settings struct {
	Cell   int64     `json:"cell"`             // nanodegrees
	Metres float64   `json:"metres,omitempty"` // if Cell was given as a length
	Box    *grid.Box `json:"box,omitempty"`
	Step   grid.Step `json:"step"`
	From   *int64    `json:"from,omitempty"` // days since 1970, both included
	To     *int64    `json:"to,omitempty"`
	At     string    `json:"at"`
	// Value is a column or Count. Columns are given by name, or by number from 1.
	Value      string `json:"value,omitempty"`
	TimeColumn string `json:"time_column,omitempty"`
	LonColumn  string `json:"lon_column,omitempty"`
	LatColumn  string `json:"lat_column,omitempty"`
	ZoneColumn string `json:"zone_column,omitempty"`
}

func (s Settings) or(o Settings) Settings {
	if s.Cell == 0 {
		s.Cell, s.Metres = o.Cell, o.Metres
	}
	return Settings{
		s.Cell, s.Metres, cmp.Or(s.Box, o.Box), cmp.Or(s.Step, o.Step), cmp.Or(s.From, o.From), cmp.Or(s.To, o.To),
		cmp.Or(s.At, o.At), cmp.Or(s.Value, o.Value), cmp.Or(s.TimeColumn, o.TimeColumn),
		cmp.Or(s.LonColumn, o.LonColumn), cmp.Or(s.LatColumn, o.LatColumn), cmp.Or(s.ZoneColumn, o.ZoneColumn),
	}
}

var defaults = Settings{Cell: DefaultCell, Step: DefaultStep, At: Dropoff}

// Check refuses settings that no input could satisfy.
func (s Settings) Check() error {
	s = s.or(defaults)
	from, to := s.days()
	size, err := grid.ParseCell(s.size().String())
	switch {
	case err != nil || size != s.size():
		return grid.ErrCell
	case !s.Step.Valid():
		return errors.New("--step must be whole minutes, hours, days, weeks, months or years, or all")
	case s.At != Dropoff && s.At != Pickup:
		return fmt.Errorf("--at must be %s or %s", Dropoff, Pickup)
	case from < calendar.FirstDay || to > calendar.LastDay:
		return errors.New("--from and --to must be in the years 1 to 9999")
	case from > to:
		return errors.New("--to is before --from")
	case s.ZoneColumn != "" && s.LonColumn+s.LatColumn != "":
		return errors.New("give --zone-column or the columns of the coordinates, not both")
	}
	return checkBox(s.Box)
}

func (s Settings) size() grid.Size { return grid.Size{Height: s.Cell, Metres: s.Metres} }

// cells returns the size of the cells that events are counted in. How wide a length is in degrees depends on where the
// events are, so without a box they are counted in the narrowest of columns, which are joined at the end.
func (s Settings) cells(box *grid.Box) grid.Raster {
	switch {
	case s.Metres == 0:
		return grid.Raster{Cell: s.Cell}
	case box == nil:
		return grid.Raster{Cell: s.Cell, Width: grid.MinCell}
	}
	return grid.Raster{Cell: s.Cell, Width: grid.WidthAt(s.Cell, (box.South+box.North)/2)}
}

func checkBox(b *grid.Box) error {
	if b != nil && (b.West >= b.East || b.South >= b.North || b.East > b.West+grid.Circle ||
		!grid.World.Contains(b.West, b.South) || !grid.World.Contains(b.West, b.North)) {
		return fmt.Errorf("--bbox %v is empty or off the map", b)
	}
	return nil
}

// days returns the first and last day whose events are counted.
func (s Settings) days() (from, to int64) {
	from, to = calendar.FirstDay, calendar.LastDay
	if s.From != nil {
		from = *s.From
	}
	if s.To != nil {
		to = *s.To
	}
	return from, to
}

// byFlag spells the settings as a user gives them.
func (s Settings) byFlag() sealed.Settings {
	flags := sealed.Settings{
		"--cell": s.size().String(), "--step": s.Step.String(), "--at": s.At, "--value": s.Value,
		"--time-column": s.TimeColumn, "--lon-column": s.LonColumn, "--lat-column": s.LatColumn, "--zone-column": s.ZoneColumn,
	}
	if s.Box != nil {
		flags["--bbox"] = s.Box.String()
	}
	if s.From != nil {
		flags["--from"] = calendar.FormatDate(*s.From)
	}
	if s.To != nil {
		flags["--to"] = calendar.FormatDate(*s.To)
	}
	return flags
}

// scope is what a file's header settles. All inputs must agree on it.
type scope struct {
	Box   *grid.Box `json:"box,omitempty"` // nil for the events' own extent
	Value string    `json:"value"`
	Timed bool      `json:"timed"`
	Grain grid.Step `json:"grain,omitempty"` // a month or a year, if the first file's dates are no finer
	file  string
}

func (s *scope) agrees(o *scope, byZone bool) error {
	box := func(b *grid.Box) string {
		if b == nil {
			return "its own extent"
		}
		return "the box " + b.String()
	}
	switch {
	case box(s.Box) != box(o.Box) && !byZone:
		return fmt.Errorf("%s takes %s and %s takes %s; give one for both with --bbox", s.file, box(s.Box), o.file, box(o.Box))
	case !strings.EqualFold(s.Value, o.Value):
		return fmt.Errorf("%s is valued by %s and %s by %s; choose for both with --value", s.file, s.Value, o.file, o.Value)
	case s.Timed != o.Timed:
		return fmt.Errorf("only one of %s and %s has times; name the column with --time-column, or run them apart", s.file, o.file)
	}
	return nil
}

// sizes tells whether the sums are exact.
type sizes struct {
	Total   uint64  `json:"total"`   // of all values, each rounded up; it bounds every sum, and stops at maxTotal
	Largest float64 `json:"largest"` // of one value
}

func (s *sizes) add(o sizes) {
	s.Total, s.Largest = min(maxTotal, s.Total+o.Total), max(s.Largest, o.Largest)
}

// Counts are events by time and by cell or zone.
type Counts struct {
	settings Settings
	flags    sealed.Settings // what else shaped the counts, such as --where and --area
	openStep bool            // no step was chosen, so the dates may call for months or years
	area     *zones.Area
	byZone   bool
	placing  *zones.Set  // the zones that events with coordinates were put in, if any were
	names    table.Names // of the spots in the layer inNames
	scope    *scope      // nil until a file with a header has been seen
	layers   [layers]layer
	sizes    sizes
	report   table.Report
	ledger   sealed.Ledger
	hasParts bool
	repeated error // set if a raw file was given twice, which only a run without parts allows
}

// The layers of Counts.
const (
	inCells = iota
	atZero  // cells too, of events at longitude or latitude 0 when there is no box to tell if they belong
	inZones // by ids that are numbers, as in taxi files
	inNames // by zone ids that are text
	layers
)

// Package grid lays cells over the map and steps over time.
//
// Positions are whole nanodegrees, so a point on a cell's edge falls in the same cell on every machine.
package grid

import (
	"cmp"
	"fmt"
	"math"
	"strconv"
)

// Degree is one degree in nanodegrees.
const Degree = 1_000_000_000

// Limits on a grid. Cells are never all held at once; the limits bound the time that a run can take.
const (
	MinCell  = 1000 // nanodegrees, about 11 cm; it keeps cell numbers within 32 bits
	MaxCell  = 180 * Degree
	MaxSide  = 1_000_000 // cells from west to east, or from south to north
	MaxSteps = 1_000_000
	MaxCells = 100_000_000_000 // in all steps together
)

// World holds every position that exists. Longitudes may run from 0 to 360 as well as from −180 to 180.
var World = Box{West: -180 * Degree, South: -90 * Degree, East: 360*Degree + 1, North: 90*Degree + 1}

// Nano rounds degrees to whole nanodegrees.
func Nano(degrees float64) int64 { return int64(math.Round(degrees * Degree)) }

// Degrees is the inverse of Nano.
func Degrees(nano int64) float64 { return float64(nano) / Degree }

// Format prints nanodegrees as degrees.
func Format(nano int64) string { return strconv.FormatFloat(Degrees(nano), 'f', -1, 64) }

// Floor divides by a positive number, rounding down.
func Floor(n, by int64) int64 {
	q := n / by
	if n%by < 0 {
		q--
	}
	return q
}

// Raster is a rectangle of cells. Cell (x, y) covers [x·Cell, (x+1)·Cell) × [y·Cell, (y+1)·Cell).
type Raster struct {
	Cell          int64 // nanodegrees
	Width         int64 // if set, it takes the place of Cell from west to east
	X, Y          int   // the south-west cell
	Columns, Rows int
	Signed        bool // Label spells longitudes past 180° as western ones
}

// Cover returns every square cell that a box touches.
func Cover(b Box, cell int64) Raster { return Raster{Cell: cell}.Over(b) }

// Over returns every cell of this size that a box touches.
func (p Raster) Over(b Box) Raster {
	x, y := Floor(b.West, p.Across()), Floor(b.South, p.Cell)
	p.X, p.Y, p.Columns, p.Rows = int(x), int(y), int(Floor(b.East-1, p.Across())-x+1), int(Floor(b.North-1, p.Cell)-y+1)
	return p
}

// Across is the width of a cell in nanodegrees.
func (p Raster) Across() int64 { return cmp.Or(p.Width, p.Cell) }

// Places is the number of cells in the raster. Places are numbered row by row from the south-west.
func (p Raster) Places() int { return p.Columns * p.Rows }

// Place numbers the cell (x, y).
func (p Raster) Place(x, y int) int { return (y-p.Y)*p.Columns + x - p.X }

// XY is the inverse of Place.
func (p Raster) XY(place int) (x, y int) { return p.X + place%p.Columns, p.Y + place/p.Columns }

// Centre returns the middle of cell (x, y) in degrees.
func (p Raster) Centre(x, y int) (lon, lat float64) {
	return Degrees(int64(2*x+1)*p.Across()) / 2, Degrees(int64(2*y+1)*p.Cell) / 2
}

// Label returns a place's cell and centre as results give them.
func (p Raster) Label(place int) (x, y int, lon, lat float64) {
	x, y = p.XY(place)
	if lon, lat = p.Centre(x, y); p.Signed && lon >= 180 {
		lon = Signed(lon)
		x = int(Floor(Nano(lon), p.Across()))
	}
	return x, y, lon, lat
}

// Find is the inverse of Label: it numbers a cell that is given as in results.
func (p Raster) Find(x, y int) int {
	if p.Signed && x < 0 {
		x = int(Floor(int64(2*x+1)*p.Across()+2*Circle-1, 2*p.Across()))
	}
	return p.Place(x, y)
}

// Box returns the outer edges of the raster.
func (p Raster) Box() Box {
	return Box{
		West: int64(p.X) * p.Across(), East: int64(p.X+p.Columns) * p.Across(),
		South: int64(p.Y) * p.Cell, North: int64(p.Y+p.Rows) * p.Cell,
	}
}

// Grid is a raster repeated over time steps.
type Grid struct {
	Raster
	Timed      bool  // false for events without times, which make one step
	Start, End int64 // seconds since 1970, at midnight; End is excluded and may cut the last step short
	Step       int64 // seconds, or 0 for steps of Months
	Months     int   // calendar months in a step, counted from the first day of Start's month
	Steps      int
}

// Cells is the number of cells in all steps.
func (g Grid) Cells() int { return g.Places() * g.Steps }

// Span returns the seconds that a step covers, the end excluded.
func (g Grid) Span(step int) (start, end int64) {
	return max(g.Start, g.Edge(step)), min(g.Edge(step+1), g.End)
}

// Edge returns the second at which a step starts if nothing cuts it short.
func (g Grid) Edge(step int) int64 {
	if g.Months > 0 {
		return MonthStart(MonthOf(g.Start) + step*g.Months)
	}
	return g.Start + int64(step)*g.Step
}

// StepOf returns the step that holds a second from Start on.
func (g Grid) StepOf(second int64) int {
	if g.Months > 0 {
		return (MonthOf(second) - MonthOf(g.Start)) / g.Months
	}
	return int((second - g.Start) / g.Step)
}

// Length is that of a whole step.
func (g Grid) Length() Step {
	if g.Months > 0 {
		return Months(g.Months)
	}
	return Step(g.Step)
}

// Check refuses a grid beyond the limits.
func (g Grid) Check() error {
	switch {
	case g.Columns > MaxSide || g.Rows > MaxSide:
		return fmt.Errorf("the box %v is %d × %d cells, and the limit is %d a side; use a larger --cell or a smaller --bbox",
			g.Box(), g.Columns, g.Rows, MaxSide)
	case g.Steps > MaxSteps:
		return fmt.Errorf("there are %d time steps, and the limit is %d; use a longer --step, or --from and --to",
			g.Steps, MaxSteps)
	case g.Cells() > MaxCells:
		return fmt.Errorf("%d × %d cells over %d steps are more than the limit of %d; use a larger --cell or --step, or a smaller --bbox than %v",
			g.Columns, g.Rows, g.Steps, MaxCells, g.Box())
	}
	return nil
}

// Entry is the value of one place in one step.
type Entry struct {
	Place int
	Value float64
}

// Field is a value for every cell of a grid, most of them zero.
type Field interface {
	Grid() Grid
	Study() Study
	// AppendStep appends a step's entries in the order of their places; without Study.Gaps it may leave out zeros.
	// Several goroutines may call it at once.
	AppendStep(entries []Entry, step int) []Entry
}

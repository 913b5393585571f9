package train

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/geokern/geokern/internal/base/calendar"
)

// MaxSteps bounds the steps of [Counts]. Its places times its steps are at most [MaxRows].
const MaxSteps = 1 << 22

// Place is a zone if it has a name, and otherwise a cell.
type Place struct {
	Cell
	Zone string
}

// String is the zone's name, or the cell as x,y.
func (p Place) String() string {
	if p.Zone != "" {
		return p.Zone
	}
	return fmt.Sprintf("%d,%d", p.X, p.Y)
}

// Compare orders cells row by row from the south-west, and zones by name, with whole numbers first and by their value.
func (p Place) Compare(q Place) int {
	rank := func(zone string) int {
		if strings.Trim(zone, "0123456789") == "" {
			return len(zone)
		}
		return math.MaxInt
	}
	if p.Zone == q.Zone {
		return p.compare(q.Cell)
	}
	return cmp.Or(cmp.Compare(rank(p.Zone), rank(q.Zone)), strings.Compare(p.Zone, q.Zone))
}

// Counts is what the history recipe learns and predicts from: a value for each place at evenly spaced times.
type Counts struct {
	Start  int64 // of the first step, in seconds since 1970 on the local clock
	Step   Step
	Places []Place     // all cells or all zones, in any order
	Values [][]float32 // by place and then step; NaN is not known

	// The weather in each step, in °C and mm. NaN is not known, and either may be nil, or run on past the values.
	Temperature, Precipitation []float32

	// These are kept in the model, for whoever reads its next table or draws its map.
	Target       string  // the name of the values
	AbsentIsZero bool    // the table left out the rows whose value is 0
	CellSize     float64 // degrees; 0 if unknown
	CellWidth    float64 // degrees of longitude, if they are not CellSize
}

// Steps returns the number of steps.
func (c *Counts) Steps() int { return len(c.Values[0]) }

// Time returns the start of a step, which may lie outside the record.
func (c *Counts) Time(step int) int64 { return c.Step.After(c.Start, step) }

// Check reports counts that are misshapen or beyond the limits.
func (c *Counts) Check() error {
	switch {
	case len(c.Places) == 0 || len(c.Values) != len(c.Places) || c.Steps() == 0:
		return fmt.Errorf("the counts have %d places and %d series; give each place one, with at least one step", len(c.Places), len(c.Values))
	case len(c.Places) > maxCells || c.Steps() > MaxSteps || len(c.Places) > MaxRows/c.Steps():
		return fmt.Errorf("%d places by %d steps; the limits are %d, %d and %d in all", len(c.Places), c.Steps(), maxCells, MaxSteps, MaxRows)
	case !(c.CellSize >= 0 && c.CellSize <= 180 && c.CellWidth >= 0 && c.CellWidth <= 360):
		return fmt.Errorf("cell size %v by %v is out of range; use degrees", c.CellWidth, c.CellSize)
	}
	if err := c.Step.check(); err != nil {
		return err
	}
	if c.Start < calendar.FirstDay*calendar.SecondsPerDay || float64(c.Start)+float64(c.Steps()-1)*c.Step.length() > (calendar.LastDay+1)*calendar.SecondsPerDay {
		return errors.New("the counts reach outside the years 1 to 9999")
	}
	seen := make(map[Place]bool, len(c.Places))
	for i, place := range c.Places {
		switch {
		case seen[place]:
			return fmt.Errorf("the place %v is given twice", place)
		case (place.Zone == "") != (c.Places[0].Zone == "") || place.Zone != "" && place.Cell != Cell{}:
			return errors.New("the places mix cells and zones")
		case len(c.Values[i]) != c.Steps():
			return fmt.Errorf("the place %v has %d steps, and the first has %d", place, len(c.Values[i]), c.Steps())
		}
		seen[place] = true
	}
	for _, values := range append(slices.Clip(c.Values), c.Temperature, c.Precipitation) {
		if i := slices.IndexFunc(values, func(v float32) bool { return v > maxSize || v < -maxSize }); i >= 0 {
			return fmt.Errorf("step %d holds %v; the limit is %v", i, values[i], maxSize)
		}
	}
	return nil
}

// fingerprint identifies the counts, so that a run is never resumed on others. series is in the order of the places.
func (c *Counts) fingerprint(places []Place, series [][]float32) string {
	hash := sha256.New()
	fmt.Fprintf(hash, "%d %v %q", c.Start, c.Step, places)
	var bytes []byte
	for _, values := range append(slices.Clip(series), c.Temperature, c.Precipitation) {
		bytes = bytes[:0]
		for _, v := range values {
			if !known(v) {
				v = unknown
			}
			bytes = binary.LittleEndian.AppendUint32(bytes, math.Float32bits(v))
		}
		hash.Write(append(bytes, '\n'))
	}
	return hex.EncodeToString(hash.Sum(nil))
}

var unknown = float32(math.NaN())

func known(v float32) bool { return !math.IsNaN(float64(v)) }

// at is values[i], or unknown beyond the ends.
func at(values []float32, i int) float32 {
	if i < 0 || i >= len(values) {
		return unknown
	}
	return values[i]
}

func sqrt(v float32) float32 { return float32(math.Sqrt(float64(v))) }

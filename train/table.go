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
)

// Limits on a table. A row takes about 100 bytes while training.
const (
	MaxRows       = 1 << 28
	MaxCovariates = 64
)

const (
	// maxSize bounds every real in a table, so that no square of one overflows float32.
	maxSize = 1e15
)

// Cell is a square of the grid. With cells of size s it covers the longitudes from X·s and the latitudes from Y·s.
type Cell struct {
	X, Y int32
}

// compare orders cells row by row from the south-west.
func (c Cell) compare(d Cell) int { return cmp.Or(cmp.Compare(c.Y, d.Y), cmp.Compare(c.X, d.X)) }

// Row is a cell's score in one time step.
type Row struct {
	Cell
	Date          int32 // days since 1970; unused unless the table is Dated
	Weekday       uint8 // 1 is Monday
	Hour          uint8 // at which the step starts; it becomes an input if rows differ in it
	Temperature   float32
	Precipitation float32
	Z             float32
}

// Table is what a model learns from. The order of its rows is part of the seed.
type Table struct {
	Rows     []Row
	Dated    bool
	CellSize float64 // degrees; 0 if unknown
	// CellWidth is a cell's degrees of longitude, if they are not CellSize.
	CellWidth float64

	// Covariates gives cells a further input for each of CovariateNames. A cell that is absent, or a NaN, stands for
	// the mean of the other cells.
	CovariateNames []string
	Covariates     map[Cell][]float32
}

func (t *Table) check() error {
	switch {
	case len(t.Rows) == 0:
		return errors.New("the table has no rows")
	case len(t.Rows) > MaxRows:
		return fmt.Errorf("the table has %d rows; the limit is %d", len(t.Rows), MaxRows)
	case !(t.CellSize >= 0 && t.CellSize <= 180 && t.CellWidth >= 0 && t.CellWidth <= 360):
		return fmt.Errorf("cell size %v is out of range; use degrees", t.CellSize)
	case len(t.CovariateNames) > MaxCovariates:
		return fmt.Errorf("%d covariates; the limit is %d", len(t.CovariateNames), MaxCovariates)
	}
	for i, r := range t.Rows {
		if r.Weekday < 1 || r.Weekday > 7 || r.Hour > 23 || !usable(r.Temperature) || !usable(r.Z) || !usable(r.Precipitation) || r.Precipitation < 0 {
			return fmt.Errorf("row %d has a value out of range: %+v", i, r)
		}
	}
	for cell, values := range t.Covariates {
		if len(values) != len(t.CovariateNames) {
			return fmt.Errorf("cell %d,%d has %d covariates for %d names", cell.X, cell.Y, len(values), len(t.CovariateNames))
		}
		if i := slices.IndexFunc(values, func(v float32) bool { return math.Abs(float64(v)) > maxSize }); i >= 0 {
			return fmt.Errorf("cell %d,%d: %s is %v; the limit is %v", cell.X, cell.Y, t.CovariateNames[i], values[i], maxSize)
		}
	}
	return nil
}

func usable(v float32) bool { return v >= -maxSize && v <= maxSize }

// fingerprint identifies the rows and covariates, so that a run is never resumed on others.
func (t *Table) fingerprint(cells []Cell) string {
	hash, order := sha256.New(), binary.LittleEndian
	var bytes []byte
	for some := range slices.Chunk(t.Rows, 4096) {
		bytes = bytes[:0]
		for _, r := range some {
			for _, word := range [...]uint32{
				uint32(r.X), uint32(r.Y), uint32(r.Date), uint32(r.Weekday)<<8 | uint32(r.Hour),
				math.Float32bits(r.Temperature), math.Float32bits(r.Precipitation), math.Float32bits(r.Z),
			} {
				bytes = order.AppendUint32(bytes, word)
			}
		}
		hash.Write(bytes)
	}
	fmt.Fprintf(hash, "%q", t.CovariateNames)
	for _, cell := range cells {
		if values := t.Covariates[cell]; values != nil {
			fmt.Fprint(hash, cell, values)
		}
	}
	return hex.EncodeToString(hash.Sum(nil))
}

package network

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/geokern/geokern/internal/base/grid"
	"github.com/geokern/geokern/internal/base/notice"
	"github.com/geokern/geokern/internal/data/table"
	"github.com/geokern/geokern/train"
)

// covariateReader gathers the values that fall in each of a table's cells.
type covariateReader struct {
	table   *train.Table
	byPlace bool // rows have lon and lat, and any number of them may share a cell
	ignored []string
	cells   map[train.Cell]*cellValues // nil for a cell that has no row yet
}

type cellValues struct {
	line         int64
	sums, counts []float64
}

// ReadCovariates gives a table the numeric columns of a file whose rows are placed by x and y, or by lon and lat.
// Places in one cell are averaged.
func ReadCovariates(ctx context.Context, path string, options table.Options, t *train.Table, log *notice.Log) error {
	r := covariateReader{table: t, cells: map[train.Cell]*cellValues{}}
	for _, row := range t.Rows {
		r.cells[row.Cell] = nil
	}
	report, err := table.Each(ctx, []string{path}, options, r.columns, r.add)
	if account("covariates", report, log); err != nil {
		return err
	}
	if report.Used() == 0 && report.Filtered[outsideTable] > 0 {
		return fmt.Errorf("%s: no row falls in a cell of the training table; is it for another grid, or are the columns swapped?", path)
	}
	if err := report.Check(); err != nil {
		return err
	}
	note := "covariates: using " + strings.Join(t.CovariateNames, ", ")
	if len(r.ignored) > 0 {
		note += "; not using " + strings.Join(r.ignored, ", ")
	}
	log.Note(note)
	for i, known := range r.store() {
		if known == 0 {
			return fmt.Errorf("%s: %s has no value in any cell of the training table; remove the column", path, t.CovariateNames[i])
		}
		if known < len(r.cells) {
			log.Warnf("%d of %d cells have no %s, and take the mean of the others", len(r.cells)-known, len(r.cells), t.CovariateNames[i])
		}
	}
	return nil
}

func (r *covariateReader) columns(f *table.File) ([]table.Column, error) {
	if r.table.CovariateNames != nil {
		return nil, fmt.Errorf("%s: covariates come from one file; join the files first", f.Name)
	}
	x, y, lon, lat := f.Find(xNames...), f.Find(yNames...), f.IndexOf(table.Lon), f.IndexOf(table.Lat)
	columns := []table.Column{{Name: "x", Index: x, Kind: table.Integer}, {Name: "y", Index: y, Kind: table.Integer}}
	if r.byPlace = x < 0 || y < 0; r.byPlace {
		if lon < 0 || lat < 0 {
			return nil, fmt.Errorf("%s: covariates need a header with the columns x and y, or lon and lat", f.Name)
		}
		if r.table.CellSize == 0 {
			return nil, fmt.Errorf("%s has lon and lat, but the size of the table's cells is unknown; give --cell", f.Name)
		}
		columns = []table.Column{table.Lon.At(lon, table.Nanodegrees, table.Required), table.Lat.At(lat, table.Nanodegrees, table.Required)}
	}
	for i, name := range f.Header() {
		switch label := table.Normalize(name); {
		case i == x || i == y || i == lon || i == lat || name == "":
		case slices.Contains([]string{"id", "fid", "objectid", "geoid", "index", "unnamed0"}, label) || !mayBeNumeric(f, i):
			r.ignored = append(r.ignored, name)
		default:
			columns = append(columns, table.Column{Name: name, Index: i, Kind: table.Float, Presence: table.Optional})
		}
	}
	// An input's place decides its first weights, and the order of a file's columns must change no result.
	slices.SortStableFunc(columns[2:], func(a, b table.Column) int { return strings.Compare(table.Normalize(a.Name), table.Normalize(b.Name)) })
	for _, column := range columns[2:] {
		r.table.CovariateNames = append(r.table.CovariateNames, column.Name)
	}
	if n := len(r.table.CovariateNames); n == 0 || n > train.MaxCovariates {
		return nil, fmt.Errorf("%s has %d numeric columns besides the place; use 1 to %d", f.Name, n, train.MaxCovariates)
	}
	return columns, nil
}

// mayBeNumeric also holds for a column that starts without values, as the cells of a grid's corner are often water.
func mayBeNumeric(f *table.File, column int) bool {
	return f.Looks(column, table.Float) || !slices.ContainsFunc(f.Sample(), func(row []string) bool {
		return !slices.Contains([]string{"", "na", "nan", "null", "none"}, table.Normalize(row[column]))
	})
}

const outsideTable = "outside the table's cells"

func (r *covariateReader) add(row table.Row) error {
	x, y := row.Int(0), row.Int(1)
	if r.byPlace {
		size := grid.Raster{Cell: grid.Nano(r.table.CellSize), Width: grid.Nano(r.table.CellWidth)}
		x, y = grid.Floor(x, size.Across()), grid.Floor(y, size.Cell)
	}
	cell := train.Cell{X: int32(x), Y: int32(y)}
	values, inTable := r.cells[cell]
	if !inTable || int64(cell.X) != x || int64(cell.Y) != y {
		row.Filter(outsideTable)
		return nil
	}
	names := r.table.CovariateNames
	for i, name := range names {
		if v := row.Float(2 + i); math.Abs(v) > 1e15 {
			row.Reject("value out of range", "%s %v is out of range; use larger units", name, v)
			return nil
		}
	}
	if values == nil {
		values = &cellValues{line: row.Line(), sums: make([]float64, len(names)), counts: make([]float64, len(names))}
		r.cells[cell] = values
	} else if !r.byPlace {
		return row.Errorf("cell %d,%d is also on line %d; give each cell one row", x, y, values.line)
	}
	for i := range names {
		// Of the usual marks for a missing value, 999 and its like may well be an income or a head count.
		if v := row.Float(2 + i); !math.IsNaN(v) && (v >= 0 || !table.MarksMissing(v)) {
			values.sums[i] += v
			values.counts[i]++
		}
	}
	return nil
}

// store puts the means in the table, and counts the cells that have each.
func (r *covariateReader) store() (known []int) {
	known = make([]int, len(r.table.CovariateNames))
	r.table.Covariates = map[train.Cell][]float32{}
	for cell, values := range r.cells {
		if values == nil {
			continue
		}
		means := make([]float32, len(known))
		for i, count := range values.counts {
			if means[i] = float32(values.sums[i] / count); count > 0 { // NaN if there are none
				known[i]++
			}
		}
		r.table.Covariates[cell] = means
	}
	return known
}

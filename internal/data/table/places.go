package table

import (
	"fmt"
	"math"
)

// The names of a position that need not be in degrees.
var (
	easting  = known("x, easting, east, eastings, x coord, x coordinate, coord x, point x, utm x, utm e, utm easting, location easting osgr")
	northing = known("y, northing, north, northings, y coord, y coordinate, coord y, point y, utm y, utm n, utm northing, location northing osgr")
)

// A place is a pair of the plan's columns that are read as x and y, and then turned into degrees.
type place struct{ x, y int }

// preparePlaces finds the positions that Options.CRS applies to. Columns in
// degrees are left alone, as a station list may be projected and the queries not.
func (s *source) preparePlaces() error {
	f := s.file
	var xs, ys []int
	for i, c := range s.plan.Columns {
		switch {
		case c.Index < 0 || c.Kind != Float && c.Kind != Nanodegrees:
		case c.role == Lon.Name:
			xs = append(xs, i)
		case c.role == Lat.Name:
			ys = append(ys, i)
		}
	}
	for k := range min(len(xs), len(ys)) {
		x, y := &s.columns[xs[k]], &s.columns[ys[k]]
		far, placed, example := f.farPositions(x.Index, y.Index)
		switch system := f.opt.CRS; {
		case f.inDegrees && x.Index == 0:
		case system.Projected() && (2*far > placed || placed == 0 && x.Index != f.IndexOf(Lon)),
			!system.Projected() && !system.IsWGS84() && 2*far <= placed:
			x.Kind, y.Kind, s.places = Float, Float, append(s.places, place{xs[k], ys[k]})
		case placed > 0 && 10*far >= 9*placed:
			return fmt.Errorf("%s: x and y such as %s look projected, not like degrees; name their system with --crs, as in --crs EPSG:32610 for UTM zone 10 north",
				f.Name, example)
		}
	}
	return nil
}

// farPositions counts the first rows that have a position, and those of them that no slip in degrees explains.
func (f *File) farPositions(xAt, yAt int) (far, placed int, example string) {
	for _, row := range f.Sample() {
		if max(xAt, yAt) >= len(row) {
			continue
		}
		x, errX := parseFloat(row[xAt], anyMark)
		y, errY := parseFloat(row[yAt], anyMark)
		if errX != nil || errY != nil || x == 0 && y == 0 || MarksMissing(x) || MarksMissing(y) {
			continue
		}
		if placed++; math.Abs(x) > 360 && math.Abs(y) > 360 {
			far, example = far+1, row[xAt]+" and "+row[yAt]
		}
	}
	return far, placed, example
}

func (b *Batch) project(s *source) {
	system := b.File.opt.CRS
	for _, p := range s.places {
		xs, ys := b.Floats(p.x), b.Floats(p.y)
		for row, x := range xs {
			y := ys[row]
			lon, lat := math.NaN(), math.NaN()
			switch {
			case math.IsNaN(x + y):
			case x == 0 && y == 0 && system.Projected(): // how publishers withhold a position
				if s.columns[p.x].Presence != Optional {
					b.faults = append(b.faults, fault{row: row, cause: "x and y are 0", filtered: true})
				}
			default:
				if lon, lat = system.LonLat(x, y); math.IsNaN(lon + lat) {
					b.faults = append(b.faults, fault{row: row, cause: "position out of range", err: fmt.Errorf("x %v and y %v are no place in %v", x, y, system)})
				}
			}
			b.setDegrees(p.x, row, s.plan.Columns[p.x].Kind, lon)
			b.setDegrees(p.y, row, s.plan.Columns[p.y].Kind, lat)
		}
	}
}

func (b *Batch) setDegrees(column, row int, kind Kind, degrees float64) {
	switch {
	case kind == Float:
		b.Floats(column)[row] = degrees
	case math.IsNaN(degrees):
		b.values[column][row] = Missing
	default:
		b.values[column][row] = int64(math.Round(degrees * 1e9))
	}
}

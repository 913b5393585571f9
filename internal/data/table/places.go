package table

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/geokern/geokern/internal/base/lazy"
	"github.com/geokern/geokern/internal/data/crs"
)

// The names of a position that need not be in degrees.
var (
	easting  = known("x, easting, east, eastings, x coord, x coordinate, coord x, point x, utm x, utm e, utm easting, location easting osgr")
	northing = known("y, northing, north, northings, y coord, y coordinate, coord y, point y, utm y, utm n, utm northing, location northing osgr")
)

var (
	lonWord = lazy.MustCompile(`(?i)longitude|(?:^|[^a-z])(?:long|lon|lng)(?:$|[^a-z])`)
	// hemisphere finds the end of a name such as "Longitude (°W)".
	hemisphere = lazy.MustCompile(`(?i)(?:[(\[°º]|deg(?:rees)?[ ._]*) *(?:(w|west)|s|south)[)\]]?$`)
	latWord    = lazy.MustCompile(`(?i)latitude|(?:^|[^a-z])lat(?:$|[^a-z])`)
)

// namedPair returns the only two columns whose names are alike but for the words for longitude and latitude,
// such as LONG_WGS84 and LAT_WGS84, or -1 twice.
func (f *File) namedPair() (lonAt, latAt int) {
	var pairs [][2]int
	for i, name := range f.Header() {
		if !lonWord.MatchString(name) || !f.Looks(i, Float) {
			continue
		}
		rest := Normalize(lonWord.Compiled().ReplaceAllString(name, ""))
		if k := slices.IndexFunc(f.Header(), func(other string) bool {
			return latWord.MatchString(other) && Normalize(latWord.Compiled().ReplaceAllString(other, "")) == rest
		}); k >= 0 {
			pairs = append(pairs, [2]int{i, k})
		}
	}
	if len(pairs) != 1 {
		return -1, -1
	}
	return pairs[0][0], pairs[0][1]
}

// Place locates a position: both its columns, one column twice if that holds both, or -1 twice.
func (f *File) Place(lon, lat Role) (lonAt, latAt int, err error) {
	if !f.Has(lon) || !f.Has(lat) {
		lon.Names, lat.Names = slices.Concat(lon.Names, easting.Names), slices.Concat(lat.Names, northing.Names)
	}
	lonAt, lonErr := f.Locate(lon)
	latAt, latErr := f.Locate(lat)
	switch {
	case lonErr != nil || latErr != nil:
		return -1, -1, cmp.Or(lonErr, latErr)
	case lon.Given != "" && f.holdsPositions(lonAt):
		return f.wholePlace(lonAt)
	case lat.Given != "" && f.holdsPositions(latAt):
		return f.wholePlace(latAt)
	case lon.Given+lat.Given == "" && !f.canPlace(lonAt, latAt):
		if x, y := f.namedPair(); x >= 0 {
			return x, y, nil
		}
		if at := f.positionColumn(lon.Prefixes); at >= 0 {
			return f.wholePlace(at)
		}
	}
	switch {
	case lonAt < 0 || latAt < 0:
		return -1, -1, nil
	case lonAt == latAt:
		return -1, -1, fmt.Errorf("%s: longitude and latitude are both column %d; check %s and %s", f.Name, lonAt+1, lon.Flag, lat.Flag)
	}
	return lonAt, latAt, nil
}

// canPlace reports whether both columns are there, and in degrees or a known system.
func (f *File) canPlace(xAt, yAt int) bool {
	if xAt < 0 || yAt < 0 {
		return false
	}
	far, placed, _ := f.farPositions(xAt, yAt)
	return f.opt.CRS != nil || 2*far <= placed
}

// A place is a pair of the plan's columns that are read as x and y, and then turned into degrees.
type place struct {
	x, y   int
	system *crs.System
	whole  bool // both are in one cell
	xFirst bool // if that holds a pair

	west, south bool // the header counts degrees that way
}

// countsTowards reports whether a column's name says that its degrees are west, or south.
func (f *File) countsTowards(column int) (west, south bool) {
	if column >= len(f.Header()) {
		return false, false
	}
	match := hemisphere.FindStringSubmatch(f.Header()[column])
	return match != nil && match[1] != "", match != nil && match[1] == ""
}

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
		stated, err := f.SystemOf(x.Index)
		if err != nil {
			return err
		}
		p := place{x: xs[k], y: ys[k], whole: x.Index == y.Index}
		switch system := f.opt.CRS; {
		case f.inDegrees && x.Index == 0:
		case stated != nil:
			p.system = stated
		case system.Projected() && (2*far > placed || placed == 0 && x.Index != f.IndexOf(Lon)),
			!system.Projected() && !system.IsWGS84() && 2*far <= placed:
			p.system = system
		case placed > 0 && 10*far >= 9*placed:
			return fmt.Errorf("%s: x and y such as %s look projected, not like degrees; name their system with --crs, as in --crs EPSG:32610 for UTM zone 10 north",
				f.Name, example)
		}
		p.west, _ = f.countsTowards(x.Index)
		if _, p.south = f.countsTowards(y.Index); p.whole {
			p.xFirst = f.xFirst(x.Index)
			f.notePositions(x.Index, p.xFirst)
			x.Kind, y.Kind, s.places = Text, Text, append(s.places, p)
		} else if p.system != nil || p.west || p.south {
			x.Kind, y.Kind, s.places = Float, Float, append(s.places, p)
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
		if xAt == yAt {
			x, y, errX = positionIn(row[xAt], true)
			errY = nil
		}
		if errX != nil || errY != nil || x == 0 && y == 0 || MarksMissing(x) || MarksMissing(y) {
			continue
		}
		if placed++; math.Abs(x) > 360 && math.Abs(y) > 360 {
			far, example = far+1, row[xAt]+" and "+row[yAt]
			if xAt == yAt {
				example = fmt.Sprintf("%.10g and %.10g", x, y)
			}
		}
	}
	return far, placed, example
}

func (b *Batch) project(s *source) {
	for _, p := range s.places {
		if p.whole {
			b.splitPositions(s, p)
		}
		system, xs, ys := p.system, b.Floats(p.x), b.Floats(p.y)
		for row, x := range xs {
			y := ys[row]
			// A file may have both the letter and the sign.
			if p.west && x > 0 && x <= 360 {
				x = math.Remainder(-x, 360)
			}
			if p.south && y > 0 && y <= 90 {
				y = -y
			}
			lon, lat := math.NaN(), math.NaN()
			switch {
			case math.IsNaN(x + y):
			case x == 0 && y == 0 && system.Projected(): // how publishers withhold a position
				if s.columns[p.x].Presence != Optional {
					b.faults = append(b.faults, fault{row: row, cause: "x and y are 0", filtered: true})
				}
			default:
				if lon, lat = system.LonLat(x, y); !(math.Abs(lon)+math.Abs(lat) < 1e9) {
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

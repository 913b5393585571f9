package forecast

import (
	"bytes"
	"iter"
	"math"
	"slices"
	"sync"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/base/grid"
	"github.com/geokern/geokern/kernels"
)

const radians = math.Pi / 180

// Point is a place on the unit sphere.
type Point [3]float64

// PointAt takes degrees.
func PointAt(lat, lon float64) Point {
	sinLat, cosLat := math.Sincos(lat * radians)
	sinLon, cosLon := math.Sincos(lon * radians)
	return Point{cosLat * cosLon, cosLat * sinLon, sinLat}
}

// SquaredChord is the square of the straight distance.
func (p Point) SquaredChord(q Point) float64 {
	x, y, z := p[0]-q[0], p[1]-q[1], p[2]-q[2]
	return x*x + y*y + z*z
}

// ChordOf is the straight distance between points that lie km apart along the ground.
func ChordOf(km, earthKm float64) float64 {
	if km >= math.Pi*earthKm {
		return math.Inf(1)
	}
	return 2 * math.Sin(km/earthKm/2)
}

// patch is a rectangle of a map's cells, counted from its south-west corner.
type patch struct{ x, y, columns, rows int }

// split cuts the patch in two from west to east, from south to north, or both. A side of one cell stays whole.
func (p patch) split(columns, rows bool) iter.Seq[patch] {
	return func(yield func(patch) bool) {
		west, south := 0, 0
		if columns {
			west = p.columns / 2
		}
		if rows {
			south = p.rows / 2
		}
		for _, part := range [...]patch{
			{p.x, p.y, west, south}, {p.x + west, p.y, p.columns - west, south},
			{p.x, p.y + south, west, p.rows - south}, {p.x + west, p.y + south, p.columns - west, p.rows - south},
		} {
			if part.columns > 0 && part.rows > 0 && !yield(part) {
				return
			}
		}
	}
}

// centres returns the middles of the patch's corner cells, in degrees.
func (p patch) centres(raster grid.Raster) (west, south, east, north float64) {
	west, south = raster.Centre(raster.X+p.x, raster.Y+p.y)
	east, north = raster.Centre(raster.X+p.x+p.columns-1, raster.Y+p.y+p.rows-1)
	return west, south, east, north
}

// widestCosine is the length of a degree of longitude, in degrees of latitude,
// where it is longest between two latitudes.
func widestCosine(south, north float64) float64 {
	return math.Cos(max(south, -north, 0) * radians)
}

// mask holds 1 for each cell whose centre is within reach of a station, else 0.
type mask struct {
	grid.Raster
	near  []byte
	reach float64 // as a chord
	ones  []byte  // a row of them

	meridians, parallels [][2]float64 // the sine and cosine of each column and each row
}

// Patches of up to fewCells are masked cell by cell, and maps of manyCells or more on several threads.
const fewCells, manyCells = 64, 1 << 16

func newMask(raster grid.Raster, stations []Point, reach float64) *mask {
	m := &mask{raster, make([]byte, raster.Places()), reach, bytes.Repeat([]byte{1}, raster.Columns), make([][2]float64, raster.Columns), make([][2]float64, raster.Rows)}
	for x := range m.meridians {
		lon, _ := raster.Centre(raster.X+x, raster.Y)
		m.meridians[x][0], m.meridians[x][1] = math.Sincos(lon * radians)
	}
	for y := range m.parallels {
		_, lat := raster.Centre(raster.X, raster.Y+y)
		m.parallels[y][0], m.parallels[y][1] = math.Sincos(lat * radians)
	}
	whole := patch{0, 0, raster.Columns, raster.Rows}
	if raster.Places() < manyCells {
		m.mark(whole, stations)
		return m
	}
	var quarters sync.WaitGroup
	for quarter := range whole.split(true, true) {
		quarters.Go(func() { m.mark(quarter, slices.Clone(stations)) })
	}
	quarters.Wait()
	return m
}

// masks makes one kernel's masks. Stations only ever join, so moments that have as many share one.
type masks struct {
	Map
	kernel   kernels.Kernel
	stations []Station

	last             *mask
	reported, masked int // stations and cells, in last
}

// newLayer returns a layer without values, and the mask of the stations that had reported by then.
func (m *masks) newLayer(q kernels.Query) (*Layer, *mask) {
	reported := slices.DeleteFunc(slices.Clone(m.stations), func(s Station) bool {
		return int64(s.FirstDay)*calendar.SecondsPerDay >= m.kernel.Deadline(q)
	})
	if m.last == nil || len(reported) != m.reported {
		points := make([]Point, len(reported))
		for i, s := range reported {
			points[i] = PointAt(s.Lat, s.Lon)
		}
		m.last, m.reported = newMask(m.Raster, points, ChordOf(m.ReachKm(m.kernel), m.kernel.EarthKm)), len(reported)
		for i := 0; m.Terrain != nil && i < len(m.last.near); i++ {
			if math.IsNaN(float64(m.Terrain.cells[i])) {
				m.last.near[i] = 0
			}
		}
		m.masked = bytes.Count(m.last.near, []byte{0})
	}
	return &Layer{Raster: m.Raster, Kernel: m.kernel, Day: q.Day, Hour: q.Hour, Masked: m.masked}, m.last
}

// mark settles whole patches by the triangle inequality, so that only cells on
// the mask's edge are looked at one by one. It reorders stations.
func (m *mask) mark(p patch, stations []Point) {
	// From the middle cell, no other is further than along its parallel and then along a meridian.
	lon, lat := &m.meridians[p.x+p.columns/2], &m.parallels[p.y+p.rows/2]
	x, y, z := lat[1]*lon[1], lat[1]*lon[0], lat[0]
	radius := (float64(p.rows/2) + float64(p.columns/2)*math.Abs(lat[1])) * grid.Degrees(m.Cell) * radians
	inner, outer, kept := (m.reach-radius)*math.Abs(m.reach-radius), (m.reach+radius)*(m.reach+radius), 0
	for i := range stations {
		a, b, c := x-stations[i][0], y-stations[i][1], z-stations[i][2]
		if chord := a*a + b*b + c*c; chord <= inner {
			for y := range p.rows {
				copy(m.row(p, y), m.ones)
			}
			return
		} else if chord <= outer {
			stations[kept], stations[i] = stations[i], stations[kept]
			kept++
		}
	}
	switch {
	case kept == 0:
	case p.columns*p.rows <= fewCells:
		m.markCells(p, stations[:kept])
	default:
		for part := range p.split(2*p.columns > p.rows, 2*p.rows > p.columns) {
			m.mark(part, stations[:kept])
		}
	}
}

func (m *mask) markCells(p patch, stations []Point) {
	reach := m.reach * m.reach
	for y, lat := range m.parallels[p.y:][:p.rows] {
		row := m.row(p, y)
		for x, lon := range m.meridians[p.x:][:p.columns] {
			cellX, cellY := lat[1]*lon[1], lat[1]*lon[0]
			for i := range stations {
				if a, b, c := cellX-stations[i][0], cellY-stations[i][1], lat[0]-stations[i][2]; a*a+b*b+c*c <= reach {
					row[x] = 1
					break
				}
			}
		}
	}
}

// start is the number of the first cell in a patch's row y.
func (m *mask) start(p patch, y int) int { return (p.y+y)*m.Columns + p.x }

func (m *mask) row(p patch, y int) []byte { return m.near[m.start(p, y):][:p.columns] }

// count is the number of a patch's cells that are not masked.
func (m *mask) count(p patch) (cells int) {
	for y := range p.rows {
		cells += bytes.Count(m.row(p, y), []byte{1})
	}
	return cells
}

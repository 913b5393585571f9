package forecast

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"runtime"
	"slices"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/base/grid"
	"github.com/geokern/geokern/internal/base/parallel"
	"github.com/geokern/geokern/internal/base/progress"
	"github.com/geokern/geokern/kernels"
)

const (
	// MaxMapCells bounds one layer, which is held in memory at 9 bytes a cell.
	MaxMapCells = 100_000_000
	// maskWidths is the default reach of a station: its weight is 1 % there.
	maskWidths = 3
	// passMoments share a pass over the readings.
	passMoments = 48

	// A patch is at most this many widths, degrees and cells across. Its nodes
	// then lie a fifth of a width apart, too close for a station's influence to
	// rise and fall between two of them.
	patchWidths, patchDegrees, patchCells = 1.5, 10, 256
	// worthFitting is the fewest unmasked cells for which the nodes are a saving.
	worthFitting = 2 * nodes * nodes
)

// Map asks for every cell of a raster at some times.
type Map struct {
	Raster    grid.Raster
	Times     Times
	Elevation float64 // of every cell; NaN for no height correction
	// MaskKm masks the cells that are further than this from every station. 0
	// means three of the kernel's widths, and +Inf masks nothing.
	MaskKm float64
}

// NewRaster returns the cells that a box touches, if they are within the limit.
func NewRaster(west, south, east, north, cell float64) (grid.Raster, error) {
	if !(cell >= grid.Degrees(grid.MinCell) && cell <= 90) {
		return grid.Raster{}, fmt.Errorf("the cell is %g degrees; it must be from %g to 90", cell, grid.Degrees(grid.MinCell))
	}
	box := grid.Box{West: grid.Nano(west), South: grid.Nano(south), East: grid.Nano(east), North: grid.Nano(north)}
	raster := grid.Cover(box, grid.Nano(cell))
	return raster, CheckCells(raster)
}

// CheckCells refuses a map that is empty or too large.
func CheckCells(p grid.Raster) error {
	if min(p.Columns, p.Rows) < 1 || p.Cell < grid.MinCell {
		return fmt.Errorf("the map has %d × %d cells of %s degrees; use a larger box", p.Columns, p.Rows, grid.Format(p.Cell))
	}
	if max(p.Columns, p.Rows) > grid.MaxSide || p.Places() > MaxMapCells {
		return fmt.Errorf("the map has %d × %d cells, and the limit is %d in all and %d a side; use a larger cell or a smaller box",
			p.Columns, p.Rows, MaxMapCells, grid.MaxSide)
	}
	return nil
}

// Len is the number of cells at all times.
func (m Map) Len() int64 { return int64(m.Raster.Places()) * int64(m.Times.Len()) }

// Each passes on a query for every cell, masked or not, one moment after another.
func (m Map) Each(ctx context.Context, visit func([]kernels.Query) error) error {
	cells := m.Raster.Places()
	return generate(ctx, int(m.Len()), func(i int) kernels.Query {
		lon, lat := m.Raster.Centre(m.Raster.XY(i % cells))
		return m.Times.at(i/cells, onGlobe(lat), lon, m.Elevation)
	}, visit)
}

// onGlobe moves the centre of a cell that overhangs a pole to the pole.
func onGlobe(lat float64) float64 { return min(max(lat, -90), 90) }

// ReachKm is the distance from a station beyond which k's cells are masked.
func (m Map) ReachKm(k kernels.Kernel) float64 {
	if m.MaskKm > 0 {
		return m.MaskKm
	}
	_, width := spaceWidths(k)
	return maskWidths * width
}

// Layer is a map of one kernel at one moment. Cells are numbered as in the
// raster, and a masked cell is NaN.
type Layer struct {
	grid.Raster
	Kernel        kernels.Kernel
	Day           int
	Hour          float64
	Value, Spread []float32

	Masked   int // cells too far from every station
	Computed int // places at which the kernel was evaluated
}

// newLayer returns a layer without values, and the mask of the stations that
// had reported by then.
func (m Map) newLayer(moment int, k kernels.Kernel, stations []Station) (*Layer, *mask) {
	q := m.Times.at(moment, 0, 0, 0)
	var points []Point
	for _, s := range stations {
		if int64(s.FirstDay)*calendar.SecondsPerDay < k.Deadline(q) {
			points = append(points, PointAt(s.Lat, s.Lon))
		}
	}
	cells := m.Raster.Places()
	layer := &Layer{Raster: m.Raster, Kernel: k, Day: q.Day, Hour: q.Hour, Value: make([]float32, cells), Spread: make([]float32, cells)}
	mask := newMask(m.Raster, points, ChordOf(m.ReachKm(k), k.EarthKm))
	layer.Masked = cells - mask.count(patch{0, 0, m.Raster.Columns, m.Raster.Rows})
	return layer, mask
}

// LayerOf masks the estimates of every cell at one moment.
func (m Map) LayerOf(moment int, k kernels.Kernel, stations []Station, cells []kernels.Estimate) *Layer {
	layer, mask := m.newLayer(moment, k, stations)
	for i, e := range cells {
		layer.Value[i], layer.Spread[i] = float32(e.Value), float32(e.Spread)
	}
	layer.hide(mask, patch{0, 0, m.Raster.Columns, m.Raster.Rows})
	layer.Computed = len(cells)
	return layer
}

// hide blanks the masked cells of a patch.
func (l *Layer) hide(m *mask, p patch) {
	nan := float32(math.NaN())
	for y := range p.rows {
		value, spread := l.Value[m.start(p, y):], l.Spread[m.start(p, y):]
		for x, near := range m.row(p, y) {
			if near == 0 {
				value[x], spread[x] = nan, nan
			}
		}
	}
}

// Map passes on a layer for each date, hour and kernel, in that order. With the
// method Auto, cells that are much finer than the kernel are interpolated.
func (j *Job) Map(ctx context.Context, m Map, ks []kernels.Kernel, visit func(*Layer) error) error {
	if err := cmp.Or(CheckCells(m.Raster), j.method.Check(ks)); err != nil {
		return err
	}
	if m.Times.Len() > passMoments || j.method == Auto && len(ks) > 1 {
		if err := j.Hold(ctx); err != nil {
			return err
		}
	}
	bar := progress.Start(ctx, "mapping", m.Len()*int64(len(ks)))
	defer bar.Done()
	for first := 0; first < m.Times.Len(); first += passMoments {
		moments := make([]kernels.Query, min(passMoments, m.Times.Len()-first))
		for i := range moments {
			moments[i] = m.Times.at(first+i, 0, 0, m.Elevation)
		}
		estimators, err := j.estimators(ctx, ks, moments)
		if err != nil {
			return err
		}
		for i, moment := range moments {
			for k, kernel := range ks {
				layer, mask := m.newLayer(first+i, kernel, j.Stations())
				bar.Add(int64(layer.Masked))
				p := painter{layer, mask, moment, estimators[k], j.method == Auto, bar}
				if err := p.paint(ctx); err != nil {
					return err
				}
				if err := visit(layer); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

// painter fills a layer, patch by patch.
type painter struct {
	layer    *Layer
	mask     *mask
	moment   kernels.Query
	estimate estimator
	fit      bool // patches may be interpolated
	bar      *progress.Bar
}

// stroke is a patch with its queries, which are its nodes or its unmasked cells.
type stroke struct {
	patch
	cells   int // not masked
	fitted  bool
	first   int // its first query in the batch
	refused bool
}

func (p *painter) paint(ctx context.Context) error {
	for todo := p.patches(); len(todo) > 0; {
		var strokes []stroke
		var queries []kernels.Query
		for ; len(todo) > 0 && len(queries) < batchQueries/2; todo = todo[1:] {
			s := stroke{patch: todo[0], cells: p.mask.count(todo[0]), first: len(queries)}
			s.fitted = p.fit && s.cells >= worthFitting
			strokes, queries = append(strokes, s), p.appendQueries(queries, s)
		}
		var estimates []kernels.Estimate
		if len(queries) > 0 {
			var err error
			if estimates, err = p.estimate(ctx, queries); err != nil {
				return err
			}
		}
		p.layer.Computed += len(queries)
		_ = parallel.Each(ctx, len(strokes), runtime.GOMAXPROCS(0), func(i, _ int) error { // only ctx can fail it
			p.fill(&strokes[i], estimates[strokes[i].first:])
			return nil
		})
		for _, s := range strokes {
			if s.refused {
				todo = append(todo, s.quarters()...)
			} else {
				p.bar.Add(int64(s.cells))
			}
		}
	}
	return ctx.Err()
}

// patches cuts the raster into pieces over which the forecast is likely to be smooth.
func (p *painter) patches() (patches []patch) {
	raster, k := p.layer.Raster, p.layer.Kernel
	width, _ := spaceWidths(k)
	// pieces is how many to cut a side into, if a degree of it is that long.
	pieces := func(cells int, cosine float64) int {
		degrees := min(patchWidths*width/(k.EarthKm*radians*cosine), patchDegrees)
		return int(math.Ceil(float64(cells) / min(max(degrees/grid.Degrees(raster.Cell), 1), patchCells)))
	}
	bands := pieces(raster.Rows, 1)
	if p.fit = p.fit && raster.Places()/bands/pieces(raster.Columns, widestCosine(p.latitudes(0, raster.Rows))) >= worthFitting/2; !p.fit {
		width = math.Inf(1)
		bands = pieces(raster.Rows, 1)
	}
	for band := range bands {
		south, north := raster.Rows*band/bands, raster.Rows*(band+1)/bands
		parts := pieces(raster.Columns, widestCosine(p.latitudes(south, north)))
		for part := range parts {
			west, east := raster.Columns*part/parts, raster.Columns*(part+1)/parts
			patches = append(patches, patch{west, south, east - west, north - south})
		}
	}
	return patches
}

// latitudes are those of the rows from south up to, but without, north.
func (p *painter) latitudes(south, north int) (low, high float64) {
	_, low, _, high = patch{0, south, 1, north - south}.centres(p.layer.Raster)
	return low, high
}

func (p *painter) appendQueries(queries []kernels.Query, s stroke) []kernels.Query {
	raster, q := p.layer.Raster, p.moment
	if s.fitted {
		west, south, east, north := s.centres(raster)
		queries = slices.Grow(queries, nodes*nodes)
		for _, y := range nodeAt {
			for _, x := range nodeAt {
				q.Lat, q.Lon = onGlobe((south+north+y*(north-south))/2), (west+east+x*(east-west))/2
				queries = append(queries, q)
			}
		}
		return queries
	}
	queries = slices.Grow(queries, s.cells)
	for y := 0; y < s.rows && s.cells > 0; y++ {
		for x, near := range p.mask.row(s.patch, y) {
			if near != 0 {
				lon, lat := raster.Centre(raster.X+s.x+x, raster.Y+s.y+y)
				q.Lat, q.Lon = onGlobe(lat), lon
				queries = append(queries, q)
			}
		}
	}
	return queries
}

// fill sets a patch's cells, or refuses a fit that has not converged.
func (p *painter) fill(s *stroke, estimates []kernels.Estimate) {
	l := p.layer
	if s.fitted {
		value := fitPolynomial(func(node int) float64 { return estimates[node].Value })
		spread := fitPolynomial(func(node int) float64 { return estimates[node].Spread })
		if s.refused = !value.converged() || !spread.converged(); s.refused {
			return
		}
		west := westBasis(s.columns)
		for y := range s.rows {
			atY, start := chebyshev(evenly(y, s.rows)), p.mask.start(s.patch, y)
			value.fillRow(l.Value[start:][:s.columns], &atY, west)
			spread.fillRow(l.Spread[start:][:s.columns], &atY, west)
			if spread[0][0] < nearZero {
				for x, v := range l.Spread[start:][:s.columns] {
					l.Spread[start+x] = max(v, 0)
				}
			}
		}
	} else {
		for y := 0; y < s.rows && s.cells > 0; y++ {
			start := p.mask.start(s.patch, y)
			for x, near := range p.mask.row(s.patch, y) {
				if near != 0 {
					l.Value[start+x], l.Spread[start+x] = float32(estimates[0].Value), float32(estimates[0].Spread)
					estimates = estimates[1:]
				}
			}
		}
	}
	if s.cells < s.columns*s.rows {
		l.hide(p.mask, s.patch)
	}
}

// nearZero, in °C, is a mean spread so small that its polynomial may dip below 0.
const nearZero = 0.1

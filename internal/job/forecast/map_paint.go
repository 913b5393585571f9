package forecast

import (
	"context"
	"math"
	"runtime"
	"slices"

	"github.com/geokern/geokern/internal/base/chebyshev"
	"github.com/geokern/geokern/internal/base/grid"
	"github.com/geokern/geokern/internal/base/pages"
	"github.com/geokern/geokern/internal/base/parallel"
	"github.com/geokern/geokern/internal/base/progress"
	"github.com/geokern/geokern/kernels"
)

// A forecast changes little over a fraction of the kernel's width, so on a fine map most
// cells tell nothing new, and are read off a polynomial through a few nodes of each patch.
const (
	nodes = chebyshev.Nodes
	// tolerance, in °C, bounds the sum of the terms of the last two degrees. It
	// is a tenth of what a back end may differ from the reference by.
	tolerance = 1e-4
	// A patch is at most this many widths, degrees and cells across. Its nodes
	// then lie a quarter of a width apart, too close for a station's influence to
	// rise and fall between two of them.
	patchWidths, patchDegrees, patchCells = 2, 10, chebyshev.MaxCells
	// worthFitting is the fewest unmasked cells for which the nodes are a saving.
	worthFitting = 2 * nodes * nodes
)

// A painter makes one kernel's layers, patch by patch. It asks for the places of
// many layers at once, so that the back end gets few and large jobs.
type painter struct {
	Map
	kernel   kernels.Kernel
	estimate estimator
	bar      *progress.Bar

	fit     bool // patches may be interpolated
	patches []patch
	// On terrain, either each cell is asked for at its height, or all are at sea level and then lowered by the lapse rate.
	atHeight bool
	// A variable other than temperature has no known scale, and may have bounds.
	scaled         bool
	floor, ceiling float32

	masks      masks
	queries    []kernels.Query  // reused
	firstCells func() []float32 // the memory of a layer, if that is on its way
}

// A draft is a layer in the making. Until its turn comes, it holds only what was computed for it.
type draft struct {
	*Layer
	moment  kernels.Query
	mask    *mask
	settled []*stroke // not yet in the layer's cells
}

// A stroke is a patch of a draft. Its places are its nodes, or else its unmasked cells.
type stroke struct {
	patch
	draft         *draft
	cells, places int // cells that are not masked
	first         int // its first query in the batch

	estimates      []kernels.Estimate
	value, spread  *chebyshev.Polynomial // if it is fitted
	roughX, roughY bool                  // the polynomials have not converged in that direction
}

func (s *stroke) fitted() bool { return s.places < s.cells }

func (j *Job) newPainter(m Map, k kernels.Kernel, bar *progress.Bar) *painter {
	variable := j.Report().Variable
	floor, ceiling := variable.Bounds()
	p := &painter{Map: m, kernel: k, bar: bar, scaled: !variable.IsTemperature(), floor: float32(floor), ceiling: float32(ceiling)}
	if m.Terrain != nil {
		// A station that cannot be moved makes the height count differently from place to place.
		unmoved, _ := j.WithoutHeight()
		p.atHeight = isKriging(k) || k.Lapse != 0 && unmoved != nil
	}
	// Kriging is not smooth: it jumps where one neighbour gives way to another.
	p.fit = j.method == Auto && !isKriging(k) && !p.atHeight
	p.masks = masks{Map: m, kernel: k, stations: slices.AppendSeq(make([]Station, 0, j.Archive.Usage().Sites), j.Stations())}
	p.cut()
	return p
}

// cut cuts the raster into pieces over which the forecast is likely to be smooth.
func (p *painter) cut() {
	raster := p.Raster
	width, _ := spaceWidths(p.kernel)
	// pieces is how many to cut a side into, if a degree of it is that long.
	pieces := func(cells int, cosine float64) int {
		degrees := min(patchWidths*width/(p.kernel.EarthKm*radians*cosine), patchDegrees)
		return int(math.Ceil(float64(cells) / min(max(degrees/grid.Degrees(raster.Cell), 1), patchCells)))
	}
	// across is the number of pieces in the rows from south up to, but without, north.
	across := func(south, north int) int {
		_, low, _, high := patch{0, south, 1, north - south}.centres(raster)
		return pieces(raster.Columns, widestCosine(low, high))
	}
	if p.fit = p.fit && raster.Places()/pieces(raster.Rows, 1)/across(0, raster.Rows) >= worthFitting/2; !p.fit {
		width = math.Inf(1)
	}
	bands := pieces(raster.Rows, 1)
	for band := range bands {
		south, north := raster.Rows*band/bands, raster.Rows*(band+1)/bands
		parts := across(south, north)
		for part := range parts {
			west, east := raster.Columns*part/parts, raster.Columns*(part+1)/parts
			p.patches = append(p.patches, patch{west, south, east - west, north - south})
		}
	}
}

// places is about how many a layer asks for.
func (p *painter) places() int {
	if p.fit {
		return len(p.patches) * nodes * nodes
	}
	return p.Raster.Places()
}

func (p *painter) appendStrokes(strokes []*stroke, d *draft, patches []patch) []*stroke {
	for _, patch := range patches {
		s := &stroke{patch: patch, draft: d, cells: d.mask.count(patch)}
		if s.places = s.cells; p.fit && s.cells >= worthFitting {
			s.places = nodes * nodes
		}
		strokes = append(strokes, s)
	}
	return strokes
}

// draft computes the layers of some moments. A patch whose polynomial has not converged comes round again in halves or quarters.
func (p *painter) draft(ctx context.Context, moments []kernels.Query) (drafts []*draft, err error) {
	var todo []*stroke
	for _, moment := range moments {
		d := &draft{moment: moment}
		d.Layer, d.mask = p.masks.newLayer(moment)
		p.bar.Add(int64(d.Masked))
		drafts, todo = append(drafts, d), p.appendStrokes(todo, d, p.patches)
	}
	for len(todo) > 0 {
		n, places := 0, 0
		for ; n < len(todo) && (n == 0 || places+todo[n].places <= batchQueries); n++ {
			todo[n].first, places = places, places+todo[n].places
		}
		batch := todo[:n]
		if todo = todo[n:]; places > 0 {
			if err := p.compute(ctx, batch, places); err != nil {
				return nil, err
			}
		}
		for i, s := range batch {
			if s.draft.Computed += s.places; s.roughX || s.roughY {
				todo = p.appendStrokes(todo, s.draft, slices.Collect(s.split(s.roughX, s.roughY)))
			} else {
				s.draft.settled = append(s.draft.settled, s)
				p.bar.Add(int64(s.cells))
			}
			batch[i] = nil
		}
		// A very large layer is alone in its group, and must not be held twice.
		if err := p.paint(ctx, drafts[0]); err != nil {
			return nil, err
		}
	}
	return drafts, nil
}

func eachStroke(ctx context.Context, strokes []*stroke, do func(*stroke)) error {
	return parallel.Each(ctx, len(strokes), runtime.GOMAXPROCS(0), func(i, _ int) error { do(strokes[i]); return nil })
}

// compute gives the strokes their estimates or their polynomials.
func (p *painter) compute(ctx context.Context, strokes []*stroke, places int) error {
	p.queries = slices.Grow(p.queries[:0], places)[:places]
	if err := eachStroke(ctx, strokes, func(s *stroke) { p.ask(s, p.queries[s.first:s.first]) }); err != nil {
		return err
	}
	estimates, err := p.estimate(ctx, p.queries)
	if err != nil {
		return err
	}
	return eachStroke(ctx, strokes, func(s *stroke) {
		own := estimates[s.first:][:s.places]
		if !s.fitted() {
			s.estimates = own
			return
		}
		s.value = chebyshev.Fit(func(node int) float64 { return own[node].Value })
		s.spread = chebyshev.Fit(func(node int) float64 { return own[node].Spread })
		allowed := tolerance
		if p.scaled { // the readings' own scatter stands in for a degree, and the cells' float32 sets a floor
			allowed = tolerance*s.spread[0][0] + 1e-7*math.Abs(s.value[0][0])
		}
		valueX, valueY := s.value.Tails()
		spreadX, spreadY := s.spread.Tails()
		if x, y := max(valueX, spreadX), max(valueY, spreadY); !(x+y <= allowed) {
			// A side of one cell cannot be cut.
			s.roughX, s.roughY = !(x <= allowed/2) || s.rows == 1, !(y <= allowed/2) || s.columns == 1
		}
	})
}

// ask appends a stroke's places to queries, which has room for them.
func (p *painter) ask(s *stroke, queries []kernels.Query) {
	raster, q := p.Raster, s.draft.moment
	if s.fitted() {
		west, south, east, north := s.centres(raster)
		for _, y := range chebyshev.NodeAt {
			for _, x := range chebyshev.NodeAt {
				q.Lon, q.Lat = onGlobe((west+east+x*(east-west))/2, (south+north+y*(north-south))/2)
				queries = append(queries, q)
			}
		}
		return
	}
	for y := 0; y < s.rows && s.cells > 0; y++ {
		for x, near := range s.draft.mask.row(s.patch, y) {
			if near != 0 {
				if q.Lon, q.Lat = onGlobe(raster.Centre(raster.X+s.x+x, raster.Y+s.y+y)); p.atHeight {
					q.Elevation = float64(p.Terrain.cells[s.draft.mask.start(s.patch, y)+x])
				}
				queries = append(queries, q)
			}
		}
	}
}

// paint moves what is settled into the draft's cells.
func (p *painter) paint(ctx context.Context, d *draft) error {
	if d.Value == nil {
		n := d.Places()
		var cells []float32
		if p.firstCells == nil {
			cells = pages.Make[float32](2 * n)
		} else {
			cells, p.firstCells = p.firstCells(), nil
		}
		d.Value, d.Spread = cells[:n:n], cells[n:]
	}
	settled := d.settled
	d.settled = nil
	return eachStroke(ctx, settled, func(s *stroke) {
		if s.fitted() {
			p.readOff(s)
		} else {
			s.copyCells()
		}
		for y := 0; y < s.rows && p.Terrain != nil && !p.atHeight; y++ {
			start := d.mask.start(s.patch, y)
			for x, metres := range p.Terrain.cells[start:][:s.columns] {
				d.Value[start+x] -= float32(p.kernel.Lapse/1000) * metres
			}
		}
		if s.cells < s.columns*s.rows {
			d.hide(d.mask, s.patch)
		}
	})
}

// readOff sets a patch's cells from its polynomials, which may dip a hair beyond what the values can be.
func (p *painter) readOff(s *stroke) {
	start := s.draft.mask.start(s.patch, 0)
	cells := chebyshev.Patch{Cells: s.draft.Value[start:], Columns: s.columns, Rows: s.rows, Stride: p.Raster.Columns}
	s.value.Fill(cells, p.floor, p.ceiling)
	cells.Cells = s.draft.Spread[start:]
	s.spread.Fill(cells, 0, math.MaxFloat32)
}

func (s *stroke) copyCells() {
	d, estimates := s.draft, s.estimates
	for y := 0; y < s.rows && s.cells > 0; y++ {
		start := d.mask.start(s.patch, y)
		for x, near := range d.mask.row(s.patch, y) {
			if near != 0 {
				d.Value[start+x], d.Spread[start+x] = float32(estimates[0].Value), float32(estimates[0].Spread)
				estimates = estimates[1:]
			}
		}
	}
}

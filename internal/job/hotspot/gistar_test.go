package hotspot

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/geokern/geokern/internal/base/grid"
)

// denseField holds every value, by step and place. With gaps, NaN is no value.
type denseField struct {
	columns, rows int
	values        []float64
	study         grid.Study
	global        bool
}

func dense(columns, rows int, values []float64) denseField {
	return denseField{columns: columns, rows: rows, values: values}
}

func row(values ...float64) denseField { return dense(len(values), 1, values) }

func (f denseField) Grid() grid.Grid {
	g := grid.Grid{Raster: grid.Raster{Cell: 1e6, Columns: f.columns, Rows: f.rows}, Steps: len(f.values) / (f.columns * f.rows)}
	if f.global {
		g.Width = grid.Circle/int64(f.columns) + 1
	}
	return g
}

func (f denseField) Study() grid.Study { return f.study }

func (f denseField) inside(cell int) bool {
	return f.study.Mask.Has(f.Grid().Raster, cell%(f.columns*f.rows))
}

func (f denseField) takesPart(cell int) bool { return f.inside(cell) && !math.IsNaN(f.values[cell]) }

func (f denseField) AppendStep(entries []grid.Entry, step int) []grid.Entry {
	places := f.columns * f.rows
	for place, v := range f.values[step*places:][:places] {
		if (v != 0 || f.study.Gaps) && f.takesPart(step*places+place) {
			entries = append(entries, grid.Entry{Place: place, Value: v})
		}
	}
	return entries
}

// weight is that of cell j in the neighbourhood of cell i.
func (f denseField) weight(n Neighbourhood, i, j int) float64 {
	places := f.columns * f.rows
	dx, dy, dt := abs(i%f.columns-j%f.columns), abs(i%places/f.columns-j%places/f.columns), abs(i/places-j/places)
	if f.global && f.columns > 2*n.Radius {
		dx = min(dx, f.columns-dx)
	}
	if f.study.Touching != nil {
		reached := []int{i % places}
		for dx = 0; dx <= n.Radius && !slices.Contains(reached, j%places); dx++ {
			for _, zone := range reached {
				reached = append(reached, f.study.Touching[zone]...)
			}
		}
	}
	switch {
	case !f.takesPart(j) || max(dx, dy) > n.Radius || dt > 1 || n.Disc && dx*dx+dy*dy > n.Radius*n.Radius:
		return 0
	case n.Inverse && i != j:
		return 1 / math.Sqrt(float64(dx*dx+dy*dy+dt*dt))
	}
	return 1
}

func analyse(t *testing.T, f grid.Field, n Neighbourhood, fdr bool, threads int) *Analysis {
	t.Helper()
	a, err := Analyse(t.Context(), f, Method{Neighbourhood: n, FDR: fdr}, threads)
	if err != nil {
		t.Fatal(err)
	}
	return a
}

func allCells(t *testing.T, a *Analysis) (cells []Cell) {
	t.Helper()
	if err := a.Cells(t.Context(), func(c Cell) error { cells = append(cells, c); return nil }); err != nil {
		t.Fatal(err)
	}
	return cells
}

func near(got, want, tolerance float64) bool {
	return math.Abs(got-want) <= tolerance || math.IsNaN(got) && math.IsNaN(want)
}

func TestFieldsWithoutZ(t *testing.T) {
	for _, c := range []struct {
		field  denseField
		radius int
		want   string
	}{
		{row(0, 0, 0, 0, 9, 9, 9, 0, 0, 0), 9, "covers the whole grid"},
		{row(3), 1, "covers the whole grid"},
		{row(slices.Repeat([]float64{7}, 10)...), 1, "no variance"},
		{row(slices.Repeat([]float64{0.1}, 100_000)...), 1, "no variance"},
		{row(0.3, 0.3, math.Nextafter(0.3, 1), 0.3), 1, "no variance"},
		{row(0, 0, 0, 0), 1, "no variance"},
		{row(0, 1, 0, 0), MaxRadius + 1, "radius"},
	} {
		_, err := Analyse(t.Context(), c.field, Method{Neighbourhood: Neighbourhood{Radius: c.radius}}, 1)
		if err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%d cells, radius %d: got %v, want %q", len(c.field.values), c.radius, err, c.want)
		}
	}
}

func TestFlatStepHasNoZ(t *testing.T) {
	a := analyse(t, dense(4, 1, []float64{2, 2, 2, 2, 0, 0, 0, 4}), Neighbourhood{Radius: 1}, false, 2)
	if got := a.FlatSteps(); !slices.Equal(got, []int{0}) {
		t.Errorf("flat steps are %v, want the first", got)
	}
	for _, c := range allCells(t, a) {
		if math.IsNaN(c.Z) != (c.Step == 0) {
			t.Errorf("%+v", c)
		}
	}
	// In the second step the mean is 1 and S is √3, so the last cell has z = (4 − 2) / (√3 · √(4/3)) = 1.
	if mean, err := a.MeanZ(t.Context()); err != nil || !near(mean[3], 1, 1e-12) {
		t.Errorf("mean z is %v, %v; want 1 in the last cell", mean, err)
	}
}

// byDefinition is the formula over every pair of cells, with Benjamini–Hochberg by sorting.
func byDefinition(f denseField, n Neighbourhood, fdr bool) []Cell {
	places := f.columns * f.rows
	family := places
	if n.Cube {
		family = len(f.values)
	}
	cells := make([]Cell, len(f.values))
	for first := 0; first < len(cells); first += family {
		var values, ps []float64
		for i := first; i < first+family; i++ {
			if f.takesPart(i) {
				values = append(values, f.values[i])
			}
		}
		var mean, variance float64
		count := float64(len(values))
		for _, v := range values {
			mean += v / count
		}
		for _, v := range values {
			variance += (v - mean) * (v - mean) / count
		}
		for i := first; i < first+family; i++ {
			var sum, w1, w2 float64
			for j := first; j < first+family; j++ {
				if w := f.weight(n, i, j); w > 0 {
					sum, w1, w2 = sum+w*f.values[j], w1+w, w2+w*w
				}
			}
			z := math.NaN()
			if f.takesPart(i) && count*w2 != w1*w1 && slices.Min(values) != slices.Max(values) {
				z = (sum - mean*w1) / math.Sqrt(variance*(count*w2-w1*w1)/(count-1))
				ps = append(ps, P(z))
			}
			cells[i] = Cell{Step: i / places, Place: i % places, Value: f.values[i], Z: z, P: P(z)}
		}
		slices.Sort(ps)
		for _, alpha := range []float64{0.1, 0.05, 0.01} {
			limit := alpha
			if fdr {
				limit = -1
				for k, p := range ps {
					if p <= alpha*float64(k+1)/float64(len(ps)) {
						limit = p
					}
				}
			}
			for i := first; i < first+family; i++ {
				if P(cells[i].Z) <= limit {
					cells[i].Bin += int(math.Copysign(1, cells[i].Z))
				}
			}
		}
	}
	return slices.DeleteFunc(cells, func(c Cell) bool { return !f.inside(c.Place) })
}

// randomField is a grid that may be global or have an area, or else zones; either may have gaps.
func randomField(r *rand.Rand) denseField {
	f := denseField{columns: 1 + r.IntN(12), rows: 1 + r.IntN(7)}
	if r.IntN(10) == 0 {
		f.columns, f.rows = 60+r.IntN(80), 1+r.IntN(2)
	}
	f.global, f.study.Gaps = r.IntN(3) == 0, r.IntN(3) == 0
	switch r.IntN(4) {
	case 0:
		f.rows, f.global, f.study.Touching = 1, false, make([][]int, f.columns)
		for range f.columns {
			a, b := r.IntN(f.columns), r.IntN(f.columns)
			f.study.Touching[a], f.study.Touching[b] = append(f.study.Touching[a], b), append(f.study.Touching[b], a)
		}
	case 1, 2:
		f.study.Mask = make(grid.Mask, f.rows)
		for y := range f.rows {
			if y > 0 && r.IntN(3) > 0 {
				f.study.Mask[y] = f.study.Mask[y-1]
				continue
			}
			for range max(r.IntN(4), 1-y) {
				from := r.IntN(f.columns)
				f.study.Mask[y] = grid.Join(append(f.study.Mask[y], grid.Span{From: from, To: from + 1 + r.IntN(f.columns-from)}))
			}
		}
	}
	f.values = make([]float64, f.columns*f.rows*(1+r.IntN(4)))
	filled, shift := []float64{0.02, 0.2, 1}[r.IntN(3)], []float64{0, -1, -30}[r.IntN(3)]
	for i := range f.values {
		if r.Float64() < filled {
			f.values[i] = r.ExpFloat64()*float64(1+i%f.columns) + shift
		}
		if f.study.Gaps && r.IntN(3) == 0 {
			f.values[i] = math.NaN()
		}
	}
	return f
}

func TestAgreesWithDefinition(t *testing.T) {
	if testing.Short() {
		t.Skip("runs hundreds of random cases")
	}
	r := rand.New(rand.NewPCG(1, 2))
	significant := 0
	for trial := range 400 {
		f := randomField(r)
		n := Neighbourhood{Radius: r.IntN(5), Disc: r.IntN(2) == 0 && f.study.Touching == nil, Inverse: r.IntN(2) == 0, Cube: r.IntN(2) == 0}
		fdr := r.IntN(2) == 0
		want := byDefinition(f, n, fdr)
		a, err := Analyse(t.Context(), f, Method{Neighbourhood: n, FDR: fdr}, 1+r.IntN(3))
		if defined := slices.ContainsFunc(want, func(c Cell) bool { return !math.IsNaN(c.Z) }); defined != (err == nil) {
			t.Fatalf("trial %d: some z is defined: %v, but the error is %v", trial, defined, err)
		}
		if err != nil {
			continue
		}
		got := allCells(t, a)
		if len(got) != len(want) {
			t.Fatalf("trial %d: %d cells, want %d", trial, len(got), len(want))
		}
		for i, w := range want {
			if g := got[i]; g.Step != w.Step || g.Place != w.Place || !near(g.Value, w.Value, 0) || g.Bin != w.Bin || !near(g.P, w.P, 1e-9) || !near(g.Z, w.Z, 1e-9) {
				t.Fatalf("trial %d, %+v, fdr %v: got %+v, want %+v", trial, n, fdr, g, w)
			}
			if fdr && w.Bin != 0 {
				significant++
			}
		}
		ranked := slices.DeleteFunc(got, func(c Cell) bool { return math.IsNaN(c.Z) })
		slices.SortStableFunc(ranked, func(a, b Cell) int { return cmp.Compare(b.Z, a.Z) })
		for _, k := range []int{1, 1 + r.IntN(len(want)), len(want) + 5} {
			if top, err := a.Top(t.Context(), k); err != nil || !slices.Equal(top, ranked[:min(k, len(ranked))]) {
				t.Fatalf("trial %d: the top %d are not the first of all cells sorted (%v)", trial, k, err)
			}
		}
	}
	if significant < 500 {
		t.Errorf("only %d cells passed the correction, too few to test it", significant)
	}
}

// With radius 0, z is the standardised value, so a large cube fills the buckets around each cut.
func TestCubeCutsAreExact(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	f := dense(100, 100, make([]float64, 300_000))
	for i := range f.values {
		f.values[i] = r.ExpFloat64() - r.ExpFloat64()
	}
	cells := allCells(t, analyse(t, f, Neighbourhood{Cube: true}, true, 2))
	slices.SortFunc(cells, func(a, b Cell) int { return cmp.Compare(math.Abs(b.Z), math.Abs(a.Z)) })
	for level, alpha := range []float64{0.1, 0.05, 0.01} {
		want, got := 0, 0
		for k, c := range cells {
			if P(c.Z) <= alpha*float64(k+1)/float64(len(cells)) {
				want = k + 1
			}
			if abs(c.Bin) > level {
				got++
			}
		}
		if got != want || want == 0 {
			t.Errorf("%d cells are significant at %v, want %d", got, alpha, want)
		}
	}
}

// loneEvent is a year of hours at 0.001° over New York, empty but for one cell.
type loneEvent struct{ value float64 }

const loneStep, lonePlace = 4000, 200*550 + 300

func (loneEvent) Grid() grid.Grid {
	return grid.Grid{Raster: grid.Raster{Cell: 1e6, Columns: 550, Rows: 400}, Steps: 8760}
}

func (loneEvent) Study() grid.Study { return grid.Study{} }

func (f loneEvent) AppendStep(entries []grid.Entry, step int) []grid.Entry {
	if step == loneStep {
		return append(entries, grid.Entry{Place: lonePlace, Value: f.value})
	}
	return entries
}

func TestTopOfTwoBillionCells(t *testing.T) {
	if testing.Short() {
		t.Skip("takes long under the race detector")
	}
	const n = 550 * 400 * 8760
	// With one event, a cell with W neighbours has z = ±√((n − W) / W) near it and ∓√(W / (n − W)) elsewhere.
	top, err := analyse(t, loneEvent{5}, Neighbourhood{Radius: 1, Cube: true}, true, 2).Top(t.Context(), 36)
	if err != nil {
		t.Fatal(err)
	}
	for i, c := range top {
		z, bin := math.Sqrt((n-27.0)/27), 3
		switch {
		case i >= 35:
			z, bin = -math.Sqrt(12/(n-12.0)), 0 // an edge of the cube
		case i >= 27:
			z, bin = -math.Sqrt(8/(n-8.0)), 0 // its corners
		}
		if !near(c.Z/z, 1, 1e-9) || c.Bin != bin {
			t.Errorf("rank %d is %+v, want z = %v in bin %d", i+1, c, z, bin)
		}
	}
	if c := top[13]; c.Step != loneStep || c.Place != lonePlace || c.Value != 5 {
		t.Errorf("the middle of the 27 hottest is %+v", c)
	}
	// Around a negative value it is the empty inner cells that are hottest, and the earliest comes first.
	top, err = analyse(t, loneEvent{-5}, Neighbourhood{Radius: 1, Cube: true}, false, 2).Top(t.Context(), 2)
	if err != nil || top[1].Step != 1 || top[1].Place != 552 || !near(top[1].Z/math.Sqrt(27/(n-27.0)), 1, 1e-9) {
		t.Errorf("got %+v, %v", top, err)
	}
}

func TestStopsEarly(t *testing.T) {
	a := analyse(t, dense(4, 1, slices.Repeat([]float64{0, 0, 1, 4}, 9)), Neighbourhood{Radius: 1}, false, 3)
	full := errors.New("disk full")
	if err := a.Cells(t.Context(), func(Cell) error { return full }); !errors.Is(err, full) {
		t.Errorf("got %v, want the writer's error", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := a.Top(ctx, 1); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v, want the cancellation", err)
	}
}

func TestScores(t *testing.T) {
	nan := math.NaN()
	got := Scores(grid.Raster{Cell: 1e6, Columns: 10, Rows: 1}, []float64{50, 50, nan, 50, 59, 59, 59, 50, 50, 50})
	want := []float64{-1.069045, -1.069045, nan, 0.534522, 1.414214, 2.828427, 1.414214, 0, -1.414214, -1.069045}
	if !slices.EqualFunc(got, want, func(a, b float64) bool { return near(a, b, 1e-6) }) {
		t.Errorf("got %v, want %v", got, want)
	}
}

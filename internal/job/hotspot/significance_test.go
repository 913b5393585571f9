package hotspot

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/geokern/geokern/internal/base/grid"
)

// The figures are 2 · min(binom.cdf(k), binom.sf(k − 1)), at most 1, from SciPy 1.17.1.
func TestBinomialAgreesWithSciPy(t *testing.T) {
	for _, c := range [][4]float64{
		{1, 20, 0.0009, 0.0356938558},
		{0, 20, 0.0009, 1},
		{0, 50, 0.1, 0.0103075504},
		{2, 50, 0.1, 0.223457513},
		{5, 50, 0.1, 1},
		{6, 50, 0.1, 0.767753985},
		{50, 50, 0.1, 2e-50},
		{40, 3000, 0.001, 1.27990837e-30},
		{3, 3e+06, 1.4e-08, 2.39309708e-05},
		{10300, 1e+06, 0.01, 0.00272623008},
		{9990, 1e+06, 0.01, 0.925226949},
		{1000100, 1e+08, 0.01, 0.920214305},
		{997000, 1e+08, 0.01, 0.00256183618},
	} {
		if got := binomialP(c[0], c[1], c[2]); !near(got/c[3], 1, 1e-5) {
			t.Errorf("%v of %v at %v: got %v, want %v", c[0], c[1], c[2], got, c[3])
		}
	}
}

// scattered is a few events in a large grid.
type scattered struct {
	side    int
	entries []grid.Entry
}

func (f scattered) Grid() grid.Grid {
	return grid.Grid{Raster: grid.Raster{Cell: 1e6, Columns: f.side, Rows: f.side}, Steps: 1}
}

func (scattered) Study() grid.Study { return grid.Study{Counted: true} }

func (f scattered) AppendStep(entries []grid.Entry, _ int) []grid.Entry {
	return append(entries, f.entries...)
}

func TestRandomEventsAreRarelyHot(t *testing.T) {
	if testing.Short() {
		t.Skip("runs hundreds of random cases")
	}
	r := rand.New(rand.NewPCG(1, 1))
	// The share of 1,000 simulations in which the correction leaves any cell at 95 %.
	alarms := func(side, events int, test Test) (share float64) {
		for range 1000 {
			counts := make([]float64, side*side)
			for range events {
				counts[r.IntN(len(counts))]++
			}
			f := scattered{side, dense(side, side, counts).AppendStep(nil, 0)}
			a, err := Analyse(t.Context(), f, Method{Neighbourhood: Neighbourhood{Radius: 1}, FDR: true, Test: test}, 1)
			if err != nil {
				t.Fatal(err)
			}
			runs, _ := a.scorers[0].judge(t.Context(), 0)
			if cut := a.cutsFor(runs); slices.ContainsFunc(runs, func(r run) bool { return abs(cut.bin(r.z, r.p)) >= 2 }) {
				share += 0.001
			}
		}
		return share
	}
	for _, c := range [][2]int{{100, 20}, {50, 250}, {30, 450}, {30, 600}} {
		share := alarms(c[0], c[1], Auto)
		if t.Logf("%d events in %d² cells: %.3f", c[1], c[0], share); share > 0.05 {
			t.Errorf("%d events in %d² cells gave a hot or cold cell in %.3f of the simulations", c[1], c[0], share)
		}
	}
	if share := alarms(30, 20, Normal); share < 0.5 {
		t.Errorf("the normal test erred in only %.3f of the simulations, so they show nothing", share)
	}
}

func TestAutoGoesByEachStep(t *testing.T) {
	f := dense(10, 1, []float64{0, 0, 0, 0, 9, 9, 9, 0, 0, 0, 0, 0, 0, 0, 0, 2, 0, 0, 0, 0})
	f.study.Counted = true
	cells := allCells(t, analyse(t, f, Neighbourhood{Radius: 1}, false, 1))
	if !near(cells[5].P, 0.002700, 1e-6) || !near(cells[15].P, 2*0.3*0.3, 1e-12) {
		t.Errorf("got %+v and %+v, want the normal p and the exact one", cells[5], cells[15])
	}
}

func permuted(t *testing.T, f denseField, n Neighbourhood, draws, threads int) (*Analysis, []Cell) {
	a, err := Analyse(t.Context(), f, Method{Neighbourhood: n, Test: Permutation, Permutations: draws, Seed: 7}, threads)
	if err != nil {
		return nil, nil
	}
	return a, allCells(t, a)
}

// Two neighbours out of six others can be counted by hand: 15 pairs, and 6 single cells at the ends.
func TestPermutationsApproachTheEnumeration(t *testing.T) {
	_, cells := permuted(t, row(0, 0.1, 0.7, 0.9, 0.3, 0, 0.2), Neighbourhood{Radius: 1}, 99_999, 1)
	for place, tail := range []float64{2. / 6, 8. / 15, 3. / 15, 1. / 15, 6. / 15, 6. / 15, 2. / 6} {
		if !near(cells[place].P, min(1, 2*tail), 0.012) {
			t.Errorf("place %d has p = %v, want %v", place, cells[place].P, 2*tail)
		}
	}
}

// Each cell walks through the same sequences by itself, passing over its own place.
func TestSharedDrawsAgreeWithEachCellsOwn(t *testing.T) {
	const count = 19
	r := rand.New(rand.NewPCG(9, 9))
	tested := 0
	for trial := range 150 {
		f := randomField(r)
		for i, v := range f.values {
			f.values[i] = math.Round(v) / 10
		}
		n := Neighbourhood{Radius: 1 + r.IntN(2), Inverse: r.IntN(2) == 0, Cube: r.IntN(2) == 0}
		a, cells := permuted(t, f, n, count, 1+trial%3)
		places := f.columns * f.rows
		for _, c := range cells {
			if math.IsNaN(c.Z) {
				continue
			}
			first, last := c.Step, c.Step
			if n.Cube {
				first, last = 0, a.grid.Steps-1
			}
			var pool, weights []float64
			var own int
			var sum float64
			for step := first; step <= last; step++ {
				start, entries, empty := len(pool), f.AppendStep(nil, step), 0
				for _, e := range entries {
					pool = append(pool, e.Value)
				}
				for j := step * places; j < (step+1)*places; j++ {
					if f.inside(j) && f.values[j] == 0 && !f.study.Gaps {
						empty++
					}
					if w := f.weight(n, c.Step*places+c.Place, j); w > 0 && j != c.Step*places+c.Place {
						weights, sum = append(weights, w), sum+w*f.values[j]
					}
				}
				pool = append(pool, make([]float64, empty)...)
				if i := slices.IndexFunc(entries, func(e grid.Entry) bool { return e.Place == c.Place }); step == c.Step {
					own = start + cmp.Or(i+1, len(entries)+1) - 1
				}
			}
			slices.Sort(weights)
			slices.Reverse(weights)
			var d draws
			a.deal(&d, first)
			atLeast, atMost := 0, 0
			for draw := range count {
				drawn, seen := 0.0, map[int]bool{own: true}
				for position, w := range weights {
					cell := d.cells[position*count+draw]
					if cell == own {
						cell = d.cells[len(weights)*count+draw]
					}
					if seen[cell] {
						t.Fatalf("trial %d: cell %d is drawn twice", trial, cell)
					}
					drawn, seen[cell] = drawn+w*pool[cell], true
				}
				atLeast, atMost = atLeast+oneIf(drawn >= sum-1e-11), atMost+oneIf(drawn <= sum+1e-11)
			}
			if want := min(1, float64(2*(1+min(atLeast, atMost)))/(1+count)); c.P != want {
				t.Fatalf("trial %d, %+v: got %+v, want p = %v", trial, n, c, want)
			}
			tested++
		}
	}
	if tested < 2000 {
		t.Errorf("only %d cells were tested", tested)
	}
}

func BenchmarkPermutations(b *testing.B) {
	r := rand.New(rand.NewPCG(1, 1))
	f := dense(400, 250, make([]float64, 100_000))
	for i := range f.values {
		f.values[i] = r.ExpFloat64()
	}
	a, err := Analyse(b.Context(), f, Method{Neighbourhood: Neighbourhood{Radius: 1}, Test: Permutation, Permutations: DefaultPermutations}, 1)
	for err == nil && b.Loop() {
		_, err = a.scorers[0].judge(b.Context(), 0)
	}
	if err != nil {
		b.Fatal(err)
	}
}

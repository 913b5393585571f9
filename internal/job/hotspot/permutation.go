package hotspot

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"

	"github.com/geokern/geokern/internal/base/grid"
)

// The conditional permutation test holds a cell's own value and draws its k neighbours, without replacement, from the
// other cells. With c draws at least as far out as the true sum, on its nearer side, p = min(1, 2(1 + c) / (1 + draws)).
//
// A draw is a random sequence of distinct cells. A cell takes the first k of them, and if it is itself among those,
// the next one in its place; that is a fair sample of the others. All cells of a step share the sequences, so all
// with the same weights share their sums, but for the few draws that they are in. The sums are sorted once, and a
// cell then costs a binary search and those few corrections, where drawing for itself would cost draws × k.

// Limits on the number of draws.
const (
	MinPermutations     = 19
	DefaultPermutations = 999
	MaxPermutations     = 999_999
	maxDrawn            = 1 << 24 // cells in all draws, at some 30 bytes each
)

// draws holds the sequences. A slot is position × count + draw. Cells are numbered in each step with those that have
// an entry first; the empty ones are all alike, so it does not matter which is which.
type draws struct {
	count  int
	cells  []int     // by slot
	values []float64 // by slot
	// The slots that hold a cell are on the chain that starts at heads[cell mod len(heads)]. Links are slot + 1.
	heads, next []int32
	deck        []int
}

// deal draws sequences of a length, which is at most the number of cells.
func (d *draws) deal(r *rand.Rand, count, length, cells int) {
	slots := count * length
	d.count, d.cells, d.values, d.next = count, sized(d.cells, slots), sized(d.values, slots), sized(d.next, slots)
	d.heads = sized(d.heads, 1<<bits.Len(uint(min(cells, 4*slots, maxDrawn)-1)))
	clear(d.heads)
	// Few cells are shuffled as by Fisher and Yates. Among many, a repeat is rare and is drawn again.
	for d.deck = d.deck[:0]; len(d.deck) < cells && cells <= slots; {
		d.deck = append(d.deck, len(d.deck))
	}
	for draw := range count {
		for position := 0; position < length; {
			var cell int
			if len(d.deck) > 0 {
				pick := position + r.IntN(cells-position)
				cell, d.deck[pick], d.deck[position] = d.deck[pick], d.deck[position], d.deck[pick]
			} else if cell = r.IntN(cells); d.holds(draw, cell) {
				continue
			}
			slot, head := position*count+draw, d.head(cell)
			d.cells[slot], d.next[slot], *head = cell, *head, int32(slot+1)
			position++
		}
	}
}

func sized[T any](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }

func (d *draws) head(cell int) *int32 { return &d.heads[cell&(len(d.heads)-1)] }

// holds reports whether the draw that is being dealt, whose slots lead their chains, has a cell already.
func (d *draws) holds(draw, cell int) bool {
	for link := *d.head(cell); link != 0 && int(link-1)%d.count == draw; link = d.next[link-1] {
		if d.cells[link-1] == cell {
			return true
		}
	}
	return false
}

func valueOf(entries []grid.Entry, cell int) float64 {
	if cell < len(entries) {
		return entries[cell].Value
	}
	return 0
}

// deal draws for a step, or with step 0 for a whole cube. The sequences depend on nothing but the seed and the sizes.
func (a *Analysis) deal(d *draws, step int) {
	cells := int(a.moments[step].cells)
	d.deal(rand.New(rand.NewPCG(a.method.Seed, uint64(step))), a.method.Permutations, min(cells, a.longest), cells)
}

func (a *Analysis) prepareDraws(ctx context.Context) error {
	if a.longest = a.mostNeighbours() + 1; a.longest*a.method.Permutations > maxDrawn {
		return fmt.Errorf("%d permutations of neighbourhoods of %d are over the limit of %d drawn cells; use fewer --permutations or a smaller --radius",
			a.method.Permutations, a.longest, maxDrawn)
	}
	if !a.method.Cube {
		return nil
	}
	d := new(draws)
	a.deal(d, 0)
	a.cubeDraws = d
	byStep := make([][]int32, a.grid.Steps)
	for slot, cell := range d.cells {
		step := sort.SearchInts(a.before, cell+1) - 1
		byStep[step] = append(byStep[step], int32(slot))
	}
	return a.each(ctx, a.grid.Steps, func(s *scorer, step int) error {
		for _, slot := range byStep[step] {
			d.values[slot] = valueOf(s.entries(step), d.cells[slot]-a.before[step])
		}
		return nil
	})
}

// shuffled is what the draws give a neighbourhood with certain weights.
type shuffled struct {
	weights      []float64 // of the other cells, largest first
	sums, sorted []float64 // Σ wx of each draw
}

// shuffler is one thread's draws, and their sums by the key of the weights.
type shuffler struct {
	own     draws
	sums    map[uint64]*shuffled
	weights []float64
}

// sumsFor returns the sums for the weights of a run's neighbourhood.
func (s *scorer) sumsFor(d *draws, step int, r *run) *shuffled {
	h := &s.shuffler
	key := uint64(r.weight)
	if h.weights = h.weights[:0]; s.method.Inverse {
		for _, n := range s.neighbours(step, r.place) {
			h.weights = append(h.weights, n.weight)
		}
		slices.SortFunc(h.weights, func(a, b float64) int { return cmp.Compare(b, a) })
		key = 0
		for _, w := range h.weights {
			key = bits.RotateLeft64(key^math.Float64bits(w), 27)*0x9e3779b97f4a7c15 + 1
		}
	}
	if found := h.sums[key]; found != nil {
		return found
	}
	if h.sums == nil || len(h.sums)*(d.count+s.longest) > maxDrawn {
		h.sums = make(map[uint64]*shuffled)
	}
	found := &shuffled{sums: make([]float64, d.count)}
	if s.method.Inverse {
		found.weights = slices.Clone(h.weights[1:]) // the cell's own weight is 1, which none exceeds
	} else {
		found.weights = slices.Repeat([]float64{1}, int(r.weight)-1)
	}
	for position, w := range found.weights {
		floats.AddScaled(found.sums, w, d.values[position*d.count:][:d.count])
	}
	found.sorted = slices.Clone(found.sums)
	slices.Sort(found.sorted)
	h.sums[key] = found
	return found
}

// permute gives the runs last scored their p.
func (s *scorer) permute(ctx context.Context, step int) error {
	entries, d, first := s.entries(step), s.cubeDraws, 0
	if d != nil {
		first = s.before[step]
	} else {
		d = &s.shuffler.own
		s.deal(d, step)
		for slot, cell := range d.cells {
			d.values[slot] = valueOf(entries, cell)
		}
		clear(s.shuffler.sums)
	}
	var sums *shuffled
	var last *run
	next, lastCell := 0, 0 // next is in entries
	for i := range s.runs {
		r := &s.runs[i]
		if i%64 == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		if math.IsNaN(r.z) {
			continue
		}
		for next < len(entries) && entries[next].Place < r.place {
			next++
		}
		cell := len(entries) // the first empty cell stands for all
		if next < len(entries) && entries[next].Place == r.place {
			cell = next
		}
		before := sums
		if last == nil || r.weight != last.weight || s.method.Inverse {
			sums = s.sumsFor(d, step, r)
		}
		if sums == before && cell == lastCell && r.sum == last.sum {
			r.p = last.p
			continue
		}
		// Sums that differ only by the rounding of their terms are ties.
		slack := float64(len(sums.weights)+4) * 0x1p-52 * r.weight * s.moments[step].largest
		r.p, last, lastCell = d.p(sums, first+cell, r.value, r.sum-r.value, slack), r, cell
	}
	return nil
}

// p tests the sum of a cell's neighbours.
func (d *draws) p(s *shuffled, cell int, own, sum, slack float64) float64 {
	low, high := sum-slack, math.Nextafter(sum+slack, math.Inf(1))
	under := countBelow(s.sorted, low)
	atLeast, atMost := d.count-under, under
	if under < d.count && s.sorted[under] < high {
		atMost += countBelow(s.sorted[under:], high)
	}
	spares := len(s.weights) * d.count // the first slot of the position after the neighbours
	for link := *d.head(cell); link != 0; link = d.next[link-1] {
		if slot := int(link - 1); slot < spares && d.cells[slot] == cell {
			draw := slot % d.count
			shared := s.sums[draw]
			fair := shared + float64(s.weights[slot/d.count]*(d.values[spares+draw]-own))
			atLeast += oneIf(fair >= low) - oneIf(shared >= low)
			atMost += oneIf(fair < high) - oneIf(shared < high)
		}
	}
	return min(1, float64(2*(1+min(atLeast, atMost)))/float64(1+d.count))
}

// countBelow is a binary search without branches, which would be mispredicted at every other turn.
func countBelow(sorted []float64, limit float64) int {
	first := 0
	for n := len(sorted); n > 1; n -= n / 2 {
		first += n / 2 & -oneIf(sorted[first+n/2-1] < limit)
	}
	return first + oneIf(sorted[first] < limit)
}

func oneIf(b bool) int {
	if b {
		return 1
	}
	return 0
}

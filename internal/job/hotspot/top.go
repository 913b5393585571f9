package hotspot

import (
	"cmp"
	"context"
	"math"
	"slices"
	"sort"
	"sync"
)

// MaxTop is the most rows that Top can be asked for.
const MaxTop = 10_000_000

// hotterFirst orders by falling z, then by step and place, so that no two cells tie.
func hotterFirst(a, b Cell) int {
	switch {
	case a.Z > b.Z:
		return -1
	case a.Z < b.Z:
		return 1
	}
	return cmp.Or(a.Step-b.Step, a.Place-b.Place)
}

// ranking keeps the n hottest of the cells that threads offer, in room for half as many again.
type ranking struct {
	sync.Mutex
	n     int
	cells []Cell
	floor Cell // only a hotter cell can still get in
}

// offer takes candidates and returns the floor.
func (r *ranking) offer(cells []Cell) Cell {
	r.Lock()
	defer r.Unlock()
	r.cells = append(r.cells, cells...)
	if len(r.cells) > r.n+r.n/2 {
		r.settle()
		r.floor = r.cells[r.n-1]
	}
	return r.floor
}

func (r *ranking) settle() {
	slices.SortFunc(r.cells, hotterFirst)
	r.cells = r.cells[:min(r.n, len(r.cells))]
}

// Top returns the n cells with the highest z in all steps, hottest first. Cells with no z are left out.
func (a *Analysis) Top(ctx context.Context, n int) ([]Cell, error) {
	const batch = 1024 // candidates for each taking of the lock
	best := ranking{n: n, floor: Cell{Z: math.Inf(-1)}}
	err := a.each(ctx, a.grid.Steps, func(s *scorer, step int) error {
		runs, err := s.score(ctx, step)
		floor := best.offer(nil)
		var candidates []Cell
		for _, r := range runs {
			if !(r.z >= floor.Z) {
				continue
			}
			// Within a run each cell ranks below the one before, so the first that fails ends it.
			c := Cell{Step: step, Place: r.place, Value: r.value, Z: r.z}
			for ; c.Place < r.place+r.cells && hotterFirst(c, floor) < 0; c.Place++ {
				if candidates = append(candidates, c); len(candidates) == batch {
					floor, candidates = best.offer(candidates), candidates[:0]
				}
			}
		}
		best.offer(candidates)
		return err
	})
	if err != nil {
		return nil, err
	}
	best.settle()
	byStep := make([][]int, a.grid.Steps)
	for i, c := range best.cells {
		byStep[c.Step] = append(byStep[c.Step], i)
	}
	// Only the steps that hold one of these cells are tested.
	return best.cells, a.each(ctx, a.grid.Steps, func(s *scorer, step int) error {
		if byStep[step] == nil {
			return nil
		}
		runs, err := s.judge(ctx, step)
		if err != nil {
			return err
		}
		cut := a.cutsFor(runs)
		for _, i := range byStep[step] {
			c := &best.cells[i]
			c.P = runs[sort.Search(len(runs), func(k int) bool { return runs[k].place > c.Place })-1].p
			c.Bin = cut.bin(c.Z, c.P)
		}
		return nil
	})
}

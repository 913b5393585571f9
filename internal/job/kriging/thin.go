package kriging

import (
	"math"
	"slices"
	"sync"
)

// indexInSpace thins the sites to one in each cube of ever coarser lattices. A
// random sample would lose the lone readings in a gap, which tell the most.
func (r *record) indexInSpace() {
	const spacingSample, leastCubes = 200, 300
	r.places = r.treeOf(func(int) bool { return true })
	r.runs[0] = r.places
	var spacings []float64
	for i := range r.sites {
		if s := &r.sites[i]; fraction(s.key)*float64(len(r.sites)) < spacingSample {
			for _, h := range r.places.nearest(&view{at: s.at, deadline: never, hole: 1e-12}, 1, nil) {
				spacings = append(spacings, math.Sqrt(h.square))
			}
		}
	}
	side, kept := quantile(spacings, 0.5, 1), r.places.runs
	coarse := 0.0
	var group sync.WaitGroup
	for level := 1; level < levels; level++ {
		// A lattice that drops few sites would be a level wasted.
		for before := len(kept); len(kept) > max(before/2, 8); {
			side *= 2
			kept = r.thinTo(side, kept)
		}
		if len(kept) >= leastCubes {
			coarse = side
		}
		runs := slices.Clone(kept) // a tree reorders its runs
		group.Go(func() { r.runs[level] = newTree(r, runs, 0, false) })
	}
	r.decluster(coarse)
	group.Wait()
}

type cube [3]int64

func cubeOf(at *vector, side float64) cube {
	return cube{int64(math.Floor(at[0] / side)), int64(math.Floor(at[1] / side)), int64(math.Floor(at[2] / side))}
}

// decluster gives each cube's sites a weight of 1 between them, so that what is
// fitted suits the whole area and not just where the readings crowd.
func (r *record) decluster(side float64) {
	if side == 0 {
		return
	}
	crowds := map[cube]int32{}
	for i := range r.sites {
		crowds[cubeOf(&r.sites[i].at, side)]++
	}
	for i := range r.sites {
		r.sites[i].crowd = crowds[cubeOf(&r.sites[i].at, side)]
	}
}

// thinTo keeps the site with the least key in each cube.
func (r *record) thinTo(side float64, runs []run) (kept []run) {
	places := make(map[cube]int, len(runs)/2)
	for _, one := range runs {
		cube := cubeOf(&one.at, side)
		if i, taken := places[cube]; !taken {
			places[cube], kept = len(kept), append(kept, one)
		} else if r.sites[one.site].key < r.sites[kept[i].site].key {
			kept[i] = one
		}
	}
	return kept
}

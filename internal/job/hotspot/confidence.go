package hotspot

import (
	"cmp"
	"context"
	"math"
	"slices"
	"sync"
)

// alphas are the error rates of bins 1, 2 and 3.
var alphas = [3]float64{0.10, 0.05, 0.01}

// cuts holds the least |z| of bins 1, 2 and 3.
type cuts [3]float64

// plainCuts are the normal quantiles of alphas: the cuts without a correction for many tests.
var plainCuts = cuts{1.6448536269514722, 1.959963984540054, 2.5758293035489004}

func (c cuts) bin(z float64) int {
	bin := 0
	for bin < len(c) && math.Abs(z) >= c[bin] {
		bin++
	}
	if z < 0 {
		return -bin
	}
	return bin
}

// score is a |z| and the number of cells that have it.
type score struct {
	size  float64
	cells int
}

func largerFirst(a, b score) int { return cmp.Compare(b.size, a.size) }

// passes is the test of Benjamini and Hochberg for the rank-th largest |z| of all tests.
// The last rank that passes is significant, and so is every rank before it.
func passes(size float64, rank, tests int, alpha float64) bool {
	return P(size) <= alpha*float64(rank)/float64(tests)
}

// lastPassing returns the least size that passes, or +Inf. The scores are sorted, and ranked after `larger` others.
func lastPassing(scores []score, larger, tests int, alpha float64) float64 {
	rank := larger
	for _, s := range scores {
		rank += s.cells
	}
	for _, s := range slices.Backward(scores) {
		if passes(s.size, rank, tests, alpha) {
			return s.size
		}
		rank -= s.cells
	}
	return math.Inf(1)
}

// cutsFor returns the cuts for the step that the runs make up.
func (a *Analysis) cutsFor(runs []run) cuts {
	if !a.fdr || a.cube {
		return a.cubeCut
	}
	var scores []score
	tests := 0
	for _, r := range runs {
		if !math.IsNaN(r.z) {
			tests += r.cells
		}
		if size := math.Abs(r.z); size >= plainCuts[0] {
			scores = append(scores, score{size, r.cells})
		}
	}
	slices.SortFunc(scores, largerFirst)
	var c cuts
	for level, alpha := range alphas {
		c[level] = lastPassing(scores, 0, tests, alpha)
	}
	return c
}

// cutsByStep returns the cuts of the steps that are wanted.
func (a *Analysis) cutsByStep(ctx context.Context, wanted func(step int) bool) ([]cuts, error) {
	all := slices.Repeat([]cuts{a.cubeCut}, a.grid.Steps)
	if !a.fdr || a.cube {
		return all, nil
	}
	return all, a.each(ctx, a.grid.Steps, func(s *scorer, step int) error {
		if !wanted(step) {
			return nil
		}
		runs, err := s.score(ctx, step)
		all[step] = a.cutsFor(runs)
		return err
	})
}

// A cube has too many z to sort, so they are counted in buckets of |z|. The last bucket is open-ended, and starts
// where p is small enough to pass at rank 1 in the largest grid.
const (
	bucketsPerUnit = 4096 // a power of two, so that bucket edges are exact
	lastBucket     = 8 * bucketsPerUnit
)

func bucketOf(size float64) int { return int(min(size*bucketsPerUnit, lastBucket)) }

// cubeCuts finds the exact Benjamini–Hochberg cuts over all cells. The counts alone settle nearly every bucket;
// a second pass collects the scores in the few that the cut may fall inside.
func (a *Analysis) cubeCuts(ctx context.Context) (cuts, error) {
	atLeast, err := a.countSizes(ctx)
	if err != nil {
		return cuts{}, err
	}
	tests := atLeast[0]
	var c cuts
	doubtful := make([]bool, lastBucket+1)
	for level, alpha := range alphas {
		c[level] = math.Inf(1)
		for b := bucketOf(plainCuts[level]); b <= lastBucket; b++ {
			if low := float64(b) / bucketsPerUnit; passes(low, atLeast[b], tests, alpha) {
				c[level] = low
				break
			}
			if atLeast[b] > atLeast[b+1] && passes(float64(b+1)/bucketsPerUnit, atLeast[b], tests, alpha) {
				doubtful[b] = true
			}
		}
	}
	if !slices.Contains(doubtful, true) {
		return c, nil
	}
	buckets, err := a.collectSizes(ctx, doubtful)
	for b, scores := range buckets {
		slices.SortFunc(scores, largerFirst)
		for level, alpha := range alphas {
			c[level] = min(c[level], lastPassing(scores, atLeast[b+1], tests, alpha))
		}
	}
	return c, err
}

// countSizes returns, for each bucket, the number of cells in it or a later one.
func (a *Analysis) countSizes(ctx context.Context) ([]int, error) {
	counts := make(map[*scorer][]int)
	for i := range a.scorers {
		counts[&a.scorers[i]] = make([]int, lastBucket+1)
	}
	err := a.each(ctx, a.grid.Steps, func(s *scorer, step int) error {
		runs, err := s.score(ctx, step)
		own := counts[s]
		for _, r := range runs {
			if !math.IsNaN(r.z) {
				own[bucketOf(math.Abs(r.z))] += r.cells
			}
		}
		return err
	})
	atLeast := make([]int, lastBucket+2)
	for b := lastBucket; b >= 0; b-- {
		atLeast[b] = atLeast[b+1]
		for _, own := range counts {
			atLeast[b] += own[b]
		}
	}
	return atLeast, err
}

// collectSizes returns the distinct scores in the wanted buckets.
func (a *Analysis) collectSizes(ctx context.Context, wanted []bool) (map[int][]score, error) {
	var lock sync.Mutex
	cells := make(map[float64]int)
	err := a.each(ctx, a.grid.Steps, func(s *scorer, step int) error {
		runs, err := s.score(ctx, step)
		runs = slices.DeleteFunc(runs, func(r run) bool { return math.IsNaN(r.z) || !wanted[bucketOf(math.Abs(r.z))] })
		lock.Lock()
		defer lock.Unlock()
		for _, r := range runs {
			cells[math.Abs(r.z)] += r.cells
		}
		return err
	})
	buckets := make(map[int][]score)
	for size, n := range cells {
		buckets[bucketOf(size)] = append(buckets[bucketOf(size)], score{size, n})
	}
	return buckets, err
}

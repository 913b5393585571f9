package hotspot

import (
	"cmp"
	"context"
	"math"
	"slices"
	"sync"
)

// cuts holds the greatest p of bins 1, 2 and 3.
type cuts [3]float64

// plainCuts are the error rates of the bins: the cuts without a correction for many tests.
var plainCuts = cuts{0.10, 0.05, 0.01}

// The normal quantiles of 95 and 99 % confidence.
const z95, z99 = 1.959963984540054, 2.5758293035489004

func (c cuts) bin(z, p float64) int {
	bin := 0
	for bin < len(c) && p <= c[bin] {
		bin++
	}
	if z < 0 {
		return -bin
	}
	return bin
}

// score is a p and the number of cells that have it.
type score struct {
	p     float64
	cells int
}

func smallerFirst(a, b score) int { return cmp.Compare(a.p, b.p) }

// passes is the test of Benjamini and Hochberg for the rank-th smallest p of all tests.
// The last rank that passes is significant, and so is every rank before it.
func passes(p float64, rank, tests int, alpha float64) bool {
	return p <= alpha*float64(rank)/float64(tests)
}

// lastPassing returns the greatest p that passes, or −1. The scores are sorted, and ranked after `smaller` others.
func lastPassing(scores []score, smaller, tests int, alpha float64) float64 {
	rank := smaller
	for _, s := range scores {
		rank += s.cells
	}
	for _, s := range slices.Backward(scores) {
		if passes(s.p, rank, tests, alpha) {
			return s.p
		}
		rank -= s.cells
	}
	return -1
}

// cutsFor returns the cuts for the step that the tested runs make up.
func (a *Analysis) cutsFor(runs []run) cuts {
	if !a.method.FDR || a.method.Cube {
		return a.cubeCut
	}
	var scores []score
	tests := 0
	for _, r := range runs {
		if !math.IsNaN(r.p) {
			tests += r.cells
		}
		if r.p <= plainCuts[0] {
			scores = append(scores, score{r.p, r.cells})
		}
	}
	slices.SortFunc(scores, smallerFirst)
	var c cuts
	for level, alpha := range plainCuts {
		c[level] = lastPassing(scores, 0, tests, alpha)
	}
	return c
}

// cutsByStep returns the cuts of every step.
func (a *Analysis) cutsByStep(ctx context.Context) ([]cuts, error) {
	all := slices.Repeat([]cuts{a.cubeCut}, a.grid.Steps)
	if !a.method.FDR || a.method.Cube {
		return all, nil
	}
	return all, a.each(ctx, a.grid.Steps, func(s *scorer, step int) error {
		runs, err := s.judge(ctx, step)
		all[step] = a.cutsFor(runs)
		return err
	})
}

// A cube has too many p to sort, so they are counted in buckets by the leading bits of their floats, 1024 to each
// doubling. The first bucket holds all up to about 2⁻⁵⁰, which pass at rank 1 in the largest grid.
const (
	bucketShift = 42
	lastBucket  = 50 << (52 - bucketShift) // that of p = 1
	firstBits   = 1023<<(52-bucketShift) - lastBucket
)

func bucketOf(p float64) int { return max(0, int(math.Float64bits(p)>>bucketShift)-firstBits) }

// bucketEnd is the greatest p in a bucket.
func bucketEnd(b int) float64 { return math.Float64frombits(uint64(b+1+firstBits)<<bucketShift - 1) }

// findCubeCuts finds the exact Benjamini–Hochberg cuts over all cells. The counts alone settle nearly every bucket;
// a second pass collects the scores in the few that the cut may fall inside.
func (a *Analysis) findCubeCuts(ctx context.Context) error {
	if !a.method.FDR || !a.method.Cube {
		return nil
	}
	atMost, err := a.countBuckets(ctx)
	if err != nil {
		return err
	}
	tests, c := atMost[lastBucket], &a.cubeCut
	doubtful := make([]bool, lastBucket+1)
	for level, alpha := range plainCuts {
		c[level] = -1
		for b := bucketOf(alpha); b >= 0; b-- {
			if passes(bucketEnd(b), atMost[b], tests, alpha) {
				c[level] = bucketEnd(b)
				break
			}
			if b > 0 && atMost[b] > atMost[b-1] && passes(bucketEnd(b-1), atMost[b], tests, alpha) {
				doubtful[b] = true
			}
		}
	}
	if !slices.Contains(doubtful, true) {
		return nil
	}
	buckets, err := a.collectBuckets(ctx, doubtful)
	for b, scores := range buckets {
		slices.SortFunc(scores, smallerFirst)
		for level, alpha := range plainCuts {
			c[level] = max(c[level], lastPassing(scores, atMost[b-1], tests, alpha))
		}
	}
	return err
}

// countBuckets returns, for each bucket, the number of cells in it or an earlier one.
func (a *Analysis) countBuckets(ctx context.Context) ([]int, error) {
	counts := make(map[*scorer][]int)
	for i := range a.scorers {
		counts[&a.scorers[i]] = make([]int, lastBucket+1)
	}
	err := a.each(ctx, a.grid.Steps, func(s *scorer, step int) error {
		runs, err := s.judge(ctx, step)
		own := counts[s]
		for i := range runs {
			if r := &runs[i]; !math.IsNaN(r.p) {
				own[bucketOf(r.p)] += r.cells
			}
		}
		return err
	})
	atMost, sum := make([]int, lastBucket+1), 0
	for b := range atMost {
		for _, own := range counts {
			sum += own[b]
		}
		atMost[b] = sum
	}
	return atMost, err
}

// collectBuckets returns the distinct scores in the wanted buckets.
func (a *Analysis) collectBuckets(ctx context.Context, wanted []bool) (map[int][]score, error) {
	var lock sync.Mutex
	cells := make(map[float64]int)
	err := a.each(ctx, a.grid.Steps, func(s *scorer, step int) error {
		runs, err := s.judge(ctx, step)
		runs = slices.DeleteFunc(runs, func(r run) bool { return math.IsNaN(r.p) || !wanted[bucketOf(r.p)] })
		lock.Lock()
		defer lock.Unlock()
		for _, r := range runs {
			cells[r.p] += r.cells
		}
		return err
	})
	buckets := make(map[int][]score)
	for p, n := range cells {
		buckets[bucketOf(p)] = append(buckets[bucketOf(p)], score{p, n})
	}
	return buckets, err
}

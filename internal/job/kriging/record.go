package kriging

import (
	"cmp"
	"context"
	"math"
	"slices"
	"sync"

	"github.com/geokern/geokern/internal/base/parallel"
	"github.com/geokern/geokern/internal/base/series"
	"github.com/geokern/geokern/internal/data/readings"
)

const (
	hour = 3600
	day  = 24 * hour
	// never is the deadline that hides nothing.
	never = math.MaxInt64
	// levels is how many ever thinner samples of the sites are indexed.
	levels = 8
)

// A record is the readings, site by site and in the order of time.
type record struct {
	archive *readings.Archive
	timing  series.Timing
	heights bool // some site states one
	sites   []site
	times   []int64
	values  []float64

	places *tree         // of the sites
	runs   [levels]*tree // of their unbroken runs of readings; each level is a thinner sample of the sites
	rungs  []int64
}

// A site is a position that has readings.
type site struct {
	at       vector
	height   float64 // km; taken from the sites around it if it states none
	key      uint64  // orders and samples sites, whatever the order of the input
	number   int32   // in the archive
	crowd    int32   // sites that share one weight, or 1
	from, to int     // its readings
}

// scramble is the finaliser of SplitMix64.
func scramble(x uint64) uint64 {
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

// fraction maps a scrambled number to [0, 1).
func fraction(x uint64) float64 { return float64(x>>11) / (1 << 53) }

func newRecord(ctx context.Context, a *readings.Archive) (*record, error) {
	if !a.Surveyed() || !a.Repeatable() {
		if err := a.Hold(ctx); err != nil {
			return nil, err
		}
	}
	all := a.Sites()
	r := &record{archive: a, timing: a.Timing(), sites: make([]site, 0, len(all))}
	next, count := make([]int, len(all)), 0
	for i := range all {
		if s := &all[i]; s.Count > 0 {
			key := scramble(scramble(math.Float64bits(s.Lat)+1) ^ math.Float64bits(s.Lon))
			r.sites = append(r.sites, site{vectorOf(s.Lat, s.Lon), s.Elevation / 1000, key, int32(i), 1, count, count + int(s.Count)})
			next[i], count, r.heights = count, count+int(s.Count), r.heights || !math.IsNaN(s.Elevation)
		}
	}
	r.times, r.values = make([]int64, count), make([]float64, count)
	err := a.Each(ctx, func(reading series.Reading) {
		r.times[next[reading.Site]], r.values[next[reading.Site]] = reading.Time, reading.Value
		next[reading.Site]++
	})
	if err != nil {
		return nil, err
	}
	const share = 64 // sites to a job
	err = parallel.Each(ctx, (len(r.sites)+share-1)/share, a.Workers(), func(job, _ int) error {
		for i := job * share; i < min(len(r.sites), (job+1)*share); i++ {
			r.order(&r.sites[i])
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	r.index()
	r.fillHeights()
	r.findRungs()
	return r, ctx.Err()
}

// order sorts a site's readings by time, and makes those of one time into their mean.
func (r *record) order(s *site) {
	times, values := r.times[s.from:s.to], r.values[s.from:s.to]
	if !slices.IsSorted(times) {
		type pair struct {
			time  int64
			value float64
		}
		pairs := make([]pair, len(times))
		for i := range pairs {
			pairs[i] = pair{times[i], values[i]}
		}
		slices.SortFunc(pairs, func(a, b pair) int { return cmp.Compare(a.time, b.time) })
		for i, p := range pairs {
			times[i], values[i] = p.time, p.value
		}
	}
	kept := 0
	for i := 0; i < len(times); kept++ {
		first, sum := i, 0.0
		for ; i < len(times) && times[i] == times[first]; i++ {
			sum += values[i]
		}
		times[kept], values[kept] = times[first], sum/float64(i-first)
	}
	s.to = s.from + kept
}

func (r *record) index() {
	if r.timing == series.Timeless {
		r.indexInSpace()
		return
	}
	const longestGap = 3 * day // within a run
	var runs [levels][]run
	runs[0] = make([]run, 0, len(r.sites))
	for i := range r.sites {
		s := &r.sites[i]
		for from, to := s.from, s.from+1; to <= s.to; to++ {
			if to == s.to || r.times[to]-r.times[to-1] > longestGap {
				for level := 0; level < levels && s.key&(1<<(2*level)-1) == 0; level++ {
					runs[level] = append(runs[level], r.runOf(i, from, to))
				}
				from = to
			}
		}
	}
	broken := len(runs[0]) > len(r.sites)
	var group sync.WaitGroup
	for level := range runs {
		group.Go(func() { r.runs[level] = newTree(r, runs[level], walkingPace, broken) })
	}
	r.places = r.treeOf(func(int) bool { return true })
	group.Wait()
}

func (r *record) runOf(site, from, to int) run {
	return run{r.sites[site].at, r.times[from], r.times[to-1], from, int32(to - from), int32(site)}
}

// treeOf indexes some of the sites by their place alone.
func (r *record) treeOf(keep func(site int) bool) *tree {
	var runs []run
	for i := range r.sites {
		if keep(i) {
			runs = append(runs, r.runOf(i, r.sites[i].from, r.sites[i].to))
		}
	}
	return newTree(r, runs, 0, false)
}

// fillHeights gives a site that states no height that of the sites around it.
func (r *record) fillHeights() {
	var known *tree
	var hits []hit
	for i := range r.sites {
		s := &r.sites[i]
		if !r.heights {
			s.height = 0
		} else if math.IsNaN(s.height) {
			if known == nil {
				known = r.treeOf(func(i int) bool { return !math.IsNaN(r.sites[i].height) })
			}
			hits = known.nearest(&view{at: s.at, deadline: never}, nearSites, hits)
			sum, total := 0.0, 0.0
			for _, h := range hits {
				sum, total = sum+closeness(h.square)*r.sites[h.site].height, total+closeness(h.square)
			}
			s.height = sum / total
		}
	}
}

// closeness is the weight, by the squared distance in km, with which a place
// takes after the sites around it. At a site, that site has all of it.
func closeness(square float64) float64 {
	const metre = 1e-6 // squared
	return 1 / ((square + metre) * (square + metre))
}

// Rungs are the times just after the readings number 1, 2^¼, 2^½ and so on, in
// the order of time. What is learnt from the whole record is learnt from the
// readings before the last rung that a query can see. So no forecast depends on
// a hidden reading, or on what else is asked, and a few fits serve any queries.
const rungsToDouble = 4

func (r *record) findRungs() {
	if len(r.sites) == 0 || r.timing == series.Timeless {
		return
	}
	each := func(visit func(time int64)) {
		for i := range r.sites {
			for _, t := range r.times[r.sites[i].from:r.sites[i].to] {
				visit(t)
			}
		}
	}
	// Only the readings in a bin that holds a rung need to be sorted.
	first, last, shift := r.places.nodes[0].first, r.places.nodes[0].last, 0
	for (last-first)>>shift >= 1<<16 {
		shift++
	}
	ends := make([]int, (last-first)>>shift+2)
	each(func(t int64) { ends[(t-first)>>shift+1]++ })
	for i := range ends[1:] {
		ends[i+1] += ends[i]
	}
	var ranks, bins []int
	members := make([][]int64, len(ends))
	for k := 0.0; int(math.Exp2(k/rungsToDouble)) <= ends[len(ends)-1]; k++ {
		rank := int(math.Exp2(k / rungsToDouble))
		bin, _ := slices.BinarySearch(ends, rank)
		ranks, bins, members[bin-1] = append(ranks, rank-1-ends[bin-1]), append(bins, bin-1), []int64{}
	}
	each(func(t int64) {
		if bin := (t - first) >> shift; members[bin] != nil {
			members[bin] = append(members[bin], t)
		}
	})
	for k, bin := range bins {
		slices.Sort(members[bin])
		r.rungs = append(r.rungs, members[bin][ranks[k]]+1)
	}
}

// rung is the last of every so many that a deadline has passed. Some reading must lie before the deadline.
func (r *record) rung(deadline int64, every int) int64 {
	if deadline == never {
		return never
	}
	passed, _ := slices.BinarySearch(r.rungs, deadline+1)
	return r.rungs[(passed-1)/every*every]
}

// before is the end of a site's readings that lie before a time.
func (r *record) before(s *site, time int64) int {
	if r.times[s.to-1] < time {
		return s.to
	}
	n, _ := slices.BinarySearch(r.times[s.from:s.to], time)
	return s.from + n
}

// closest is the reading from from to to, which must not be empty, that is nearest in time.
func (r *record) closest(from, to int, time int64) int {
	if r.times[to-1] <= time {
		return to - 1
	}
	n, _ := slices.BinarySearch(r.times[from:to], time)
	if i := from + n; n == 0 || r.times[i]-time < time-r.times[i-1] {
		return i
	}
	return from + n - 1
}

// station is read each time, since stations at one spot may be joined later on.
func (r *record) station(site int32) int32 { return r.archive.Sites()[r.sites[site].number].Station }

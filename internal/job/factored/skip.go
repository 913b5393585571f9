package factored

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/geokern/geokern/internal/base/parallel"
	"github.com/geokern/geokern/internal/base/series"
	"github.com/geokern/geokern/internal/data/readings"
	"github.com/geokern/geokern/kernels"
)

// Leaving out readings of weight at most ε times that of those kept moves the
// mean by at most ε·R and the variance by at most ε·R², where all values lie
// within R of each other. Skipping keeps the change in the mean and in the
// spread under these shares of R: 1e-6 and 5e-4 °C for a range of 100 °C.
const (
	meanTolerance   = 1e-8
	spreadTolerance = 5e-6
)

// The elevations that a query may have, in metres.
const lowestPlace, highestPlace = -1000, 20000

const (
	// provenPlaces is how many places are worth a proof each.
	provenPlaces = 16
	// firstLook is how far below the heaviest, in natural logarithms, the blocks
	// of the first round may lie. It bears on speed only.
	firstLook = 2
)

// A claim is one term's need for accurate totals on one date.
//
// It is proven on accounts. If the places are few, each has an account, and far
// sites can go unread. Otherwise each site has one; a relative error that holds
// for every site holds for any weighted sum of sites, and so for any place.
type claim struct {
	term   *term
	date   *dateSums
	views  []*view
	places []place // nil if they are many or unknown

	sites    []series.Site
	nearness [][]float64 // log weight, by place and site
	charges  [][]charge  // by block
}

// A charge is the log of the most weight that a block can hold for an account.
type charge struct {
	account   int32
	logWeight float64
}

func fewPlaces(moments []group[moment], queries []kernels.Query) (places []place) {
	if queries == nil {
		return nil
	}
	for _, m := range moments {
		for _, row := range m.rows {
			if p := placeOf(&queries[row]); !slices.Contains(places, p) {
				if places = append(places, p); len(places) > provenPlaces {
					return nil
				}
			}
		}
	}
	return places
}

// logNearness is the log of the weight that a place gives a site.
func logNearness(k *kernels.Kernel, p place, s *series.Site) float64 {
	switch {
	case s.Station == p.omit:
		return math.Inf(-1)
	case math.IsInf(k.Km, 1):
		return 0
	}
	return k.LogGaussian(k.Distance(p.lat, p.lon, s.Lat, s.Lon), k.Km)
}

// readWhatMatters takes two rounds. The first reads the heaviest blocks, which
// gives each account an allowance. The second reads all others but those whose
// charges, added up, stay under it. Reading more only raises the weights and the
// sums of squared deviations, so the proof stands without a third.
func (p *datePass) readWhatMatters(ctx context.Context) error {
	blocks := p.archive.Blocks()
	read := make(map[*dateSums][]bool)
	for _, d := range p.dates {
		read[d], d.remote = make([]bool, len(blocks)), slices.Repeat([]bool{true}, len(p.archive.Sites()))
	}
	values := newValueRange(blocks, p.archive.Sites())
	rounds := []func(*claim) []bool{
		func(c *claim) []bool {
			c.assess(blocks, p.archive.Sites())
			return c.heaviest()
		},
		func(c *claim) []bool { return c.unproven(read[c.date], values.width(c.term.Lapse)) },
	}
	for round, choose := range rounds {
		for _, d := range p.dates {
			d.wanted = make([]bool, len(blocks))
		}
		wanted := make([]bool, len(blocks))
		err := parallel.InOrder(ctx, len(p.claims), p.archive.Workers(), func(i, _, _ int) (func() error, error) {
			chosen := choose(p.claims[i])
			return func() error {
				if round == 0 {
					p.claims[i].keepSites(p.claims[i].date.remote)
				}
				for b, want := range chosen {
					if want {
						p.claims[i].date.wanted[b], wanted[b] = true, true
					}
				}
				return nil
			}, nil
		})
		if err == nil && (round == 0 || slices.Contains(wanted, true)) {
			err = p.scan(ctx, wanted)
		}
		if err != nil {
			return err
		}
		for _, d := range p.dates {
			read[d] = d.wanted
		}
	}
	return nil
}

// A valueRange holds the widths of the ranges of all values and elevations.
type valueRange struct{ values, metres, size float64 }

func newValueRange(blocks []readings.Block, sites []series.Site) valueRange {
	least, greatest := infinite, -infinite
	for i := range blocks {
		least, greatest = min(least, blocks[i].Least), max(greatest, blocks[i].Greatest)
	}
	return valueRange{greatest - least, elevationRange(sites), max(-least, greatest)}
}

// elevationRange is the most that two sites' elevations differ by.
func elevationRange(sites []series.Site) float64 {
	lowest, highest := infinite, -infinite
	for i := range sites {
		if metres := sites[i].Elevation; !math.IsNaN(metres) {
			lowest, highest = min(lowest, metres), max(highest, metres)
		} else if sites[i].Count > 0 { // it stands for the query's elevation, which may be any
			lowest, highest = min(lowest, lowestPlace), max(highest, highestPlace)
		}
	}
	return max(0, highest-lowest)
}

// width is R. It is never 0, so that the total weight too is right when all
// values are the same.
func (r valueRange) width(lapse float64) float64 {
	return max(r.values+math.Abs(lapse)*r.metres/1000, 1e-9*r.size, 1e-100)
}

// logAllowance is the log of the weight that may be left out for the sake of one
// site's totals. With t the tolerance, a spread σ stays within t if the variance
// moves by at most t·(t + σ). Allowances can be added up, because the spread of
// several sites together is at least the weighted mean of their own.
func logAllowance(s kernels.Sums, width float64) float64 {
	if s.Weight == 0 {
		return -infinite
	}
	const cancellation = 1e-6 // far more than the subtraction can lose
	mean := s.First / s.Weight
	spread := math.Sqrt(max(0, s.Second/s.Weight*(1-cancellation)-mean*mean))
	return logTotal(s) + math.Log(min(meanTolerance, spreadTolerance*(spreadTolerance+spread/width)))
}

func (c *claim) accounts() int {
	if c.places != nil {
		return len(c.places)
	}
	return len(c.sites)
}

// assess works out every block's charges. The weight for the hour is taken as 1.
func (c *claim) assess(blocks []readings.Block, sites []series.Site) {
	c.sites, c.nearness, c.charges = sites, make([][]float64, len(c.places)), make([][]charge, len(blocks))
	for i, p := range c.places {
		c.nearness[i] = make([]float64, len(sites))
		for s := range sites {
			c.nearness[i][s] = logNearness(&c.term.Kernel, p, &sites[s])
		}
		c.dropRemote(c.nearness[i])
	}
	var all []charge
	var present []int32
	for i := range blocks {
		b, bound := &blocks[i], -infinite
		for first, last := range b.Spans() {
			bound = max(bound, c.date.rule.logBound(int(first)-c.date.day, int(last)-c.date.day))
		}
		present = present[:0]
		for _, site := range b.Sites {
			if s := &sites[site]; s.FirstDay <= b.LastDay && s.LastDay >= b.FirstDay && int(s.FirstDay)-c.date.day <= c.date.rule.lastGap {
				present = append(present, site)
			}
		}
		start := len(all)
		all = c.appendCharges(all, present, bound+math.Log(float64(b.Readings)))
		c.charges[i] = all[start:]
	}
}

// dropRemote takes all weight from the sites that a place can do without. Every
// site has a reading on its first and last day, so the place's total is at least
// the weight of any such reading that it sees, at the worst hour.
func (c *claim) dropRemote(nearness []float64) {
	const logShare = -32 // 1e-14: a thousandth of the least allowance, spreadTolerance²
	rule, least, readings := c.date.rule, -infinite, 0.0
	for i := range c.sites {
		s := &c.sites[i]
		if readings += float64(s.Count); s.Count == 0 || nearness[i] <= least {
			continue
		}
		for _, day := range []int32{s.FirstDay, s.LastDay} {
			if gap := int(day) - c.date.day; gap < rule.dividedGap {
				least = max(least, nearness[i]+rule.logWeight(gap))
			}
		}
	}
	least += c.term.LogGaussian(24, c.term.Hours) + logShare - math.Log(readings)
	for i, logWeight := range nearness {
		if logWeight < least*(1+1e-12) {
			nearness[i] = -infinite
		}
	}
}

// keepSites marks the sites that the claim needs.
func (c *claim) keepSites(remote []bool) {
	if c.places == nil {
		clear(remote)
	}
	for _, nearness := range c.nearness {
		for site, logWeight := range nearness {
			remote[site] = remote[site] && logWeight == -infinite
		}
	}
}

func (c *claim) appendCharges(charges []charge, sites []int32, logWeight float64) []charge {
	// A narrow width makes logarithms so large that their rounding matters.
	const rounding = 1e-12
	put := func(account int32, logWeight float64) {
		if logWeight > -infinite {
			charges = append(charges, charge{account, logWeight + rounding*math.Abs(logWeight)})
		}
	}
	if c.places == nil {
		for _, site := range sites {
			put(site, logWeight)
		}
	}
	for account, nearness := range c.nearness {
		nearest := -infinite
		for _, site := range sites {
			nearest = max(nearest, nearness[site])
		}
		put(int32(account), logWeight+nearest)
	}
	return charges
}

// heaviest chooses the blocks that may weigh most for some account.
func (c *claim) heaviest() []bool {
	tops := slices.Repeat([]float64{-infinite}, c.accounts())
	for _, charges := range c.charges {
		for _, ch := range charges {
			tops[ch.account] = max(tops[ch.account], ch.logWeight)
		}
	}
	chosen := make([]bool, len(c.charges))
	for b, charges := range c.charges {
		chosen[b] = slices.ContainsFunc(charges, func(ch charge) bool { return ch.logWeight >= tops[ch.account]-firstLook })
	}
	return chosen
}

// logAllowances is, for each account, the log of its least allowance over the views.
func (c *claim) logAllowances(width float64) []float64 {
	allowed := slices.Repeat([]float64{infinite}, c.accounts())
	logs := make([]float64, len(c.sites))
	for _, v := range c.views {
		for site, s := range v.totals {
			if logs[site] = logAllowance(s, width); c.places == nil {
				allowed[site] = min(allowed[site], logs[site])
			}
		}
		for account, nearness := range c.nearness {
			allowed[account] = min(allowed[account], logDot(logs, nearness))
		}
	}
	return allowed
}

// logDot is a little under log Σ exp(x + y): it leaves out the small terms.
func logDot(x, y []float64) float64 {
	const small = -5
	top, sum := -infinite, 0.0
	for i := range x {
		top = max(top, x[i]+y[i])
	}
	for i := range x {
		if gap := x[i] + y[i] - top; gap > small {
			sum += math.Exp(gap)
		}
	}
	return top + math.Log(sum)
}

// unproven chooses the unread blocks that do not fit the accounts' allowances.
// The lightest get their share first, which skips the most.
func (c *claim) unproven(read []bool, width float64) []bool {
	allowed := c.logAllowances(width)
	logShare := func(ch charge) float64 { return ch.logWeight - allowed[ch.account] }
	type candidate struct {
		block    int
		logShare float64
	}
	var candidates []candidate
	chosen := make([]bool, len(c.charges))
	for b, charges := range c.charges {
		if read[b] {
			continue
		}
		greatest := -infinite
		for _, ch := range charges {
			greatest = max(greatest, logShare(ch))
		}
		if chosen[b] = greatest > 0; !chosen[b] {
			candidates = append(candidates, candidate{b, greatest})
		}
	}
	slices.SortFunc(candidates, func(x, y candidate) int { return cmp.Or(cmp.Compare(x.logShare, y.logShare), x.block-y.block) })
	spent := make([]float64, len(allowed))
	for _, next := range candidates {
		charges := c.charges[next.block]
		chosen[next.block] = slices.ContainsFunc(charges, func(ch charge) bool { return spent[ch.account]+math.Exp(logShare(ch)) > 1 })
		if !chosen[next.block] {
			for _, ch := range charges {
				spent[ch.account] += math.Exp(logShare(ch))
			}
		}
	}
	return chosen
}

package kriging

import (
	"math"
	"slices"
)

// regress sets β, and keeps the sums that δ needs.
func (u *usual) regress(used []int32) {
	const mostSites, leastForAnchor = 20_000, 4
	size := u.waves * slopes
	normal, right := make([]float64, size*size), make([]float64, size)
	u.sums = map[int32]*waveSums{}
	c, sums, total := new(clock), new(waveSums), 0.0
	var counted []int32
	perCrowd := mostSites / (u.mass / float64(u.count) * float64(len(used))) // sites to take
	for _, i := range used {
		s := &u.sites[i]
		anchor := u.waves == allWaves && u.before(s, u.end)-s.from >= leastForAnchor
		if !anchor && fraction(s.key)*float64(s.crowd) >= perCrowd {
			continue
		}
		counted = append(counted, i)
		u.thinned(s, len(used), c, func(value, weight float64, w *[allWaves]float64) {
			u.negative = u.negative || value < 0
			weight /= min(float64(s.crowd), max(1, perCrowd))
			for j, x := range w[:u.waves] {
				sums.value[j] += weight * x * (value - u.level + u.lapse*(s.height-u.height))
				for k, y := range w[:j+1] {
					sums.square[j][k] += weight * x * y
				}
			}
		})
		f := u.slopesAt(&s.at, s.height)
		for a := range size {
			j, x := a/slopes, f[a%slopes]
			right[a] += x * sums.value[j]
			for k, square := range sums.square[j][:j+1] {
				row := normal[a*size+k*slopes:][:slopes]
				for b, y := range &f {
					row[b] += square * x * y
				}
			}
		}
		if total += sums.square[0][0]; anchor {
			u.sums[i], sums = sums, new(waveSums)
		}
		clear(sums.square[:u.waves])
		sums.value = [allWaves]float64{}
	}
	plain := slices.Clone(normal)
	// A slope needs the evidence of about one site, and less if it is the first word on height.
	perSite := total / float64(len(counted))
	ridge := [slopes]float64{0, perSite / 2, perSite / 2, perSite / 2, perSite / 200}
	if u.lapse != 0 {
		ridge[slopes-1] *= 10
	}
	for a := range size {
		if j := a / slopes; j == 0 {
			normal[a*size+a] += ridge[a]
		} else {
			normal[a*size+a] += stiffness[j] * (1 + ridge[a%slopes])
		}
	}
	cholesky(normal, size)
	solve(normal, right)
	for a, x := range right {
		u.beta[a/slopes][a%slopes] = x
	}
	if u.waves == allWaves {
		u.regressSwing(counted, len(used), plain, total)
	}
	for i, sums := range u.sums { // from now on, of the residuals
		f := u.slopesAt(&u.sites[i].at, u.sites[i].height)
		for k := range u.waves {
			coefficient := (*plane)(&u.beta[k]).at(f)
			for j := range u.waves {
				sums.value[j] -= sums.square[max(j, k)][min(j, k)] * coefficient
			}
		}
	}
	if len(u.sums) > 0 {
		u.anchors = u.treeOf(func(i int) bool { return u.sums[int32(i)] != nil })
	}
}

// thinned visits a sample of the readings of one of so many sites.
func (u *usual) thinned(s *site, sites int, c *clock, visit func(value, weight float64, w *[allWaves]float64)) {
	const mostReadings = 1_000_000
	const siteWorth = 200 // readings at most, since a site's own quirks never average out
	count := u.before(s, u.end) - s.from
	taken := min(count, max(mostReadings/sites, 50), 4000)
	weight := float64(count) / float64(taken) / (1 + float64(count)/siteWorth)
	for n := range taken {
		// One reading from each equal stretch, at a random place so that no hour is favoured.
		from, to := n*count/taken, (n+1)*count/taken
		reading := s.from + from + int(scramble(s.key+uint64(n))%uint64(to-from))
		u.wavesAt(c, u.times[reading], &c.waves)
		visit(u.values[reading], weight, &c.waves)
	}
}

// regressSwing sets γ from the size of β's residuals, given β's normal matrix and its total weight.
func (u *usual) regressSwing(counted []int32, sites int, normal []float64, total float64) {
	const size, ridge = allWaves * slopes, 100
	right, c := make([]float64, size), new(clock)
	for _, i := range counted {
		s := &u.sites[i]
		f := u.slopesAt(&s.at, s.height)
		var factors, sums [allWaves]float64
		for j := range factors {
			factors[j] = (*plane)(&u.beta[j]).at(f)
		}
		factors[0] += u.level - u.lapse*f[slopes-1]
		u.thinned(s, sites, c, func(value, weight float64, w *[allWaves]float64) {
			residual := math.Abs(value - dot(factors[:], w[:]))
			for j, x := range w {
				sums[j] += weight * x * residual
			}
		})
		for a := range right {
			right[a] += sums[a/slopes] * f[a%slopes]
		}
	}
	mean := right[0] / total
	if !(mean > 1e-9*math.Abs(u.level)) {
		return
	}
	for a := range right {
		right[a] = right[a]/mean - normal[a*size]
	}
	for a := range right {
		normal[a*size+a] += ridge*stiffness[a/slopes] + 1
	}
	cholesky(normal, size)
	solve(normal, right)
	for a, x := range right {
		u.gamma[a/slopes][a%slopes] = x
	}
}

// local is Σⱼ waveⱼ·δⱼ at a site.
func (u *usual) local(site int32, w *[allWaves]float64) float64 {
	if u.anchors == nil {
		return 0
	}
	delta, ok := u.deltas.Load(site)
	if !ok {
		delta, _ = u.deltas.LoadOrStore(site, u.delta(site))
	}
	return dot(delta.([]float64), w[:])
}

// delta pools the nearest anchors' sums, the farthest with a weight of exp(−falloff).
func (u *usual) delta(site int32) []float64 {
	const anchors, falloff, ridge = 32, 3, 30
	hits := u.anchors.nearest(&view{at: u.sites[site].at, deadline: never}, anchors, nil)
	normal, right := make([]float64, allWaves*allWaves), make([]float64, allWaves)
	for _, h := range hits {
		weight, sums := math.Exp(-falloff*math.Sqrt(h.square/(hits[len(hits)-1].square+1))), u.sums[h.site]
		for j := range right {
			right[j] += weight * sums.value[j]
			for k := range j + 1 {
				normal[j*allWaves+k] += weight * sums.square[j][k]
			}
		}
	}
	for j := range right {
		normal[j*allWaves+j] += ridge * max(stiffness[j], 0.5)
	}
	cholesky(normal, allWaves)
	solve(normal, right)
	return right
}

package kernels

import "math"

// A floor gives an exponent that a kernel's is never under: with θ the angle and
// s, h and d the gaps in Season, Hour and Date,
//
//	offset + date·d² + max(blend·(A + B + C), A, B, C)
//
// where A = space·θ², B = season·s² and C = hour·h². For a product, blend is 1.
// For a multivariate kernel, δᵀΣ⁻¹δ is at least that of any of δ's parts under
// its own block of Σ, and at least the sum of δᵢ²/Σᵢᵢ over the correlation
// matrix's largest eigenvalue, which no row's absolute sum is under.
type floor struct {
	offset, blend             float64
	space, season, hour, date float64
}

// newFloor leaves offset at the kernel's own, without that of pooled readings.
func newFloor(k *Kernel) *floor {
	seasonUnit, hourUnit := k.units()
	exponent := func(unit, width float64) float64 { return -k.LogGaussian(unit, width) * math.Log2E }
	f := &floor{blend: 1, date: exponent(1/k.YearDays, k.yearWidth())}
	f.space, f.season, f.hour = exponent(k.EarthKm, k.Km), exponent(seasonUnit, k.Days), exponent(hourUnit, k.Hours)
	switch cov := &k.Cov; {
	case k.Form == Sum: // a reading that any term finds near counts, so only a lone term rules out any
		f.offset = -math.Log2(k.Mix[0] + k.Mix[1] + k.Mix[2])
		for i, factor := range []*float64{&f.space, &f.season, &f.hour} {
			if k.Mix[(i+1)%3]+k.Mix[(i+2)%3] > 0 {
				*factor = 0
			}
		}
	case k.Form == Multivariate && *cov != [4][4]float64{}:
		const half = math.Log2E / 2
		longest := cov[0][0]/2 + cov[1][1]/2 + math.Hypot(cov[0][0]/2-cov[1][1]/2, cov[0][1])
		f.space, f.season, f.hour = half*k.EarthKm*k.EarthKm/longest, half*seasonUnit*seasonUnit/cov[2][2], half*hourUnit*hourUnit/cov[3][3]
		for i, row := range cov {
			sum := 0.0
			for j, c := range row {
				sum += math.Abs(c) / math.Sqrt(cov[i][i]) / math.Sqrt(cov[j][j])
			}
			f.blend = min(f.blend, 1/sum)
		}
	}
	return f
}

func (p *Packed) floor(k *Kernel) *floor {
	f := newFloor(k)
	f.offset -= p.topLogWeight * math.Log2E
	return f
}

// at takes the squared chord and the gaps, or less.
func (f *floor) at(chord, season, hour, date float64) float64 {
	squared := chord * (1 + chord*(1.0/12+chord*(1.0/90+chord*(1.0/560+chord*(1.0/3150))))) // the series of θ² has no negative term
	if chord > 0.5 && f.space != 0 {
		angle := 2 * math.Asin(math.Sqrt(min(chord, 4))/2*(1-1e-12))
		squared = angle * angle
	}
	a, b, c := f.space*squared, f.season*season*season, f.hour*hour*hour
	sum := a + b + c
	if f.blend != 1 {
		sum = max(f.blend*sum, a, b, c)
	}
	return f.offset + f.date*date*date + sum
}

package cpu

import "math"

// forecastRoutines gains the assembly's levels from the generated files.
var forecastRoutines = map[Level]*routines{Portable: {
	product: productPortable, near: nearPortable, axis: axisPortable, offsets: offsetsPortable,
	quadratic: quadraticPortable, moments: momentsPortable, weights: weightsPortable, move: movePortable,
	productSums: productSumsPortable, nearSums: nearSumsPortable, axisSums: axisSumsPortable,
}}

// keep stores power i, or −Inf if p may not see the reading, and returns the
// greatest so far.
func (t *tile) keep(i int, p *point, power, top float32) float32 {
	// Selecting bits compiles to a conditional move; the cut-off is a branch
	// that cannot be predicted.
	bits := math.Float32bits(power)
	if t.key[i]-p.Base >= p.Limit {
		bits = 0xff800000
	}
	t.power[i] = math.Float32frombits(bits)
	return math.Float32frombits(min(bits, math.Float32bits(top))) // powers are never positive
}

func (t *tile) squaredChord(i int, p *point) float32 {
	x, y, z := t.x[i]-p.Place[0], t.y[i]-p.Place[1], t.z[i]-p.Place[2]
	return x*x + y*y + z*z
}

func (g *gaussian) space(chord float32) float32 {
	return chord * (g.near[0] + chord*(g.near[1]+chord*(g.near[2]+chord*g.near[3])))
}

// productPortable sets the powers from distance, date and hour.
func productPortable(t *tile, p *point, g *gaussian) float32 {
	top := unseen
	for i, start := range t.start[:t.padded] {
		days, hours := g.season*float32(t.season[i]-p.Season), g.hour*float32(t.hour[i]-p.Hour)
		top = t.keep(i, p, start-g.space(t.squaredChord(i, p))-days*days-hours*hours, top)
	}
	return top
}

// nearPortable sets the powers from distance alone.
func nearPortable(t *tile, p *point, g *gaussian) float32 {
	top := unseen
	for i, start := range t.start[:t.padded] {
		top = t.keep(i, p, start-g.space(t.squaredChord(i, p)), top)
	}
	return top
}

// axisPortable sets the powers to from, less the exponent of one time column.
func axisPortable(t *tile, p *point, column *[tileLen]int32, at int32, scale float32, from *[tileLen]float32) float32 {
	top := unseen
	for i, start := range from[:t.padded] {
		gap := scale * float32(column[i]-at)
		top = t.keep(i, p, start-gap*gap, top)
	}
	return top
}

// offsetsPortable sets t.east and t.north, as kernels.Task describes for a Precise task.
func offsetsPortable(t *tile, p *point, g *gaussian) {
	for i := range t.east[:t.padded] {
		at, rest := &p.Place, &p.PlaceRest
		far := t.squaredChord(i, p) > 2
		if far {
			at, rest = &p.Antipode, &p.AntipodeRest
		}
		x := (t.x[i] - at[0]) + (t.xRest[i] - rest[0])
		y := (t.y[i] - at[1]) + (t.yRest[i] - rest[1])
		z := (t.z[i] - at[2]) + (t.zRest[i] - rest[2])
		east, north := x*p.East[0]+y*p.East[1], x*p.North[0]+y*p.North[1]+z*p.North[2]

		c, s := x*x+y*y+z*z, &g.far
		scale := s[0] + c*(s[1]+c*(s[2]+c*(s[3]+c*(s[4]+c*(s[5]+c*(s[6]+c*(s[7]+c*s[8])))))))
		if far {
			north += 1e-9
			scale = math.Pi/sqrt(east*east+north*north) - scale
		}
		t.east[i], t.north[i] = scale*east, scale*north
	}
}

// quadraticPortable sets the powers from |whiten·(east, north, days, hours)|².
func quadraticPortable(t *tile, p *point, g *gaussian) float32 {
	top, w := unseen, &g.whiten
	for i, start := range t.start[:t.padded] {
		east, north := t.east[i], t.north[i]
		days, hours := float32(t.season[i]-p.Season), float32(t.hour[i]-p.Hour)
		a := w[0][0] * east
		b := w[1][0]*east + w[1][1]*north
		c := w[2][0]*east + w[2][1]*north + w[2][2]*days
		d := w[3][0]*east + w[3][1]*north + w[3][2]*days + w[3][3]*hours
		top = t.keep(i, p, start-a*a-b*b-c*c-d*d, top)
	}
	return top
}

// momentsPortable sums w = 2^(power − top), w·d and w·(d² + variance), where
// d = value − pivot. Summing a block at a time loses no more than SIMD lanes do.
func momentsPortable(t *tile, top, pivot float32) (weight, first, second float32) {
	for from := 0; from < t.padded; from += block {
		var a, b, c float32
		for i := from; i < from+block; i++ {
			w, d := exp2(t.power[i]-top), t.value[i]-pivot
			a, b, c = a+w, b+w*d, c+w*(d*d+t.variance[i])
		}
		weight, first, second = weight+a, first+b, second+c
	}
	return weight, first, second
}

// weightsPortable sets t.weight to 2^(power − top).
func weightsPortable(t *tile, top float32) {
	for i, power := range t.power[:t.padded] {
		t.weight[i] = exp2(power - top)
	}
}

// movePortable makes origin.Place the origin of the places, adds their rests, and
// returns the greatest squared chord from there, but for the padding.
func movePortable(t *tile, origin *point) (top float32) {
	at := &origin.Place
	for i, start := range t.start[:t.padded] {
		x, y, z := (t.x[i]-at[0])+t.xRest[i], (t.y[i]-at[1])+t.yRest[i], (t.z[i]-at[2])+t.zRest[i]
		if t.x[i], t.y[i], t.z[i] = x, y, z; start != unseen {
			top = max(top, x*x+y*y+z*z)
		}
	}
	return top
}

// The assembly does each of the next three in one loop. It stores no powers,
// its weights are good to 3e-6, and it counts one below 2⁻¹⁰⁰ as that much.
// productSums takes the variance to be 0.

func productSumsPortable(t *tile, p *point, g *gaussian) (weight, first, second float32) {
	return t.unshifted(productPortable(t, p, g))
}

func nearSumsPortable(t *tile, p *point, g *gaussian) (weight, first, second float32) {
	return t.unshifted(nearPortable(t, p, g))
}

func axisSumsPortable(t *tile, p *point, column *[tileLen]int32, at int32, scale float32) (weight, first, second float32) {
	return t.unshifted(axisPortable(t, p, column, at, scale, &t.start))
}

func (t *tile) unshifted(top float32) (weight, first, second float32) {
	if top < -100 {
		return 0, 0, 0
	}
	weight, first, second = momentsPortable(t, top, 0)
	scale := float32(math.Exp2(float64(top)))
	return scale * weight, scale * first, scale * second
}

// exp2 is 2^x to 2e-7 for x ≤ 0. Below 2⁻⁶⁴ it is 0, which keeps slow subnormal
// numbers out of the sums.
func exp2(x float32) float32 {
	if x <= -64 {
		return 0
	}
	whole := int32(x+64) - 64
	r := x - float32(whole)
	power := 1 + r*(0.693151295+r*(0.240164444+r*(0.0557999127+r*(0.00901702978+r*0.00186713052))))
	return power * math.Float32frombits(uint32(whole+127)<<23)
}

func sqrt(x float32) float32 { return float32(math.Sqrt(float64(x))) }

package main

import (
	"math"
	"slices"
)

func init() {
	jobs = append(jobs, func() { writeFamily("forecast", "routines", forecastRoutines) })
}

// forecastRoutines mirrors ../forecast_portable.go, routine for routine.
func forecastRoutines(t *target) []routine {
	wide, fused := 4, 4
	if t == avx2 {
		wide = 2
	}
	pair := []string{"t *tile", "p *point", "term *gaussian"}
	axis := []string{"t *tile", "p *point", "column *[tileLen]int32", "at int32", "scale float32"}
	top, sums := []string{"top float32"}, []string{"weight float32", "first float32", "second float32"}
	one := func(name string, params, results []string, unroll int, body func(*tileLoop)) routine {
		return routine{name, "does what " + name + "Portable does.", params, results, func(f *function) {
			body(&tileLoop{function: f, unroll: unroll, cursors: map[string]*register{}})
		}}
	}
	return []routine{
		one("product", pair, top, wide, func(l *tileLoop) { l.powers(l.product) }),
		one("near", pair, top, wide, func(l *tileLoop) { l.powers(l.near) }),
		one("axis", slices.Concat(axis, []string{"from *[tileLen]float32"}), top, wide, func(l *tileLoop) {
			l.powers(func() vec { return l.axis(l.next("from")) }, "column", "from")
		}),
		one("offsets", pair, nil, 2, (*tileLoop).offsets),
		one("quadratic", pair, top, 2, func(l *tileLoop) { l.powers(l.quadratic) }),
		one("moments", []string{"t *tile", "top float32", "pivot float32"}, sums, wide, func(l *tileLoop) {
			l.moments(withVariance|aboutPivot, l.shifted)
		}),
		one("weights", []string{"t *tile", "top float32"}, nil, wide, func(l *tileLoop) {
			l.walk(nil, func() { l.set("weight", l.shifted()) })
		}),
		one("move", []string{"t *tile", "p *point"}, top, 2, (*tileLoop).move),
		one("productSums", pair, sums, fused, func(l *tileLoop) { l.moments(0, l.unshifted(l.product)) }),
		one("nearSums", pair, sums, fused, func(l *tileLoop) { l.moments(withVariance, l.unshifted(l.near)) }),
		one("axisSums", axis, sums, fused, func(l *tileLoop) {
			l.moments(withVariance, l.unshifted(func() vec { return l.axis(l.get("start")) }), "column")
		}),
	}
}

// tileLoop walks a tile, unroll vectors a turn.
type tileLoop struct {
	*function
	unroll  int
	cursors map[string]*register
}

// walk runs body over the tile, advancing t and the named column arguments.
func (l *tileLoop) walk(columns []string, body func()) {
	columns = append([]string{"t"}, columns...)
	for _, name := range columns {
		l.cursors[name] = l.cursor(l.arg(name))
	}
	l.loop(l.loadScalar(l.arg("t").field("tile_padded")), l.unroll*l.lanes, func() {
		body()
		for _, name := range columns {
			l.advance(l.cursors[name], l.unroll*l.bytes())
		}
	})
}

func (l *tileLoop) get(column string) vec {
	return l.load(l.cursors["t"].field("tile_"+column), l.unroll)
}
func (l *tileLoop) set(column string, v vec) { l.store(l.cursors["t"].field("tile_"+column), v) }
func (l *tileLoop) next(arg string) vec      { return l.load(l.cursors[arg].at(0), l.unroll) }
func (l *tileLoop) scalar(arg string) vec    { return l.uniform(l.slot(arg)) }

func (l *tileLoop) point(field string, i int) vec {
	return l.uniform(l.arg("p").field("point_" + field).index(i))
}

func (l *tileLoop) gaussian(field string, i int) vec {
	return l.uniform(l.arg("term").field("gaussian_" + field).index(i))
}

// seen is the mask of the readings that the point may see.
func (l *tileLoop) seen() vec {
	return l.lessInt(l.subInt(l.get("key"), l.point("Base", 0)), l.point("Limit", 0))
}

// powers stores what power gives, or −Inf past the cut-off, and returns the greatest.
func (l *tileLoop) powers(power func() vec, columns ...string) {
	unseen := float32(math.Inf(-1))
	top := l.copies(l.float(unseen), l.unroll/2)
	l.walk(columns, func() {
		x := power()
		x = l.choose(l.seen(), x, l.float(unseen))
		l.set("power", x)
		l.update(top, l.max(top, x))
	})
	l.storeLane(l.slot("top"), l.fold(top, l.max))
}

func (l *tileLoop) lessSquare(power, x vec) vec { return l.fnma(x, x, power) }

// addSquare is sum + x², where a nil sum is 0.
func (l *tileLoop) addSquare(sum, x vec) vec { return l.addProduct(sum, x, x) }

var axes = []string{"x", "y", "z"}

func (l *tileLoop) squaredChord() (chord vec) {
	for i, axis := range axes {
		chord = l.addSquare(chord, l.sub(l.get(axis), l.point("Place", i)))
	}
	return chord
}

func (l *tileLoop) gap(column, field string) vec {
	return l.toFloat(l.subInt(l.get(column), l.point(field, 0)))
}

func (l *tileLoop) near() vec {
	chord := l.squaredChord()
	return l.fnma(chord, l.polynomial(chord, 4, func(i int) vec { return l.gaussian("near", i) }), l.get("start"))
}

func (l *tileLoop) product() vec {
	x := l.lessSquare(l.near(), l.mul(l.gap("season", "Season"), l.gaussian("season", 0)))
	return l.lessSquare(x, l.mul(l.gap("hour", "Hour"), l.gaussian("hour", 0)))
}

func (l *tileLoop) axis(from vec) vec {
	return l.lessSquare(from, l.mul(l.toFloat(l.subInt(l.next("column"), l.scalar("at"))), l.scalar("scale")))
}

func (l *tileLoop) offsets() {
	l.walk(nil, func() {
		far := l.less(l.float(2), l.squaredChord())
		var east, north, chord vec
		for i, axis := range axes {
			high := l.choose(far, l.point("Antipode", i), l.point("Place", i))
			high = l.sub(l.get(axis), high)
			rest := l.choose(far, l.point("AntipodeRest", i), l.point("PlaceRest", i))
			delta := l.add(high, l.sub(l.get(axis+"Rest"), rest))
			if axis != "z" {
				east = l.addProduct(east, delta, l.point("East", i))
			}
			north = l.addProduct(north, delta, l.point("North", i))
			chord = l.addSquare(chord, delta)
		}
		scale := l.polynomial(chord, 9, func(i int) vec { return l.gaussian("far", i) })
		north = l.add(north, l.keep(far, l.float(1e-9)))
		sine := l.sqrt(l.addSquare(l.mul(east, east), north))
		scale = l.choose(far, l.sub(l.div(l.float(math.Pi), sine), scale), scale)
		l.set("east", l.mul(east, scale))
		l.set("north", l.mul(north, scale))
	})
}

func (l *tileLoop) move() {
	top := l.zeros(1)
	l.walk(nil, func() {
		var chord vec
		for i, axis := range axes {
			x := l.add(l.sub(l.get(axis), l.point("Place", i)), l.get(axis+"Rest"))
			l.set(axis, x)
			chord = l.addSquare(chord, x)
		}
		l.update(top, l.max(top, l.keep(l.less(l.float(float32(math.Inf(-1))), l.get("start")), chord)))
	})
	l.storeLane(l.slot("top"), l.fold(top, l.max))
}

func (l *tileLoop) quadratic() vec {
	gaps := []vec{l.get("east"), l.get("north"), l.gap("season", "Season"), l.gap("hour", "Hour")}
	x := l.get("start")
	for i := range gaps {
		var u vec
		for j, gap := range gaps[:i+1] {
			u = l.addProduct(u, gap, l.gaussian("whiten", 4*i+j))
		}
		x = l.lessSquare(x, u)
	}
	return x
}

func (l *tileLoop) shifted() vec { return l.exp2(l.sub(l.get("power"), l.scalar("top"))) }

// unshifted gives weights straight from power. One below 2⁻¹⁰⁰ is raised to that,
// which keeps slow subnormal numbers out of the sums. The FMA units bound this
// loop, so the series is the short one, and an integer minimum, which they need
// not run, stands for the maximum of two negative numbers.
func (l *tileLoop) unshifted(power func() vec) func() vec {
	return func() vec { return l.exp2Where(l.minUint(power(), l.float(-100)), coarseExp2, l.seen) }
}

// The options of moments.
const (
	withVariance = 1 << iota
	aboutPivot
)

// moments sums the weights, and the values and their squares under them.
func (l *tileLoop) moments(options int, weights func() vec, columns ...string) {
	n := l.vectors / 15 // two sets of sums where registers allow
	weight, first, second := l.zeros(n), l.zeros(n), l.zeros(n)
	l.walk(columns, func() {
		at := 0
		for w := range slices.Chunk(weights(), n) {
			get := func(column string) vec { return l.load(l.cursors["t"].field("tile_"+column).plus(at), n) }
			d := get("value")
			if options&aboutPivot != 0 {
				d = l.sub(d, l.scalar("pivot"))
			}
			l.update(weight, l.add(weight, w))
			if options&withVariance != 0 {
				l.update(first, l.fma(w, d, first))
				l.update(second, l.fma(w, l.addSquare(get("variance"), d), second))
			} else {
				wd := l.mul(w, d) // an add in place of an FMA, whose units are the busier
				l.update(first, l.add(first, wd))
				l.update(second, l.fma(wd, d, second))
			}
			at += n * l.bytes()
		}
	})
	l.storeLane(l.slot("weight"), l.fold(weight, l.add))
	l.storeLane(l.slot("first"), l.fold(first, l.add))
	l.storeLane(l.slot("second"), l.fold(second, l.add))
}

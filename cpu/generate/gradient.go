package main

func init() { jobs = append(jobs, func() { writeFamily("gradient", "slopeLoops", gradientRoutines) }) }

// These repeat the layout in ../gradient.go.
const (
	slopeLanes = 16
	dateRow    = 10
	totalRow   = 11
)

// gradientRoutines mirrors the portable loops in ../gradient.go.
func gradientRoutines(t *target) []routine {
	one := func(name string, body func(l slopeLoop, c vec)) routine {
		return routine{name, "does what " + name + "Portable does.", []string{"t *tile", "p *point", "term *gaussian", "s *slopes"}, nil,
			func(f *function) {
				l := slopeLoop{&tileLoop{function: f, unroll: t.vectors / 15, cursors: map[string]*register{}}}
				l.walk([]string{"s"}, func() { body(l, l.pair()) })
			}}
	}
	return []routine{one("diagonal", slopeLoop.diagonal), one("products", slopeLoop.products)}
}

// slopeLoop keeps its twelve sums in the nearest cache, as AVX2 has no registers left for them.
type slopeLoop struct{ *tileLoop }

func (l slopeLoop) pull(field string) vec { return l.uniform(l.arg("s").field("slopes_" + field)) }

// sum adds a·b to a row of the sums.
func (l slopeLoop) sum(row int, a, b vec) {
	at := l.arg("s").field("slopes_sums").index(row * slopeLanes)
	total := l.load(at, 1)
	for i := range a {
		total = l.fma(a[i:i+1], b[i%len(b):][:1], total)
	}
	l.store(at, total)
}

func (l slopeLoop) pair() (c vec) {
	w, values := l.mul(l.exp2(l.sub(l.get("power"), l.pull("top"))), l.pull("scale")), l.cursors["s"].field("slopes_values")
	l.store(values, l.add(l.load(values, l.unroll), w))
	c = l.mul(w, l.sub(l.get("value"), l.pull("pivot")))
	l.sum(totalRow, c, l.float(1))
	l.square(dateRow, c, l.mul(l.gap("date", "Date"), l.pull("date")))
	return c
}

func (l slopeLoop) square(row int, c, u vec) { l.sum(row, l.mul(c, u), u) }

func (l slopeLoop) diagonal(c vec) {
	chord := l.squaredChord()
	l.sum(0, l.mul(c, chord), l.polynomial(chord, 4, func(i int) vec { return l.gaussian("near", i) }))
	l.square(5, c, l.mul(l.gap("season", "Season"), l.gaussian("season", 0)))
	l.square(9, c, l.mul(l.gap("hour", "Hour"), l.gaussian("hour", 0)))
}

func (l slopeLoop) products(c vec) {
	gaps := []vec{l.get("east"), l.get("north"), l.gap("season", "Season"), l.gap("hour", "Hour")}
	u := make([]vec, len(gaps))
	for i := range gaps {
		for j, gap := range gaps[:i+1] {
			u[i] = l.addProduct(u[i], gap, l.gaussian("whiten", 4*i+j))
		}
		weighted := l.mul(c, u[i])
		for j := range i + 1 {
			l.sum(i*(i+1)/2+j, weighted, u[j])
		}
	}
}

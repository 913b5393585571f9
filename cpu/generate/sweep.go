package main

func init() { jobs = append(jobs, func() { writeFamily("sweep", "sweepLoops", sweepRoutines) }) }

// These repeat the layout in ../sweep_portable.go.
const (
	sweepColumnBytes = 32 * 4
	sweepRowBytes    = 3 * sweepColumnBytes
	sweepTableBytes  = 2 * sweepColumnBytes

	sweepBlockPoints = 16
	sweepBlockBytes  = 11 * 4 * sweepBlockPoints
)

// sweepRoutines mirrors ../sweep_portable.go, routine for routine.
func sweepRoutines(*target) []routine {
	one := func(name string, body func(sweeper), params ...string) routine {
		return routine{name, "does what " + name + "Portable does.", params, nil, func(f *function) { body(sweeper{f}) }}
	}
	return []routine{
		one("sweepDay", sweeper.day, "nodes *sweepRow", "spread *float32", "band int", "readings *sweepReading", "n int", "slots *sweepColumns"),
		one("sweepNodes", sweeper.nodes, "sum *sweepRow", "nodes *sweepRow", "weights *float32", "n int"),
		one("sweepTotals", sweeper.totals, "out [][4]float32", "rows *[2]sweepRow", "tables [][2][32]float32", "hours []int32", "n int"),
		one("sweepFactors", sweeper.factors, "out *float32", "blocks *sweepBlock", "n int", "site *sweepPlace"),
	}
}

// A sweeper keeps a whole row in registers, on every target.
type sweeper struct{ *function }

// across is the number of vectors that hold the columns.
func (s sweeper) across() int { return sweepColumnBytes / s.bytes() }

func (s sweeper) get(from *register, i int) vec { return s.load(from.at(i*s.bytes()), 1) }

// table is the address of the table whose number is at the cursor.
func (s sweeper) table(tables string, cursor *register) *register {
	at := s.times(s.loadUint32(cursor.at(0)), sweepTableBytes)
	s.advanceBy(at, s.arg(tables))
	return at
}

func (s sweeper) day() {
	n := s.across()
	row, readings := s.zeros(3*n), s.cursor(s.arg("readings"))
	s.loop(s.arg("n"), 1, func() {
		table, value := s.table("slots", readings), s.broadcast(readings.at(4))
		square := s.mul(value, value)
		for i := range n {
			w, weight, first, second := s.get(table, i), row[i:i+1], row[n+i:n+i+1], row[2*n+i:2*n+i+1]
			s.update(weight, s.add(weight, w))
			s.update(first, s.fma(w, value, first))
			s.update(second, s.fma(w, square, second))
		}
		s.advance(readings, 8)
	})
	s.eachNode("spread", "band", func(node *register, weight vec, i int) {
		s.store(node.at(i*s.bytes()), s.fma(weight, row[i:i+1], s.get(node, i)))
	})
}

// eachNode runs body on every vector of so many nodes, with the node's weight.
func (s sweeper) eachNode(weights, count string, body func(node *register, weight vec, i int)) {
	node, at := s.cursor(s.arg("nodes")), s.cursor(s.arg(weights))
	s.loop(s.arg(count), 1, func() {
		weight := s.broadcast(at.at(0))
		for i := range 3 * s.across() {
			body(node, weight, i)
		}
		s.advance(node, sweepRowBytes)
		s.advance(at, 4)
	})
}

func (s sweeper) nodes() {
	row := s.zeros(3 * s.across())
	s.eachNode("weights", "n", func(node *register, weight vec, i int) {
		s.update(row[i:i+1], s.fma(weight, s.get(node, i), row[i:i+1]))
	})
	for i := range row {
		s.store(s.arg("sum").at(i*s.bytes()), s.add(row[i:i+1], s.get(s.arg("sum"), i)))
	}
}

func (s sweeper) totals() {
	n, rows := s.across(), s.arg("rows")
	get := func(i int) vec { return s.get(rows, i) }
	if s.vectors >= 6*n+8 { // both rows fit
		held := s.load(rows.at(0), 6*n)
		get = func(i int) vec { return held[i : i+1] }
	}
	out, hours := s.cursor(s.arg("out")), s.cursor(s.arg("hours"))
	s.loop(s.arg("n"), 1, func() {
		table := s.table("tables", hours)
		var sums [3]vec
		for i := range 2 * n {
			w := s.get(table, i)
			for power := range sums {
				sums[power] = s.addProduct(sums[power], w, get(i/n*3*n+power*n+i%n))
			}
		}
		for power, sum := range sums {
			s.storeLane(out.at(4*power), s.fold(sum, s.add))
		}
		s.advance(out, 16)
		s.advance(hours, 4)
	})
}

func (s sweeper) factors() {
	out, block := s.cursor(s.arg("out")), s.cursor(s.arg("blocks"))
	site := func(field string, i int) vec { return s.uniform(s.arg("site").field("sweepPlace_" + field).index(i)) }
	s.loop(s.arg("n"), 1, func() {
		for lane := 0; lane < sweepBlockPoints; lane += s.lanes {
			get := func(field string, axis int) vec {
				return s.load(block.field("sweepBlock_"+field).index(axis*sweepBlockPoints+lane), 1)
			}
			var chord vec
			for axis := range 3 {
				gap := s.add(s.sub(get("place", axis), site("place", axis)), s.sub(get("rest", axis), site("rest", axis)))
				chord = s.addProduct(chord, gap, gap)
			}
			power := s.fnma(chord, s.polynomial(chord, 4, func(i int) vec { return site("series", i) }), get("least", 0))
			factor, other := s.exp2(s.min(power, s.float(0))), s.keep(s.less(chord, get("reach", 0)), s.float(-1))
			s.store(out.at(4*lane), s.choose(s.less(chord, get("easy", 0)), factor, other))
		}
		s.advance(out, 4*sweepBlockPoints)
		s.advance(block, sweepBlockBytes)
	})
}

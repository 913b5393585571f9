package main

import (
	"fmt"
	"math"
	"slices"
)

func init() { jobs = append(jobs, func() { writeFamily("solve", "solveLoops", solveRoutines) }) }

// These repeat the layout in ../solve_lanes.go.
const (
	solveSide    = 4
	solveStride  = 68
	solveStaging = 912
)

// solveRoutines mirrors ../solve_portable.go, routine for routine. A lane holds
// a system, so each number there is a vector here.
func solveRoutines(*target) []routine {
	one := func(name string, body func(solver), params ...[]string) routine {
		return routine{name, "does what " + name + "Portable does, for a system in each lane.", slices.Concat(params...), nil,
			func(f *function) { body(solver{f}) }}
	}
	floats := func(names ...string) []string { return fields("[]float32", names...) }
	all := []routine{
		one("spread", solver.spread, floats("columns", "staged"), []string{"numbers *[16]int32", "rowBytes int", "n int"}),
		one("factor", solver.factor, floats("matrix", "rows", "noise", "magnitudes"),
			[]string{"before int", "noiseUnit float32", "sign float32"}),
		one("substitute", solver.substitute, floats("matrix", "pair"), []string{"n int"}),
		one("totals", solver.totals, floats("out", "solved", "right", "values", "magnitudes"), []string{"n int"}),
	}
	for terms := 1; terms <= 4; terms++ {
		all = append(all, routine{fmt.Sprint("covariances", terms), fmt.Sprintf("is covariancesPortable where c.terms is %d.", terms),
			slices.Concat(floats("out", "columns", "point"), []string{"c *covariance", "n int"}), nil,
			func(f *function) { solver{f}.covariances(terms) }})
	}
	return all
}

type solver struct{ *function }

// cell is the address so many rows and columns on from a cursor.
func (s solver) cell(from *register, row, column int) address {
	return from.at((row*solveStride + column) * s.bytes())
}

func (s solver) get(from *register, row, column int) vec { return s.load(s.cell(from, row, column), 1) }

func (s solver) step(r *register, rows, columns int) {
	s.advance(r, s.cell(r, rows, columns).offset)
}

// spread transposes a square of lanes × lanes numbers for each reading, by
// exchanging the corners of ever larger squares.
func (s solver) spread() {
	var upper []vec
	for apart := 1; apart < s.lanes; apart *= 2 {
		upper = append(upper, s.lessInt(s.zeros(1), s.and(s.load(s.arg("numbers").at(0), 1), s.word(uint32(apart)))))
	}
	from, to := s.cursor(s.arg("staged")), s.cursor(s.arg("columns"))
	s.loop(s.arg("n"), 1, func() {
		rows := make([]vec, s.lanes)
		for lane := range rows {
			rows[lane] = s.load(from.at(0).index(lane*solveStaging), 1)
		}
		for level, mask := range upper {
			apart := 1 << level
			for i := range rows {
				if i&apart == 0 {
					a, b := rows[i], rows[i+apart]
					down, up := s.each(vectorClass, opSwap, apart, a), s.each(vectorClass, opSwap, apart, b)
					rows[i], rows[i+apart] = s.choose(mask, up, a), s.choose(mask, b, down)
				}
			}
		}
		for column, v := range rows {
			s.store(s.cell(to, column, 0), v)
		}
		s.advanceBy(from, s.arg("rowBytes"))
		s.step(to, 0, 1)
	})
}

func (s solver) covariances(terms int) {
	wide := solveSide
	if terms > 2 && s.target == avx2 {
		wide = 2
	}
	c, out, columns := s.arg("c"), s.cursor(s.arg("out")), s.cursor(s.arg("columns"))
	s.loop(s.arg("n"), wide, func() {
		squares := make([]vec, terms)
		for t := range squares {
			squares[t] = s.zeros(wide)
		}
		column, point, scales := s.cursor(columns), s.cursor(s.arg("point")), s.cursor(c)
		s.loop(s.loadScalar(c.field("covariance_axes")), 1, func() {
			gaps := s.sub(s.load(column.at(0), wide), s.load(point.at(0), 1))
			gaps = s.mul(gaps, gaps)
			for t, sum := range squares {
				s.update(sum, s.fma(gaps, s.broadcast(scales.field("covariance_scale").index(t)), sum))
			}
			s.step(column, 1, 0)
			s.step(point, 1, 0)
			s.advance(scales, 4*4)
		})
		for t := range squares {
			squares[t] = s.sqrt(squares[t])
		}
		together := min(wide, s.vectors/7) // as many exponentials as there are registers for
		for at := 0; at < wide; at += together {
			var sum vec
			for t, r := range squares {
				x := s.sub(s.float(0), s.min(s.float(32), r[at:at+together]))
				power := s.exp2Where(x, fineExp2, nil)
				factor := s.fma(x, s.uniform(c.field("covariance_slope").index(t)), s.uniform(c.field("covariance_variance").index(t)))
				sum = s.addProduct(sum, power, factor)
			}
			s.store(s.cell(out, 0, at), sum)
		}
		s.step(out, 0, wide)
		s.step(columns, 0, wide)
	})
}

// eliminate works out the next columns of some rows of L, in registers. The
// pivots are the finished rows that have those columns on their diagonal.
func (s solver) eliminate(rows *register, height int, pivots *register, width int, before, beforeBytes *register) {
	at, sums := s.cursor(rows), make([]vec, height)
	s.advanceBy(at, beforeBytes)
	for i := range sums {
		sums[i] = s.load(s.cell(at, i, 0), width)
	}
	left, right := s.cursor(rows), s.cursor(pivots)
	s.loopOrSkip(before, 1, func() {
		var across vec
		for j := range width {
			across = append(across, s.get(right, j, 0)...)
		}
		for i, sum := range sums {
			s.update(sum, s.fnma(s.get(left, i, 0), across, sum))
		}
		s.step(left, 0, 1)
		s.step(right, 0, 1)
	})
	var done []vec
	for j := range width {
		var column vec
		for _, sum := range sums {
			column = append(column, sum[j])
		}
		for k, earlier := range done {
			column = s.fnma(earlier, s.get(right, j, k), column)
		}
		done = append(done, s.mul(column, s.get(right, j, j)))
		for i := range height {
			s.store(s.cell(left, i, j), done[j][i:i+1])
		}
	}
}

// eliminateAll does that for the first n columns, and returns a cursor n rows down the matrix.
func (s solver) eliminateAll(rows *register, height, width int, n *register) *register {
	pivots, before, beforeBytes := s.cursor(s.arg("matrix")), s.counter(), s.counter()
	s.loopOrSkip(n, width, func() {
		s.eliminate(rows, height, pivots, width, before, beforeBytes)
		s.step(pivots, width, 0)
		s.advance(before, width)
		s.step(beforeBytes, 0, width)
	})
	return pivots
}

func (s solver) factor() {
	rows := s.eliminateAll(s.arg("rows"), solveSide, s.vectors/7, s.arg("before"))
	corner := s.cursor(rows)
	s.advanceBy(corner, s.times(s.arg("before"), s.bytes()))
	sums, magnitudes := make([]vec, solveSide), s.arg("magnitudes")
	for i := range sums {
		noise := s.mul(s.get(s.arg("noise"), 0, i), s.broadcast(s.slot("noiseUnit")))
		diagonal := s.add(s.get(corner, i, i), s.fma(noise, s.float(0), s.max(s.float(0), noise)))
		s.store(s.cell(magnitudes, 0, i), diagonal)
		sums[i] = append(s.load(s.cell(corner, i, 0), i), diagonal...)
	}
	s.loopOrSkip(s.arg("before"), 1, func() {
		var column vec
		for i, sum := range sums {
			column = append(column, s.get(rows, i, 0)...)
			s.update(sum, s.fnma(column[i:], column, sum))
		}
		s.step(rows, 0, 1)
	})
	for i := range sums {
		s.store(s.cell(magnitudes, 0, i), s.max(s.sub(s.float(0), sums[i][i:]), s.get(magnitudes, 0, i)))
		sums[i] = s.mul(sums[i], s.broadcast(s.slot("sign")))
	}
	for j := range sums {
		pivot := sums[j][j:]
		sound := s.less(s.fma(s.get(magnitudes, 0, j), s.float(0x1p-17), s.float(0x1p-100)), pivot)
		inverse := s.div(s.float(1), s.sqrt(s.choose(sound, pivot, s.float(float32(math.NaN())))))
		s.store(s.cell(corner, j, j), inverse)
		var column vec
		for i := j + 1; i < solveSide; i++ {
			entry := s.mul(sums[i][j:j+1], inverse)
			s.store(s.cell(corner, i, j), entry)
			column = append(column, entry...)
			copy(sums[i][j+1:], s.fnma(entry, column, sums[i][j+1:]))
		}
	}
}

func (s solver) substitute() {
	corner, at := s.eliminateAll(s.arg("pair"), 2, solveSide, s.arg("n")), s.cursor(s.arg("pair"))
	width := s.times(s.arg("n"), s.bytes())
	s.advanceBy(corner, width)
	s.advanceBy(at, width)
	for r := range 2 {
		drifts := s.cell(at, r, -solveSide)
		s.store(drifts, s.sub(s.float(0), s.load(drifts, solveSide)))
	}
	after := s.counter()
	s.loop(s.arg("n"), solveSide, func() {
		row, known := s.cursor(corner), s.cursor(at)
		s.step(row, 0, -solveSide)
		s.step(corner, -solveSide, -solveSide)
		s.step(at, 0, -solveSide)
		sums := []vec{s.load(s.cell(at, 0, 0), solveSide), s.load(s.cell(at, 1, 0), solveSide)}
		s.loopOrSkip(after, 1, func() {
			across := s.load(row.at(0), solveSide)
			for r, sum := range sums {
				s.update(sum, s.fnma(s.get(known, r, 0), across, sum))
			}
			s.step(row, 1, 0)
			s.step(known, 0, 1)
		})
		for j := solveSide - 1; j >= 0; j-- {
			across := s.load(s.cell(corner, j, 0), j+1)
			for r, sum := range sums {
				x := s.mul(sum[j:j+1], across[j:])
				s.store(s.cell(at, r, j), x)
				if j > 0 {
					copy(sum, s.fnma(x, across[:j], sum[:j]))
				}
			}
		}
		s.advance(after, solveSide)
	})
}

func (s solver) totals() {
	mean, explained, square, largest := s.zeros(2), s.zeros(2), s.zeros(2), s.zeros(1)
	var cursors []*register
	for _, name := range []string{"solved", "right", "values", "magnitudes"} {
		cursors = append(cursors, s.cursor(s.arg(name)))
	}
	pair := func(at *register) vec { return append(s.get(at, 0, 0), s.get(at, 1, 0)...) }
	s.loop(s.arg("n"), 1, func() {
		weights, value := pair(cursors[0]), s.get(cursors[2], 0, 0)
		s.update(mean, s.fma(weights, value, mean))
		s.update(largest, s.max(largest, s.abs(value)))
		s.update(explained, s.fma(weights, pair(cursors[1]), explained))
		s.update(square, s.fma(s.mul(weights, s.get(cursors[3], 0, 0)), weights, square))
		for _, cursor := range cursors {
			s.step(cursor, 0, 1)
		}
	})
	s.store(s.arg("out").at(0), slices.Concat(mean, explained, s.sqrt(square), largest))
}

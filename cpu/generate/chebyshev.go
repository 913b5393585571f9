package main

func init() {
	jobs = append(jobs, func() {
		writeRoutines("../../internal/base/chebyshev/cells", "package chebyshev", chebyshevRoutines)
	})
}

func chebyshevRoutines(*target) []routine {
	const nodes, rowCells = 12, 256 // that package's Nodes and MaxCells
	return []routine{{
		name: "combine", doc: "does what combinePortable does.",
		params: []string{"out *row", "n int", "from *rows", "by *factors", "low float32", "high float32"},
		body: func(f *function) {
			out, from := f.cursor(f.arg("out")), f.cursor(f.arg("from"))
			f.loop(f.arg("n"), f.lanes, func() {
				var sum vec
				for i := nodes - 1; i >= 0; i-- {
					sum = f.addProduct(sum, f.load(from.at(0).index(i*rowCells), 1), f.uniform(f.arg("by").at(0).index(i)))
				}
				f.store(out.at(0), f.min(f.uniform(f.slot("high")), f.max(f.uniform(f.slot("low")), sum)))
				f.advance(out, f.bytes())
				f.advance(from, f.bytes())
			})
		},
	}}
}

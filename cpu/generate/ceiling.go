package main

func init() {
	jobs = append(jobs, func() { writeRoutines("../../internal/dev/ceiling/ceiling", "package ceiling", ceilingRoutines) })
}

func ceilingRoutines(t *target) []routine {
	chains := 12 // more than latency × pipes on any core with this target
	if t == neon {
		chains = 24
	}
	return []routine{{
		name: "multiplyAdd", doc: "does at least n float32 multiply-adds that do not wait for each other.",
		params: []string{"n int"}, results: []string{"sum float32"},
		body: func(f *function) {
			sums := f.zeros(chains)
			f.loop(f.arg("n"), chains*f.lanes, func() { f.update(sums, f.fma(f.float(0.5), f.float(0.25), sums)) })
			f.storeLane(f.slot("sum"), f.fold(sums, f.add))
		},
	}, {
		name: "total", doc: "adds up n numbers, a multiple of 128.",
		params: []string{"first *float32", "n int"}, results: []string{"sum float32"},
		body: func(f *function) {
			sums, at := f.zeros(8), f.cursor(f.arg("first"))
			f.loop(f.arg("n"), len(sums)*f.lanes, func() {
				f.update(sums, f.add(sums, f.load(at.at(0), len(sums))))
				f.advance(at, len(sums)*f.bytes())
			})
			f.storeLane(f.slot("sum"), f.fold(sums, f.add))
		},
	}}
}

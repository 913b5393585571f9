package conformance

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/geokern/geokern/kernels"
)

func init() { families = append(families, solveCases) }

func solveCases() []Case {
	return []Case{
		solvesLikeReference("system-sizes", 0, systemSizes),
		solvesLikeReference("query-counts", 0, sharedSystems),
		solvesLikeReference("terms-axes-and-drifts", 0, everyShape),
		solvesLikeReference("units", 0, otherUnits),
		solvesLikeReference("ill-conditioned", 0.75, illConditioned),
		solvesLikeReference("degenerate", 0.75, degenerate),
		{Name: "solve/not-finite", Run: refusesNonFinite},
	}
}

// field describes random systems: points in a unit cube, and values that are
// waves plus noise.
type field struct {
	terms, axes, drifts int
	reach               float64 // the first term's range; each later term has a third of the last's
	noise               float64 // its mean variance, where the first term's is 4
	smooth              int     // a bit for each term
}

// weather is like a kriging forecast: three coordinates for the place, height
// and time, with a mean and a slope.
var weather = field{terms: 2, axes: 5, drifts: 2, reach: 2, noise: 0.05, smooth: 1}

func (f field) systems(sizes ...kernels.SystemSize) *kernels.Systems {
	random := rand.New(rand.NewPCG(uint64(len(sizes)), math.Float64bits(f.reach+f.noise)+uint64(f.axes)))
	s := &kernels.Systems{Sizes: sizes, Ridge: []float64{0, 0.5, 2, 0.01}[:f.drifts]}
	for t := range f.terms {
		term := kernels.Covariance{Variance: 4 / float64(1+t), Smooth: f.smooth>>t&1 == 1}
		for range f.axes {
			term.Scale = append(term.Scale, (0.5+random.Float64())*math.Pow(9, float64(t))/f.reach/f.reach)
		}
		s.Terms = append(s.Terms, term)
	}
	row := func(to []float32) (_ []float32, value float64) {
		for axis := range f.axes {
			x := random.Float64() - 0.5
			to, value = append(to, float32(x)), value+math.Sin(float64(axis)+4*x)
		}
		for p := range f.drifts {
			to = append(to, float32(1+float64(p)*random.NormFloat64()))
		}
		return to, value
	}
	for _, size := range sizes {
		for range size.Readings {
			var value float64
			s.Readings, value = row(s.Readings)
			s.Readings = append(s.Readings, float32(value+math.Sqrt(f.noise)*random.NormFloat64()), float32(f.noise*(0.5+random.Float64())))
		}
		for range size.Queries {
			s.Queries, _ = row(s.Queries)
		}
	}
	return s
}

func alike(systems, readings, queries int) []kernels.SystemSize {
	return slices.Repeat([]kernels.SystemSize{{Readings: readings, Queries: queries}}, systems)
}

func readingWidth(s *kernels.Systems) int { return len(s.Terms[0].Scale) + len(s.Ridge) + 2 }

// systemSizes has every number of readings in one batch, and batches that end in every part of a vector.
func systemSizes() []*kernels.Systems {
	var sizes []kernels.SystemSize
	for i := range 64 {
		sizes = append(sizes, kernels.SystemSize{Readings: i*37%64 + 1, Queries: 1 + i%3})
	}
	all := []*kernels.Systems{weather.systems(sizes...)}
	for _, n := range around(2, 4, 8, 16, 32) {
		all = append(all, weather.systems(alike(n, 7, 1)...))
	}
	return all
}

func sharedSystems() []*kernels.Systems {
	var sizes []kernels.SystemSize
	for _, n := range around(2, 4, 32, 63, 127, 300) {
		sizes = append(sizes, kernels.SystemSize{Readings: 5 + n%6, Queries: n})
	}
	return []*kernels.Systems{weather.systems(sizes...)}
}

func everyShape() (all []*kernels.Systems) {
	for i := range 40 {
		f := field{terms: 1 + i/2%4, axes: 1 + (i+i/8)%8, drifts: i % 5, reach: 1, noise: 0.1, smooth: i * 7}
		all = append(all, f.systems(alike(2, 9+i%4, 2)...))
	}
	largest := field{terms: 4, axes: 8, drifts: 4, reach: 3, noise: 0.1, smooth: 5}
	apart := field{terms: 2, axes: 3, drifts: 1, reach: 0.01, noise: 0.1, smooth: 2}
	exact := field{terms: 1, axes: 2, drifts: 1, reach: 1}
	return append(all, largest.systems(alike(17, 64, 1)...), apart.systems(alike(3, 30, 2)...), exact.systems(alike(3, 30, 2)...))
}

// otherUnits has values as small as rain in metres, and as large as pressure in pascals.
func otherUnits() (all []*kernels.Systems) {
	for _, unit := range []float64{1e-6, 1e5} {
		s := weather.systems(alike(3, 20, 2)...)
		for i := range s.Terms {
			s.Terms[i].Variance *= unit * unit
		}
		s.Ridge[1] /= unit * unit
		for row := range slices.Chunk(s.Readings, readingWidth(s)) {
			row[len(row)-2] *= float32(unit)
			row[len(row)-1] *= float32(unit * unit)
		}
		all = append(all, s)
	}
	return all
}

// illConditioned crosses from where float32 is enough to where it gives nonsense.
func illConditioned() (all []*kernels.Systems) {
	for _, reach := range []float64{1, 10, 100} {
		for _, noise := range []float64{1e-2, 1e-3, 1e-4, 1e-5, 0} {
			all = append(all, field{terms: 1, axes: 2, drifts: 2, reach: reach, noise: noise, smooth: 1}.systems(alike(3, 32, 3)...))
		}
	}
	return all
}

func degenerate() (all []*kernels.Systems) {
	const axes, slope, value, noise = 5, 6, 7, 8
	for _, change := range []func(s *kernels.Systems, row []float32){
		func(s *kernels.Systems, row []float32) { copy(row[:axes], s.Readings) },                 // all at one spot
		func(s *kernels.Systems, row []float32) { copy(row[:axes], s.Readings); row[noise] = 0 }, // and exact
		func(s *kernels.Systems, row []float32) { copy(row, s.Readings[:noise]); row[noise] = 0 },
		func(_ *kernels.Systems, row []float32) { row[value] = 0 },
		func(_ *kernels.Systems, row []float32) { row[value] = 7 },
		func(_ *kernels.Systems, row []float32) { row[value] *= 1e-30 },
		func(_ *kernels.Systems, row []float32) { row[value] *= 1e30 },
		func(_ *kernels.Systems, row []float32) { row[noise] = -1 },
		func(s *kernels.Systems, row []float32) { row[slope], s.Ridge[1] = 3, 0 }, // the slope is the mean again
		func(s *kernels.Systems, row []float32) { row[slope], s.Ridge[1] = 0, 0 },
		func(s *kernels.Systems, row []float32) { row[0] *= 1e30 },
		func(s *kernels.Systems, _ []float32) { s.Terms[0].Variance, s.Terms[1].Variance = 0, 0 },
	} {
		s := weather.systems(slices.Concat(alike(1, 1, 2), alike(1, 2, 2), alike(1, 13, 2))...)
		for row := range slices.Chunk(s.Readings, readingWidth(s)) {
			change(s, row)
		}
		all = append(all, s)
	}
	return all
}

// refusesNonFinite spoils each kind of number in turn.
func refusesNonFinite(ctx context.Context, backend kernels.Backend) (float64, error) {
	for _, bad := range []float64{math.NaN(), math.Inf(1), math.Inf(-1)} {
		for column := range 9 + 7 {
			s := weather.systems(alike(2, 3, 1)...)
			if column < 9 {
				s.Readings[4*9+column] = float32(bad)
			} else {
				s.Queries[column-9] = float32(bad)
			}
			if got, err := kernels.Solve(ctx, backend, s); err == nil {
				return 0, fmt.Errorf("with %g in column %d, the answer is %v and not an error", bad, column, got)
			}
		}
	}
	return 0, ctx.Err()
}

// countingSolver counts the queries that a back end leaves to the reference.
type countingSolver struct {
	kernels.Backend
	queries, left int
}

func (c *countingSolver) Solve(ctx context.Context, s *kernels.Systems, out []kernels.Solution) error {
	solver, ok := c.Backend.(kernels.Solver)
	if !ok {
		return errors.ErrUnsupported
	}
	for i := range out {
		out[i] = kernels.Solution{Mean: math.Inf(1)} // shows one that was never written
	}
	err := solver.Solve(ctx, s, out)
	c.queries += len(out)
	for _, x := range out {
		if err != nil || math.IsNaN(x.Mean) {
			c.left++
		}
	}
	return err
}

// solvesLikeReference lets a back end leave only so large a share of the queries
// to the reference, which would otherwise be compared with itself.
func solvesLikeReference(name string, mayLeave float64, batches func() []*kernels.Systems) Case {
	var known [][]kernels.Solution
	return Case{Name: "solve/" + name, Run: func(ctx context.Context, backend kernels.Backend) (float64, error) {
		var j judge
		counted := &countingSolver{Backend: backend}
		for n, s := range batches() {
			if n == len(known) {
				want, err := kernels.Solve(ctx, kernels.Reference{}, s)
				if err != nil {
					return 0, err
				}
				known = append(known, want)
			}
			got, err := kernels.Solve(ctx, counted, s)
			if err != nil {
				return 0, err
			}
			if j.solutions(s, got, known[n]); j.err != nil {
				return j.worst, fmt.Errorf("%w; batch %d, terms %+v, ridge %v", j.err, n, s.Terms, s.Ridge)
			}
		}
		if float64(counted.left) > mayLeave*float64(counted.queries) {
			j.fail(fmt.Errorf("%d of %d queries were left to the reference", counted.left, counted.queries))
		}
		return j.worst, j.err
	}}
}

func (j *judge) solutions(s *kernels.Systems, got, want []kernels.Solution) {
	sill, width, readings, q := 0.0, readingWidth(s), s.Readings, 0
	for _, term := range s.Terms {
		sill += term.Variance
	}
	for _, size := range s.Sizes {
		largest := 0.0
		for range size.Readings {
			largest, readings = max(largest, math.Abs(float64(readings[width-2]))), readings[width:]
		}
		for range size.Queries {
			j.compare(got[q].Mean, want[q].Mean, 1e-3*largest, "the mean of query %d, from %d readings,", q, size.Readings)
			j.compare(got[q].Variance, want[q].Variance, 1e-4*sill+1e-3*want[q].Variance, "the variance of query %d, from %d readings,", q, size.Readings)
			j.compare(got[q].Misfit, want[q].Misfit, 0.01*(1+want[q].Misfit), "the misfit of query %d, from %d readings,", q, size.Readings)
			q++
		}
	}
}

// solveWorkload is kriging with a system for each query.
func solveWorkload() Workload {
	const (
		n = 48
		// An entry has 2 operations an axis, and for each term 2 an axis and 17 for
		// the root, the exponential and its factor.
		entries, entry = n * (n + 3) / 2, 2*5 + 2*(2*5+17)
		// Cholesky's n³/3, and n² for each of two drifts, the values and the query.
		flops = entries*entry + n*n*n/3 + 4*n*n
	)
	sized := func(size int) *kernels.Systems { return weather.systems(alike(64<<size, n, 1)...) }
	return Workload{Name: "kriging, 48 neighbours", Unit: "solves", Flops: flops, sizes: 10,
		check: solvesLikeReference("kriging", 0, func() []*kernels.Systems { return []*kernels.Systems{sized(0)} }),
		start: func(backend kernels.Backend, size int) (timedJob, error) {
			s := sized(size)
			return timedJob{float64(len(s.Sizes)), func(ctx context.Context) error {
				_, err := kernels.Solve(ctx, backend, s)
				return err
			}, func() error { return nil }}, nil
		}}
}

package kernels

import (
	"context"
	"errors"
	"fmt"
	"math"

	"gorgonia.org/tensor"
)

// The largest system. A back end keeps one on chip.
const (
	maxSystemReadings = 64
	maxCovariances    = 4
	maxAxes           = 8
	maxDrifts         = 4
)

// Systems is a batch of small kriging problems that share a covariance. Each
// has its own readings, and one or more queries that share their factorisation.
//
// With C the readings' covariance matrix, noise included, y their values and F
// their drifts, and with c a query's covariance with them and f its drifts:
//
//	G = FᵀC⁻¹F + diag(Ridge),  u = f − FᵀC⁻¹c
//	Mean     = cᵀC⁻¹y + uᵀG⁻¹FᵀC⁻¹y
//	Variance = sill − cᵀC⁻¹c + uᵀG⁻¹u
//	Misfit   = yᵀC⁻¹y − yᵀC⁻¹FG⁻¹FᵀC⁻¹y
//
// The sill is the sum of the terms' variances. This is universal kriging with a
// prior on the slopes (Rasmussen and Williams 2006, equation 2.41).
type Systems struct {
	// Terms, from 1 to 4, add up to the covariance.
	Terms []Covariance
	// Ridge has, for each of up to 4 drifts, 1 / the variance of its slope, or 0
	// if nothing is known of the slope. An unknown mean is a drift that is 1
	// everywhere. A drift that the readings cannot tell from earlier ones, and
	// that has no ridge, is left out.
	Ridge []float64
	// Sizes says how many rows of Readings and of Queries each system takes.
	Sizes []SystemSize
	// Readings has a row for each: coordinates, drifts, the value, and the
	// variance of its noise, which counts as at least 1e-9 of the sill. Centre a
	// system's numbers before rounding them to float32.
	Readings []float32
	// Queries has a row for each: coordinates and drifts.
	Queries []float32
}

// Covariance is Variance·exp(−r), or if Smooth the Matérn 3/2 function
// Variance·(1 + r)·exp(−r), with r² = Σ Scale[i]·(gap in coordinate i)².
type Covariance struct {
	Variance float64
	Smooth   bool
	Scale    []float64 // one for each of the 1 to 8 coordinates
}

// SystemSize counts one system's readings, from 1 to 64, and its queries.
type SystemSize struct{ Readings, Queries int }

// Solution is a kriged value, and the variance of its error without noise. Misfit
// is the same for all of a system's queries. If the covariance is right, it is
// on average the number of readings, less that of the drifts without a ridge.
type Solution struct{ Mean, Variance, Misfit float64 }

// Solver is a [Backend] that has its own way to do [Solve].
type Solver interface {
	// Solve sets out[i] for query i of valid systems. Where its rounding may be
	// too coarse, or an input is not finite, it sets Mean to NaN, and the
	// reference takes that query over. It may leave the whole batch to the
	// reference with [errors.ErrUnsupported].
	Solve(ctx context.Context, systems *Systems, out []Solution) error
}

// Solve builds, factors and solves every system, as one gorgonia Op, and gives a
// solution for each query. A back end that is no [Solver] leaves the work to the
// reference. A query's answer does not depend on the rest of the batch.
//
// However ill-conditioned a system is, Mean is within 0.001 of the reference's,
// in units of the largest |value| among its readings, Variance within 0.0001
// of the sill plus 0.001 of itself, and Misfit within 0.01 plus 0.01 of itself.
func Solve(ctx context.Context, backend Backend, systems *Systems) ([]Solution, error) {
	queries, err := systems.check()
	if err != nil || queries == 0 {
		return nil, err
	}
	out := make([]Solution, queries)
	op := &fusedOp{name: "build, factor and solve", from: tensor.Float32, to: tensor.Float64, columns: 3}
	op.do = func(rows any) (any, error) {
		batch := *systems
		batch.Queries = rows.([]float32)
		return recast[float64](out), batch.solveOn(ctx, backend, out)
	}
	if err := runOps(tensor.New(tensor.WithShape(queries, systems.queryWidth()), tensor.WithBacking(systems.Queries)), op); err != nil {
		return nil, err
	}
	return out, nil
}

func (s *Systems) solveOn(ctx context.Context, backend Backend, out []Solution) error {
	err := errors.ErrUnsupported
	if solver, ok := backend.(Solver); ok {
		err = solver.Solve(ctx, s, out)
	}
	switch {
	case errors.Is(err, errors.ErrUnsupported):
		for i := range out {
			out[i].Mean = math.NaN()
		}
	case err != nil:
		return err
	}
	return s.solveRest(ctx, out)
}

func (s *Systems) axes() int         { return len(s.Terms[0].Scale) }
func (s *Systems) queryWidth() int   { return s.axes() + len(s.Ridge) }
func (s *Systems) readingWidth() int { return s.queryWidth() + 2 }

// check looks at all but the numbers in the rows, and counts the queries.
func (s *Systems) check() (queries int, err error) {
	switch {
	case len(s.Terms) < 1 || len(s.Terms) > maxCovariances:
		return 0, fmt.Errorf("the covariance has %d terms; it needs from 1 to %d", len(s.Terms), maxCovariances)
	case s.axes() < 1 || s.axes() > maxAxes:
		return 0, fmt.Errorf("the covariance has %d coordinates; it needs from 1 to %d", s.axes(), maxAxes)
	case len(s.Ridge) > maxDrifts:
		return 0, fmt.Errorf("there are %d drifts; the most is %d", len(s.Ridge), maxDrifts)
	}
	const largest = 1e30
	for i, term := range s.Terms {
		err = errors.Join(err, checkNumbers(fmt.Sprintf("term %d's variance", i), 1, largest, term.Variance),
			checkNumbers(fmt.Sprintf("term %d's scale", i), s.axes(), largest, term.Scale...))
	}
	if err = errors.Join(err, checkNumbers("the ridge", len(s.Ridge), largest, s.Ridge...)); err != nil {
		return 0, err
	}
	readings := 0
	for i, size := range s.Sizes {
		if size.Readings < 1 || size.Readings > maxSystemReadings || size.Queries < 1 || size.Queries > len(s.Queries) {
			return 0, fmt.Errorf("system %d has %d readings and %d queries; it needs from 1 to %d readings, and a row for each of 1 or more queries",
				i, size.Readings, size.Queries, maxSystemReadings)
		}
		readings, queries = readings+size.Readings, queries+size.Queries
	}
	if len(s.Readings) != readings*s.readingWidth() || len(s.Queries) != queries*s.queryWidth() {
		return 0, fmt.Errorf("the systems need %d × %d numbers for readings and %d × %d for queries, not %d and %d",
			readings, s.readingWidth(), queries, s.queryWidth(), len(s.Readings), len(s.Queries))
	}
	return queries, nil
}

func checkNumbers(name string, count int, largest float64, numbers ...float64) error {
	if len(numbers) != count {
		return fmt.Errorf("%s has %d numbers, not %d", name, len(numbers), count)
	}
	for _, x := range numbers {
		if !within(x, 0, largest) {
			return fmt.Errorf("%s is %g; it must be from 0 to %g", name, x, largest)
		}
	}
	return nil
}

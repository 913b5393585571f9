// Package conformance is the one list of cases that every back end must pass.
// The tests, `geokern selftest` and `geokern bench` all draw on it.
package conformance

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/geokern/geokern/kernels"
)

// Case compares a back end with known values or with the reference.
type Case struct {
	Name string
	// Large marks a case that needs a gigabyte of memory or several seconds.
	Large bool
	// Run returns the largest error as a share of what is allowed. An error
	// above that, or a NaN, comes back as err, which says where it was.
	Run func(ctx context.Context, backend kernels.Backend) (worst float64, err error)
}

// families holds a function for each file of cases. They add themselves in init.
var families []func() []Case

// Cases returns the whole suite. Run one list on every back end, one at a time,
// and the reference's work is done once.
func Cases() []Case {
	var all []Case
	for _, family := range families {
		all = slices.Concat(all, family())
	}
	return all
}

// judge keeps the worst of many comparisons, and the first that failed.
type judge struct {
	worst float64
	err   error
}

// compare fails unless got is within tolerance of want. NaN is within nothing.
func (j *judge) compare(got, want, tolerance float64, what string, where ...any) {
	if got == want {
		return
	}
	share := math.Abs(got-want) / tolerance
	if share <= 1 {
		j.worst = max(j.worst, share)
		return
	}
	j.fail(fmt.Errorf("%s is %.9g, not %.9g within %.2g", fmt.Sprintf(what, where...), got, want, tolerance))
}

func (j *judge) fail(err error) {
	if j.err == nil {
		j.err = err
	}
}

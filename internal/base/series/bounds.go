package series

import (
	"math"
	"strings"

	"github.com/geokern/geokern/internal/base/lazy"
)

var (
	amounts  = lazy.MustCompile(`^(rain|precipitation|snow|sunshine|visibility|humidity|wind|gust|pm ?[0-9.]+|no2|o3|so2)([ _](height|depth|amount|speed|duration))?$`)
	percents = lazy.MustCompile(`^(relative[ _])?humidity$`)
)

// Bounds are the values that the variable cannot pass. They are infinite unless its name leaves no doubt.
func (v Variable) Bounds() (low, high float64) {
	switch name := strings.ToLower(v.Name); {
	case percents.MatchString(name) && (v.Unit == "%" || v.Unit == ""):
		return 0, 100
	case amounts.MatchString(name):
		return 0, math.Inf(1)
	}
	return math.Inf(-1), math.Inf(1)
}

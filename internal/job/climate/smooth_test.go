package climate

import (
	"maps"
	"math"
	"slices"
	"testing"

	"github.com/geokern/geokern/internal/data/ghcn"
	"github.com/geokern/geokern/internal/data/table"
	"github.com/geokern/geokern/internal/dev/realdata"
)

// The expected values are statsmodels' lowess(y, x, frac=10/16, it=3).
func TestLowessWithGapsAndAnOutlier(t *testing.T) {
	x := []float64{1, 2, 3, 4, 5, 6, 7, 9, 10, 11, 12, 13, 17, 18, 19, 20}
	y := []float64{.1, -.2, .3, .2, .5, 3, .4, .8, .6, 1.1, .9, 1.3, 1.2, 1.7, 1.4, 1.9}
	want := []float64{
		-0.0091034, 0.0816442, 0.170069, 0.2571542, 0.3455988, 0.4412761, 0.5259001, 0.7118757,
		0.8235221, 0.93087, 1.0183137, 1.0955897, 1.4478423, 1.5351932, 1.6223275, 1.7099146,
	}
	for i, got := range lowess(x, y) {
		near(t, "the smooth value", got, want[i], 1e-7)
	}
}

func TestLowessKeepsALineOfAnyLength(t *testing.T) {
	var x, y []float64
	for n := range 14 {
		x, y = append(x, float64(1990+n)), append(y, 0.1*float64(n))
		for i, got := range lowess(x, y) {
			near(t, "the smooth value", got, y[i], 1e-9)
		}
	}
}

func TestRealLowessIsNASAs(t *testing.T) {
	nasa, err := ghcn.ReadGISTEMP(t.Context(), realdata.Path(t, "ghcn/gistemp/gistemp-graph-2020.txt"), table.Options{})
	if err != nil || len(nasa.Lowess) != 141 {
		t.Fatal(err, nasa)
	}
	var x, y []float64
	for _, year := range slices.Sorted(maps.Keys(nasa.Anomalies)) {
		x, y = append(x, float64(year)), append(y, nasa.Anomalies[year])
	}
	worst := 0.0
	for i, got := range lowess(x, y) {
		worst = max(worst, math.Abs(got-nasa.Lowess[int(x[i])]))
	}
	t.Logf("largest difference %.5f °C", worst)
	near(t, "the largest difference", worst, 0, 0.0051)
}

// The expected values are SciPy's: linregress, with its standard error and
// Student's t taken at the effective number of years. Without that the half-width
// would be 0.122.
func TestTrendAllowsForAutocorrelation(t *testing.T) {
	c := &Curve{}
	for i, v := range []float64{0, .1, .25, .2, .1, .05, .2, .35, .5, .45, .3, .35, .5, .7, .65, .6} {
		c.Years = append(c.Years, newYear(2000+i, v, 1))
	}
	trend := fitTrend(c.series())
	near(t, "the trend", trend.PerDecade, 0.40735294, 1e-8)
	near(t, "the autocorrelation", trend.Autocorrelation, 0.39422439, 1e-8)
	near(t, "high", trend.High-trend.PerDecade, 0.24752245, 1e-7)
	near(t, "low", trend.PerDecade-trend.Low, 0.24752245, 1e-7)
	if decades := c.decadeTrends(); len(decades) != 2 || decades[0].Span != (Years{2000, 2009}) || decades[1].Span != (Years{2010, 2015}) {
		t.Errorf("decades %+v", decades)
	}
	if two := fitTrend([]float64{2000, 2002}, []float64{0, 1}); two.PerDecade != 5 || !math.IsNaN(two.Low) {
		t.Errorf("two years give %+v", two)
	}
}

func FuzzParseBase(f *testing.F) {
	for _, seed := range []string{"1951-1980", "min", "2000", "1980-1951", "1961..1990"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if base, err := ParseBase(text); err == nil && !base.Lowest && (base.Years.count() < 1 || base.Years.Last > ghcn.LastYear) {
			t.Errorf("%q is read as %v", text, base)
		}
	})
}

package cpu

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/geokern/geokern/kernels"
)

var nan = float32(math.NaN())

// poisonedTile holds n plausible readings, and NaN in every float past them.
func poisonedTile(n int) *tile {
	random := rand.New(rand.NewPCG(7, uint64(n)))
	t := &tile{len: n, padded: n}
	for _, column := range []*[tileLen]float32{&t.power, &t.value, &t.start, &t.variance, &t.east, &t.north, &t.weight,
		&t.x, &t.y, &t.z, &t.xRest, &t.yRest, &t.zRest} {
		for i := range column {
			if column[i] = random.Float32(); i >= n {
				column[i] = nan
			}
		}
	}
	for i := range n {
		t.start[i], t.power[i] = -t.start[i], -t.power[i]
		t.season[i], t.hour[i], t.key[i] = int32(random.Uint32()), int32(random.Uint32()), random.Int32N(100)
	}
	return t
}

// Each routine must match its portable twin at every length, read nothing past
// the end, and write nothing else in the tile.
func TestRoutinesMatchPortable(t *testing.T) {
	p := &point{Place: [3]float32{-0.2, -0.1, -0.3}, Antipode: [3]float32{0.4, 0.5, 0.6}, PlaceRest: [3]float32{0.5, 0.4, 0.6},
		AntipodeRest: [3]float32{0.6, 0.5, 0.4}, East: [3]float32{0.6, 0.8}, North: [3]float32{0.48, -0.36, 0.8},
		Season: 1 << 30, Hour: -5, Base: 10, Limit: 70}
	g := &gaussians(&kernels.Task{Terms: []kernels.Term{{Space: 3, Season: 1e-9, Hour: 2e-9}}})[0]
	g.whiten = [4][4]float32{{1}, {2, 3}, {4, 5, 1e-9}, {6, 7, 2e-9, 3e-9}}
	list := func(x ...float32) []float32 { return x }
	calls := map[string]func(*routines, *tile) []float32{
		"product":     func(r *routines, t *tile) []float32 { return list(r.product(t, p, g)) },
		"near":        func(r *routines, t *tile) []float32 { return list(r.near(t, p, g)) },
		"axis":        func(r *routines, t *tile) []float32 { return list(r.axis(t, p, &t.hour, 9, 1e-9, &t.power)) },
		"offsets":     func(r *routines, t *tile) []float32 { r.offsets(t, p, g); return nil },
		"quadratic":   func(r *routines, t *tile) []float32 { return list(r.quadratic(t, p, g)) },
		"moments":     func(r *routines, t *tile) []float32 { return list(r.moments(t, 1, 0.25)) },
		"weights":     func(r *routines, t *tile) []float32 { r.weights(t, 1); return nil },
		"productSums": func(r *routines, t *tile) []float32 { clear(t.variance[:t.len]); return list(r.productSums(t, p, g)) },
		"nearSums":    func(r *routines, t *tile) []float32 { return list(r.nearSums(t, p, g)) },
		"axisSums":    func(r *routines, t *tile) []float32 { return list(r.axisSums(t, p, &t.hour, 9, 1e-9)) },
	}
	run := func(name string, r *routines, n int) []float32 {
		t := poisonedTile(n)
		results := calls[name](r, t)
		if strings.HasSuffix(name, "Sums") {
			clear(t.power[:n])
		}
		return slices.Concat(results, t.variance[:], t.power[:], t.xRest[:], t.zRest[:], t.east[:], t.north[:], t.weight[:])
	}
	for _, level := range simdLevels() {
		for name := range calls {
			for n := block; n <= tileLen; n += block {
				got, want := run(name, forecastRoutines[level], n), run(name, forecastRoutines[Portable], n)
				for i, w := range want {
					same := math.Float32bits(got[i]) == math.Float32bits(w)
					if !same && !(math.Abs(float64(got[i]-w)) <= 2e-5*max(1, math.Abs(float64(w)))) {
						t.Fatalf("%s %s with %d readings: number %d is %g, want %g", level, name, n, i, got[i], w)
					}
				}
			}
		}
	}
}

func TestExp2(t *testing.T) {
	for _, level := range Levels() {
		tile := &tile{padded: tileLen}
		for i := range tile.power {
			tile.power[i] = float32(i) * -0.0713
		}
		tile.power[1], tile.power[2] = unseen, -1e30
		forecastRoutines[level].weights(tile, 0)
		for i, got := range tile.weight {
			if want := math.Exp2(float64(tile.power[i])); !(math.Abs(float64(got)-want) <= 2e-7*want) {
				t.Errorf("%s: 2^%g is %g, want %g", level, tile.power[i], got, want)
			}
		}
	}
}

func TestThreadsDoNotChangeTheBits(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var r kernels.Readings
	for range 30000 {
		r.Lat, r.Lon = append(r.Lat, 55+10*random.Float64()), append(r.Lon, 12+10*random.Float64())
		r.Time, r.Value = append(r.Time, -random.Int64N(1e9)), append(r.Value, 10*random.NormFloat64())
	}
	queries := make([]kernels.Query, 11)
	for i := range queries {
		queries[i] = kernels.Query{Lat: 58, Lon: 15, Hour: float64(2 * i)}
	}
	for _, level := range Levels() {
		var first []kernels.Estimate
		for _, threads := range []int{1, 2, 3, 16} {
			got, err := kernels.Forecast(t.Context(), &Backend{level, threads}, r, kernels.Default(), queries...)
			if first == nil {
				first = got
			}
			if err != nil || !slices.Equal(got, first) {
				t.Errorf("%s on %d threads gave %v, %v; on 1 it gave %v", level, threads, got, err, first)
			}
		}
	}
}

func TestMissingLevelIsAnError(t *testing.T) {
	for _, level := range []Level{AVX512, AVX2, NEON, "sse"} {
		if _, err := New(level, 0); (err == nil) != slices.Contains(Levels(), level) {
			t.Errorf("New(%s) gave the error %v on a machine with %v", level, err, Levels())
		}
	}
}

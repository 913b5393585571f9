package conformance

import (
	"math"
	"math/rand/v2"

	"github.com/geokern/geokern/kernels"
)

func init() { families = append(families, forecastCases) }

func forecastCases() []Case {
	large := againstReference("ten-million-readings", tenMillion)
	large.Large = true
	return append(knownCases(),
		againstReference("reading-counts", readingCounts),
		againstReference("query-counts", queryCounts),
		againstReference("conventions", conventions),
		againstReference("far-queries", farQueries),
		againstReference("narrow-widths", narrowWidths),
		againstReference("poles-and-date-line", polesAndDateLine),
		againstReference("global-distances", globalDistances),
		againstReference("long-record", longRecord),
		againstReference("omitted-station", omittedStation),
		againstReference("pooled-rows", pooledRows),
		againstReference("large-values", largeValues),
		againstReference("skipped-tiles", skippedTiles),
		large,
	)
}

// kernel is the default kernel after a change.
func kernel(change func(k *kernels.Kernel)) kernels.Kernel {
	k := kernels.Default()
	change(&k)
	return k
}

// inEveryForm gives each kernel as a product, a sum and a multivariate kernel
// in which every gap is correlated with every other.
func inEveryForm(list ...kernels.Kernel) (all []kernels.Kernel) {
	correlation := [4][4]float64{{1, 0.4, 0.2, -0.1}, {0.4, 1, -0.3, 0.2}, {0.2, -0.3, 1, 0.25}, {-0.1, 0.2, 0.25, 1}}
	for _, k := range list {
		widths := []float64{k.Km, 1.5 * k.Km, k.Days, k.Hours}
		for i, row := range correlation {
			for j, r := range row {
				k.Cov[i][j] = r * widths[i] * widths[j]
			}
		}
		for _, k.Form = range []kernels.Form{kernels.Product, kernels.Sum, kernels.Multivariate} {
			all = append(all, k)
		}
	}
	return all
}

func widths(km, days, hours float64) kernels.Kernel {
	return kernel(func(k *kernels.Kernel) { k.Km, k.Days, k.Hours = km, days, hours })
}

// around gives each size with its two neighbours.
func around(sizes ...int) (all []int) {
	for _, n := range sizes {
		all = append(all, n-1, n, n+1)
	}
	return all
}

// readingCounts straddles every vector, unrolled block, warp, tile and span. The
// widths are wide, so that one reading lost or counted twice shows.
func readingCounts() (scenes []scene) {
	for _, n := range around(2, 4, 8, 16, 32, 64, 128, 256, 512, 896, 1024, 2*896, 2048, 4096, 8*896, 8192) {
		scenes = append(scenes, sweden.scene(n, 2, inEveryForm(widths(2000, 300, 20))...))
	}
	return scenes
}

func queryCounts() (scenes []scene) {
	for _, n := range around(2, 4, 8, 32, 128, 256, 512, 1024) {
		scenes = append(scenes, sweden.scene(37, n, widths(500, 100, 8)))
	}
	return append(scenes, sweden.scene(1000, 300, inEveryForm(kernels.Default())...))
}

func conventions() []scene {
	var list []kernels.Kernel
	for _, change := range []func(*kernels.Kernel){
		func(*kernels.Kernel) {},
		func(k *kernels.Kernel) { k.Gaussian, k.EarthKm = kernels.Unit, 6367 },
		func(k *kernels.Kernel) { k.Seasonal, k.Days = false, 400 },
		func(k *kernels.Kernel) { k.YearDays, k.Days = 360, 200 }, // half a year is a whole day: ties
		func(k *kernels.Kernel) { k.HourWrap, k.Hours = false, 9 },
		func(k *kernels.Kernel) { k.Hours = 15 },
		func(k *kernels.Kernel) { k.Cutoff = kernels.CutoffInclusive },
		func(k *kernels.Kernel) { k.Cutoff = kernels.CutoffDay },
		func(k *kernels.Kernel) { k.Cutoff = kernels.CutoffNone },
		func(k *kernels.Kernel) { k.Years = 8 },
		func(k *kernels.Kernel) { k.Lapse = 6.5 },
		func(k *kernels.Kernel) { k.Mix = [3]float64{0.3, 0, 7} },
	} {
		list = append(list, inEveryForm(kernel(change))...)
	}
	off := math.Inf(1)
	list = append(list, widths(100, off, off), widths(off, 10, off), widths(off, off, 3), widths(off, 10, 3),
		widths(100, off, 3), widths(off, off, off), kernel(func(k *kernels.Kernel) { k.Form = kernels.Multivariate }))
	return []scene{sweden.scene(2000, 8, list...)}
}

// farQueries steps away from a cluster, past where its weights underflow float32
// (14 widths) and float64 (39).
func farQueries() []scene {
	cluster := region{lat: 45, lon: 10, height: 0.2, width: 0.2, firstDay: 15000, days: 20}
	inSpace := cluster.scene(1500, 60, inEveryForm(widths(50, 10, 3), widths(11, 10, 3))...)
	inTime := cluster.scene(1500, 60, inEveryForm(kernel(func(k *kernels.Kernel) { k.Seasonal = false }))...)
	for i := range inSpace.queries {
		inSpace.queries[i].Lat -= 0.4 * float64(i)
		inTime.queries[i].Day += 8 * i
	}
	return []scene{inSpace, inTime}
}

// narrowWidths puts queries within metres or minutes of readings that are spread
// over a country or the globe.
func narrowWidths() (scenes []scene) {
	for _, r := range []region{sweden, globe} {
		for _, km := range []float64{6, 1, 0.01} {
			s := r.scene(1500, 12, inEveryForm(widths(km, 100, 8), widths(km, 0.3, 0.02))...)
			for i := range s.queries {
				q, at := &s.queries[i], 100*i
				s.readings.Lat[at+1], s.readings.Lon[at+1] = s.readings.Lat[at]*(1-km/2e4), s.readings.Lon[at]
				s.readings.Time[at+1] = s.readings.Time[at] - 50
				q.Lat, q.Lon = s.readings.Lat[at]*(1-km/5e3), s.readings.Lon[at]+km/200
				day := math.Floor(float64(s.readings.Time[at]) / daySeconds)
				q.Day, q.Hour = int(day), min(24, (float64(s.readings.Time[at])-day*daySeconds+60)/3600)
			}
			scenes = append(scenes, s)
		}
	}
	return scenes
}

func polesAndDateLine() (scenes []scene) {
	for _, r := range []region{
		{lat: 88, height: 4, width: 360, days: 5000},
		{lat: -88, height: 4, width: 360, days: 5000},
		{lat: -17, lon: 180, height: 6, width: 6, days: 5000},
	} {
		s := r.scene(700, 10, inEveryForm(widths(150, 40, 5))...)
		edge := r.lat + math.Copysign(r.height/2, r.lat)
		s.readings.Lat[0], s.readings.Lon[0] = edge, 180
		s.queries[0].Lat, s.queries[0].Lon = edge, -180
		s.queries[1].Lat, s.queries[1].Lon = edge, 183
		scenes = append(scenes, s)
	}
	return scenes
}

func globalDistances() []scene {
	world := globe.scene(1500, 24, inEveryForm(widths(500, 60, 6), widths(8000, 60, 6), widths(30000, 60, 6))...)
	for i, miss := range []float64{0, 0, 1e-6, 1e-3, 0.1} { // at and beside antipodes
		world.queries[i].Lat, world.queries[i].Lon = -world.readings.Lat[i]*(1-miss), world.readings.Lon[i]+180+miss
	}
	// A continent lies on both sides of the longest distance that the short series serves.
	continent := region{lat: 10, lon: 20, height: 28, width: 28, days: 5000}
	// Warm readings just short of a quarter of the way round, and cold ones just past it, where distances are
	// measured from the antipode. They weigh alike, so an error on either side moves the forecast.
	quarter := globe.scene(64, 8, inEveryForm(kernel(func(k *kernels.Kernel) { k.Km, k.Days, k.Hours, k.Cutoff = 3000, 1000, 100, kernels.CutoffNone }))...)
	for i := range quarter.readings.Value {
		side := float64(1 - i%2*2)
		quarter.readings.Lat[i], quarter.readings.Lon[i], quarter.readings.Value[i] = float64(i-32), 90-2*side, 30*side
	}
	for i := range quarter.queries {
		quarter.queries[i].Lat, quarter.queries[i].Lon = 0, float64(i)/8
	}
	return []scene{world, quarter, continent.scene(1500, 24, widths(1500, 60, 6), widths(300, 60, 6))}
}

// longRecord spans more seconds than 32 bits can count.
func longRecord() []scene {
	centuries := sweden
	centuries.firstDay, centuries.days = -80000, 100000
	return []scene{centuries.scene(1500, 16, inEveryForm(kernels.Default())...)}
}

func omittedStation() []scene {
	s := sweden.scene(1500, 16, inEveryForm(kernel(func(k *kernels.Kernel) { k.Cutoff, k.Km = kernels.CutoffNone, 40 }))...)
	s.readings.Station[0], s.readings.Station[1], s.readings.Station[2] = 0, 1, math.MaxInt32
	for i := range s.queries {
		q := &s.queries[i]
		q.Lat, q.Lon, q.Station, q.Omit = s.readings.Lat[i], s.readings.Lon[i], s.readings.Station[i], i < 12
	}
	return []scene{s}
}

// pooledRows is the last stage of the factored method: each row stands for a station.
func pooledRows() []scene {
	off := math.Inf(1)
	s := sweden.scene(1100, 40, append(inEveryForm(kernels.Default()), widths(100, off, off), widths(2, off, off))...)
	random := rand.New(rand.NewPCG(1, 1))
	for range s.readings.Value {
		s.readings.LogWeight = append(s.readings.LogWeight, 9-30*random.Float64())
		s.readings.Variance = append(s.readings.Variance, 20*random.Float64())
	}
	return []scene{s}
}

// largeValues would lose its variation to rounding if values were not centred.
func largeValues() []scene {
	s := sweden.scene(1500, 8, inEveryForm(kernels.Default())...)
	for i := range s.readings.Value {
		s.readings.Value[i] += 101325
	}
	// Pressure in Pa varies a hundred times as much as temperature, and so may its errors.
	pressure := sweden.scene(4000, 8, inEveryForm(kernels.Default(), widths(10, 10, 3))...)
	for i, v := range pressure.readings.Value {
		pressure.readings.Value[i] = 101325 + 100*v
	}
	pressure.degree, pressure.noMatrix = 100, true
	return []scene{s, pressure}
}

// skippedTiles has enough readings for a tree, widths that leave most of it out,
// more than one group of points, and points far outside it.
func skippedTiles() []scene {
	many := sweden.scene(4000, 260, widths(40, 10, 3))
	few := sweden.scene(5000, 8, inEveryForm(widths(3, 30, 5), widths(300, 2, 0.5))...)
	few.queries[1].Lat, few.queries[2].Lon, few.queries[3].Day = 20, -160, sweden.firstDay+30
	many.noMatrix = true
	return []scene{many, few}
}

// tenMillion has wide widths and values that drift, so that a float32 total over
// all readings would stall and show.
func tenMillion() []scene {
	s := sweden.scene(10_000_000, 2, widths(2000, 300, 20))
	for i := range s.readings.Value {
		s.readings.Value[i] += float64(i) / 500_000
	}
	s.readings.Elevation, s.readings.Station, s.noMatrix = nil, nil, true
	return []scene{s}
}

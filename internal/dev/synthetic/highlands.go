package synthetic

import (
	"bufio"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"time"

	"github.com/geokern/geokern/internal/base/grid"
	"github.com/geokern/geokern/internal/data/raster"
)

// Highlands is an invented network of 60 hourly stations in hills, for three weeks from 1 June 2024. Its table is of
// the kind that a small weather service keeps, and three of its stations have a fault.
type Highlands struct{ Seed uint64 }

// The box of the highlands, in degrees.
const highlandsWest, highlandsSouth, highlandsEast, highlandsNorth = 8.0, 46.0, 10.0, 47.2

const highlandsStations, highlandsHours = 60, 21 * 24

// A wave is a term of a random field: amplitude · cos(east·km east + north·km north + hourly·hours + phase).
type wave struct{ amplitude, east, north, hourly, phase float64 }

// waves has wavelengths from shortest to longest km, the long ones strongest, which move at 10 to 30 km/h.
func (h Highlands) waves(stream uint64, shortest, longest, deviation float64) []wave {
	random, waves, power := rand.New(rand.NewPCG(h.Seed, stream)), make([]wave, 48), 0.0
	for i := range waves {
		km := shortest * math.Pow(longest/shortest, random.Float64())
		north, east := math.Sincos(2 * math.Pi * random.Float64())
		k := 2 * math.Pi / km
		waves[i] = wave{math.Pow(km, 0.6), k * east, k * north, k * (10 + 20*random.Float64()), 2 * math.Pi * random.Float64()}
		power += waves[i].amplitude * waves[i].amplitude / 2
	}
	for i := range waves {
		waves[i].amplitude *= deviation / math.Sqrt(power)
	}
	return waves
}

func sumWaves(waves []wave, lat, lon, hour float64) (sum float64) {
	for _, w := range waves {
		sum += w.amplitude * math.Cos(w.east*76*(lon-highlandsWest)+w.north*111*(lat-highlandsSouth)+w.hourly*hour+w.phase)
	}
	return sum
}

// terrain returns the height in metres of any place.
func (h Highlands) terrain() func(lat, lon float64) float64 {
	ridges := h.waves(1, 12, 160, 1)
	return func(lat, lon float64) float64 {
		return math.Round(200 + 1500/(1+math.Exp(0.4-1.1*sumWaves(ridges, lat, lon, 0))))
	}
}

// WriteTerrain writes the heights as a GeoTIFF.
func (h Highlands) WriteTerrain(w io.Writer) error {
	cells := grid.Cover(grid.NewBox(highlandsWest, highlandsSouth, highlandsEast, highlandsNorth), grid.Nano(0.01))
	terrain, heights := h.terrain(), make([]float32, cells.Places())
	for i := range heights {
		lon, lat := cells.Centre(cells.XY(i))
		heights[i] = float32(terrain(lat, lon))
	}
	file, err := raster.NewWriter(w, cells, []raster.Band{{Name: "synthetic elevation", Unit: "m"}})
	if err != nil {
		return err
	}
	return file.Add(heights)
}

// WriteReadings writes station,lat,lon,elevation,time,temperature,humidity.
func (h Highlands) WriteReadings(w io.Writer) error {
	out, random := bufio.NewWriter(w), rand.New(rand.NewPCG(h.Seed, 0))
	terrain, weather, damp := h.terrain(), h.waves(2, 80, 4000, 3), h.waves(3, 80, 2000, 9)
	fmt.Fprintln(out, "station,lat,lon,elevation,time,temperature,humidity")
	for station := 1; station <= highlandsStations; station++ {
		lat := math.Round(1e4*(highlandsSouth+(highlandsNorth-highlandsSouth)*random.Float64())) / 1e4
		lon := math.Round(1e4*(highlandsWest+(highlandsEast-highlandsWest)*random.Float64())) / 1e4
		height, own, shown := terrain(lat, lon), 0.3*random.NormFloat64(), 0.0
		for hour := range highlandsHours {
			sun := math.Cos(2 * math.Pi * float64(hour-14) / 24)
			degrees := 20 - 0.006*height + (5-height/900)*sun + sumWaves(weather, lat, lon, float64(hour)) + own + 0.2*random.NormFloat64()
			humidity := min(100, 62+height/150-14*sun+sumWaves(damp, lat, lon, float64(hour))+1.5*random.NormFloat64())
			switch day := hour / 24; {
			case station == 7 && day >= 13 && day < 18:
				shown = degrees + 7 // a lost radiation shield
			case station == 23 && day >= 5 && day < 8: // stuck
			case station == 41 && hour == 250:
				shown = degrees + 25
			default:
				shown = degrees
			}
			fmt.Fprintf(out, "H%02d,%g,%g,%g,%s,%.1f,%.0f\n", station, lat, lon, height,
				time.Date(2024, time.June, 1, hour, 0, 0, 0, time.UTC).Format("2006-01-02 15:04"), shown, humidity)
		}
	}
	return out.Flush()
}

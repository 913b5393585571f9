package factored

import (
	"bytes"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/geokern/geokern/cpu"
	"github.com/geokern/geokern/internal/data/readings"
	"github.com/geokern/geokern/internal/data/table"
	"github.com/geokern/geokern/internal/dev/synthetic"
	"github.com/geokern/geokern/internal/store/pack"
	"github.com/geokern/geokern/kernels"
)

func save(t testing.TB, name string, fill func(io.Writer) error) string {
	t.Helper()
	var content bytes.Buffer
	path := filepath.Join(t.TempDir(), name)
	if err := fill(&content); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(path, content.Bytes(), 0o666); err != nil {
		t.Fatal(err)
	}
	return path
}

func open(t testing.TB, options readings.Options, paths ...string) *readings.Archive {
	t.Helper()
	a := must(readings.Open(t.Context(), paths, options))(t)
	t.Cleanup(func() { a.Close() })
	return a
}

// swedenFiles returns the paths of the readings, the stations and their pack.
func swedenFiles(t testing.TB, s synthetic.Sweden, blockReadings int) (text, stations, packed string) {
	text = save(t, "readings.csv", func(w io.Writer) error { return s.WriteReadings(t.Context(), w) })
	stations = save(t, "stations.csv", s.WriteStations)
	return text, stations, save(t, "sweden.gkp", func(w io.Writer) error {
		return open(t, readings.Options{}, text, stations).Pack(t.Context(), w, &pack.Arranger{BlockReadings: blockReadings}, false, nil)
	})
}

func dayAt(lat, lon float64, day int) (queries []kernels.Query) {
	for hour := 4.0; hour <= 24; hour += 2 {
		queries = append(queries, kernels.Query{Lat: lat, Lon: lon, Day: day, Hour: hour})
	}
	return queries
}

func sumAndProduct() []kernels.Kernel {
	sum := kernels.Default()
	sum.Form = kernels.Sum
	return []kernels.Kernel{sum, kernels.Default()}
}

func TestFilesGiveTheDenseAnswerInTheSameBitsAtAnyThreadCount(t *testing.T) {
	sweden := synthetic.Sweden{Seed: 2, Stations: 5, Readings: 24_000}
	text, stations, packed := swedenFiles(t, sweden, 500)
	content, all, ks := must(os.ReadFile(text))(t), sweden.Load(), sumAndProduct()
	queries := dayAt(58.4, 14.8, int(all.Time[len(all.Time)/2]/86400))
	for day := range passDates { // one more date than a pass takes
		queries = append(queries, kernels.Query{Lat: 60 + float64(day%passPlaces), Lon: 16, Day: 9000 + 37*day, Hour: 12.5})
	}
	var want [][]kernels.Estimate
	for _, k := range ks {
		want = append(want, must(kernels.Forecast(t.Context(), cpu.Fastest(), all, k, queries...))(t))
	}
	for _, paths := range [][]string{{text, stations}, {"-", stations}, {packed}} {
		for _, plan := range plans {
			var first string
			for _, threads := range []int{1, 3} {
				a := open(t, readings.Options{Table: table.Options{Threads: threads, Stdin: bytes.NewReader(content)}}, paths...)
				got := must(must(newRequest(a, ks, queries))(t).answer(t.Context(), must(cpu.New(cpu.Levels()[0], threads))(t), plan.run))(t)
				for k := range ks {
					agree(t, plan.name+" from "+paths[0], got[k], want[k], 1e-3)
				}
				if bits := fmt.Sprintf("%x", got); first == "" {
					first = bits
				} else if bits != first {
					t.Errorf("%s from %s: %d threads give other bits than one", plan.name, paths[0], threads)
				}
			}
		}
	}
}

// A block that is read shows its damage, and one that is skipped does not.
func TestSeasonalQueryReadsOnlyItsSeason(t *testing.T) {
	_, _, packed := swedenFiles(t, synthetic.Sweden{Seed: 3, Stations: 20, Readings: 30_000}, 400)
	july, january := dayAt(58.4, 14.8, kernels.Day(2013, 7, 4)), dayAt(58.4, 14.8, kernels.Day(2013, 1, 4))
	ks := []kernels.Kernel{kernels.Default()}
	want := must(Forecast(t.Context(), cpu.Fastest(), open(t, readings.Options{}, packed), ks, july))(t)

	content := must(os.ReadFile(packed))(t)
	offset, damaged := 8, 0
	blocks := must(pack.Open(packed, bytes.NewReader(content), int64(len(content))))(t).Blocks
	for _, b := range blocks {
		const april, october = 90 * 400, 274 * 400
		if b.LastSeason < april+400*2 || b.FirstSeason > october-400*2 {
			content[offset]++
			damaged++
		}
		offset += int(b.Bytes)
	}
	a := open(t, readings.Options{}, save(t, "damaged.gkp", func(w io.Writer) error { _, err := w.Write(content); return err }))
	if got, err := Forecast(t.Context(), cpu.Fastest(), a, ks, july); err != nil || !slices.Equal(got[0], want[0]) || damaged*5 < len(blocks)*2 {
		t.Errorf("with %d of %d blocks damaged: %v", damaged, len(blocks), err)
	}
	if _, err := Forecast(t.Context(), cpu.Fastest(), a, ks, january); err == nil || !strings.Contains(err.Error(), "checksum") {
		t.Errorf("January: error %v", err)
	}
}

// The only reading near the query is half a year out of season, 18 widths, but
// the readings in season are 22 widths away. It outweighs them by e⁸⁰.
func TestFarQueryGetsTheBlockThatOthersSkip(t *testing.T) {
	day := kernels.Day(2013, 7, 4)
	r := kernels.Readings{
		Lat: []float64{50, 50, 70}, Lon: []float64{10, 10, 10}, Value: []float64{20, 22, -30},
		Time: []int64{int64(day-1) * 86400, int64(day-365) * 86400, int64(day-180) * 86400},
	}
	a := must(readings.Of(r))(t)
	if err := a.ArrangeWith(t.Context(), &pack.Arranger{BlockReadings: 1}); err != nil {
		t.Fatal(err)
	}
	ks, north := []kernels.Kernel{kernels.Default()}, []kernels.Query{{Lat: 70, Lon: 10, Day: day}}
	direct := must(Forecast(t.Context(), cpu.Fastest(), a, ks, north))(t)[0]
	prepared := must(must(Prepare(t.Context(), a, ks, north))(t).Forecast(t.Context(), cpu.Fastest(), 0, north))(t)
	if !(math.Abs(direct[0].Value+30) < 1e-4 && math.Abs(prepared[0].Value+30) < 1e-4) {
		t.Errorf("%+v and %+v, want -30", direct, prepared)
	}
}

// Readings of 10 and 20 at 16 and 15.9 widths give 10 + 10/(1 + e^−1.595). At 160
// and 159.99 widths, which underflow float64, the exponent is 1.59995.
func TestWeightsThatUnderflow(t *testing.T) {
	for _, c := range []struct {
		far, near int64
		width     float64
		want      float64
	}{{160, 159, 10, 18.313184}, {16000, 15999, 100, 10 + 10/(1+math.Exp(-1.59995))}} {
		k := kernels.Default()
		k.Seasonal, k.Days = false, c.width
		a := must(readings.Of(kernels.Readings{
			Lat: []float64{58, 58}, Lon: []float64{14, 14}, Time: []int64{-c.far * 86400, -c.near * 86400}, Value: []float64{10, 20},
		}))(t)
		for _, plan := range plans {
			got := must(must(newRequest(a, []kernels.Kernel{k}, []kernels.Query{{Lat: 58, Lon: 14}}))(t).answer(t.Context(), kernels.Reference{}, plan.run))(t)
			if !(math.Abs(got[0][0].Value-c.want) < 1e-6) {
				t.Errorf("%s: %v, want %v", plan.name, got[0][0].Value, c.want)
			}
		}
	}
}

func TestCosts(t *testing.T) {
	a := must(readings.Of(synthetic.Sweden{Seed: 1, Stations: 20, Readings: 50_000}.Load()))(t)
	var places, times, scattered []kernels.Query
	for i := range 5000 {
		places = append(places, kernels.Query{Lat: 55 + float64(i)/500, Lon: 15, Day: 15000, Hour: 12})
		times = append(times, kernels.Query{Lat: 55, Lon: 15, Day: 10000 + i, Hour: 12})
		scattered = append(scattered, kernels.Query{Lat: 55 + float64(i)/500, Lon: 15, Day: 10000 + i, Hour: 12})
	}
	costsOf := func(backend kernels.Backend, queries []kernels.Query) costs {
		return must(newRequest(a, []kernels.Kernel{kernels.Default()}, queries))(t).costs(kernels.PricesOf(backend))
	}
	if c := costsOf(cpu.Fastest(), places); c.least() != c.byDate {
		t.Errorf("many places at one time: %+v", c)
	}
	if c := costsOf(cpu.Fastest(), times); c.byPlace > c.byDate {
		t.Errorf("one place at many times: %+v", c)
	}
	if c := costsOf(cpu.Fastest(), scattered); c.least() != c.bySweep {
		t.Errorf("nothing shared: %+v", c)
	}
	if c := costsOf(kernels.Reference{}, scattered); c.least() == c.bySweep {
		t.Errorf("the reference would sweep: %+v", c)
	}
}

func TestRefusals(t *testing.T) {
	a := must(readings.Of(kernels.Readings{Lat: []float64{58}, Lon: []float64{14}, Time: []int64{0}, Value: []float64{1}}))(t)
	for want, change := range map[string]func(*kernels.Kernel, *kernels.Query){
		"does not factor":  func(k *kernels.Kernel, _ *kernels.Query) { k.Form = kernels.Multivariate },
		"must be positive": func(k *kernels.Kernel, _ *kernels.Query) { k.Days = math.NaN() },
		"hour 25":          func(_ *kernels.Kernel, q *kernels.Query) { q.Hour = 25 },
		"not on the globe": func(_ *kernels.Kernel, q *kernels.Query) { q.Lat = math.NaN() },
	} {
		k, q := kernels.Default(), kernels.Query{Day: 1}
		change(&k, &q)
		if _, err := Forecast(t.Context(), cpu.Fastest(), a, []kernels.Kernel{k}, []kernels.Query{q}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want %q", err, want)
		}
	}
}

func TestDistinctKeysAreCountedToTwoPerCent(t *testing.T) {
	for _, n := range []int{1, 2, 11, 300, 50_000} {
		var queries []kernels.Query
		for i := range 3 * n {
			queries = append(queries, kernels.Query{Lat: float64(i%n) / 1000, Day: i % n / 24, Hour: float64(i % n % 24)})
		}
		if moments, places := distinct(queries, momentBits), distinct(queries, placeBits); max(math.Abs(moments/float64(n)-1), math.Abs(places/float64(n)-1)) > 0.02 {
			t.Errorf("%d keys count as %v moments and %v places", n, moments, places)
		}
	}
}

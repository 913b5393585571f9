package check

import (
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/geokern/geokern/internal/base/series"
	"github.com/geokern/geokern/internal/data/readings"
)

const hours = 30 * 24

// A town is 25 stations in hills, with a value for each hour.
type town struct {
	sites  []series.Site
	values [][]float64
}

// newTown gives all stations the same weather, less 6.5 for each km of height, with noise of their own.
func newTown() *town {
	t, random := new(town), rand.New(rand.NewPCG(1, 2))
	weather := make([]float64, hours)
	for h := 1; h < hours; h++ {
		weather[h] = 0.99*weather[h-1] + 0.4*random.NormFloat64()
	}
	for i := range 25 {
		site := series.Site{ID: fmt.Sprintf("s%02d", i), Lat: 47 + 0.2*float64(i/5), Lon: 8 + 0.3*float64(i%5), Elevation: 2000 * random.Float64()}
		values, local := make([]float64, hours), 0.0
		for h := range values {
			local = 0.9*local + 0.3*random.NormFloat64()
			values[h] = math.Round(10*(15+weather[h]+4*math.Sin(float64(h)*math.Pi/12)-0.0065*site.Elevation+local)) / 10
		}
		t.sites, t.values = append(t.sites, site), append(t.values, values)
	}
	return t
}

func (t *town) add(station, first, last int, amount float64) {
	for h := first; h <= last; h++ {
		t.values[station][h] += amount
	}
}

// check words each fault as "id problem first-last", in hours.
func (t *town) check(test *testing.T, convert func(float64) float64) (found []string, n *Network) {
	test.Helper()
	archive, err := readings.OfRows(test.Context(), len(t.sites)*hours, func(i int) readings.Row {
		return readings.Row{Site: t.sites[i/hours], Time: int64(i%hours) * 3600, Value: convert(t.values[i/hours][i%hours])}
	}, readings.Options{Variable: "made up"})
	if err == nil {
		n, err = Find(test.Context(), archive)
	}
	if err != nil {
		test.Fatal(err)
	}
	for _, f := range n.Faults {
		found = append(found, fmt.Sprintf("%s %s %d-%d", archive.Sites()[f.Site].ID, f.Problem, f.From/3600, f.To/3600))
	}
	return found, n
}

func asIs(v float64) float64 { return v }

func TestPlantedFaultsAreFoundAtAnyScale(t *testing.T) {
	for name, c := range map[string]struct {
		plant func(*town)
		want  string
	}{
		"none":            {func(*town) {}, ""},
		"stuck":           {func(t *town) { copy(t.values[3][100:], slices.Repeat([]float64{7.77}, 48)) }, "s03 stuck 100-147"},
		"always stuck":    {func(t *town) { t.values[3] = slices.Repeat([]float64{-40}, hours) }, "s03 stuck 0-719"},
		"spike":           {func(t *town) { t.add(7, 300, 300, -12) }, "s07 spike 300-300"},
		"spike at an end": {func(t *town) { t.add(7, 0, 1, 30) }, "s07 spike 0-1"},
		"offset":          {func(t *town) { t.add(12, 205, 400, 5) }, "s12 offset 205-400"},
		"mostly offset":   {func(t *town) { t.add(12, 100, 719, -5) }, "s12 offset 100-719"},
		"always offset":   {func(t *town) { t.add(0, 0, 719, 5) }, "s00 offset 0-719"},
		"far twin":        {func(t *town) { t.values[24] = t.values[0] }, "s24 twin 0-719"},
		"twin for a time": {func(t *town) { copy(t.values[9][400:600], t.values[8][400:]) }, "s09 twin 400-599"},
		"swapped":         {func(t *town) { t.sites[5].Lat, t.sites[5].Lon = t.sites[5].Lon, t.sites[5].Lat }, "s05 position 0-719"},
		"cold front": {func(t *town) {
			for i := range t.sites {
				t.add(i, 300+i%5, 719, -12)
			}
		}, ""},
	} {
		for unit, convert := range map[string]func(float64) float64{"as is": asIs, "pascals": func(v float64) float64 { return 1e5 + 100*v }} {
			town := newTown()
			c.plant(town)
			found, n := town.check(t, convert)
			if got := strings.Join(found, "; "); got != c.want {
				t.Errorf("%s, %s: found %q, want %q", name, unit, got, c.want)
			}
			if name == "swapped" && found != nil && !strings.Contains(n.Faults[0].Detail, "swapped") {
				t.Errorf("the detail is %q", n.Faults[0].Detail)
			}
			if name == "none" && unit == "as is" && !(math.Abs(n.slope+0.0065) < 0.0003) {
				t.Errorf("the slope with height is %g", n.slope)
			}
			if unit == "as is" && name == "offset" {
				if err := n.Figure("value").Write(io.Discard, "svg"); err != nil {
					t.Error(err)
				}
			}
		}
	}
}

func TestAMissingHeightIsNamedAndKept(t *testing.T) {
	town := newTown()
	// Its neighbours cannot be moved to a height that is not known, and would seem to disagree.
	town.sites[12].Elevation = math.NaN()
	town.add(12, 0, hours-1, -10)
	found, n := town.check(t, asIs)
	if !slices.Equal(found, []string{"s12 position 0-719"}) || !n.Faults[0].Harmless {
		t.Errorf("found %q: %+v", found, n.Faults)
	}
}

func TestASensorsOwnCeilingIsNoFault(t *testing.T) {
	town := newTown()
	for i, values := range town.values {
		town.sites[i].Elevation = 0
		for h := range values {
			// Damp nights, and two days of fog in which only some hygrometers reach their ceilings.
			values[h] = math.Round(80 + 12*math.Sin(float64(h)*math.Pi/12) + 3*math.Sin(float64(h*(i+1))))
			if h >= 300 && h < 348 {
				values[h] = math.Round(94 + 4*math.Sin(float64(h)/4) + math.Sin(float64(h*(i+1))))
			}
			if i == 6 {
				values[h] = min(values[h], 89)
			}
		}
	}
	copy(town.values[18][500:], slices.Repeat([]float64{80}, 48))
	if found, _ := town.check(t, asIs); len(found) != 1 || !strings.HasPrefix(found[0], "s18 stuck") {
		t.Errorf("found %q", found)
	}
}

func TestShowersAndDrySpellsAreNoFaults(t *testing.T) {
	town, random := newTown(), rand.New(rand.NewPCG(5, 6))
	for _, values := range town.values {
		for h := range values {
			if values[h] = 0; h/72%3 == 0 && random.IntN(6) == 0 {
				values[h] = math.Round(30*random.ExpFloat64()) / 10
			}
		}
	}
	town.values[4][500] = 400
	if found, _ := town.check(t, asIs); !slices.Equal(found, []string{"s04 spike 500-500"}) {
		t.Errorf("found %q", found)
	}
}

package events

import (
	"bytes"
	"context"
	"encoding/json"
	"math"
	"math/big"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/base/grid"
	"github.com/geokern/geokern/internal/data/shapes"
	"github.com/geokern/geokern/internal/data/table"
	"github.com/geokern/geokern/internal/data/zones"
	"github.com/geokern/geokern/internal/store/sealed"
)

func readBytes(ctx context.Context, content []byte, s Settings) (*Counts, error) {
	in := Input{Paths: []string{"-"}, Options: table.Options{Threads: 2, Stdin: bytes.NewReader(content)}, Zoned: true}
	return Read(ctx, in, s, nil)
}

func TestAmountsAddExactly(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for range 200 {
		var sum amount
		exact := new(big.Float).SetPrec(200)
		scale := math.Pow(10, float64(r.IntN(14)-2))
		for range 1 + r.IntN(50) {
			v := math.Copysign(scale*(0.1+r.Float64()), r.NormFloat64())
			sum = sum.plus(amountOf(v))
			exact.Add(exact, big.NewFloat(v))
		}
		if want, _ := exact.Float64(); !(math.Abs(sum.float()-want) <= 0x1p-52*math.Abs(want)) {
			t.Fatalf("got %v, want %v", sum.float(), want)
		}
	}
	if got := amountOf(1e15).plus(amountOf(-0.001)).plus(amountOf(-1e15)).float(); got != -0.001 {
		t.Errorf("1e15 − 0.001 − 1e15 = %v", got)
	}
}

func TestDividerRoundsDown(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 2))
	for _, by := range []int64{grid.MinCell, 1 << 20, DefaultCell, 7_777_777, grid.MaxCell} {
		d := newDivider(by, grid.World.West)
		for range 2000 {
			edge := (grid.World.West + r.Int64N(540*grid.Degree)) / by * by
			for _, n := range []int64{max(edge-1, grid.World.West), edge, edge + 1} {
				if q := d.floor(n); q*by > n || (q+1)*by <= n {
					t.Fatalf("%d / %d gave %d", n, by, q)
				}
			}
		}
	}
}

// Enough cells to fill the largest table more than once, on both sides of zero in x, y and time.
func TestBinsAgreeWithAMap(t *testing.T) {
	type key struct {
		period int32
		spot   spot
	}
	r := rand.New(rand.NewPCG(3, 3))
	var l layer
	workers := []bins{{layer: &l}, {layer: &l}}
	want := make(map[key][2]float64)
	for i := range 330_000 {
		k, v := key{r.Int32N(6) - 3, cellSpot(r.Int64N(600)-300, r.Int64N(300)-150)}, float64(r.IntN(4000)-2000)/4
		workers[min(1, i%9)].add(k.period, k.spot, amountOf(v))
		want[k] = [2]float64{want[k][0] + 1, want[k][1] + v}
	}
	workers[0].flush()
	workers[1].flush()
	cells := 0
	for period, counts := range l.periods {
		s := counts.pile.sum(new(packer))
		if events, err := s.check(func(spot) bool { return true }); err != nil || events != counts.events {
			t.Fatalf("period %d: %d events, %v; want %d", period, events, err, counts.events)
		}
		for r := range s.records() {
			if got := [2]float64{float64(r.events), r.sum.float()}; got != want[key{period, r.spot}] {
				t.Fatalf("period %d, spot %x: got %v, want %v", period, r.spot, got, want[key{period, r.spot}])
			}
			cells++
		}
	}
	if cells != len(want) {
		t.Errorf("got %d cells, want %d", cells, len(want))
	}
}

// Periods outnumber the ring, so arrays change hands; positions and times lie on and beside the edges.
func TestArraysAgreeWithBins(t *testing.T) {
	r := rand.New(rand.NewPCG(4, 4))
	settings := Settings{Cell: 7_000_001, Step: 6 * grid.Hour}
	box := grid.Box{West: -10_000_000, South: -73_990_000_000, East: 15_000_000, North: -73_980_000_000}
	const start, end = -40 * 86400, 9000 * 86400
	var direct, mixed layer
	var got, want sizes
	all, others := bins{layer: &direct}, bins{layer: &mixed}
	p := newArrays(&mixed, &got, box, settings, start, end)
	beside := func(n, size int64) int64 { return n*size + []int64{-1, 0, 1, size / 2}[r.IntN(4)] }
	taken := 0
	for batch := range 60 {
		var lons, lats, times []int64
		var values []float64
		for range 1000 {
			lons, lats = append(lons, beside(r.Int64N(5)-2, settings.Cell)), append(lats, beside(-10570+r.Int64N(2), settings.Cell))
			times = append(times, beside(-161+r.Int64N(4)+4096*r.Int64N(2)*int64(batch/10), 6*3600))
			values = append(values, []float64{0, 1, 1, 2, 6, 255, 256, -1, 0.5}[r.IntN(9)])
		}
		rest := p.take(nil, lons, lats, times, values)
		taken += len(lons) - len(rest)
		for i := range lons {
			_, left := slices.BinarySearch(rest, i)
			if box.Contains(lons[i], lats[i]) && times[i] >= start {
				period, at := int32(grid.Floor(times[i], 6*3600)), cellSpot(grid.Floor(lons[i], settings.Cell), grid.Floor(lats[i], settings.Cell))
				if all.add(period, at, amountOf(values[i])); left {
					others.add(period, at, amountOf(values[i]))
				} else {
					want.add(sizes{uint64(values[i]) + 1, values[i]})
				}
			}
		}
	}
	all.flush()
	others.flush()
	p.flush()
	if taken < 5000 || got != want || !slices.Equal(direct.sortedPeriods(), mixed.sortedPeriods()) {
		t.Fatalf("took %d rows with sizes %v in periods %v; want %v and %v", taken, got, mixed.sortedPeriods(), want, direct.sortedPeriods())
	}
	for period, want := range direct.periods {
		if got := mixed.periods[period]; got.events != want.events || !bytes.Equal(got.pile.sum(&all.writer), want.pile.sum(&all.writer)) {
			t.Errorf("period %d differs", period)
		}
	}
}

func TestUsualDays(t *testing.T) {
	every := func(first, last, stride int64, events uint64, more map[int64]uint64) map[int64]uint64 {
		for day := first; day <= last; day += stride {
			more[day] = events
		}
		return more
	}
	for name, c := range map[string]struct {
		events      map[int64]uint64
		first, last int64
	}{
		"one day":                 {map[int64]uint64{5: 1}, 5, 5},
		"strays at both ends":     {every(0, 29, 1, 1000, map[int64]uint64{-4000: 4, -3999: 2, 75: 1, 20000: 1}), 0, 29},
		"a few after midnight":    {every(0, 29, 1, 1000, map[int64]uint64{-1: 2, 30: 3}), -1, 30},
		"two months a year apart": {every(0, 29, 1, 1000, every(365, 394, 1, 100, map[int64]uint64{})), 0, 394},
		"rare events":             {every(0, 9000, 300, 1, map[int64]uint64{10000: 1}), 0, 10000},
		"a stray in a tiny file":  {map[int64]uint64{-4000: 1, 0: 2, 1: 2}, 0, 1},
		"a gap in a tiny file":    {map[int64]uint64{0: 9, 60: 1}, 0, 60},
		"too few to tell":         {map[int64]uint64{-4000: 1, 0: 1}, -4000, 0},
	} {
		if first, last := usualDays(c.events); first != c.first || last != c.last {
			t.Errorf("%s: got days %d to %d, want %d to %d", name, first, last, c.first, c.last)
		}
	}
}

// sampleZone is two whole cells of 0.1°, side by side.
func sampleZone(t *testing.T) Layout {
	path := filepath.Join(t.TempDir(), "zone.geojson")
	const text = `{"type":"Feature","id":12,"geometry":{"type":"Polygon","coordinates":[[[-0.2,51.5],[0,51.5],[0,51.6],[-0.2,51.6]]]}}`
	if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
	file, err := zones.Read(path, shapes.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return Layout{Zones: file, Threads: 1}
}

// The sample was counted with --cell 0.1 --value kg from these rows, one more with no latitude, and 8 kg in zone 12
// on the first day:
//
//	2015-04-01 08:00:00,-0.15,51.55,1.5     2015-04-02 23:59:59,0.25,51.65,-300
//	2015-04-01 09:00:00,-0.11,51.51,0.25    2015-04-02 10:00:00,0,51.55,7
//	                                        2015-04-02 10:00:00,0,0,9
const samplePath, sampleOfVersion2 = "../../../testdata/hotspot-v1.part", "../../../testdata/hotspot-v2.part"

func TestPartsOfEveryVersion(t *testing.T) {
	for _, path := range []string{samplePath, sampleOfVersion2} {
		checkSample(t, path)
	}
}

func checkSample(t *testing.T, path string) {
	c, err := Read(t.Context(), Input{Paths: []string{path}}, Settings{}, nil)
	if err != nil {
		t.Fatal(err)
	}
	if c.report.Rows != 7 || c.report.Used() != 6 {
		t.Errorf("got %v, want 6 of 7 rows used", c.Summary())
	}
	f, err := c.Field(t.Context(), sampleZone(t), nil)
	if err != nil {
		t.Fatal(err)
	}
	start := calendar.Days(2015, 4, 1) * 86400
	raster := grid.Raster{Cell: 1e8, X: -2, Y: 515, Columns: 5, Rows: 2}
	if want := (grid.Grid{Raster: raster, Timed: true, Start: start, End: start + 2*86400, Step: 86400, Steps: 2}); f.Grid() != want {
		t.Fatalf("got %+v, want %+v", f.Grid(), want)
	}
	for step, want := range [][]grid.Entry{{{Place: 0, Value: 5.75}, {Place: 1, Value: 4}}, {{Place: 2, Value: 7}, {Place: 9, Value: -300}}} {
		got := f.AppendStep(nil, step)
		if !slices.EqualFunc(got, want, func(a, b grid.Entry) bool { return a.Place == b.Place && math.Abs(a.Value-b.Value) < 1e-9 }) {
			t.Errorf("step %d: got %v, want %v", step, got, want)
		}
	}
}

func TestDamagedPartsAreRefused(t *testing.T) {
	sample, err := os.ReadFile(samplePath)
	if err != nil {
		t.Fatal(err)
	}
	flipped := slices.Clone(sample)
	flipped[len(flipped)-40] ^= 1
	for want, content := range map[string][]byte{"checksum": flipped, "cut off": sample[:len(sample)-1]} {
		if _, err := readBytes(t.Context(), content, Settings{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// layOut goes as far as a run would with counts that were accepted, and checks what Gi* relies on.
func layOut(t *testing.T, c *Counts) {
	f, err := c.Field(t.Context(), sampleZone(t), nil)
	if err != nil {
		return
	}
	for step := range min(f.Grid().Steps, 100) {
		last := -1
		for _, e := range f.AppendStep(nil, step) {
			if e.Place <= last || e.Place >= f.Grid().Places() || math.IsNaN(e.Value-e.Value) {
				t.Fatalf("step %d has %+v after place %d, in %+v", step, e, last, f.Grid())
			}
			last = e.Place
		}
	}
}

// FuzzPart seals what the fuzzer makes, as a wrong checksum would hide everything behind it.
func FuzzPart(f *testing.F) {
	var header json.RawMessage
	sample, err := partFormat.Open(sampleOfVersion2, &header)
	if err != nil {
		f.Fatal(err)
	}
	f.Add([]byte(header), sample.Sections[0].Data, sample.Sections[1].Data, sample.Sections[2].Data, sample.Sections[3].Data, sample.Sections[4].Data)
	f.Fuzz(func(t *testing.T, header, cells, zeros, zoned, named, names []byte) {
		sections := []sealed.Section{{Name: namesSection, Data: names}}
		for l, data := range [][]byte{cells, zeros, zoned, named} {
			sections = append(sections, sealed.Section{Name: sectionNames[l], Data: data})
		}
		var part bytes.Buffer
		if partFormat.Write(&part, json.RawMessage(header), sections...) != nil {
			return
		}
		if c, err := readBytes(t.Context(), part.Bytes(), Settings{}); err == nil && c.settings.Cell >= 1e6 {
			layOut(t, c)
		}
	})
}

func FuzzEvents(f *testing.F) {
	f.Add([]byte("time,lon,lat\n2015-04-01 00:00:00,-73.95,40.71,,\n2015-04-02,0,0\n"))
	f.Add([]byte("Date;Time;Zone\n13.04.2015;08:30;12\n"))
	f.Add([]byte("1,2015-01-02 08:00:00,2015-01-02 08:10:00,2,1.5,-73.9,40.7,1,N,-73.95,40.71,1,9,0,0.5,0,0,0.3,9.8\n"))
	f.Add([]byte("Month,lon,lat\n2016-02,179.5,-17\n2016-04,-179.5,-17.5\n2016-04,180,-16\n"))
	f.Fuzz(func(t *testing.T, content []byte) {
		settings := []Settings{{Step: grid.Week}, {}, {Cell: 44_966_018, Metres: 5000, Step: grid.Months(3)}, {Cell: 7 * grid.Degree}}
		c, err := readBytes(t.Context(), content, settings[len(content)%len(settings)])
		if err != nil {
			return
		}
		var part bytes.Buffer
		if err := c.WritePart(t.Context(), &part); err != nil {
			t.Fatal(err)
		}
		if c, err = readBytes(t.Context(), part.Bytes(), Settings{}); err != nil {
			t.Fatalf("the part of accepted events is refused: %v", err)
		}
		layOut(t, c)
	})
}

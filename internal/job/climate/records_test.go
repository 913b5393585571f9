package climate

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/geokern/geokern/internal/base/notice"
	"github.com/geokern/geokern/internal/data/ghcn"
	"github.com/geokern/geokern/internal/data/table"
	"github.com/geokern/geokern/internal/dev/synthetic"
)

func tryLoad(t testing.TB, text string) (*Records, error) {
	return Load(t.Context(), Inputs{Paths: []string{"-"}, Options: ghcn.Options{Monthly: true, Table: table.Options{Stdin: strings.NewReader(text)}}})
}

func load(t testing.TB, text string) *Records {
	t.Helper()
	r, err := tryLoad(t, text)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func accountOf(r *Records) *notice.Log {
	log := new(notice.Log)
	r.Account(log)
	return log
}

func writeFile(t testing.TB, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(content), 0o666); err != nil {
		t.Fatal(err)
	}
	return path
}

func written(t testing.TB, write func(context.Context, io.Writer) error) string {
	t.Helper()
	var text strings.Builder
	if err := write(t.Context(), &text); err != nil {
		t.Fatal(err)
	}
	return text.String()
}

func encoded(t testing.TB, r *Records) []byte {
	t.Helper()
	data, err := r.encode(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func dailyOf(t testing.TB, r *Records) []CountryDay {
	t.Helper()
	days, err := r.Daily(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return slices.Collect(days.All)
}

func near(t testing.TB, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %.9g, want %.9g within %g", what, got, want, tolerance)
	}
}

func mentions(t testing.TB, lines []string, phrases ...string) {
	t.Helper()
	for _, phrase := range phrases {
		if !strings.Contains(strings.Join(lines, "\n"), phrase) {
			t.Errorf("%q is not among:\n%s", phrase, strings.Join(lines, "\n"))
		}
	}
}

func wantError(t testing.TB, err error, phrase string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), phrase) {
		t.Errorf("error %v, want one with %q", err, phrase)
	}
}

// Every pair of values must come back, whether the second fits the first's window or not.
func TestStripHoldsEveryPair(t *testing.T) {
	var wide slab[wideMonth]
	var got [31]int32
	for first := int32(ghcn.Coldest); first <= ghcn.Hottest; first++ {
		for second := int32(ghcn.Coldest); second <= ghcn.Hottest; second++ {
			if distance := max(first-second, second-first); distance > 270 && second != ghcn.Coldest && second != ghcn.Hottest {
				continue
			}
			var s packedMonth
			s.put(&wide, 30, first)
			s.put(&wide, 0, second)
			held, taken := s.put(&wide, 30, 0)
			if present := s.unpack(&wide, &got); present != 1<<30|1 || got[30] != first || got[0] != second || !taken || held != first {
				t.Fatalf("%d and %d come back as %d and %d in days %b; held %d, %v", first, second, got[30], got[0], present, held, taken)
			}
			if s.high&widened != 0 && max(first-second, second-first) <= 250 {
				t.Fatalf("%d and %d take a wide packedMonth", first, second)
			}
		}
	}
}

// The expected means come from a map of distinct rows, with none of the packing.
func TestDailyAgreesWithPlainSet(t *testing.T) {
	type key struct {
		country string
		month   ghcn.Month
		day     int
	}
	random := rand.New(rand.NewPCG(1, 2))
	want, seen := map[key]*average{}, map[string]bool{}
	var rows []string
	for range 20000 {
		k := key{[]string{"IT", "US", "AS"}[random.IntN(3)], ghcn.MonthOf(1990+7*random.IntN(3), 1+random.IntN(12)), 0}
		k.day = 1 + random.IntN(k.month.Days())
		tenths := 400*random.IntN(5) - 900
		row := fmt.Sprintf("%sX%08d,%04d%02d%02d,%s,%d,,,E,\n", k.country, random.IntN(3), k.month.Year(), k.month.OfYear(), k.day, ghcn.Element(random.IntN(2)), tenths)
		if rows = append(rows, row); !seen[row] {
			if seen[row] = true; want[k] == nil {
				want[k] = &average{}
			}
			want[k].add(float64(tenths) / 10)
		}
	}
	r := load(t, strings.Join(rows, ""))
	days := dailyOf(t, r)
	if len(days) != len(want) || r.repeats != int64(len(rows)-len(seen)) {
		t.Fatalf("%d country-days and %d repeats, want %d and %d", len(days), r.repeats, len(want), len(rows)-len(seen))
	}
	var order []string
	for _, d := range days {
		w := want[key{d.Country, d.Month, d.Day}]
		if near(t, "mean", d.Celsius, w.mean(), 1e-12); d.Count != w.n {
			t.Fatalf("%+v, want count %d", d, w.n)
		}
		order = append(order, fmt.Sprintf("%v-%02d %s", d.Month, d.Day, d.Country))
	}
	if !slices.IsSorted(order) {
		t.Error("the days are not in order of date and country")
	}
	slices.Reverse(rows)
	if !bytes.Equal(encoded(t, r), encoded(t, load(t, strings.Join(rows, "")))) {
		t.Error("the rows in reverse give other records")
	}
	mentions(t, accountOf(r).Warnings(), "the inputs overlap", "the inputs disagree")
}

func TestLayoutAndOrderDoNotMatter(t *testing.T) {
	network := synthetic.Climate{Seed: 3, Stations: 12, FirstYear: 1999, LastYear: 2001, Rain: true}
	byDate := written(t, network.WriteByDate)
	want := load(t, byDate)
	if want.months.count != 12*36 || want.report.Omitted.Flagged == 0 {
		t.Fatalf("%d station-months, %+v", want.months.count, want.report.Omitted)
	}
	rows := slices.Collect(strings.Lines(byDate))
	rand.New(rand.NewPCG(1, 1)).Shuffle(len(rows), func(i, j int) { rows[i], rows[j] = rows[j], rows[i] })
	for name, text := range map[string]string{
		"by station": written(t, network.WriteByStation),
		"dly":        written(t, network.WriteDly),
		"shuffled":   strings.Join(rows, ""),
		"overlap":    byDate + strings.Join(rows[:5000], ""),
	} {
		if !bytes.Equal(encoded(t, load(t, text)), encoded(t, want)) {
			t.Errorf("%s gives other records", name)
		}
	}
}

// 3 billion rows of nothing but temperatures are 49.3 million station-months, so
// 4 GB allows 81 bytes for each.
func TestBytesForEachStationMonth(t *testing.T) {
	heap := func() float64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.GC() // pools let go of earlier tests' buffers only at the second
		runtime.ReadMemStats(&stats)
		return float64(stats.HeapAlloc)
	}
	const stations, months = 200, 12 * 60
	before, r := heap(), newRecords()
	for s := range stations {
		v := ghcn.Value{Station: r.Station(fmt.Sprint("XX", s))}
		for m := range months {
			v.Month = ghcn.MonthOf(1950, 1) + ghcn.Month(m)
			for _, v.Day = range []uint8{1, 14, 28} {
				v.Amount = 8 * int32(v.Day)
				r.Add([]ghcn.Value{v})
			}
		}
	}
	if each := (heap() - before) / (stations * months); each < 72 || each > 81 {
		t.Errorf("%.1f bytes for each station-month", each)
	}
	runtime.KeepAlive(r)
}

func TestImpossibleYears(t *testing.T) {
	r := load(t, "ASN00000001,17500201,TMAX,300,,,a,\nITE00000001,17630101,TMAX,30,,,E,\nITE00000002,29990101,TMAX,30,,,E,\n")
	mentions(t, accountOf(r).Warnings(), "impossible year: 1750, 2999 at 2 stations")
	if warnings := accountOf(load(t, "ITE00000001,17630101,TMAX,30,,,E,\n")).Warnings(); len(warnings) > 0 {
		t.Errorf("warnings for 1763: %q", warnings)
	}
}

func TestCancelledWorkStops(t *testing.T) {
	r := steady(1951, 1980, map[string]place{"XX1": {}})
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, errDaily := r.Daily(ctx)
	_, errAnomalies := r.Anomalies(ctx, DefaultOptions())
	for _, err := range []error{errDaily, errAnomalies, r.WritePart(ctx, io.Discard)} {
		if !errors.Is(err, context.Canceled) {
			t.Errorf("error %v", err)
		}
	}
}

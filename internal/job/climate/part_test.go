package climate

import (
	"bytes"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/geokern/geokern/internal/data/ghcn"
	"github.com/geokern/geokern/internal/data/table"
	"github.com/geokern/geokern/internal/dev/synthetic"
)

func partOf(t *testing.T, o ghcn.Options, paths ...string) string {
	t.Helper()
	r, err := Load(t.Context(), Inputs{Paths: paths, Options: o})
	if err != nil {
		t.Fatal(err)
	}
	return writeFile(t, "part.gks", written(t, r.WritePart))
}

func merge(t *testing.T, paths ...string) (*Records, error) {
	return Load(t.Context(), Inputs{Paths: paths})
}

func TestByteRangesMergeToTheWhole(t *testing.T) {
	network := synthetic.Climate{Seed: 5, Stations: 3, FirstYear: 2000, LastYear: 2000}
	// With every TMAX before every TMIN, each day's two values are in different parts.
	rows := slices.Collect(strings.Lines(written(t, network.WriteByDate)))
	slices.SortStableFunc(rows, func(a, b string) int { return strings.Compare(a[21:25], b[21:25]) })
	for name, text := range map[string]string{"csv": strings.Join(rows, ""), "dly": written(t, network.WriteDly)} {
		path, size := writeFile(t, name, text), int64(len(text))
		var parts []string
		edges := []int64{0, 3, 7, size / 3, size / 2, size + 100} // 3-7 holds no row
		for i := range edges[1:] {
			parts = append(parts, partOf(t, ghcn.Options{Table: table.Options{Range: table.ByteRange{Start: edges[i], End: edges[i+1]}}}, path))
		}
		left := partOf(t, ghcn.Options{}, parts[4], parts[1], parts[0])
		got, err := merge(t, parts[3], left, parts[2])
		if err != nil {
			t.Fatal(err)
		}
		whole := load(t, text)
		if !bytes.Equal(encoded(t, got), encoded(t, whole)) || got.report.Rows.Rows != whole.report.Rows.Rows || got.report.Omitted != whole.report.Omitted {
			t.Errorf("%s: the parts differ from the whole:\n%v\n%v", name, accountOf(got).Notes(), accountOf(whole).Notes())
		}
		for _, twice := range [][]string{{parts[2], parts[2]}, {left, parts[0]}, {left, path}} {
			_, err = merge(t, twice...)
			wantError(t, err, "count twice")
		}
	}
}

func TestPartsKeepTheirCountry(t *testing.T) {
	a, b := writeFile(t, "a.csv", "ITE00000001,20010314,TMAX,100,,,E,\n"), writeFile(t, "b.csv", "FRE00000001,20010314,TMAX,100,,,E,\n")
	italy := partOf(t, ghcn.Options{Country: "IT"}, a)
	for _, paths := range [][]string{{italy, partOf(t, ghcn.Options{}, b)}, {italy, b}} {
		_, err := merge(t, paths...)
		wantError(t, err, "--country")
	}
	_, err := Load(t.Context(), Inputs{Paths: []string{italy}, Options: ghcn.Options{Country: "FR"}})
	wantError(t, err, "--country IT")
	r, err := merge(t, italy, partOf(t, ghcn.Options{Country: "IT"}, b))
	if err != nil || r.Country() != "IT" || len(dailyOf(t, r)) != 1 {
		t.Errorf("merge of two Italian parts: %v", err)
	}
}

func TestBadShareIsJudgedOnTheWhole(t *testing.T) {
	const good, bad = "ITE00000001,20010314,TMAX,100,,,E,\n", "ITE00000001,20010315,TMAX,hot,,,E,\n"
	poor := partOf(t, ghcn.Options{}, writeFile(t, "poor.csv", good+good+bad+good+good))
	r, err := merge(t, poor)
	if err != nil {
		t.Fatal(err)
	}
	wantError(t, r.Check(), "poor.csv:3")
	if r, err = merge(t, poor, writeFile(t, "rich.csv", strings.Repeat(good, 30))); err != nil || r.Check() != nil || r.repeats != 33 {
		t.Errorf("with enough good rows: %v, %v", err, r.Check())
	}
}

func TestDamagedPartIsRefused(t *testing.T) {
	part := []byte(written(t, load(t, "ITE00000001,20010314,TMAX,100,,,E,\n").WritePart))
	_, err := tryLoad(t, string(part[:len(part)-1]))
	wantError(t, err, "cut off")
	part[len(part)-36] ^= 1
	_, err = tryLoad(t, string(part))
	wantError(t, err, "checksum")
}

const (
	dailySample   = "../../../testdata/climate-daily-v1.part"
	monthlySample = "../../../testdata/climate-monthly-v1.part"
)

func TestVersion1Parts(t *testing.T) {
	r, err := merge(t, dailySample)
	if err != nil {
		t.Fatal(err)
	}
	want := []CountryDay{
		{"US", ghcn.MonthOf(1999, 12), 31, -40, 1},
		{"IT", ghcn.MonthOf(2001, 3), 14, 7.5, 3}, // TMAX 10 and 15, TMIN -2.5
	}
	if got := dailyOf(t, r); !slices.Equal(got, want) || r.positions["ITE00000001"] != (ghcn.Position{Lat: 45.5, Lon: 9.25}) {
		t.Errorf("days %v, positions %v", got, r.positions)
	}
	mentions(t, accountOf(r).Notes(), "read 6 rows", "1 with a quality flag")
	mentions(t, accountOf(r).Warnings(), "1 duplicate dropped", "1 different value")

	if r, err = merge(t, monthlySample); err != nil {
		t.Fatal(err)
	}
	means, _ := (&history{records: r}).monthlyMeans(&r.stations[0])
	if want := []stationMean{{ghcn.MonthOf(1990, 1), 25.1}, {ghcn.MonthOf(1990, 3), -12.34}}; !slices.Equal(means, want) {
		t.Errorf("monthly means %v", means)
	}
	if r, err = merge(t, dailySample, monthlySample); err != nil {
		t.Fatal(err)
	}
	wantError(t, r.Check(), "both GHCN-Daily and GHCN-Monthly")
}

// FuzzDecode goes behind the checksum, which a fuzzer cannot pass.
func FuzzDecode(f *testing.F) {
	for _, path := range []string{dailySample, monthlySample} {
		part, err := os.ReadFile(path)
		if err != nil {
			f.Fatal(err)
		}
		r := load(f, string(part))
		f.Add(encoded(f, r), r.encodePositions())
	}
	f.Fuzz(func(t *testing.T, values, positions []byte) {
		r, again := newRecords(), newRecords()
		if r.decode(t.Context(), values) != nil || r.decodePositions(positions) != nil {
			return
		}
		r.settle()
		if err := again.decode(t.Context(), encoded(t, r)); err != nil {
			t.Fatal(err)
		}
		if again.settle(); !bytes.Equal(encoded(t, r), encoded(t, again)) {
			t.Fatal("the values change on a second round")
		}
		r.report.Rows = &table.Report{Rows: 1}
		accountOf(r)
		for _, method := range []Method{Gridded, YearOnYear} {
			_, _ = r.Anomalies(t.Context(), Options{Methods: []Method{method}, Base: Base{Lowest: true}, MinBaseYears: 1, Resamples: 2})
		}
	})
}

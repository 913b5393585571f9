package ghcn

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/geokern/geokern/internal/data/table"
	"github.com/geokern/geokern/internal/data/weather/units"
)

// collected is a Sink that keeps values as text, such as "ITE00000001 2001-03-04 TMAX 100".
type collected struct {
	ids       table.Names
	mu        sync.Mutex
	values    []string
	raw       []Value
	positions map[string]Position
}

func (c *collected) Station(id string) uint32 { return uint32(c.ids.Add(id)) }

func (c *collected) Add(values []Value) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.raw = append(c.raw, values...)
	for _, v := range values {
		c.values = append(c.values, fmt.Sprintf("%s %v-%02d %v %d", c.ids.Name(int(v.Station)), v.Month, v.Day, v.Element, v.Amount))
	}
}

func (c *collected) Locate(id string, at Position) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.positions[id] = at
}

func piped(text string) table.Options {
	return table.Options{Stdin: strings.NewReader(text), Threads: 2}
}

func collect(t testing.TB, o Options, paths ...string) (*collected, *Report, error) {
	c := &collected{positions: map[string]Position{}}
	report, err := Read(t.Context(), paths, o, c)
	slices.Sort(c.values)
	return c, report, err
}

func mustRead(t *testing.T, text string, o Options, want ...string) *Report {
	t.Helper()
	o.Table = piped(text)
	c, report, err := collect(t, o, "-")
	if err != nil {
		t.Fatal(err)
	}
	if !slices.Equal(c.values, want) {
		t.Fatalf("values %q, want %q\n%s", c.values, want, strings.Join(report.Rows.Summary(), "\n"))
	}
	return report
}

func wantError(t *testing.T, err error, phrase string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), phrase) {
		t.Errorf("error %v, want one with %q", err, phrase)
	}
}

// fixed makes a fixed-width line from its start and its first slots.
func fixed(start string, slots int, first ...string) string {
	return start + strings.Join(first, "") + strings.Repeat("-9999   ", slots-len(first)) + "\n"
}

var twoValues = []string{"ITE00000001 2001-03-14 TMAX 100", "ITE00000001 2001-03-14 TMIN -25"}

func TestSpellingsOfDailyRows(t *testing.T) {
	const rows = "ITE00000001,20010314,TMAX,100,,,E,\nITE00000001,20010314,TMIN,-25,H,,E,0700\nITE00000001,20010314,PRCP,3,,,E,\nITE00000001,20010315,TMAX,550,,X,E,\n"
	for name, text := range map[string]string{
		"NOAA":          rows,
		"AWS header":    "ID,DATE,ELEMENT,DATA_VALUE,M_FLAG,Q_FLAG,S_FLAG,OBS_TIME\n" + rows,
		"own header":    "estacion,fecha,tipo,valor,m,q,s,hora\n" + rows,
		"unnamed flags": "station,date,element,value,f1,f2,f3,time\n" + rows,
		"spreadsheet":   "\ufeff" + strings.NewReplacer(",", ";", "\n", "\r\n", "20010314", "2001-03-14", "TMIN", "tmin").Replace(rows),
		"reordered":     "Q-Flag,Value,Element,Date,Station\n,100,TMAX,20010314,ITE00000001\n,-25,TMIN,20010314,ITE00000001\n,3,PRCP,20010314,ITE00000001\nX,550,TMAX,20010315,ITE00000001\n",
	} {
		t.Run(name, func(t *testing.T) {
			report := mustRead(t, text, Options{}, twoValues...)
			if report.Rows.Rows != 4 || report.Rows.Filtered[causeElement] != 1 || report.Omitted != (Omitted{Flagged: 1}) {
				t.Errorf("rows %+v, omitted %+v", report.Rows, report.Omitted)
			}
		})
	}
}

func TestValuesLeftOutAreCountedByKind(t *testing.T) {
	report := mustRead(t, `ITE00000001,20010301,TMAX,700,,,E,
ITE00000001,20010302,TMAX,701,,,E,
ITE00000001,20010303,TMIN,-900,,,E,
ITE00000001,20010304,TMIN,-901,,,E,
ITE00000001,20010305,TMIN,4294967396,,,E,
ITE00000001,20010306,TMIN,-9999,,,E,
ITE00000001,20010307,TMIN,,,,E,
ITE00000001,20010308,TMIN,5,,I,E,
FRE00000001,20010308,TMIN,5,,I,E,
`, Options{Country: "IT"}, "ITE00000001 2001-03-01 TMAX 700", "ITE00000001 2001-03-03 TMIN -900")
	if want := (Omitted{Missing: 2, Flagged: 1, OutOfRange: 3}); report.Omitted != want || report.Rows.Filtered[causeAbroad] != 1 {
		t.Errorf("omitted %+v, want %+v; filtered %v", report.Omitted, want, report.Rows.Filtered)
	}
}

func TestBadRowsNameLineAndCause(t *testing.T) {
	csv := strings.Repeat("ITE00000001,20010314,PRCP,1,,,E,\n", 5)
	dly := fixed("ITE00000001200102PRCP", 31)
	for _, c := range []struct{ good, bad, want string }{
		{csv, "ITE00000001,20010230,TMAX,1,,,E,\n", "date"},
		{csv, "ITE00000001,20010314,TMAX,1.5,,,E,\n", `value "1.5"`},
		{csv, "ITE00000001,20010314,TMA,1,,,E,\n", `element "TMA"`},
		{csv, "=1+2,20010314,TMAX,1,,,E,\n", `station "=1+2"`},
		{dly, fixed("ITE00000001200113TMAX", 31), `date "200113"`},
		{dly, fixed("ITE00000001200102TMAX", 31, "   10   ", "  1x0   "), `value 2, "  1x0"`},
		{dly, fixed("ITE00000001200102TMAX", 31, "   10   ", "        "), "value 2"},
		{dly, fixed("ITE00000001200102TMAX", 31, strings.Repeat("   10   ", 29))[:269] + "\n", "2001-02 has no day 29"},
		{dly, fixed("ITE00000001200102TMAX", 20, "   10   "), "has 181 characters, not 269"},
	} {
		rows := mustRead(t, c.good+c.bad+c.good, Options{}).Rows
		line := int64(strings.Count(c.good, "\n") + 1)
		if rows.BadRows() != 1 || rows.Examples[0].Line != line || !strings.Contains(rows.Examples[0].Message, c.want) {
			t.Errorf("%q: %v, want %q on line %d", c.bad, rows.Summary(), c.want, line)
		}
	}
}

func TestUnreadableDatesDoNotHideTheLayout(t *testing.T) {
	rows := mustRead(t, strings.Repeat("ITE00000001,2.001E+07,TMAX,100,,,E,\n", 3), Options{}).Rows
	wantError(t, rows.Check(), `date "2.001E+07"`)
}

func TestDly(t *testing.T) {
	text := fixed("ITE00000001200002TMAX", 31, "  100H E", "  550 XE") + fixed("ITE00000001200002TMIN", 31, "  -25  E") + fixed("ITE00000001200002WT**", 31)
	trimmed := strings.ReplaceAll(text, "   \n", "\r\n")
	for _, text := range []string{text, trimmed} {
		report := mustRead(t, text, Options{}, "ITE00000001 2000-02-01 TMAX 100", "ITE00000001 2000-02-01 TMIN -25")
		if want := (Omitted{Missing: 27 + 28, Flagged: 1}); report.Omitted != want { // 2000 is a leap year
			t.Errorf("omitted %+v, want %+v", report.Omitted, want)
		}
	}
}

func TestMonthly(t *testing.T) {
	text := fixed("999000000011990TAVG", 12, " 2510a 1", "-9999   ", "-1234  1", " 1000 O1", " 7001  1")
	report := mustRead(t, text, Options{Monthly: true}, "99900000001 1990-01-00 TAVG 2510", "99900000001 1990-03-00 TAVG -1234")
	if want := (Omitted{Missing: 8, Flagged: 1, OutOfRange: 1}); report.Omitted != want {
		t.Errorf("omitted %+v, want %+v", report.Omitted, want)
	}
	_, _, err := collect(t, Options{Table: piped(text)}, "-")
	wantError(t, err, "geokern climate anomaly")
}

func TestFlagAIsValidInMonthlyFilesOnly(t *testing.T) {
	mustRead(t, fixed("ITE000000011990TAVG", 12, " 2510 A1", " 1000 X1"), Options{Monthly: true}, "ITE00000001 1990-01-00 TAVG 2510")
	mustRead(t, fixed("ITE00000001199001TMAX", 31, "  251 AE", "  100  E"), Options{}, "ITE00000001 1990-01-02 TMAX 100")
}

func TestIDsWithLowerCaseAndHyphens(t *testing.T) {
	for _, id := range []string{"US10adam001", "BR00B7-0400", "CA1-ab-0001"} {
		mustRead(t, id+",20010314,TMAX,100,,,E,\n", Options{}, id+" 2001-03-14 TMAX 100")
		mustRead(t, fixed(id+"200103TMAX", 31, "  100  E"), Options{}, id+" 2001-03-01 TMAX 100")
		mustRead(t, fixed(id+"2001TAVG", 12, " 1000  E"), Options{Monthly: true}, id+" 2001-01-00 TAVG 1000")
		positions, _, err := ReadStations(t.Context(), "-", piped(id+" -22.5000  -44.2500  440.0    SOMEWHERE\n"))
		if err != nil || positions[id] != (Position{-22.5, -44.25}) {
			t.Errorf("%s: positions %v, %v", id, positions, err)
		}
	}
}

func TestExports(t *testing.T) {
	for name, c := range map[string]struct {
		text    string
		system  units.System
		flagged int64
	}{
		"us with attributes": {`"STATION","NAME","DATE","PRCP","TMAX","TMAX_ATTRIBUTES","TMIN"
"ITE00000001","A, B","2001-03-14","0.03","50","H,,W","28"
"ITE00000001","A, B","2001-03-15","0.00","990",",X,W",
`, units.US, 1},
		"metric": {"STATION,DATE,TMAX,TMIN,PRCP\nITE00000001,2001-03-14,10.0,-2.2,0.3\n", units.Metric, 0},
		"old with flag columns": {`STATION,DATE,TMAX,Measurement Flag,Quality Flag,Source Flag,TMIN,Measurement Flag,Quality Flag,Source Flag,TAVG
GHCND:ITE00000001,20010314,100,H, ,E,-22, , ,E,250
GHCND:ITE00000001,20010315,-9999, , ,E,-80, ,I,E,9999
`, units.Tenths, 1},
	} {
		t.Run(name, func(t *testing.T) {
			report := mustRead(t, c.text, Options{}, twoValues[0], "ITE00000001 2001-03-14 TMIN -22")
			if len(report.Units[c.system]) != 1 || report.Omitted.Flagged != c.flagged {
				t.Errorf("units %v, omitted %+v", report.Units, report.Omitted)
			}
		})
	}
}

func TestExportWithOpenUnitsNamesTheFlag(t *testing.T) {
	const text = "STATION,LATITUDE,LONGITUDE,DATE,TMAX\nITE00000001,45.5,9.25,2001-03-14,50\n"
	_, _, err := collect(t, Options{Table: piped(text)}, "-")
	wantError(t, err, "--weather-units")
	_, _, err = collect(t, Options{Table: piped(text + "ITE00000001,45.5,9.25,2001-03-15,-99\n")}, "-")
	wantError(t, err, "could be °C and mm, or °F")
	for system, tenths := range map[units.System]int32{units.US: 100, units.Metric: 500, units.Tenths: 50} {
		c, _, err := collect(t, Options{Table: piped(text), Units: system}, "-")
		if err != nil || c.raw[0].Amount != tenths || c.positions["ITE00000001"] != (Position{45.5, 9.25}) {
			t.Errorf("%v: %v, %v, %v", system, c.values, c.positions, err)
		}
	}
}

func TestReadWeather(t *testing.T) {
	for _, c := range []struct {
		text string
		want []Observation
	}{
		{"USX00000001,19700103,TAVG,55,,,E,\nUSX00000001,19700102,PRCP,999,,,E,\nUSX00000001,19700102,PRCP,999,,,E,\nUSX00000001,19700102,SNOW,5,,,E,\n",
			[]Observation{{"USX00000001", 1, PRCP, 99.9}, {"USX00000001", 2, TAVG, 5.5}}},
		{"DATE,TMAX,PRCP\n1970-01-02,33,0.25\n", // not rounded to tenths
			[]Observation{{"stdin", 1, TMAX, 5.0 / 9}, {"stdin", 1, PRCP, 6.35}}},
	} {
		got, _, err := ReadWeather(t.Context(), []string{"-"}, piped(c.text), 0)
		if err != nil || !slices.Equal(got, c.want) {
			t.Errorf("got %v, %v; want %v", got, err, c.want)
		}
	}
}

func TestArchiveOfMixedFiles(t *testing.T) {
	var archive bytes.Buffer
	zipped := gzip.NewWriter(&archive)
	members := tar.NewWriter(zipped)
	for _, m := range [][2]string{
		{"all/readme.txt", "These records are invented.\n"},
		{"all/a.dly", fixed("ITE00000001200103TMAX", 31, "  100   ")},
		{"all/b.csv", "ITE00000001,20010314,TMIN,-25,,,E,\n"},
		{"all/ghcnd-stations.txt", "ITE00000001  45.5000   -9.2500  100.0    SOMEWHERE\n"},
		{"all/ghcnd-countries.txt", "IT Italy\n"},
	} {
		_ = members.WriteHeader(&tar.Header{Name: m[0], Size: int64(len(m[1])), Mode: 0o644})
		_, _ = members.Write([]byte(m[1]))
	}
	members.Close()
	zipped.Close()
	path := filepath.Join(t.TempDir(), "all.tar.gz")
	if err := os.WriteFile(path, archive.Bytes(), 0o666); err != nil {
		t.Fatal(err)
	}
	c, report, err := collect(t, Options{}, path)
	if err != nil {
		t.Fatal(err)
	}
	if want := []string{"ITE00000001 2001-03-01 TMAX 100", twoValues[1]}; !slices.Equal(c.values, want) || report.Rows.Rows != 2 {
		t.Errorf("values %q in %d rows", c.values, report.Rows.Rows)
	}
	if c.positions["ITE00000001"] != (Position{45.5, -9.25}) || len(report.Passed) != 1 || !strings.HasSuffix(report.Passed[0], "readme.txt") {
		t.Errorf("positions %v, passed over %q", c.positions, report.Passed)
	}
	_, _, err = collect(t, Options{Table: piped(archive.String()[:archive.Len()-30])}, "-")
	wantError(t, err, "cut off")
}

var samples = map[Kind]string{
	Daily:       "ITE00000001,20010314,TMAX,100,,,E,\n",
	Dly:         fixed("ITE00000001200103TMAX", 31, "  100   "),
	Export:      "STATION,DATE,TMAX,TMAX_ATTRIBUTES\nITE00000001,2001-03-14,10.5,\",,E\"\n",
	Monthly:     fixed("ITE000000012001TAVG", 12, " 1000   "),
	StationList: "ITE00000001  45.5000   -9.2500  100.0    SOMEWHERE\n",
	CountryList: "IT Italy\nKS Korea, South \n",
	NASA:        "Year,Jan,J-D\n2000,.1,.25\n",
	Unknown:     "102190;2013-07-04;06:00:00;15.5;G\n",
}

func TestKindOf(t *testing.T) {
	for want, text := range samples {
		seen := false
		_, err := table.Read(t.Context(), []string{"-"}, piped(text), func(f *table.File) (*table.Plan, error) {
			name, _, ok := Describe(f)
			if seen = true; KindOf(f) != want || name != want.String() || ok != (want != Unknown) {
				t.Errorf("%q is taken for %v, want %v", text, name, want)
			}
			return nil, nil
		})
		if err != nil || !seen {
			t.Errorf("%v: seen %v, %v", want, seen, err)
		}
	}
}

// FuzzRead checks what the packed store of package climate relies on.
func FuzzRead(f *testing.F) {
	for _, text := range samples {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		c, _, _ := collect(t, Options{Table: piped(text), Monthly: true}, "-")
		for _, v := range c.raw {
			scale, last := int32(1), TMIN
			if v.Day == 0 {
				scale, last = 10, TAVG
			}
			if v.Element > last || v.Amount < scale*Coldest || v.Amount > scale*Hottest || int(v.Day) > v.Month.Days() ||
				v.Month.Year() < FirstYear || v.Month.Year() > LastYear || !ValidID(c.ids.Name(int(v.Station))) {
				t.Fatalf("impossible value %+v at %q", v, c.ids.Name(int(v.Station)))
			}
		}
	})
}

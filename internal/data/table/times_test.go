package table

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/base/notice"
)

// times finds and reads a text's times, by the fast path and the careful one.
func times(t *testing.T, text, given string, opt Options) (r result, instants []string, grain Grain) {
	t.Helper()
	var careful []string
	for _, opt.careful = range []bool{true, false} {
		careful, r, instants = r.rows, result{}, nil
		var report *Report
		report, r.err = Read(t.Context(), saved(t, text), opt, func(f *File) (*Plan, error) {
			c, err := f.Time(Time.By("--time-column", given))
			if grain = f.Grain(c); c.Index < 0 {
				return nil, err
			}
			return &Plan{Columns: []Column{c}, InOrder: func(b *Batch) error {
				for i, v := range b.Ints(0) {
					r.rows, instants = append(r.rows, calendar.FormatTimestamp(v)), append(instants, calendar.FormatTimestamp(b.Instants(0)[i]))
				}
				return nil
			}}, err
		})
		if report != nil {
			r.report = *report
		}
	}
	if !slices.Equal(careful, r.rows) {
		t.Errorf("the careful path gives %q, the fast one %q", careful, r.rows)
	}
	return r, instants, grain
}

func TestTimesInOneColumnOrSeveral(t *testing.T) {
	for _, c := range []struct {
		text, given, want string
		grain             Grain
	}{
		{"year,month,day,hour,v\n2024,6,1,12,5", "", "2024-06-01 12:00:00", Moments},
		{"v,HOUR,MINUTE,YEAR,MONTH,DAY\n5,7,30,2024,6,1", "", "2024-06-01 07:30:00", Moments},
		{"YYYY,MM,DD,hh,mm,v\n2024,06,01,07,30,5", "", "2024-06-01 07:30:00", Moments},
		{"year,month,day,hour,max,min\n2024,6,1,12,20,11", "", "2024-06-01 12:00:00", Moments},
		{"Jahr;Monat;Tag;Stunde;v\n2024;6;1;24;5,5", "", "2024-06-02 00:00:00", Moments},
		{"year,month,day,time\n2024,June,1,14:05", "", "2024-06-01 14:05:00", Moments},
		{"year,doy,hour\n2024,61,3", "", "2024-03-01 03:00:00", Moments},
		{"date,hour,minute\n2024-06-01,7,5", "", "2024-06-01 07:05:00", Moments},
		{"date,hhmm\n2024-06-01,5", "", "2024-06-01 00:05:00", Moments},
		{"Data;Hora UTC;v\n2024/06/01;0300 UTC;1", "", "2024-06-01 03:00:00", Moments},
		{"a,b,c,d\n2024,6,1,12", "a,b,c,d", "2024-06-01 12:00:00", Moments},
		{"a,b\n2024-06-01,12:30", "a,b", "2024-06-01 12:30:00", Moments},
		{"year,month,day\n2024,6,1", "", "2024-06-01 00:00:00", Days},
		{"date,tavg\n2024-06-01,10", "", "2024-06-01 00:00:00", Days},
		{"Month,lon\n2016-02,1", "", "2016-02-01 00:00:00", Months},
		{"date,lon\nFeb 2016,1", "", "2016-02-01 00:00:00", Months},
		{"date,lon\n201602,1", "", "2016-02-01 00:00:00", Months},
		{"year,month,day,v\n2016,2,Monday,1", "", "2016-02-01 00:00:00", Months},
		{"year,lon\n2016,1", "year", "2016-01-01 00:00:00", Years},
	} {
		t.Run(c.text, func(t *testing.T) {
			got, _, grain := times(t, c.text+"\n", c.given, Options{})
			if got.hasRows(t, c.want); grain != c.grain {
				t.Errorf("grain %d, want %d", grain, c.grain)
			}
		})
	}
	got, _, _ := times(t, "year,lon\n2016,1\n", "", Options{})
	got.hasRows(t)
}

func TestImpossiblePiecesMakeBadRows(t *testing.T) {
	got, _, _ := times(t, "year,month,day,hour\n"+strings.Repeat("2024,2,29,1\n", 3)+"2023,2,29,1\n24,2,1,1\n2024,13,1,1\n2024,1,,1\n", "", Options{})
	got.hasRows(t, slices.Repeat([]string{"2024-02-29 01:00:00"}, 3)...)
	said(t, got.report.Summary(), "4 bad rows", "in.csv:5", "2023 2 29")
}

func TestTimeZone(t *testing.T) {
	for _, c := range []struct{ text, zone, want, instant string }{
		{"time\n2024-06-01T14:00+02:00", "", "06-01 14:00", "06-01 12:00"},
		{"time\n2024-06-01T14:00+02:00", "UTC", "06-01 12:00", "06-01 12:00"},
		{"time\n2024-06-01 12:00:00Z", "Asia/Kolkata", "06-01 17:30", "06-01 12:00"},
		{"time\n2024-06-01 12:00:00", "America/New_York", "06-01 12:00", "06-01 16:00"},
		{"time\n1717243200", "Europe/Paris", "06-01 14:00", "06-01 12:00"},
		{"date,time\n2024-06-01,23:00Z", "Europe/Paris", "06-02 01:00", "06-01 23:00"},
		{"Datum;Tid (UTC)\n2024-01-01;12:00:00", "Europe/Stockholm", "01-01 13:00", "01-01 12:00"},
		{"time\n2024-03-31T00:59Z", "Europe/Paris", "03-31 01:59", "03-31 00:59"},
		{"time\n2024-03-31T01:00Z", "Europe/Paris", "03-31 03:00", "03-31 01:00"},
		{"time\n2024-10-27T02:00+02:00", "Europe/Paris", "10-27 02:00", "10-27 00:00"},
		{"time\n2024-10-27T02:00+01:00", "Europe/Paris", "10-27 02:00", "10-27 01:00"},
		{"date utc\n2024-06-01", "America/New_York", "06-01 00:00", "06-01 04:00"},
	} {
		t.Run(c.text+" "+c.zone, func(t *testing.T) {
			got, instants, _ := times(t, c.text+"\n", "", Options{Zone: must(calendar.LoadZone(c.zone))})
			if got.hasRows(t, "2024-"+c.want+":00"); instants[0] != "2024-"+c.instant+":00" {
				t.Errorf("instant %s, want %s", instants[0], c.instant)
			}
		})
	}
}

func TestMixedOffsetsAreWarnedOf(t *testing.T) {
	const mixed = "time\n2024-06-01 12:00:00Z\n2024-06-01T14:00+02:00\n"
	log := new(notice.Log)
	times(t, mixed, "", Options{Log: log, Zone: must(calendar.LoadZone("UTC"))})
	times(t, "time\n2024-06-01T14:00+02:00\n2024-06-01T15:00+02:00\n", "", Options{Log: log})
	if len(log.Warnings()) > 0 {
		t.Errorf("needless warnings: %q", log.Warnings())
	}
	times(t, mixed, "", Options{Log: log})
	said(t, log.Warnings(), "offsets differ", "+02:00", "--time-zone")
}

func TestParquetSaysWhichTimesAreInUTC(t *testing.T) {
	type row struct {
		Instant int64 `parquet:"instant,timestamp(millisecond:utc)"`
		Wall    int64 `parquet:"wall,timestamp(millisecond:local)"`
	}
	const noon = 1717243200000 // 2024-06-01
	var file bytes.Buffer
	must(0, parquet.Write(&file, []row{{noon, noon}}))
	for zone, want := range map[string]string{"": "12", "Europe/Paris": "14"} {
		collect(t, saved(t, file.Bytes()), Options{Zone: must(calendar.LoadZone(zone))}, Column{Name: "instant", Kind: Timestamp}, Column{Name: "wall", Kind: Timestamp}).
			hasRows(t, "2024-06-01 "+want+":00:00|2024-06-01 12:00:00")
	}
}

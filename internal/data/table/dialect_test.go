package table

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/geokern/geokern/internal/base/calendar"
)

const cleanBody = "Åby,2013-07-24,06:00:00,-3.5\n00123,2013-07-25,12:30:00,21\n123,2013-08-01,18:00:00,0.25\n"

const cleanFile = "station,date,time,value\n" + cleanBody

var cleanRows = []string{"Åby|2013-07-24|21600|-3.5", "00123|2013-07-25|45000|21", "123|2013-08-01|64800|0.25"}

func readingColumns() []Column {
	return []Column{
		{Name: "station", Index: 0, Kind: ID, Names: new(Names)}, {Name: "date", Index: 1, Kind: Date},
		{Name: "time", Index: 2, Kind: TimeOfDay}, {Name: "value", Index: 3, Kind: Float},
	}
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	change := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(cleanFile) }
	wide := func(order unicode.Endianness, mark unicode.BOMPolicy) string {
		return must(unicode.UTF16(order, mark).NewEncoder().String(change("\n", "\r\n", ",", "\t")))
	}
	lines := strings.SplitAfter(cleanFile, "\n")
	for name, text := range map[string]string{
		"clean":               cleanFile,
		"no header":           cleanBody,
		"no final line end":   strings.TrimSpace(cleanFile),
		"byte-order mark":     byteOrderMark + cleanBody,
		"UTF-16LE":            wide(unicode.LittleEndian, unicode.UseBOM),
		"UTF-16BE unmarked":   wide(unicode.BigEndian, unicode.IgnoreBOM),
		"Latin-1":             must(charmap.ISO8859_1.NewEncoder().String(cleanFile)),
		"CRLF":                change("\n", "\r\n"),
		"CR":                  change("\n", "\r"),
		"doubled CR":          change("\n", "\r\r\n"),
		"CR, then LF":         strings.Replace(cleanFile, "\n", "\r", 2),
		"CR, then CRLF":       strings.Replace(change("\n", "\r\n"), "\r\n", "\r", 2),
		"pasted columns":      change("\n", "\r,x\n"),
		"long preamble":       strings.Repeat("# a note, of many, on how the values were taken\n", 2000) + change(",", ";"),
		"dashes for units":    lines[0] + ",-,-,-\n" + cleanBody,
		"dates from numpy":    change("2013-07-24", "2.013072400000000000e+07", "2013-07-25", "2.0130725E+07"),
		"gzip with padding":   string(gzipped(cleanFile)) + strings.Repeat("\x00", 512),
		"DOS end mark":        cleanFile + "\x1a",
		"decimal commas":      change(",", ";", ".", ","),
		"quoted commas":       change("-3.5", `"-3,5"`, "0.25", `"0,25"`),
		"pipes":               change(",", "|"),
		"aligned with spaces": change(",", "   "),
		"sep line":            "sep=;\n" + change(",", ";"),
		"all quoted":          `"` + strings.TrimSuffix(change(",", `","`, "\n", "\"\r\n\""), `"`),
		"spaces":              change(",", " , ", "\n", "\u00a0\n"),
		"header spelling":     change("station,date,time,value", " STATION ,Date,Time (UTC),\"Value [°C]\""),
		"header as comment":   "# " + cleanFile,
		"title":               "Readings, summer 2013\nMade on 2013-09-01\n\n" + cleanFile,
		"padded title":        "Readings,,,\n,,,\n" + cleanFile,
		"title, no header":    "Readings, summer\n" + cleanBody,
		"units and total":     lines[0] + ",,UTC,°C\n" + cleanBody + "Total,,,17.75\n",
		"dates as floats":     change("2013-07-24", "20130724.0", "2013-07-25", "20130725.0", "2013-08-01", "20130801.0"),
		"blank rows":          "\n" + change("\n", "\n\n,,,\n  \n"),
		"comments":            "# made by hand\n" + change("\n", "\n# checked\n"),
		"trailing fields":     lines[0] + strings.ReplaceAll(cleanBody, "\n", ",,\n"),
		"joined files":        lines[0] + lines[1] + byteOrderMark + lines[0] + lines[2] + strings.ToUpper(lines[0]) + lines[3],
		"row names":           `"",` + lines[0] + `"1",` + lines[1] + `"2",` + lines[2] + `"3",` + lines[3],
		"unnamed row names":   lines[0] + `"1",` + lines[1] + `"2",` + lines[2] + `"3",` + lines[3],
		"line break in note":  change("value\n", "value,note\n", "3.5\n", "3.5,\"two\nlines, \"\"quoted\"\"\"\n"),
		"day first":           change("2013-07-24", "24/07/2013", "2013-07-25", "25/07/2013", "2013-08-01", "01/08/2013"),
		"month first":         change("2013-07-24", "7/24/2013", "2013-07-25", "7/25/2013", "2013-08-01", "8/1/2013"),
		"short times":         change("06:00:00", "6:00 AM", "12:30:00", "12:30", "18:00:00", "1899-12-30 18:00:00"),
		"other numbers":       change("-3.5", "\u22123.50", ",21", ",+2.1E1", "0.25", ".25"),
		"gzip members":        string(gzipped(cleanFile[:40])) + string(gzipped(cleanFile[40:])),
		"zstd":                string(zstded(cleanFile)),
		"tar.gz":              string(gzipped(string(tarred("a.csv", lines[0]+lines[1], "._a.csv", "\x00\x05", "b.gz", string(gzipped(lines[2]+lines[3])))))),
	} {
		t.Run(name, func(t *testing.T) {
			path := saved(t, text)
			for _, opt := range []Options{{Strict: true}, {Strict: true, chunkSize: 5}, {Strict: true, Stdin: strings.NewReader(text)}} {
				if opt.Stdin != nil {
					path = []string{"-"}
				}
				if r := collect(t, path, opt, readingColumns()...).hasRows(t, cleanRows...); r.report.Rows != 3 {
					t.Errorf("counted %d rows", r.report.Rows)
				}
			}
		})
	}
}

func TestBadRowsAreCountedAndPlaced(t *testing.T) {
	for row, cause := range map[string]string{
		"7,2013-07-24,06:00:00,warm":    "unreadable value",
		"7,2013-07-24,06:00:00,inf":     "unreadable value",
		"7,2013-07-24,06:00:00,1e999":   "unreadable value",
		`7,2013-07-24,06:00:00,"1,234"`: "unreadable value",
		"7,2013-02-30,06:00:00,1":       "unreadable date",
		"7,2013-07-24,26:00:00,1":       "unreadable time",
		"7,2013-07-24,06:00:00,":        "missing value",
		"7,2013-07-24,06:00:00,#N/A":    "missing value",
		"7,2013-07-24,06:00:00,3,5":     causeLong,
		"#REF!,#REF!,06:00:00,1":        "unreadable date",
		"#N/A,#N/A,06:00:00,1":          "missing date",
		"7,2.013072E+07,06:00:00,1":     "unreadable date",
		"7,2013-07-24,1":                causeShort,
		`"7,2013-07-24,06:00:00,1`:      causeQuote,
	} {
		for _, head := range []string{cleanFile, cleanBody, "station,date,time,value\n", ""} {
			path := saved(t, head+row+"\n"+cleanBody)
			line := int64(strings.Count(head, "\n") + 1)
			r := collect(t, path, Options{chunkSize: 16}, readingColumns()...)
			if r.err != nil || !maps.Equal(r.report.Bad, map[string]int64{cause: 1}) || r.report.Examples[0].Line != line ||
				r.report.Used() != int64(len(r.rows)) || r.lines[len(r.lines)-1] != line+3 {
				t.Errorf("%q on line %d: got %+v", row, line, r)
			}
			collect(t, path, Options{Strict: true}, readingColumns()...).fails(t, fmt.Sprintf("in.csv:%d: ", line))
		}
	}
}

func TestStrayQuotesDoNotSwallowRows(t *testing.T) {
	text := "x,y,note\n1,2,\"\n3,4,a\n5,6,\"\n7,8,b\n"
	r := collect(t, saved(t, text), Options{}, Column{Name: "x"}).hasRows(t, "3", "7")
	if r.report.Bad[causeQuote] != 2 {
		t.Errorf("got %v", r.report.Bad)
	}
}

func TestCutLastRow(t *testing.T) {
	// The value is there, but it has lost a digit.
	r := collect(t, saved(t, "value,flag\n12.5,G\n13.5,G\n1"), Options{}, Column{Name: "value"}, Column{Name: "flag", Kind: Code, Presence: Optional})
	if r.hasRows(t, "12.5|G", "13.5|G"); r.report.Bad[causeCut] != 1 || r.report.Check() != nil {
		t.Errorf("got %+v, %v", r.report, r.report.Check())
	}
}

func TestTotalsThatReadAsDataAreLeftOutAndCounted(t *testing.T) {
	// The sum of these dates is also a Unix time.
	rows := "id,date,value\n" + strings.Repeat("a,20150401,1\n", 30)
	date, want := Column{Name: "date", Kind: Date}, slices.Repeat([]string{"2015-04-01"}, 30)
	for _, size := range []int{1, 7, 20, len(rows), chunkSize} {
		for _, end := range []string{"", "\n", "\n,,\n\n,,\n"} {
			text := rows + "Total,604512030,30" + end
			for _, path := range [][]string{saved(t, text), {"-"}} {
				if r := collect(t, path, Options{chunkSize: size, Stdin: strings.NewReader(text)}, date).hasRows(t, want...); r.report.Filtered[causeTotals] != 1 {
					t.Errorf("chunks of %d: got %+v", size, r.report)
				}
			}
		}
		collect(t, []string{"-"}, Options{chunkSize: size, Stdin: strings.NewReader("name,x\na,1\nSumma,2\n\nb,3\n")}, Column{Name: "x"}).hasRows(t, "1", "2", "3")
	}
	collect(t, saved(t, "brand,x\nTotal,1\nShell,2\nTotal,3\n"), Options{}, Column{Name: "x"}).hasRows(t, "1", "2", "3")
}

func TestDoubtfulValuesLookLikeTheirKind(t *testing.T) {
	must(Read(t.Context(), saved(t, "7/4/13\t41479\t1,200\n7/5/13\t41480\t25,300\n"), Options{}, func(f *File) (*Plan, error) {
		if !f.Looks(0, Date) || !f.Looks(1, Date) || !f.Looks(2, Float) || f.Looks(0, Float) || f.Looks(2, Date) {
			t.Error("the columns are misjudged")
		}
		return nil, nil
	}))
}

func TestEmptyFileIsNamed(t *testing.T) {
	for _, text := range []string{"", "station,date,time,value\n"} {
		r := collect(t, saved(t, text), Options{}, readingColumns()...)
		r.err = r.report.Check()
		r.fails(t, "in.csv is empty or holds only a header")
	}
}

func TestReadDocument(t *testing.T) {
	const text = `{"name": "Åre"}`
	for _, stored := range []string{
		text, byteOrderMark + text, string(gzipped(text)), string(zstded(text)), must(charmap.ISO8859_1.NewEncoder().String(text)),
		must(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewEncoder().String(text)),
	} {
		if got, err := ReadDocument(strings.NewReader(stored), "f", 1<<20); string(got) != text {
			t.Errorf("%q: got %q, %v", stored, got, err)
		}
	}
	for extra := range 2 {
		if got, err := ReadDocument(strings.NewReader(strings.Repeat("x", 1<<20+extra)), "f", 1<<20); (err != nil) != (extra > 0) || err == nil && len(got) != 1<<20 {
			t.Errorf("%d bytes over the limit: got %d, %v", extra, len(got), err)
		}
	}
}

func TestMissingValues(t *testing.T) {
	path := saved(t, "a,b,c\n1,,x\n2,NA,NA\n,,\n3,4,M\n5\n")
	a, c := Column{Name: "a", Kind: Integer}, Column{Name: "c", Kind: Code, Presence: Optional}
	collect(t, path, Options{Strict: true}, a, Column{Name: "b", Presence: Optional}, c, Column{Index: -1, Kind: Date, Presence: Optional}).
		hasRows(t, "1|NaN|x|missing", "2|NaN||missing", "3|4|M|missing", "5|NaN||missing")
	r := collect(t, path, Options{Strict: true}, a, Column{Name: "b", Presence: Filtered}, c).hasRows(t, "3|4|M")
	if r.report.Filtered["missing b"] != 3 || r.lines[0] != 5 {
		t.Errorf("got %+v", r)
	}
}

func TestThousandsSeparators(t *testing.T) {
	value := Column{Name: "value"}
	collect(t, saved(t, "id;value\na;1.234,5\nb;1 234,5\nc;1,234\nd;1.234.567\n"), Options{}, value).hasRows(t, "1234.5", "1234.5", "1.234", "1.234567e+06")
	collect(t, saved(t, "id\tvalue\na\t1,234\nb\t12\n"), Options{Strict: true}, value).fails(t, "in.csv:2", "thousands")
	collect(t, saved(t, "id;value\na;2,5\nb;1.234\n"), Options{Strict: true}, value).fails(t, "in.csv:3", "thousands")
}

func TestNanodegreesRoundExactly(t *testing.T) {
	collect(t, saved(t, "lon\n-73.9999999995\n0.0090000004999999\n40.7\n0\n9e-3\n"), Options{}, Column{Name: "lon", Kind: Nanodegrees}).
		hasRows(t, "-74000000000", "9000000", "40700000000", "0", "9000000")
}

func TestDateOrder(t *testing.T) {
	date := Column{Name: "date", Kind: Date}
	open := "date,n\n" + strings.Repeat("03/04/2015,1\n", 4000)
	collect(t, saved(t, open), Options{}, date).fails(t, "in.csv:2", "03/04/2015", "--date-order dmy|mdy")
	collect(t, saved(t, "date,n\n13/04/2015,1\n04/13/2015,1\n"), Options{}, date).fails(t, "--date-order")
	for name, c := range map[string]struct {
		text, want string
		order      calendar.Order
	}{
		"flag":             {open, "2015-03-04", calendar.MonthFirst},
		"last row":         {open + "13/04/2015,1\n", "2015-04-03", 0},
		"last row, packed": {string(gzipped(open + "04/13/2015,1\n")), "2015-03-04", 0},
		"dots":             {"date,n\n03.04.2015,1\n", "2015-04-03", 0},
	} {
		if r := collect(t, saved(t, c.text), Options{DateOrder: c.order}, date); r.err != nil || r.rows[0] != c.want {
			t.Errorf("%s: got %.1q, %v; want %s", name, r.rows, r.err, c.want)
		}
	}
}

const download = "Stationsnamn;Nummer;Mäthöjd\nHittepå;1;2.0\n\nFrån;Till;Höjd;Latitud;Longitud\n" +
	"1990-01-01 00:00:00;1999-12-31 23:59:59;20.0;58.1;14.2\n\nDatum;Tid (UTC);Temperatur;Kvalitet;;Tidsutsnitt:\n" +
	"1990-01-01;06:00:00;0.5;G;;Första noten (a, b)\n1990-01-01;12:00:00;1.5;G;;Andra noten\n1990-01-01;18:00:00;2.5;Y\n"

func TestTitleBlocksAndNotes(t *testing.T) {
	collect(t, saved(t, download), Options{Strict: true}, Column{Name: "tid", Kind: TimeOfDay}, Column{Name: "temperatur"}).
		hasRows(t, "21600|0.5", "43200|1.5", "64800|2.5")
	must(Read(t.Context(), saved(t, download), Options{}, func(f *File) (*Plan, error) {
		if len(f.Title()) != 4 || !slices.Equal(f.Title()[1], []string{"Hittepå", "1", "2.0"}) || f.Dialect() != (Dialect{"UTF-8", "LF", ';', false}) {
			t.Errorf("title %q, dialect %v", f.Title(), f.Dialect())
		}
		if !f.Looks(0, Date) || f.Looks(0, Timestamp) || f.Looks(3, Float) {
			t.Error("the columns are misjudged")
		}
		return nil, nil
	}))
}

func TestJoinedFilesThatDisagree(t *testing.T) {
	collect(t, saved(t, "lon,lat\n1,2\n3,4\nlat,lon\n5,6\n"), Options{}, Column{Name: "lon"}).fails(t, "in.csv:4", "second header")
	other := strings.Replace(download, "Hittepå;1", "Annan;2", 1)
	collect(t, saved(t, download+other), Options{}, Column{Name: "temperatur"}).fails(t, "in.csv:17", "separate inputs")
	collect(t, saved(t, "lon,lat,lon\n1,2,3\n"), Options{}, Column{Name: "lon"}).fails(t, "columns 1 and 3")
}

func TestRefusals(t *testing.T) {
	long := strings.Repeat("x", MaxLine+1)
	rows := cleanFile + strings.Repeat(cleanBody, 1000)
	packed, archive := string(gzipped(rows)), string(tarred("a.csv", cleanFile, "b.csv", cleanFile))
	for phrase, texts := range map[string][]string{
		"Excel":                            {"\xd0\xcf\x11\xe0 sheet"},
		"cut off or corrupt":               {"PK\x03\x04 sheet"},
		"bzip2":                            {"BZh91AY&SY rest"},
		"HTML":                             {"\n<!DOCTYPE html><p>404"},
		"JSON":                             {`{ "rows": [1, 2] }`},
		"binary":                           {"\x7fELF\x02\x01\x01\x00\x00\x00"},
		"one field in quotes":              {`"` + strings.ReplaceAll(strings.TrimSpace(cleanFile), "\n", "\"\n\"") + `"`},
		"no column named station":          {"lat,lon\n1,2\n"},
		":1: the line is longer":           {long + long + long},
		":3005: the line is longer":        {rows + long + "\n" + cleanBody, string(gzipped(rows + long))},
		"limit of 16384 columns":           {strings.Repeat("a,", MaxColumns) + "\n", rows + strings.Repeat("1,", MaxColumns) + "\n"},
		"cut off":                          {packed[:len(packed)-1], packed[:len(packed)/2], packed[:5], packed + packed[:5], packed + packed[:12], string(zstded(rows)[:60]), archive[:1024], archive[:1600]},
		"the gzip data cannot be unpacked": {packed[:len(packed)-6] + "xx" + packed[len(packed)-4:], packed + "\x00\x00" + packed, packed + "and then some text"},
	} {
		for _, text := range texts {
			collect(t, saved(t, text), Options{}, readingColumns()...).fails(t, "in.csv", phrase)
		}
	}
}

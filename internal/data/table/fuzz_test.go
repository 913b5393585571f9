package table

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"math"
	"math/big"
	"math/rand/v2"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"
)

var plainDecimal = regexp.MustCompile(`^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,2})?$`)

// standard reads a cell with the standard library, if that knows its spelling.
func standard(cell string, kind Kind) (want int64, known bool) {
	parseTime := func(layouts ...string) (time.Time, bool) {
		for _, layout := range layouts {
			if t, err := time.Parse(layout, cell); err == nil && t.Format(layout) == cell && (t.Year() > 0 || layout == time.TimeOnly) {
				return t, true
			}
		}
		return time.Time{}, false
	}
	switch kind {
	case Float:
		v, err := strconv.ParseFloat(cell, 64)
		return int64(math.Float64bits(v)), err == nil && plainDecimal.MatchString(cell)
	case Integer:
		v, err := strconv.ParseInt(cell, 10, 60)
		return v, err == nil
	case Nanodegrees:
		if !plainDecimal.MatchString(cell) {
			return 0, false
		}
		exact, _ := new(big.Rat).SetString(cell)
		v, err := strconv.ParseInt(exact.Mul(exact, big.NewRat(1e9, 1)).FloatString(0), 10, 60)
		return v, err == nil
	case Date:
		t, ok := parseTime(time.DateOnly, "20060102")
		return t.Unix() / 86400, ok
	case TimeOfDay:
		t, ok := parseTime(time.TimeOnly)
		return int64(t.Hour()*3600 + t.Minute()*60 + t.Second()), ok
	case Timestamp:
		t, ok := parseTime(time.DateTime, "2006-01-02T15:04:05", "2006-01-02T15:04:05Z", time.DateOnly)
		return t.Unix(), ok
	}
	return 0, false
}

// checkCells holds every level's reading of the cells to that of the careful
// path, and the careful path to the standard library.
func checkCells(t *testing.T, cells []string) {
	t.Helper()
	text := []byte("\n")
	for _, cell := range cells {
		text = fmt.Appendf(text, "7.5;%s;9.25\n", cell)
	}
	for kind := range Text {
		for _, mark := range []byte(".,") {
			s := &source{columns: []column{{Column: Column{Index: 1, Kind: kind, Presence: Presence(mark & 2), Names: new(Names)}, decimal: mark, order: 1}},
				plan: &Plan{}, typed: true, rules: rowRules{layout: &layout{separator: ';'}, least: 3, most: 3, usual: 3}}
			read := func(level Level) (values []int64, bad []int) {
				w := &worker{run: &run{opt: Options{Level: level}}, index: new(index)}
				w.reserve(len(text))
				w.parse(s, chunk{start: pad, end: pad + copy(w.buf[pad:], text), last: true})
				for _, f := range w.faults {
					w.values[0][f.row], bad = 0, append(bad, f.row)
				}
				return w.Ints(0), bad
			}
			want, wantBad := read(Portable)
			for i, cell := range cells {
				got := want[i]
				if kind == Timestamp || kind == TimeOfDay {
					got = asWritten(got)
				}
				if v, known := standard(cell, kind); known && mark == '.' && (got != v || slices.Contains(wantBad, i)) {
					t.Fatalf("kind %d: %q read as %d, want %d", kind, cell, got, v)
				}
			}
			s.delimiters = delimitersFor(';')
			for _, level := range Levels() {
				got, bad := read(level)
				for i, cell := range cells {
					if got[i] != want[i] || slices.Contains(bad, i) != slices.Contains(wantBad, i) {
						t.Fatalf("%v, kind %d, mark %c: %q read as %d, but with care as %d", level, kind, mark, cell, got[i], want[i])
					}
				}
			}
		}
	}
}

var seedCells = []string{
	"0", "-0", "7", "-13.4", "12,5", ".5", "-.", "5.", "1.234", "1,234", "12345678", "-1234567", "1234567.8", "0.1234567890123456",
	"-73.9999999995", "40.000000000499999", "9007199254740993", "900719.9254740993", "1e3", "2013-07-04", "20000229", "1900-02-29", "0001-01-01",
	"9999-12-31", "23:59:59", "24:00:00", "06:30", "2015-12-31 23:59:59", "1969-02-28T00:00:01", "2015-01-01T10:00:00Z", "G", "NA", "null", "",
	"ZZC00012345", "fifteen-bytes-id", " x ", "\xe5",
}

func FuzzCell(f *testing.F) {
	for _, cell := range seedCells {
		f.Add(cell)
	}
	f.Fuzz(func(t *testing.T, cell string) {
		if len(cell) < 100 && !strings.ContainsAny(cell, ";\"\r\n") {
			checkCells(t, slices.Repeat([]string{cell}, 5))
		}
	})
}

func TestFastCellsMatchCarefulOnes(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	for _, seed := range seedCells {
		cells := []string{seed}
		for len(cells) < 403 {
			cell := []byte(seed)
			for i, c := range cell {
				if c-'0' <= 9 && r.IntN(3) == 0 {
					cell[i] = '0' + byte(r.IntN(10))
				}
			}
			const near = "0123456789-+.,:/ TZNa\x00\x7f\x80\xb0\xff"
			switch at, c := r.IntN(len(cell)+1), near[r.IntN(len(near))]; r.IntN(6) {
			case 0:
				cell = slices.Insert(cell, at, c)
			case 1:
				cell = slices.Replace(cell, at, min(at+1, len(cell)), c)
			case 2:
				cell = cell[:at]
			}
			cells = append(cells, string(cell))
		}
		checkCells(t, cells)
	}
}

// FuzzSplit holds the splitter to encoding/csv wherever that accepts the row.
func FuzzSplit(f *testing.F) {
	for _, seed := range []string{"a,b\n", `"a,""b""",c`, "\"two\r\nlines\",,\r\n", `a"b,c`, `"open`, "0\x1a\r"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		var s splitter
		_, status := s.split([]byte(text), ',')
		want, err := csv.NewReader(strings.NewReader(text)).Read()
		if err != nil || isBlank([]byte(text)[:lineLength([]byte(text))]) || len(want) > MaxColumns {
			return
		}
		same := func(got []byte, want string) bool { return bytes.Equal(got, trim([]byte(want))) }
		if status != splitOK || !slices.EqualFunc(s.fields, want, same) {
			t.Fatalf("split into %q with status %d, want %q", s.fields, status, want)
		}
	})
}

// FuzzRead reads any bytes at all. The fast path, in small chunks on several
// workers, must give what the careful path gives in one piece.
func FuzzRead(f *testing.F) {
	for _, seed := range []string{
		"id,date,value\n1,2013-07-04,1.5\n2,2013-07-05,NA\n\n,,\nid,date,value\n3,2013-07-06,2,,\n4,20",
		"Title\r\n\r\na;b;c\r\n\"x;y\";04/07/2013;1,5\r\n\"two\nlines\";14/07/2013;2,5\r\n#note;;\r\n\"open;1;2\r\n",
		"\xff\xfe1\x00\t\x002\x00\n\x00", "# a\n# b\n# c\na,20130704,1\rb,20130705,2\nSum,402614090,3\n,,\n", "sep=|\r1|2|3\r4|5|6\r", "1 2  3\n4 5 6\n", string(gzipped("1,2,3\n")), string(tarred("a.csv", "1,2,3\n")),
	} {
		f.Add([]byte(seed), uint8(7))
	}
	f.Fuzz(func(t *testing.T, data []byte, size uint8) {
		columns := []Column{
			{Index: 0, Kind: Text, Presence: Optional}, {Index: 1, Kind: Date, Presence: Optional}, {Index: 2, Kind: Float, Presence: Presence(size % 3)},
		}
		read := func(opt Options) result {
			opt.Stdin = bytes.NewReader(data)
			return collect(t, []string{"-"}, opt, columns...)
		}
		want, got := read(Options{Threads: 1, careful: true}), read(Options{Threads: 3, chunkSize: 1 + int(size)})
		if (got.err == nil) != (want.err == nil) || got.err == nil && !reflect.DeepEqual(got, want) {
			t.Fatalf("got %+v\nwant %+v", got, want)
		}
	})
}

func TestScanFindsEveryDelimiter(t *testing.T) {
	r := rand.New(rand.NewPCG(5, 6))
	x := new(index)
	for _, level := range Levels() {
		for _, separator := range []byte(",;\t|") {
			for _, size := range []int{1, 2, 7, 8, 9, 31, 32, 33, 63, 64, 65, 127, 128, 129, 1000, blockSize - 1, blockSize} {
				for _, share := range []int{0, 20, 60, 100} {
					text := bytes.Repeat([]byte{separator}, size+64) // delimiters beyond the end must not count
					var ends []uint16
					var marks []byte
					for i := range size {
						if text[i] = byte(r.Uint32()); r.IntN(100) < share {
							text[i] = []byte{separator, '"', '\r', '\n'}[r.IntN(4)]
						}
						if c := text[i]; c == separator || c == '"' || c == '\r' || c == '\n' {
							ends, marks = append(ends, uint16(i+1)), append(marks, c)
						}
					}
					n := x.scan(level, text[:size], delimitersFor(separator))
					if !slices.Equal(x.ends[1:n], ends) || !bytes.Equal(x.marks[1:n], marks) {
						t.Fatalf("%v, separator %q, %d bytes, %d %% delimiters: wrong index", level, separator, size, share)
					}
				}
			}
		}
	}
}

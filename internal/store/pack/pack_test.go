package pack

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"hash/crc32"
	"math"
	"math/rand/v2"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/klauspost/compress/zstd"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/base/series"
	"github.com/geokern/geokern/internal/store/sealed"
)

// A row is a reading as a user would say it.
type row struct {
	station, quality string
	time             int64
	value            float64
}

var (
	testSites     = []series.Site{{ID: "north", Lat: 68, Elevation: math.NaN(), Count: 1}, {ID: "idle"}, {ID: "south", Lat: 55, Count: 1}}
	testQualities = []string{"", "Y", "G"}
)

func randomRows(n int, firstDay, lastDay int64) []row {
	random := rand.New(rand.NewPCG(uint64(n), 0))
	rows := make([]row, n)
	for i := range rows {
		tenths := math.Round(random.NormFloat64()*90) / 10
		rows[i] = row{
			[]string{"north", "south"}[i%2], testQualities[random.IntN(3)],
			(firstDay+random.Int64N(lastDay-firstDay+1))*86400 + []int64{0, 21600, 86399, random.Int64N(86400)}[random.IntN(4)],
			[]float64{tenths, tenths, (tenths - 32) / 1.8, -3276.8, 1e9 * random.Float64()}[random.IntN(5)],
		}
	}
	return rows
}

func write(t testing.TB, a *Arranger, workers int, rows []row) []byte {
	t.Helper()
	var b series.Batch
	b.Resize(len(rows), len(rows))
	for i, r := range rows {
		day, second := calendar.Split(r.time)
		b.Site[i] = int32(slices.IndexFunc(testSites, func(s series.Site) bool { return s.ID == r.station }))
		b.Day[i], b.Second[i], b.Quality[i], b.Value[i] = int32(day), int32(second), uint8(slices.Index(testQualities, r.quality)), r.value
	}
	a.Add(&b)
	var out bytes.Buffer
	if err := a.Write(t.Context(), &out, workers, testSites, &Header{Qualities: testQualities}); err != nil {
		t.Fatal(err)
	}
	return out.Bytes()
}

func read(content []byte) (f *File, rows []row, err error) {
	if f, err = Open("test.gkp", bytes.NewReader(content), int64(len(content))); err != nil {
		return nil, nil, err
	}
	var d Decoder
	var b series.Batch
	for i := range f.Blocks {
		if err := f.Read(i, &d, &b); err != nil {
			return nil, nil, err
		}
		for r := range b.All() {
			rows = append(rows, row{f.Sites[r.Site].ID, f.Qualities[r.Quality], r.Time, r.Value})
		}
	}
	return f, rows, nil
}

func sorted(rows []row) []row {
	return slices.SortedStableFunc(slices.Values(rows), func(a, b row) int {
		return cmp.Or(cmp.Compare(a.station, b.station), cmp.Compare(a.time, b.time))
	})
}

func TestLosesNothing(t *testing.T) {
	for _, c := range []struct {
		rows  []row
		block int
	}{
		{randomRows(2, 0, 0), 0},
		{randomRows(300, calendar.FirstDay, calendar.LastDay), 0},
		{randomRows(3000, -7000, 7000), 17},
		{randomRows(2*blockReadings+1, -3, 900), 0},
	} {
		f, got, err := read(write(t, &Arranger{BlockReadings: c.block}, 3, c.rows))
		if err != nil {
			t.Fatal(err)
		}
		if !slices.Equal(sorted(got), sorted(c.rows)) {
			t.Errorf("%d rows came back changed", len(c.rows))
		}
		first := slices.MinFunc(c.rows, func(a, b row) int { return cmp.Compare(a.time, b.time) })
		if len(f.Sites) != 2 || f.Sites[0].Count != int64(len(c.rows)/2) || !math.IsNaN(f.Sites[1].Elevation) || f.First != first.time {
			t.Errorf("%d rows: %+v, %+v", len(c.rows), f.Header, f.Sites)
		}
	}
}

func TestSameBytesWhateverTheOrderAndThreads(t *testing.T) {
	rows := slices.CompactFunc(sorted(randomRows(2000, 0, 9000)), func(a, b row) bool { return a.time == b.time })
	want := write(t, &Arranger{BlockReadings: 50}, 1, rows)
	slices.Reverse(rows)
	if !bytes.Equal(write(t, &Arranger{BlockReadings: 50}, 4, rows), want) {
		t.Error("the packs differ")
	}
}

func TestDropDuplicatesKeepsTheLast(t *testing.T) {
	rows := []row{{"north", "Y", 60, 1}, {"south", "G", 60, 2}, {"north", "G", 60, 3}}
	_, got, err := read(write(t, &Arranger{DropDuplicates: true}, 1, rows))
	if err != nil || !slices.Equal(got, rows[1:]) {
		t.Error(got, err)
	}
}

func TestEveryCutAndChangedByteIsRefused(t *testing.T) {
	content := write(t, &Arranger{BlockReadings: 4}, 1, randomRows(8, 0, 3))
	for i := range content {
		changed := slices.Clone(content)
		changed[i] ^= 1 << (i % 8)
		for _, damaged := range [][]byte{content[:i], changed} {
			if _, _, err := read(damaged); err == nil || !strings.HasPrefix(err.Error(), "test.gkp: ") {
				t.Fatalf("byte %d of %d: error %v", i, len(damaged), err)
			}
		}
	}
}

// reseal gives a pack other contents under right checksums.
func reseal(t testing.TB, format sealed.Format, blocks []byte, header *Header, sites, index []byte) []byte {
	out := bytes.NewBuffer(append([]byte(magic), blocks...))
	start := out.Len()
	if err := format.Write(out, header, sealed.Section{Name: "sites", Data: sites}, sealed.Section{Name: "blocks", Data: index}); err != nil {
		t.Fatal(err)
	}
	return append(binary.LittleEndian.AppendUint64(out.Bytes(), uint64(out.Len()-start)), magic...)
}

func TestDeclaredSizesAndVersionsAreChecked(t *testing.T) {
	content := write(t, new(Arranger), 1, randomRows(8, 0, 3))
	for want, change := range map[string]func(*File, *sealed.Format){
		"over the limit":  func(f *File, _ *sealed.Format) { f.SiteBytes = 1 << 40 },
		"index of blocks": func(f *File, _ *sealed.Format) { f.Blocks[0].Readings = math.MaxInt32 },
		"does not add up": func(f *File, _ *sealed.Format) { f.Readings = 1 << 50 },
		"does not fit":    func(f *File, _ *sealed.Format) { f.Blocks[0].Greatest = f.Blocks[0].Least },
		"a newer geokern": func(_ *File, format *sealed.Format) { format.Version++ },
	} {
		f, _, err := read(content)
		if err != nil {
			t.Fatal(err)
		}
		format := indexFormat
		change(f, &format)
		index, _ := binary.Append(nil, binary.LittleEndian, f.Blocks)
		_, _, err = read(reseal(t, format, content[len(magic):][:f.Blocks[0].Bytes], &f.Header, f.Index.Sections[0].Data, index))
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want %q", err, want)
		}
	}
}

func TestTooManySitesAreRefusedBeforeTheyAreDecoded(t *testing.T) {
	for text, want := range map[string]int{`{"id":["a,b","\",["],"lat":[1]}`: 2, `{"id":[[],[],[]],"lat":[]}`: 3} {
		if got := longestList([]byte(text)); got != want {
			t.Errorf("the longest list of %s has %d entries, want %d", text, got, want)
		}
	}
	text := []byte(`{"id":[` + strings.Repeat(`"",`, maxSites) + `""]}`)
	_, err := decodeSites(newCompressor(zstd.SpeedFastest).EncodeAll(text, nil), len(text))
	if err == nil || !strings.Contains(err.Error(), "limit of 2097152 positions") {
		t.Errorf("error %v", err)
	}
}

// The sample was packed from version1.csv beside it.
func TestVersion1(t *testing.T) {
	content, err := os.ReadFile("../../../testdata/pack/version1.gkp")
	if err != nil {
		t.Fatal(err)
	}
	f, rows, err := read(content)
	if err != nil {
		t.Fatal(err)
	}
	wantRows := []row{{"007", "G", -64800, -3.5}, {"007", "Y", 21600, -4}, {"007", "G", 1372941060, 21.25}, {"12", "", 951782400, 0.1}}
	wantSites := []series.Site{
		{ID: "007", Name: "Ås", Lat: 58.5, Lon: 14.25, Elevation: 120, Count: 3, FirstDay: -1, LastDay: 15890},
		{ID: "12", Name: "Öby", Lat: 60.75, Lon: -17.5, Elevation: 8.5, Count: 1, FirstDay: 11016, LastDay: 11016},
	}
	if !slices.Equal(rows, wantRows) || !reflect.DeepEqual(f.Sites, wantSites) {
		t.Errorf("%v\n%+v", rows, f.Sites)
	}
}

// The sample was packed from version2.csv beside it, with --variable humidity.
func TestVersion2(t *testing.T) {
	content, err := os.ReadFile("../../../testdata/pack/version2.gkp")
	if err != nil {
		t.Fatal(err)
	}
	f, rows, err := read(content)
	if err != nil {
		t.Fatal(err)
	}
	wantRows := []row{{"A", "", 7200, 80}, {"A", "", 7200, 85.5}}
	if !slices.Equal(rows, wantRows) || f.Variable != (series.Variable{Name: "humidity", Unit: "%"}) || !slices.Equal(f.Clocks, []series.Clock{0, 1501, 1561}) {
		t.Errorf("%v\n%+v", rows, f.Header)
	}
}

// FuzzPack mends the checksums, so that changes reach the decoders behind them.
func FuzzPack(f *testing.F) {
	for _, n := range []int{2, 40} {
		content := write(f, new(Arranger), 1, randomRows(n, -3, 400))
		file, _, err := read(content)
		if err != nil {
			f.Fatal(err)
		}
		sites, err := newDecompressor().DecodeAll(file.Index.Sections[0].Data, make([]byte, 0, file.SiteBytes))
		if err != nil {
			f.Fatal(err)
		}
		f.Add(content[len(magic):][:file.Blocks[0].Bytes], sites, file.Index.Sections[1].Data, content[len(content)-40:])
	}
	compressor := newCompressor(1)
	f.Fuzz(func(t *testing.T, block, sites, index, tail []byte) {
		if _, _, err := read(append([]byte(magic), tail...)); err == nil && len(tail) < 100 {
			t.Error("a pack without an index was accepted")
		}
		var entry Block
		if _, err := binary.Decode(index, binary.LittleEndian, &entry); err != nil {
			return
		}
		entry.Bytes, entry.Checksum = int32(len(block)), crc32.Checksum(block, castagnoli)
		index, _ = binary.Append(nil, binary.LittleEndian, entry)
		header := &Header{Readings: int64(entry.Readings), Qualities: testQualities, SiteBytes: len(sites)}
		_, rows, _ := read(reseal(t, indexFormat, block, header, compressor.EncodeAll(sites, nil), index))
		for _, r := range rows {
			if day, _ := calendar.Split(r.time); !within(int32(day), entry.FirstDay, entry.LastDay) || !within(r.value, entry.Least, entry.Greatest) {
				t.Fatalf("%+v is outside %+v", r, entry)
			}
		}
	})
}

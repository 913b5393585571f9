package sealed

import (
	"bytes"
	"encoding/binary"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
)

// The sample was put together from the documented layout, not by this package.
const samplePath = "testdata/version1.sealed"

var sampleFormat = Format{Kind: "sample", Version: 1}

type sampleHeader struct{ Title string }

func sampleBytes(t testing.TB) []byte {
	data, err := os.ReadFile(samplePath)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func refused(t *testing.T, err error, phrase string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), phrase) {
		t.Errorf("error %v, want %q", err, phrase)
	}
}

func readBytes(format Format, data []byte) error {
	_, err := format.Read(bytes.NewReader(data), "f", new(sampleHeader))
	return err
}

func TestVersion1(t *testing.T) {
	var header sampleHeader
	file, err := Format{Kind: "sample", Version: 2}.Open(samplePath, &header)
	if err != nil {
		t.Fatal(err)
	}
	sums, _ := NumbersOf[float64](file, "sums")
	if header.Title != "sample" || file.Version != 1 || !slices.Equal(sums, []float64{1.5, -2}) || KindOf(samplePath) != "sample" {
		t.Errorf("header %v, version %d, sums %v", header, file.Version, sums)
	}
	_, err = NumbersOf[int32](file, "note")
	refused(t, err, "whole 4-byte values")
	_, err = file.Section("other")
	refused(t, err, "missing")

	var written bytes.Buffer
	err = sampleFormat.Write(&written, header, Numbers("sums", sums), Section{"note", []byte("hello")})
	if err != nil || !bytes.Equal(written.Bytes(), sampleBytes(t)) {
		t.Errorf("wrote %q (%v)", written.Bytes(), err)
	}
}

func TestEveryCutAndFlipIsRefused(t *testing.T) {
	data := sampleBytes(t)
	for i := range data {
		refused(t, readBytes(sampleFormat, data[:i]), "cut off")
		flipped := slices.Clone(data)
		flipped[i] ^= 0x10
		refused(t, readBytes(sampleFormat, flipped), "f: ")
	}
	refused(t, readBytes(sampleFormat, slices.Concat(data, data)), "data follows")
}

func TestWrongKindVersionAndSize(t *testing.T) {
	var newer bytes.Buffer
	if err := (Format{Kind: "sample", Version: 2}).Write(&newer, nil); err != nil {
		t.Fatal(err)
	}
	refused(t, readBytes(sampleFormat, newer.Bytes()), "version 2, and this geokern reads up to version 1")
	refused(t, readBytes(Format{Kind: "model", Version: 1}, newer.Bytes()), `a "sample" file, where a model file`)
	refused(t, readBytes(sampleFormat, []byte("a,b\n")), "not a geokern sample file")
	small := Format{Kind: "sample", Version: 1, MaxBytes: 20}
	refused(t, readBytes(small, sampleBytes(t)), "limit of 20 bytes")
	refused(t, small.Write(io.Discard, nil, Section{"a", make([]byte, 21)}), "limit of 20 bytes")
}

func TestADeclaredSizeTakesNoMemory(t *testing.T) {
	data, path := sampleBytes(t), filepath.Join(t.TempDir(), "f")
	binary.LittleEndian.PutUint64(data[88:], 8<<30)
	if err := os.WriteFile(path, data, 0o666); err != nil {
		t.Fatal(err)
	}
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	refused(t, readBytes(sampleFormat, data), "cut off")
	_, err := sampleFormat.Open(path, new(sampleHeader))
	refused(t, err, "cut off")
	runtime.ReadMemStats(&after)
	if taken := after.TotalAlloc - before.TotalAlloc; taken > 1<<20 {
		t.Errorf("took %d bytes", taken)
	}
}

func TestLedger(t *testing.T) {
	input := filepath.Join(t.TempDir(), "trips.csv")
	if err := os.WriteFile(input, []byte("rows"), 0o666); err != nil {
		t.Fatal(err)
	}
	settings := Settings{"--cell": "0.009"}
	partOf := func(path string, from, to int64) Part {
		var l Ledger
		l.Require(settings)
		if err := l.AddFile(path, from, to); err != nil {
			t.Fatal(err)
		}
		return l.Part()
	}
	// merge names its parts a, b, …; the files of equal letters have equal content.
	merge := func(contents string, data []byte, parts ...Part) (Part, error) {
		var l Ledger
		for i, part := range parts {
			file := &File{Name: string(rune('a' + i)), Checksum: [32]byte{contents[i]}, Sections: []Section{{"cells", data}}}
			if err := l.AddPart(file, part); err != nil {
				return Part{}, err
			}
		}
		return l.Part(), nil
	}
	data, pipe := []byte{1}, partOf("-", 0, 0)
	merged, err := merge("wxyz", data, partOf(input, 0, 100), partOf(input, 100, 200), pipe, pipe)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := merge("mn", data, merged, partOf(input, 200, 300)); err != nil {
		t.Error(err)
	}
	if _, err := merge("mm", nil, pipe, pipe); err != nil {
		t.Errorf("two empty parts: %v", err)
	}
	for _, again := range []Part{partOf(input, 199, 300), partOf(input, 0, 0), pipe} {
		_, err = merge("my", data, merged, again)
		refused(t, err, "a and b hold the same rows")
	}
	_, err = merge("mn", data, merged, Part{Settings: Settings{"--cell": "0.01"}})
	refused(t, err, "b has --cell 0.01, but a has --cell 0.009")
	refused(t, Compare(nil, "a", settings, "b"), "a has --cell unset")
}

func FuzzRead(f *testing.F) {
	f.Add(sampleBytes(f))
	f.Add([]byte(Magic))
	f.Fuzz(func(t *testing.T, data []byte) {
		file, err := sampleFormat.Read(bytes.NewReader(data), "f", new(any))
		if err == nil && !bytes.HasSuffix(data, file.Checksum[:]) {
			t.Error("accepted a file that does not end in its checksum")
		}
	})
}

package table

import (
	"archive/zip"
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/geokern/geokern/internal/base/notice"
)

// zipped takes names and contents in turn.
func zipped(members ...string) []byte {
	var out bytes.Buffer
	archive := zip.NewWriter(&out)
	for pair := range slices.Chunk(members, 2) {
		must(must(archive.Create(pair[0])).Write([]byte(pair[1])))
	}
	must(0, archive.Close())
	return out.Bytes()
}

func said(t *testing.T, messages []string, phrases ...string) {
	t.Helper()
	for _, phrase := range phrases {
		if !strings.Contains(strings.Join(messages, "\n"), phrase) {
			t.Errorf("no %q in %q", phrase, messages)
		}
	}
}

var valueColumn = Column{Name: "value"}

func TestZipIsReadLikeAFolder(t *testing.T) {
	archive := zipped("b/", "", "b/1.csv", "value\n1\n", "__MACOSX/b/._1.csv", "\x00\x05\x16\x07", `c\2.csv.gz`, string(gzipped("value\n2\n")),
		"inner.zip", string(zipped("3.csv", "value\n3\nx\n")))
	got := collect(t, saved(t, archive), Options{}, valueColumn).hasRows(t, "1", "2", "3")
	said(t, got.report.Summary(), "in.csv/inner.zip/3.csv:3")
	collect(t, []string{"-"}, Options{Stdin: bytes.NewReader(archive)}, valueColumn).hasRows(t, "1", "2", "3")
	collect(t, saved(t, tarred("a.zip", string(archive))), Options{}, valueColumn).hasRows(t, "1", "2", "3")
}

func TestWhatLiesBesideTheDataIsPassedOver(t *testing.T) {
	beside := []string{
		"README.txt", "Readings of the network, 2024.\nAsk the office, or see the site.\n", "about.txt", "These were measured\nby volunteers.\n",
		"manual.pdf", "%PDF-1.4\n\x00\x01\x02", "page.html", "<!DOCTYPE html><p>hello", "terms.docx", string(zipped("[Content_Types].xml", "<a/>")),
		"area.geojson", `{"type":"Polygon","coordinates":[[[0,0],[1,0],[1,1],[0,0]]]}`, "z.csv", "value\n1\n",
	}
	folder := t.TempDir()
	for pair := range slices.Chunk(beside, 2) {
		must(0, os.WriteFile(filepath.Join(folder, pair[0]), []byte(pair[1]), 0o600))
	}
	for _, paths := range [][]string{{folder}, saved(t, zipped(beside...)), saved(t, tarred(beside...))} {
		log := new(notice.Log)
		must(Read(t.Context(), paths, Options{Log: log}, func(f *File) (*Plan, error) {
			_, err := f.Require(known("value"))
			return &Plan{Columns: []Column{{}}}, err
		}))
		said(t, log.Notes(), "README.txt", "about.txt", "manual.pdf", "page.html", "terms.docx", "area.geojson")
	}
}

func TestBrokenDataIsNotPassedOver(t *testing.T) {
	collect(t, saved(t, zipped("a.csv", "value\n1\n", "2020.csv", "<!DOCTYPE html><p>404")), Options{}, valueColumn).fails(t, "2020.csv", "HTML")
	collect(t, saved(t, zipped("a.csv", "value\n1\n", "b.txt", "other\n1\n2\n")), Options{}, valueColumn).fails(t, "b.txt", "no column")
}

func TestDamagedAndOversizedZips(t *testing.T) {
	raw := func(header zip.FileHeader) []byte {
		var out bytes.Buffer
		archive := zip.NewWriter(&out)
		header.Name, header.CompressedSize64 = "a.csv", 8
		must(must(archive.CreateRaw(&header)).Write([]byte("value\n1\n")))
		must(0, archive.Close())
		return out.Bytes()
	}
	whole, nested := zipped("a.csv", "value\n1\n"), []byte("value\n1\n")
	for range maxNesting + 1 {
		nested = zipped("a", string(nested))
	}
	for phrase, archive := range map[string][]byte{
		"cut off or corrupt":  whole[:len(whole)-10],
		"checksum":            raw(zip.FileHeader{UncompressedSize64: 8, CRC32: 1}),
		"cannot be unpacked":  raw(zip.FileHeader{UncompressedSize64: 4}),
		"1100 times its size": raw(zip.FileHeader{UncompressedSize64: 1 << 40}),
		"password":            raw(zip.FileHeader{UncompressedSize64: 8, Flags: 1}),
		"nested":              nested,
	} {
		collect(t, saved(t, archive), Options{}, valueColumn).fails(t, "in.csv", phrase)
	}
}

func FuzzZip(f *testing.F) {
	f.Add(zipped("a.csv", "value\n1\n", "readme", "Some words"))
	f.Add(workbookOf("", "A", sheetOf("value", "1")))
	f.Add([]byte(twoPoints))
	f.Fuzz(func(t *testing.T, data []byte) {
		if got := collect(t, saved(t, data), Options{}, valueColumn); got.err != nil {
			got.fails(t, "in.csv")
		}
	})
}

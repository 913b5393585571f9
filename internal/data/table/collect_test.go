package table

import (
	"archive/tar"
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"

	"github.com/geokern/geokern/internal/base/calendar"
)

// A result is all that a read gave, with each row written out as text.
type result struct {
	rows   []string
	lines  []int64
	report Report
	err    error
}

// collect reads the columns, finding by name those that have one if there is a header.
func collect(t testing.TB, paths []string, opt Options, columns ...Column) (r result) {
	report, err := Each(t.Context(), paths, opt, func(f *File) (chosen []Column, err error) {
		chosen = slices.Clone(columns)
		for i, c := range chosen {
			if c.Name != "" && f.Header() != nil {
				if chosen[i].Index, err = f.Require(known(c.Name)); err != nil {
					return nil, err
				}
			}
		}
		return chosen, nil
	}, func(row Row) error {
		var cells []string
		for i, c := range columns {
			cells = append(cells, show(row, i, c))
		}
		r.rows, r.lines = append(r.rows, strings.Join(cells, "|")), append(r.lines, row.Line())
		return nil
	})
	if r.err = err; err == nil {
		r.report = *report
	}
	return r
}

func show(row Row, i int, c Column) string {
	switch v := row.Int(i); {
	case c.Kind == Text:
		return row.Text(i)
	case c.Kind == Float:
		return fmt.Sprint(row.Float(i))
	case v == Missing:
		return "missing"
	case c.Kind == Date:
		return calendar.FormatDate(v)
	case c.Kind == Timestamp:
		return calendar.FormatTimestamp(v)
	case c.Kind == Code:
		return CodeText(v)
	case c.Kind == ID:
		return c.Names.Name(int(v))
	default:
		return fmt.Sprint(v)
	}
}

func (r result) hasRows(t *testing.T, want ...string) result {
	t.Helper()
	if r.err != nil || !slices.Equal(r.rows, want) {
		t.Fatalf("got %q, %v\nwant %q\n%s", r.rows, r.err, want, strings.Join(r.report.Summary(), "\n"))
	}
	return r
}

func (r result) fails(t *testing.T, phrases ...string) {
	t.Helper()
	for _, phrase := range phrases {
		if r.err == nil || !strings.Contains(r.err.Error(), phrase) {
			t.Fatalf("got error %v, want one with %q", r.err, phrase)
		}
	}
}

// saved writes a file and returns its path as a list of inputs.
func saved[T string | []byte](t testing.TB, content T) []string {
	path := filepath.Join(t.TempDir(), "in.csv")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return []string{path}
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func gzipped(text string) []byte {
	var out bytes.Buffer
	z := gzip.NewWriter(&out)
	must(z.Write([]byte(text)))
	must(0, z.Close())
	return out.Bytes()
}

func zstded(text string) []byte { return must(zstd.NewWriter(nil)).EncodeAll([]byte(text), nil) }

// tarred takes names and contents in turn.
func tarred(members ...string) []byte {
	var out bytes.Buffer
	archive := tar.NewWriter(&out)
	for pair := range slices.Chunk(members, 2) {
		must(0, archive.WriteHeader(&tar.Header{Name: pair[0], Size: int64(len(pair[1])), Mode: 0o600}))
		must(archive.Write([]byte(pair[1])))
	}
	must(0, archive.Close())
	return out.Bytes()
}

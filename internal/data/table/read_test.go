package table

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
)

// numbered has row i hold i, on line i+2. Every 97th row is bad.
func numbered(rows int) (text string, want []string) {
	var b strings.Builder
	b.WriteString("n,note\n")
	for i := range rows {
		if i%97 == 96 {
			b.WriteString("bad,row\n")
			continue
		}
		fmt.Fprintf(&b, "%d,%s\n", i, strings.Repeat("x", i%7))
		want = append(want, fmt.Sprint(i))
	}
	return b.String(), want
}

var columnN = Column{Name: "n", Kind: Integer}

func TestSameAtAnyThreadCountAndChunkSize(t *testing.T) {
	text, rows := numbered(5000)
	paths := slices.Concat(saved(t, gzipped(text)), saved(t, text), saved(t, zstded(text)))
	want := collect(t, paths, Options{Threads: 1}, columnN).hasRows(t, slices.Repeat(rows, 3)...)
	if last := want.report.Examples[4]; want.report.BadRows() != 3*51 || last.File != paths[0] || last.Line != 5*97+1 {
		t.Fatalf("got %+v", want.report)
	}
	for _, level := range Levels() {
		for _, opt := range []Options{{Threads: 2, chunkSize: 333}, {Threads: 9, chunkSize: 4096}} {
			opt.Level = level
			if got := collect(t, paths, opt, columnN); !reflect.DeepEqual(got, want) {
				t.Errorf("%+v gives another result", opt)
			}
			opt.Strict = true
			collect(t, paths, opt, columnN).fails(t, paths[0]+`:98: n "bad" is not a number`)
		}
	}
}

func TestQuotedLineBreaksAtEveryChunkEdge(t *testing.T) {
	path := saved(t, "n,note\n1,\"a\n2,b\n\n3,\"\"c\"\"\"\n4,\"\n\"\n5,e")
	for size := 1; size < 30; size++ {
		r := collect(t, path, Options{Threads: 3, chunkSize: size, Strict: true}, columnN, Column{Name: "note", Kind: Text, Presence: Optional})
		if r.hasRows(t, "1|a\n2,b\n\n3,\"c\"", "4|", "5|e"); !slices.Equal(r.lines, []int64{2, 6, 8}) {
			t.Fatalf("chunks of %d: lines %v", size, r.lines)
		}
	}
	collect(t, path, Options{Range: ByteRange{0, 12}}, columnN).fails(t, "in.csv:2", "byte range")
}

func TestByteRangesShareNothingAndLoseNothing(t *testing.T) {
	text, _ := numbered(200)
	for _, text := range []string{text, byteOrderMark + "A title\r" + strings.ReplaceAll(strings.TrimSpace(text), "\n", "\r")} {
		path := saved(t, text)
		want := collect(t, path, Options{}, columnN)
		for _, step := range []int64{3, 8, 500} {
			var got result
			for start := int64(0); start < int64(len(text))+step; start += step {
				part := collect(t, path, Options{Range: ByteRange{start, start + step}, chunkSize: 64}, columnN)
				var stored Report
				must(0, errors.Join(part.err, json.Unmarshal(must(json.Marshal(part.report)), &stored)))
				got.rows, got.lines = append(got.rows, part.rows...), append(got.lines, part.lines...)
				got.report.Merge(&stored)
			}
			if !reflect.DeepEqual(got, want) {
				t.Fatalf("ranges of %d bytes: got %+v\nwant %+v", step, got, want)
			}
		}
	}
	collect(t, saved(t, gzipped(text)), Options{Range: ByteRange{0, 9}}, columnN).fails(t, "--byte-range needs a plain text file")
}

func TestFolders(t *testing.T) {
	folder := t.TempDir()
	for name, text := range map[string]string{
		"b.csv": "n\n3\n", "a/2.csv": "n\n2\n", "a/1.csv": "n\n1\n", "c.csv": "", ".hidden": "n\n9\n", ".git/x": "n\n9\n", "_SUCCESS": "x",
	} {
		path := filepath.Join(folder, name)
		must(0, errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, []byte(text), 0o600)))
	}
	_ = os.Symlink(folder, filepath.Join(folder, "a", "loop")) // not every system allows it
	collect(t, []string{folder}, Options{}, columnN).hasRows(t, "1", "2", "3")
	collect(t, []string{t.TempDir()}, Options{}, columnN).fails(t, "holds no files")
	collect(t, []string{filepath.Join(folder, "absent.csv")}, Options{}, columnN).fails(t, "absent.csv: ")
}

func TestLinesInLargeAndSmallMembers(t *testing.T) {
	members := []string{"large", strings.Repeat(strings.Repeat("x", 1023)+"\n", maxHeldMember/1024+1)}
	for i := range 300 {
		members = append(members, fmt.Sprint(i), " a \"b\r\n\nc")
	}
	var size [4]int
	report := must(Read(t.Context(), saved(t, tarred(members...)), Options{Threads: 4}, func(*File) (*Plan, error) {
		return &Plan{Lines: true, Batch: func(b *Batch) error {
			for i := range b.Len() {
				if size[b.Worker] += len(b.Text(0, i)); string(b.Text(0, i)) == "c" {
					b.Reject(i, "is c", "found %s", "c")
				}
			}
			return nil
		}}, nil
	}))
	if got := size[0] + size[1] + size[2] + size[3]; got != 8193*1023+300*6 || report.Files != 301 || report.Bad["is c"] != 300 ||
		!strings.HasSuffix(report.Examples[4].Error(), "in.csv/4:3: found c") {
		t.Errorf("%d bytes, %+v", got, report)
	}
}

func TestRawStream(t *testing.T) {
	content := "\x89PACK\x00" + strings.Repeat("\x01\x02", headSize)
	var got []byte
	must(Read(t.Context(), []string{"-"}, Options{Stdin: strings.NewReader(string(zstded(content)))}, func(f *File) (_ *Plan, err error) {
		got, err = io.ReadAll(f.Raw())
		return nil, err
	}))
	if string(got) != content {
		t.Errorf("got %d bytes of %d", len(got), len(content))
	}
}

func TestCancelEndsAReadFromASilentPipe(t *testing.T) {
	reader, writer := io.Pipe()
	defer writer.Close()
	ctx, cancel := context.WithCancel(t.Context())
	go func() {
		_, _ = writer.Write([]byte("n\n1\n"))
		cancel()
	}()
	if _, err := Read(ctx, []string{"-"}, Options{Stdin: reader}, nil); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestManyNames(t *testing.T) {
	var want []string
	for i := range 36000 {
		id := i / 2 % 6000 // twice in the same order, then scattered
		if i >= 24000 {
			id = i * 7 % 6000
		}
		want = append(want, fmt.Sprintf("%0*d", 1+id%17, id))
	}
	names := new(Names)
	listed := names.Add("01")
	collect(t, saved(t, "id,n\n"+strings.Join(want, ",1\n")+",1\n"), Options{Threads: 1, chunkSize: 2000}, Column{Name: "id", Kind: ID, Names: names}, columnN).
		hasRows(t, strings.Fields(strings.Join(want, "|1 ")+"|1")...)
	if names.Len() != 6000 || listed != 0 || names.Name(0) != "01" {
		t.Errorf("%d names, the first %q", names.Len(), names.Name(0))
	}
}

func TestCheck(t *testing.T) {
	for _, c := range []struct {
		report Report
		want   string
	}{
		{Report{Rows: 100, Bad: map[string]int64{"a": 5}, Filtered: map[string]int64{"b": 94}}, "<nil>"},
		{Report{Rows: 100, Bad: map[string]int64{"a": 3, "b": 3}}, "more than 5 %"},
		{Report{Rows: 9, Filtered: map[string]int64{"outside the box": 9}}, "outside the box (9)"},
		{Report{}, "no data rows"},
	} {
		if got := fmt.Sprint(c.report.Check()); !strings.Contains(got, c.want) {
			t.Errorf("%+v: got %s, want %s", c.report, got, c.want)
		}
	}
}

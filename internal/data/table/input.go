package table

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/geokern/geokern/internal/data/features"
)

const (
	headSize      = 32 << 10
	maxHeldMember = 8 << 20   // larger members of an archive are streamed, one at a time
	maxNesting    = 4         // archives within archives, or compression upon compression
	maxZstdWindow = 128 << 20 // what the zstd tool itself accepts by default
)

// An input is a path to open, in input order.
type input struct {
	path  string
	size  int64 // -1 for pipes
	found bool
}

func (in input) name() string {
	if in.path == "-" {
		return "stdin"
	}
	return in.path
}

// List returns the paths that Read would open, in its order.
func List(paths []string) ([]string, error) {
	inputs, err := list(paths)
	files := make([]string, len(inputs))
	for i, in := range inputs {
		files[i] = in.path
	}
	return files, err
}

// list expands folders, sorted by name at each level.
func list(paths []string) ([]input, error) {
	var inputs []input
	for i, path := range paths {
		if path == "-" {
			if slices.Contains(paths[:i], "-") {
				return nil, errors.New("standard input is named twice")
			}
			inputs = append(inputs, input{path: path, size: -1})
			continue
		}
		if isSidecar(path) && len(paths) > 1 { // as from zones.*
			continue
		}
		before := len(inputs)
		if err := expand(&inputs, path, nil); err != nil {
			return nil, err
		}
		if len(inputs) == before {
			return nil, fmt.Errorf("%s: the folder holds no files", path)
		}
	}
	return inputs, nil
}

func expand(inputs *[]input, path string, parents []fs.FileInfo) error {
	info, err := os.Stat(path)
	switch {
	case err != nil:
		return named(path, err)
	case isSidecar(path) && parents != nil:
		return nil
	case info.Mode().IsRegular():
		*inputs = append(*inputs, input{path, info.Size(), parents != nil})
		return nil
	case !info.IsDir():
		if parents == nil {
			*inputs = append(*inputs, input{path: path, size: -1})
		}
		return nil
	case slices.ContainsFunc(parents, func(p fs.FileInfo) bool { return os.SameFile(p, info) }):
		return nil // a link back to a folder that is being read
	}
	entries, err := os.ReadDir(path)
	if err != nil {
		return named(path, err)
	}
	for _, entry := range entries {
		if hidden(entry.Name()) {
			continue
		}
		if err := expand(inputs, filepath.Join(path, entry.Name()), append(parents, info)); err != nil {
			return err
		}
	}
	return nil
}

// isSidecar reports whether a file is a part of the shapefile or GeoPackage beside it.
func isSidecar(path string) bool {
	stem := strings.TrimSuffix(path, filepath.Ext(path))
	return features.IsSidecar(path) && slices.ContainsFunc([]string{".shp", ".SHP", ".gpkg", ""}, func(extension string) bool {
		info, err := os.Stat(stem + extension)
		return err == nil && !info.IsDir()
	})
}

// HiddenNames are what macOS, Windows and Spark leave beside data. Folders are
// read without them, and without names that start with a dot.
var HiddenNames = []string{"__MACOSX", "Thumbs.db", "desktop.ini", "_SUCCESS", "_temporary", "_metadata", "_common_metadata"}

func hidden(name string) bool {
	return slices.Contains(HiddenNames, name) || strings.HasPrefix(name, ".") && name != "." && name != ".."
}

// named puts the file's name before an error from reading it.
func named(name string, err error) error {
	if isNamed(err) {
		return err
	}
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	if errors.Is(err, io.ErrUnexpectedEOF) {
		return fmt.Errorf("%s: the file is cut off (%w); fetch or copy it again", name, err)
	}
	return fmt.Errorf("%s: %w", name, err)
}

// fill reads until buf is full. Unlike io.ReadFull it returns io.EOF for a
// proper end, so that a decompressor's ErrUnexpectedEOF is never taken for one.
func fill(r io.Reader, buf []byte) (n int, err error) {
	for n < len(buf) && err == nil {
		var got int
		got, err = r.Read(buf[n:])
		n += got
	}
	return n, err
}

// A meter counts the stored bytes that pass through it.
type meter struct {
	io.Reader
	run *run
}

func (m meter) Read(p []byte) (int, error) {
	if err := m.run.ctx.Err(); err != nil {
		return 0, err
	}
	n, err := m.Reader.Read(p)
	m.run.advance(int64(n))
	return n, err
}

func (r *run) openInput(in input) error {
	f := &File{Name: in.name(), Size: in.size, Found: in.found, opt: &r.opt}
	if in.path == "-" {
		stdin := r.opt.Stdin
		if stdin == nil {
			stdin = os.Stdin
		}
		f.rest = meter{r.interruptible(stdin), r}
		return r.open(f, 0, false)
	}
	file, err := os.Open(in.path)
	if err != nil {
		return named(in.path, err)
	}
	f.closers = append(f.closers, func() { file.Close() })
	if in.size >= 0 {
		f.rest, f.Path, f.stored, f.at = meter{file, r}, in.path, in.path, file
	} else {
		f.rest = meter{r.interruptible(file), r}
	}
	return r.open(f, 0, false)
}

// open looks at a file's content and hands it, or its members, to the workers.
// With wait set, it returns only when they have read it all.
func (r *run) open(f *File, depth int, wait bool) error {
	err := f.unpack()
	if err == nil && len(f.Head) > 262 && string(f.Head[257:262]) == "ustar" {
		defer f.close()
		return r.openTar(f, depth)
	}
	if err == nil && isZip(f.Head) {
		return r.openZip(f, depth)
	}
	if err == nil {
		err = f.recognise()
	}
	if err != nil {
		f.close()
		return named(f.Name, err)
	}
	return r.submit(f, wait)
}

// interruptible lets a read from a pipe or terminal that stays silent end with
// the run. The copying goroutine lasts until that read returns.
func (r *run) interruptible(source io.Reader) io.Reader {
	reader, writer := io.Pipe()
	go func() {
		_, err := io.CopyBuffer(writer, struct{ io.Reader }{source}, make([]byte, chunkSize))
		writer.CloseWithError(err)
	}()
	go func() {
		<-r.ctx.Done()
		writer.CloseWithError(r.ctx.Err())
	}()
	return reader
}

package table

import (
	"archive/tar"
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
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

// HiddenNames are what macOS, Windows and Spark leave beside data. Folders are
// read without them, and without names that start with a dot.
var HiddenNames = []string{"__MACOSX", "Thumbs.db", "desktop.ini", "_SUCCESS", "_temporary", "_metadata", "_common_metadata"}

func hidden(name string) bool {
	return slices.Contains(HiddenNames, name) || strings.HasPrefix(name, ".") && name != "." && name != ".."
}

// named puts the file's name before an error from reading it.
func named(name string, err error) error {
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
		return r.openArchive(f, depth)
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

var gzipReaders = sync.Pool{New: func() any { return &gunzip{buffer: bufio.NewReaderSize(nil, 64<<10)} }}

// A gunzip reads gzip members one after another.
type gunzip struct {
	gzip.Reader
	buffer *bufio.Reader
}

func (z *gunzip) start() error {
	err := z.Reset(z.buffer)
	z.Multistream(false)
	return err
}

// Read passes over zeros after the last member, as the gzip tool does: BSD tar pads
// its output with them.
func (z *gunzip) Read(p []byte) (int, error) {
	n, err := z.Reader.Read(p)
	if !errors.Is(err, io.EOF) {
		return n, err
	}
	for padded := false; ; padded = true {
		next, err := z.buffer.Peek(1)
		if err != nil {
			return n, err
		}
		switch {
		case next[0] == 0:
			_, _ = z.buffer.Discard(1)
		case padded: // a hole where members were
			return n, gzip.ErrHeader
		default:
			return n, z.start()
		}
	}
}

// A damage reader says that its errors mean a corrupt file.
type damage struct {
	io.Reader
	format string
}

func (d damage) Read(p []byte) (int, error) {
	n, err := d.Reader.Read(p)
	if errors.Is(err, zstd.ErrWindowSizeExceeded) || errors.Is(err, zstd.ErrDecoderSizeExceeded) {
		err = fmt.Errorf("the zstd window is over the limit of %d MiB; compress it again without --long", maxZstdWindow>>20)
	} else if err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, io.ErrUnexpectedEOF) {
		err = fmt.Errorf("the %s data cannot be unpacked: %w", d.format, err)
	}
	return n, err
}

// unpack reads the head, and puts decompressors before the content while it
// starts with their magic.
func (f *File) unpack() error {
	for range maxNesting {
		size := headSize
		if f.Compression == "" && f.Size >= 0 && f.Size < headSize {
			size = int(f.Size) + 1
		}
		head := make([]byte, size)
		n, err := fill(f.rest, head)
		if err == nil && size < headSize { // it has grown, or its size was never true
			head = append(head, make([]byte, headSize-size)...)
			n, err = fill(f.rest, head[size:])
			n, f.Path, f.at = n+size, "", nil
		}
		if errors.Is(err, io.EOF) {
			f.rest = strings.NewReader("")
		} else if err != nil {
			return err
		}
		f.Head = head[:n]
		content := io.MultiReader(bytes.NewReader(f.Head), f.rest)
		switch magic := view(f.Head); {
		case strings.HasPrefix(magic, "\x1f\x8b"):
			z := gzipReaders.Get().(*gunzip)
			z.buffer.Reset(content)
			if err := z.start(); err != nil {
				return fmt.Errorf("the gzip data cannot be unpacked: %w", err)
			}
			f.closers = append(f.closers, func() { gzipReaders.Put(z) })
			f.Compression, f.rest = "gzip", damage{z, "gzip"}
		case strings.HasPrefix(magic, "\x28\xb5\x2f\xfd"), n > 4 && magic[0]&0xf0 == 0x50 && magic[1:4] == "\x2a\x4d\x18":
			z, err := zstd.NewReader(content, zstd.WithDecoderConcurrency(1), zstd.WithDecoderLowmem(false), zstd.WithDecoderMaxWindow(maxZstdWindow))
			if err != nil {
				return err
			}
			f.closers = append(f.closers, z.Close)
			f.Compression, f.rest = "zstd", damage{z, "zstd"}
		default:
			return nil
		}
		f.Path, f.at = "", nil
	}
	return errors.New("the file is compressed too many times over")
}

func (f *File) recognise() error {
	if bytes.HasPrefix(f.Head, []byte("PAR1")) && (len(f.Head) < 5 || f.Head[4] < ' ' || whyNotTable(f.Head) != "") {
		f.Format = Parquet
		return f.openParquet()
	}
	encoding := wideEncoding(f.Head)
	if encoding == "" {
		if why := whyNotTable(f.Head); why != "" {
			f.Format, f.refusal = Other, fmt.Errorf("%s %s", f.Name, why)
			return nil
		}
	}
	return f.openText(encoding)
}

var memberBuffers = sync.Pool{New: func() any { return new([]byte) }}

func (r *run) openArchive(archive *File, depth int) error {
	switch {
	case depth == maxNesting:
		return fmt.Errorf("%s: archives are nested more than %d deep", archive.Name, maxNesting)
	case r.opt.Range.IsSet():
		return errNoRange(archive)
	}
	content := &counter{Reader: bufio.NewReaderSize(archive.Raw(), 64<<10)}
	members := tar.NewReader(content)
	for !r.stopped() {
		before := content.n
		header, err := members.Next()
		if errors.Is(err, io.EOF) {
			// The tar package takes a cut between two members for the end.
			if content.n-before < 1024 {
				return named(archive.Name, io.ErrUnexpectedEOF)
			}
			// Only the end of a compressed stream checks its sum.
			if _, err = io.Copy(io.Discard, content); err == nil {
				return nil
			}
		}
		if err != nil {
			return named(archive.Name, err)
		}
		if header.Typeflag != tar.TypeReg || slices.ContainsFunc(strings.Split(header.Name, "/"), hidden) {
			if _, err := io.Copy(io.Discard, members); err != nil {
				return named(archive.Name, err)
			}
			continue
		}
		f := &File{Name: archive.Name + "/" + strings.TrimPrefix(header.Name, "./"), Size: header.Size, Found: true, opt: &r.opt, rest: members}
		if header.Size <= maxHeldMember {
			held := memberBuffers.Get().(*[]byte)
			*held = slices.Grow((*held)[:0], int(header.Size))[:header.Size]
			if _, err := io.ReadFull(members, *held); err != nil {
				return named(f.Name, err)
			}
			f.closers = append(f.closers, func() { memberBuffers.Put(held) })
			f.rest, f.at = bytes.NewReader(*held), bytes.NewReader(*held)
		}
		if err := r.open(f, depth+1, header.Size > maxHeldMember); err != nil {
			return err
		}
	}
	return nil
}

type counter struct {
	io.Reader
	n int64
}

func (c *counter) Read(p []byte) (int, error) {
	n, err := c.Reader.Read(p)
	c.n += int64(n)
	return n, err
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

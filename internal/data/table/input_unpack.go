package table

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"strings"
	"sync"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
)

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
		content := f.content()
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

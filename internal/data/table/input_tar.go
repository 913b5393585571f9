package table

import (
	"archive/tar"
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"sync"
)

var memberBuffers = sync.Pool{New: func() any { return new([]byte) }}

// mayEnter reports why an archive at this depth cannot be read.
func (r *run) mayEnter(archive *File, depth int) error {
	switch {
	case depth == maxNesting:
		return fmt.Errorf("%s: archives are nested more than %d deep", archive.Name, maxNesting)
	case r.opt.Range.IsSet():
		return errNoRange(archive)
	}
	return nil
}

// openTar reads a tar stream. A small member is held in memory, so that the
// workers can be busy with it while the next is unpacked.
func (r *run) openTar(archive *File, depth int) error {
	if err := r.mayEnter(archive, depth); err != nil {
		return err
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

package table

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"io"
	"path"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/klauspost/compress/flate"
	"github.com/klauspost/compress/zstd"

	"github.com/geokern/geokern/internal/data/features"
)

// Deflate packs at most 1,032 bytes into one, so an archive that claims more
// has members that share their data.
const (
	maxZipRatio   = 1100
	smallUnpacked = 64 << 20 // an archive may hold this much at any ratio
)

func isZip(head []byte) bool {
	return bytes.HasPrefix(head, []byte("PK\x03\x04")) || bytes.HasPrefix(head, []byte("PK\x05\x06"))
}

// A shared file stays open until the last of the files within it is closed.
type shared struct {
	*File
	users atomic.Int32
}

func share(f *File) *shared {
	s := &shared{File: f}
	s.users.Store(1)
	return s
}

func (s *shared) release() {
	if s.users.Add(-1) == 0 {
		s.close()
	}
}

// member returns a file that lies within s.
func (s *shared) member(name string) *File {
	s.users.Add(1)
	return &File{Name: name, Size: -1, Found: s.Found, opt: s.opt, closers: []func(){s.release}}
}

// zipIndex reads the directory at the end of a zip archive.
func (f *File) zipIndex() (*zip.Reader, error) {
	if f.at == nil {
		spool, size, err := f.spool()
		if err != nil {
			return nil, err
		}
		f.at, f.Size = spool, size
	}
	archive, err := zip.NewReader(f.at, f.Size)
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) { // no member is written anywhere
		return nil, fmt.Errorf("the zip archive is cut off or corrupt (%w); fetch or copy it again", err)
	}
	archive.RegisterDecompressor(zip.Deflate, flate.NewReader)
	archive.RegisterDecompressor(zstd.ZipMethodWinZip, zstd.ZipDecompressor(zstd.WithDecoderMaxWindow(maxZstdWindow)))
	left := uint64(smallUnpacked + maxZipRatio*f.Size)
	for _, m := range archive.File {
		if m.UncompressedSize64 > left {
			return nil, fmt.Errorf("the zip archive unpacks to more than the limit of %d times its size; unpack it first", maxZipRatio)
		}
		left -= m.UncompressedSize64
	}
	return archive, nil
}

// openMember returns a member's content, which fails at its end if the length or the sum is wrong.
func openMember(m *zip.File) (io.ReadCloser, error) {
	if m.Flags&1 != 0 {
		return nil, errors.New("it is locked with a password; unpack it first")
	}
	content, err := m.Open()
	if errors.Is(err, zip.ErrAlgorithm) {
		return nil, fmt.Errorf("it is packed by zip method %d, not by deflate or zstd; unpack it first", m.Method)
	}
	return struct {
		io.Reader
		io.Closer
	}{damage{content, "zip"}, content}, err
}

// openShapefile reads the shapefile in an archive and nothing else, as a table
// beside it tends to hold the same rows.
func (r *run) openShapefile(outer *shared, archive *zip.Reader) error {
	for _, m := range archive.File {
		other := File{Name: outer.Name + "/" + m.Name, Format: Other}
		if m.Mode().IsRegular() && !features.IsSidecar(m.Name) && !strings.EqualFold(path.Ext(m.Name), ".shp") &&
			!slices.ContainsFunc(strings.Split(m.Name, "/"), hidden) && !other.IsAside() {
			r.opt.warn("read the shapefile in " + outer.Name + ", and passed over " + m.Name)
		}
	}
	f := outer.member(outer.Name)
	f.Path, f.stored, f.Size, f.Head = outer.Path, outer.stored, outer.Size, outer.Head
	f.openFeatures(io.NewSectionReader(outer.at, 0, outer.Size))
	return r.submit(f, false)
}

// openZip reads a zip archive like a folder, in its own order. The workers
// unpack several members at once.
func (r *run) openZip(f *File, depth int) error {
	outer := share(f)
	defer outer.release()
	if err := r.mayEnter(f, depth); err != nil {
		return err
	}
	archive, err := f.zipIndex()
	if err != nil {
		return named(f.Name, err)
	}
	switch {
	case findMember(archive, workbookPart) != nil:
		return r.openSheets(outer, archive)
	case features.HoldsShapefile(archive):
		return r.openShapefile(outer, archive)
	case findMember(archive, "[Content_Types].xml") != nil || findMember(archive, "mimetype") != nil && findMember(archive, "content.xml") != nil:
		document := outer.member(f.Name)
		document.Head = f.Head
		document.refuse(errors.New("this is an office document but no xlsx workbook; save it as xlsx or CSV"))
		return r.submit(document, false)
	}
	for _, m := range archive.File {
		name := strings.ReplaceAll(Decode([]byte(m.Name)), `\`, "/")
		if r.stopped() {
			break
		}
		if strings.HasSuffix(name, "/") || !m.Mode().IsRegular() || slices.ContainsFunc(strings.Split(name, "/"), hidden) {
			continue
		}
		name = f.Name + "/" + strings.TrimPrefix(name, "./")
		content, err := openMember(m)
		if err != nil {
			return named(name, err)
		}
		member := outer.member(name)
		member.Size, member.Found, member.rest = int64(m.UncompressedSize64), true, content
		member.closers = append(member.closers, func() { content.Close() })
		member.again = func() (io.ReadCloser, error) { return openMember(m) }
		if err := r.open(member, depth+1, false); err != nil {
			return err
		}
		if f.Path != "" {
			r.advance(int64(m.CompressedSize64))
		}
	}
	return nil
}

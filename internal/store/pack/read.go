package pack

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"

	"github.com/geokern/geokern/internal/base/series"
	"github.com/geokern/geokern/internal/store/sealed"
)

// trailerBytes holds the length of the index and the magic.
const trailerBytes = 8 + len(magic)

// A File is a pack whose index has been read and checked. It is safe for
// concurrent use.
type File struct {
	Header
	Name   string // for messages
	Sites  []series.Site
	Blocks []Block
	Index  *sealed.File

	content io.ReaderAt
	offsets []int64
}

// Open reads the index of a pack of the given size.
func Open(name string, content io.ReaderAt, size int64) (*File, error) {
	f := &File{Name: name, content: content}
	index, start, err := f.readIndex(size)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	if f.Index, err = indexFormat.Read(bytes.NewReader(index), name, &f.Header); err != nil {
		return nil, err
	}
	if err := f.decodeIndex(start); err != nil {
		return nil, fmt.Errorf("%s: the pack is corrupt: %w; copy or make it again", name, err)
	}
	return f, nil
}

var errCut = errors.New("the pack is cut off or corrupt; copy or make it again")

func (f *File) readIndex(size int64) (index []byte, start int64, err error) {
	head, trailer := make([]byte, len(magic)), make([]byte, trailerBytes)
	if size < int64(len(head)+len(trailer)) {
		return nil, 0, errCut
	}
	if err := errors.Join(f.readAt(head, 0), f.readAt(trailer, size-int64(trailerBytes))); err != nil {
		return nil, 0, err
	}
	length := binary.LittleEndian.Uint64(trailer)
	switch {
	case !Recognise(head):
		return nil, 0, errors.New("this is not a pack")
	case !Recognise(trailer[8:]) || length > uint64(size)-uint64(len(head)+len(trailer)):
		return nil, 0, errCut
	case length > maxIndexBytes:
		return nil, 0, errors.New("the pack's index is over the limit of 128 MiB")
	}
	index, start = make([]byte, length), size-int64(trailerBytes)-int64(length)
	return index, start, f.readAt(index, start)
}

func (f *File) readAt(buffer []byte, offset int64) error {
	n, err := f.content.ReadAt(buffer, offset)
	switch {
	case n == len(buffer):
		return nil
	case errors.Is(err, io.EOF):
		return errCut
	}
	return err
}

func (f *File) decodeIndex(start int64) error {
	sites, errSites := f.Index.Section("sites")
	blocks, errBlocks := f.Index.Section("blocks")
	err := errors.Join(errSites, errBlocks)
	if err != nil {
		return err
	}
	if f.Sites, err = decodeSites(sites, f.SiteBytes); err != nil {
		return err
	}
	if f.Blocks, err = decodeBlocks(blocks, len(f.Sites)); err != nil {
		return err
	}
	offset, inBlocks, atSites := int64(len(magic)), int64(0), int64(0)
	for _, b := range f.Blocks {
		f.offsets = append(f.offsets, offset)
		offset, inBlocks = offset+int64(b.Bytes), inBlocks+int64(b.Readings)
	}
	for _, s := range f.Sites {
		atSites += s.Count
	}
	if f.Timing != series.Instants && f.Timing != series.Daily && f.Timing != series.Timeless {
		return errors.New("its timing is unknown")
	}
	if offset != start || inBlocks != f.Readings || atSites != f.Readings || len(f.Qualities) > series.MaxQualities {
		return errors.New("its index does not add up")
	}
	return nil
}

// Read checks and decodes block i into b.
func (f *File) Read(i int, d *Decoder, b *series.Batch) error {
	block := &f.Blocks[i]
	d.stored = series.Sized(d.stored, int(block.Bytes))
	if err := f.readAt(d.stored, f.offsets[i]); err != nil {
		return fmt.Errorf("%s: %w", f.Name, err)
	}
	err := errors.New("its checksum is wrong")
	if crc32.Checksum(d.stored, castagnoli) == block.Checksum {
		err = d.decode(d.stored, &block.Extent, len(f.Qualities), b)
	}
	if err != nil {
		return fmt.Errorf("%s: block %d of the pack is corrupt: %w; copy or make it again", f.Name, i+1, err)
	}
	b.Sites = len(f.Sites)
	return nil
}

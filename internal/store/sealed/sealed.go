// Package sealed is the container for partial results and models: a kind, a
// version, a JSON header and named binary sections under one checksum. The
// byte layout is in docs/output.md.
//
//	var partFormat = sealed.Format{Kind: "hotspot-part", Version: 1}
//	err := partFormat.Save(ctx, path, header, sealed.Numbers("sums", sums))
//
//	file, err := partFormat.Open(path, &header)
//	sums, err := sealed.NumbersOf[float64](file, "sums")
package sealed

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/geokern/geokern/internal/store/whole"
)

// Magic starts every sealed file. The first and last bytes show a transfer in text mode.
const Magic = "\x89GKSEAL\n"

const (
	maxHeaderBytes  = 64 << 20
	maxSections     = 1024
	defaultMaxBytes = 16 << 30
)

// name is a kind or a section's name, padded with zero bytes.
type name [32]byte

func (n name) String() string { return string(bytes.TrimRight(n[:], "\x00")) }

func newName(s string) (n name, err error) {
	if copy(n[:], s) < len(s) {
		err = fmt.Errorf("the name %q is longer than %d bytes", s, len(n))
	}
	return n, err
}

type preamble struct {
	Magic       [8]byte
	Kind        name
	Version     uint32
	Sections    uint32
	HeaderBytes uint64
}

type entry struct {
	Name  name
	Bytes uint64
}

// Format is one kind of sealed file.
type Format struct {
	Kind     string // at most 32 bytes; shown in messages, such as "model"
	Version  int    // written, and the newest that is read; the first is 1
	MaxBytes int64  // limit on the sections together; 0 means 16 GiB
}

// Section is a named run of bytes. A name has at most 32 bytes.
type Section struct {
	Name string
	Data []byte
}

// File is a sealed file whose checksum was right.
type File struct {
	Name     string // for messages
	Version  int
	Checksum [sha256.Size]byte
	Sections []Section
}

func (f Format) limit() uint64 {
	if f.MaxBytes > 0 {
		return uint64(f.MaxBytes)
	}
	return defaultMaxBytes
}

// Save writes path whole or not at all. header is marshalled as JSON.
func (f Format) Save(ctx context.Context, path string, header any, sections ...Section) error {
	return whole.Write(ctx, path, func(w io.Writer) error { return f.Write(w, header, sections...) })
}

// Write writes a sealed file to w. It refuses what Read would refuse.
func (f Format) Write(w io.Writer, header any, sections ...Section) error {
	text, err := json.Marshal(header)
	if err != nil {
		return fmt.Errorf("%s header: %w", f.Kind, err)
	}
	start := preamble{
		Magic: [8]byte([]byte(Magic)), Version: uint32(f.Version),
		Sections: uint32(len(sections)), HeaderBytes: uint64(len(text)),
	}
	if start.Kind, err = newName(f.Kind); err != nil {
		return err
	}
	entries := make([]entry, len(sections))
	for i, s := range sections {
		entries[i].Bytes = uint64(len(s.Data))
		if entries[i].Name, err = newName(s.Name); err != nil {
			return err
		}
	}
	if _, err := f.bodyBytes(start, entries); err != nil {
		return fmt.Errorf("cannot write the %s file: %w", f.Kind, err)
	}
	sum := sha256.New()
	summed := io.MultiWriter(sum, w)
	for _, piece := range []any{start, entries, text} {
		if err := binary.Write(summed, binary.LittleEndian, piece); err != nil {
			return err
		}
	}
	for _, s := range sections {
		if _, err := summed.Write(s.Data); err != nil {
			return err
		}
	}
	_, err = w.Write(sum.Sum(nil))
	return err
}

// bodyBytes is the size of the header and sections, if that is within the limits.
func (f Format) bodyBytes(start preamble, entries []entry) (uint64, error) {
	if start.HeaderBytes > maxHeaderBytes {
		return 0, fmt.Errorf("its header is over the limit of %d bytes", maxHeaderBytes)
	}
	if start.Sections > maxSections {
		return 0, fmt.Errorf("it has more than the limit of %d sections", maxSections)
	}
	var total uint64
	for _, e := range entries {
		if e.Bytes > f.limit()-total {
			return 0, fmt.Errorf("its sections are over the limit of %d bytes", f.limit())
		}
		total += e.Bytes
	}
	return start.HeaderBytes + total, nil
}

// KindOf returns the kind of the sealed file at path, or "" for anything else,
// including folders, pipes and files that cannot be read.
func KindOf(path string) string {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return ""
	}
	file, err := os.Open(path)
	if err != nil {
		return ""
	}
	defer file.Close()
	head, _ := io.ReadAll(io.LimitReader(file, int64(binary.Size(preamble{})))) // a failure leaves it short
	return KindIn(head)
}

// KindIn is KindOf for a file's first bytes.
func KindIn(head []byte) string {
	var start preamble
	if _, err := binary.Decode(head, binary.LittleEndian, &start); err != nil || string(start.Magic[:]) != Magic {
		return ""
	}
	return start.Kind.String()
}

// Open reads the file at path and unmarshals its JSON header into header.
func (f Format) Open(path string, header any) (*File, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	size := int64(-1)
	if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
		size = info.Size()
	}
	return f.readNamed(file, size, path, header)
}

// Read is Open for a stream. name is used in messages.
func (f Format) Read(r io.Reader, name string, header any) (*File, error) {
	return f.readNamed(r, -1, name, header)
}

func (f Format) readNamed(r io.Reader, size int64, name string, header any) (*File, error) {
	file, err := f.read(r, size, header)
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		err = errors.New("the file is cut off; copy or make it again")
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	file.Name = name
	return file, nil
}

// read takes the stream's length in size, or -1 if that is unknown.
func (f Format) read(r io.Reader, size int64, header any) (*File, error) {
	sum := sha256.New()
	summed := io.TeeReader(r, sum)
	start, err := f.readPreamble(summed)
	if err != nil {
		return nil, err
	}
	entries := make([]entry, start.Sections)
	if err := binary.Read(summed, binary.LittleEndian, entries); err != nil {
		return nil, err
	}
	length, err := f.bodyBytes(start, entries)
	if err != nil {
		return nil, err
	}
	if size >= 0 && length > uint64(size) {
		return nil, io.ErrUnexpectedEOF
	}
	// Where the length is unproven, memory grows only with the bytes that arrive.
	var body bytes.Buffer
	if size >= 0 {
		body.Grow(int(length) + bytes.MinRead)
	}
	if _, err := io.CopyN(&body, summed, int64(length)); err != nil {
		return nil, err
	}
	file := &File{Version: int(start.Version)}
	if _, err := io.ReadFull(r, file.Checksum[:]); err != nil {
		return nil, err
	}
	if !bytes.Equal(sum.Sum(nil), file.Checksum[:]) {
		return nil, errors.New("the checksum is wrong, so the file is corrupt; copy or make it again")
	}
	if n, _ := io.ReadFull(r, make([]byte, 1)); n > 0 {
		return nil, errors.New("data follows the checksum; files cannot be joined, give each by its name")
	}
	if err := json.Unmarshal(body.Next(int(start.HeaderBytes)), header); err != nil {
		return nil, fmt.Errorf("its header is invalid: %w", err)
	}
	for _, e := range entries {
		file.Sections = append(file.Sections, Section{e.Name.String(), slices.Clip(body.Next(int(e.Bytes)))})
	}
	return file, nil
}

func (f Format) readPreamble(r io.Reader) (preamble, error) {
	var start preamble
	raw := make([]byte, binary.Size(start))
	n, err := io.ReadFull(r, raw)
	if err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, io.ErrUnexpectedEOF) {
		return start, err
	}
	if n = min(n, len(Magic)); string(raw[:n]) != Magic[:n] {
		return start, fmt.Errorf("this is not a geokern %s file", f.Kind)
	}
	if err != nil {
		return start, err
	}
	if _, err := binary.Decode(raw, binary.LittleEndian, &start); err != nil {
		return start, err
	}
	switch {
	case start.Kind.String() != f.Kind:
		return start, fmt.Errorf("this is a %q file, where a %s file is needed", start.Kind, f.Kind)
	case start.Version == 0:
		return start, errors.New("its format version is 0, so the file is corrupt")
	case int64(start.Version) > int64(f.Version):
		return start, fmt.Errorf("it has %s format version %d, and this geokern reads up to version %d; use a newer geokern",
			f.Kind, start.Version, f.Version)
	}
	_, err = f.bodyBytes(start, nil)
	return start, err
}

// Section returns the bytes of a section that must be present.
func (f *File) Section(name string) ([]byte, error) {
	for _, s := range f.Sections {
		if s.Name == name {
			return s.Data, nil
		}
	}
	return nil, fmt.Errorf("%s: the section %q is missing", f.Name, name)
}

// Number is an element type of a numeric section.
type Number interface {
	int8 | uint8 | int16 | uint16 | int32 | uint32 | int64 | uint64 | float32 | float64
}

// Numbers makes a section of little-endian values.
func Numbers[T Number](name string, values []T) Section {
	data, _ := binary.Append(nil, binary.LittleEndian, values) // cannot fail for a Number
	return Section{name, data}
}

// NumbersOf decodes a section that Numbers made.
func NumbersOf[T Number](f *File, name string) ([]T, error) {
	data, err := f.Section(name)
	if err != nil {
		return nil, err
	}
	size := binary.Size(T(0))
	if len(data)%size != 0 {
		return nil, fmt.Errorf("%s: the section %q does not hold whole %d-byte values", f.Name, name, size)
	}
	values := make([]T, len(data)/size)
	_, err = binary.Decode(data, binary.LittleEndian, values)
	return values, err
}

package features

import (
	"archive/zip"
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/planar"

	"github.com/geokern/geokern/internal/data/crs"
)

const shapeMagic = "\x00\x00\x27\x0a"

// IsSidecar reports whether a name is that of a file which only accompanies a shapefile or a GeoPackage.
func IsSidecar(name string) bool {
	name = strings.ToLower(name)
	return strings.HasSuffix(name, ".shp.xml") || slices.Contains(
		[]string{".dbf", ".shx", ".prj", ".cpg", ".qix", ".qpj", ".qmd", ".sbn", ".sbx", ".gpkg-wal", ".gpkg-shm"}, path.Ext(name))
}

// HoldsShapefile reports whether Open should be given the whole archive.
func HoldsShapefile(archive *zip.Reader) bool { return len(membersWith(archive, ".shp")) > 0 }

func membersWith(archive *zip.Reader, extensions ...string) (found []*zip.File) {
	for _, member := range archive.File {
		// macOS adds a "._" file for each real one.
		if slices.Contains(extensions, strings.ToLower(path.Ext(member.Name))) && !strings.HasPrefix(path.Base(member.Name), ".") {
			found = append(found, member)
		}
	}
	return found
}

func stem(name string) string { return strings.TrimSuffix(name, path.Ext(name)) }

// An opener opens the shapefile's part with an extension. It gives nil for one that is not there.
type opener func(extension string) (io.ReadCloser, error)

func (l *Layer) openLooseShapefile(name string) error {
	l.Name = stem(filepath.Base(name))
	return l.openShapefile(func(extension string) (io.ReadCloser, error) {
		if extension == ".shp" {
			return os.Open(name)
		}
		for _, spelling := range []string{extension, strings.ToUpper(extension)} {
			if file, err := os.Open(stem(name) + spelling); !errors.Is(err, os.ErrNotExist) {
				return file, err
			}
		}
		return nil, nil
	})
}

func (l *Layer) openZip(name, wanted string) error {
	archive, err := zip.OpenReader(name)
	if err != nil {
		return fmt.Errorf("the zip archive is cut off or damaged (%w)", err)
	}
	l.closers = append(l.closers, archive.Close)
	layers := membersWith(&archive.Reader, ".shp")
	if len(layers) == 0 {
		layers = membersWith(&archive.Reader, ".gpkg", ".geojson", ".json")
	}
	if len(layers) == 0 {
		return errors.New("the zip archive holds no shapefile, GeoPackage or GeoJSON")
	}
	var names, paths []string
	for _, layer := range layers {
		names, paths = append(names, stem(path.Base(layer.Name))), append(paths, stem(layer.Name))
	}
	if len(slices.Compact(slices.Sorted(slices.Values(names)))) < len(names) {
		names = paths
	}
	i, err := l.chooseLayer(names, wanted)
	if err != nil {
		return err
	}
	if l.Name = names[i]; HoldsShapefile(&archive.Reader) {
		return l.openShapefile(func(extension string) (io.ReadCloser, error) {
			for _, member := range archive.File {
				if strings.EqualFold(member.Name, paths[i]+extension) {
					return member.Open()
				}
			}
			return nil, nil
		})
	}
	member, err := layers[i].Open()
	if err != nil {
		return err
	}
	defer member.Close()
	if !strings.EqualFold(path.Ext(layers[i].Name), ".gpkg") {
		return l.openGeoJSON(member, maxStreamedText)
	}
	if name, err = l.spool(member); err != nil {
		return err
	}
	return l.openGeoPackage(name, wanted)
}

// note reads a short text beside the shapes, if it is there.
func (open opener) note(extension string) (string, error) {
	file, err := open(extension)
	if err != nil || file == nil {
		return "", err
	}
	defer file.Close()
	text, err := io.ReadAll(io.LimitReader(file, 1<<20))
	return string(text), err
}

func (l *Layer) openShapefile(open opener) error {
	l.Format = Shapefile
	description, err := open.note(".prj")
	if err == nil {
		err = l.describe(crs.Parse(description))
	}
	if err != nil {
		return err
	}
	var attributes *dbase
	if file, err := open(".dbf"); err != nil {
		return err
	} else if file != nil {
		l.closers = append(l.closers, file.Close)
		codePage, err := open.note(".cpg")
		if err != nil {
			return err
		}
		if attributes, err = openDbase(bufio.NewReader(file), codePage); err != nil {
			return err
		}
		l.Columns = attributes.names()
	}
	file, err := open(".shp")
	if err != nil {
		return err
	}
	l.closers = append(l.closers, file.Close)
	shapes, err := openShapes(bufio.NewReader(file))
	l.records = func(yield func(Record, error) bool) {
		if err := joinRecords(shapes, attributes, yield); err != nil {
			yield(Record{}, err)
		}
	}
	return err
}

var errUnmatched = errors.New("the .shp and .dbf files hold different numbers of features; they are not from the same export")

// joinRecords pairs each shape with its row of attributes, if there are any.
func joinRecords(shapes *shapeReader, attributes *dbase, yield func(Record, error) bool) error {
	for shapes.left > 0 {
		content, err := shapes.next()
		if err != nil {
			return err
		}
		var r Record
		if attributes != nil {
			var deleted bool
			if r.Values, deleted, err = attributes.next(); err != nil {
				return err
			} else if deleted {
				continue
			}
		}
		if r.Geometry, r.Fault = shapeGeometry(content); !yield(r, nil) {
			return nil
		}
	}
	// A zip member's checksum is checked at its end.
	_, err := io.Copy(io.Discard, io.LimitReader(shapes.file, 1<<20))
	if attributes != nil && err == nil {
		if attributes.left > 0 {
			return errUnmatched
		}
		_, err = io.Copy(io.Discard, io.LimitReader(attributes.file, 1<<20))
	}
	return err
}

// A shapeReader reads a .shp file, whose lengths are big-endian counts of 16-bit words.
type shapeReader struct {
	file    io.Reader
	left    int64 // bytes
	content bytes.Buffer
}

func openShapes(file io.Reader) (*shapeReader, error) {
	var header [100]byte
	if _, err := io.ReadFull(file, header[:]); err != nil {
		return nil, err
	}
	if string(header[:4]) != shapeMagic {
		return nil, errors.New("the .shp file is no shapefile")
	}
	return &shapeReader{file: file, left: 2*int64(binary.BigEndian.Uint32(header[24:])) - 100}, nil
}

func (s *shapeReader) next() ([]byte, error) {
	var header [8]byte
	if _, err := io.ReadFull(s.file, header[:]); err != nil {
		return nil, err
	}
	size := 2 * int64(binary.BigEndian.Uint32(header[4:]))
	if s.left -= 8 + size; s.left < 0 || size > maxShapeBytes {
		return nil, fmt.Errorf("a shape claims %d bytes, which is past the file's end or the limit of %d MiB; give the .shp file, and export it again if that fails", size, maxShapeBytes>>20)
	}
	s.content.Reset()
	_, err := io.CopyN(&s.content, s.file, size)
	return s.content.Bytes(), err
}

// shapeGeometry reads one shape. The types with heights (11 to 18) and measures (21 to 28) start as the plain ones do.
func shapeGeometry(content []byte) (shape orb.Geometry, err error) {
	c := cursor{rest: content, order: binary.LittleEndian}
	switch kind := c.uint32(); kind {
	case 0:
	case 1, 11, 21:
		if p := c.point(16); p[0] > -1e38 { // less than that, or NaN, means "no data"
			shape = p
		}
	case 8, 18, 28:
		c.take(32)
		shape = orb.MultiPoint(c.points(c.count(16), 16))
	case 3, 13, 23:
		shape = c.parts()
	case 5, 15, 25:
		shape = polygonsOf(c.parts())
	default:
		return nil, fmt.Errorf("its shape is of type %d, which is no point, line or polygon", kind)
	}
	if c.err != nil {
		return nil, c.err
	}
	return withoutEmpty(shape), nil
}

// parts reads a box, the numbers of parts and of points, where each part starts, and the points.
func (c *cursor) parts() (lines orb.MultiLineString) {
	c.take(32)
	starts, total := make([]int, c.count(4)), c.count(16)
	for i := range starts {
		starts[i] = int(c.uint32())
	}
	points := c.points(total, 16)
	starts = append(starts, total)
	if starts[0] < 0 || !slices.IsSorted(starts) {
		c.fail(errShapeDamaged)
		return nil
	}
	for i, end := range starts[1:] {
		if end > starts[i] {
			lines = append(lines, points[starts[i]:end:end])
		}
	}
	return lines
}

// polygonsOf sorts rings into polygons. Outer rings run clockwise, and a hole belongs to the smallest that holds it.
// A hole in nothing is an outer ring that was written the wrong way round.
func polygonsOf(lines orb.MultiLineString) orb.Geometry {
	var polygons orb.MultiPolygon
	var bounds []orb.Bound
	var holes []orb.Ring
	for _, line := range lines {
		if ring := closed(line); ring.Orientation() == orb.CCW {
			holes = append(holes, ring)
		} else {
			polygons, bounds = append(polygons, orb.Polygon{ring}), append(bounds, ring.Bound())
		}
	}
	for _, hole := range holes {
		best, least, inner := -1, math.Inf(1), hole.Bound()
		for i, b := range bounds {
			size := (b.Right() - b.Left()) * (b.Top() - b.Bottom())
			if size < least && b.Contains(inner.Min) && b.Contains(inner.Max) &&
				planar.RingContains(polygons[i][0], hole[0]) && planar.RingContains(polygons[i][0], hole[len(hole)/2]) {
				best, least = i, size
			}
		}
		if best < 0 {
			polygons = append(polygons, orb.Polygon{hole})
		} else {
			polygons[best] = append(polygons[best], hole)
		}
	}
	if len(polygons) == 1 {
		return polygons[0]
	}
	return polygons
}

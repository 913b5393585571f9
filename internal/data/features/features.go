// Package features reads shapes with their attributes from GeoJSON, GeoPackage
// and shapefiles, and gives them in WGS 84 longitude and latitude.
package features

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"iter"
	"math"
	"os"
	"slices"
	"strings"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/project"

	"github.com/geokern/geokern/internal/base/words"
	"github.com/geokern/geokern/internal/data/crs"
)

const (
	maxColumns    = 10_000
	maxShapeBytes = 256 << 20 // of one shape in a binary file
	maxSpooled    = 16 << 30  // of a stream that has to be stored before it can be read
	maxNesting    = 16        // of collections within collections
)

// A Format is a kind of file that this package reads.
type Format string

// The formats.
const (
	GeoJSON    Format = "GeoJSON"
	GeoPackage Format = "GeoPackage"
	Shapefile  Format = "shapefile"
)

// Detect tells the format from a file's first bytes, or gives "". For a zip archive, see HoldsShapefile.
func Detect(head []byte) Format {
	switch {
	case bytes.HasPrefix(head, []byte("SQLite format 3\x00")):
		return GeoPackage
	case bytes.HasPrefix(head, []byte(shapeMagic)):
		return Shapefile
	case looksLikeGeoJSON(head):
		return GeoJSON
	}
	return ""
}

// A Source is a file to read: at Path if that is set, and otherwise in Content.
type Source struct {
	Name    string // for messages
	Path    string
	Content io.Reader
}

// Options say what a file may leave open.
type Options struct {
	Layer string      // which, if the file has several
	CRS   *crs.System // of coordinates that are not degrees, if the file does not say

	ByColon bool // the user names a layer as FILE:LAYER, and not with --layer
}

// A Layer is one table of features.
type Layer struct {
	Name    string
	Format  Format
	Columns []string
	System  *crs.System // that the file states; nil if it states none

	file    string
	given   *crs.System
	byColon bool
	records iter.Seq2[Record, error] // as stored, unprojected and without their numbers
	closers []func() error
}

// A Record is one feature.
type Record struct {
	Number   int          // from 1
	Line     int          // where it starts in a text file, else 0
	ID       string       // the feature's own, which is none of the columns
	Values   []string     // by Layer.Columns, "" for null; valid until the next record
	Geometry orb.Geometry // nil if it has none, or a Fault
	Fault    error        // what is wrong with this feature's shape
}

// Place gives a point's position, or the Middle of any other shape.
func (r Record) Place() (lon, lat float64, ok bool) {
	if r.Geometry == nil {
		return 0, 0, false
	}
	shape := r.Geometry
	if bound := shape.Bound(); bound.Left() < -90 && bound.Right() > 90 && bound.Right()-bound.Left() <= 361 { // it is cut at the date line
		shape = project.Geometry(orb.Clone(shape), func(p orb.Point) orb.Point { return orb.Point{math.Mod(p[0]+360, 360), p[1]} })
		centre := Middle(shape)
		return math.Remainder(centre[0], 360), centre[1], true
	}
	centre := Middle(shape)
	return centre[0], centre[1], true
}

// Open reads what a file says about itself. Content that is no other format is taken for GeoJSON.
func Open(source Source, o Options) (*Layer, error) {
	l := &Layer{file: source.Name, given: o.CRS, byColon: o.ByColon}
	if err := l.open(source, o.Layer); err != nil {
		l.Close()
		return nil, l.named(err)
	}
	return l, nil
}

func (l *Layer) open(source Source, layer string) error {
	if source.Path != "" {
		file, err := os.Open(source.Path)
		if err != nil {
			return err
		}
		l.closers, source.Content = append(l.closers, file.Close), file
	}
	content := bufio.NewReaderSize(source.Content, 64<<10)
	head, err := content.Peek(16)
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	format, zipped := Detect(head), bytes.HasPrefix(head, []byte("PK\x03\x04"))
	switch {
	case format == Shapefile && source.Path == "":
		return errors.New("a shapefile needs the files beside it; give the plain .shp file, or a zip of them all")
	case format == Shapefile:
		return l.openLooseShapefile(source.Path)
	case format != GeoPackage && !zipped && source.Path == "":
		return l.openGeoJSON(content, maxStreamedText)
	case format != GeoPackage && !zipped:
		return l.openGeoJSON(content, maxPlainText)
	case source.Path == "":
		if source.Path, err = l.spool(content); err != nil {
			return err
		}
	}
	if zipped {
		return l.openZip(source.Path, layer)
	}
	return l.openGeoPackage(source.Path, layer)
}

// spool stores a stream in a temporary file that lasts as long as the layer.
func (l *Layer) spool(content io.Reader) (path string, err error) {
	file, err := os.CreateTemp("", "geokern-*")
	if err != nil {
		return "", fmt.Errorf("cannot keep a temporary copy (%s); give a plain file, or name another folder in TMPDIR", err.Error())
	}
	l.closers = append(l.closers, func() error { return os.Remove(file.Name()) })
	size, err := io.Copy(file, io.LimitReader(content, maxSpooled+1))
	if size > maxSpooled {
		err = fmt.Errorf("it unpacks to more than the limit of %d GiB; unpack it first", maxSpooled>>30)
	}
	return file.Name(), errors.Join(err, file.Close())
}

// Close frees the files.
func (l *Layer) Close() {
	for _, release := range slices.Backward(l.closers) {
		_ = release() // nothing was written
	}
	l.closers = nil
}

// A lineError is an error at a line of a text file.
type lineError struct {
	line int
	error
}

func (l *Layer) named(err error) error {
	if at, ok := errors.AsType[lineError](err); ok && at.line > 0 {
		return fmt.Errorf("%s:%d: %w", l.file, at.line, at.error)
	}
	if pathErr, ok := errors.AsType[*os.PathError](err); ok && pathErr.Path == l.file {
		err = pathErr.Err
	}
	if errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, io.EOF) {
		return fmt.Errorf("%s: the file is cut off; fetch or copy it again", l.file)
	}
	return fmt.Errorf("%s: %w", l.file, err)
}

// Blame puts the file and the record before an error.
func (l *Layer) Blame(r Record, err error) error {
	return l.named(lineError{r.Line, fmt.Errorf("feature %d: %w", r.Number, err)})
}

// describe takes the file's own account of its coordinates. One that we cannot use gives way to the user's.
func (l *Layer) describe(system *crs.System, err error) error {
	if l.System = system; err != nil && l.given != nil {
		l.System, err = l.given, nil
	}
	return err
}

// Records yields the features in the file's order. It may be ranged over once.
func (l *Layer) Records() iter.Seq2[Record, error] {
	return func(yield func(Record, error) bool) {
		system, number, settled := l.System, 0, !l.System.IsWGS84()
		for r, err := range l.records {
			if err != nil {
				yield(Record{}, l.named(err))
				return
			}
			number++
			r.Number = number
			if r.Geometry != nil && !settled {
				// The first shape away from 0, 0, which stands for "unknown", tells whether the file is in degrees.
				corner := r.Geometry.Bound().Max
				settled = corner != orb.Point{}
				if math.Max(math.Abs(corner[0]), math.Abs(corner[1])) > 1000 {
					if system = l.given; !system.Projected() {
						yield(Record{}, l.Blame(r, fmt.Errorf("%.10g, %.10g looks projected, and the file does not say in what; name the system, as in --crs EPSG:27700, or convert it to EPSG:4326", corner[0], corner[1])))
						return
					}
				}
			}
			if r.Geometry != nil {
				r.Geometry, r.Fault = toDegrees(r.Geometry, system)
			}
			if !yield(r, nil) {
				return
			}
		}
	}
}

func toDegrees(shape orb.Geometry, system *crs.System) (_ orb.Geometry, err error) {
	shape = project.Geometry(shape, func(p orb.Point) orb.Point {
		lon, lat := system.LonLat(p[0], p[1])
		// Shapes that cross the date line run past 180; world outlines overshoot the poles by rounding.
		if !(math.Abs(lon) <= 360 && math.Abs(lat) <= 90.001) && err == nil {
			err = fmt.Errorf("%.10g, %.10g is no place on earth in %v", p[0], p[1], system)
		}
		return orb.Point{lon, lat}
	})
	if err != nil {
		return nil, err
	}
	return shape, nil
}

// chooseLayer gives the index of the wanted layer. A file with just one has no use for a name.
func (l *Layer) chooseLayer(names []string, wanted string) (int, error) {
	if len(names) == 1 {
		return 0, nil
	}
	if i := slices.IndexFunc(names, func(name string) bool { return strings.EqualFold(name, wanted) }); i >= 0 {
		return i, nil
	}
	if l.byColon {
		return 0, fmt.Errorf("name one of its layers, as in %s:%s; they are %s", l.file, names[0], words.FirstFew(names, 20))
	}
	if wanted != "" {
		return 0, fmt.Errorf("it has no layer %q; --layer takes one of %s", wanted, words.FirstFew(names, 20))
	}
	return 0, fmt.Errorf("it has %d layers; choose with --layer from %s", len(names), words.FirstFew(names, 20))
}

// closed closes a ring that was left open.
func closed(ring []orb.Point) orb.Ring {
	if len(ring) > 0 && ring[0] != ring[len(ring)-1] {
		ring = append(ring, ring[0])
	}
	return ring
}

// withoutEmpty drops the parts that have no points, and gives nil if none is left.
func withoutEmpty(shape orb.Geometry) orb.Geometry {
	size := 1
	switch g := shape.(type) {
	case orb.MultiPoint:
		size = len(g)
	case orb.LineString:
		size = len(g)
	case orb.MultiLineString:
		g = slices.DeleteFunc(g, func(line orb.LineString) bool { return len(line) == 0 })
		shape, size = g, len(g)
	case orb.Polygon:
		g = slices.DeleteFunc(g, func(ring orb.Ring) bool { return len(ring) == 0 })
		shape, size = g, len(g)
	case orb.MultiPolygon:
		var kept orb.MultiPolygon
		for _, member := range g {
			if polygon, ok := withoutEmpty(member).(orb.Polygon); ok {
				kept = append(kept, polygon)
			}
		}
		shape, size = kept, len(kept)
	case orb.Collection:
		g = slices.DeleteFunc(g, func(member orb.Geometry) bool { return member == nil })
		shape, size = g, len(g)
	}
	if size == 0 {
		return nil
	}
	return shape
}

// Package raster reads heights from GeoTIFFs as GDAL writes them: classic or BigTIFF, in tiles or strips,
// with the usual compressions and predictors, in degrees or in any system that package crs knows.
// Only the tiles that are asked about are read.
package raster

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"runtime"
	"slices"
	"strconv"
	"strings"

	"github.com/geokern/geokern/internal/base/lazy"
	"github.com/geokern/geokern/internal/base/parallel"
	"github.com/geokern/geokern/internal/data/crs"
)

// maxCached is how many unpacked values a worker keeps.
const maxCached = 32 << 20

// A Raster is the first band of an open GeoTIFF. It is not safe for concurrent use.
type Raster struct {
	name   string
	blocks *blocks
	close  func() error

	system         *crs.System
	toMap, toPixel affine
	wraps          bool // its columns go right round the globe

	noData, scale, offset float64
	caches                []cache // by worker
}

// Open reads a file's description. given is the system of a file that states none that is known, or nil.
func Open(path string, given *crs.System) (*Raster, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	var r *Raster
	info, err := file.Stat()
	if err == nil && !info.Mode().IsRegular() {
		err = errors.New("a raster must be one GeoTIFF file; gdalwarp joins several")
	}
	if err == nil {
		r, err = open(file, info.Size(), given)
	}
	if err != nil {
		file.Close()
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	r.name, r.close = path, file.Close
	return r, nil
}

func open(file io.ReaderAt, size int64, given *crs.System) (*Raster, error) {
	content := source{file, uint64(size)}
	d, err := readDirectory(content)
	if err != nil {
		return nil, err
	}
	r, keys := &Raster{caches: make([]cache, min(runtime.GOMAXPROCS(0), 8))}, readGeoKeys(d)
	if r.blocks, err = newBlocks(d, content); err != nil {
		return nil, err
	}
	if r.toMap, err = placement(d, keys); err != nil {
		return nil, err
	}
	x, y := r.toMap.apply(float64(r.blocks.columns)/2, float64(r.blocks.rows)/2)
	inDegrees := math.Abs(x) <= 360 && math.Abs(y) <= 90
	if r.system, err = keys.system(d.text(tagGeoText)); given != nil && (err != nil || r.system == nil && !inDegrees) {
		r.system, err = given, nil
	}
	if err != nil {
		return nil, err
	}
	if !r.system.Projected() && !inDegrees {
		return nil, errors.New("it looks projected, and does not say in what; name the system, as in --crs EPSG:27700")
	}
	r.toPixel = r.toMap.inverse()
	r.wraps = !r.system.Projected() && math.Abs(r.toMap[0][0]*float64(r.blocks.columns)-360) < 1e-6
	r.readUnits(d, keys)
	return r, nil
}

// Close frees the file.
func (r *Raster) Close() error { return r.close() }

var firstBandItem = lazy.MustCompile(`<Item [^>]*sample="0"[^>]*role="(\w+)"[^>]*>([^<]*)<`)

// readUnits finds what turns a stored number into metres.
func (r *Raster) readUnits(d *directory, keys geoKeys) {
	number := func(text string, otherwise float64) float64 {
		if value, err := strconv.ParseFloat(strings.TrimSpace(text), 64); err == nil {
			return value
		}
		return otherwise
	}
	items := map[string]string{}
	for _, match := range firstBandItem.Compiled().FindAllStringSubmatch(d.text(tagMetadata), -1) {
		items[match[1]] = match[2]
	}
	unit := cmp.Or(metresIn[keys[keyVerticalUnit]], 1)
	if name := strings.ToLower(items["unittype"]); unit == 1 && (name == "ft" || strings.Contains(name, "foot") || strings.Contains(name, "feet")) {
		unit = metresIn[9002]
	}
	r.noData, r.scale, r.offset = number(d.text(tagNoData), math.NaN()), unit*number(items["scale"], 1), unit*number(items["offset"], 0)
	if r.blocks.format == floating && r.blocks.size == 4 {
		r.noData = float64(float32(r.noData))
	}
}

// No land lies outside these heights in metres, so what does is sea floor, or a mark for no data that the file has not declared.
const lowest, highest = -500, 9000

func (r *Raster) metres(stored float64) float32 {
	if height := stored*r.scale + r.offset; stored != r.noData && height >= lowest && height <= highest {
		return float32(height)
	}
	return float32(math.NaN())
}

// Bounds gives the box of the raster's corners in degrees.
func (r *Raster) Bounds() (west, south, east, north float64) {
	var lons, lats []float64
	for corner := range 4 {
		lon, lat := r.system.LonLat(r.toMap.apply(float64(corner%2*r.blocks.columns), float64(corner/2*r.blocks.rows)))
		lons, lats = append(lons, lon), append(lats, lat)
	}
	return slices.Min(lons), slices.Min(lats), slices.Max(lons), slices.Max(lats)
}

// A spot is where in the image a place lies, in pixels from its outer corner.
type spot struct {
	column, row  float64
	block, index int
}

// Sample sets each height to the metres at place(i), bilinear between the pixels' centres.
// It is NaN outside the raster, and in a pixel that has no data.
func (r *Raster) Sample(ctx context.Context, heights []float32, place func(i int) (lon, lat float64)) error {
	const round = 1 << 20 // places that are sorted by their tile, so that in any order they unpack it once
	workers := len(r.caches)
	for first := 0; first < len(heights); first += round {
		spots := make([]spot, min(round, len(heights)-first))
		share := func(w int) (from, to int) { return len(spots) * w / workers, len(spots) * (w + 1) / workers }
		err := parallel.Each(ctx, workers, workers, func(w, _ int) error {
			for i, to := share(w); i < to; i++ {
				spots[i] = r.locate(place(first + i))
				spots[i].index = first + i
			}
			return nil
		})
		if err != nil {
			return err
		}
		slices.SortFunc(spots, func(a, b spot) int { return a.block - b.block })
		err = parallel.Each(ctx, workers, workers, func(w, _ int) (err error) {
			for i, to := share(w); i < to && err == nil; i++ {
				heights[spots[i].index], err = r.interpolate(&r.caches[w], spots[i])
				if i%1024 == 0 && err == nil {
					err = ctx.Err()
				}
			}
			return err
		})
		if err != nil {
			return fmt.Errorf("%s: %w", r.name, err)
		}
	}
	return nil
}

// locate gives the block −1 for a place outside.
func (r *Raster) locate(lon, lat float64) spot {
	const slack = 1e-6 // pixels; a place on the outer edge is inside
	b := r.blocks
	x, y := r.system.XY(lon, lat)
	for _, turn := range [...]float64{0, 360, -360} {
		column, row := r.toPixel.apply(x+turn, y)
		if column > -slack && column < float64(b.columns)+slack && row > -slack && row < float64(b.rows)+slack {
			column, row = min(max(column, 0), float64(b.columns)-slack), min(max(row, 0), float64(b.rows)-slack)
			return spot{column: column, row: row, block: int(row)/b.height*b.across + int(column)/b.width}
		}
		if r.system.Projected() {
			break
		}
	}
	return spot{block: -1}
}

// interpolate shares the weight of any neighbour without data among the others.
func (r *Raster) interpolate(c *cache, s spot) (float32, error) {
	left, top := math.Floor(s.column-0.5), math.Floor(s.row-0.5)
	sum, total := 0.0, 0.0
	for corner := 0; corner < 4 && s.block >= 0; corner++ {
		column, row := int(left)+corner%2, int(top)+corner/2
		value, err := r.pixel(c, column, row)
		if err != nil {
			return 0, err
		}
		if !math.IsNaN(value) {
			weight := (1 - math.Abs(float64(column)+0.5-s.column)) * (1 - math.Abs(float64(row)+0.5-s.row))
			sum, total = sum+weight*value, total+weight
		} else if column == int(s.column) && row == int(s.row) {
			return float32(math.NaN()), nil
		}
	}
	return float32(sum / total), nil
}

// A cache holds unpacked blocks. When it is full it starts again.
type cache struct {
	blocks map[int][]float32
	values int

	last   []float32
	number int // of last, plus 1
}

func (r *Raster) pixel(c *cache, column, row int) (_ float64, err error) {
	b := r.blocks
	if r.wraps {
		column = (column + b.columns) % b.columns
	}
	if column < 0 || column >= b.columns || row < 0 || row >= b.rows {
		return math.NaN(), nil
	}
	if number := row/b.height*b.across + column/b.width; number+1 != c.number {
		values, held := c.blocks[number]
		if !held {
			if values, err = b.read(number, r.metres); err != nil {
				return 0, err
			}
			if c.blocks == nil || c.values > maxCached && len(c.blocks) >= 4 {
				c.blocks, c.values = map[int][]float32{}, 0
			}
			c.blocks[number], c.values = values, c.values+len(values)
		}
		c.last, c.number = values, number+1
	}
	if c.last == nil { // GDAL leaves out blocks of no data, or of zeros if the file has no mark for that
		if b.count(tagNoData) > 0 {
			return math.NaN(), nil
		}
		return r.offset, nil
	}
	return float64(c.last[row%b.height*b.width+column%b.width]), nil
}

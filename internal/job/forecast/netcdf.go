package forecast

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/base/series"
	"github.com/geokern/geokern/internal/data/raster"
	"github.com/geokern/geokern/kernels"
)

// netCDF is a map in NetCDF's 64-bit offset format, by the CF conventions. Each grid of a layer is a
// variable over (time, lat, lon), with the kernel after its name if there are several. Time is the record
// dimension, so the data lie in the order in which they are made: a moment's time, and then its grids.
type netCDF struct {
	w       io.Writer
	subject *Subject
	first   int // day
	timed   bool
	layers  int // added so far
	buffer  []byte
}

const valuesAtOnce = 1 << 16

// The dimensions. An undated map has no time.
const (
	latDimension int32 = iota
	lonDimension
	timeDimension
)

// The format's tags and types.
const (
	ncDimensions, ncVariables, ncAttributes = 10, 11, 12
	ncText, ncInt, ncFloat, ncDouble        = 2, 4, 5, 6
)

type ncVariable struct {
	name       string
	dimensions []int32
	kind       int32
	size       int // bytes, in one record if it has a time
	attributes []ncAttribute
}

// An ncAttribute's value is a string, a float32 or a float64.
type ncAttribute struct {
	name  string
	value any
}

func checkNetCDF(m Map, _ *Subject) error {
	if m.Times.Len() > math.MaxInt32 {
		return fmt.Errorf("the map has %d times, and the limit is %d; use fewer dates or hours", m.Times.Len(), math.MaxInt32)
	}
	return nil
}

func startNetCDF(w io.Writer, m Map, s *Subject) (MapFile, error) {
	f := &netCDF{w: w, subject: s, first: m.Times.First, timed: m.Times.Len() > 1 || !s.Undated(m.Times.First, m.Times.Hours[0])}
	plane := m.Raster
	variables := []ncVariable{
		{"crs", nil, ncInt, 4, []ncAttribute{
			{"grid_mapping_name", "latitude_longitude"}, {"semi_major_axis", 6378137.0}, {"inverse_flattening", 298.257223563}, {"crs_wkt", wgs84},
		}},
		{"lat", []int32{latDimension}, ncDouble, 8 * plane.Rows, []ncAttribute{{"standard_name", "latitude"}, {"units", "degrees_north"}, {"axis", "Y"}}},
		{"lon", []int32{lonDimension}, ncDouble, 8 * plane.Columns, []ncAttribute{{"standard_name", "longitude"}, {"units", "degrees_east"}, {"axis", "X"}}},
	}
	over := []int32{latDimension, lonDimension}
	if f.timed {
		over = slices.Insert(over, 0, timeDimension)
		variables = append(variables, ncVariable{"time", over[:1], ncDouble, 8, []ncAttribute{
			{"standard_name", "time"}, {"units", "seconds since " + calendar.FormatDate(int64(f.first)) + " 00:00:00"},
			{"calendar", "proleptic_gregorian"}, {"axis", "T"}, {"comment", "on the clock of the readings"},
		}})
	}
	for _, k := range s.Kernels {
		for _, name := range s.quantities(k.Form) {
			v := ncVariable{name, over, ncFloat, 4 * plane.Places(), s.attributes(name, k.Form)}
			if len(s.Kernels) > 1 {
				v.name += "_" + string(k.Form)
			}
			variables = append(variables, v)
		}
	}
	head := f.header(m, variables, len(f.header(m, variables, 0)))
	head = head.integers(0) // crs holds nothing but its attributes
	for y := range plane.Rows {
		_, lat := plane.Centre(plane.X, plane.Y+y)
		head = head.double(lat)
	}
	for x := range plane.Columns {
		lon, _ := plane.Centre(plane.X+x, plane.Y)
		head = head.double(lon)
	}
	_, err := w.Write(head)
	return f, err
}

const wgs84 = `GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]],PRIMEM["Greenwich",0],` +
	`UNIT["degree",0.0174532925199433],AUTHORITY["EPSG","4326"]]`

// attributes describe one of the quantities.
func (s *Subject) attributes(quantity string, form kernels.Form) []ncAttribute {
	described := map[string]string{
		"spread": "standard deviation of the weighted readings of ",
		"low":    fmt.Sprintf("low end of the %.4g %% band of ", 100*s.Band.Level),
		"high":   fmt.Sprintf("high end of the %.4g %% band of ", 100*s.Band.Level),
	}
	if form == kernels.Kriging {
		described["spread"] = "standard error of "
	}
	all := []ncAttribute{
		{"long_name", described[quantity] + s.Variable.String()}, {"_FillValue", float32(math.NaN())},
		{"grid_mapping", "crs"}, {"kernel", string(form)},
	}
	if quantity == "temperature" {
		all = append(all, ncAttribute{"standard_name", "air_temperature"})
	}
	if unit := unitName(s.Variable); unit != "" {
		all = append(all, ncAttribute{"units", unit})
	}
	return all
}

// unitName spells a variable's unit as UDUNITS does.
func unitName(v series.Variable) string {
	return cmp.Or(map[string]string{"°": "degree"}[v.Symbol()], strings.NewReplacer("°", "deg", "²", "2", "³", "3", "µ", "u", "μ", "u").Replace(v.Symbol()))
}

// header lists the variables, whose data start at an offset.
func (f *netCDF) header(m Map, variables []ncVariable, offset int) ncBytes {
	records, dimensions := 0, 2
	if f.timed {
		records, dimensions = m.Times.Len(), 3
	}
	b := ncBytes("CDF\x02").integers(records, ncDimensions, dimensions).text("lat").integers(m.Raster.Rows).text("lon").integers(m.Raster.Columns)
	if f.timed {
		b = b.text("time").integers(0)
	}
	b = b.attributes([]ncAttribute{{"Conventions", "CF-1.8"}, {"title", "Forecast of " + f.subject.Variable.String()}, {"source", "geokern"}})
	b, at := b.integers(ncVariables, len(variables)), uint64(offset)
	for _, v := range variables {
		b = b.text(v.name).integers(len(v.dimensions))
		for _, dimension := range v.dimensions {
			b = b.integers(int(dimension))
		}
		b = binary.BigEndian.AppendUint64(b.attributes(v.attributes).integers(int(v.kind), v.size), at)
		at += uint64(v.size)
	}
	return b
}

// Add writes a layer's grids, south first.
func (f *netCDF) Add(layer *Layer) error {
	if f.buffer = f.buffer[:0]; f.timed && f.layers%len(f.subject.Kernels) == 0 {
		second := kernels.Query{Hour: layer.Hour}.Second()
		if f.subject.Timing == series.Daily { // the value is the whole day's
			second = 0
		}
		f.buffer = ncBytes(f.buffer).double(float64(layer.Day-f.first)*calendar.SecondsPerDay + float64(second))
	}
	f.layers++
	for _, grid := range f.subject.grids(layer) {
		for values := range slices.Chunk(grid, valuesAtOnce) {
			f.buffer = raster.AppendFloats(binary.BigEndian, f.buffer, values)
			if _, err := f.w.Write(f.buffer); err != nil {
				return err
			}
			f.buffer = f.buffer[:0]
		}
	}
	return nil
}

// ncBytes are big-endian, and padded to multiples of four.
type ncBytes []byte

func (b ncBytes) integers(values ...int) ncBytes {
	for _, v := range values {
		b = binary.BigEndian.AppendUint32(b, uint32(v))
	}
	return b
}

func (b ncBytes) double(v float64) ncBytes {
	return binary.BigEndian.AppendUint64(b, math.Float64bits(v))
}

func (b ncBytes) text(s string) ncBytes {
	return append(append(b.integers(len(s)), s...), make([]byte, -len(s)&3)...)
}

func (b ncBytes) attributes(all []ncAttribute) ncBytes {
	b = b.integers(ncAttributes, len(all))
	for _, a := range all {
		switch b = b.text(a.name); v := a.value.(type) {
		case string:
			b = b.integers(ncText).text(v)
		case float32:
			b = binary.BigEndian.AppendUint32(b.integers(ncFloat, 1), math.Float32bits(v))
		case float64:
			b = b.integers(ncDouble, 1).double(v)
		}
	}
	return b
}

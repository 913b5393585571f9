package part

import (
	"bytes"
	"encoding/json"
	"errors"
	"math"
	"testing"

	"github.com/geokern/geokern/cpu"
	"github.com/geokern/geokern/internal/data/readings"
	"github.com/geokern/geokern/internal/job/forecast"
	"github.com/geokern/geokern/internal/store/sealed"
	"github.com/geokern/geokern/kernels"
)

// FuzzPart seals what it is given, to get past the checksum.
func FuzzPart(f *testing.F) {
	plane, _ := forecast.NewRaster(15, 58, 17, 59, 1)
	m := forecast.Map{Raster: plane, Times: forecast.Times{First: 1, Last: 1, Hours: []float64{12}}, Elevation: math.NaN()}
	archive, _ := readings.Of(kernels.Readings{Lat: []float64{58}, Lon: []float64{15}, Time: []int64{0}, Value: []float64{9}})
	part, err := New(f.Context(), forecast.New(archive, cpu.Fastest(), forecast.Auto), []kernels.Kernel{forecast.DefaultKernel(kernels.Sum)}, m)
	var file bytes.Buffer
	if err = errors.Join(err, part.Write(&file)); err != nil {
		f.Fatal(err)
	}
	var header json.RawMessage
	sections, err := partFormat.Read(&file, "seed", &header)
	if err != nil {
		f.Fatal(err)
	}
	f.Add([]byte(header), sections.Sections[0].Data, sections.Sections[1].Data)
	f.Fuzz(func(t *testing.T, header, queries, estimates []byte) {
		p := new(Part)
		file := &sealed.File{Sections: []sealed.Section{{Name: "queries", Data: queries}, {Name: "estimates", Data: estimates}}}
		if json.Unmarshal(header, &p.partHeader) != nil || p.decode(file) != nil || p.Request.Map == nil {
			return
		}
		cells := 0
		_ = p.Layers(p.Asked(0).(forecast.Map), func(l *forecast.Layer) error { cells += len(l.Value); return nil })
		if cells != len(p.Queries)*len(p.Kernels) {
			t.Errorf("%d cells from %d queries and %d kernels", cells, len(p.Queries), len(p.Kernels))
		}
	})
}

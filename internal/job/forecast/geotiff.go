package forecast

import (
	"fmt"
	"io"
	"strings"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/data/raster"
	"github.com/geokern/geokern/kernels"
)

// geoTIFF is a map with a band for each grid of each layer.
type geoTIFF struct {
	bands   *raster.Writer
	subject *Subject
}

func checkGeoTIFF(m Map, s *Subject) error {
	bands := 0
	for _, k := range s.Kernels {
		bands += m.Times.Len() * len(s.quantities(k.Form))
	}
	if err := raster.CheckSize(m.Raster, bands); err != nil {
		return fmt.Errorf("%w; use a larger --cell, fewer dates or hours, or NetCDF", err)
	}
	return nil
}

func startGeoTIFF(w io.Writer, m Map, s *Subject) (MapFile, error) {
	var bands []raster.Band
	unit := unitName(s.Variable)
	for i := range m.Times.Len() {
		q, when := m.Times.at(i, 0, 0, 0), ""
		if !s.Undated(q.Day, q.Hour) {
			when = calendar.FormatDate(int64(q.Day)) + " " + Clock(q.Hour) + " "
		}
		for _, k := range s.Kernels {
			for _, quantity := range s.quantities(k.Form) {
				bands = append(bands, raster.Band{Name: quantity + " " + when + string(k.Form), Unit: unit})
			}
		}
	}
	file, err := raster.NewWriter(w, m.Raster, bands)
	return geoTIFF{file, s}, err
}

// Add writes a layer's bands.
func (t geoTIFF) Add(layer *Layer) error {
	for _, band := range t.subject.grids(layer) {
		if err := t.bands.Add(band); err != nil {
			return err
		}
	}
	return nil
}

// Clock spells an hour as 14:30, with seconds if it has any.
func Clock(hour float64) string {
	second := kernels.Query{Hour: hour}.Second()
	return strings.TrimSuffix(fmt.Sprintf("%02d:%02d:%02d", second/3600, second/60%60, second%60), ":00")
}

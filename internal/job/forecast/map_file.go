package forecast

import (
	"io"

	"github.com/geokern/geokern/kernels"
)

// A MapFile streams a map as grids of float32. Every layer must be added, in the order of Job.Map.
type MapFile interface{ Add(*Layer) error }

// A MapFormat is a kind of MapFile.
type MapFormat struct {
	Name string
	// Check refuses a map that is too large for it.
	Check func(Map, *Subject) error
	// Start writes what comes before the layers. Nothing is written twice, so w may be a pipe.
	Start func(w io.Writer, m Map, s *Subject) (MapFile, error)
}

// MapFormats has them by their extension.
var MapFormats = map[string]MapFormat{
	"tif": {"GeoTIFF", checkGeoTIFF, startGeoTIFF},
	"nc":  {"NetCDF file", checkNetCDF, startNetCDF},
}

// quantities names the grids that a kernel's layer has in a file.
func (s *Subject) quantities(form kernels.Form) []string {
	if form == kernels.Kriging {
		return []string{s.Variable.Column(), "spread", "low", "high"}
	}
	return []string{s.Variable.Column(), "spread"}
}

// grids are those that quantities names.
func (s *Subject) grids(l *Layer) [][]float32 {
	if l.Kernel.Form != kernels.Kriging {
		return [][]float32{l.Value, l.Spread}
	}
	lows, highs := make([]float32, len(l.Value)), make([]float32, len(l.Value))
	for i, value := range l.Value {
		low, high := s.Band.Around(float64(value), float64(l.Spread[i]))
		lows[i], highs[i] = float32(low), float32(high)
	}
	return [][]float32{l.Value, l.Spread, lows, highs}
}

package factored

import (
	"os"
	"testing"

	"github.com/geokern/geokern/cpu"
	"github.com/geokern/geokern/internal/data/readings"
	"github.com/geokern/geokern/kernels"
)

// BenchmarkArchive times the readings in the file or folder $GEOKERN_ARCHIVE.
func BenchmarkArchive(b *testing.B) {
	path := os.Getenv("GEOKERN_ARCHIVE")
	if path == "" {
		b.Skip("GEOKERN_ARCHIVE is not set")
	}
	date, product := kernels.Day(2013, 7, 4), []kernels.Kernel{kernels.Default()}
	var year []kernels.Query
	for day := range 365 {
		year = append(year, dayAt(58.4, 14.8, date+day)...)
	}
	grid := func(side int) (queries []kernels.Query) {
		for i := range side * side {
			queries = append(queries, kernels.Query{Lat: 55 + 14*float64(i/side)/float64(side), Lon: 11 + 13*float64(i%side)/float64(side), Day: date, Hour: 14})
		}
		return queries
	}
	var held *readings.Archive
	for _, c := range []struct {
		name    string
		kernels []kernels.Kernel
		queries []kernels.Query
	}{
		{"day", product, dayAt(58.4, 14.8, date)},
		{"both", sumAndProduct(), dayAt(58.4, 14.8, date)},
		{"year", product, year},
		{"map", product, grid(100)},
		{"million", product, grid(1000)},
	} {
		b.Run("file/"+c.name, func(b *testing.B) {
			for b.Loop() {
				must(Forecast(b.Context(), cpu.Fastest(), open(b, readings.Options{}, path), c.kernels, c.queries))(b)
			}
		})
		b.Run("memory/"+c.name, func(b *testing.B) {
			if held == nil {
				held = open(b, readings.Options{}, path)
				if err := held.Arrange(b.Context()); err != nil {
					b.Fatal(err)
				}
			}
			for b.Loop() {
				must(Forecast(b.Context(), cpu.Fastest(), held, c.kernels, c.queries))(b)
			}
		})
	}
}

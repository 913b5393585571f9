package ghcn

import (
	"context"
	"fmt"
	"math"
	"path/filepath"

	"github.com/geokern/geokern/internal/data/table"
)

// GISTEMP is one of NASA's series of yearly global anomalies.
type GISTEMP struct {
	Name      string          // of the file
	Anomalies map[int]float64 // °C against 1951-1980, by year
	Lowess    map[int]float64 // NASA's smooth curve, if the file has it
	Rows      *table.Report
}

// gistempColumns name the yearly mean in the table by month and in the graph's data.
var gistempColumns = []string{"J-D", "No_Smoothing"}

// maxAnomaly is far above any yearly anomaly in °C, and below most in hundredths.
const maxAnomaly = 10

// ReadGISTEMP reads the table by month (GLB.Ts.csv) or the data of NASA's graph
// (Year, No_Smoothing, Lowess(5)). A year that is not complete has no value.
func ReadGISTEMP(ctx context.Context, path string, opt table.Options) (*GISTEMP, error) {
	g := &GISTEMP{Name: filepath.Base(path), Anomalies: map[int]float64{}, Lowess: map[int]float64{}}
	opt.Range = table.ByteRange{}
	var err error
	g.Rows, err = table.Each(ctx, []string{path}, opt, func(f *table.File) ([]table.Column, error) {
		if KindOf(f) != NASA {
			return nil, fmt.Errorf("%s: not a GISTEMP table; expected the columns Year and J-D, or Year and No_Smoothing", f.Name)
		}
		return gistempPlan(f), nil
	}, func(row table.Row) error {
		year, value := int(row.Int(0)), row.Float(1)
		if math.Abs(value) > maxAnomaly {
			return row.Errorf("%v is not an anomaly in °C; NASA's .txt tables are in hundredths, so take the .csv", value)
		}
		// The files from AIRS hold three tables, one below the other.
		if old, ok := g.Anomalies[year]; ok && old != value {
			return row.Errorf("%d has a second, different value; keep one table in the file", year)
		}
		g.Anomalies[year] = value
		if smooth := row.Float(2); !math.IsNaN(smooth) {
			g.Lowess[year] = smooth
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	if err := g.Rows.Check(); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return g, nil
}

func gistempPlan(f *table.File) []table.Column {
	return []table.Column{
		{Name: "year", Index: f.Find("year"), Kind: table.Integer},
		{Name: "yearly mean", Index: f.Find(gistempColumns...), Kind: table.Float, Presence: table.Filtered},
		{Name: "lowess", Index: f.Find("Lowess(5)", "lowess"), Kind: table.Float, Presence: table.Optional},
	}
}

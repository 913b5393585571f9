package geokern_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"os"
	"time"

	"github.com/geokern/geokern"
)

// twoStations lie a degree of latitude apart, and read 10 and 20 °C at noon.
var twoStations = geokern.Readings{Rows: []geokern.Reading{
	{Station: "south", Lat: 58, Lon: 15, Time: time.Date(2013, 7, 3, 12, 0, 0, 0, time.UTC), Value: 10},
	{Station: "north", Lat: 59, Lon: 15, Time: time.Date(2013, 7, 3, 12, 0, 0, 0, time.UTC), Value: 20},
}}

var midway = geokern.Places{Lat: 58.5, Lon: 15, Date: "2013-07-04", Hours: []float64{12}}

func ExampleForecast() {
	result, err := geokern.Forecast(context.Background(), geokern.ForecastOptions{Readings: twoStations, Places: midway})
	if err != nil {
		log.Fatal(err)
	}
	for row, err := range result.Rows() {
		fmt.Printf("%s: %.1f ± %.1f °C %v\n", row.Time.Format(time.DateTime), row.Value, row.Spread, err)
	}
	// Output: 2013-07-04 12:00:00: 15.0 ± 5.0 °C <nil>
}

func ExampleExplain() {
	result, err := geokern.Explain(context.Background(), geokern.ExplainOptions{Readings: twoStations, Places: geokern.Places{Lat: 58, Lon: 15, Date: "2013-07-04"}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s has %.0f %% of the weight", result.Rows[0].ID, 100*result.Rows[0].Share)
	// Output: south has 65 % of the weight
}

func ExampleMatrix() {
	flat := geokern.Weights{HKm: math.Inf(1), HDays: math.Inf(1)}
	if _, err := geokern.Matrix(context.Background(), geokern.MatrixOptions{Readings: twoStations, Weights: flat, Places: midway}, os.Stdout, "csv"); err != nil {
		log.Fatal(err)
	}
	// Output: 1,1
}

func ExampleEvaluate() {
	result, err := geokern.Evaluate(context.Background(), geokern.EvaluateOptions{Readings: twoStations, Holdout: "station"})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("the %s kernel misses by %.1f °C", result.Rows[1].Kernel, result.Rows[1].RMSE)
	// Output: the product kernel misses by 10.0 °C
}

func ExampleTune() {
	var week geokern.Readings // the date decides the value, wherever it is read
	for i := range 70 {
		week.Rows = append(week.Rows, geokern.Reading{Lat: 58, Lon: float64(i % 10), Time: time.Unix(int64(i/10)*86400, 0).UTC(), Value: float64(i / 10)})
	}
	result, err := geokern.Tune(context.Background(), geokern.TuneOptions{EvaluateOptions: geokern.EvaluateOptions{Readings: week, Holdout: "station"}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("narrower than a day: %v, RMSE %.1f", result.Params.Kernels[0].Days < 1, result.After[0].RMSE)
	// Output: narrower than a day: true, RMSE 0.0
}

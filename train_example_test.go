package geokern_test

import (
	"context"
	"fmt"
	"log"

	"github.com/geokern/geokern"
	"github.com/geokern/geokern/train"
)

// park is a table of one cell, whose z rises by 1 for each 10 °C.
func park() *train.Table {
	table := &train.Table{Dated: true}
	for day := range int32(1000) {
		degrees := float32(day * 13 % 31)
		table.Rows = append(table.Rows, train.Row{Date: day, Weekday: uint8((day+3)%7 + 1), Temperature: degrees, Z: degrees / 10})
	}
	return table
}

func ExampleTrain() {
	trained, err := geokern.Train(context.Background(), geokern.TrainOptions{Table: park()})
	if err != nil {
		log.Fatal(err)
	}
	scores := trained.Model.Info().Test
	fmt.Printf("error %.2f, baseline %.1f\n", scores.Network, scores.Baseline)
	// Output: error 0.00, baseline 0.8
}

func ExampleSweep() {
	options := geokern.SweepOptions{TrainOptions: geokern.TrainOptions{Table: park()}, Rates: []float64{1e-9, 0.001}}
	swept, err := geokern.Sweep(context.Background(), options)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("the best rate is", swept.Runs[0].Recipe.Rate)
	// Output: the best rate is 0.001
}

func ExamplePredict() {
	options := geokern.PredictOptions{Path: "testdata/model-v1.gkm", Day: 6, Hour: new(12), Temp: 45}
	predicted, err := geokern.Predict(context.Background(), options)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("z for %d cells\n%.47s\n", len(predicted.Z), predicted.Warnings()[0])
	// Output:
	// z for 2 cells
	// temperature 45 °C is outside the training range
}

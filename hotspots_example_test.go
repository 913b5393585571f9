package geokern_test

import (
	"context"
	"fmt"
	"log"

	"github.com/geokern/geokern"
)

func ExampleHotspots() {
	var events []geokern.Event
	for x, value := range []float64{0, 0, 0, 0, 9, 9, 9, 0, 0, 0} {
		events = append(events, geokern.Event{Lon: float64(x) + 0.5, Lat: 50.5, Value: value})
	}
	result, err := geokern.Hotspots(context.Background(), geokern.HotspotsOptions{Events: events, Cell: "1", Value: "value", Top: 2})
	if err != nil {
		log.Fatal(err)
	}
	for cell, err := range result.Rows() {
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%.1f° E: z = %.3f, p = %.4f\n", cell.Lon, cell.Z, cell.P)
	}
	// Output:
	// 5.5° E: z = 3.000, p = 0.0027
	// 4.5° E: z = 1.571, p = 0.1161
}

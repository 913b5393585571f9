package geokern_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"time"

	"github.com/geokern/geokern"
)

func ExampleCheck() {
	var rows []geokern.Reading
	for station := range 6 {
		for hour := range 240 {
			r := geokern.Reading{
				Station: fmt.Sprint("s", station), Lat: 52 + 0.1*float64(station), Lon: 10, Time: time.Date(2024, 6, 1, hour, 0, 0, 0, time.UTC),
				Value: 15 + 5*math.Sin(float64(hour)/4) + 0.3*math.Sin(float64(hour*(station+2))),
			}
			if station == 3 && hour == 100 {
				r.Value += 15
			}
			rows = append(rows, r)
		}
	}
	result, err := geokern.Check(context.Background(), geokern.CheckOptions{Readings: geokern.Readings{Rows: rows}})
	if err != nil {
		log.Fatal(err)
	}
	for _, fault := range result.Rows {
		fmt.Println(fault.Station, fault.Problem, fault.From.Format(time.DateTime))
	}
	// Output: s3 spike 2024-06-05 04:00:00
}

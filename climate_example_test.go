package geokern_test

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/geokern/geokern"
)

// warmingStation has a day for each date from 1951 to 2000, and warms by 0.02 °C a year in steps of a tenth.
func warmingStation() (days []geokern.StationDay) {
	for date := time.Date(1951, 1, 1, 0, 0, 0, 0, time.UTC); date.Year() <= 2000; date = date.AddDate(0, 0, 1) {
		mean := 10 + float64((date.Year()-1951)/5)/10
		days = append(days, geokern.StationDay{Station: "IT0001", Lat: 45, Lon: 9, Date: date, Max: mean + 5, Min: mean - 5})
	}
	return days
}

func ExampleAnomaly() {
	result, err := geokern.Anomaly(context.Background(), geokern.AnomalyOptions{Records: geokern.Records{Days: warmingStation()}})
	if err != nil {
		log.Fatal(err)
	}
	curve := result.Curves[0]
	last := curve.Years[len(curve.Years)-1]
	fmt.Printf("%d: %+.2f °C; trend %+.1f °C a decade\n", last.Year, last.Anomaly, curve.Trend)
	// Output: 2000: +0.65 °C; trend +0.2 °C a decade
}

func ExampleDaily() {
	result, err := geokern.Daily(context.Background(), geokern.DailyOptions{Records: geokern.Records{Days: warmingStation()[:1]}})
	if err != nil {
		log.Fatal(err)
	}
	for day := range result.Rows() {
		fmt.Println(day.Date.Format(time.DateOnly), day.Country, day.Temperature, day.Count)
	}
	// Output: 1951-01-01 IT 10 2
}

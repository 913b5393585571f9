package geokern_test

import (
	"bytes"
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/geokern/geokern"
)

func ExamplePack() {
	noon := time.Date(2024, 6, 1, 12, 0, 0, 0, time.UTC)
	rows := []geokern.Reading{
		{Station: "roof", Lat: 52, Lon: 10, Time: noon, Value: 21.5},
		{Station: "roof", Lat: 52, Lon: 10, Time: noon.AddDate(0, 0, 1), Value: 19},
	}
	var file bytes.Buffer
	messages, err := geokern.Pack(context.Background(), geokern.PackOptions{Readings: geokern.Readings{Rows: rows}}, &file)
	fmt.Println(messages.Notes()[1], err)
	// Output: packed 2 readings, 2024-06-01 to 2024-06-02 <nil>
}

func ExampleInspect() {
	file := strings.NewReader("apples,pears\n1,2\n")
	var text strings.Builder
	err := geokern.Inspect(context.Background(), geokern.InspectOptions{Input: geokern.Input{Stdin: file}, Paths: []string{"-"}}, &text)
	fmt.Println(strings.Split(text.String(), "\n")[1], err)
	// Output: kind           table of no known kind <nil>
}

package readings

import (
	"fmt"
	"strings"
	"testing"
)

// The table of sites grows several times, and the last rows come back to places from before that.
func TestManyPositionsOfTheirOwn(t *testing.T) {
	const places, again = 70_000, 300
	var text strings.Builder
	text.WriteString("lat,lon,time,temperature\n")
	write := func(place, hour int) {
		fmt.Fprintf(&text, "%.3f,%d,1969-12-31T%02d:10:05,1\n", float64(place/100)/1000, place%100, hour)
	}
	for place := range places {
		if write(place, place%24); place%1000 == 0 {
			text.WriteString("91,0,1969-12-31T00:00:00,1\n91,0,1969-12-31T00:00:00,1\n")
		}
	}
	for i := range again {
		write(200*i, (200*i+i%3)%24) // every third repeats the time too
	}
	a, r := load(t, Options{}, save(t, "many.csv", text.String()))
	if _, sites, _ := a.Size(); sites != places || len(r.Value) != places+again || a.Report().Table.BadRows() != 2*places/1000 {
		t.Fatalf("%d readings at %d sites, and %d bad rows", len(r.Value), sites, a.Report().Table.BadRows())
	}
	for i, s := range a.Sites() {
		if s.Lat != float64(i/100)/1000 || s.Lon != float64(i%100) || (s.Count == 2) != (i%200 == 0 && i < 200*again) {
			t.Fatalf("site %d is %+v", i, s)
		}
	}
	if report := a.Report(); report.Duplicates != again/3 || !strings.Contains(report.Duplicate, "1969-12-31T00:10:05") && !strings.Contains(report.Duplicate, "1969-12-31 00:10:05") {
		t.Errorf("%d duplicates, first %s", report.Duplicates, report.Duplicate)
	}
}

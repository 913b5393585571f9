package stations

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/base/series"
	"github.com/geokern/geokern/internal/data/table"
)

// field returns the index of the first name that starts with one of the prefixes.
func field(names []string, prefixes ...string) int {
	return slices.IndexFunc(names, func(name string) bool {
		return slices.ContainsFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(table.Normalize(name), prefix) })
	})
}

func cell(row []string, i int) string {
	if i < 0 || i >= len(row) {
		return ""
	}
	return row[i]
}

// inSMHITitle reads the small tables above the header of a file from SMHI's open data,
// which name the station and say where it stood when. Other files give nil.
func inSMHITitle(f *table.File, order calendar.Order) (periods []Period, err error) {
	title := f.Title()
	idNames := []string{"stationsnummer", "klimatnummer"}
	named := slices.IndexFunc(title, func(row []string) bool { return field(row, idNames...) >= 0 })
	if named < 0 || named+1 == len(title) {
		return nil, nil
	}
	station := series.Site{
		ID:   cell(title[named+1], field(title[named], idNames...)),
		Name: cell(title[named+1], field(title[named], "stationsnamn")),
	}
	placed := slices.IndexFunc(title, func(row []string) bool { return field(row, "latitud") >= 0 })
	if placed < 0 || placed+1 == len(title) {
		return nil, fmt.Errorf("%s: this SMHI download lacks the rows with the station's latitude and longitude", f.Name)
	}
	rows := title[placed+1:]
	for _, row := range slices.Concat(rows, f.Sample()) {
		for _, text := range row[:min(2, len(row))] {
			if order == calendar.Unknown {
				order = calendar.OrderOf(text)
			}
		}
	}
	for i, row := range rows {
		p, err := readPeriod(f, title[placed], row, station, order)
		if errors.Is(err, calendar.ErrAmbiguous) {
			err = fmt.Errorf("%w; say which with --date-order dmy|mdy", err)
		}
		if err != nil {
			return nil, fmt.Errorf("%s: position %d of station %s: %w", f.Name, i+1, station.ID, err)
		}
		periods = append(periods, p)
	}
	return periods, nil
}

func readPeriod(f *table.File, names, row []string, station series.Site, order calendar.Order) (p Period, err error) {
	p = Period{station, sinceEver, forEver}
	for _, end := range []struct {
		name string
		time *int64
	}{{"tidsperiodfr", &p.From}, {"tidsperiodt", &p.To}} {
		if text := cell(row, field(names, end.name)); text != "" {
			if *end.time, err = calendar.ParseTimestamp(text, order); err != nil {
				return p, fmt.Errorf("%q %w", text, err)
			}
		}
	}
	if p.Lat, err = f.Number(cell(row, field(names, "latitud"))); err != nil {
		return p, fmt.Errorf("latitude %w", err)
	}
	if p.Lon, err = f.Number(cell(row, field(names, "longitud"))); err != nil {
		return p, fmt.Errorf("longitude %w", err)
	}
	p.Elevation = math.NaN()
	if text := cell(row, field(names, "höjd", "hojd")); text != "" {
		if p.Elevation, err = f.Number(text); err != nil {
			return p, fmt.Errorf("elevation %w", err)
		}
		p.Elevation = table.Height(p.Elevation)
	}
	if cause, message := p.Fault(); cause != "" {
		return p, errors.New(message)
	}
	return p, nil
}

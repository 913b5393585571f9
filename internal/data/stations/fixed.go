package stations

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/base/lazy"
	"github.com/geokern/geokern/internal/base/series"
	"github.com/geokern/geokern/internal/data/table"
)

// A fixedLayout is a published list whose columns are set off by spaces, which its names also hold.
type fixedLayout struct {
	row  *lazy.Regexp // what most of its lines look like
	read func(line string) (Period, error)
}

// errHeading stands for a line that is not meant to be a station.
var errHeading = errors.New("a heading")

var (
	ghcnLine = lazy.MustCompile(`^[\w-]{11} [ \d-]{2}\d\.[\d ]{4} [ \d-]{3}\d\.\d`)
	// Id, first and last date, height, latitude, longitude, and the name up to the padding before the state.
	dwdLine = lazy.MustCompile(`^ *(\d{1,5}) +(\d{8}) +(\d{8}) +(-?\d+) +(\d+\.\d+) +(\d+\.\d+) +(\S+(?: \S+)*)`)

	fixedLayouts = []fixedLayout{{ghcnLine, readGHCN}, {dwdLine, readDWD}}
)

// linesToJudge leaves room for a title.
const linesToJudge = 8

func fixedLayoutOf(f *table.File) *fixedLayout {
	lines := f.FirstLines(linesToJudge)
	for i, layout := range fixedLayouts {
		if slices.ContainsFunc(lines, layout.row.MatchString) {
			return &fixedLayouts[i]
		}
	}
	return nil
}

// IsGHCN recognises ghcnd-stations.txt and the .inv of GHCN-Monthly, also below a title.
func IsGHCN(f *table.File) bool {
	return slices.ContainsFunc(f.FirstLines(linesToJudge), ghcnLine.MatchString)
}

// readGHCN reads the id, latitude, longitude and elevation in columns 1-11, 13-20, 22-30 and 32-37.
func readGHCN(line string) (Period, error) {
	if len(line) < 30 {
		return Period{}, errors.New("the line is too short for an id and a position")
	}
	lat, errLat := strconv.ParseFloat(strings.TrimSpace(line[11:20]), 64)
	lon, errLon := strconv.ParseFloat(strings.TrimSpace(line[20:30]), 64)
	if errLat != nil || errLon != nil {
		return Period{}, fmt.Errorf("%q is not a latitude and a longitude", line[11:30])
	}
	site := series.Site{ID: line[:11], Lat: lat, Lon: lon, Elevation: math.NaN()}
	if height, err := strconv.ParseFloat(strings.TrimSpace(line[30:min(37, len(line))]), 64); err == nil {
		site.Elevation = table.Height(height)
	}
	return Period{site, sinceEver, forEver}, nil
}

func readDWD(line string) (Period, error) {
	m := dwdLine.FindStringSubmatch(line)
	switch {
	case !strings.ContainsAny(line, "0123456789"):
		return Period{}, errHeading
	case m == nil:
		return Period{}, errors.New("the line lacks an id, two dates, a height, a latitude, a longitude or a name")
	}
	from, errFrom := calendar.ParseTimestamp(m[2], calendar.Unknown)
	to, errTo := calendar.ParseTimestamp(m[3], calendar.Unknown)
	height, errHeight := strconv.ParseFloat(m[4], 64)
	lat, errLat := strconv.ParseFloat(m[5], 64)
	lon, errLon := strconv.ParseFloat(m[6], 64)
	if errors.Join(errFrom, errTo, errHeight, errLat, errLon) != nil {
		return Period{}, fmt.Errorf("%.80q holds a date or a number that cannot be", line)
	}
	return Period{series.Site{ID: m[1], Name: m[7], Lat: lat, Lon: lon, Elevation: table.Height(height)}, from, through(to)}, nil
}

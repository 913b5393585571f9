package ghcn

import (
	"slices"

	"github.com/geokern/geokern/internal/base/lazy"
	"github.com/geokern/geokern/internal/data/stations"
	"github.com/geokern/geokern/internal/data/table"
)

// A Kind is one of the layouts that this package reads.
type Kind uint8

// The kinds of file.
const (
	Unknown     Kind = iota
	Daily            // CSV by year or by station: one value a row
	Dly              // fixed width: one month of one element a line
	Export           // Climate Data Online: one day a row, one element a column
	Monthly          // fixed width: one year of monthly means a line
	StationList      // ghcnd-stations.txt, or the .inv of GHCN-Monthly
	CountryList      // ghcnd-countries.txt
	NASA             // a GISTEMP table
)

var kinds = [...]struct{ name, units, command string }{
	Unknown:     {"not a GHCN file", "", ""},
	Daily:       {"GHCN-Daily rows", "tenths of °C and mm", "geokern climate daily FILE"},
	Dly:         {"GHCN-Daily .dly", "tenths of °C and mm", "geokern climate daily FILE"},
	Export:      {"Climate Data Online export", "not stated; worked out from the values", "geokern climate daily FILE"},
	Monthly:     {"GHCN-Monthly", "hundredths of °C", "geokern climate anomaly FILE --stations STATIONS.inv"},
	StationList: {"GHCN station list", "degrees", "geokern climate anomaly RECORDS --stations FILE"},
	CountryList: {"GHCN country list", "", "geokern climate daily RECORDS --countries FILE --country NAME"},
	NASA:        {"GISTEMP table", "°C against 1951-1980", "geokern climate anomaly RECORDS --stations STATIONS --compare FILE"},
}

func (k Kind) String() string { return kinds[k].name }

// Units names the units of the kind's values, if it has any.
func (k Kind) Units() string { return kinds[k].units }

// Command returns a command line that takes this kind of file in place of FILE.
func (k Kind) Command() string { return kinds[k].command }

var (
	dlyLine     = lazy.MustCompile(`^\w{2}[\w-]{9}\d{6}[A-Z][A-Z0-9*]{3}[ \d-]{4}\d`)
	monthlyLine = lazy.MustCompile(`^\w{2}[\w-]{9}\d{4}[A-Z]{4}[ \d-]{4}\d`)
	countryLine = lazy.MustCompile(`^([A-Z]{2}|\d{3}) +(\pL[^\t;]*)$`)
	dailyID     = lazy.MustCompile(`^[A-Za-z]{2}[\w-]{9}$`)
	elementCode = lazy.MustCompile(`^[A-Za-z]{2}[A-Za-z0-9*]{2}$`)
)

// linesToJudge leaves room for a title above a fixed-width file.
const linesToJudge = 8

// KindOf recognises a file by its first lines, whatever its name.
func KindOf(f *table.File) Kind {
	if f.Format == table.Other {
		return Unknown
	}
	lines := f.FirstLines(linesToJudge)
	switch {
	case slices.ContainsFunc(lines, dlyLine.MatchString):
		return Dly
	case slices.ContainsFunc(lines, monthlyLine.MatchString):
		return Monthly
	case stations.IsGHCN(f):
		return StationList
	case mostly(lines, countryLine.MatchString):
		return CountryList
	}
	if _, ok := dailyColumnsOf(f); ok {
		return Daily
	}
	switch {
	case f.Find("date") >= 0 && f.Find("tmax", "tmin", "tavg", "prcp") >= 0:
		return Export
	case f.Find("year") >= 0 && f.Find(gistempColumns...) >= 0:
		return NASA
	}
	return Unknown
}

// Describe names a file's kind for `geokern inspect`, with the columns that would
// be read from it: none if it has fixed-width lines.
func Describe(f *table.File) (kind string, columns []table.Column, ok bool) {
	k, r := KindOf(f), newReader(Options{weather: true}, nil)
	switch k {
	case Daily:
		columns = r.planDaily(f).Columns
	case Export:
		if plan, err := r.planExport(f); err == nil {
			columns = slices.DeleteFunc(plan.Columns, func(c table.Column) bool { return c.Index < 0 })
		}
	case NASA:
		columns = gistempPlan(f)
	}
	return k.String(), columns, k != Unknown
}

func mostly[T any](items []T, match func(T) bool) bool {
	n := 0
	for _, item := range items {
		if match(item) {
			n++
		}
	}
	return 2*n > len(items)
}

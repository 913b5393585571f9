package stations

import (
	"cmp"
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

// InTitle reads the positions that stand above a table's header: as a small table
// of their own, or as labelled values such as "Latitude: 52.1". It returns nil if there are none.
func InTitle(f *table.File, order calendar.Order) ([]Period, error) {
	periods, err := inSMHITitle(f, order)
	if periods != nil || err != nil {
		return periods, err
	}
	rows := append(TitleRows(f), badcLabels(f)...)
	sites, err := inSmallTable(rows)
	if sites == nil && err == nil {
		sites, err = inLabels(rows)
	}
	for _, site := range sites {
		if cause, message := site.Fault(); cause != "" && err == nil {
			err = errors.New(message)
		}
		periods = append(periods, Period{site, sinceEver, forEver})
	}
	if err != nil {
		return nil, fmt.Errorf("%s: the position above the header: %w", f.Name, err)
	}
	return periods, nil
}

// TitleRows has a run of comments at the top whole, a line to a row, since File.Title leaves most of them out.
func TitleRows(f *table.File) (rows [][]string) {
	const maxComments = 1000
	if lines := f.FirstLines(1); lines != nil && strings.HasPrefix(lines[0], "#") {
		for _, line := range f.FirstLines(maxComments) {
			if !strings.HasPrefix(line, "#") {
				break
			}
			rows = append(rows, []string{strings.Trim(table.Decode([]byte(line)), "# \t,;")})
		}
	}
	comments := len(rows)
	for _, row := range f.Title() {
		if len(row) > 0 && (comments == 0 || !strings.HasPrefix(row[0], "#")) {
			rows = append(rows, row)
		}
	}
	return rows
}

// badcLabels rewrites what a BADC file says of its station as labelled values.
func badcLabels(f *table.File) (rows [][]string) {
	const most = 50 // the columns are described after them
	if lines := f.FirstLines(1); lines == nil || !strings.HasPrefix(lines[0], table.BADC) {
		return nil
	}
	for _, line := range f.FirstLines(most) {
		switch cells := strings.Split(line, ","); {
		case len(cells) < 3 || cells[1] != "G":
		case cells[0] == "location" && len(cells) > 3 && cell(cells, 4) == "": // with four numbers it is a box
			rows = append(rows, []string{"latitude", cells[2]}, []string{"longitude", cells[3]})
		case cells[0] == "height":
			rows = append(rows, []string{"height", strings.Join(cells[2:], " ")})
		case cells[0] == "src_id":
			rows = append(rows, []string{"id", strings.TrimLeft(cells[2], "0")}) // as the rows write it
		case cells[0] == "observation_station":
			rows = append(rows, []string{"name", cells[2]})
		}
	}
	return rows
}

var roles = Choose("", "", "", "")

var (
	remark    = lazy.MustCompile(`\s*[(\[].*`)
	southWest = lazy.MustCompile(`(?i)[(\[°_ ](s|w|south|west)\b`)
	inFeet    = lazy.MustCompile(`(?i)(^|[^a-z])(ft|feet)\b`)
)

// isNamed reports whether a label, less any remark in brackets, is one of the names.
func isNamed(label string, names ...string) bool {
	label = table.Normalize(remark.Compiled().ReplaceAllString(label, ""))
	return slices.ContainsFunc(names, func(name string) bool { return table.Normalize(name) == label })
}

// inSmallTable reads a row that names latitude and longitude, and the rows of values under it.
func inSmallTable(rows [][]string) (sites []series.Site, err error) {
	cells := func(row []string) []string {
		if len(row) == 1 {
			return strings.Fields(row[0])
		}
		return row
	}
	for at, row := range rows {
		names := cells(row)
		find := func(r table.Role) int {
			return slices.IndexFunc(names, func(name string) bool { return isNamed(name, r.Names...) })
		}
		id, name, lat, lon, height := find(roles.ID), find(roles.Name), find(roles.Lat), find(roles.Lon), find(roles.Elevation)
		if lat < 0 || lon < 0 || slices.ContainsFunc(names, leadingNumber.MatchString) {
			continue
		}
		for _, row := range rows[at+1:] {
			values := cells(row)
			if !leadingNumber.MatchString(cell(values, lat)) || !leadingNumber.MatchString(cell(values, lon)) {
				break
			}
			s := series.Site{ID: strings.TrimSuffix(cell(values, id), ":"), Name: cell(values, name), Elevation: metres(cell(names, height), cell(values, height))}
			if name == len(names)-1 && name < len(values) {
				s.Name = strings.Join(values[name:], " ")
			}
			var errLon error
			s.Lat, err = degrees(names[lat], values[lat])
			if s.Lon, errLon = degrees(names[lon], values[lon]); err != nil || errLon != nil {
				return nil, cmp.Or(err, errLon)
			}
			sites = append(sites, s)
		}
		if sites != nil {
			break
		}
	}
	return sites, nil
}

// labelled matches one of the role's names with any remark, and what follows up to the end of the line.
func labelled(r table.Role) *lazy.Regexp {
	names := strings.ReplaceAll(strings.Join(r.Names, "|"), " ", `[ _.]*`)
	return lazy.MustCompile(`(?i)(?:^|[^\pL])((?:` + names + `)\.?\s*(?:[(\[][^)\]]*[)\]])?)(?:[\s;,]*[:=][\s;,]*|[\s;,]+)([-+−]?\d.*)`)
}

var (
	latLabel, lonLabel, heightLabel = labelled(roles.Lat), labelled(roles.Lon), labelled(roles.Elevation)
	// The height of a mast or a sensor is not the station's.
	aboveGround = lazy.MustCompile(`(?i)sensor|measur|instrument|mast|anemometer|ground`)
)

// inLabels reads lines such as "LATITUDE:;-20,27" and "# lat = 52.1 N, lon = 5.18 E".
func inLabels(rows [][]string) ([]series.Site, error) {
	site := series.Site{Lat: math.NaN(), Lon: math.NaN(), Elevation: math.NaN()}
	for _, row := range rows {
		line := strings.Join(row, "\t")
		for _, c := range []struct {
			label *lazy.Regexp
			value *float64
		}{{latLabel, &site.Lat}, {lonLabel, &site.Lon}} {
			m := c.label.FindStringSubmatch(line)
			if m == nil {
				continue
			}
			v, err := degrees(m[1], m[2])
			if err != nil {
				return nil, err
			}
			if !math.IsNaN(*c.value) && *c.value != v {
				return nil, fmt.Errorf("%s is given twice, as %v and as %v", m[1], *c.value, v)
			}
			*c.value = v
		}
		if m := heightLabel.FindStringSubmatch(line); m != nil && math.IsNaN(site.Elevation) && !aboveGround.MatchString(line) {
			site.Elevation = metres(m[1], m[2])
		}
		if end := strings.IndexAny(line, ":=\t"); end > 0 {
			value, _, _ := strings.Cut(strings.TrimLeft(line[end:], ":=;, \t"), "\t")
			switch label := line[:end]; {
			case isNamed(label, "estacao", "estação", "estaco", "station", "site") || isNamed(label, roles.Name.Names...):
				site.Name = cmp.Or(site.Name, value)
			case isNamed(label, roles.ID.Names...) || isNamed(label, "codigo", "código", "code", "wmo"):
				site.ID = cmp.Or(site.ID, value)
			}
		}
	}
	if math.IsNaN(site.Lat) || math.IsNaN(site.Lon) {
		return nil, nil
	}
	site.ID = cmp.Or(site.ID, site.Name)
	return []series.Site{site}, nil
}

const unsigned = `(\d+(?:[.,]\d+)?)`

var (
	leadingNumber = lazy.MustCompile(`^([-+−]?)` + unsigned)
	// Degrees, perhaps with minutes and seconds, a hemisphere, and what follows.
	angle = lazy.MustCompile(`(?i)^([-+−]?)` + unsigned + `\s*(?:°|º|deg(?:rees?)?\b)?\s*(?:` + unsigned + `['′]\s*(?:` + unsigned + `(?:"|″|''))?)?` +
		`\s*(?:(north|south|east|west|[nsewo])\b)?(.*)`)
	moreDigits = lazy.MustCompile(`^[\s.,:;]*\d`)
)

func decimal(text string) float64 {
	v, _ := strconv.ParseFloat(strings.Replace(text, ",", ".", 1), 64) // an empty text is 0, and one too large is Inf
	return v
}

// degrees reads 52.1, -20,27, 5.18 E or 52°06'30"N. The label may name the hemisphere.
func degrees(label, text string) (float64, error) {
	m := angle.FindStringSubmatch(text)
	// O is east in German, and west in French and Spanish.
	if m == nil || moreDigits.MatchString(m[6]) || strings.EqualFold(m[5], "o") {
		return 0, fmt.Errorf("%s %.40q is not in decimal degrees, as in -20.27", label, text)
	}
	v := decimal(m[2]) + decimal(m[3])/60 + decimal(m[4])/3600
	if m[1] != "" && m[1] != "+" || southWest.MatchString(" "+m[5]) || m[5] == "" && southWest.MatchString(label) {
		v = -v
	}
	return v, nil
}

// metres gives NaN for a height that is not there.
func metres(label, text string) float64 {
	m := leadingNumber.FindStringSubmatch(text)
	if m == nil {
		return math.NaN()
	}
	height := decimal(m[2])
	if m[1] != "" && m[1] != "+" {
		height = -height
	}
	if height = table.Height(height); inFeet.MatchString(label) || inFeet.MatchString(text) {
		return height * 0.3048
	}
	return height
}

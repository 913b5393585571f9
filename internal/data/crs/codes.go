package crs

import (
	_ "embed"
	"fmt"
	"iter"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// generate.py writes both tables. Each starts with the names of its columns.
var (
	//go:embed datums.csv
	datumTable string
	//go:embed systems.csv
	systemTable string
)

// aliases are codes outside the tables that stand for one in them.
var aliases = map[int]int{
	900913: 3857, 3785: 3857, 102100: 3857, 102113: 3857, // Web Mercator's earlier codes
	4979: 4326, 4937: 4258, 7405: 27700, // with heights
}

// FromCode returns the system with an EPSG code.
func FromCode(code int) (*System, error) {
	name, listed := fmt.Sprint("EPSG:", code), strconv.Itoa(code)
	if alias, ok := aliases[code]; ok {
		listed = strconv.Itoa(alias)
	}
	if s := geographic(listed); s != nil {
		s.name = name
		return s, nil
	}
	for row := range rows(systemTable) {
		if slices.Contains(strings.Fields(row[0]), listed) {
			v := numbers(row[3:])
			return definition{method(row[2]), v[0], v[1], v[2], v[3], v[4], v[5], v[6], v[7]}.system(name, geographic(row[1]).datum)
		}
	}
	return nil, refusal("%s is not a coordinate system that geokern knows: it has %s, on datums that need no correction grid", name, known)
}

const known = "UTM and other transverse Mercator grids, Lambert conformal conic, Web Mercator and EPSG:3035"

// geographic returns the unprojected system with one of these codes or datum names, or nil.
// The first that is known counts.
func geographic(keys ...string) *System {
	for _, key := range keys {
		key = datumKey(key)
		for row := range rows(datumTable) {
			if row[0] == key || slices.ContainsFunc(strings.Split(row[1], "|"), func(name string) bool { return datumKey(name) == key }) {
				v := numbers(row[2:])
				return &System{datum: datum{ellipsoid{v[0], 1 / v[1]}, [7]float64(v[4:])}, meridian: v[2], unit: v[3]}
			}
		}
	}
	return nil
}

// datumKey drops what differs between the spellings of one datum: "D_ETRS_1989", "… 1989 ensemble", "… 1993 v1".
func datumKey(name string) string {
	return strings.TrimSuffix(strings.TrimSuffix(squeeze(strings.TrimPrefix(name, "D_")), "ensemble"), "v1")
}

// squeeze keeps a name's letters and digits, in lower case.
func squeeze(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, name)
}

func rows(table string) iter.Seq[[]string] {
	return func(yield func([]string) bool) {
		for line := range strings.Lines(table) {
			if line[0] != '#' && !yield(strings.Split(strings.TrimSpace(line), ";")) {
				return
			}
		}
	}
}

// numbers reads an empty field as 0.
func numbers(fields []string) []float64 {
	values := make([]float64, len(fields))
	for i, field := range fields {
		values[i], _ = strconv.ParseFloat(field, 64)
	}
	return values
}

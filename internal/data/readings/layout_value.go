package readings

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/geokern/geokern/internal/base/lazy"
	"github.com/geokern/geokern/internal/base/words"
	"github.com/geokern/geokern/internal/data/stations"
	"github.com/geokern/geokern/internal/data/table"
)

// Column names, in order of preference.
var (
	// The plain names of a value say nothing of what it is.
	plainValues    = []string{"value", "data value", "sample measurement", "arithmetic mean", "val", "wert", "messwert", "valor", "valeur", "valore", "waarde", "värde", "reading", "result", "measurement"}
	parameterNames = []string{"parameter name", "parameter", "variable", "variable name", "element", "element id", "datatype", "param", "measurand", "pollutant",
		"observed property", "observed variable", "parametre", "paramètre", "parametro", "parámetro", "value type"}
	unitNames = []string{"unit", "units", "units of measure", "unit of measure", "unit of measurement", "uom", "unit name", "einheit", "enhet", "unité", "unidad", "unidade", "eenheid"}
)

// A noValues says that a table does not hold the variable, and what it does hold.
type noValues struct{ error }

// resemblesReadings reports whether a table that was refused holds the variable, and lacks something else.
func resemblesReadings(l *layout, err error) bool {
	return l.value >= 0 && !errors.As(err, new(noValues))
}

func valueRole(a *Archive) table.Role {
	return table.Role{Name: a.subject.name}.By("--value-column", a.options.Columns.Value)
}

func (l *layout) valueName() string {
	return cell(l.header, l.value)
}

// findValue finds the variable's column, or the columns of a long table.
func (l *layout) findValue(a *Archive) (err error) {
	s, chosen := a.subject, a.options.Columns.Value != ""
	if l.value, err = l.file.Locate(valueRole(a)); err != nil {
		return noValues{err}
	} else if !chosen {
		l.value = l.columnOf(s)
	}
	named, stated := quantityOf(l.valueName())
	if own := l.publisher.fieldNamed(l.valueName()); own != nil {
		l.field, named, stated = *own, own.quantity, unitOf(own.unit)
	} else if named == nil {
		stated = headingOf(l.valueName()).unit()
	}
	plain := slices.ContainsFunc(plainValues, func(name string) bool { return l.value == l.file.Find(name) })
	if l.value < 0 {
		l.value, plain = l.file.Find(plainValues...), true
		stated = headingOf(l.valueName()).unit()
	}
	if l.value < 0 {
		return noValues{l.lacksValues(s)}
	}
	if stated.dimension == unknown && l.field.columns == "" {
		stated = cmp.Or(l.unitApart(l.value, s), stated)
	}
	l.field.unit = stated.symbol
	if plain || chosen && named == nil && l.field.columns == "" {
		l.findParameter(plain)
	}
	if l.findUnit(s.dimension); s.quantity == precipitation && l.field.words == nil {
		l.field.words = trace
	}
	other := ""
	switch {
	case l.parameter >= 0:
		l.field = *cmp.Or(l.publisher.fieldOf(s), &l.field)
	case s.quantity == temperature && stated.dimension != unknown && stated.dimension != warmth:
		other = fmt.Sprintf("is in %s", stated.symbol)
	case s.given == "" && named != nil && named.dimension != warmth:
		other = "holds " + named.name
	case s.given == "" && plain && !chosen && l.inTitle() != nil:
		named = l.inTitle()
		other = "holds " + named.name + ", as the lines above the header say"
	case s.quantity != temperature && plain && !chosen && key(s.given) != key(l.valueName()) && l.offers() != nil && l.offers()[0] != l.valueName():
		return noValues{l.lacksValues(s)} // a misspelt name must not fall back on this column
	}
	if other != "" {
		return noValues{fmt.Errorf("%s: the column %q %s, so it is no temperature; add --variable %s", l.file.Name, l.valueName(), other, words.Shell(cmp.Or(named, &quantity{name: l.valueName()}).name))}
	}
	l.settleUnit()
	return nil
}

var unitLabel = lazy.MustCompile(`(?i)^(?:(\pL[\pL ]*)[ _])?(?:units?|einheit|enhet|unité|unidade?|eenheid)\s*[:=\t][\s:=,;]*(.+)`)

// unitApart returns a column's unit from the row under the header, or else from
// a line above it such as "Units: °F", if that suits the variable.
func (l *layout) unitApart(column int, s subject) unit {
	if text := l.file.UnitOf(column); key(text) != "" || text == "°" {
		return unitOf(text)
	}
	for _, row := range stations.TitleRows(l.file) {
		m := unitLabel.FindStringSubmatch(strings.Join(row, "\t"))
		if m == nil {
			continue
		}
		// "Elevation units: m" is not about the rain.
		if u := unitOf(m[2]); u.dimension != unknown && u.dimension == s.dimension && (m[1] == "" || subjectOf(m[1]).quantity == s.quantity) {
			return u
		}
	}
	return unit{}
}

// columnOf goes by the name as the user wrote it, then by the publisher's, then by the usual ones.
func (l *layout) columnOf(s subject) int {
	headings := make([]heading, len(l.header))
	for i, name := range l.header {
		headings[i] = headingOf(name)
	}
	if s.given != "" {
		for _, i := range []int{slices.Index(l.header, s.given), slices.IndexFunc(headings, func(h heading) bool { return h.whole == key(s.given) })} {
			if i >= 0 {
				return i
			}
		}
	}
	if i := l.publisher.columnOf(s.quantity, l.header); i >= 0 {
		return i
	}
	if i := slices.IndexFunc(headings, func(h heading) bool { return h.bare == key(s.given) && !h.elsewhere }); i >= 0 && s.given != "" {
		return i
	}
	i, _ := s.find(headings...)
	if i < 0 { // a file's only temperature may be the water's
		for k := range headings {
			headings[k].elsewhere = false
		}
		i, _ = s.find(headings...)
	}
	return i
}

// findParameter goes by the column's name, or else by cells that name known variables.
func (l *layout) findParameter(byContent bool) {
	f := l.file
	l.parameter = f.Find(parameterNames...)
	for i := 0; i < f.Width() && l.parameter < 0 && byContent; i++ {
		cells := cellsOf(f, i)
		known := 0
		for _, cell := range cells {
			if q, _ := quantityOf(cell); q != nil && (len(cell) > 3 || slices.Contains([]string{"no2", "so2", "co2"}, key(cell))) {
				known++
			}
		}
		// A station may be called Rain.
		if known > 0 && (2*known > len(cells) || !l.uses(i) && len(cells) < 30) && (i != l.station || l.lat >= 0) {
			l.parameter = i
		}
	}
	if l.parameter >= 0 && l.parameter == l.station {
		l.station = -1
	}
	if l.parameter >= 0 && l.parameter == l.name {
		l.name = -1
	}
}

// findUnit passes over a column "unit" that numbers devices, or letters them A, B, C.
func (l *layout) findUnit(wanted dimension) {
	f := l.file
	if l.unit = f.Find(l.valueName()+" unit", l.valueName()+" units"); l.unit >= 0 {
		return
	}
	at := f.Find(unitNames...)
	if at < 0 && l.parameter < 0 {
		at = f.Find("scale", "temperature scale", "temp scale", "temperature unit", "temp unit")
		if slices.ContainsFunc(cellsOf(f, at), func(cell string) bool { return unitOf(cell).dimension != warmth }) || wanted != warmth {
			at = -1
		}
	}
	cells := cellsOf(f, at)
	known := slices.ContainsFunc(cells, func(cell string) bool { return unitOf(cell).dimension != unknown })
	if l.parameter >= 0 || known && !slices.Contains(cells, "A") && !slices.Contains(cells, "B") {
		l.unit = at
	}
}

// inTitle returns the variable that the lines above the header name, unless one is temperature.
func (l *layout) inTitle() (named *quantity) {
	for _, cell := range slices.Concat(l.file.Title()...) {
		for text := range strings.FieldsFuncSeq(cell, func(r rune) bool { return strings.ContainsRune("#:=", r) }) {
			switch q, _ := quantityOf(text); {
			case strings.Contains(key(text), "temp"):
				return nil
			case named == nil && len(key(text)) > 3:
				named = q
			}
		}
	}
	return named
}

// offers returns what --variable could be for this table, the known variables first.
func (l *layout) offers() []string {
	var known, others []string
	for i, name := range l.header {
		q, _ := quantityOf(name)
		if own := l.publisher.fieldNamed(name); own != nil && own.quantity != nil && l.publisher.columnOf(own.quantity, l.header) == i {
			q, name = own.quantity, own.name
		}
		switch {
		case name == "" || l.uses(i):
		case q != nil:
			known = append(known, name)
		case l.file.Looks(i, table.Float):
			others = append(others, name)
		}
	}
	return append(known, others...)
}

func (l *layout) lacksValues(s subject) error {
	f := l.file
	advice := "choose the column with --value-column"
	if offers := l.offers(); offers != nil && s.quantity == temperature {
		advice = fmt.Sprintf("for another variable add, say, --variable %s, and for temperatures under another name --value-column", words.Shell(offers[0]))
	} else if offers != nil {
		advice = fmt.Sprintf("name one as in --variable %s, or choose its column with --value-column", words.Shell(offers[0]))
	}
	if l.station < 0 && l.lat < 0 && len(l.offers()) > 1 {
		advice += "; if each column is a station, --stations must list them by these names"
	}
	return fmt.Errorf("%s: no column named %s; %s; %s", f.Name, cmp.Or(s.given, s.name), advice, f.Choices())
}

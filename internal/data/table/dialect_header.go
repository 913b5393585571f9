package table

import (
	"slices"
	"strings"
)

// findBody returns the index of the header among the records, or -1, and that
// of the first data row. The later rows show what data looks like; the header
// is then sought above the first row that looks the same. In doubt a row is
// taken for data, where a mistake is reported, and not for title, where it is not.
func findBody(records []record) (header, body int) {
	pattern := patternOf(records)
	if pattern == nil { // all text, so only the number of fields can tell a title
		width := mostCommon(records, func(r record) int { return r.filled })
		header = slices.IndexFunc(records, func(r record) bool { return r.filled >= width })
		return header, header + 1
	}
	typed := countFunc(pattern, func(c class) bool { return c > classText })
	first := max(0, slices.IndexFunc(records, func(r record) bool {
		same, text, other := r.against(pattern)
		return 2*same >= typed && other == 0 && (text == 0 || same > 2*text && r.familiarNames() == 0)
	}))

	header = -1
	for i := first - 1; i >= 0; i-- {
		r := records[i]
		same, text, other := r.against(pattern)
		isNames := text > same+other || text > 0 && r.familiarNames() > 0
		unnamedIndex := i == 0 && r.fields[0] == "" && r.filled == len(pattern) // as pandas writes it
		if !isNames || 2*text < typed && r.familiarNames() < 2 || r.names() < min(2, len(pattern)) && !unnamedIndex {
			if header >= 0 {
				break
			}
			continue
		}
		// Of two such rows, one may be a title above or the units below.
		if header < 0 || (r.familiarNames() > records[header].familiarNames() || header == i+1 && records[header].isBareUnits()) && r.filled >= records[header].filled {
			header = i
		}
	}
	// A title with a comma in it can pass for the header of a file that has none.
	if header >= 0 && (records[header].familiarNames() > 1 || records[header].filled >= lastTyped(pattern)) {
		names := records[header].fields
		header = slices.IndexFunc(records, func(r record) bool { return slices.EqualFunc(r.fields, names, strings.EqualFold) })
		return header, header + 1
	}
	for body = first; body > 0; body-- {
		r := records[body-1]
		if same, _, _ := r.against(pattern); isComment(r.fields[0]) || same == 0 && r.filled < len(pattern) || r.filled == 1 && r.values == 0 {
			break
		}
	}
	return -1, body
}

// patternOf returns each column's usual class in the later half of the rows
// that hold values, or nil if there are none.
func patternOf(records []record) []class {
	var rows []record
	for _, r := range records {
		if r.values > 0 {
			rows = append(rows, r)
		}
	}
	if len(rows) == 0 {
		return nil
	}
	if n := len(rows); n > 1 && len(rows[n-1].fields) < len(rows[n-2].fields) && rows[n-1].line == rows[n-2].endLine {
		rows = rows[:n-1] // cut off, or a footer
	}
	rows = rows[(len(rows)-1)/2:]
	pattern := make([]class, mostCommon(rows, func(r record) int { return r.filled }))
	for i := range pattern {
		var counts [classes]int
		for _, r := range rows {
			if i < len(r.classes) {
				counts[r.classes[i]]++
			}
		}
		for c := classText; c < classes; c++ {
			if counts[c] > 0 && (pattern[i] == classEmpty || counts[c] >= counts[pattern[i]]) {
				pattern[i] = c
			}
		}
	}
	if lastTyped(pattern) == 0 {
		return nil
	}
	return pattern
}

func lastTyped(pattern []class) int {
	n := len(pattern)
	for n > 0 && pattern[n-1] <= classText {
		n--
	}
	return n
}

// against counts the record's fields in the pattern's columns of numbers, dates
// and times: those of the same class, those with text, and the other values.
func (r record) against(pattern []class) (same, text, other int) {
	for i, c := range r.classes[:min(len(r.classes), len(pattern))] {
		switch {
		case pattern[i] <= classText || c == classEmpty:
		case c == pattern[i]:
			same++
		case c == classText:
			text++
		default:
			other++
		}
	}
	return same, text, other
}

func (r record) names() int {
	return countFunc(r.classes, func(c class) bool { return c == classText })
}

var familiar = strings.Fields("x y id lat lon lng latitude longitude date time hour year datetime timestamp station name value temperature")

func (r record) familiarNames() int {
	return countFunc(r.fields, func(field string) bool { return slices.Contains(familiar, Normalize(field)) })
}

var (
	units = strings.Fields("c f k degc degf celsius deg degrees degreesnorth degreeseast m km mm cm in ms kg s h utc unit units yyyymmdd hhmm hhmmss " +
		"degreec degreef degreesc degreesf fahrenheit kelvin degt sec mi ft inch inches pa hpa kpa mb mbar inhg ms1 kmh mph kn kt knots percent ugm3 µgm3 µgm ppb ppm wm2 wm")
	// processing is how a Campbell logger has summed up each column, which it writes under the units.
	processing = strings.Fields("smp avg min max tot std wvc tmx tmn smm")
)

// unitRows counts the rows between a header and its data. The first of them gives the units.
func unitRows(below []record) int {
	switch {
	case len(below) > 1 && below[0].isUnits() && below[1].values > 0:
		return 1
	case len(below) > 2 && below[0].values == 0 && below[1].isProcessing() && below[2].values > 0:
		return 2
	}
	return 0
}

func (r record) isProcessing() bool {
	return r.values == 0 && 2*countFunc(r.fields, func(field string) bool { return slices.Contains(processing, Normalize(field)) }) > r.names()
}

// isBareUnits is stricter than isUnits, which a header such as "Temp (°C)" also passes.
func (r record) isBareUnits() bool {
	return r.isProcessing() || r.values == 0 && 2*countFunc(r.fields, func(field string) bool {
		return slices.Contains(units, Normalize(field)) || strings.Trim(field, "()[]") == "%"
	}) > r.names()
}

// isUnits reports whether a row below the header only gives the columns' units.
func (r record) isUnits() bool {
	marked := func(field string) bool {
		return slices.Contains(units, Normalize(field)) || strings.ContainsAny(field, "([°%")
	}
	return r.values == 0 && (2*countFunc(r.fields, marked) > r.names() || r.names() == 0 && slices.Contains(r.fields, "-"))
}

package readings

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/geokern/geokern/internal/base/series"
	"github.com/geokern/geokern/internal/base/words"
	"github.com/geokern/geokern/internal/data/table"
)

const causeFlagged = "flagged by the publisher"

// filters leave out the rows of other variables, and those that the publisher has flagged.
func (c *converter) filters() (filters []table.Filter) {
	if c.parameter >= 0 {
		c.parameters = newParameters(c.Archive, c.layout)
		filters = append(filters, table.Filter{Index: c.parameter, Keep: c.parameters.keep, Cause: causeOthers})
	}
	if wanted := c.subject.dimension; c.unit >= 0 && c.parameter < 0 && wanted != unknown && wanted != other {
		filters = append(filters, table.Filter{Index: c.unit, Cause: causeUnit, Keep: func(text string) bool {
			d := unitOf(text).dimension
			return d == wanted || d == unknown
		}})
	}
	if c.publisher.flags == nil {
		return filters
	}
	if c.flags = c.publisher.flags(c.file, c.value); c.flags.column >= 0 {
		filters = append(filters, table.Filter{Index: c.flags.column, Cause: causeFlagged, Keep: func(text string) bool {
			failed := c.flags.failed([]byte(text))
			if failed {
				c.flagged.Store(true)
			}
			return !failed || c.flags.advice != ""
		}})
	}
	return filters
}

// statedUnit is the one in the header or the layout, or else the first that the first rows give.
func (l *layout) statedUnit(a *Archive) unit {
	if l.field.unit != "" || l.unit < 0 && l.parameter < 0 {
		return unitOf(l.field.unit)
	}
	wanted := newParameters(a, l)
	for _, row := range l.file.Sample() {
		if l.parameter >= 0 && (wanted.any || !wanted.keep(row[l.parameter])) {
			continue
		}
		if u := unitOfRow(cell(row, l.unit), cell(row, l.parameter)); u.symbol != "" && (u.dimension == a.subject.dimension || a.subject.dimension == unknown) {
			return u
		}
	}
	return unit{}
}

func cell(row []string, column int) string {
	if column < 0 || column >= len(row) {
		return ""
	}
	return row[column]
}

// unitOfRow takes the unit from its own cell, or else from a parameter such as "temp_f".
func unitOfRow(own, parameter string) unit {
	if key(own) != "" {
		return unitOf(own)
	}
	if _, u := quantityOf(parameter); u.dimension != unknown {
		return u
	}
	return unit{}
}

// adoptUnit returns the unit of the archive's values, which is the first that any file states.
func (a *Archive) adoptUnit(u unit) unit {
	a.unitMu.Lock()
	defer a.unitMu.Unlock()
	if v := &a.report.Variable; !v.IsTemperature() && v.Unit == "" && u.symbol != "" {
		v.Unit = u.symbol
	}
	return unitOf(a.report.Variable.Symbol())
}

// chooseUnits settles how the file's values become the archive's.
func (c *converter) chooseUnits() (err error) {
	stated := unitOf(c.field.unit)
	c.byRow = c.unit >= 0 || c.parameter >= 0 && c.field.columns == "" ||
		slices.ContainsFunc(c.wide, func(s stationColumn) bool { return s.unit.symbol != c.field.unit })
	if c.subject.quantity != temperature {
		// Which unit is the first must not depend on the threads.
		c.inOrder = c.byRow && c.adoptUnit(c.statedUnit(c.Archive)).symbol == ""
		c.conversion, err = c.conversionFrom(stated)
		return err
	}
	switch c.units = c.options.Units; {
	case c.units != AsHeader:
		c.byRow = false
	case c.field.unsettled:
		return fmt.Errorf("%s: exports of %s do not state their units, and the first rows leave doubt; add --units F, --units C or --units tenths", c.file.Name, c.publisher.name)
	case c.byRow:
		c.units = Celsius
	case c.field.tenths:
		c.units = Tenths
	default:
		c.units = cmp.Or(stated.degrees, Celsius)
	}
	return nil
}

// conversionFrom returns nil for values that stay as they are.
func (c *converter) conversionFrom(u unit) (func(float64) float64, error) {
	target := c.adoptUnit(u)
	if u.symbol == "" || key(u.symbol) == key(target.symbol) {
		return nil, nil
	}
	if convert := u.to(target); convert != nil {
		return convert, nil
	}
	advice := "use such files apart"
	switch {
	case c.subject.quantity == temperature:
		advice = "state it with --units C, F or K"
	case c.unit >= 0:
		advice = "keep one with --where " + words.Shell(c.header[c.unit]+"="+target.symbol)
	}
	return nil, fmt.Errorf("%s: %s in %q cannot be converted to %s; %s", c.file.Name, c.subject.name, u.symbol, target.symbol, advice)
}

// takeValues reads the cells as the publisher means them.
func (c *converter) takeValues(rows *table.Batch, w *converted) {
	if c.field.parse == nil && c.wide == nil {
		w.Value = rows.Floats(c.at[valueColumn])
	} else if c.wide == nil {
		w.values = series.Sized(w.values, rows.Len())
		w.Value = w.values
	}
	if c.publisher.name == "" {
		return
	}
	for i := range w.Value {
		if w.Site[i] == leftOut {
			continue
		}
		v, flagged, ok := w.Value[i], false, true
		if c.field.parse != nil {
			v, flagged, ok = c.field.parse(string(rows.Text(c.at[valueColumn], i)))
		}
		switch {
		case !ok:
			rows.Reject(i, "unreadable "+c.subject.name, "%s %.40q is not in the form of %s", c.subject.name, rows.Text(c.at[valueColumn], i), c.publisher.name)
		case math.IsNaN(v) || slices.Contains(c.publisher.missing, v) || slices.Contains(c.field.missing, v):
			rows.Filter(c.causeMissing, 1)
		case flagged:
			rows.Filter(causeFlagged, 1)
		default:
			if c.field.mend != nil {
				v = c.field.mend(v)
			}
			if c.field.tenths && c.subject.quantity != temperature {
				v /= 10
			}
			w.Value[i] = v
			continue
		}
		w.drop(i)
	}
}

// convertRowUnits takes values whose units differ from row to row to the archive's.
func (c *converter) convertRowUnits(rows *table.Batch, w *converted) error {
	label := func(column, row int) int64 {
		if c.at[column] < 0 {
			return table.Missing
		}
		return rows.Ints(c.at[column])[row]
	}
	text := func(label int64) string {
		if label == table.Missing {
			return ""
		}
		return c.labels.Name(int(label))
	}
	conversions := map[[3]int64]func(float64) float64{}
	for i, v := range w.Value {
		if w.Site[i] == leftOut {
			continue
		}
		if c.subject.lacks(v) {
			w.drop(i)
			rows.Filter(c.causeMissing, 1)
			continue
		}
		labels := [3]int64{label(unitColumn, i/c.perRow), label(parameterColumn, i/c.perRow), int64(i % c.perRow)}
		convert, known := conversions[labels]
		if !known {
			usual := unitOf(c.field.unit)
			if c.wide != nil {
				usual = c.wide[i%c.perRow].unit
			} else if usual.dimension == unknown && c.subject.quantity == temperature {
				usual = unit{} // a remark, as in "value (hourly)"
			}
			var err error
			if convert, err = c.conversionFrom(cmp.Or(unitOfRow(text(labels[0]), text(labels[1])), usual)); err != nil {
				return err
			}
			conversions[labels] = convert
		}
		if convert != nil {
			w.Value[i] = convert(v)
		}
	}
	return nil
}

// convertOthers takes the values of any variable but temperature.
func (c *converter) convertOthers(rows *table.Batch, w *converted) {
	e, marked := evidence{}, 0
	for i, v := range w.Value {
		mark := !c.byRow && c.publisher.missing == nil && marksMissing(v)
		if c.conversion != nil && !c.byRow {
			w.Value[i] = c.conversion(v)
		}
		switch {
		case w.Site[i] == leftOut:
			continue
		case mark && c.subject.lacks(v):
			marked++
		case math.Abs(w.Value[i]) > series.MaxValue:
			rows.Reject(i/c.perRow, c.subject.name+" out of range", "%s %v is out of range", c.subject.name, v)
		default:
			if e.count++; marksMissing(v) && (v <= -999 || v >= 9999 && c.subject.dimension != force) || v < 0 && c.subject.isAmount() {
				e.mark = cmp.Or(e.mark, v)
			}
			continue
		}
		w.drop(i)
	}
	rows.Filter(c.causeMissing, marked)
	w.evidence = e
}

func (c *converter) convertTemperatures(rows *table.Batch, w *converted) {
	// Values from low to high are plausible, and none is a mark such as −99.
	low, high := float64(coldest), float64(hottest)
	switch c.units {
	case Fahrenheit:
		low, high = -98, hottest*1.8+32
	case Kelvin:
		low, high = coldest+273.15, hottest+273.15
	case Tenths: // −99 is −9.9 °C
		low, high = coldest*10, hottest*10
	}
	values, sites := w.Value, w.Site[:len(w.Value)]
	e, sum, marked := evidence{count: int64(len(values)), firstDay: w.FirstDay, lastDay: w.LastDay}, 0.0, 0
	for i, v := range values {
		if v >= low && v <= high && sites[i] != leftOut {
			sum += v
			continue
		}
		switch {
		case sites[i] == leftOut:
		case marksMissing(v):
			marked++
		case math.Abs(v) > series.MaxValue/2:
			rows.Reject(i/c.perRow, "temperature out of range", "temperature %v is out of range", v)
		default:
			if celsius := c.units.celsius(v); celsius < coldest || celsius > hottest {
				e.implausible++
			}
			if v > hottest*1.8+32 || v < coldest*1.8+32 {
				e.beyondFahrenheit++
			}
			sum += v
			continue
		}
		w.drop(i)
		e.count--
	}
	rows.Filter(c.causeMissing, marked)
	e.sum = sum
	if w.evidence = e; c.units != Celsius {
		for i, v := range values {
			values[i] = c.units.celsius(v)
		}
	}
}

// tell reports how a file was read, and what its values put in doubt.
func (c *converter) tell(e evidence, r *Report) {
	name, isTemperature := c.file.Name, c.subject.quantity == temperature
	switch {
	case c.publisher.name != "":
		unit := c.field.unit
		if isTemperature {
			unit = c.units.symbol()
		}
		column := c.valueName()
		if c.parameter >= 0 {
			column = c.field.columns
		}
		r.note(fmt.Sprintf("%s layout: %s is %q, in %s", c.publisher.name, c.subject.name, column, cmp.Or(unit, "units that it does not state")))
	case isTemperature && c.options.Units == AsHeader && c.units != Celsius:
		r.note(fmt.Sprintf("%s: temperatures converted from %s, as the header says", name, c.units.symbol()))
	}
	if c.sole >= 0 && c.publisher.idInName == nil {
		r.note(fmt.Sprintf("%s has no station column, and is taken to be of station %s", name, c.list.ids.Name(c.sole)))
	}
	if c.timing == series.Instants && c.period == table.Midnights && c.options.Timing == "" {
		r.warn(name + ": the first readings are all at 00:00; if each is a whole day's value, add --timing daily")
	}
	if c.flags.advice != "" && c.flagged.Load() {
		r.warn("values that the publisher marks as suspect are used; to leave them out, add " + c.flags.advice)
	}
	if column := c.zoneColumn(); column != "" {
		r.warn(fmt.Sprintf("%s: the column %q names several clocks, but the times are taken as written; "+
			"write each offset after its time, as in 12:00+02:00, and add --time-zone", name, column))
	}
	r.warnOfAngles(c.subject, c.field.quantity)
	if shared := c.adoptUnit(unit{}).symbol; !isTemperature && !c.byRow && c.field.unit == "" && shared != "" {
		r.warn(fmt.Sprintf("%s states no unit, and is taken to have that of the other readings (%s); if it is not, write its unit in the header, in brackets", name, shared))
	}
	if e.mark != 0 {
		advice := "empty those cells"
		if c.valueName() != "" {
			advice = "add --where " + words.Shell(fmt.Sprintf("%s!=%v", c.valueName(), e.mark))
		}
		r.warn(fmt.Sprintf("%s: %v is used as a value; if it marks a missing one, %s", name, e.mark, advice))
	}
	if doubt := e.doubt(c.units, c.timing); doubt != "" && isTemperature && (c.options.Units != Celsius || e.implausible > 0) {
		r.warn(name + ": " + doubt)
	}
}

package readings

import (
	"fmt"
	"math"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/base/series"
	"github.com/geokern/geokern/internal/data/stations"
	"github.com/geokern/geokern/internal/data/table"
)

// A converter turns one table's rows into readings.
type converter struct {
	*pass
	name      string
	columns   []table.Column
	at        [readingColumns]int
	units     Units
	declared  bool // the units are the header's
	addsSites bool

	download []stations.Period
	history  history // of the download's station
}

// converted is a worker's latest batch, with what the commit needs.
type converted struct {
	series.Batch
	evidence evidence
	unknown  []int64 // the id's number for each row whose station is not listed
	marks    []mark
	commit   func() error

	dropped bool          // some row's site is leftOut
	codes   map[int64]int // quality numbers
	letters [256]int16    // the same plus 2 for one-letter codes, or 0
}

// leftOut marks a row by its site, until compact takes it out.
const leftOut = -1

func newConverter(p *pass, f *table.File, l *layout) (*converter, error) {
	c := &converter{pass: p, name: f.Name, units: p.options.Units, download: l.download, addsSites: l.lat >= 0}
	switch {
	case l.download != nil:
		c.history = p.sites.downloads[fmt.Sprint(l.download)]
		c.addsSites = c.history == nil
	case l.lat < 0 && len(p.list.histories) == 0:
		return nil, fmt.Errorf("%s: the readings have no latitude and longitude; name the list of their stations with --stations", f.Name)
	}
	if p.options.Quality != nil && l.quality < 0 {
		return nil, fmt.Errorf("%s has no quality column; leave out --quality", f.Name)
	}
	if c.units == AsHeader {
		c.units = unitsOf(f, l.value)
		c.declared = c.units != Celsius
	}
	c.columns, c.at = l.columns(&p.list.ids, p.options.Quality != nil || p.packing)
	return c, nil
}

// convert works a column at a time, since each loop then stays in registers.
// A row that is left out is counted once, by the first step that objects.
func (c *converter) convert(rows *table.Batch, w *converted) (err error) {
	n := rows.Len()
	w.Site, w.Second, w.Quality, w.Day = series.Sized(w.Site, n), series.Sized(w.Second, n), series.Sized(w.Quality, n), series.Sized(w.Day, n)
	w.Value, w.unknown, w.dropped = rows.Floats(c.at[valueColumn]), w.unknown[:0], false
	w.Worker, w.Input, w.Block, w.Sites = rows.Worker, rows.File.Index, -1, c.sites.atOpen

	c.convertTimes(rows, w)
	switch {
	case c.at[latColumn] >= 0:
		err = c.placeRows(rows, w)
	case c.download != nil:
		err = c.placeDownload(w)
	default:
		c.placeListed(rows, w)
	}
	if err == nil && c.at[qualityColumn] >= 0 {
		err = c.convertQualities(rows, w)
	} else {
		clear(w.Quality)
	}
	if err != nil {
		return err
	}
	if c.addsSites {
		w.Sites = len(c.sites.all)
	}
	if c.convertValues(rows, w); w.dropped {
		w.compact()
	}
	return nil
}

func (c *converter) convertTimes(rows *table.Batch, w *converted) {
	dates := rows.Ints(c.at[timeColumn])
	days, seconds := w.Day[:len(dates)], w.Second[:len(dates)]
	first, last := int64(math.MaxInt64), int64(math.MinInt64)
	for i, stamp := range dates {
		day, second := calendar.Split(stamp)
		days[i], seconds[i], first, last = int32(day), int32(second), min(first, day), max(last, day)
	}
	w.FirstDay, w.LastDay = int32(first), int32(last)
}

func (w *converted) time(i int) int64 {
	return int64(w.Day[i])*calendar.SecondsPerDay + int64(w.Second[i])
}

func (w *converted) drop(i int) { w.Site[i], w.dropped = leftOut, true }

func (c *converter) placeListed(rows *table.Batch, w *converted) {
	const cause = "unknown station"
	ids, fixed := rows.Ints(c.at[stationColumn]), c.list.fixed
	sites := w.Site[:len(ids)]
	for i, id := range ids {
		switch {
		case uint64(id) < uint64(len(fixed)) && fixed[id] >= 0:
			sites[i] = fixed[id]
		case id < int64(len(fixed)):
			sites[i] = c.list.histories[id].at(w.time(i))
		case c.options.Table.Strict:
			w.drop(i)
			rows.Reject(i, cause, "station %q is not in the list of stations", c.list.ids.Name(int(id)))
		default:
			w.drop(i)
			w.unknown = append(w.unknown, id)
		}
	}
	rows.Filter(cause, len(w.unknown))
}

func (c *converter) placeDownload(w *converted) (err error) {
	if c.history == nil {
		if c.history, err = c.sites.addAll(c.download); err != nil {
			return err
		}
	}
	for i := range w.Site {
		w.Site[i] = c.history.at(w.time(i))
	}
	return nil
}

// placeRows takes each row's own position.
func (c *converter) placeRows(rows *table.Batch, w *converted) error {
	ids, lons := c.list.ids.All(), rows.Floats(c.at[lonColumn])
	var before siteKey
	for i, lat := range rows.Floats(c.at[latColumn]) {
		site := series.Site{Lat: lat, Lon: lons[i], Elevation: math.NaN()}
		if c.at[elevationColumn] >= 0 {
			site.Elevation = rows.Floats(c.at[elevationColumn])[i]
		}
		if c.at[stationColumn] >= 0 {
			if id := rows.Ints(c.at[stationColumn])[i]; id != table.Missing {
				site.ID = ids[id]
				c.list.complete(id, &site)
			}
		}
		key := keyOf(&site)
		if i > 0 && key == before && w.Site[i-1] != leftOut {
			w.Site[i] = w.Site[i-1]
			continue
		}
		before = key
		if number, known := c.sites.numbers[key]; known {
			w.Site[i] = number
			continue
		}
		if cause, message := site.Fault(); cause != "" {
			w.drop(i)
			rows.Reject(i, cause, "%s", message)
			continue
		}
		if c.survey == nil {
			return errChanged
		}
		if c.at[nameColumn] >= 0 {
			site.Name = string(rows.Text(c.at[nameColumn], i))
		}
		var err error
		if w.Site[i], err = c.sites.add(site); err != nil {
			return rows.Errorf(i, "%w", err)
		}
	}
	return nil
}

func (c *converter) convertQualities(rows *table.Batch, w *converted) (err error) {
	unwantedRows := 0
	for i, code := range rows.Ints(c.at[qualityColumn]) {
		number := int(w.letters[byte(code)]) - 2
		if uint64(code) > math.MaxUint8 || number < unwanted {
			if number, err = w.qualityOf(code, &c.qualities); err != nil {
				return fmt.Errorf("%s: %w", c.name, err)
			}
		}
		if w.Quality[i] = uint8(number); number == unwanted && w.Site[i] != leftOut {
			w.drop(i)
			unwantedRows++
		}
	}
	rows.Filter(causeQuality, unwantedRows)
	return nil
}

func (w *converted) qualityOf(code int64, qualities *qualityTable) (number int, err error) {
	number, known := w.codes[code]
	if known {
		return number, nil
	}
	if number, err = qualities.number(table.CodeText(code)); err != nil {
		return 0, err
	}
	if w.codes == nil || len(w.codes) > 1<<16 {
		w.codes = map[int64]int{}
	}
	if w.codes[code] = number; uint64(code) <= math.MaxUint8 {
		w.letters[code] = int16(number + 2)
	}
	return number, nil
}

func (c *converter) convertValues(rows *table.Batch, w *converted) {
	// Values from low to high are plausible, and none is a mark such as −99.
	low, high := float64(coldest), float64(hottest)
	switch c.units {
	case Fahrenheit:
		low, high = -98, hottest*1.8+32
	case Kelvin:
		low, high = coldest+273.15, hottest+273.15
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
			rows.Reject(i, "temperature out of range", "temperature %v is out of range", v)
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
	rows.Filter("missing temperature", marked)
	e.sum = sum
	if w.evidence = e; c.units != Celsius {
		for i, v := range values {
			values[i] = c.units.celsius(v)
		}
	}
}

func (w *converted) compact() {
	n := 0
	for i, site := range w.Site {
		if site != leftOut {
			w.Site[n], w.Second[n], w.Quality[n], w.Day[n], w.Value[n] = site, w.Second[i], w.Quality[i], w.Day[i], w.Value[i]
			n++
		}
	}
	w.Resize(n, n)
}

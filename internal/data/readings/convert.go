package readings

import (
	"cmp"
	"fmt"
	"math"
	"sync/atomic"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/base/series"
	"github.com/geokern/geokern/internal/data/table"
)

// A converter turns one table's rows into readings.
type converter struct {
	*pass
	*layout
	columns      []table.Column
	at           [readingColumns]int
	perRow       int  // readings
	inOrder      bool // its rows bring new sites, or the archive's unit
	causeMissing string
	history      history // of the file's one station

	units      Units                 // of temperatures
	conversion func(float64) float64 // of other values, or nil
	byRow      bool                  // units may differ from row to row
	parameters *parameters
	flags      flags
	flagged    atomic.Bool
}

// converted is a worker's latest batch, with what the commit needs.
type converted struct {
	series.Batch
	evidence evidence
	unknown  []int64   // the id's number for each row whose station is not listed
	values   []float64 // for those that are not a column of the rows
	marks    []mark
	commit   func() error

	dropped bool          // some row's site is leftOut
	codes   map[int64]int // quality numbers
	letters [256]int16    // the same plus 2 for one-letter codes, or 0
}

// leftOut marks a row by its site, until compact takes it out.
const leftOut = -1

func newConverter(p *pass, l *layout) (*converter, error) {
	name := p.subject.variable().String()
	c := &converter{pass: p, layout: l, perRow: max(1, len(l.wide)), causeMissing: "missing " + name}
	if err := cmp.Or(p.checkTiming(l.timing, l.file.Name), c.chooseUnits()); err != nil {
		return nil, err
	}
	switch {
	case l.lat >= 0:
		c.inOrder = true
	case l.sole >= 0:
		c.history = p.list.histories[l.sole]
	case l.station < 0 && l.wide == nil:
		c.history = p.sites.downloads[fmt.Sprint(l.title)]
		c.inOrder = c.inOrder || c.history == nil
	case len(p.list.histories) == 0:
		return nil, fmt.Errorf("%s: the readings have no latitude and longitude; %w", l.file.Name, errNoList)
	}
	if p.options.Quality != nil && l.quality < 0 {
		return nil, fmt.Errorf("%s has no quality column; leave out --quality, or choose rows with --where", l.file.Name)
	}
	c.columns, c.at = l.columns(name, &p.list.ids, &p.labels, p.options.Quality != nil || p.options.Packing)
	return c, nil
}

// convert works a column at a time, since each loop then stays in registers.
// A row that is left out is counted once, by the first step that objects.
func (c *converter) convert(rows *table.Batch, w *converted) (err error) {
	n := rows.Len() * c.perRow
	w.Site, w.Second, w.Quality, w.Day = series.Sized(w.Site, n), series.Sized(w.Second, n), series.Sized(w.Quality, n), series.Sized(w.Day, n)
	w.unknown, w.dropped = w.unknown[:0], false
	w.Worker, w.Input, w.Block, w.Sites = rows.Worker, rows.File.Index, -1, c.sites.atOpen

	switch err = c.convertTimes(rows, w); {
	case err != nil:
	case c.wide != nil:
		c.spread(rows, w)
	case c.lat >= 0:
		err = c.placeRows(rows, w)
	case c.station < 0:
		err = c.placeSole(w)
	default:
		c.placeListed(rows, w)
	}
	if err == nil && c.at[qualityColumn] >= 0 {
		err = c.convertQualities(rows, w)
	} else {
		clear(w.Quality)
	}
	if err == nil && c.timing == series.Instants && rows.HasOffsets(c.at[timeColumn]) {
		err = c.convertClocks(rows, w)
	}
	if err != nil {
		return err
	}
	if c.inOrder {
		w.Sites = len(c.sites.all)
	}
	if c.takeValues(rows, w); c.byRow {
		if err := c.convertRowUnits(rows, w); err != nil {
			return err
		}
	}
	if c.subject.quantity == temperature {
		c.convertTemperatures(rows, w)
	} else {
		c.convertOthers(rows, w)
	}
	if w.dropped {
		w.compact()
	}
	return nil
}

func (w *converted) time(i int) int64 {
	return int64(w.Day[i])*calendar.SecondsPerDay + int64(w.Second[i])
}

func (w *converted) drop(i int) { w.Site[i], w.dropped = leftOut, true }

func (c *converter) placeListed(rows *table.Batch, w *converted) {
	const cause = "unknown station"
	ids, fixed := rows.Ints(c.at[idColumn]), c.list.fixed
	aliases := map[int64]int{}
	alias := func(id int64) int {
		station, known := aliases[id]
		if !known {
			station = c.list.find(c.list.ids.Name(int(id)), c.publisher.name != "")
			aliases[id] = station
		}
		return station
	}
	sites := w.Site[:len(ids)]
	for i, id := range ids {
		switch {
		case uint64(id) < uint64(len(fixed)) && fixed[id] >= 0:
			sites[i] = fixed[id]
		case id < int64(len(fixed)):
			sites[i] = c.list.histories[id].at(w.time(i))
		case alias(id) >= 0:
			sites[i] = c.list.histories[alias(id)].at(w.time(i))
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

func (c *converter) placeSole(w *converted) (err error) {
	if c.history == nil {
		if c.history, err = c.sites.addAll(c.title); err != nil {
			return err
		}
	}
	for i := range w.Site {
		w.Site[i] = c.history.at(w.time(i))
	}
	return nil
}

func (c *converter) convertQualities(rows *table.Batch, w *converted) (err error) {
	unwantedRows := 0
	for i, code := range rows.Ints(c.at[qualityColumn]) {
		number := int(w.letters[byte(code)]) - 2
		if uint64(code) > math.MaxUint8 || number < unwanted {
			if number, err = w.qualityOf(code, &c.qualities); err != nil {
				return fmt.Errorf("%s: %w", c.file.Name, err)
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

// convertClocks notes each reading's offset from UTC in its quality's number, so
// that the two readings at 02:00 of an autumn night are no duplicates.
func (c *converter) convertClocks(rows *table.Batch, w *converted) (err error) {
	times := rows.Ints(c.at[timeColumn])
	latest, number := [2]int64{-1}, 0
	for row, instant := range rows.Instants(c.at[timeColumn]) {
		for i := row * c.perRow; i < (row+1)*c.perRow; i++ {
			if w.Site[i] == leftOut {
				continue
			}
			if key := [2]int64{int64(w.Quality[i]), times[row] - instant}; key != latest {
				if number, err = c.qualities.onClock(w.Quality[i], series.ClockAt(key[1])); err != nil {
					return fmt.Errorf("%s: %w", c.file.Name, err)
				}
				latest = key
			}
			w.Quality[i] = uint8(number)
		}
	}
	return nil
}

func (w *converted) qualityOf(code int64, qualities *qualityTable) (number int, err error) {
	number, known := w.codes[code]
	if known {
		return number, nil
	}
	if number, err = qualities.number(table.CodeText(code), 0); err != nil {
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

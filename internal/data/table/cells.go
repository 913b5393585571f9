package table

import (
	"cmp"

	"github.com/geokern/geokern/internal/base/calendar"
)

// A cellReader picks the fast routines for one column of a run.
type cellReader struct {
	kind     Kind
	mark     byte
	optional bool
	names    *nameCache
	zoned    bool // a time may have ended in Z
}

// readCells reads a column with vectors where it can, and word by word where
// those give up. It returns false if it has left any cell as Missing.
func (w *worker) readCells(c *column, in cells, out []int64) bool {
	r := cellReader{kind: c.Kind, mark: cmp.Or(c.decimal, '.'), optional: c.Presence == Optional}
	_, size := in.at(0) // the first cell stands for the rest
	switch {
	case r.kind == ID:
		if r.names = w.cache(c.Names); len(r.names.entries) >= manyNames {
			if r.names.unordered--; r.names.unordered < 0 {
				ok, hashed := followIDs(in, out, r.names)
				if 8*hashed > len(out) {
					r.names.unordered = 16
				}
				return ok
			}
		}
	case r.kind == Date && size > 10:
		r.kind = Timestamp
	case r.kind == Timestamp && size > 0 && size <= 10:
		r.kind = Date
	}
	var done, ok bool
	if w.run.opt.Level != Portable && (r.kind != Float || size <= 8) && (r.kind != Timestamp || size == 19) && (r.kind != TimeOfDay || size == 8) {
		done, ok = r.vectors(in, out)
	}
	if !done {
		ok = r.words(in, out)
	} else if !ok {
		ok = true
		for row := nextMissing(out, 0); row < len(out); row = nextMissing(out, row+1) {
			ok = r.words(in.from(row), out[row:row+1]) && ok
		}
	}
	w.zoned = w.zoned || r.zoned
	if r.kind != c.Kind {
		for i, v := range out {
			if v != Missing && r.kind == Date {
				out[i] = v * calendar.SecondsPerDay
			} else if v != Missing {
				out[i] = floorDivide(asWritten(v), calendar.SecondsPerDay)
			}
		}
	}
	return ok
}

// nextMissing returns the first place from row on that holds Missing, or the length.
func nextMissing(values []int64, row int) int {
	for ; row+4 <= len(values); row += 4 {
		if v := (*[4]int64)(values[row:]); v[0] == Missing || v[1] == Missing || v[2] == Missing || v[3] == Missing {
			break
		}
	}
	for row < len(values) && values[row] != Missing {
		row++
	}
	return row
}

func (r *cellReader) words(in cells, out []int64) bool {
	switch r.kind {
	case Float:
		return readFloats(in, out, r.mark)
	case Integer:
		return readIntegers(in, out)
	case Nanodegrees:
		return readNanodegrees(in, out, r.mark)
	case Date:
		return readDates(in, out)
	case TimeOfDay:
		return readTimes(in, out)
	case Timestamp:
		r.zoned = true
		return readTimestamps(in, out)
	case ID:
		return readIDs(in, out, r.names)
	}
	return readCodes(in, out, r.optional)
}

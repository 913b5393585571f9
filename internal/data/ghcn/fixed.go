package ghcn

import (
	"bytes"
	"encoding/binary"
	"fmt"

	"github.com/geokern/geokern/internal/data/table"
)

// A fixedLayout is a line of an 11-character id, a date, a 4-character element,
// and then slots of a 5-character value and three flags, the middle one quality.
type fixedLayout struct {
	dateDigits, slots int
}

var (
	dlyLayout     = fixedLayout{dateDigits: 6, slots: 31}
	monthlyLayout = fixedLayout{dateDigits: 4, slots: 12}
)

const (
	idWidth    = 11
	slotWidth  = 8
	valueWidth = 5
)

// A fixedLine is one line, parsed.
type fixedLine struct {
	month   Month // January in a monthly line
	slots   int   // that exist: the days of the month, or 12
	amounts [31]int32
	flagged uint32 // a bit for each slot
}

// A lineFault is why a line is bad: a cause to count it under, and the details.
type lineFault struct{ cause, message string }

func faultf(cause, format string, args ...any) *lineFault {
	return &lineFault{cause, fmt.Sprintf(format, args...)}
}

func (l fixedLayout) firstSlot() int { return idWidth + l.dateDigits + 4 }

// element checks the line's length, which editors may have cut by the last
// slot's blank flags, and returns its element.
func (l fixedLayout) element(line []byte) (Element, *lineFault) {
	full := l.firstSlot() + l.slots*slotWidth
	if len(line) < full-(slotWidth-valueWidth) || len(line) > full && len(bytes.TrimSpace(line[full:])) > 0 {
		return 0, faultf("wrong line length", "the line has %d characters, not %d", len(line), full)
	}
	return elementOf(binary.LittleEndian.Uint32(line[idWidth+l.dateDigits:])), nil
}

// parse reads a line whose length element has checked.
func (l fixedLayout) parse(line []byte, out *fixedLine) *lineFault {
	date := line[idWidth : idWidth+l.dateDigits]
	number, ok := parseAligned(date)
	year, month := int(number), 1
	if l == dlyLayout {
		year, month = year/100, year%100
	}
	if !ok || !isDigit(date[0]) || year < FirstYear || month < 1 || month > 12 {
		return faultf("unreadable date", "date %q does not exist", date)
	}
	out.month, out.slots, out.flagged = MonthOf(year, month), l.slots, 0
	if l == dlyLayout {
		out.slots = out.month.Days()
	}
	for i := range l.slots {
		slot := line[l.firstSlot()+i*slotWidth:]
		if out.amounts[i], ok = parseAligned(slot[:valueWidth]); !ok {
			return faultf("unreadable value", "value %d, %q, is not a whole number", i+1, slot[:valueWidth])
		}
		if i >= out.slots && out.amounts[i] != missing {
			return faultf("unreadable date", "%v has no day %d, but the line has a value for it", out.month, i+1)
		}
		if len(slot) > valueWidth+1 && l.rejects(slot[valueWidth+1]) {
			out.flagged |= 1 << i
		}
	}
	return nil
}

// rejects reports whether a quality flag marks a failed check. In the adjusted
// monthly files, A says only that another method of adjustment was used.
func (l fixedLayout) rejects(flag byte) bool {
	return flag != ' ' && (flag != 'A' || l != monthlyLayout)
}

// parseAligned reads a right-aligned whole number of at most nine digits.
func parseAligned(field []byte) (n int32, ok bool) {
	i := 0
	for i < len(field) && field[i] == ' ' {
		i++
	}
	negative := i < len(field) && field[i] == '-'
	if negative {
		i++
	}
	for _, c := range field[i:] {
		if !isDigit(c) {
			return 0, false
		}
		n = 10*n + int32(c-'0')
	}
	if negative {
		n = -n
	}
	return n, i < len(field)
}

func (r *reader) planLines(l fixedLayout) *table.Plan {
	return &table.Plan{Lines: true, Batch: r.batches(func(w *worker, b *table.Batch) {
		for row := range b.Len() {
			if fault := w.fixedRow(l, b, row); fault != nil {
				b.Reject(row, fault.cause, "%s", fault.message)
			}
		}
	})}
}

func (w *worker) fixedRow(l fixedLayout, b *table.Batch, row int) *lineFault {
	text := b.Text(0, row)
	element, fault := l.element(text)
	if fault != nil {
		return fault
	}
	if !w.wants(element) && (l != monthlyLayout || element != TAVG) {
		b.Filter(causeElement, 1)
		return nil
	}
	var line fixedLine
	if fault := l.parse(text, &line); fault != nil {
		return fault
	}
	name := int64(b.Intern(&w.names, text[:idWidth]))
	station := w.station(name)
	if station < 0 {
		w.leaveOut(b, row, name)
		return nil
	}
	for i, amount := range line.amounts[:line.slots] {
		month, day, possible := line.month, uint8(i+1), dailyLimits[element]
		if l == monthlyLayout {
			month, day, possible = line.month+Month(i), 0, monthlyLimits
		}
		if w.admit(int64(amount), possible, line.flagged>>i&1 != 0) {
			w.keep(uint32(station-1), month, day, element, int64(amount))
		}
	}
	return nil
}

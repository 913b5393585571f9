package table

import (
	"encoding/xml"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/base/lazy"
)

// A cellFormat is what a number format shows.
type cellFormat struct {
	month, day, clock bool
	digits            int // to which a format such as 00000 pads an id
}

// literalInFormat matches what a format shows or says beside the number: quoted
// and escaped text, padding, colours and locales.
var literalInFormat = lazy.MustCompile(`"[^"]*"|[\\_*].|\[[^\]]*\]|am/pm|a/p|general`)

func formatOf(code string) cellFormat {
	if strings.Trim(code, "0") == "" {
		return cellFormat{digits: min(len(code), 32)}
	}
	code = strings.ToLower(code)
	elapsed := strings.Contains(code, "[h")
	code, _, _ = strings.Cut(literalInFormat.Compiled().ReplaceAllString(code, ""), ";")
	if strings.ContainsAny(code, "0#?") && !strings.Contains(code, "s.0") {
		return cellFormat{}
	}
	clock := elapsed || strings.ContainsAny(code, "hs")
	return cellFormat{month: strings.Contains(code, "y") || strings.Contains(code, "m") && !clock, day: strings.Contains(code, "d"), clock: clock}
}

// builtInFormat knows the numbered formats of ECMA-376, part 1, 18.8.30.
func builtInFormat(id string) cellFormat {
	switch n, _ := strconv.Atoi(id); {
	case n == 17:
		return cellFormat{month: true}
	case n == 22:
		return cellFormat{month: true, day: true, clock: true}
	case n >= 18 && n <= 21, n >= 45 && n <= 47, n == 32, n == 33:
		return cellFormat{clock: true}
	case n >= 14 && n <= 16, n >= 27 && n <= 36, n >= 50 && n <= 58:
		return cellFormat{month: true, day: true}
	}
	return cellFormat{}
}

// The day numbers of the serial 0. The first allows for the 29 February 1900 that spreadsheets count.
const (
	serialZero     = -25569
	serialZero1904 = -24107
)

// appendNumber writes a number as the sheet shows it, but with dates in ISO
// form and without rounding.
func (w *workbook) appendNumber(text []byte, cell string, format cellFormat) []byte {
	v, err := strconv.ParseFloat(cell, 64)
	isTime := format.month || format.day || format.clock
	switch {
	case err != nil:
		return appendCell(text, cell)
	case !isTime && isDigits(cell):
		return append(append(text, strings.Repeat("0", max(0, format.digits-len(cell)))...), cell...)
	case !isTime || !(math.Abs(v) < 3e6):
		// A spreadsheet keeps 15 digits, and stores 20.1 as 20.100000000000001.
		v, _ = strconv.ParseFloat(strconv.FormatFloat(v, 'g', 15, 64), 64)
		return strconv.AppendFloat(text, v, 'f', -1, 64)
	}
	seconds := int64(math.Round(v * calendar.SecondsPerDay))
	if format.clock && v >= 0 && (v < 1 || v == 1 && !format.day) {
		return fmt.Appendf(text, "%02d:%02d:%02d", seconds/3600, seconds/60%60, seconds%60)
	}
	zero := int64(serialZero)
	if w.from1904 {
		zero = serialZero1904
	} else if v >= 1 && v < 60 {
		zero++
	}
	t, layout := time.Unix(zero*calendar.SecondsPerDay+seconds, 0).UTC(), time.DateOnly
	if format.clock || seconds%calendar.SecondsPerDay != 0 {
		layout = time.DateTime
	} else if !format.day && t.Day() == 1 {
		layout = "2006-01"
	}
	return t.AppendFormat(text, layout)
}

// A sheetReader turns the rows of a sheet into lines of the same numbers.
type sheetReader struct {
	book  *workbook
	part  *xmlPart
	rows  int // written so far
	width int // of the widest of them; a sheet leaves out empty cells, which are not lost fields
	cell  richText
}

// sheetHeight bounds the blank lines that row numbers can ask for.
const sheetHeight = 1 << 20

func (r *sheetReader) appendRow(text []byte) ([]byte, error) {
	var kind string
	var style, column, commas, start int
	for {
		token, err := r.part.next()
		if err != nil {
			return nil, err
		}
		r.cell.take(token)
		switch t := token.(type) {
		case xml.StartElement:
			switch t.Name.Local {
			case "row":
				number, _ := strconv.Atoi(attribute(t, "r"))
				skipped := max(0, min(number, sheetHeight)-1-r.rows)
				text, r.rows = append(text[:0], strings.Repeat("\n", skipped)...), r.rows+skipped+1
				column, commas, start = 0, 0, len(text)
			case "c":
				if column, err = columnOf(attribute(t, "r"), column); err != nil {
					return nil, fmt.Errorf("row %d: %w", r.rows, err)
				}
				style, _ = strconv.Atoi(attribute(t, "s"))
				kind, r.cell.text = attribute(t, "t"), r.cell.text[:0]
			}
		case xml.EndElement:
			switch {
			case t.Name.Local == "c" && len(r.cell.text) > 0:
				for ; commas < column-1; commas++ {
					text = append(text, ',')
				}
				if text, err = r.appendValue(text, kind, style); err == nil && len(text)-start > MaxLine {
					err = errLongLine
				}
				if r.cell.text = r.cell.text[:0]; err != nil {
					return nil, fmt.Errorf("row %d: %w", r.rows, err)
				}
			case t.Name.Local == "row":
				if r.width = max(r.width, commas+1); len(text) > start {
					text = append(text, strings.Repeat(",", r.width-1-commas)...)
				}
				return append(text, '\n'), nil
			}
		}
	}
}

// columnOf returns the column, from 1, of a cell such as AB12, which follows the one before.
func columnOf(reference string, before int) (int, error) {
	column := 0
	for i := 0; i < len(reference) && reference[i]|0x20-'a' < 26 && column <= MaxColumns; i++ {
		column = column*26 + int(reference[i]|0x20-'a') + 1
	}
	switch {
	case column == 0 && before < MaxColumns:
		return before + 1, nil
	case column == 0 || column > MaxColumns:
		return 0, errTooWide
	case column <= before:
		return 0, errors.New("the workbook is corrupt: cells are out of order")
	}
	return column, nil
}

func (r *sheetReader) appendValue(text []byte, kind string, style int) ([]byte, error) {
	w, cell := r.book, view(r.cell.text)
	switch kind {
	case "", "n":
		var format cellFormat
		if style >= 0 && style < len(w.formats) {
			format = w.formats[style]
		}
		return w.appendNumber(text, strings.TrimSpace(cell), format), nil
	case "s":
		i, err := strconv.Atoi(strings.TrimSpace(cell))
		if err != nil || i < 0 || i >= len(w.ends) {
			return nil, errors.New("the workbook is corrupt: a cell names a text that is not there")
		}
		from := uint32(0)
		if i > 0 {
			from = w.ends[i-1]
		}
		cell = view(w.shared[from:w.ends[i]])
	case "b":
		cell = strings.ToUpper(strconv.FormatBool(cell != "0"))
	}
	return appendCell(text, strings.ReplaceAll(cell, "_x000D_", "")), nil // how a carriage return is stored
}

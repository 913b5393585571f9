package table

import "bytes"

// A splitter cuts rows into fields by the full rules: quotes, doubled quotes
// and line breaks within them, and spaces around fields.
type splitter struct {
	fields  [][]byte // trimmed; valid until the next split
	scratch []byte
}

type splitStatus uint8

const (
	splitOK       splitStatus = iota
	splitOpen                 // the text ended inside quotes
	splitBadQuote             // an opening quote is not properly closed
	splitTooWide
)

// split reads the row at the start of text and returns its length with the
// line end. For any status but splitOK, that is the length of its first line.
func (s *splitter) split(text []byte, separator byte) (size int, status splitStatus) {
	s.fields, s.scratch = s.fields[:0], s.scratch[:0]
	for i := 0; ; i++ {
		for i < len(text) && (text[i] == ' ' || text[i] == '\t' && separator != '\t') {
			i++
		}
		start, field := i, []byte(nil)
		if i < len(text) && text[i] == '"' {
			if field, i, status = s.quoted(text, i+1, separator); status != splitOK {
				return lineLength(text), status
			}
		} else {
			for i < len(text) && text[i] != separator && text[i] != '\n' {
				i++
			}
			field = text[start:i]
		}
		if len(s.fields) == MaxColumns {
			return lineLength(text), splitTooWide
		}
		s.fields = append(s.fields, trim(field))
		if i == len(text) || text[i] == '\n' {
			return min(i+1, len(text)), splitOK
		}
	}
}

// quoted reads a field from just after its opening quote, and returns the
// offset of the separator or line end that follows it.
func (s *splitter) quoted(text []byte, i int, separator byte) (field []byte, next int, status splitStatus) {
	start, doubled := i, false
	for {
		n := bytes.IndexByte(text[i:], '"')
		switch {
		case n < 0 && len(text) <= MaxLine:
			return nil, 0, splitOpen
		case n < 0 || i+n >= MaxLine:
			return nil, 0, splitBadQuote
		}
		if i += n + 1; i == len(text) || text[i] != '"' {
			break
		}
		i, doubled = i+1, true
	}
	field = text[start : i-1]
	for i < len(text) && text[i] != separator && (text[i] == ' ' || text[i] == '\t' || text[i] == '\r') {
		i++
	}
	if i < len(text) && text[i] != separator && text[i] != '\n' {
		return nil, 0, splitBadQuote
	}
	if doubled || bytes.IndexByte(field, '\r') >= 0 {
		from := len(s.scratch)
		for k := 0; k < len(field); k++ {
			if field[k] == '"' || field[k] == '\r' && k+1 < len(field) && field[k+1] == '\n' {
				k++
			}
			s.scratch = append(s.scratch, field[k])
		}
		field = s.scratch[from:]
	}
	return field, i, splitOK
}

// filled returns the number of fields up to the last that is not empty.
func (s *splitter) filled() int {
	n := len(s.fields)
	for n > 0 && len(s.fields[n-1]) == 0 {
		n--
	}
	return n
}

func lineLength(text []byte) int {
	if i := bytes.IndexByte(text, '\n'); i >= 0 {
		return i + 1
	}
	return len(text)
}

// trim removes white space of every kind, the end-of-file mark of DOS, and the
// byte-order marks that joining files leaves in the middle.
func trim(field []byte) []byte {
	if n := len(field); n == 0 || field[0]-'!' < 0x7f-'!' && field[n-1]-'!' < 0x7f-'!' {
		return field
	}
	field = bytes.TrimSpace(bytes.TrimPrefix(bytes.TrimSuffix(bytes.TrimSpace(field), []byte("\x1a")), []byte(byteOrderMark)))
	if len(field) > 1 && field[0] == 0xa0 { // the no-break space of Latin-1
		field = field[1:]
	}
	if n := len(field); n > 1 && field[n-1] == 0xa0 && field[n-2] < 0x80 {
		field = field[:n-1]
	}
	return field
}

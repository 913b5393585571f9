package table

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"unicode/utf8"
	"unsafe"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

const byteOrderMark = "\xef\xbb\xbf"

// A textHead is the start of a text file, in UTF-8 or Windows-1252.
type textHead struct {
	encoding string
	lineEnd  string
	skip     int    // length of the byte-order mark that is left out of lines
	lines    []byte // whole lines, ending in LF also where the file has CR
	wide     bool   // UTF-16, so offsets in the text are not offsets in the file
}

var errLongLine = fmt.Errorf("the line is longer than the limit of %d bytes", MaxLine)

// Decode returns text as UTF-8, taking any other byte for Windows-1252 (and so
// Latin-1). Columns are decoded already; it is for parts of fixed-width lines.
func Decode(text []byte) string { return string(appendDecoded(nil, text)) }

func appendDecoded(to, text []byte) []byte {
	if utf8.Valid(text) {
		return append(to, text...)
	}
	for len(text) > 0 {
		r, size := utf8.DecodeRune(text)
		if r == utf8.RuneError && size == 1 {
			r = charmap.Windows1252.DecodeByte(text[0])
		}
		to, text = utf8.AppendRune(to, r), text[size:]
	}
	return to
}

// view is text as a string that must not outlive the bytes.
func view(text []byte) string { return unsafe.String(unsafe.SliceData(text), len(text)) }

func isBlank(line []byte) bool {
	for _, c := range line {
		if c > ' ' {
			return false
		}
	}
	return true
}

// wideEncoding recognises UTF-16 by its mark or by zeros in every other byte.
func wideEncoding(head []byte) string {
	switch {
	case bytes.HasPrefix(head, []byte("\xff\xfe\x00\x00")):
		return ""
	case bytes.HasPrefix(head, []byte("\xff\xfe")):
		return "UTF-16LE"
	case bytes.HasPrefix(head, []byte("\xfe\xff")):
		return "UTF-16BE"
	}
	pairs, little, big := min(len(head), 256)/2, 0, 0
	for i := range pairs {
		if a, b := head[2*i], head[2*i+1]; a >= '\t' && b == 0 {
			little++
		} else if a == 0 && b >= '\t' {
			big++
		}
	}
	switch {
	case 10*little > 9*pairs:
		return "UTF-16LE"
	case 10*big > 9*pairs:
		return "UTF-16BE"
	}
	return ""
}

func fromUTF16(r io.Reader, encoding string) io.Reader {
	order := unicode.LittleEndian
	if encoding == "UTF-16BE" {
		order = unicode.BigEndian
	}
	return transform.NewReader(r, unicode.UTF16(order, unicode.UseBOM).NewDecoder())
}

// openText works out the encoding and line ends, and reads enough of the file
// to hold its first rows. Afterwards Head and rest still make up the content.
func (f *File) openText(encoding string) error {
	t := &f.text
	text := f.Head
	if t.encoding, t.wide = encoding, encoding != ""; t.wide {
		f.rest = fromUTF16(f.content(), encoding)
		f.Path, f.at, text = "", nil, nil
	}
	whole := !t.wide && len(text) < headSize
	for !whole && len(text) <= 2*MaxLine && !holdsRows(text) {
		more := make([]byte, max(len(text), headSize))
		n, err := fill(f.rest, more)
		if whole = errors.Is(err, io.EOF); err != nil && !whole {
			return err
		}
		text = append(text, more[:n]...)
	}
	f.Head = text
	for bytes.HasPrefix(text[t.skip:], []byte(byteOrderMark)) {
		t.skip += len(byteOrderMark)
	}
	text = text[t.skip:]

	t.lineEnd = "LF"
	if returns := bytes.Count(text, []byte("\r")); returns > 0 {
		if feeds := bytes.Count(text, []byte("\n")); returns > 2*feeds+1 || feeds == 0 || mixesLineEnds(text) {
			t.lineEnd, text = "CR", bytes.Clone(text)
			returnsToFeeds(text)
		} else if 2*returns > feeds {
			t.lineEnd = "CRLF"
		}
	}
	if !whole {
		text = text[:bytes.LastIndexByte(text, '\n')+1]
	}
	if !whole && len(text) == 0 || lineLength(text) > MaxLine+1 {
		f.Format, f.refusal = Other, fmt.Errorf("%s:1: %w", f.Name, errLongLine)
	}
	t.lines = text
	switch {
	case t.wide:
	case t.skip > 0:
		t.encoding = "UTF-8 with BOM"
	case utf8.Valid(text):
		t.encoding = "UTF-8"
	default:
		t.encoding = "Windows-1252"
	}
	return nil
}

// holdsRows reports whether text has enough lines to judge a table by.
func holdsRows(text []byte) bool {
	text = bytes.TrimPrefix(text, []byte(byteOrderMark))
	offset, _ := skipPreamble(text)
	return max(bytes.Count(text[offset:], []byte("\n")), bytes.Count(text[offset:], []byte("\r"))) >= 32
}

// mixesLineEnds reports whether a CR alone ends a line among lines that end
// otherwise, as when a header from an old Mac is put above other rows. A CR
// within quotes does not, nor one that pasting columns left before a separator.
func mixesLineEnds(text []byte) bool {
	for at := 0; ; {
		i := bytes.IndexByte(text[at:], '\r')
		if at += i + 1; i < 0 || at == len(text) {
			return false
		}
		if c := text[at]; c > ' ' && c != ',' && c != ';' && c != '|' {
			return bytes.Count(text[:at], []byte(`"`))%2 == 0
		}
	}
}

func returnsToFeeds(text []byte) {
	for {
		i := bytes.IndexByte(text, '\r')
		if i < 0 {
			return
		}
		text[i] = '\n'
		text = text[i+1:]
	}
}

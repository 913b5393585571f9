package features

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"strconv"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/ianaindex"
)

// A dbase reads the .dbf file with a shapefile's attributes: a header, 32 bytes for each field, and rows of fixed width.
type dbase struct {
	file     io.Reader
	left     uint32 // rows
	fields   []field
	encoding encoding.Encoding // nil if the file does not say
	row      []byte
	values   []string
}

type field struct {
	name       string
	kind       byte
	start, end int
}

// codePages has the code page for each of the header's language bytes that is in use and not Western.
var codePages = map[byte]string{
	0x01: "437", 0x02: "850", 0x13: "932", 0x26: "866", 0x4d: "936", 0x4e: "949", 0x4f: "950", 0x64: "852", 0x65: "866",
	0x78: "950", 0x79: "949", 0x7a: "936", 0x7b: "932", 0x7c: "874", 0x7d: "1255", 0x7e: "1256",
	0xc8: "1250", 0xc9: "1251", 0xca: "1254", 0xcb: "1253", 0xcc: "1257",
}

// encodingNamed reads a .cpg file's spellings: "UTF-8", "1251", "ANSI 1251", "CP1251", "88592", "ISO-8859-2", "Big5".
func encodingNamed(name string) encoding.Encoding {
	name = strings.ToUpper(strings.TrimSpace(name))
	number := strings.TrimLeft(name, "ABCDEFGHIJKLMNOPQRSTUVWXYZ -_")
	eastern := map[string]string{"932": "Shift_JIS", "936": "GBK", "949": "EUC-KR", "950": "Big5"}[number]
	if name == "SJIS" {
		eastern = "Shift_JIS"
	}
	for _, spelling := range []string{name, eastern, "windows-" + number, "IBM" + number, strings.Replace(strings.ReplaceAll(number, "-", ""), "8859", "ISO-8859-", 1)} {
		if found, _ := ianaindex.IANA.Encoding(spelling); found != nil {
			return found
		}
	}
	return nil
}

func openDbase(file io.Reader, codePage string) (*dbase, error) {
	var header [32]byte
	if _, err := io.ReadFull(file, header[:]); err != nil {
		return nil, err
	}
	d := &dbase{file: file, left: binary.LittleEndian.Uint32(header[4:]), row: make([]byte, binary.LittleEndian.Uint16(header[10:]))}
	if strings.TrimSpace(codePage) == "" {
		codePage = codePages[header[29]]
	}
	d.encoding = encodingNamed(codePage)
	descriptors := make([]byte, max(0, int(binary.LittleEndian.Uint16(header[8:]))-len(header)))
	if _, err := io.ReadFull(file, descriptors); err != nil {
		return nil, err
	}
	end := 1 // the first byte of a row says whether it is deleted
	for ; len(descriptors) >= 32 && descriptors[0] != '\r'; descriptors = descriptors[32:] {
		name, _, _ := bytes.Cut(descriptors[:11], []byte{0})
		d.fields = append(d.fields, field{d.decode(bytes.TrimSpace(name)), descriptors[11], end, end + int(descriptors[16])})
		end += int(descriptors[16])
	}
	if end > len(d.row) {
		return nil, errors.New("the .dbf file is damaged: its fields are wider than its rows")
	}
	d.values = make([]string, len(d.fields))
	return d, nil
}

func (d *dbase) names() (names []string) {
	for _, f := range d.fields {
		names = append(names, f.name)
	}
	return names
}

// decode takes text of no stated encoding for UTF-8 if it can be, and otherwise for Windows-1252.
func (d *dbase) decode(text []byte) string {
	stated := d.encoding
	if utf8.Valid(text) && (stated == nil || utf8.RuneCount(text) == len(text)) {
		return string(text)
	}
	if stated == nil {
		stated = charmap.Windows1252
	}
	decoded, _ := stated.NewDecoder().Bytes(text) // what it cannot read becomes U+FFFD
	return string(decoded)
}

func (d *dbase) next() (values []string, deleted bool, err error) {
	if d.left == 0 {
		return nil, false, errUnmatched
	}
	d.left--
	if _, err := io.ReadFull(d.file, d.row); err != nil {
		return nil, false, err
	}
	for i, f := range d.fields {
		d.values[i] = d.text(f.kind, d.row[f.start:f.end])
	}
	return d.values, d.row[0] == '*', nil
}

func (d *dbase) text(kind byte, stored []byte) string {
	if kind == 'I' && len(stored) == 4 {
		return strconv.Itoa(int(int32(binary.LittleEndian.Uint32(stored))))
	}
	text := d.decode(bytes.Trim(stored, " \x00"))
	switch {
	case kind == 'C' || text == "":
	case text[0] == '*' || text == "?" || kind == 'D' && text == "00000000": // the nulls
		return ""
	case kind == 'D' && len(text) == 8:
		return text[:4] + "-" + text[4:6] + "-" + text[6:]
	case kind == 'L':
		return strconv.FormatBool(strings.ContainsAny(text, "TtYy"))
	case kind == 'N' || kind == 'F': // an id may be stored as 12.000000 or 1.2e+01
		if number, err := strconv.ParseFloat(text, 64); err == nil && strings.Contains(text, ".") {
			return strconv.FormatFloat(number, 'f', -1, 64)
		}
	}
	return text
}

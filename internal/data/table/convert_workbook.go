package table

import (
	"archive/zip"
	"bufio"
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/geokern/geokern/internal/base/words"
)

// Workbooks (ECMA-376) are read here and not with excelize: it tells a cell's
// number format, and so a date from a number, only with the whole sheet in memory.
const (
	maxSharedText = 1 << 30 // bytes of a workbook's shared strings
	maxSheets     = 1024    // that are searched for a table
)

// AllSheets, as Options.Sheet, reads a workbook like a folder of its sheets.
const AllSheets = "all"

type workbook struct {
	archive  *zip.Reader
	sheets   []sheetEntry
	from1904 bool
	formats  []cellFormat // by style
	shared   []byte       // the shared strings, one after another
	ends     []uint32     // of each of them
}

type sheetEntry struct {
	name, part string
	hidden     bool
}

func findMember(archive *zip.Reader, name string) *zip.File {
	for _, m := range archive.File {
		if strings.EqualFold(strings.TrimPrefix(strings.ReplaceAll(m.Name, `\`, "/"), "/"), name) {
			return m
		}
	}
	return nil
}

// An xmlPart is a member of a workbook. No tag or text in it may be longer than a line.
type xmlPart struct {
	decoder *xml.Decoder
	left    *io.LimitedReader
	io.Closer
}

func (w *workbook) openPart(name string) (*xmlPart, error) {
	m := findMember(w.archive, name)
	if m == nil {
		return nil, fmt.Errorf("the workbook is corrupt: it lacks %s", name)
	}
	content, err := openMember(m)
	if err != nil {
		return nil, err
	}
	left := &io.LimitedReader{R: content}
	return &xmlPart{xml.NewDecoder(bufio.NewReaderSize(left, 32<<10)), left, content}, nil
}

func (p *xmlPart) next() (xml.Token, error) {
	p.left.N = MaxLine
	token, err := p.decoder.RawToken()
	if p.left.N == 0 {
		return nil, fmt.Errorf("the workbook holds a text that is longer than the limit of %d bytes", MaxLine)
	}
	if _, syntax := errors.AsType[*xml.SyntaxError](err); syntax {
		return nil, fmt.Errorf("the workbook is corrupt: %w", err)
	}
	return token, err
}

// walk gives visit each token of a part.
func (w *workbook) walk(name string, visit func(xml.Token) error) error {
	part, err := w.openPart(name)
	if err != nil {
		return err
	}
	defer part.Close()
	for {
		token, err := part.next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err == nil {
			err = visit(token)
		}
		if err != nil {
			return err
		}
	}
}

// elements gives visit the start of each element of a small part.
func (w *workbook) elements(name string, visit func(xml.StartElement)) error {
	from := findMember(w.archive, name)
	if from != nil && from.UncompressedSize64 > smallUnpacked {
		return fmt.Errorf("the workbook's %s is over the limit of %d MiB", name, smallUnpacked>>20)
	}
	return w.walk(name, func(token xml.Token) error {
		if e, ok := token.(xml.StartElement); ok {
			visit(e)
		}
		return nil
	})
}

func attribute(e xml.StartElement, name string) string {
	for _, a := range e.Attr {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}

const workbookPart = "xl/workbook.xml"

func openWorkbook(archive *zip.Reader) (*workbook, error) {
	w := &workbook{archive: archive}
	sheetParts, others := map[string]string{}, map[string]string{}
	errParts := w.elements("xl/_rels/workbook.xml.rels", func(e xml.StartElement) {
		target, absolute := strings.CutPrefix(attribute(e, "Target"), "/")
		if !absolute {
			target = path.Join("xl", target)
		}
		if kind := path.Base(attribute(e, "Type")); kind == "worksheet" {
			sheetParts[attribute(e, "Id")] = target
		} else {
			others[kind] = target
		}
	})
	err := cmp.Or(errParts, w.elements(workbookPart, func(e xml.StartElement) {
		switch part := sheetParts[attribute(e, "id")]; {
		case e.Name.Local == "workbookPr":
			if from1904, err := strconv.ParseBool(attribute(e, "date1904")); err == nil {
				w.from1904 = from1904
			}
		case e.Name.Local == "sheet" && part != "": // else it is a chart
			w.sheets = append(w.sheets, sheetEntry{attribute(e, "name"), part, strings.HasSuffix(strings.ToLower(attribute(e, "state")), "hidden")})
		}
	}))
	if part := others["styles"]; err == nil && part != "" {
		err = w.readStyles(part)
	}
	if part := others["sharedStrings"]; err == nil && findMember(archive, part) != nil {
		err = w.readShared(part)
	}
	switch {
	case err != nil:
		return nil, err
	case len(w.sheets) == 0 || len(w.sheets) > maxSheets:
		return nil, fmt.Errorf("the workbook has %d sheets, where 1 to %d can be read", len(w.sheets), maxSheets)
	}
	return w, nil
}

func (w *workbook) readStyles(part string) error {
	custom, inCells := map[string]cellFormat{}, false
	return w.elements(part, func(e xml.StartElement) {
		switch id := attribute(e, "numFmtId"); e.Name.Local {
		case "numFmt":
			custom[id] = formatOf(attribute(e, "formatCode"))
		case "cellXfs", "cellStyleXfs":
			inCells = e.Name.Local == "cellXfs"
		case "xf":
			format, found := custom[id]
			if !found {
				format = builtInFormat(id)
			}
			if inCells {
				w.formats = append(w.formats, format)
			}
		}
	})
}

// A richText gathers the text of a cell or a shared string, without the hints for pronouncing it.
type richText struct {
	text           []byte
	open, phonetic bool
}

func (r *richText) take(token xml.Token) {
	switch t := token.(type) {
	case xml.StartElement:
		r.open, r.phonetic = t.Name.Local == "t" || t.Name.Local == "v", r.phonetic || t.Name.Local == "rPh"
	case xml.EndElement:
		r.open, r.phonetic = false, r.phonetic && t.Name.Local != "rPh"
	case xml.CharData:
		if r.open && !r.phonetic && len(r.text) <= maxCell {
			r.text = append(r.text, t...)
		}
	}
}

func (w *workbook) readShared(part string) error {
	var item richText
	return w.walk(part, func(token xml.Token) error {
		item.take(token)
		if end, ok := token.(xml.EndElement); ok && end.Name.Local == "si" {
			if len(w.shared)+len(item.text)+4*len(w.ends) > maxSharedText {
				return fmt.Errorf("the workbook's texts are over the limit of %d GiB; save the sheet as CSV", maxSharedText>>30)
			}
			w.shared, item.text = append(w.shared, item.text...), item.text[:0]
			w.ends = append(w.ends, uint32(len(w.shared)))
		}
		return nil
	})
}

// chosen returns the sheets that --sheet names.
func (w *workbook) chosen(list string) (sheets []sheetEntry, err error) {
	find := func(name string) int {
		return slices.IndexFunc(w.sheets, func(s sheetEntry) bool { return strings.EqualFold(strings.TrimSpace(s.name), strings.TrimSpace(name)) })
	}
	names := strings.Split(list, ",")
	if find(list) >= 0 {
		names = []string{list}
	} else if list == "" || strings.EqualFold(list, AllSheets) {
		return slices.DeleteFunc(slices.Clone(w.sheets), func(s sheetEntry) bool { return s.hidden }), nil
	}
	for _, name := range names {
		i := find(name)
		if n, err := strconv.Atoi(name); i < 0 && err == nil && n >= 1 && n <= len(w.sheets) {
			i = n - 1
		}
		if i < 0 {
			return nil, fmt.Errorf("it has no sheet %q; --sheet takes %s, or all", name, sheetNames(w.sheets))
		}
		if !slices.Contains(sheets, w.sheets[i]) {
			sheets = append(sheets, w.sheets[i])
		}
	}
	return sheets, nil
}

func sheetNames(sheets []sheetEntry) string {
	var names []string
	for _, s := range sheets {
		names = append(names, strconv.Quote(s.name))
	}
	return words.FirstFew(names, 20)
}

func (w *workbook) openSheet(book *shared, s sheetEntry) (*File, error) {
	f := book.member(book.Name)
	f.Size, f.Compression = book.Size, book.Compression
	part, err := w.openPart(s.part)
	if err == nil {
		f.closers = append(f.closers, func() { part.Close() })
		err = f.convert("xlsx", (&sheetReader{book: w, part: part}).appendRow)
	}
	if err != nil {
		f.close()
		return nil, named(book.Name, fmt.Errorf("sheet %q: %w", s.name, err))
	}
	f.Sheet = s.name
	return f, nil
}

// openSheets reads the sheets that were asked for, or else the first that the plan can use.
func (r *run) openSheets(book *shared, archive *zip.Reader) error {
	w, err := openWorkbook(archive)
	var sheets []sheetEntry
	if err == nil {
		sheets, err = w.chosen(r.opt.Sheet)
	}
	switch {
	case err != nil:
		return named(book.Name, err)
	case r.opt.Sheet == "" && len(sheets) > 1:
		return r.openFirstTable(book, w, sheets)
	}
	for _, s := range sheets {
		f, err := w.openSheet(book, s)
		if err != nil {
			return err
		}
		if f.stored = book.stored; len(sheets) > 1 {
			f.Name, f.stored, f.Found = book.Name+"/"+s.name, "", f.Found || strings.EqualFold(r.opt.Sheet, AllSheets)
		}
		if err := r.submit(f, false); err != nil || r.stopped() {
			return err
		}
	}
	return nil
}

func (r *run) openFirstTable(book *shared, w *workbook, sheets []sheetEntry) error {
	var tables []sheetEntry
	for _, s := range sheets {
		f, err := w.openSheet(book, s)
		if err != nil {
			return err
		}
		if len(f.Sample()) > 0 && !f.isProse() {
			tables = append(tables, s)
		}
		f.close()
	}
	if tables == nil {
		tables = sheets
	}
	var first error
	for i, s := range tables {
		f, err := w.openSheet(book, s)
		if err != nil {
			return err
		}
		f.stored = book.stored
		if err := r.submit(f, false); err != nil {
			first = cmp.Or(first, fmt.Errorf("%w (in the sheet %q)", err, s.name))
			continue
		}
		switch others := slices.Delete(tables, i, i+1); {
		case len(others) > 0 && r.opt.side:
			r.opt.note(fmt.Sprintf("%s: read the sheet %q", book.Name, s.name))
		case len(others) > 0:
			r.opt.warn(fmt.Sprintf("%s: read only the sheet %q, and not %s; choose with --sheet NAME or --sheet all", book.Name, s.name, sheetNames(others)))
		}
		return nil
	}
	return first
}

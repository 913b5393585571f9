package table

import (
	"bytes"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/geokern/geokern/internal/base/notice"
	"github.com/geokern/geokern/internal/data/crs"
	"github.com/geokern/geokern/internal/dev/realdata"
)

// The styles are, from 0: general, date, date and time, time, month, padded id, and a number with a unit.
const testStyles = `<styleSheet><numFmts><numFmt numFmtId="164" formatCode="dd\.mm\.yyyy\ hh:mm"/><numFmt numFmtId="165" formatCode="00000"/>
<numFmt numFmtId="166" formatCode="0.0&quot; days&quot;"/></numFmts><cellStyleXfs><xf numFmtId="14"/></cellStyleXfs><cellXfs><xf numFmtId="0"/>
<xf numFmtId="14"/><xf numFmtId="164"/><xf numFmtId="20"/><xf numFmtId="17"/><xf numFmtId="165"/><xf numFmtId="166"/></cellXfs></styleSheet>`

// workbookOf takes the workbook's properties, and then sheets' names and rows in turn.
func workbookOf(properties string, sheets ...string) []byte {
	list, parts := "", `<Relationship Id="a" Type="x/styles" Target="styles.xml"/><Relationship Id="b" Type="x/sharedStrings" Target="/xl/texts.xml"/>`
	members := []string{"xl/styles.xml", testStyles,
		"xl/texts.xml", `<sst><si><t>one</t></si><si><r><t>t</t></r><r><t>wo, "2"</t></r><rPh><t>ni</t></rPh></si></sst>`}
	for i := 0; i < len(sheets); i += 2 {
		list += fmt.Sprintf(`<sheet name="%s" r:id="r%d"/>`, sheets[i], i)
		parts += fmt.Sprintf(`<Relationship Id="r%d" Type="x/worksheet" Target="s%[1]d.xml"/>`, i)
		members = append(members, fmt.Sprintf("xl/s%d.xml", i), "<worksheet><sheetData>"+sheets[i+1]+"</sheetData></worksheet>")
	}
	return zipped(append(members, workbookPart, "<workbook><workbookPr "+properties+"/><sheets>"+list+"</sheets></workbook>",
		"xl/_rels/workbook.xml.rels", "<Relationships>"+parts+"</Relationships>")...)
}

// sheetOf takes rows whose cells are parted by bars. A cell is XML, a number or a text.
func sheetOf(rows ...string) string {
	var out strings.Builder
	for _, row := range rows {
		out.WriteString("<row>")
		for cell := range strings.SplitSeq(row, "|") {
			if _, err := strconv.ParseFloat(cell, 64); err == nil {
				cell = styled(0, cell)
			} else if !strings.HasPrefix(cell, "<") {
				cell = `<c t="inlineStr"><is><t>` + cell + "</t></is></c>"
			}
			out.WriteString(cell)
		}
		out.WriteString("</row>")
	}
	return out.String()
}

func styled(style int, number string) string {
	return fmt.Sprintf(`<c s="%d"><v>%s</v></c>`, style, number)
}

func TestCellsOfASheet(t *testing.T) {
	for cell, want := range map[string]string{
		styled(0, "20.100000000000001"):          "20.1",
		styled(0, "1.5E-3"):                      "0.0015",
		styled(1, "45292"):                       "2024-01-01",
		styled(1, "45292.5"):                     "2024-01-01 12:00:00",
		styled(1, "59"):                          "1900-02-28",
		styled(1, "61"):                          "1900-03-01",
		styled(2, "45292.041666666664"):          "2024-01-01 01:00:00",
		styled(3, "0.60416666666666663"):         "14:30:00",
		styled(4, "45323"):                       "2024-02",
		styled(5, "123"):                         "00123",
		styled(6, "2.25"):                        "2.25",
		`<c t="s"><v>1</v></c>`:                  `two, "2"`,
		`<c t="b"><v>1</v></c>`:                  "TRUE",
		`<c><f>A2*2</f><v>14</v></c>`:            "14",
		`<c t="d"><v>2024-01-01T03:00</v></c>`:   "2024-01-01T03:00",
		`<c r="C2"><v>5</v></c>`:                 "",
		`<c t="str"><f>x</f><v>a&amp;b</v></c> `: "a&b",
	} {
		book := workbookOf("", "A", sheetOf("id|value|other", "7|"+cell))
		collect(t, saved(t, book), Options{}, Column{Name: "value", Kind: Text, Presence: Optional}).hasRows(t, want)
	}
	book := workbookOf(`date1904="1"`, "A", sheetOf("id|value", "7|"+styled(1, "43830")))
	collect(t, saved(t, book), Options{}, Column{Name: "value", Kind: Date}).hasRows(t, "2024-01-01")
}

func TestSheetWithATitleKeepsItsRowNumbers(t *testing.T) {
	rows := sheetOf("Readings; 2024") + strings.Replace(sheetOf("id|value", "1|1.234", "2|2", `3|<c t="e"><v>#DIV/0!</v></c>`, "4|4"), "<row>", `<row r="4">`, 1)
	got := collect(t, saved(t, workbookOf("", "A", rows)), Options{}, valueColumn).hasRows(t, "1.234", "2", "4")
	if !slices.Equal(got.lines, []int64{5, 6, 8}) {
		t.Errorf("rows %v", got.lines)
	}
	said(t, got.report.Summary(), "in.csv:7", "#DIV/0!")
}

func TestChoiceOfSheets(t *testing.T) {
	book := saved(t, workbookOf("", "Notes", sheetOf("What this is", "Ask the office"), `Old" state="hidden`, sheetOf("value", "9"),
		"North", sheetOf("id|value", "1|1"), "South, far", sheetOf("value|id", "2|7")))
	log := new(notice.Log)
	collect(t, book, Options{Log: log}, valueColumn).hasRows(t, "1")
	said(t, log.Warnings(), `only the sheet "North", and not "South, far"`, "--sheet")
	for sheet, want := range map[string][]string{"south, far": {"2"}, "4,North": {"2", "1"}, "Old": {"9"}} {
		collect(t, book, Options{Sheet: sheet}, valueColumn).hasRows(t, want...)
	}
	report := must(Read(t.Context(), book, Options{Sheet: AllSheets}, func(f *File) (*Plan, error) {
		at, err := f.Require(known("value"))
		return &Plan{Columns: []Column{{Index: at}}}, err
	}))
	if report.Files != 2 || report.Used() != 2 {
		t.Errorf("all sheets: %+v", report)
	}
	collect(t, book, Options{Sheet: "West"}, valueColumn).fails(t, "in.csv", `no sheet "West"`, `"North"`)
}

func TestDamagedWorkbooks(t *testing.T) {
	for phrase, rows := range map[string]string{
		"not there":     sheetOf("value", `<c t="s"><v>2</v></c>`),
		"out of order":  sheetOf("value", `<c r="B2"><v>1</v></c><c r="A2"><v>1</v></c>`),
		"16384 columns": sheetOf("value", `<c r="ZZZZ2"><v>1</v></c>`),
		"corrupt":       sheetOf("value", "1") + "<row <",
		"longer than":   sheetOf("value", strings.Repeat("x", 2*MaxLine)),
	} {
		collect(t, saved(t, workbookOf("", "A", rows)), Options{}, valueColumn).fails(t, "in.csv", phrase)
	}
}

func FuzzSheet(f *testing.F) {
	f.Add(sheetOf("id|value", "1|"+styled(2, "45292.5"), `<c r="B3" t="s"><v>1</v></c>`), "d/m/yyyy;@")
	f.Fuzz(func(t *testing.T, rows, format string) {
		formatOf(format)
		got := collect(t, []string{"-"}, Options{Stdin: bytes.NewReader(workbookOf("", "A", rows))}, Column{Kind: Text, Presence: Optional})
		if got.err != nil {
			got.fails(t, "stdin")
		}
	})
}

const twoPoints = `{"type":"FeatureCollection","features":[
{"type":"Feature","id":"a","geometry":{"type":"Point","coordinates":[10.5,52.25]},"properties":{"value":1,"name":"x, \"y\"\nz","longitude":99}},
{"type":"Feature","id":"b","geometry":null,"properties":{"value":3}},
{"type":"Feature","id":"c","geometry":{"type":"Point","coordinates":[-3,4,100]},"properties":{"value":2.5}}]}`

func TestFeaturesAsRows(t *testing.T) {
	columns := []Column{{Name: "longitude"}, {Name: "latitude"}, valueColumn, {Name: "name", Kind: Text, Presence: Optional}, {Name: "feature id", Kind: Text}}
	for _, content := range [][]byte{[]byte(twoPoints), gzipped(twoPoints), zipped("a.json", twoPoints)} {
		got := collect(t, saved(t, content), Options{}, columns...).hasRows(t, `10.5|52.25|1|x, "y" z|a`, "-3|4|2.5||c")
		if !slices.Equal(got.lines, []int64{1, 3}) || got.report.BadRows() != 1 {
			t.Errorf("features %v, %q", got.lines, got.report.Summary())
		}
	}
	collect(t, saved(t, twoPoints), Options{Where: must(ParseConditions([]string{"value=2.5"}))}, columns[0]).hasRows(t, "-3")
	collect(t, saved(t, twoPoints[:len(twoPoints)-9]), Options{}, valueColumn).fails(t, "in.csv")

	broken := collect(t, saved(t, strings.Replace(twoPoints, "[10.5,52.25]", `"here"`, 1)), Options{}, columns[0]).hasRows(t, "-3")
	said(t, broken.report.Summary(), "in.csv:1: the coordinates are not those of a Point")

	log := new(notice.Log)
	collect(t, saved(t, `{"type":"Polygon","coordinates":[[[0,0],[4,0],[4,2],[0,2],[0,0]]]}`), Options{Log: log}, columns[:2]...).hasRows(t, "2|1")
	said(t, log.Notes(), "at its centre")
}

// The false origin of a UTM zone is its central meridian on the equator.
func TestProjectedColumns(t *testing.T) {
	read := func(text string, system *crs.System) (places []string, err error) {
		_, err = Each(t.Context(), saved(t, text), Options{CRS: system}, func(*File) ([]Column, error) {
			return []Column{Lon.At(0, Float, Required), Lat.At(1, Float, Required)}, nil
		}, func(r Row) error {
			places = append(places, fmt.Sprintf("%.4f %.4f", r.Float(0), r.Float(1)))
			return nil
		})
		return places, err
	}
	utm := must(crs.Parse("EPSG:32710"))
	if got, err := read("x,y\n500000,9999999\n", utm); err != nil || !slices.Equal(got, []string{"-123.0000 -0.0000"}) {
		t.Errorf("got %q, %v", got, err)
	}
	if got, err := read("lon,lat\n10,52\n", utm); err != nil || !slices.Equal(got, []string{"10.0000 52.0000"}) {
		t.Errorf("degrees: got %q, %v", got, err)
	}
	_, err := read("x,y\n500000,9999999\n", nil)
	result{err: err}.fails(t, "look projected", "--crs")
}

// The counts are those of the sheets' row elements, of SQLite, and in the .dbf header.
func TestRealWorkbookAndLayers(t *testing.T) {
	for name, want := range map[string]int64{"events/aggravated_assaults.xlsx": 12802, "events/cdmx_car_jacking.gpkg": 2811, "taxi/taxi_zones.zip": 263} {
		got := collect(t, []string{realdata.Path(t, name)}, Options{Sheet: AllSheets}, Column{Name: "longitude", Presence: Optional})
		if got.err != nil || got.report.Used() != want {
			t.Errorf("%s: %q, %v; want %d rows", name, got.report.Summary(), got.err, want)
		}
	}
}

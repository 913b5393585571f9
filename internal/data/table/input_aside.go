package table

import (
	"path"
	"slices"
	"strings"
)

// What publishers and people leave beside data, by extension and by the start of the name.
var (
	asideExtensions = strings.Fields(".md .rst .rtf .pdf .doc .docx .odt .pptx .htm .html .xml .xsd .yml .yaml .toml .ini .log " +
		".png .jpg .jpeg .gif .svg .py .r .rmd .ipynb .sh .bat .sql .md5 .sha1 .sha256 .bib .cff .url .qmd .qml .qgz .sld .lyr .csvt .prj")
	asideNames = strings.Fields("readme licen copying copyright changelog citation notice terms disclaimer manifest checksum md5sum sha256sum " +
		"metadata datapackage codebook datadictionary liesmich lisezmoi leiame leeme läsmig")
)

// IsAside reports whether a file that was met in a folder or an archive, and
// that a job cannot use, is plainly no data. Anything else stays an error: a
// web page named 2020.csv is a download that failed.
func (f *File) IsAside() bool {
	name := strings.ToLower(path.Base(strings.ReplaceAll(f.Name, `\`, "/")))
	extension := path.Ext(name)
	if f.Sheet != "" && f.isProse() || slices.Contains(asideExtensions, extension) ||
		slices.ContainsFunc(asideNames, func(start string) bool { return strings.HasPrefix(Normalize(name), start) }) {
		return true
	}
	return (extension == ".txt" || extension == "") && f.Format == PlainText && f.isProse()
}

// isProse reports whether few of the first rows hold a number or a date in a field of its own.
func (f *File) isProse() bool {
	rows := f.Sample()
	valued := countFunc(rows, func(row []string) bool {
		return slices.ContainsFunc(row, func(field string) bool { return classify(field) > classText })
	})
	lines := f.FirstLines(sniffRows)
	worded := countFunc(lines, func(line string) bool {
		return 2*countFunc([]rune(line), func(c rune) bool { return c >= '0' && c <= '9' }) < countFunc([]rune(line), func(c rune) bool { return c > '@' })
	})
	return f.layout().err == nil && 2*valued <= len(rows) && 2*worded > len(lines)
}

package table

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/geokern/geokern/internal/base/words"
)

const (
	maxExamples   = 5
	maxBadPercent = 5
)

// A Report accounts for every row of the input. It can be stored as JSON and
// merged, so that a partial result can carry it.
type Report struct {
	Files    int              `json:"files"`
	Rows     int64            `json:"rows"` // not counting titles, headers and blank lines
	Bad      map[string]int64 `json:"bad,omitempty"`
	Filtered map[string]int64 `json:"filtered,omitempty"`
	Examples []Problem        `json:"examples,omitempty"` // the first bad rows, in input order
	Offsets  []int            `json:"offsets,omitempty"`  // the least and greatest that times state, in seconds ahead of UTC

	empty string // the first input, if no input had a row
	hint  string // what the columns hold, if --where left no row
}

// A Problem is one bad row.
type Problem struct {
	File    string `json:"file"`
	Line    int64  `json:"line"`
	Cause   string `json:"cause"`
	Message string `json:"message"`

	file *File // while the input is being read
}

func (p Problem) Error() string { return fmt.Sprintf("%s:%d: %s", p.File, p.Line, p.Message) }

// BadRows returns the number of rows that could not be read or were rejected.
func (r *Report) BadRows() int64 { return total(r.Bad) }

// FilteredRows returns the number of readable rows that were left out.
func (r *Report) FilteredRows() int64 { return total(r.Filtered) }

// Used returns the number of rows that were neither bad nor filtered.
func (r *Report) Used() int64 { return r.Rows - r.BadRows() - r.FilteredRows() }

// Merge adds the report of input that comes after r's.
func (r *Report) Merge(other *Report) {
	r.addCounts(other)
	r.Examples = append(r.Examples, other.Examples...)
	r.Examples = r.Examples[:min(len(r.Examples), maxExamples)]
}

// Check fails if no row is usable or more than 5 % are bad. Read does not call
// it, because a part of the input must not be judged alone. A last row that is
// cut off does not count towards the share, so the head of a download loads.
func (r *Report) Check() error {
	var problem string
	switch bad := r.BadRows(); {
	case r.Rows == 0 && r.empty != "":
		return fmt.Errorf("the input has no data rows: %s is empty or holds only a header", r.empty)
	case r.Rows == 0:
		return errors.New("the input has no data rows")
	case r.Used() <= 0 && r.hint != "":
		problem = "--where leaves no row (" + r.hint + ")"
	case r.Used() <= 0:
		problem = "no usable row"
	case (bad-r.Bad[causeCut])*100 > r.Rows*maxBadPercent:
		problem = fmt.Sprintf("more than %d %% of the rows are unreadable", maxBadPercent)
	default:
		return nil
	}
	return fmt.Errorf("%s: %s", problem, strings.Join(r.Summary(), "\n"))
}

// Summary returns lines for standard error: the counts, then the first bad rows.
func (r *Report) Summary() []string {
	first := "read " + words.Plural(r.Rows, "row")
	if r.Files > 1 {
		first += " from " + words.Plural(int64(r.Files), "file")
	}
	if r.Used() != r.Rows {
		first += fmt.Sprintf(", used %d", r.Used())
	}
	lines := []string{first}
	if n := r.FilteredRows(); n > 0 {
		lines = append(lines, fmt.Sprintf("left out %s: %s", words.Plural(n, "row"), byCause(r.Filtered)))
	}
	if n := r.BadRows(); n > 0 {
		lines = append(lines, fmt.Sprintf("skipped %s: %s", words.Plural(n, "bad row"), byCause(r.Bad)))
	}
	for _, p := range r.Examples {
		lines = append(lines, "  "+p.Error())
	}
	return lines
}

func (r *Report) addCounts(other *Report) {
	r.Files += other.Files
	r.Rows += other.Rows
	for _, offset := range other.Offsets {
		r.addOffset(offset)
	}
	for cause, n := range other.Bad {
		r.countBad(cause, n)
	}
	for cause, n := range other.Filtered {
		r.countFiltered(cause, n)
	}
}

func (r *Report) countBad(cause string, n int64)      { count(&r.Bad, cause, n) }
func (r *Report) countFiltered(cause string, n int64) { count(&r.Filtered, cause, n) }

func count(counts *map[string]int64, cause string, n int64) {
	if n == 0 {
		return
	}
	if *counts == nil {
		*counts = map[string]int64{}
	}
	(*counts)[cause] += n
}

// wants reports whether a bad row at this place would be among the first few.
func (r *Report) wants(file int, line int64) bool {
	return len(r.Examples) < maxExamples || Position{file, line}.Compare(r.Examples[maxExamples-1].position()) < 0
}

func (r *Report) addExample(p Problem) {
	r.Examples = append(r.Examples, p)
	slices.SortStableFunc(r.Examples, func(a, b Problem) int { return a.position().Compare(b.position()) })
	r.Examples = r.Examples[:min(len(r.Examples), maxExamples)]
}

func (p Problem) position() Position { return Position{p.file.Index, p.Line} }

// placed turns a line within the byte range into the line of the file.
func (p Problem) placed() Problem {
	p.Line += p.file.linesBeforeRange()
	p.file = nil
	return p
}

// maxCountedBytes is also the head that the Spark driver fetches of a remote file.
const maxCountedBytes = 4 << 20

// placedCheaply is placed for a run that goes on. If every job of an array
// counted the lines before its range, together they would read the file many
// times over. The line is then that in the output of `tail -c +START`.
func (p Problem) placedCheaply() Problem {
	if start := p.file.opt.Range.Start; start > maxCountedBytes {
		p.File, p.file = fmt.Sprintf("%s (from byte %d)", p.File, start), nil
		return p
	}
	return p.placed()
}

func total(counts map[string]int64) (sum int64) {
	for _, n := range counts {
		sum += n
	}
	return sum
}

func byCause(counts map[string]int64) string {
	causes := slices.SortedFunc(maps.Keys(counts), func(a, b string) int {
		return cmp.Or(cmp.Compare(counts[b], counts[a]), cmp.Compare(a, b))
	})
	for i, cause := range causes {
		causes[i] = fmt.Sprintf("%s (%d)", cause, counts[cause])
	}
	return strings.Join(causes, ", ")
}

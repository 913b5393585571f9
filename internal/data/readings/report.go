package readings

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/geokern/geokern/internal/base/notice"
	"github.com/geokern/geokern/internal/base/series"
	"github.com/geokern/geokern/internal/base/words"
	"github.com/geokern/geokern/internal/data/table"
)

const (
	maxNamedStations = 10
	maxRemarks       = 10
	maxNamedOthers   = 30

	causeOthers = "another variable"
	causeUnit   = "unit of another variable"
)

// A Report accounts for an archive's rows. It can be stored as JSON and merged.
type Report struct {
	Variable series.Variable `json:"variable,omitzero"`
	Timing   series.Timing   `json:"timing,omitempty"`

	Table    table.Report `json:"table"`
	Readings int64        `json:"readings"`
	First    int64        `json:"first"` // seconds since 1970, if there are readings
	Last     int64        `json:"last"`

	// Unknown has the first ids that are not in the station list, and one more
	// than is shown if there are more.
	Unknown []string `json:"unknown,omitempty"`
	// Others has the first of the parameters that long tables hold besides the variable.
	Others []string `json:"others,omitempty"`

	Duplicates int64  `json:"duplicates,omitempty"` // readings with the station and time of an earlier one
	Duplicate  string `json:"duplicate,omitempty"`  // the first of them
	Uncounted  bool   `json:"uncounted,omitempty"`  // there may be more

	Remarks []string `json:"remarks,omitempty"`
	Doubts  []string `json:"doubts,omitempty"`
}

func (r *Report) cover(n, first, last int64) {
	if r.Readings == 0 {
		r.First, r.Last = first, last
	}
	if n > 0 {
		r.Readings, r.First, r.Last = r.Readings+n, min(r.First, first), max(r.Last, last)
	}
}

// addOnce keeps one item beyond the limit, to show that there are more.
func addOnce(list *[]string, item string, limit int) {
	if len(*list) <= limit && !slices.Contains(*list, item) {
		*list = append(*list, item)
	}
}

func (r *Report) nameUnknown(id string) { addOnce(&r.Unknown, id, maxNamedStations) }
func (r *Report) note(text string)      { addOnce(&r.Remarks, text, maxRemarks) }
func (r *Report) warn(text string)      { addOnce(&r.Doubts, text, maxRemarks) }

// Merge adds the report of a later part. Duplicates between the parts go unseen.
func (r *Report) Merge(other *Report) {
	if r.Readings == 0 && (other.Readings > 0 || r.Table.Rows == 0) {
		r.Variable, r.Timing = other.Variable, other.Timing
	} else if other.Readings > 0 {
		r.mergeKinds(other)
	}
	r.mergeRows(other)
	r.cover(other.Readings, other.First, other.Last)
	if r.Duplicates == 0 {
		r.Duplicate = other.Duplicate
	}
	r.Duplicates, r.Uncounted = r.Duplicates+other.Duplicates, r.Uncounted || other.Uncounted
}

// mergeKinds warns of what the parts' settings cannot show.
func (r *Report) mergeKinds(other *Report) {
	if r.Variable.Unit = cmp.Or(r.Variable.Unit, other.Variable.Unit); other.Variable.Unit != "" && other.Variable.Unit != r.Variable.Unit {
		r.warn(fmt.Sprintf("some parts are in %s and others in %s, so the result is wrong; read the files in one run", r.Variable.Unit, other.Variable.Unit))
	}
	if r.Timing != other.Timing {
		r.Timing = series.Instants
		r.warn(mixedTimings)
	}
}

// mergeRows takes what cannot be counted again from the readings themselves.
func (r *Report) mergeRows(other *Report) {
	r.Table.Merge(&other.Table)
	for _, id := range other.Unknown {
		r.nameUnknown(id)
	}
	for _, name := range other.Others {
		addOnce(&r.Others, name, maxNamedOthers)
	}
	for _, text := range other.Remarks {
		r.note(text)
	}
	for _, text := range other.Doubts {
		r.warn(text)
	}
}

// Check fails if no row is usable or too many are bad. Call it on the whole,
// never on a part.
func (r *Report) Check() error {
	err := r.Table.Check()
	switch {
	case err == nil:
		return nil
	case r.Table.Rows == 0 && len(r.Doubts) > 0:
		return fmt.Errorf("found no readings: %s\n'geokern inspect' says what a file holds and which command takes it", words.FirstFew(r.Doubts, 1))
	case len(r.Others) > 0 && r.Table.Filtered[causeOthers] == r.Table.Rows-r.Table.BadRows()-r.byWhere() && r.Table.BadRows()*20 <= r.Table.Rows:
		return fmt.Errorf("the readings hold no %s, but %s; choose one, as in --variable %s", r.Variable, words.FirstFew(r.Others, maxNamedOthers), words.Shell(r.Others[0]))
	case r.Table.Filtered[causeUnit] > 0 && r.Table.Used() == 0:
		return fmt.Errorf("readings: %w\nthe units are not those of %s; name what is measured, as in --variable level", err, r.Variable)
	case len(r.Unknown) > 0:
		return fmt.Errorf("readings: %w\n%s", err, r.unknownStations())
	}
	return fmt.Errorf("readings: %w", err)
}

// byWhere counts the rows that the user's conditions left out.
func (r *Report) byWhere() (rows int64) {
	for cause, n := range r.Table.Filtered {
		if strings.HasPrefix(cause, "--where") {
			rows += n
		}
	}
	return rows
}

// Judge checks the rows of a whole input and, if they pass, tells of them.
func (r *Report) Judge(log *notice.Log) error {
	err := r.Check()
	if err == nil {
		r.Tell(log)
	}
	return err
}

// Tell gives the account of the rows. It suits a part, which is not judged alone.
func (r *Report) Tell(log *notice.Log) {
	log.Note(r.Notes()...)
	log.Warn(r.Warnings()...)
}

// Notes returns lines for standard error: the counts of rows first.
func (r *Report) Notes() []string {
	lines := r.Table.Summary()
	lines[0] = "readings: " + lines[0]
	return append(lines, shortened(r.Remarks)...)
}

// Warnings returns what may make the result wrong.
func (r *Report) Warnings() []string {
	lines := shortened(r.Doubts)
	if len(r.Unknown) > 0 {
		lines = append(lines, r.unknownStations())
	}
	if r.Duplicates > 0 {
		line := words.Plural(r.Duplicates, "duplicate reading")
		if r.Uncounted {
			line = "at least " + line
		}
		line += ", with the station and time of an earlier one"
		if r.Duplicate != "" {
			line += ", first " + r.Duplicate
		}
		lines = append(lines, line+"; all are used, but `geokern pack --drop-duplicates` keeps one of each")
	}
	return lines
}

func shortened(lines []string) []string {
	if len(lines) > maxRemarks {
		return append(lines[:maxRemarks:maxRemarks], "and more of the kind")
	}
	return slices.Clone(lines)
}

func (r *Report) unknownStations() string {
	var ids []string
	for _, id := range r.Unknown[:min(len(r.Unknown), maxNamedStations)] {
		ids = append(ids, fmt.Sprintf("%.40q", id))
	}
	if len(r.Unknown) > maxNamedStations {
		ids = append(ids, "and more")
	}
	return "left out the readings of stations that are not in the list: " + strings.Join(ids, ", ")
}

package table

import (
	"encoding/csv"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"unicode"
)

// A Filter leaves out the rows whose cell in one column is not wanted.
type Filter struct {
	Index int
	Keep  func(text string) bool // given "" for a missing value, on all workers at once
	Cause string                 // that the other rows are counted under
}

// A Condition is one --where: the column holds one of the values, or with Not none of them.
type Condition struct {
	Column string
	Values []string
	Not    bool
}

// ParseConditions reads texts such as "type=Theft,Robbery" and "quality!=Y".
// A value that holds a comma stands in double quotes.
func ParseConditions(texts []string) (conditions []Condition, err error) {
	for _, text := range texts {
		column, list, found := strings.Cut(text, "=")
		column, not := strings.CutSuffix(column, "!")
		c := Condition{strings.TrimSpace(column), []string{""}, not}
		if list = strings.TrimSpace(strings.TrimPrefix(list, "=")); list != "" {
			values := csv.NewReader(strings.NewReader(list))
			values.TrimLeadingSpace, values.LazyQuotes = true, true
			c.Values, err = values.Read()
		}
		if !found || err != nil || c.Column == "" || strings.ContainsAny(c.Column[len(c.Column)-1:], "<>") {
			return nil, fmt.Errorf("%q is not COLUMN=A,B or COLUMN!=A,B", text)
		}
		for i, v := range c.Values {
			c.Values[i] = strings.TrimSpace(v)
		}
		slices.Sort(c.Values)
		c.Values = slices.Compact(c.Values)
		conditions = append(conditions, c)
	}
	return conditions, nil
}

func (c Condition) String() string {
	values := slices.Clone(c.Values)
	for i, v := range values {
		if strings.ContainsAny(v, `,"`) {
			values[i] = `"` + strings.ReplaceAll(v, `"`, `""`) + `"`
		}
	}
	if c.Not {
		return c.Column + "!=" + strings.Join(values, ",")
	}
	return c.Column + "=" + strings.Join(values, ",")
}

// describe gives the same text for conditions in any order.
func describe(conditions []Condition) string {
	var texts []string
	for _, c := range conditions {
		texts = append(texts, c.String())
	}
	slices.Sort(texts)
	return strings.Join(slices.Compact(texts), " and ")
}

// asCompared returns a value as it is compared. Every mark of a missing value is
// the same, and so are 2020 and 2020.0; 00123 and 123 are not.
func asCompared(text string) string {
	if isMissing(text, Text) {
		return ""
	}
	if whole, fraction, found := strings.Cut(text, "."); found && whole != "" && isDigits(strings.TrimPrefix(whole, "-")) && isDigits(fraction) {
		return strings.TrimSuffix(strings.TrimRight(text, "0"), ".")
	}
	return text
}

// A check is a Condition during one Read.
type check struct {
	Condition
	met    map[string]*atomic.Bool // by value: some row had it
	sample []string                // values of the first rows

	loose   map[string]bool // the values that are words, as loosely gives them
	mu      sync.Mutex
	nearest string // the least cell that matches only loosely
	joined  string // the least cell that is the whole list, commas and all
}

// loosely drops letter case, and whatever stands around the words.
func loosely(text string) string {
	return strings.ToLower(strings.TrimFunc(text, func(c rune) bool { return !unicode.IsLetter(c) && !unicode.IsDigit(c) }))
}

func newChecks(conditions []Condition) (checks []*check) {
	for _, c := range conditions {
		met, loose := map[string]*atomic.Bool{}, map[string]bool{}
		for _, v := range c.Values {
			met[asCompared(v)] = new(atomic.Bool)
			if strings.ContainsFunc(v, unicode.IsLetter) {
				loose[loosely(v)] = true
			}
		}
		checks = append(checks, &check{Condition: c, met: met, loose: loose})
	}
	return checks
}

func (c *check) keep(text string) bool {
	met := c.met[asCompared(text)]
	if met != nil && !met.Load() {
		met.Store(true)
	}
	if met == nil && len(c.loose) > 0 && c.loose[loosely(text)] {
		c.mu.Lock()
		if c.nearest == "" || text < c.nearest {
			c.nearest = strings.Clone(text)
		}
		c.mu.Unlock()
	}
	if met == nil && c.isWholeList(text) {
		c.mu.Lock()
		if c.joined == "" || text < c.joined {
			c.joined = strings.Clone(text)
		}
		c.mu.Unlock()
	}
	return met != nil != c.Not
}

// isWholeList reports whether a cell such as "BURGLARY, ATTEMPTED" was taken apart into values.
func (c *check) isWholeList(text string) bool {
	for piece := range strings.SplitSeq(text, ",") {
		if c.met[strings.TrimSpace(piece)] == nil {
			return false
		}
	}
	return strings.Contains(text, ",")
}

func (c *check) cause() string { return "--where " + shorten(c.String(), 80) }

// A filter is a Filter with the column of a batch that its cells are read into.
type filter struct {
	Filter
	column int
}

// prepareFilters adds a column for each filter, after all others.
func (s *source) prepareFilters() error {
	f := s.file
	var all []Filter
	for _, c := range s.checks {
		index, err := f.Locate(Role{}.By("--where", c.Column))
		if err != nil {
			return err
		}
		all = append(all, Filter{index, c.keep, c.cause()})
		for _, v := range f.distinct(index) {
			if len(c.sample) < 12 && !slices.Contains(c.sample, v) {
				c.sample = append(c.sample, v)
			}
		}
	}
	for _, one := range append(all, s.plan.Filters...) {
		c := Column{Index: one.Index, Kind: Text, Presence: Optional}
		// An ID is quick to read and judged once, but is kept, so it must not be new in every row.
		if 2*len(f.distinct(c.Index)) < len(f.Sample()) {
			c.Kind, c.Names = ID, s.filterNames
		}
		s.filters, s.columns = append(s.filters, filter{one, len(s.columns)}), append(s.columns, column{Column: c})
	}
	return nil
}

// distinct returns the different values that the first rows have in a column.
func (f *File) distinct(index int) (values []string) {
	for _, row := range f.Sample() {
		if index >= 0 && index < len(row) && !slices.Contains(values, row[index]) {
			values = append(values, row[index])
		}
	}
	return values
}

// verdicts are what the filters of one source have said of each ID.
type verdicts struct {
	source *source
	keep   [][]verdict
}

type verdict uint8

const (
	unjudged verdict = iota
	wanted
	unwanted
	spared // the row has no cells to judge
)

// filter marks the rows that are not wanted. Faults in their cells will not count.
func (b *Batch) filter(s *source) {
	if len(s.filters) == 0 {
		return
	}
	if b.verdicts.source != s {
		b.verdicts = verdicts{s, make([][]verdict, len(s.filters))}
	}
	b.unwanted = append(b.unwanted, make([]verdict, b.rows)...)
	for _, f := range b.faults {
		if f.unread || f.ignored || f.cause == causeTotals {
			b.unwanted[f.row] = spared
		}
	}
	for k, f := range s.filters {
		var left int64
		for row, mark := range b.unwanted {
			if mark == unjudged && !b.keeps(s, k, row) {
				b.unwanted[row], left = unwanted, left+1
			}
		}
		b.tally.countFiltered(f.Cause, left)
	}
}

func (b *Batch) keeps(s *source, k, row int) bool {
	f := &s.filters[k]
	names, number := s.columns[f.column].Names, b.values[f.column][row]
	switch {
	case names == nil:
		return f.Keep(string(b.Text(f.column, row)))
	case number == Missing:
		return f.Keep("")
	}
	known := &b.verdicts.keep[k]
	if short := int(number) + 1 - len(*known); short > 0 {
		*known = append(*known, make([]verdict, short)...)
	}
	if (*known)[number] == unjudged {
		if (*known)[number] = unwanted; f.Keep(names.Name(int(number))) {
			(*known)[number] = wanted
		}
	}
	return (*known)[number] == wanted
}

func (b *Batch) isUnwanted(row int) bool { return len(b.unwanted) > 0 && b.unwanted[row] == unwanted }

// dropUnwanted adds the rows that a filter leaves out to those that are dropped.
func (b *Batch) dropUnwanted() {
	if len(b.unwanted) == 0 {
		return
	}
	for _, row := range b.dropped {
		b.unwanted[row] = unwanted
	}
	b.dropped = b.dropped[:0]
	for row, mark := range b.unwanted {
		if mark == unwanted {
			b.dropped = append(b.dropped, row)
		}
	}
}

// judgeConditions explains an empty result, or else warns of values that may be misspelt.
func (r *run) judgeConditions(report *Report) {
	var hints []string
	for _, c := range r.checks {
		if len(c.sample) == 0 {
			continue
		}
		quoted := func(values []string) string {
			var texts []string
			for _, v := range values {
				texts = append(texts, strconv.Quote(shorten(v, 60)))
			}
			return strings.Join(texts, ", ")
		}
		holds := fmt.Sprintf("the first rows have %s in %s", quoted(c.sample), c.Column)
		if report.Filtered[c.cause()] > 0 {
			hints = append(hints, holds)
		}
		if c.nearest != "" {
			r.opt.warn(fmt.Sprintf("%s: values are compared exactly, so %s is another one; add it to the list if it means the same", c.cause(), quoted([]string{c.nearest})))
		}
		if c.joined != "" {
			quotedWhole := Condition{c.Column, []string{c.joined}, c.Not}
			r.opt.warn(fmt.Sprintf("%s: commas part the list, so %s is not in it; to name that value, give --where '%v'", c.cause(), quoted([]string{c.joined}), quotedWhole))
		}
		unmet := slices.DeleteFunc(slices.Clone(c.Values), func(v string) bool { return c.met[asCompared(v)].Load() })
		if len(unmet) > 0 && report.Used() > 0 && !r.opt.Range.IsSet() {
			r.opt.warn(fmt.Sprintf("%s: %s matches no row; %s", c.cause(), quoted(unmet), holds))
		}
	}
	var left int64
	for _, c := range r.checks {
		left += report.Filtered[c.cause()]
	}
	if left > 0 && left+report.BadRows() >= report.Rows {
		report.hint = strings.Join(hints, "; ")
	}
}

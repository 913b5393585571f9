package readings

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/geokern/geokern/internal/base/words"
	"github.com/geokern/geokern/internal/data/table"
)

// Bounds on what is remembered of a table's parameters, far above any real one's.
const maxLabels, maxLabelBytes = 1000, 200

// parameters choose the rows of a long table, and remember what they met.
type parameters struct {
	names []string // that the variable goes by, as keys, in order of preference
	of    subject
	sole  string // the one to take, if the first rows settle it
	any   bool   // the user has chosen the rows with --where

	mu            sync.Mutex
	taken, others map[string]string // as written, by key
}

// briefTemperatures name temperature as a parameter. As a column, T may be the time.
var briefTemperatures = []string{"t", "ta", "tt", "tl"}

func newParameters(a *Archive, l *layout) *parameters {
	p := &parameters{of: a.subject, taken: map[string]string{}, others: map[string]string{}}
	if p.of.given != "" {
		p.names = []string{key(p.of.given)}
	}
	if own := l.publisher.fieldOf(p.of); own != nil && l.publisher.fieldNamed(p.of.given) == nil {
		for column := range strings.SplitSeq(own.columns, "|") {
			p.names = append(p.names, key(column))
		}
	}
	if p.names = append(p.names, p.of.names...); p.of.quantity == temperature {
		p.names = append(p.names, briefTemperatures...)
	}
	p.any = p.of.given != "" && slices.ContainsFunc(a.options.Table.Where, func(c table.Condition) bool {
		at, _ := l.file.Locate(table.Role{Given: c.Column})
		return at == l.parameter && !c.Not
	})
	met := slices.DeleteFunc(cellsOf(l.file, l.parameter), func(cell string) bool { return p.rank(cell) < 0 })
	slices.SortStableFunc(met, func(x, y string) int { return p.rank(x) - p.rank(y) })
	if len(met) > 0 && !p.any && (p.of.given != "" && p.rank(met[0]) == 0 || p.rank(met[0]) < p.rank(met[len(met)-1])) {
		p.sole = p.names[p.rank(met[0])]
	}
	return p
}

// rank is the place of a parameter among the variable's names, or -1.
func (p *parameters) rank(text string) int {
	h := headingOf(text)
	return slices.IndexFunc(p.names, func(name string) bool { _, ok := h.is(name, p.of.dimension); return ok })
}

func (p *parameters) keep(text string) bool {
	rank := p.rank(text)
	keep, met, name := p.any || rank >= 0 && (p.sole == "" || p.sole == p.names[rank]), p.others, key(text)
	if keep && !p.any {
		// A remark such as (soil) makes another parameter, and a unit does not.
		if h := headingOf(text); h.remark == "" || h.unit().dimension != unknown {
			name = p.names[rank]
		}
		met = p.taken
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if known, again := met[name]; text != "" && len(text) <= maxLabelBytes && len(met) < maxLabels && (!again || text < known) {
		met[name] = text
	}
	return keep
}

// finish refuses a table in which several parameters passed for the variable, and reports the others.
func (p *parameters) finish(l *layout, r *Report) error {
	for _, name := range slices.Sorted(maps.Values(p.others)) {
		addOnce(&r.Others, name, maxNamedOthers)
	}
	if taken := slices.Sorted(maps.Values(p.taken)); len(taken) > 1 {
		column := fmt.Sprint(l.parameter + 1)
		return fmt.Errorf("%s: %s could each be the %s; choose one, as in --variable %s --where %s", l.file.Name, words.And(taken), p.of.name,
			words.Shell(cmp.Or(p.of.given, p.of.name)), words.Shell(table.Condition{Column: cmp.Or(cell(l.header, l.parameter), column), Values: taken[:1]}.String()))
	}
	return nil
}

package train

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/geokern/geokern/internal/base/calendar"
)

// Span is a run of dates, in days since 1970 and with both ends included.
type Span struct {
	First int32 `json:"first"`
	Last  int32 `json:"last"`
}

// String prints the span as 2015-01-01..2015-12-31.
func (s Span) String() string {
	return calendar.FormatDate(int64(s.First)) + ".." + calendar.FormatDate(int64(s.Last))
}

func (s *Span) holds(day int32) bool { return s != nil && s.First <= day && day <= s.Last }

// Split gives the dates to train on, to stop and choose the weights by, and to score. Those left nil share the
// dates between their given neighbours, in that order and in the ratio 70 : 15 : 15, and may get none.
// A table without dates is split at random in the same ratio.
type Split struct {
	Train    *Span `json:"train"`
	Validate *Span `json:"validate"`
	Test     *Span `json:"test"`
}

// The parts of a split.
const (
	training = iota
	validation
	test
)

var (
	partNames  = [3]string{"training", "validation", "test"}
	partShares = [3]float64{70, 15, 15}
)

func (s Split) spans() [3]*Span { return [3]*Span{s.Train, s.Validate, s.Test} }

// Check reports spans that share a date, which would make the scores look better than they are.
func (s Split) Check() error {
	spans := s.spans()
	for i, a := range spans {
		if a == nil {
			continue
		}
		if a.Last < a.First {
			return fmt.Errorf("the %s dates %v end before they start", partNames[i], a)
		}
		for j, b := range spans[:i] {
			if b != nil && a.First <= b.Last && b.First <= a.Last {
				return fmt.Errorf("the %s dates %v overlap the %s dates %v; give each its own", partNames[j], b, partNames[i], a)
			}
		}
	}
	return nil
}

// divide returns the numbers of each part's rows, and the split with its gaps filled.
func (s Split) divide(t *Table, seed uint64) (parts [3][]int32, settled Split, err error) {
	if err := s.Check(); err != nil {
		return parts, s, err
	}
	if !t.Dated {
		if s != (Split{}) {
			return parts, s, errors.New("the table has no time column, so it cannot be split by date; leave out the dates for a random split")
		}
		return divideAtRandom(t.Rows, seed), s, nil
	}
	seen := map[int32]bool{}
	for i, r := range t.Rows {
		if i == 0 || r.Date != t.Rows[i-1].Date {
			seen[r.Date] = true
		}
	}
	if settled, err = s.settle(slices.Sorted(maps.Keys(seen))); err != nil {
		return parts, s, err
	}
	for i, r := range t.Rows {
		if p := settled.partOf(r.Date); p >= 0 {
			parts[p] = append(parts[p], int32(i))
		}
	}
	return parts, settled, nil
}

// partOf returns the part that holds a date, or -1.
func (s Split) partOf(date int32) int {
	spans := s.spans()
	return slices.IndexFunc(spans[:], func(s *Span) bool { return s.holds(date) })
}

// settle fills the gaps of a split from a table's dates, which are distinct and in order.
func (s Split) settle(dates []int32) (Split, error) {
	spans, all := fillSpans(s.spans(), dates), Span{dates[0], dates[len(dates)-1]}
	for p, span := range spans {
		if span != nil && !slices.ContainsFunc(dates, span.holds) {
			return s, fmt.Errorf("no row has one of the %s dates %v; the table covers %v", partNames[p], span, all)
		}
	}
	if spans[training] == nil {
		return s, fmt.Errorf("no earlier date is left for training; the table covers %v, so name the training dates", all)
	}
	return Split{spans[training], spans[validation], spans[test]}, nil
}

// fillSpans gives each run of missing spans the dates between its neighbours.
func fillSpans(given [3]*Span, dates []int32) [3]*Span {
	spans := given
	for first := 0; first < len(given); first++ {
		if given[first] != nil {
			continue
		}
		end := first
		for end < len(given) && given[end] == nil {
			end++
		}
		free := slices.DeleteFunc(slices.Clone(dates), func(day int32) bool {
			return first > 0 && day <= given[first-1].Last || end < len(given) && day >= given[end].First
		})
		// Spans given out of order may lie among these; a span must not reach across one.
		if taken := slices.IndexFunc(free, func(day int32) bool {
			return slices.ContainsFunc(given[:], func(s *Span) bool { return s != nil && s.Last >= free[0] && s.First <= day })
		}); taken >= 0 {
			free = free[:taken]
		}
		for i, count := range apportion(len(free), first, end) {
			if count > 0 {
				spans[first+i], free = &Span{free[0], free[count-1]}, free[count:]
			}
		}
		first = end
	}
	return spans
}

// apportion shares n things among the parts from first up to end. If they are too few to go round, training is
// served first and validation last.
func apportion(n, first, end int) []int {
	total := 0.0
	for _, share := range partShares[first:end] {
		total += share
	}
	counts, left := make([]int, end-first), n
	for p := end - 1; p > first; p-- {
		if first != training || left > 1 {
			counts[p-first] = min(left, max(1, int(math.Round(float64(n)*partShares[p]/total))))
			left -= counts[p-first]
		}
	}
	counts[0] = left
	return counts
}

// divideAtRandom keeps rows with the same weekday and weather together, as they come from one day and neighbouring
// cells share that day's noise. Where such days are too few to split, it takes single rows.
func divideAtRandom(rows []Row, seed uint64) (parts [3][]int32) {
	const enoughDays = 20
	days, group := map[Row]int{}, make([]int, len(rows))
	for i, r := range rows {
		day := Row{Weekday: r.Weekday, Temperature: r.Temperature, Precipitation: r.Precipitation}
		if _, ok := days[day]; !ok {
			days[day] = len(days)
		}
		group[i] = days[day]
	}
	groups := len(days)
	if groups < enoughDays {
		groups = len(rows)
		for i := range group {
			group[i] = i
		}
	}
	order, counts := rand.New(rand.NewPCG(seed, splitStream)).Perm(groups), apportion(groups, training, test+1)
	for i := range rows {
		p, rank := training, order[group[i]]
		for ; rank >= counts[p]; p++ {
			rank -= counts[p]
		}
		parts[p] = append(parts[p], int32(i))
	}
	return parts
}

// Each use of the seed draws from a stream of its own.
const (
	splitStream = iota + 1
	weightStream
	weatherStream
)

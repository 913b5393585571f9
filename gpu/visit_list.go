//go:build gpu

package gpu

// #include "layout.h"
import "C"

import (
	"cmp"
	"iter"
	"math/bits"
	"slices"

	"github.com/geokern/geokern/kernels"
)

// listMembers bounds a list's sums on the card, at 32 MB a term.
const listMembers = 1 << 20

// A list is visits laid out for the listed schedule. An item is one thread's
// work: a run of readings, and a few of the points that need it. So a point that
// skips a run leaves no thread idle.
type list struct {
	runs    []C.Run // by item
	members []int32 // a few points for each item
	ends    []int   // of each chunk's items

	// For point firstPoint + i, places[starts[i]:starts[i+1]] are its places in members, in the order of its visits.
	firstPoint     int
	starts, places []int32
}

func (l *list) items(chunk int) (first, n int) {
	if chunk >= len(l.ends) {
		return 0, 0
	}
	if chunk > 0 {
		first = l.ends[chunk-1]
	}
	return first, l.ends[chunk] - first
}

// A piece is the part of a visit that lies in one chunk.
type piece struct {
	points           *[kernels.VisitPoints / 64]uint64
	group, chunk     int
	from, len, items int
	firstItem        int
}

// lists cuts visits into lists of about so many pairs. Where the cuts fall changes
// no sum. Each list takes over the memory of the one before.
func lists(visits [][]kernels.Visit, members, chunk, pairs int) iter.Seq[*list] {
	return func(yield func(*list) bool) {
		var l list
		var pieces []piece
		places, work := 0, 0
		for group := range visits {
			for i := range visits[group] {
				v, points := &visits[group][i], 0
				for _, word := range v.Points {
					points += bits.OnesCount64(word)
				}
				for from, to := int(v.From), int(v.From+v.Len); from < to && points > 0; {
					p := piece{points: &v.Points, group: group, chunk: from / chunk, from: from % chunk, items: ceilDiv(points, members)}
					p.len = min(to-from, chunk-p.from)
					pieces, from = append(pieces, p), from+p.len
					places, work = places+p.items*members, work+p.items*members*p.len
				}
				if places >= listMembers || work >= pairs {
					if !yield(l.lay(pieces, members)) {
						return
					}
					pieces, places, work = pieces[:0], 0, 0
				}
			}
		}
		if len(pieces) > 0 {
			yield(l.lay(pieces, members))
		}
	}
}

func (l *list) lay(pieces []piece, members int) *list {
	l.number(pieces)
	l.firstPoint = pieces[0].group * kernels.VisitPoints
	points := (pieces[len(pieces)-1].group+1)*kernels.VisitPoints - l.firstPoint
	l.members, l.starts = resized(l.members, len(l.runs)*members), resized(l.starts, points+1)
	clear(l.starts)
	for _, p := range pieces {
		own, n := l.members[p.firstItem*members:][:p.items*members], 0
		for w, word := range p.points {
			for ; word != 0; word &= word - 1 {
				point := p.group*kernels.VisitPoints + 64*w + bits.TrailingZeros64(word)
				own[n], n = int32(point), n+1
				l.starts[point-l.firstPoint+1]++
			}
		}
		for ; n < len(own); n++ {
			own[n] = own[n-1]
		}
	}
	for i := range points {
		l.starts[i+1] += l.starts[i]
	}
	l.places = resized(l.places, int(l.starts[points]))
	next := slices.Clone(l.starts)
	for _, p := range pieces {
		first, before := p.firstItem*members, int32(-1)
		for i, point := range l.members[first:][:p.items*members] {
			if at := &next[int(point)-l.firstPoint]; point != before {
				l.places[*at], before = int32(first+i), point
				*at++
			}
		}
	}
	return l
}

// number gives the pieces their items: by chunk, and then longest first, so that a block's threads finish together.
func (l *list) number(pieces []piece) {
	order := make([]*piece, len(pieces))
	for i := range pieces {
		order[i] = &pieces[i]
	}
	slices.SortFunc(order, func(a, b *piece) int { return cmp.Or(a.chunk-b.chunk, b.len-a.len, a.from-b.from) })
	l.runs, l.ends = l.runs[:0], l.ends[:0]
	for _, p := range order {
		for len(l.ends) <= p.chunk {
			l.ends = append(l.ends, len(l.runs))
		}
		p.firstItem = len(l.runs)
		for range p.items {
			l.runs = append(l.runs, C.Run{from: C.int(p.from), len: C.int(p.len)})
		}
		l.ends[p.chunk] = len(l.runs)
	}
}

func resized[T any](values []T, n int) []T { return slices.Grow(values[:0], n)[:n] }

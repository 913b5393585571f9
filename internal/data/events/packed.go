package events

import (
	"cmp"
	"encoding/binary"
	"errors"
	"iter"
	"slices"
)

// spot is a cell or a zone. Cells order by y and then x.
type spot uint64

const cellBias = 1 << 31

func cellSpot(x, y int64) spot { return spot(y+cellBias)<<32 | spot(x+cellBias) }

func (s spot) xy() (x, y int) { return int(uint32(s)) - cellBias, int(s>>32) - cellBias }

// record is what has been counted at one spot.
type record struct {
	spot   spot
	events uint64
	sum    amount
}

// packed is a list of records in the order of their spots, at about four bytes each. A list is never changed.
// A record is three varints: the distance from the spot before, 2 × events + 1 if a fraction follows, and the
// whole part of the sum; then the fraction in eight bytes, if it is not zero.
type packed []byte

type packer struct {
	list packed
	last spot
}

func (w *packer) add(r *record) {
	if gap := uint64(r.spot - w.last); r.sum.fraction == 0 && gap>>1|r.events|uint64(r.sum.whole) < 0x40 {
		w.list, w.last = append(w.list, byte(gap), byte(r.events<<1), byte(r.sum.whole<<1)), r.spot
		return
	}
	b := binary.AppendUvarint(w.list, uint64(r.spot-w.last))
	b = binary.AppendUvarint(b, r.events<<1|min(r.sum.fraction, 1))
	b = binary.AppendVarint(b, r.sum.whole)
	if r.sum.fraction != 0 {
		b = binary.LittleEndian.AppendUint64(b, r.sum.fraction)
	}
	w.list, w.last = b, r.spot
}

// take returns the list without spare room, and starts another.
func (w *packer) take() packed {
	s := slices.Clone(w.list)
	w.list, w.last = w.list[:0], 0
	return s
}

type unpacker struct {
	record
	rest   packed
	broken bool
}

func (r *unpacker) next() bool {
	b := r.rest
	if len(b) < 3 {
		r.broken = r.broken || len(b) > 0
		return false
	}
	gap, events, whole := uint64(b[0]), uint64(b[1]), uint64(b[2])
	if gap|events|whole < 0x80 {
		r.rest = b[3:]
	} else {
		gap, events, whole = r.uvarint(), r.uvarint(), r.uvarint()
	}
	r.spot += spot(gap)
	r.events, r.sum = events>>1, amount{whole: int64(whole>>1) ^ -int64(whole&1)}
	if events&1 != 0 {
		if len(r.rest) < 8 {
			r.broken = true
			return false
		}
		r.sum.fraction, r.rest = binary.LittleEndian.Uint64(r.rest), r.rest[8:]
	}
	return !r.broken
}

func (r *unpacker) uvarint() uint64 {
	v, n := binary.Uvarint(r.rest)
	if n <= 0 {
		r.broken = true
		return 0
	}
	r.rest = r.rest[n:]
	return v
}

// records yields a pointer that is valid for one turn of the loop.
func (s packed) records() iter.Seq[*record] {
	return func(yield func(*record) bool) {
		for r := (unpacker{rest: s}); r.next() && yield(&r.record); {
		}
	}
}

// check reads a list from outside the program, and returns its number of events.
func (s packed) check(allowed func(spot) bool) (events uint64, err error) {
	r := unpacker{rest: s}
	for first, last := true, spot(0); r.next(); first, last = false, r.spot {
		if !first && r.spot <= last || r.events == 0 || r.events > maxEvents-events || !allowed(r.spot) {
			return 0, errors.New("a cell is out of order or out of range")
		}
		events += r.events
	}
	if r.broken || events == 0 {
		return 0, errors.New("a list of cells is cut off")
	}
	return events, nil
}

// maxEvents keeps counts of events, and small multiples of them, from overflowing.
const maxEvents = 1 << 50

func (w *packer) merge(a, b packed) packed {
	ra, rb := unpacker{rest: a}, unpacker{rest: b}
	moreA, moreB := ra.next(), rb.next()
	for moreA || moreB {
		switch {
		case !moreB || moreA && ra.spot < rb.spot:
			w.add(&ra.record)
			moreA = ra.next()
		case !moreA || rb.spot < ra.spot:
			w.add(&rb.record)
			moreB = rb.next()
		default:
			w.add(&record{ra.spot, ra.events + rb.events, ra.sum.plus(rb.sum)})
			moreA, moreB = ra.next(), rb.next()
		}
	}
	return w.take()
}

// moved returns a list with each record at the spot that move gives it, or left out.
func (w *packer) moved(s packed, move func(*record) (spot, bool)) packed {
	var records []record
	for r := range s.records() {
		if to, kept := move(r); kept {
			records = append(records, record{to, r.events, r.sum})
		}
	}
	slices.SortFunc(records, func(a, b record) int { return cmp.Compare(a.spot, b.spot) })
	for i, r := range records {
		if i+1 < len(records) && records[i+1].spot == r.spot {
			records[i+1] = record{r.spot, r.events + records[i+1].events, r.sum.plus(records[i+1].sum)}
		} else {
			w.add(&r)
		}
	}
	return w.take()
}

// total adds up lists.
func total(lists ...packed) packed {
	var p pile
	var w packer
	for _, s := range lists {
		if len(s) > 0 {
			p = p.with(s, &w)
		}
	}
	return p.sum(&w)
}

// pile is lists whose sum is wanted. Each is under half the size of the one below, so that a pile holds less than
// twice its largest list and a record is rewritten only a logarithmic number of times.
type pile []packed

func (p pile) with(s packed, w *packer) pile {
	for len(p) > 0 && 2*len(s) >= len(p[len(p)-1]) {
		s = w.merge(p[len(p)-1], s)
		p[len(p)-1] = nil
		p = p[:len(p)-1]
	}
	return append(p, s)
}

func (p pile) sum(w *packer) packed {
	if len(p) == 0 {
		return nil
	}
	total := p[len(p)-1]
	for _, s := range slices.Backward(p[:len(p)-1]) {
		total = w.merge(s, total)
	}
	return total
}

package events

import (
	"maps"
	"math/bits"
	"slices"
	"sync"
)

// layer holds the events of one kind by period, the unit of time that steps are later built from.
type layer struct {
	lock    sync.Mutex
	periods map[int32]*periodCounts
}

type periodCounts struct {
	lock   sync.Mutex
	pile   pile
	events uint64
}

// add may be called from several goroutines, each with its own writer.
func (l *layer) add(period int32, s packed, events uint64, w *packer) {
	l.lock.Lock()
	t := l.periods[period]
	if t == nil {
		if l.periods == nil {
			l.periods = make(map[int32]*periodCounts)
		}
		t = new(periodCounts)
		l.periods[period] = t
	}
	l.lock.Unlock()
	t.lock.Lock()
	defer t.lock.Unlock()
	t.pile, t.events = t.pile.with(s, w), t.events+events
}

func (l *layer) sortedPeriods() []int32 { return slices.Sorted(maps.Keys(l.periods)) }

// bins is one worker's hash table in front of a layer. Its size is bounded: when half full, it is
// sorted and moved to the layer as lists.
type bins struct {
	layer   *layer
	slots   []slot // a power of two
	free    int    // slots that may still be taken
	events  int64  // in the table, so that no slot's count can overflow
	queue   [256]slot
	queued  int
	touched uint32 // keeps the compiler from dropping the loads that warm the cache
	writer  packer
}

type slot struct {
	spot   spot
	period int32
	events uint32 // 0 in an empty slot
	sum    amount
}

// A table grows from 32 kB to 8 MB.
const fewestSlots, mostSlots = 1 << 10, 1 << 18

// add queues an event.
func (b *bins) add(period int32, at spot, value amount) {
	s := &b.queue[uint8(b.queued)]
	s.spot, s.period, s.events, s.sum = at, period, 1, value
	if b.queued++; b.queued == len(b.queue) {
		b.insert()
	}
}

// insert moves the queue into the table. It first touches every slot that it will need: in a loop without branches
// the cache misses overlap, where probing for one event after another would wait for each in turn.
func (b *bins) insert() {
	queue := b.queue[:b.queued]
	b.queued = 0
	if b.free < len(queue) || b.events >= 1<<31 {
		b.spill()
		if size := min(mostSlots, max(fewestSlots, 2*len(b.slots))); size > len(b.slots) {
			b.slots = make([]slot, size)
		}
		b.free, b.events = len(b.slots)/2, 0
	}
	b.events += int64(len(queue))
	slots := b.slots
	shift := bits.LeadingZeros64(uint64(len(slots) - 1))
	var homes [len(b.queue)]uint32
	for k := range queue {
		hash := (uint64(queue[k].spot) + uint64(queue[k].period)*0xd6e8feb86659fd93) * 0x9e3779b97f4a7c15
		homes[k] = uint32((hash ^ hash>>32) * 0xd6e8feb86659fd93 >> (shift & 63))
	}
	var touched uint32
	for _, home := range homes[:len(queue)] {
		touched += slots[home].events
	}
	b.touched = touched
	for k := range queue {
		e := &queue[k]
		for i := int(homes[k]); ; i = (i + 1) & (len(slots) - 1) {
			s := &slots[i]
			if s.events == 0 {
				*s = *e
				b.free--
				break
			}
			if s.spot == e.spot && s.period == e.period {
				s.events++
				s.sum = s.sum.plus(e.sum)
				break
			}
		}
	}
}

// flush moves all that was added to the layer.
func (b *bins) flush() {
	if b.queued > 0 {
		b.insert()
	}
	b.spill()
}

func (b *bins) spill() {
	n := 0
	for _, s := range b.slots {
		if s.events != 0 {
			b.slots[n] = s
			n++
		}
	}
	var events uint64
	sorted := sortSlots(b.slots[:n], b.slots[n:2*n])
	for i, s := range sorted {
		b.writer.add(&record{s.spot, uint64(s.events), s.sum})
		events += uint64(s.events)
		if i+1 == n || sorted[i+1].period != s.period {
			b.layer.add(s.period, b.writer.take(), events, &b.writer)
			events = 0
		}
	}
	clear(b.slots)
}

// sortSlots groups by period and orders by spot, with a radix sort that skips the bytes in which all keys agree.
// It returns one of its two arguments.
func sortSlots(slots, spare []slot) []slot {
	var differ slot
	for _, s := range slots {
		differ.spot |= s.spot ^ slots[0].spot
		differ.period |= s.period ^ slots[0].period
	}
	for shift := uint(0); shift < 96; shift += 8 {
		if differ.digit(shift) == 0 {
			continue
		}
		var next [256]int
		for i := range slots {
			next[slots[i].digit(shift)]++
		}
		start := 0
		for digit, n := range next {
			next[digit], start = start, start+n
		}
		for i := range slots {
			digit := slots[i].digit(shift)
			spare[next[digit]] = slots[i]
			next[digit]++
		}
		slots, spare = spare, slots
	}
	return slots
}

func (s *slot) digit(shift uint) byte {
	if shift < 64 {
		return byte(s.spot >> shift)
	}
	return byte(s.period >> (shift & 31))
}

//go:build gpu

package gpu

import (
	"unsafe"

	"gorgonia.org/cu"
)

// stageBytes is the most that one copy moves: enough to run the bus at full speed.
const stageBytes = 4 << 20

// stage is pinned host memory, and the event after which the card is done with it.
// Every copy goes through one, so the driver never sees memory that Go manages.
type stage struct {
	memory  []byte
	done    cu.Event
	taken   bool   // done has been recorded since the host last waited for it
	arrived func() // takes out what the card put there
}

// ring is two stages used in turn: the host works on one while the card has the other.
type ring struct {
	stages [2]stage
	next   int
}

func (d *device) makeStage(s *stage) {
	d.call("taking pinned host memory", func() (err error) { s.memory, err = pinnedMemory(stageBytes); return err })
	d.makeEvent(&s.done)
}

// take waits for a ring's next stage.
func (d *device) take(r *ring) *stage {
	s := &r.stages[r.next]
	r.next = 1 - r.next
	if s.taken {
		d.call("waiting for the card", s.done.Synchronize)
	}
	if s.arrived != nil && d.err == nil {
		s.arrived()
	}
	s.taken, s.arrived = false, nil
	return s
}

// hand marks the point in a stream after which the card is done with a stage.
func (d *device) hand(s *stage, stream cu.Stream) {
	s.taken = true
	d.record(s.done, stream)
}

func (d *device) record(event cu.Event, stream cu.Stream) {
	d.busy[stream] = true
	d.call("recording an event", func() error { return event.Record(stream) })
}

func (d *device) await(stream cu.Stream, event cu.Event) {
	d.busy[stream] = true
	d.call("ordering streams", func() error { return stream.Wait(event, 0) })
}

// upload queues a copy to the card of some pieces, end to end. They may change as soon as it returns.
func (d *device) upload(stream cu.Stream, to cu.DevicePtr, pieces ...[]byte) {
	var s *stage
	filled := 0
	send := func() {
		d.call("copying to the card", func() error { return cu.MemcpyHtoDAsync(to, unsafe.Pointer(&s.memory[0]), int64(filled), stream) })
		d.hand(s, stream)
		to, filled = to+cu.DevicePtr(filled), 0
	}
	for _, data := range pieces {
		for len(data) > 0 && d.going() {
			if filled == 0 {
				s = d.take(&d.outbox)
			}
			n := copy(s.memory[filled:], data)
			if data, filled = data[n:], filled+n; filled == stageBytes {
				send()
			}
		}
	}
	if filled > 0 {
		send()
	}
}

// uploadTables puts tables in scratch memory with as few copies as will do, and
// returns where each lies. An empty one lies at 0.
func (d *device) uploadTables(name scratchName, tables ...[]byte) []cu.DevicePtr {
	var padding [grain * wordBytes]byte
	var pieces [][]byte
	at, bytes := make([]cu.DevicePtr, len(tables)), 0
	for i, table := range tables {
		gap := padding[:-len(table)&(len(padding)-1)]
		at[i], pieces, bytes = cu.DevicePtr(bytes), append(pieces, table, gap), bytes+len(table)+len(gap)
	}
	start := address(d.scratchOf(name, bytes/wordBytes), 0)
	d.upload(d.compute, start, pieces...)
	for i, table := range tables {
		if at[i] += start; len(table) == 0 {
			at[i] = 0
		}
	}
	return at
}

// fetch queues a copy of at most stageBytes from the card. Later in the job, and
// in the order of the fetches, use gets the values, which it must not keep.
func fetch[T any](d *device, from cu.DevicePtr, n int, use func([]T)) {
	s := d.take(&d.inbox)
	if d.err != nil {
		return
	}
	memory := s.memory[:n*wordsOf[T]()*wordBytes]
	d.call("copying from the card", func() error {
		return cu.MemcpyDtoHAsync(unsafe.Pointer(&memory[0]), from, int64(len(memory)), d.compute)
	})
	d.hand(s, d.compute)
	s.arrived = func() { use(unsafe.Slice((*T)(unsafe.Pointer(&memory[0])), n)) }
}

// fetchAll is fetch for any number of values. use gets them in pieces, with the index of the first.
func fetchAll[T any](d *device, from cu.DevicePtr, n int, use func(at int, values []T)) {
	piece := stageBytes / wordBytes / wordsOf[T]()
	for at := 0; at < n && d.going(); at += piece {
		fetch(d, element[T](from, at), min(piece, n-at), func(values []T) { use(at, values) })
	}
}

// download fills to by the end of the job.
func (d *device) download(to []float32, from cu.DevicePtr) {
	fetchAll(d, from, len(to), func(at int, values []float32) { copy(to[at:], values) })
}

// pace ends a burst of launches. It holds the host to two bursts ahead of the
// card, which keeps the card busy and bounds the wait after a cancellation.
func (d *device) pace() {
	d.hand(d.take(&d.inbox), d.compute)
}

// finish ends a job: it hands over what is still to arrive, and leaves the card idle.
func (d *device) finish() {
	if len(d.streams) > 0 {
		d.take(&d.inbox)
		d.take(&d.inbox)
	}
	d.synchronize()
}

// synchronize sleeps on an event, as waiting for a stream itself would spin. Only
// a job that has failed does that, since it must not leave work behind.
func (d *device) synchronize() {
	for _, stream := range d.streams {
		if !d.busy[*stream] {
			continue
		}
		d.record(d.idle, *stream)
		if d.call("waiting for the card", d.idle.Synchronize); d.err != nil {
			d.note("waiting for the card", stream.Synchronize())
		}
		d.busy[*stream] = false
	}
}

// slot is a place on the card for one chunk of data that does not stay there.
type slot struct {
	filled, spent cu.Event
}

// stream passes a chunk through one of two slots of so many words. fill uploads
// it on the copy stream, while the card still computes on the chunk before, and
// use queues the launches that read it.
func (d *device) stream(words int, fill, use func(at cu.DevicePtr)) {
	s, at := &d.slots[d.nextSlot], address(d.scratchOf(scratchSlot+scratchName(d.nextSlot), words), 0)
	d.nextSlot = 1 - d.nextSlot

	d.await(d.copies, s.spent)
	fill(at)
	d.record(s.filled, d.copies)

	d.await(d.compute, s.filled)
	use(at)
	d.record(s.spent, d.compute)
}

//go:build gpu

package gpu

// #include "layout.h"
import "C"

import (
	"context"
	"errors"
	"math/bits"

	"gorgonia.org/cu"
	"gorgonia.org/tensor"

	"github.com/geokern/geokern/kernels"
)

// readings is a kernels.Packed on the cards.
type readings struct {
	*backend
	len     int
	columns [][]byte // on the host, in the order of layout.h
	// held has, for each card, a columns × stride tensor for each chunk that
	// fits, and nil for those that are streamed. It is nil for a card once closed.
	held [][]*tensor.Dense
	// samples has, for each card, the same for a few readings from all over, or nil if all are few.
	samples []*tensor.Dense
}

// chunkOnCard is a run of readings where a kernel can read it.
type chunkOnCard struct {
	words            cu.DevicePtr
	from, len, width int // width is the words from one column to the next
}

// Load uploads to every card as many chunks as it has room for.
func (b *backend) Load(p *kernels.Packed) (kernels.Resident, error) {
	r := &readings{backend: b, len: p.Len(), held: make([][]*tensor.Dense, len(b.devices)), samples: make([]*tensor.Dense, len(b.devices))}
	for _, column := range [C.COLUMNS]*tensor.Dense{
		C.COLUMN_X: p.Place[0], C.COLUMN_Y: p.Place[1], C.COLUMN_Z: p.Place[2],
		C.COLUMN_X_REST: p.PlaceRest[0], C.COLUMN_Y_REST: p.PlaceRest[1], C.COLUMN_Z_REST: p.PlaceRest[2],
		C.COLUMN_SEASON: p.Season, C.COLUMN_HOUR: p.Hour, C.COLUMN_DATE: p.Date, C.COLUMN_KEY: p.Key,
		C.COLUMN_VALUE: p.Value, C.COLUMN_BIAS: p.Bias, C.COLUMN_VARIANCE: p.Variance,
	} {
		if column != nil {
			r.columns = append(r.columns, column.Raw)
		}
	}
	sample := r.sample()
	err := b.share(context.Background(), len(b.devices), func(card, _, _ int) {
		d := b.devices[card]
		if sample != nil {
			r.samples[card] = d.allocate(tensor.Uint32, len(r.columns), len(sample)/wordBytes/len(r.columns))
			d.upload(d.copies, address(r.samples[card], 0), sample)
		}
		r.held[card] = make([]*tensor.Dense, ceilDiv(r.len, b.chunk))
		for i := range r.held[card] {
			c := r.chunkAt(i)
			t := d.allocateIfRoom(tensor.Uint32, len(r.columns), c.width)
			if t == nil {
				return
			}
			r.held[card][i], c.words = t, address(t, 0)
			r.fill(d, c, C.FORM_PRECISE)
		}
	})
	if err != nil {
		_ = r.Close() // it can only repeat the cause
		return nil, err
	}
	return r, nil
}

// sample takes one reading in 32, and at most 2,048, as a chunk.
func (r *readings) sample() (chunk []byte) {
	n := min(r.len/32, 2048) / C.TILE_READINGS * C.TILE_READINGS
	for _, column := range r.columns {
		for i := range uint64(n) {
			// Steps of the golden ratio leave no gap, whatever order the readings are in.
			at, _ := bits.Mul64(i*0x9e3779b97f4a7c15, uint64(r.len))
			chunk = append(chunk, column[at*wordBytes:][:wordBytes]...)
		}
	}
	return chunk
}

func (r *readings) Close() (err error) {
	for card, d := range r.devices {
		err = errors.Join(err, d.discard(func() {
			d.free(append(r.held[card], r.samples[card])...)
			r.held[card], r.samples[card] = nil, nil
		}))
	}
	return err
}

// pooled is the kernels' flag for the last two columns.
func (r *readings) pooled() int {
	if len(r.columns) == C.COLUMNS {
		return 1
	}
	return 0
}

func (r *readings) chunkAt(i int) chunkOnCard {
	const line = 32 // words in a memory transaction, on which every column starts
	n := min(r.chunk, r.len-i*r.chunk)
	return chunkOnCard{from: i * r.chunk, len: n, width: ceilDiv(n, line) * line}
}

// partOf is the part of an exponent that needs each column, or 0 if all do.
var partOf = [C.COLUMNS]form{
	C.COLUMN_X: C.PART_SPACE, C.COLUMN_Y: C.PART_SPACE, C.COLUMN_Z: C.PART_SPACE,
	C.COLUMN_X_REST: C.PART_PRECISE, C.COLUMN_Y_REST: C.PART_PRECISE, C.COLUMN_Z_REST: C.PART_PRECISE,
	C.COLUMN_SEASON: C.PART_SEASON, C.COLUMN_HOUR: C.PART_HOUR, C.COLUMN_DATE: C.PART_DATE,
	C.COLUMN_BIAS: C.PART_POOLED, C.COLUMN_VARIANCE: C.PART_POOLED,
}

// fill uploads the columns of a chunk that the given parts need. Neighbours share their copies.
func (r *readings) fill(d *device, c chunkOnCard, parts form) {
	var pieces [][]byte
	padding := make([]byte, (c.width-c.len)*wordBytes)
	for i := 0; i <= len(r.columns); i++ {
		if i < len(r.columns) && parts&partOf[i] == partOf[i] {
			pieces = append(pieces, r.columns[i][c.from*wordBytes:][:c.len*wordBytes], padding)
			continue
		}
		d.upload(d.copies, element[uint32](c.words, (i-len(pieces)/2)*c.width), pieces...)
		pieces = nil
	}
}

// eachChunk has use queue its work on every chunk, in order.
func (r *readings) eachChunk(card int, parts form, use func(chunkOnCard)) {
	for i := 0; i*r.chunk < r.len && r.devices[card].going(); i++ {
		r.withChunk(card, i, parts, use)
	}
}

// withChunk has use queue its work on one chunk, which is streamed if the card does not hold it.
func (r *readings) withChunk(card, i int, parts form, use func(chunkOnCard)) {
	d, c := r.devices[card], r.chunkAt(i)
	switch {
	case r.held[card] == nil:
		d.fail(errClosed)
	case r.held[card][i] != nil:
		c.words = address(r.held[card][i], 0)
		use(c)
	default:
		d.stream(len(r.columns)*r.chunkAt(0).width,
			func(at cu.DevicePtr) { c.words = at; r.fill(d, c, parts) },
			func(cu.DevicePtr) { use(c) })
	}
}

package table

import (
	"encoding/binary"
	"fmt"
	"math/bits"
	"slices"
)

// A Level is an instruction set for the scan that finds delimiters. All give
// the same result.
type Level uint8

// The levels. AVX512 needs the byte-packing instructions of VBMI2.
const (
	Best Level = iota
	Portable
	AVX2
	AVX512
	NEON
)

func (l Level) String() string { return [...]string{"best", "portable", "avx2", "avx512", "neon"}[l] }

// Levels lists what this machine can run, fastest first.
func Levels() []Level { return append(simdLevels(), Portable) }

func (l Level) resolve() (Level, error) {
	switch levels := Levels(); {
	case l == Best:
		return levels[0], nil
	case !slices.Contains(levels, l):
		return 0, fmt.Errorf("this machine cannot scan text with %v", l)
	}
	return l, nil
}

// blockSize keeps a block's text, index and values within the L1 cache.
const blockSize = 12 << 10

// An index lists the delimiters of a block: the separator, quote, CR and LF.
// Entry 0 stands for the line end before the block, and offsets count from it.
type index struct {
	ends  [1 + blockSize + 128]uint16
	marks [1 + blockSize + 128]byte
}

// delimiters holds each delimiter at the place that its low four bits give,
// and elsewhere a byte that cannot be at that place.
type delimiters struct {
	table     [16]byte
	separator byte
}

// delimitersFor returns nil for a separator that the scan cannot handle.
func delimitersFor(separator byte) *delimiters {
	if !slices.Contains([]byte(",;\t|"), separator) {
		return nil
	}
	d := &delimiters{separator: separator}
	for i := range d.table {
		d.table[i] = byte(i + 1)
	}
	for _, c := range []byte{separator, '"', '\r', '\n'} {
		d.table[c&15] = c
	}
	return d
}

// packingTables list, for each 8-bit mask, the places of its set bits, a byte each.
type packingTables struct {
	low  [256]uint64
	high [257][2]uint64 // the places plus 8, with a word of zeros on either side
}

var packings = func() (tables packingTables) {
	for mask := range tables.low {
		for bit := 7; bit >= 0; bit-- {
			if mask>>bit&1 != 0 {
				tables.low[mask] = tables.low[mask]<<8 | uint64(bit)
			}
		}
		tables.high[mask][1] = tables.low[mask] + 8*ones
	}
	return tables
}()

// scan indexes text, which must have 63 bytes of capacity to spare, and returns
// the number of entries.
func (x *index) scan(level Level, text []byte, d *delimiters) int {
	var n int
	if level == Portable {
		n = scanPortable(text, d.separator, x.ends[1:], x.marks[1:])
	} else {
		n = scanSIMD(level, text, d, x)
	}
	for int(x.ends[n]) > len(text) {
		n--
	}
	return n + 1
}

func scanPortable(text []byte, separator byte, ends []uint16, marks []byte) (count int) {
	const low7 = 0x7f * ones
	separators := uint64(separator) * ones
	for at := 0; at < len(text); at += 64 {
		part := (*[64]byte)(text[at : at+64])
		var mask uint64
		for i := 0; i < 64; i += 8 {
			w := binary.LittleEndian.Uint64(part[i:])
			// Adding 0x7f carries into a byte's top bit unless the rest is zero.
			v := w & low7
			other := (v ^ separators + low7) & (v ^ '"'*ones + low7) & (v ^ '\r'*ones + low7) & (v ^ '\n'*ones + low7)
			mask = mask>>8 | (^(other|w)&highBits)*0x0002040810204081&(0xff<<56)
		}
		for ; mask != 0; mask &= mask - 1 {
			i := bits.TrailingZeros64(mask)
			ends[count], marks[count] = uint16(at+i+1), part[i&63]
			count++
		}
	}
	return count
}

package table

import (
	"encoding/binary"
	"math"
	"math/bits"
	"unsafe"

	"github.com/geokern/geokern/internal/base/calendar"
)

// The routines here read one column of a run, eight bytes at a time. Each
// knows only the common spellings of its kind. For any other cell it writes
// Missing and returns false, and readCell then has the last word.

const (
	ones     uint64 = 0x0101010101010101
	highBits        = 0x80 * ones
	zeros           = '0' * ones
)

// cells walks one column of the index. Loads may reach 32 bytes past a cell.
type cells struct {
	text   unsafe.Pointer
	ends   unsafe.Pointer // the two offsets around the first cell
	stride int            // bytes from one row's offsets to the next's
}

func (c cells) at(row int) (start unsafe.Pointer, size uint) {
	pair := (*[2]uint16)(unsafe.Add(c.ends, row*c.stride))
	return unsafe.Add(c.text, pair[0]), uint(pair[1]) - uint(pair[0]) - 1
}

func (c cells) from(row int) cells { return cells{c.text, unsafe.Add(c.ends, row*c.stride), c.stride} }

func word(p unsafe.Pointer, offset uint) uint64 {
	return binary.LittleEndian.Uint64((*[8]byte)(unsafe.Add(p, int(offset)))[:])
}

func byteAt(p unsafe.Pointer, offset uint) byte { return *(*byte)(unsafe.Add(p, offset)) }

// nonDigits takes text with zeros taken off, and sets the top bit of each byte
// that was not a digit.
func nonDigits(x uint64) uint64 { return (x + 0x76*ones | x) & highBits }

// eightDigits takes digit values, the first in the lowest byte.
func eightDigits(x uint64) uint64 {
	x = x * (10<<8 + 1) >> 8 & 0x00ff00ff00ff00ff
	x = x * (100<<16 + 1) >> 16 & 0x0000ffff0000ffff
	return x * (10000<<32 + 1) >> 32
}

func negative(p unsafe.Pointer) uint {
	if byteAt(p, 0) == '-' {
		return 1
	}
	return 0
}

// firstBytes[n] keeps the first n of 16 bytes, and lastBytes[n] the last n of 8.
var firstBytes, lastBytes = func() (first [32][2]uint64, last [16]uint64) {
	for n := range first {
		first[n] = [2]uint64{1<<(8*n) - 1, 1<<(8*max(n-8, 0)) - 1}
	}
	for n := range 9 {
		last[n] = ^(math.MaxUint64 >> (8 * n))
	}
	return first, last
}()

// emptyCells returns how many of the first cells are empty, up to rows.
func emptyCells(in cells, rows int) int {
	for row := range rows {
		if pair := (*[2]uint16)(unsafe.Add(in.ends, row*in.stride)); pair[1]-pair[0] != 1 {
			return row
		}
	}
	return rows
}

func readIntegers(in cells, out []int64) bool {
	ok := true
	for row := range out {
		p, n := in.at(row)
		sign := negative(p)
		x := (word(p, n-8) ^ zeros) & lastBytes[(n-sign)&15]
		if n-sign-1 > 7 || nonDigits(x) != 0 {
			out[row], ok = Missing, false
			continue
		}
		out[row] = int64(eightDigits(x)) ^ -int64(sign) + int64(sign)
	}
	return ok
}

func readFloats(in cells, out []int64, mark byte) bool {
	ok := true
	marks := uint64(mark^'0') * ones
	for row := range out {
		p, n := in.at(row)
		sign := negative(p)
		x := (word(p, n-8) ^ zeros) & lastBytes[(n-sign)&15]
		point := nonDigits(x)
		before := point>>7 - 1 // the bytes before the point
		var v float64
		switch {
		case n-sign-1 > 7:
			v = longFloat(unsafe.Add(p, sign), n-sign, mark)
		case point == 0:
			v = float64(int64(eightDigits(x)))
		case point&(point-1) != 0 || (x^marks)&(point>>7*0xff) != 0 || n-sign == 1:
			v = -1
		default:
			// Both are exact, so the quotient is correctly rounded.
			x = x&before<<8 | x&-(point<<1)
			v = float64(int64(eightDigits(x))) / powersOfTen[7-bits.TrailingZeros64(point)>>3&7]
		}
		raw := int64(math.Float64bits(v))
		if raw < 0 {
			out[row], ok = Missing, false
			continue
		}
		// Minus zero has the bits of Missing, which at worst has it read again.
		out[row] = raw | int64(sign)<<63
	}
	return ok
}

// longFloat reads up to 7 digits, a point and up to 16 more, if together they
// are exact in a float64. Otherwise it returns -1.
func longFloat(p unsafe.Pointer, n uint, mark byte) float64 {
	x := word(p, 0) ^ zeros
	whole := uint(bits.TrailingZeros64(nonDigits(x))) >> 3
	places := n - whole - 1
	if whole > 7 || places > 15 || n > 19 || byteAt(p, whole) != mark {
		return -1
	}
	high := (word(p, n-16) ^ zeros) & lastBytes[max(places, 8)-8]
	low := (word(p, n-8) ^ zeros) & lastBytes[min(places, 8)]
	digits := eightDigits(x<<(64-8*whole))*uint64(powersOfTen[places]) + eightDigits(high)*1e8 + eightDigits(low)
	if nonDigits(high)|nonDigits(low) != 0 || digits > 1<<53 {
		return -1
	}
	return float64(int64(digits)) / powersOfTen[places]
}

// readNanodegrees takes up to 4 digits, a point and up to 16 more.
func readNanodegrees(in cells, out []int64, mark byte) bool {
	ok := true
	for row := range out {
		p, n := in.at(row)
		sign := negative(p)
		p, n = unsafe.Add(p, sign), n-sign
		x := word(p, 0) ^ zeros
		whole := uint(bits.TrailingZeros64(nonDigits(x)|1<<63)) >> 3
		places := n - whole - 1
		if whole == n {
			places = 0
		} else if byteAt(p, whole) != mark {
			places = math.MaxUint
		}
		keep := &firstBytes[places&31]
		high, low := (word(p, whole+1)^zeros)&keep[0], (word(p, whole+9)^zeros)&keep[1]
		if whole-1 > 3 || places > 16 || nonDigits(high)|nonDigits(low) != 0 {
			out[row], ok = Missing, false
			continue
		}
		degrees := uint32(x) << ((32 - 8*whole) & 31) * (10<<8 + 1) >> 8 & 0x00ff00ff * (100<<16 + 1) >> 16
		roundUp := (low>>8&0xff + 3) >> 3
		v := uint64(degrees)*1e9 + eightDigits(high)*10 + low&0xff + roundUp
		out[row] = int64(v) ^ -int64(sign) + int64(sign)
	}
	return ok
}

const (
	firstTableYear = 1700
	tableYears     = 512
)

// monthStarts holds the first day of each month, and of the month after the last.
var monthStarts = func() (starts [12*tableYears + 1]int32) {
	for i := range starts {
		starts[i] = int32(calendar.Days(firstTableYear+i/12, i%12+1, 1))
	}
	return starts
}()

// dashedDate closes up the digits of 2013-07-04. A wrong mark spoils a digit.
func dashedDate(p unsafe.Pointer) uint64 {
	x := word(p, 0) ^ 0x2d30302d30303030
	if x&0xff0000ff00000000 != 0 {
		return highBits
	}
	return x&0xffffffff | x>>8&0xffff00000000 | (word(p, 2)^zeros)&(0xffff<<48)
}

// monthOf takes the digits of yyyymmdd, and returns the month's place in
// monthStarts, or one beyond it, and the day from 0.
func monthOf(x uint64) (month, day uint64) {
	pairs := x * (10<<8 + 1) >> 8
	if month = pairs>>32&0xff - 1; month > 11 {
		return math.MaxUint64, 0
	}
	return (pairs&0xff*100+pairs>>16&0xff-firstTableYear)*12 + month, pairs>>48&0xff - 1
}

func readDates(in cells, out []int64) bool {
	ok := true
	for row := range out {
		p, n := in.at(row)
		x := highBits
		switch n {
		case 10:
			x = dashedDate(p)
		case 8:
			x = word(p, 0) ^ zeros
		}
		month, day := monthOf(x)
		if nonDigits(x) != 0 || month >= 12*tableYears || day >= uint64(monthStarts[month+1]-monthStarts[month]) {
			out[row], ok = Missing, false
			continue
		}
		out[row] = int64(monthStarts[month]) + int64(day)
	}
	return ok
}

const midnight = 0x30303a30303a3030 // 00:00:00

// clock takes hh:mm:ss with midnight taken off. A bad one gives 86400 or more.
func clock(x uint64) uint64 {
	if (x+0x767a7f767a7f7676|x)&highBits != 0 {
		return calendar.SecondsPerDay
	}
	pairs := x * (10<<8 + 1) >> 8
	return pairs&0xff*3600 + pairs>>24&0xff*60 + pairs>>48&0xff
}

func readTimes(in cells, out []int64) bool {
	ok := true
	for row := range out {
		p, n := in.at(row)
		x := word(p, 0) ^ midnight
		if n != 8 {
			if x &= 1<<40 - 1; n != 5 {
				x = highBits
			}
		}
		second := clock(x)
		if second >= calendar.SecondsPerDay {
			out[row], ok = Missing, false
			continue
		}
		out[row] = int64(second)
	}
	return ok
}

func readTimestamps(in cells, out []int64) bool {
	ok := true
	for row := range out {
		p, n := in.at(row)
		x, second := dashedDate(p), clock(word(p, 11)^midnight)
		month, day := monthOf(x)
		if n != 19 && (n != 20 || byteAt(p, 19) != 'Z') || byteAt(p, 10) != ' ' && byteAt(p, 10) != 'T' ||
			second >= calendar.SecondsPerDay || nonDigits(x) != 0 ||
			month >= 12*tableYears || day >= uint64(monthStarts[month+1]-monthStarts[month]) {
			out[row], ok = Missing, false
			continue
		}
		out[row] = (int64(monthStarts[month])+int64(day))*calendar.SecondsPerDay + int64(second) + int64(n-19)*inUTC
	}
	return ok
}

// needsCare reports whether text that is not empty may have to be trimmed, or
// may be a word such as NA.
func needsCare(p unsafe.Pointer, n uint) bool {
	first := byteAt(p, 0)
	return first-'!' > '~'-'!' || byteAt(p, n-1)-'!' > '~'-'!' || n-2 <= 2 && first|0x20 == 'n'
}

func readCodes(in cells, out []int64, optional bool) bool {
	ok := true
	for row := range out {
		p, n := in.at(row)
		switch {
		case n == 0 && optional:
			out[row] = 0
		case n == 0 || needsCare(p, n):
			out[row], ok = Missing, false
		default:
			out[row] = int64(word(p, 0) & firstBytes[min(n, 8)][0])
		}
	}
	return ok
}

// readIDs finds what readCell has interned. That is never empty, untrimmed or
// a mark for a missing value, so a hit needs no more checks.
func readIDs(in cells, out []int64, names *nameCache) bool {
	ok := true
	for row := range out {
		p, n := in.at(row)
		keep := &firstBytes[n&15]
		entry := *names.slot(word(p, 0)&keep[0], word(p, 8)&keep[1]|uint64(n)<<56)
		if entry == 0 || n > maxShortName {
			out[row], ok = Missing, false
			continue
		}
		out[row] = names.entries[entry].number
	}
	return ok
}

// followIDs is readIDs for a file that keeps running through many names in one
// order, as a year of GHCN does each day. The hash table then misses the cache,
// while the next entry does not. It also returns how often it had to hash.
func followIDs(in cells, out []int64, names *nameCache) (ok bool, hashed int) {
	ok = true
	for row := 0; row < len(out); {
		p, n := in.at(row)
		keep := &firstBytes[n&15]
		found, near := names.findAfter(names.followed, word(p, 0)&keep[0], word(p, 8)&keep[1]|uint64(min(n, 255))<<56)
		if !near {
			hashed++
		}
		if found == 0 {
			out[row], ok = Missing, false
			row++
			continue
		}
		rows, steps := followEntries(in.from(row), out[row:], names.entries[found:])
		row, names.followed = row+rows, found+steps
	}
	return ok, hashed
}

// followEntries reads cells, of which the first is entries[0], while each is the
// name before it or the next entry, and as long. It returns how many rows and
// entries it has passed. Neither a branch nor a load decides when to move on,
// as the number of rows for a name varies.
func followEntries(in cells, out []int64, entries []nameEntry) (rows, steps int) {
	size := uint(entries[0].high >> 56)
	keep, length := firstBytes[size&15], uint64(size)<<56
	before := entries[0].low ^ entries[0].high // a guess from it is checked like any other
	for row := range out {
		p, n := in.at(row)
		low, high := word(p, 0)&keep[0], word(p, 8)&keep[1]|length
		next := steps
		if low^high != before {
			next++
		}
		if n != size || uint(next) >= uint(len(entries)) || entries[next].low != low || entries[next].high != high {
			return row, steps
		}
		out[row], steps, before = entries[next].number, next, low^high
	}
	return len(out), steps
}

package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// These routines read a column of the table reader's index, four cells at a
// time. Each knows the commonest spellings of its kind, and their scalar forms
// stand in internal/data/table/cells_words.go.

const (
	cellsStem  = "../../internal/data/table/cells_asm_amd64"
	zeroDigits = '0' * everyByte
	nines      = 9 * everyByte
	allBits    = 1<<64 - 1
)

var cellRoutines = []struct {
	name, reads string
	value       func(*cellLanes) lanes
}{
	{"integersAVX2", "integers of up to 8 bytes", (*cellLanes).integer},
	{"floatsAVX2", "decimals of up to 8 bytes; each byte of option is the decimal mark", (*cellLanes).float},
	{"nanodegreesAVX2", "decimals with up to 16 places; each byte of option is the decimal mark", (*cellLanes).nanodegrees},
	{"datesAVX2", "2013-07-04 and 20130704", (*cellLanes).date},
	{"timesAVX2", "14:30:00", (*cellLanes).time},
	{"timestampsAVX2", "2013-07-04 14:30:00", (*cellLanes).timestamp},
	{"codesAVX2", "printable ASCII, and empty cells if option is 0", (*cellLanes).code},
	{"idsAVX2", "names that are in their first slot of a nameCache; option is the last slot", (*cellLanes).id},
}

func init() {
	jobs = append(jobs, func() {
		declarations := generatedBy + `
package table

// Each routine reads rows cells, a positive multiple of 4. Cell i lies between
// the two offsets at ends + i*stride bytes. Where it is spelt in another way,
// the routine writes Missing and returns false.
`
		writeAvo(cellsStem+".s", func(c *build.Context) {
			l := newCellLanes(c)
			for _, r := range cellRoutines {
				signature := "(text *byte, ends *uint16, stride int, out *int64, rows int, option uint64"
				if r.name == "idsAVX2" {
					signature += ", slots *uint32, entries *uint64"
				}
				signature += ") (ok bool)"
				l.routine(r.name, signature, r.value)
				declarations += fmt.Sprintf("\n// %[1]s reads %[2]s.\n//\n//go:noescape\nfunc %[1]s%[3]s\n", r.name, r.reads, signature)
			}
		})
		writeGo(cellsStem+".go", declarations)
	})
}

// pairsOf turns eight digits into four 16-bit numbers below 100.
func (l *cellLanes) pairsOf(digits lanes) lanes {
	return l.do(l.VPMADDUBSW, digits, l.all(0x010a010a010a010a))
}

// number checks eight digits and returns their value.
func (l *cellLanes) number(digits lanes) lanes {
	l.refuseAbove(digits, nines)
	fours := l.do(l.VPMADDWD, l.pairsOf(digits), l.all(0x0001006400010064))
	return l.add(l.times(fours, 10000), l.right(fours, 32))
}

func (l *cellLanes) isMinus(word lanes) lanes { return l.equal(l.and(word, l.all(0xff)), l.all('-')) }

func (l *cellLanes) signed(value, minus lanes) lanes { return l.sub(l.xor(value, minus), minus) }

// shortCell returns a cell's bytes after any minus, at the top of the lane and
// with '0' taken off, and their mask. That is 0 if the cell exceeds 8 bytes.
func (l *cellLanes) shortCell() (digits, keep, minus lanes) {
	word, unused := l.word(l.addresses(1), -9), l.sub(l.all(64), l.bits())
	minus = l.isMinus(l.rightBy(word, unused))
	keep = l.leftBy(l.all(allBits), l.add(unused, l.and(minus, l.all(8))))
	return l.and(l.xor(word, l.all(zeroDigits)), keep), keep, minus
}

func (l *cellLanes) integer() lanes {
	digits, keep, minus := l.shortCell()
	l.refuse(l.equal(keep, l.all(0)))
	return l.signed(l.number(digits), minus)
}

func (l *cellLanes) float() lanes {
	digits, keep, minus := l.shortCell()
	point := l.do(l.VPCMPEQB, l.xor(digits, l.all(zeroDigits)), l.option)
	l.refuse(l.equal(keep, point))
	bit := l.and(point, l.all(everyByte))
	below := l.add(bit, l.all(allBits))
	l.refuse(l.and(bit, below)) // a second point
	before := l.without(below, l.equal(point, l.all(0)))
	digits = l.without(digits, point)
	value := l.number(l.or(l.left(l.and(digits, before), 8), l.without(digits, before)))

	// Up to 1e7, a power of ten lies wholly in the upper half of its float64.
	places := l.sumBytes(l.without(l.all(everyByte), l.or(below, point)))
	powers := l.table([4]uint64{0x40240000_3ff00000, 0x408f4000_40590000, 0x40f86a00_40c38800, 0x416312d0_412e8480})
	divisor := l.left(l.do(l.VPERMD, places, powers), 32)
	twoTo52 := l.all(0x4330000000000000)
	quotient := l.do(l.VDIVPD, l.do(l.VSUBPD, l.or(value, twoTo52), twoTo52), divisor)
	return l.or(quotient, l.left(minus, 63))
}

func (l *cellLanes) nanodegrees() lanes {
	at := l.addresses(0)
	first, second := l.twoWords(at)
	minus, point := l.isMinus(first), l.do(l.VPCMPEQB, first, l.option)
	before := l.sumBytes(l.and(l.without(l.add(point, l.all(allBits)), point), l.all(8*everyByte)))
	unused := l.sub(l.all(64), before)
	keep := l.leftBy(l.all(allBits), l.add(unused, l.and(minus, l.all(8))))
	l.refuse(l.or(l.equal(keep, l.all(0)), l.equal(point, l.all(0))))
	value := l.times(l.number(l.and(l.leftBy(l.xor(first, l.all(zeroDigits)), unused), keep)), 1e9)

	skip, rest := l.add(before, l.all(8)), l.sub(unused, l.all(8))
	places := l.sub(l.bits(), skip)
	l.refuse(l.do(l.VPSUBUSW, places, l.all(128))) // and below 0, where the point is another cell's
	fraction := func(low, high, bits lanes) lanes {
		word := l.or(l.rightBy(low, skip), l.leftBy(high, rest))
		return l.without(l.xor(word, l.all(zeroDigits)), l.leftBy(l.all(allBits), bits))
	}
	value = l.add(value, l.times(l.number(fraction(first, second, places)), 10))
	last := fraction(second, l.word(at, 16), l.do(l.VPSUBUSW, places, l.all(64)))
	l.refuseAbove(last, nines)
	roundUp := l.and(l.right(l.add(last, l.all(3<<8)), 11), l.all(1)) // the tenth digit is 5 or more
	return l.signed(l.add(value, l.add(l.and(last, l.all(0xff)), roundUp)), minus)
}

// undash closes up the digits of 2013-07-04, and returns what is wrong with its dashes.
func (l *cellLanes) undash(first, second lanes) (text, wrong lanes) {
	const z = 0x80 // gives a zero
	closed := l.do(l.VPSHUFB, first, l.bytes16([16]byte{0, 1, 2, 3, 5, 6, z, z, 8, 9, 10, 11, 13, 14, z, z}))
	return l.or(closed, l.left(second, 48)), l.xor(l.and(first, l.all(0xff0000ff<<32)), l.all(0x2d00002d<<32))
}

// days reads yyyymmdd. It refuses 29 February, which spares it the leap rule.
func (l *cellLanes) days(text lanes) lanes {
	digits := l.xor(text, l.all(zeroDigits))
	l.refuseAbove(digits, nines)
	pairs := l.pairsOf(digits)
	year, day := l.do(l.VPMADDWD, pairs, l.all(0x00010064)), l.right(pairs, 48)
	month := l.do(l.VPMINUB, l.right(pairs, 32), l.all(15))
	l.refuse(l.above(day, l.lookUp([16]byte{0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31}, month)))
	l.refuse(l.or(l.equal(day, l.all(0)), l.equal(year, l.all(0))))

	// Years start in March. The days from there to each month need two bytes.
	early := l.lookUp([16]byte{0, 1, 1}, month)
	start := l.lookUp([16]byte{0, 306 - 256, 337 - 256, 0, 31, 61, 92, 122, 153, 184, 214, 245, 275 - 256}, month)
	start = l.or(start, l.left(l.lookUp([16]byte{1: 1, 2: 1, 12: 1}, month), 8))
	year = l.sub(year, early)
	century := l.right(l.times(year, 5243), 19)
	days := l.add(l.sub(l.right(l.times(year, 1461), 2), century), l.right(century, 2))
	return l.add(days, l.sub(l.add(start, day), l.all(719469)))
}

func (l *cellLanes) date() lanes {
	first, second := l.twoWords(l.addresses(0))
	text, wrong := l.undash(first, second)
	bits := l.bits()
	compact := l.equal(bits, l.all(64))
	l.refuse(l.without(l.or(wrong, l.xor(bits, l.all(80))), compact))
	return l.days(l.choose(compact, first, text))
}

// seconds reads hh:mm:ss.
func (l *cellLanes) seconds(text lanes) lanes {
	const z = 0x80
	digits := l.xor(text, l.all(0x30303a30303a3030))
	l.refuseAbove(digits, 0x0905000905000909)
	pairs := l.pairsOf(l.do(l.VPSHUFB, digits, l.bytes16([16]byte{0, 1, 3, 4, 6, 7, z, z, 8, 9, 11, 12, 14, 15, z, z})))
	l.refuseAbove(pairs, allBits&^0xff|23)
	return l.add(l.do(l.VPMADDWD, pairs, l.all(60<<16|3600)), l.right(pairs, 32))
}

func (l *cellLanes) time() lanes {
	l.refuse(l.xor(l.bits(), l.all(64)))
	return l.seconds(l.word(l.addresses(0), 0))
}

func (l *cellLanes) timestamp() lanes {
	l.refuse(l.xor(l.bits(), l.all(8*19)))
	at := l.addresses(0)
	first, second := l.twoWords(at)
	text, wrong := l.undash(first, second)
	between := l.and(second, l.all(0xff<<16))
	l.refuse(l.or(wrong, l.without(l.xor(between, l.all(' '<<16)), l.equal(between, l.all('T'<<16)))))
	return l.add(l.times(l.days(text), 86400), l.seconds(l.word(at, 11)))
}

func (l *cellLanes) code() lanes {
	word, bits := l.word(l.addresses(0), 0), l.bits()
	beyond := l.leftBy(l.all(allBits), bits)
	l.refuse(l.without(l.do(l.VPCMPGTB, l.all('!'*everyByte), word), beyond))
	l.refuse(l.and(l.equal(bits, l.all(0)), l.option))
	startsWithN := l.equal(l.and(word, l.all(0xdf)), l.all('N')) // as NA and null do
	l.refuse(l.without(l.and(startsWithN, l.above(bits, l.all(8))), l.above(bits, l.all(32))))
	return l.without(word, beyond)
}

// id looks up four names with no branch, so that their cache misses overlap.
func (l *cellLanes) id() lanes {
	first, second := l.twoWords(l.addresses(0))
	bits := l.bits()
	l.refuse(l.above(bits, l.all(8*15)))
	low := l.without(first, l.leftBy(l.all(allBits), bits))
	high := l.or(l.without(second, l.leftBy(l.all(allBits), l.do(l.VPSUBUSW, bits, l.all(64)))), l.left(bits, 53))

	times := func(a lanes, n uint64) lanes { return l.do(l.VPMULUDQ, a, l.all(n)) }
	sum := l.add(l.add(times(low, 0x9e3779b1), times(l.right(low, 32), 0x85ebca77)),
		l.add(times(high, 0xc2b2ae3d), times(l.right(high, 32), 0x27d4eb2f)))
	hash := l.and(l.right(times(l.xor(sum, l.right(sum, 32)), 0xcc9e2d51), 28), l.option).(reg.VecVirtual)

	slots, entries, upper := l.Load(l.Param("slots"), l.GP64()), l.Load(l.Param("entries"), l.GP64()), l.XMM()
	l.VEXTRACTI128(operand.U8(1), hash, upper)
	var at [4]operand.Mem
	for i, half := range []reg.Register{hash.AsX(), hash.AsX(), upper, upper} {
		place := l.GP64()
		if i%2 == 0 {
			l.VMOVQ(half, place)
		} else {
			l.VPEXTRQ(operand.U8(1), half, place)
		}
		l.MOVL(operand.Mem{Base: slots, Index: place, Scale: 4}, place.As32())
		l.LEAQ(operand.Mem{Base: place, Index: place, Scale: 2}, place)
		at[i] = operand.Mem{Base: entries, Index: place, Scale: 8}
	}
	knownLow, knownHigh := l.twoWords(at)
	l.refuse(l.or(l.xor(low, knownLow), l.xor(high, knownHigh)))
	return l.word(at, 16)
}

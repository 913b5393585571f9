package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/attr"
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The separator scan of the table reader works on bytes, so it is written for
// each target and not on the float32 vector layer.
//
// One byte shuffle finds all four delimiters: no two share their low four bits,
// so a byte is a delimiter exactly when it equals the table entry that those
// bits select. The delimiters and their offsets are then packed to the left,
// with no branch that depends on the text.

const (
	scanStem      = "../../internal/data/table/scan_asm_"
	scanSignature = "(text *byte, size int, delimiters *[16]byte, packings *uint64, ends *uint16, marks *byte) (count int)"
	scanDoc       = `
// %[1]s does the following, with size rounded up to a multiple of 64. It may
// write 64 entries past the last that it counts.
//
//	for i, c := range text[:size] {
//		if delimiters[c&15] == c {
//			ends[count], marks[count] = i+1, c
//			count++
//		}
//	}
//
//go:noescape
func %[1]s` + scanSignature + "\n"
)

func init() {
	jobs = append(jobs, func() {
		prelude := generatedBy + "\npackage table\n"
		writeGo(scanStem+"amd64.go", prelude+fmt.Sprintf(scanDoc, "scanAVX2")+fmt.Sprintf(scanDoc, "scanAVX512"))
		writeGo(scanStem+"arm64.go", prelude+fmt.Sprintf(scanDoc, "scanNEON"))
		writeAvo(scanStem+"amd64.s", func(c *build.Context) {
			scanAVX2(c)
			scanAVX512(c)
		})
		writeFile(scanStem+"arm64.s", scanNEON())
	})
}

// scanFrame holds the registers that both amd64 scans start from.
type scanFrame struct {
	*build.Context
	text, size, delimiters, ends, marks reg.Register
	count                               reg.GPVirtual
}

func beginScan(c *build.Context, name string) scanFrame {
	c.Function(name)
	c.Attributes(attr.NOSPLIT)
	c.SignatureExpr("func" + scanSignature)
	load := func(name string) reg.Register { return c.Load(c.Param(name), c.GP64()) }
	f := scanFrame{c, load("text"), load("size"), load("delimiters"), load("ends"), load("marks"), c.GP64()}
	c.XORQ(f.count, f.count)
	return f
}

func (f scanFrame) nextEnd(offset int) operand.Mem {
	return operand.Mem{Base: f.ends, Index: f.count, Scale: 2, Disp: offset}
}

func (f scanFrame) nextMark() operand.Mem {
	return operand.Mem{Base: f.marks, Index: f.count, Scale: 1}
}

// words fills a vector with one 16-bit value.
func (f scanFrame) words(value uint32, to reg.VecVirtual) reg.VecVirtual {
	scalar := f.GP32()
	f.MOVL(operand.U32(value), scalar)
	f.VMOVD(scalar, to.AsX())
	f.VPBROADCASTW(to.AsX(), to)
	return to
}

func (f scanFrame) finish() {
	f.ADDQ(operand.U8(64), f.text)
	f.SUBQ(operand.U8(64), f.size)
	f.JG(operand.LabelRef("loop"))
	f.Store(f.count, f.ReturnIndex(0))
	f.VZEROUPPER()
	f.RET()
}

// scanAVX2 has no instruction that packs, so it looks up the places of each eight
// bytes' delimiters. Stores are its limit, so it joins two lists before it stores:
// loading the second from a few bytes early moves it up behind the first.
func scanAVX2(c *build.Context) {
	const highTable = 8*256 + 8 // offset of packingTables.high[0][1]
	f := beginScan(c, "scanAVX2")
	packings := c.Load(c.Param("packings"), c.GP64())
	table, base, sixteen := c.YMM(), f.words(1, c.YMM()), f.words(16, c.YMM())
	c.VBROADCASTI128(operand.Mem{Base: f.delimiters}, table)
	c.Label("loop")
	for half := 0; half < 64; half += 32 {
		text, found, mask := c.YMM(), c.YMM(), c.GP64()
		c.VMOVDQU(operand.Mem{Base: f.text, Disp: half}, text)
		c.VPSHUFB(text, table, found)
		c.VPCMPEQB(text, found, found)
		c.VPMOVMSKB(found, mask.As32())
		for quarter := range 2 {
			low, high, both, places, marks := c.GP64(), c.GP64(), mask, c.YMM(), c.XMM()
			if quarter == 0 {
				both = c.GP64()
				c.MOVWLZX(mask.As16(), both.As32())
			} else {
				c.SHRL(operand.U8(16), mask.As32())
				c.VMOVDQU(operand.Mem{Base: f.text, Disp: half + 16}, text.AsX())
			}
			c.MOVBLZX(both.As8(), low.As32())
			c.MOVL(both.As32(), high.As32())
			c.XORL(low.As32(), high.As32())
			c.SHRL(operand.U8(4), high.As32())
			c.VMOVQ(operand.Mem{Base: packings, Index: low, Scale: 8}, places.AsX())
			c.POPCNTQ(low, low)
			c.SUBQ(low, high)
			c.VPOR(operand.Mem{Base: packings, Index: high, Scale: 1, Disp: highTable}, places.AsX(), places.AsX())
			c.VPSHUFB(places.AsX(), text.AsX(), marks)
			c.VMOVDQU(marks, f.nextMark())
			c.VPMOVZXBW(places.AsX(), places)
			c.VPADDW(base, places, places)
			c.VMOVDQU(places, f.nextEnd(0))
			c.VPADDW(sixteen, base, base)
			c.POPCNTQ(both, both)
			c.ADDQ(both, f.count)
		}
	}
	f.finish()
}

func scanAVX512(c *build.Context) {
	ramp := c.StaticGlobal("ramp")
	c.DataAttributes(attr.RODATA | attr.NOPTR)
	for i := range uint64(8) {
		c.AppendDatum(operand.U64(0x0706050403020100 + i*0x0808080808080808))
	}
	f := beginScan(c, "scanAVX512")
	table, offsets, base, step := c.ZMM(), c.ZMM(), f.words(1, c.ZMM()), f.words(64, c.ZMM())
	c.VBROADCASTI32X4(operand.Mem{Base: f.delimiters}, table)
	c.VMOVDQU64(ramp, offsets)

	c.Label("loop")
	text, packed, ends, mask, found := c.ZMM(), c.ZMM(), c.ZMM(), c.K(), c.GP64()
	c.VMOVDQU64(operand.Mem{Base: f.text}, text)
	c.VPSHUFB(text, table, packed)
	c.VPCMPEQB(text, packed, mask)
	c.KMOVQ(mask, found)
	c.POPCNTQ(found, found)
	// Packing straight to memory is microcoded on Zen 4, and a zeroing pack
	// waits for its destination there, so each one merges into a fresh value.
	c.VPCOMPRESSB(offsets, mask, packed)
	c.VPCOMPRESSB(text, mask, text)
	store := func(offset int) {
		c.VPMOVZXBW(packed.AsY(), ends)
		c.VPADDW(base, ends, ends)
		c.VMOVDQU64(ends, f.nextEnd(offset))
	}
	c.VMOVDQU(text.AsY(), f.nextMark())
	store(0)
	c.CMPQ(found, operand.U8(32))
	c.JLE(operand.LabelRef("stored"))
	c.VMOVDQU64(text, f.nextMark())
	c.VEXTRACTI64X4(operand.U8(1), packed, packed.AsY())
	store(64)
	c.Label("stored")
	c.ADDQ(found, f.count)
	c.VPADDW(step, base, base)
	f.finish()
}

// scanNEON looks up a shuffle for each eight bytes. Adding up one weight for each
// byte stands in for the move-mask instruction that it lacks.
func scanNEON() []byte {
	p := new(neonPrinter)
	fmt.Fprintf(p, "%s\n#include \"textflag.h\"\n\nTEXT ·scanNEON(SB), NOSPLIT, $0-56\n", generatedBy)
	for i, name := range []string{"text", "size", "delimiters", "packings", "ends", "marks"} {
		p.line("MOVD %s+%d(FP), R%d", name, 8*i, i)
	}
	p.line("MOVD R5, R9")
	p.line("VLD1 (R2), [V0.B16]")
	p.line("VMOVI $15, V1.B16")
	for i, constant := range []string{"0x8040201008040201", "0x0001000100010001", "0x0008000800080008"} {
		p.line("MOVD $%s, R6", constant)
		p.line("VDUP R6, V%d.D2", 2+i) // weights, base, eight
	}
	p.WriteString("\nloop:\n")
	for range 4 {
		p.line("VLD1.P 16(R0), [V5.B16]")
		p.line("VAND V1.B16, V5.B16, V6.B16")
		p.line("VTBL V6.B16, [V0.B16], V6.B16")
		p.line("VCMEQ V5.B16, V6.B16, V6.B16")
		p.line("VAND V2.B16, V6.B16, V6.B16")
		for range 3 {
			p.line("VADDP V6.B16, V6.B16, V6.B16")
		}
		p.line("VCNT V6.B8, V7.B8")
		for half := range 2 {
			if half == 1 {
				p.line("VEXT $8, V5.B16, V5.B16, V5.B16")
			}
			p.line("VMOV V6.B[%d], R6", half)
			p.line("VMOV V7.B[%d], R7", half)
			p.line("FMOVD (R3)(R6<<3), F16")
			p.line("VTBL V16.B8, [V5.B16], V17.B8")
			p.line("FMOVD F17, (R5)")
			p.line("VUADDW V16.B8, V3.H8, V16.H8")
			p.line("VST1 [V16.H8], (R4)")
			p.line("VADD V4.H8, V3.H8, V3.H8")
			p.line("ADD R7, R5")
			p.line("ADD R7<<1, R4")
		}
	}
	p.line("SUBS $64, R1")
	p.line("BGT loop")
	p.line("SUB R9, R5")
	p.line("MOVD R5, count+48(FP)")
	p.line("RET")
	return []byte(p.String())
}

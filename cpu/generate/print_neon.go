package main

import (
	"fmt"
	"strings"
)

// neonWords holds the instructions, on four 32-bit lanes, that Go's assembler
// has no name for.
var neonWords = map[opcode]struct {
	mnemonic string
	bits     uint32
}{
	opAdd: {"fadd", 0x4e20d400}, opSub: {"fsub", 0x4ea0d400}, opMul: {"fmul", 0x6e20dc00}, opDiv: {"fdiv", 0x6e20fc00},
	opMin: {"fmin", 0x4ea0f400}, opMax: {"fmax", 0x4e20f400}, opSqrt: {"fsqrt", 0x6ea1f800}, opFloor: {"frintm", 0x4e219800},
	opToFloat: {"scvtf", 0x4e21d800}, opToInt: {"fcvtzs", 0x4ea1b800}, opMulInt: {"mul", 0x4ea09c00},
	opMinUint: {"umin", 0x6ea06c00}, opLess: {"fcmgt", 0x6ea0e400}, opLessInt: {"cmgt", 0x4ea03400},
}

const neonScratch = 31

type neonPrinter struct{ strings.Builder }

func writeARM64(path string, functions []*function, pool *constants) {
	p := new(neonPrinter)
	fmt.Fprintf(p, "%s\n#include \"textflag.h\"\n#include \"go_asm.h\"\n\n", generatedBy)
	for i, word := range *pool {
		fmt.Fprintf(p, "DATA constants<>+%d(SB)/4, $0x%08x\n", 4*i, word)
	}
	fmt.Fprintf(p, "GLOBL constants<>(SB), RODATA|NOPTR, $%d\n", 4*len(*pool))
	for _, f := range functions {
		_, size := f.frame()
		fmt.Fprintf(p, "\nTEXT ·%s(SB), NOSPLIT, $0-%d\n", f.symbol(), size)
		for _, i := range f.code {
			p.print(i)
		}
		p.line("RET")
	}
	writeFile(path, []byte(p.String()))
}

func (p *neonPrinter) line(format string, args ...any) { fmt.Fprintf(p, "\t"+format+"\n", args...) }

func (p *neonPrinter) move(from, to int) {
	if from != to {
		p.line("VMOV V%d.B16, V%d.B16", from, to)
	}
}

func (*neonPrinter) memory(a address) string {
	switch {
	case a.base == nil:
		return fmt.Sprintf("%s+%d(FP)", a.field, a.offset)
	case a.field == "":
		return fmt.Sprintf("%d(R%d)", a.offset, a.base.number)
	}
	return fmt.Sprintf("(%s%+d)(R%d)", a.field, a.offset, a.base.number)
}

func (p *neonPrinter) print(i *instruction) {
	var s [3]int
	for n := range i.sources {
		s[n] = i.source(n)
	}
	a, b, c, to := s[0], s[1], s[2], 0
	if i.result != nil {
		to = i.result.number
	}
	if word, ok := neonWords[i.op]; ok {
		if i.op == opLess || i.op == opLessInt {
			a, b = b, a
		}
		text := fmt.Sprintf("%s v%d.4s, v%d.4s", word.mnemonic, to, a)
		if len(i.sources) == 2 {
			text += fmt.Sprintf(", v%d.4s", b)
		}
		p.line("WORD $0x%08x // %s", word.bits|uint32(b<<16|a<<5|to), text)
		return
	}
	lanes := func(name string) { p.line("%s V%d.S4, V%d.S4, V%d.S4", name, b, a, to) }
	bits := func(name string, m, n int) { p.line("%s V%d.B16, V%d.B16, V%d.B16", name, m, n, to) }
	switch i.op {
	case opLoad:
		p.line("FMOVQ %s, F%d", p.memory(i.address), to)
	case opStore:
		p.line("FMOVQ F%d, %s", a, p.memory(i.address))
	case opStoreLane:
		p.line("FMOVS F%d, %s", a, p.memory(i.address))
	case opBroadcast:
		p.line("FMOVS %s, F%d", p.memory(i.address), to)
		p.line("VDUP V%d.S[0], V%[1]d.S4", to)
	case opElement:
		if len(i.sources) == 0 {
			p.line("FMOVS %s, F%d", p.memory(i.address), to)
		} else {
			p.line("FMOVS (R%d)(R%d), F%d", i.address.base.number, a, to)
		}
	case opFMAElement:
		p.move(c, to)
		p.line("WORD $0x%08x // fmla v%d.4s, v%d.4s, v%d.s[0]", 0x4f801000|b<<16|a<<5|to, to, a, b)
	case opZero:
		bits("VEOR", to, to)
	case opMove:
		p.move(a, to)
	case opFMA, opFNMA:
		sum := to
		if to != c && (to == a || to == b) {
			sum = neonScratch
		}
		p.move(c, sum)
		p.line("%s V%d.S4, V%d.S4, V%d.S4", map[opcode]string{opFMA: "VFMLA", opFNMA: "VFMLS"}[i.op], b, a, sum)
		p.move(sum, to)
	case opAddInt:
		lanes("VADD")
	case opSubInt:
		lanes("VSUB")
	case opAnd:
		bits("VAND", b, a)
	case opXor:
		bits("VEOR", b, a)
	case opShiftLeft:
		p.line("VSHL $%d, V%d.S4, V%d.S4", i.imm, a, to)
	case opChoose:
		switch to {
		case b:
			bits("VBIF", a, c)
		case c:
			bits("VBIT", a, b)
		default:
			p.move(a, to)
			bits("VBSL", c, b)
		}
	case opSwap:
		if i.imm == 1 {
			p.line("VREV64 V%d.S4, V%d.S4", a, to)
		} else {
			bits("VEXT $8,", a, a)
		}
	default:
		p.printScalar(i, a, b, to)
	}
}

func (p *neonPrinter) printScalar(i *instruction, a, b, to int) {
	switch i.op {
	case opScalarLoad:
		p.line("MOVD %s, R%d", p.memory(i.address), to)
	case opScalarLoad32:
		p.line("MOVWU %s, R%d", p.memory(i.address), to)
	case opScalarAdd:
		p.line("ADD R%d, R%d, R%d", b, a, to)
	case opScalarAddImm:
		p.line("ADD $%d, R%d, R%d", i.imm, a, to)
	case opScalarZero:
		p.line("MOVD ZR, R%d", to)
	case opScalarMul:
		p.line("MUL R%d, R%d", b, to)
	case opScalarMulImm:
		p.line("MOVD $%d, R16", i.imm)
		p.line("MUL R16, R%d, R%d", a, to)
	case opConstants:
		p.line("MOVD $constants<>(SB), R%d", to)
	case opPrefetch:
		p.line("PRFM (R%d), PLDL2KEEP", i.address.base.number)
	case opLabel:
		fmt.Fprintf(p, "\n%s:\n", i.label)
	case opSkip:
		p.line("CMP $0, R%d", a)
		p.line("BLE %s", i.label)
	case opRepeat:
		p.line("SUBS $%d, R%d", i.imm, a)
		p.line("BGT %s", i.label)
	default:
		panic(fmt.Sprint("NEON has no operation ", i.op))
	}
}

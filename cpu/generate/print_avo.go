package main

import (
	"bytes"
	"log"
	"strings"

	"github.com/mmcloughlin/avo/attr"
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/pass"
	"github.com/mmcloughlin/avo/printer"
	"github.com/mmcloughlin/avo/reg"
)

var amd64Scalars = []reg.Register{
	reg.RAX, reg.RBX, reg.RCX, reg.RDX, reg.RSI, reg.RDI, reg.R8, reg.R9, reg.R10, reg.R11, reg.R12, reg.R13, reg.R14, reg.R15,
}

// writeAvo writes the assembly that describe builds.
func writeAvo(path string, describe func(c *build.Context)) {
	c := build.NewContext()
	describe(c)
	file, err := c.Result()
	if err == nil {
		err = pass.Compile.Execute(file)
	}
	if err != nil {
		log.Fatalf("%s: %v", path, err)
	}
	file.Includes = append(file.Includes, "go_asm.h")
	text, err := printer.NewGoAsm(printer.Config{}).Print(file)
	if err != nil {
		log.Fatalf("%s: %v", path, err)
	}
	_, text, _ = bytes.Cut(text, []byte("\n"))
	writeFile(path, append([]byte(generatedBy), text...))
}

func writeAMD64(path string, functions []*function, pool *constants) {
	writeAvo(path, func(c *build.Context) {
		table := c.StaticGlobal("constants")
		c.DataAttributes(attr.RODATA | attr.NOPTR)
		for _, word := range *pool {
			c.AppendDatum(operand.U32(word))
		}
		for _, f := range functions {
			c.Function(f.symbol())
			c.Attributes(attr.NOSPLIT)
			c.SignatureExpr("func" + f.routine.signature(func(goType string) string {
				if strings.HasPrefix(goType, "*") {
					return "*byte" // avo needs the size alone
				}
				return goType
			}))
			p := amd64Printer{c, f.target, table}
			for _, i := range f.code {
				p.print(i)
			}
			c.VZEROUPPER()
			c.RET()
		}
	})
}

type amd64Printer struct {
	*build.Context
	target    *target
	constants operand.Mem
}

func (p amd64Printer) register(r *register) reg.Register {
	switch {
	case r == nil:
		return nil
	case r.class == scalarClass:
		return amd64Scalars[r.number]
	case r.class == maskClass:
		return reg.Opmask.Lookup(reg.Index(r.number+1), reg.S64)
	case p.target == avx512:
		return reg.Vector.Lookup(reg.Index(r.number), reg.S512)
	}
	return reg.Vector.Lookup(reg.Index(r.number), reg.S256)
}

func (p amd64Printer) memory(a address) operand.Mem {
	if a.base == nil {
		return operand.NewParamAddr(a.field, a.offset)
	}
	return operand.Mem{Symbol: operand.Symbol{Name: a.field}, Disp: a.offset, Base: p.register(a.base)}
}

func (p amd64Printer) print(i *instruction) {
	var s [3]reg.Register
	for n, source := range i.sources {
		s[n] = p.register(source)
	}
	a, b, c, to := s[0], s[1], s[2], p.register(i.result)
	if i.op >= opScalarLoad {
		p.printScalar(i, a, b, to)
		return
	}
	binary := map[opcode]func(...operand.Op){
		opAdd: p.VADDPS, opSub: p.VSUBPS, opMul: p.VMULPS, opDiv: p.VDIVPS, opMin: p.VMINPS, opMax: p.VMAXPS,
		opAddInt: p.VPADDD, opSubInt: p.VPSUBD, opMulInt: p.VPMULLD, opMinUint: p.VPMINUD,
		opAnd: p.VANDPS, opXor: p.VXORPS,
	}
	unary := map[opcode]func(...operand.Op){
		opMove: p.VMOVAPS, opSqrt: p.VSQRTPS, opToFloat: p.VCVTDQ2PS, opToInt: p.VCVTTPS2DQ,
	}
	const roundDownQuietly, lessThan = operand.U8(9), operand.U8(1)
	switch i.op {
	case opLoad:
		p.VMOVUPS(p.memory(i.address), to)
	case opStore:
		p.VMOVUPS(a, p.memory(i.address))
	case opStoreLane:
		p.VMOVSS(reg.Vector.Lookup(reg.Index(i.source(0)), reg.S128), p.memory(i.address))
	case opBroadcast:
		p.VBROADCASTSS(p.memory(i.address), to)
	case opElement:
		at := p.memory(i.address)
		if a != nil {
			at = at.Idx(a, 1)
		}
		p.VBROADCASTSS(at, to)
	case opZero:
		p.VXORPS(to, to, to)
	case opFMA:
		p.printFMA(a, b, c, to, p.VFMADD231PS, p.VFMADD213PS)
	case opFNMA:
		p.printFMA(a, b, c, to, p.VFNMADD231PS, p.VFNMADD213PS)
	case opFloor:
		if p.target == avx512 {
			p.VRNDSCALEPS(roundDownQuietly, a, to)
		} else {
			p.VROUNDPS(roundDownQuietly, a, to)
		}
	case opFraction:
		p.VREDUCEPS(roundDownQuietly, a, to)
	case opScale:
		if c == nil {
			p.VSCALEFPS(b, a, to)
		} else {
			p.VSCALEFPS_Z(b, a, c, to)
		}
	case opShiftLeft:
		p.VPSLLD(operand.U8(i.imm), a, to)
	case opLess:
		p.VCMPPS(lessThan, b, a, to)
	case opLessInt:
		p.VPCMPGTD(a, b, to)
	case opChoose:
		if p.target == avx512 {
			p.VBLENDMPS(b, c, a, to)
		} else {
			p.VBLENDVPS(a, b, c, to)
		}
	case opKeep:
		p.VMOVAPS_Z(b, a, to)
	case opSwap:
		p.printSwap(i.imm, a, to)
	default:
		if print := unary[i.op]; print != nil {
			print(a, to)
		} else {
			binary[i.op](b, a, to)
		}
	}
}

// printFMA picks the form whose destination is already one of the sources.
func (p amd64Printer) printFMA(a, b, c, to reg.Register, onAddend, onFactor func(...operand.Op)) {
	switch to {
	case c:
		onAddend(b, a, to)
	case a:
		onFactor(c, b, to)
	case b:
		onFactor(c, a, to)
	default:
		p.VMOVAPS(c, to)
		onAddend(b, a, to)
	}
}

func (p amd64Printer) printSwap(apart int, a, to reg.Register) {
	const pairs, neighbours = operand.U8(0x4e), operand.U8(0xb1)
	switch {
	case apart == 1:
		p.VPERMILPS(neighbours, a, to)
	case apart == 2:
		p.VPERMILPS(pairs, a, to)
	case p.target == avx2:
		p.VPERM2F128(operand.U8(1), a, a, to)
	case apart == 4:
		p.VSHUFF32X4(neighbours, a, a, to)
	default:
		p.VSHUFF32X4(pairs, a, a, to)
	}
}

func (p amd64Printer) printScalar(i *instruction, a, b, to reg.Register) {
	switch i.op {
	case opScalarLoad:
		p.MOVQ(p.memory(i.address), to)
	case opScalarLoad32:
		p.MOVLQZX(p.memory(i.address), to)
	case opScalarAdd:
		p.LEAQ(operand.Mem{Base: a, Index: b, Scale: 1}, to)
	case opScalarAddImm:
		p.LEAQ(operand.Mem{Base: a, Disp: i.imm}, to)
	case opScalarZero:
		p.XORQ(to, to)
	case opScalarMul:
		p.IMULQ(b, to)
	case opScalarMulImm:
		p.IMUL3Q(operand.I32(i.imm), a, to)
	case opConstants:
		p.LEAQ(p.constants, to)
	case opPrefetch:
		p.PREFETCHT1(p.memory(i.address))
	case opLabel:
		p.Label(i.label)
	case opSkip:
		p.TESTQ(a, a)
		p.JLE(operand.LabelRef(i.label))
	case opRepeat:
		p.SUBQ(operand.U32(i.imm), a)
		p.JG(operand.LabelRef(i.label))
	}
}

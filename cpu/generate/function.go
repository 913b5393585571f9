package main

import (
	"fmt"
	"log"
	"slices"
	"strings"
)

type opcode int

const (
	opLoad opcode = iota
	opStore
	opStoreLane // lane 0
	opBroadcast
	opElement // one number at the address plus an optional register; on amd64, in every lane
	opZero
	opMove
	opAdd
	opSub
	opMul
	opDiv
	opMin
	opMax
	opSqrt
	opFMA        // a·b + c
	opFNMA       // c − a·b
	opFMAElement // a·b[0] + c; NEON only
	opFloor
	opFraction // x − floor(x); AVX-512 only
	opScale    // a·2^floor(b) under a mask, if it has one; AVX-512 only
	opToFloat
	opToInt
	opAddInt
	opSubInt
	opMulInt
	opMinUint
	opAnd
	opXor
	opShiftLeft
	opLess
	opLessInt
	opChoose
	opKeep
	opSwap // exchanges lanes that are imm apart

	opScalarLoad   // 64 bits
	opScalarLoad32 // zero-extended
	opScalarAdd    // a + b
	opScalarAddImm
	opScalarZero
	opScalarMul // in place: a *= b
	opScalarMulImm
	opConstants // the address of the constants
	opPrefetch  // into the second-level cache
	opLabel
	opSkip   // jumps ahead unless the counter is positive
	opRepeat // subtracts imm from the counter, and jumps back while it is positive
)

type class int

const (
	vectorClass class = iota
	maskClass
	scalarClass
)

// register is a value. allocate gives it a number within its class.
type register struct {
	class  class
	writer *instruction
	number int
}

// address is base + field + offset, where field is a name from go_asm.h such as
// tile_x. With no base, field names an argument or a result.
type address struct {
	base   *register
	field  string
	offset int
}

func (r *register) at(offset int) address        { return address{base: r, offset: offset} }
func (r *register) field(name string) address    { return address{base: r, field: name} }
func (a address) plus(bytes int) address         { a.offset += bytes; return a }
func (a address) index(element int) address      { return a.plus(4 * element) }
func (i *instruction) source(n int) (number int) { return i.sources[n].number }

type instruction struct {
	op      opcode
	result  *register
	sources []*register
	address address
	imm     int
	label   string
}

// constants is a file's table of 32-bit words.
type constants []uint32

// function records one routine for one target.
type function struct {
	*target
	routine      routine
	head, code   []*instruction // head runs first
	pool         *constants
	poolRegister *register
	args         map[string]*register
	uniforms     map[address]vec
	maxUniforms  int
	labels       int
}

// compile keeps as many uniforms in registers as will fit.
func compile(r routine, t *target, pool *constants) *function {
	for uniforms := t.vectors; uniforms >= 0; uniforms-- {
		f := &function{target: t, routine: r, pool: pool, args: map[string]*register{},
			uniforms: map[address]vec{}, maxUniforms: uniforms}
		r.body(f)
		f.code = append(f.head, f.code...)
		if f.allocate() {
			return f
		}
	}
	log.Fatalf("%s%s needs more registers than there are", r.name, t.name)
	return nil
}

func (f *function) symbol() string { return f.routine.name + f.name }

// emit records an instruction with no result.
func (f *function) emit(i instruction) { f.code = append(f.code, &i) }

// define records an instruction that writes a new register.
func (f *function) define(c class, i instruction) *register {
	if c == maskClass && f.masks == 0 {
		c = vectorClass
	}
	i.result = &register{class: c, writer: &i}
	f.code = append(f.code, &i)
	return i.result
}

// hoist moves the last instruction to the start of the function.
func (f *function) hoist() {
	last := len(f.code) - 1
	f.head, f.code = append(f.head, f.code[last]), f.code[:last]
}

// frame lays out arguments and results as Go's stack convention does.
func (f *function) frame() (offsets map[string]int, size int) {
	offsets = map[string]int{}
	for _, fields := range [][]string{f.routine.params, f.routine.results} {
		if len(fields) > 0 {
			size = (size + 7) &^ 7
		}
		for _, field := range fields {
			name, goType, _ := strings.Cut(field, " ")
			width := 8
			if slices.Contains([]string{"float32", "int32", "uint32"}, goType) {
				width = 4
			}
			offsets[name] = (size + width - 1) / width * width
			size = offsets[name] + width
			if strings.HasPrefix(goType, "[]") {
				size += 16 // length and capacity
			}
		}
	}
	return offsets, size
}

// slot is the address of an argument or a result.
func (f *function) slot(name string) address {
	offsets, _ := f.frame()
	offset, ok := offsets[name]
	if !ok {
		log.Fatalf("%s has no argument %s", f.symbol(), name)
	}
	return address{field: name, offset: offset}
}

// arg is a pointer or int argument. It must not be changed: walk a cursor.
func (f *function) arg(name string) *register {
	if f.args[name] == nil {
		f.args[name] = f.loadScalar(f.slot(name))
		f.hoist()
	}
	return f.args[name]
}

// loadScalar reads a pointer or an int, and loadUint32 an index.
func (f *function) loadScalar(a address) *register {
	return f.define(scalarClass, instruction{op: opScalarLoad, address: a})
}

func (f *function) loadUint32(a address) *register {
	return f.define(scalarClass, instruction{op: opScalarLoad32, address: a})
}

// cursor is a copy of r that may be advanced.
func (f *function) cursor(r *register) *register {
	return f.define(scalarClass, instruction{op: opScalarAddImm, sources: []*register{r}})
}

func (f *function) advance(r *register, bytes int) {
	f.emit(instruction{op: opScalarAddImm, result: r, sources: []*register{r}, imm: bytes})
}

func (f *function) advanceBy(r, bytes *register) {
	f.emit(instruction{op: opScalarAdd, result: r, sources: []*register{r, bytes}})
}

func (f *function) times(r *register, n int) *register {
	return f.define(scalarClass, instruction{op: opScalarMulImm, sources: []*register{r}, imm: n})
}

// loop runs body ⌈count/step⌉ times, and at least once. Loops may nest.
func (f *function) loop(count *register, step int, body func()) {
	left := f.cursor(count)
	f.labels++
	label := fmt.Sprint("loop", f.labels)
	f.emit(instruction{op: opLabel, label: label})
	body()
	f.emit(instruction{op: opRepeat, sources: []*register{left}, imm: step, label: label})
}

// loopOrSkip is loop for a count that may be 0.
func (f *function) loopOrSkip(count *register, step int, body func()) {
	f.labels++
	label := fmt.Sprint("skip", f.labels)
	f.emit(instruction{op: opSkip, sources: []*register{count}, label: label})
	f.loop(count, step, body)
	f.emit(instruction{op: opLabel, label: label})
}

// counter is an int that starts at 0.
func (f *function) counter() *register { return f.define(scalarClass, instruction{op: opScalarZero}) }

package main

import (
	"math"
	"slices"
)

// vec is one or more vector registers. An operation on several is unrolled and
// interleaved, and a vec of one register serves as a vec of any length.
type vec []*register

// each records op for every register of the longest operand.
func (f *function) each(c class, op opcode, imm int, operands ...vec) vec {
	n := 1
	for _, v := range operands {
		n = max(n, len(v))
	}
	out := make(vec, n)
	for i := range out {
		var sources []*register
		for _, v := range operands {
			sources = append(sources, v[i%len(v)])
		}
		out[i] = f.define(c, instruction{op: op, sources: sources, imm: imm})
	}
	return out
}

func (f *function) op(op opcode, operands ...vec) vec { return f.each(vectorClass, op, 0, operands...) }

// load reads n vectors in a row. They need not be aligned.
func (f *function) load(a address, n int) vec {
	out := make(vec, n)
	for i := range out {
		out[i] = f.define(vectorClass, instruction{op: opLoad, address: a.plus(i * f.bytes())})
	}
	return out
}

func (f *function) store(a address, v vec) {
	for i := range v {
		f.emit(instruction{op: opStore, sources: v[i : i+1], address: a.plus(i * f.bytes())})
	}
}

// storeLane writes the first lane alone, to memory or to a result's slot.
func (f *function) storeLane(a address, v vec) {
	f.emit(instruction{op: opStoreLane, sources: v[:1], address: a})
}

// broadcast reads one 32-bit value into every lane.
func (f *function) broadcast(a address) vec {
	return vec{f.define(vectorClass, instruction{op: opBroadcast, address: a})}
}

// uniform is broadcast for a slot, or an address in an arg, that does not change
// during the call. Ask for it where it is used: it is read once at the start if
// a register is free for it, and on the spot if not.
func (f *function) uniform(a address) vec {
	if v := f.uniforms[a]; v != nil {
		return v
	}
	v := f.broadcast(a)
	if len(f.uniforms) < f.maxUniforms {
		f.hoist()
		f.uniforms[a] = v
	}
	return v
}

// word is a uniform with the given bits, and float one with the given value.
func (f *function) word(bits uint32) vec {
	if !slices.Contains(*f.pool, bits) {
		*f.pool = append(*f.pool, bits)
	}
	if f.poolRegister == nil {
		f.poolRegister = f.define(scalarClass, instruction{op: opConstants})
		f.hoist()
	}
	return f.uniform(f.poolRegister.at(4 * slices.Index(*f.pool, bits)))
}

func (f *function) float(x float32) vec { return f.word(math.Float32bits(x)) }

// zeros and copies make n registers for update to change.
func (f *function) zeros(n int) (out vec) {
	for range n {
		out = append(out, f.op(opZero)...)
	}
	return out
}

func (f *function) copies(v vec, n int) vec { return f.op(opMove, slices.Repeat(v, n)) }

// update makes the operation that gave value write to variable instead, as in
// f.update(sum, f.add(sum, x)). Nothing else may use value.
func (f *function) update(variable, value vec) {
	for i, r := range value {
		r.writer.result = variable[i%len(variable)]
	}
}

// On float32 lanes. min and max give NaN if b is NaN; if only a is, targets differ.
func (f *function) add(a, b vec) vec     { return f.op(opAdd, a, b) }
func (f *function) sub(a, b vec) vec     { return f.op(opSub, a, b) }
func (f *function) mul(a, b vec) vec     { return f.op(opMul, a, b) }
func (f *function) div(a, b vec) vec     { return f.op(opDiv, a, b) }
func (f *function) min(a, b vec) vec     { return f.op(opMin, a, b) }
func (f *function) max(a, b vec) vec     { return f.op(opMax, a, b) }
func (f *function) sqrt(a vec) vec       { return f.op(opSqrt, a) }
func (f *function) fma(a, b, c vec) vec  { return f.op(opFMA, a, b, c) }
func (f *function) fnma(a, b, c vec) vec { return f.op(opFNMA, a, b, c) }

// addProduct is sum + a·b, where a nil sum is 0.
func (f *function) addProduct(sum, a, b vec) vec {
	if sum == nil {
		return f.mul(a, b)
	}
	return f.fma(a, b, sum)
}

// On 32-bit integer lanes, with overflow. shiftRight fills with zeros.
func (f *function) toFloat(a vec) vec          { return f.op(opToFloat, a) }
func (f *function) addInt(a, b vec) vec        { return f.op(opAddInt, a, b) }
func (f *function) subInt(a, b vec) vec        { return f.op(opSubInt, a, b) }
func (f *function) mulInt(a, b vec) vec        { return f.op(opMulInt, a, b) }
func (f *function) minUint(a, b vec) vec       { return f.op(opMinUint, a, b) }
func (f *function) and(a, b vec) vec           { return f.op(opAnd, a, b) }
func (f *function) xor(a, b vec) vec           { return f.op(opXor, a, b) }
func (f *function) shiftLeft(a vec, n int) vec { return f.each(vectorClass, opShiftLeft, n, a) }

// less and lessInt, which is signed, give masks for choose and keep alone.
func (f *function) less(a, b vec) vec    { return f.each(maskClass, opLess, 0, a, b) }
func (f *function) lessInt(a, b vec) vec { return f.each(maskClass, opLessInt, 0, a, b) }

func (f *function) choose(mask, yes, no vec) vec { return f.op(opChoose, mask, yes, no) }

// keep is a where the mask holds, and 0 elsewhere.
func (f *function) keep(mask, a vec) vec {
	if f.masks == 0 {
		return f.and(mask, a)
	}
	return f.op(opKeep, mask, a)
}

// fold combines every lane of every register, in a fixed order, into each lane
// of one register.
func (f *function) fold(v vec, combine func(a, b vec) vec) vec {
	for len(v) > 1 {
		half := len(v) / 2
		v = append(combine(v[:half], v[half:2*half]), v[2*half:]...)
	}
	for apart := f.lanes / 2; apart > 0; apart /= 2 {
		v = combine(v, f.each(vectorClass, opSwap, apart, v))
	}
	return v
}

// polynomial is Σ coefficient(i)·xⁱ for i below n.
func (f *function) polynomial(x vec, n int, coefficient func(i int) vec) vec {
	sum := coefficient(n - 1)
	for i := n - 2; i >= 0; i-- {
		sum = f.fma(sum, x, coefficient(i))
	}
	return sum
}

// Minimax series for 2^r on [0, 1), good to 1e-7 and to 3e-6.
var (
	fineExp2   = []float32{1, 0.693151295, 0.240164444, 0.0557999127, 0.00901702978, 0.00186713052}
	coarseExp2 = []float32{1, 0.693044841, 0.241280213, 0.052242469, 0.0134266876}
)

// exp2 is 2^x to 2e-7, for x below 127. From −64 down, and for NaN, it is 0.
func (f *function) exp2(x vec) vec {
	return f.exp2Where(x, fineExp2, func() vec { return f.less(f.float(-64), x) })
}

// exp2Where is 2^x where the mask holds, which needs x above −126, and 0
// elsewhere. The mask is asked for last, so that it holds no register before.
// A nil mask holds everywhere.
func (f *function) exp2Where(x vec, series []float32, mask func() vec) vec {
	power := func(r vec) vec {
		return f.polynomial(r, len(series), func(i int) vec { return f.float(series[i]) })
	}
	if f.target == avx512 {
		operands := []vec{power(f.op(opFraction, x)), x}
		if mask != nil {
			operands = append(operands, mask())
		}
		return f.op(opScale, operands...)
	}
	whole := f.op(opFloor, x)
	r := f.sub(x, whole)
	exponent := f.shiftLeft(f.op(opToInt, whole), 23)
	weight := f.addInt(power(r), exponent)
	if mask == nil {
		return weight
	}
	return f.keep(mask(), weight)
}

package table

import "golang.org/x/sys/cpu"

func simdLevels() []Level {
	x := &cpu.X86
	switch {
	case !x.HasAVX2 || !x.HasPOPCNT:
		return nil
	case x.HasAVX512F && x.HasAVX512BW && x.HasAVX512VL && x.HasAVX512VBMI2:
		return []Level{AVX512, AVX2}
	}
	return []Level{AVX2}
}

func scanSIMD(level Level, text []byte, d *delimiters, x *index) int {
	if level == AVX512 {
		return scanAVX512(&text[0], len(text), &d.table, &packings.low[0], &x.ends[1], &x.marks[1])
	}
	return scanAVX2(&text[0], len(text), &d.table, &packings.low[0], &x.ends[1], &x.marks[1])
}

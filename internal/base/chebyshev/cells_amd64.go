package chebyshev

import "golang.org/x/sys/cpu"

func init() {
	if x := &cpu.X86; x.HasAVX2 && x.HasFMA {
		if combiners = append(combiners, combineAVX2); x.HasAVX512F && x.HasAVX512DQ {
			combiners = append(combiners, combineAVX512)
		}
	}
}

package chebyshev

import "github.com/geokern/geokern/cpu"

func init() { combiners[cpu.AVX2], combiners[cpu.AVX512] = combineAVX2, combineAVX512 }

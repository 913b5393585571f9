package chebyshev

import "github.com/geokern/geokern/cpu"

func init() { combiners[cpu.NEON] = combineNEON }

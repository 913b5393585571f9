package ceiling

import "github.com/geokern/geokern/cpu"

func init() { byLevel = map[cpu.Level]loops{cpu.NEON: {multiplyAddNEON, totalNEON}} }

package ceiling

import "github.com/geokern/geokern/cpu"

func init() {
	byLevel = map[cpu.Level]loops{cpu.AVX2: {multiplyAddAVX2, totalAVX2}, cpu.AVX512: {multiplyAddAVX512, totalAVX512}}
}

//go:build !amd64 && !arm64

package table

func simdLevels() []Level { return nil }

func scanSIMD(_ Level, text []byte, d *delimiters, x *index) int {
	return scanPortable(text, d.separator, x.ends[1:], x.marks[1:])
}

package table

func simdLevels() []Level { return []Level{NEON} }

func scanSIMD(_ Level, text []byte, d *delimiters, x *index) int {
	return scanNEON(&text[0], len(text), &d.table, &packings.low[0], &x.ends[1], &x.marks[1])
}

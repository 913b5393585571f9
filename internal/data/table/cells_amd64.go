package table

var vectorRoutines = [...]func(text *byte, ends *uint16, stride int, out *int64, rows int, option uint64) bool{
	Float: floatsAVX2, Integer: integersAVX2, Nanodegrees: nanodegreesAVX2,
	Date: datesAVX2, TimeOfDay: timesAVX2, Timestamp: timestampsAVX2, Code: codesAVX2,
}

// vectors reads all the cells, or none if they do not fill a vector. The AVX512
// level uses it too, as eight lanes were no faster than four on Zen 4.
func (r *cellReader) vectors(in cells, out []int64) (done, ok bool) {
	if len(out) < 4 {
		return false, false
	}
	ok = r.wholeVectors(in, out[:len(out)&^3])
	if last := len(out) - 4; last%4 != 0 { // the last vector overlaps the one before
		ok = r.wholeVectors(in.from(last), out[last:]) && ok
	}
	return true, ok
}

func (r *cellReader) wholeVectors(in cells, out []int64) bool {
	text, ends, option := (*byte)(in.text), (*uint16)(in.ends), uint64(r.mark)*ones
	switch c := r.names; {
	case r.kind == ID:
		return idsAVX2(text, ends, in.stride, &out[0], len(out), uint64(len(c.slots)-1), &c.slots[0], &c.entries[0].low)
	case r.kind == Code && r.optional:
		option = 0
	}
	return vectorRoutines[r.kind](text, ends, in.stride, &out[0], len(out), option)
}

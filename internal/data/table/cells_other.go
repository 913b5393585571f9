//go:build !amd64

package table

func (*cellReader) vectors(cells, []int64) (done, ok bool) { return false, false }

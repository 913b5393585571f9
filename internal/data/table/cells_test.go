package table

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
)

// Files with many ids are read by guessing the next one. Ids that differ in a
// bit or in length, and days that skip or shuffle some, must not fool the guess.
func TestManyIDsKeepTheirRows(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	ids := make([]string, manyNames+2000)
	for i := range ids {
		switch i / 1000 {
		case 0:
			ids[i] = fmt.Sprintf("%c%c%cX0000777", 'A'+i/100, '0'+i/10%10, '0'+i%10)
		case 1:
			ids[i] = fmt.Sprint("S", i, strings.Repeat("0", i%13))
		default:
			ids[i] = fmt.Sprintf("USC%08d", i*(1+999*(i%2)))
		}
	}
	var want []string
	for day := range 6 {
		if day == 4 {
			r.Shuffle(len(ids), func(i, j int) { ids[i], ids[j] = ids[j], ids[i] })
		}
		for _, id := range ids {
			for range min(day, 1) * r.IntN(3) {
				want = append(want, id)
			}
			if day == 0 || r.IntN(4) > 0 {
				want = append(want, id)
			}
		}
	}
	path := saved(t, strings.Join(want, ",1\n")+",1\n")
	for _, level := range Levels() {
		got := collect(t, path, Options{Level: level, Threads: 1}, Column{Kind: ID, Names: new(Names)}, Column{Index: 1, Kind: Integer})
		if got.err != nil || len(got.rows) != len(want) {
			t.Fatalf("%v: %d of %d rows, %v", level, len(got.rows), len(want), got.err)
		}
		for i, id := range want {
			if got.rows[i] != id+"|1" {
				t.Fatalf("%v: line %d is read as %s, not %s", level, i+1, got.rows[i], id)
			}
		}
	}
}

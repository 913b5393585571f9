package words

import "testing"

func TestSpelling(t *testing.T) {
	abc := []string{"a", "b", "c"}
	for _, c := range [][2]string{
		{Plural(0, "row"), "0 rows"}, {Plural(1, "row"), "1 row"},
		{Or(abc[:1]), "a"}, {Or(abc), "a, b or c"}, {And(abc[:2]), "a and b"},
		{FirstFew(abc, 3), "a, b, c"}, {FirstFew(abc, 2), "a, b and 1 more"},
	} {
		if c[0] != c[1] {
			t.Errorf("got %q, want %q", c[0], c[1])
		}
	}
}

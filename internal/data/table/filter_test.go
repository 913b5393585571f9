package table

import (
	"strings"
	"testing"

	"github.com/geokern/geokern/internal/base/notice"
)

const kindsOfRows = "type,id,value\nTheft,00123,1\nRobbery,123,2\n\"Theft, other\",123.0,3\nNA,5,4\nFraud,6,unreadable\n"

func where(conditions ...string) Options {
	return Options{Where: must(ParseConditions(conditions)), Log: new(notice.Log)}
}

func TestWhere(t *testing.T) {
	for conditions, want := range map[string]string{
		"type=Theft":                "1",
		" TYPE = Theft, Robbery":    "1 2",
		`type="Theft, other"`:       "3",
		"type!=Fraud,Theft":         "2 3 4",
		"type=":                     "4",
		"id=123":                    "2 3",
		"id=00123":                  "1",
		"id=123 and type!=Robbery":  "3",
		"type=Theft and type=Fraud": "",
	} {
		got := collect(t, saved(t, kindsOfRows), where(strings.Split(conditions, " and ")...), valueColumn).hasRows(t, strings.Fields(want)...)
		if got.report.BadRows() > 0 || got.report.Rows != 5 {
			t.Errorf("%s: %q", conditions, got.report.Summary())
		}
	}
}

func TestWhereAtAnyChunkSize(t *testing.T) {
	opt := where("type=b")
	opt.Threads, opt.chunkSize = 3, 50
	text := "type,value\n" + strings.Repeat("a,1\nb,2\nc,3\n", 200)
	collect(t, saved(t, text), opt, valueColumn).hasRows(t, strings.Fields(strings.Repeat("2 ", 200))...)
}

func TestWhereExplainsItself(t *testing.T) {
	opt := where("type=Theft,robery")
	collect(t, saved(t, kindsOfRows), opt, valueColumn).hasRows(t, "1")
	said(t, opt.Log.Warnings(), `"robery" matches no row`, `"Robbery"`)
	opt = where("type!=Theft")
	collect(t, saved(t, "type,value\nTheft,1\nTHEFT.,2\n"), opt, valueColumn).hasRows(t, "2")
	said(t, opt.Log.Warnings(), `"THEFT." is another one`)
	none := collect(t, saved(t, kindsOfRows), where("type=theft"), valueColumn)
	result{err: none.report.Check()}.fails(t, `"Theft"`)
	collect(t, saved(t, kindsOfRows), where("kind=Theft"), valueColumn).fails(t, "--where", "type, id, value")
	for _, text := range []string{"type", "=a", "value>=3"} {
		_, err := ParseConditions([]string{text})
		result{err: err}.fails(t, "COLUMN=A,B")
	}
}

// Parts compare conditions by their text, which must therefore read back the same.
func FuzzCondition(f *testing.F) {
	f.Add(`type!="a, ""b""",c`)
	f.Fuzz(func(t *testing.T, text string) {
		first, err := ParseConditions([]string{text})
		if err != nil {
			return
		}
		if again, err := ParseConditions([]string{describe(first)}); err != nil || describe(again) != describe(first) {
			t.Fatalf("%q reads back as %q, %v", describe(first), describe(again), err)
		}
	})
}

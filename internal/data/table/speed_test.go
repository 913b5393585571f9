package table

import (
	"bytes"
	"context"
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/geokern/geokern/internal/base/calendar"
)

// A workload is invented rows in the layout of one of the large public files.
type workload struct {
	name    string
	row     func(r *rand.Rand) string
	columns []Column
}

func workloads() []workload {
	station := 0
	stamp := func(r *rand.Rand) string { return calendar.FormatTimestamp(1420070400 + r.Int64N(365*86400)) }
	place := func(r *rand.Rand) string {
		return fmt.Sprint(float64(float32(-74+r.Float64()/4)), ",", float64(float32(40.6+r.Float64()/4)))
	}
	return []workload{
		{"trips", func(r *rand.Rand) string {
			return fmt.Sprintf("2,%s,%s,%d,%.2f,%s,1,N,%s,1,%.1f,0.5,0.5,%.2f,0,0.3,%.2f\r\n",
				stamp(r), stamp(r), 1+r.IntN(5), 9*r.Float64(), place(r), place(r), 30*r.Float64(), 5*r.Float64(), 40*r.Float64())
		}, []Column{{Index: 2, Kind: Timestamp}, {Index: 3, Kind: Integer}, {Index: 9, Kind: Nanodegrees}, {Index: 10, Kind: Nanodegrees}}},
		{"readings", func(r *rand.Rand) string {
			return fmt.Sprintf("%d;%s;%02d:00:00;%.1f;G\n", 52000+170*r.IntN(812), calendar.FormatDate(r.Int64N(25000)-9000), r.IntN(24), 5+9*r.NormFloat64())
		}, []Column{{Index: 0, Kind: ID, Names: new(Names)}, {Index: 1, Kind: Date}, {Index: 2, Kind: TimeOfDay}, {Index: 3, Kind: Float}, {Index: 4, Kind: Code}}},
		{"daily", func(r *rand.Rand) string {
			station += r.IntN(2) // by-year files run through the stations once a day
			return fmt.Sprintf("ZZC%08d,200301%02d,%s,%d,,,a,\n", station%30000, 1+station/30000%31, []string{"TMAX", "TMIN", "PRCP"}[r.IntN(3)], r.IntN(500)-150)
		}, []Column{{Index: 0, Kind: ID, Names: new(Names)}, {Index: 1, Kind: Date}, {Index: 2, Kind: Code}, {Index: 3, Kind: Integer}, {Index: 5, Kind: Code, Presence: Optional}}},
	}
}

func (w workload) text(rows int) []byte {
	var text bytes.Buffer
	r := rand.New(rand.NewPCG(1, 2))
	for range rows {
		text.WriteString(w.row(r))
	}
	return text.Bytes()
}

// BenchmarkRead times one worker on a file in the page cache.
func BenchmarkRead(b *testing.B) {
	const distinct, repeats = 50_000, 20
	for _, w := range workloads() {
		text := bytes.Repeat(w.text(distinct), repeats)
		path := saved(b, text)
		for _, level := range Levels() {
			b.Run(w.name+"/"+level.String(), func(b *testing.B) {
				b.SetBytes(int64(len(text)))
				for b.Loop() {
					report, err := Read(context.Background(), path, Options{Threads: 1, Level: level},
						func(*File) (*Plan, error) { return &Plan{Columns: w.columns}, nil })
					if err != nil || report.Used() != distinct*repeats {
						b.Fatal(report, err)
					}
				}
				b.ReportMetric(float64(b.Elapsed())/float64(b.N*distinct*repeats), "ns/row")
			})
		}
	}
}

func TestCleanRowsDoNotAllocate(t *testing.T) {
	for _, load := range workloads() {
		text := load.text(2000)
		for _, careful := range []bool{false, true} {
			opt := Options{careful: careful, chunkSize: chunkSize, Level: Levels()[0]}
			r := &run{ctx: t.Context(), opt: opt, plan: func(*File) (*Plan, error) { return &Plan{Columns: load.columns}, nil }}
			f := &File{Head: text[:headSize], opt: &opt, rest: bytes.NewReader(nil)}
			if err := f.recognise(); err != nil {
				t.Fatal(err)
			}
			s, err := r.prepare(f)
			if err != nil {
				t.Fatal(err)
			}
			w := &worker{run: r, index: new(index)}
			w.reserve(len(text))
			c := chunk{start: pad, end: pad + copy(w.buf[pad:], text)}
			if allocations := testing.AllocsPerRun(2, func() { w.parse(s, c) }); allocations != 0 || w.Len() != 2000 || len(w.faults) != 0 {
				t.Errorf("%s, careful %v: %v allocations, %d rows, %d faults", load.name, careful, allocations, w.Len(), len(w.faults))
			}
		}
	}
}

package hotspot

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

func classOf(z ...float32) string {
	s := series{z: z}
	for _, v := range z {
		s.state = append(s.state, int8(plainCuts.bin(float64(v), P(float64(v)))/2))
	}
	return s.history().Class.String()
}

func TestClasses(t *testing.T) {
	for pattern, want := range map[string]string{
		".........H": "new hot",
		".......HHH": "consecutive hot",
		"..H..H...H": "sporadic hot",
		"..H.....HH": "sporadic hot",
		"C...H....H": "oscillating hot",
		"HHHHHHHHH.": "historical hot",
		"HHHHHHHHHC": "historical hot",
		"HHHH.HHHHH": "persistent hot",
		"..HHHHHHHH": "consecutive hot",
		"..H.......": "none",
	} {
		for sign, name := range map[float32]string{1: want, -1: strings.Replace(want, "hot", "cold", 1)} {
			var z []float32
			for _, step := range pattern {
				z = append(z, sign*map[rune]float32{'H': 3, 'C': -3, '.': 0}[step])
			}
			if got := classOf(z...); got != name {
				t.Errorf("%s × %v is %q, want %q", pattern, sign, got, name)
			}
		}
	}
	for want, ends := range map[string][2]float32{
		"diminishing cold": {-9, -4}, "intensifying cold": {-4, -9}, "diminishing hot": {9, 4}, "intensifying hot": {4, 9},
	} {
		z := make([]float32, 10)
		for i := range z {
			z[i] = ends[0] + (ends[1]-ends[0])*float32(i)/9
		}
		if got := classOf(z...); got != want {
			t.Errorf("z from %v to %v is %q, want %q", ends[0], ends[1], got, want)
		}
	}
}

func TestMannKendall(t *testing.T) {
	// S = 7 of ten pairs, one of them tied; the variance is (5·4·15 − 2·1·9) / 18.
	if got, want := mannKendall([]float32{1, 3, 2, 3, 5}, make([]float32, 5)), 6/math.Sqrt(282.0/18); !near(got, want, 1e-12) {
		t.Errorf("got %v, want %v", got, want)
	}
	r := rand.New(rand.NewPCG(5, 6))
	for n := 1; n < 120; n++ {
		z, ties := make([]float32, n), map[float32]int{}
		s := 0
		for i := range z {
			z[i] = float32(r.IntN(9))
			ties[z[i]]++
			for _, earlier := range z[:i] {
				s += cmp.Compare(z[i], earlier)
			}
		}
		variance, want := n*(n-1)*(2*n+5), 0.0
		for _, k := range ties {
			variance -= k * (k - 1) * (2*k + 5)
		}
		if s != 0 {
			want = float64(s-cmp.Compare(s, 0)) / math.Sqrt(float64(variance)/18)
		}
		if got := mannKendall(z, make([]float32, n)); !near(got, want, 1e-12) {
			t.Errorf("%d steps: got %v, want %v", n, got, want)
		}
	}
}

func TestEmergingFollowsEachPlace(t *testing.T) {
	const columns, rows, steps = 9, 7, 12
	r := rand.New(rand.NewPCG(7, 8))
	f := dense(columns, rows, make([]float64, columns*rows*steps))
	for i := range f.values {
		if step := i / (columns * rows); step != 3 { // a step with no events has no z
			f.values[i] = float64(r.IntN(3))
			if i%(columns*rows) == 40 {
				f.values[i] += float64(step * step)
			}
		}
	}
	for _, n := range []Neighbourhood{{Radius: 1}, {Radius: 2, Cube: true}} {
		a := analyse(t, f, n, n.Cube, 2)
		want := make([]History, columns*rows)
		for _, c := range byDefinition(f, n, n.Cube) {
			if h := &want[c.Place]; !math.IsNaN(c.Z) {
				h.Value, h.MeanZ, h.Steps = h.Value+c.Value, h.MeanZ+c.Z, h.Steps+1
				h.Hot, h.Cold = h.Hot+max(0, c.Bin/2), h.Cold+max(0, -c.Bin/2)
			}
		}
		var byBand [2][]History
		for i, held := range []int{bandCells, 2 * columns * (steps + 12)} {
			if err := a.emerging(t.Context(), held, func(h History) error { byBand[i] = append(byBand[i], h); return nil }); err != nil {
				t.Fatal(err)
			}
		}
		if len(byBand[0]) != len(want) || !slices.Equal(byBand[0], byBand[1]) {
			t.Fatalf("%+v: one band and four give different results", n)
		}
		for place, g := range byBand[0] {
			w := want[place]
			if g.Place != place || g.Value != w.Value || g.Steps != w.Steps || g.Hot != w.Hot || g.Cold != w.Cold || !near(g.MeanZ, w.MeanZ/float64(w.Steps), 1e-6) {
				t.Errorf("%+v: place %d is %+v, want the totals %+v", n, place, g, w)
			}
		}
		if h := byBand[0][40]; h.Class <= 0 || h.Trend <= 0 {
			t.Errorf("%+v: the growing place is %+v", n, h)
		}
	}
}

package kernels

import (
	"math"
	"testing"
)

func TestSincos(t *testing.T) {
	for degrees := -360.0; degrees <= 360; degrees += 0.0123 {
		// Within a quarter turn, going to radians loses least.
		quarters := math.Round(degrees / 90)
		wantSin, wantCos := math.Sincos((degrees - 90*quarters) * radians)
		for range int(quarters) & 3 {
			wantSin, wantCos = wantCos, -wantSin
		}
		if sin, cos := sincos(degrees); !(math.Abs(sin-wantSin) <= 4e-16 && math.Abs(cos-wantCos) <= 4e-16) {
			t.Fatalf("at %v°: %v and %v, want %v and %v", degrees, sin, cos, wantSin, wantCos)
		}
	}
}

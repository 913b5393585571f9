package grid

import "testing"

func TestBoxesCrossTheEndOfTheLongitudes(t *testing.T) {
	for _, c := range []struct{ west, east, wantWest, wantEast, in, out float64 }{
		{175, -175, 175, 185, -176, -175},
		{355, 5, -5, 5, 359, 354},
		{200, 220, 200, 220, -150, 150},
		{350, -5, -10, -5, 352, 0},
		{10, 5, 10, 365, -170, 7},
	} {
		b := NewBox(c.west, 0, c.east, 1)
		if b.West != Nano(c.wantWest) || b.East != Nano(c.wantEast) || !b.Holds(Nano(c.in), 0) || b.Holds(Nano(c.out), 0) {
			t.Errorf("%+v gives %v", c, b)
		}
	}
	if Signed(180.0045) != -179.9955 || Signed(-180) != -180 || Signed(-185) != 175 {
		t.Error("Signed gives", Signed(180.0045), Signed(-180), Signed(-185))
	}
}

func TestAround(t *testing.T) {
	for want, wests := range map[string][]float64{
		"175,0,185,1":   {175, 179, -180, -176},
		"-5,0,5,1":      {355, 359, 0, 4},
		"170,0,201,1":   {170, 200},
		"-175,0,-169,1": {-175, 190}, // both spellings in one file
		"139,0,243,1":   {139, -118},
		"-118,0,152,1":  {-118, 0, 151},
		"-180,0,180,1":  {-179, -120, -60, 0, 60, 120, 177},
		"0,0,360,1":     {1, 60, 120, 180, 240, 300, 358},
	} {
		var boxes []Box
		for _, west := range wests {
			boxes = append(boxes, NewBox(west, 0, west+1, 1))
		}
		if got, _ := Around(boxes); got.String() != want {
			t.Errorf("around %v: %v, want %s", wests, got, want)
		}
	}
}

package cpu

import "github.com/geokern/geokern/kernels"

// A task is Precise if float32 cannot place all readings finely enough about one
// centre. A visit's readings and points lie close together, so about a centre of
// their own it can, and the loop for near places is several times as fast.
const (
	// recentrePoints repay moving a tile.
	recentrePoints = 6
	// Within this exponent of the origin (160 normal widths), rounding moves a place
	// by under 1e-5 widths. Within this squared chord, kernels.NearSeries holds for any two.
	nearExponent, nearChord = 18000, 0.1
)

// nearGaussians is a Precise task's terms as if it were not, or nil if they need it.
func nearGaussians(task *kernels.Task) []gaussian {
	if !task.Precise || len(task.Terms) > 1 || task.Terms[0].Whiten != nil || task.Terms[0].Space == 0 {
		return nil
	}
	return gaussians(&kernels.Task{Terms: task.Terms})
}

func (p *point) from(origin [3]float32) (place [3]float32) {
	for axis, x := range origin {
		place[axis] = (p.Place[axis] - x) + p.PlaceRest[axis]
	}
	return place
}

// recentre moves the tile's places to an origin of their own, if that lets the near terms serve the chosen points.
func (t *tile) recentre(near []gaussian, points []kernels.Point, chosen []uint8) (origin [3]float32, moved bool) {
	if near == nil || len(chosen) < recentrePoints {
		return origin, false
	}
	origin, limit := [3]float32{t.x[0], t.y[0], t.z[0]}, min(nearChord, nearExponent/near[0].term.Space)
	for _, j := range chosen {
		if at := (*point)(&points[j]).from(origin); at[0]*at[0]+at[1]*at[1]+at[2]*at[2] > limit {
			return origin, false
		}
	}
	for i := range t.x[:t.len] {
		if x, y, z := t.x[i]-origin[0], t.y[i]-origin[1], t.z[i]-origin[2]; x*x+y*y+z*z > limit {
			return origin, false
		}
	}
	for i := range t.x[:t.len] {
		t.x[i], t.y[i], t.z[i] = (t.x[i]-origin[0])+t.xRest[i], (t.y[i]-origin[1])+t.yRest[i], (t.z[i]-origin[2])+t.zRest[i]
	}
	return origin, true
}

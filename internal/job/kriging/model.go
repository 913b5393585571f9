package kriging

import (
	"errors"
	"fmt"
	"math"
)

// A Model says how anomalies covary. It is what a fit finds, and what a
// parameter file holds. Variances are in the square of the readings' unit.
//
// Two readings' covariance is the sum of the terms, plus Level, plus Slope times
// the product of their heights in km above the neighbours' mean, plus Nugget if
// they are the same reading.
type Model struct {
	Variable string  `json:"variable"`
	Terms    []Term  `json:"terms"`
	Nugget   float64 `json:"nugget"`
	Level    float64 `json:"level"`
	Slope    float64 `json:"slope"`
	// Recent is the variance of a spell of weather: a level that the query has in
	// full, and a reading by exp(−|time|/72 h).
	Recent float64 `json:"recent,omitempty"`
	// Distance is measured in x = Stretch·east + Shear·north and y = north / Stretch.
	Stretch float64 `json:"stretch"`
	Shear   float64 `json:"shear"`
	// Velocity carries the moving terms along x and y, in km an hour.
	Velocity [2]float64 `json:"velocity"`
	Band     Band       `json:"band"`
}

// A Term is Variance·exp(−r), or if Smooth the Matérn 3/2 Variance·(1 + r)·exp(−r), with
//
//	r² = (distance/Km)² + (height/Metres)² + (time/Hours)² + (2·sin(π·time/24 h)/Cycle)²
//
// A range of 0 leaves its part out.
type Term struct {
	Variance float64 `json:"variance"`
	Smooth   bool    `json:"smooth,omitempty"`
	Moving   bool    `json:"moving,omitempty"`
	Km       float64 `json:"km"`
	Metres   float64 `json:"metres,omitempty"`
	Hours    float64 `json:"hours,omitempty"`
	Cycle    float64 `json:"cycle,omitempty"`
}

// A Band turns the kriging variance v, nugget included, into that of the error.
// With s = v/sill, and h the hours to the neighbour that is nearest in time, it is
//
//	Factor · sill · s^Power · Ahead^(h/(h + 3)) · ((Trust + misfit)/(Trust + n))^(1/(1 + Fade·s))
//
// The misfit yᵀC⁻¹y of the n neighbours is about n if they vary as the model
// says, less in calm weather and more in a storm. Far from them that tells less.
type Band struct {
	Factor float64 `json:"factor"`
	Power  float64 `json:"power"`
	Ahead  float64 `json:"ahead"`
	Trust  float64 `json:"trust"`
	Fade   float64 `json:"fade"`
}

const maxTerms, recentHours = 4, 72

// The gaps that a term's r² is made of.
const (
	bySpace = iota
	byHeight
	byTime
	byCycle
	gaps
)

// scales are the factors of the squared gaps: km, km, hours and the chord of the day's circle.
func (t *Term) scales() (s [gaps]float64) {
	for i, width := range [gaps]float64{t.Km, t.Metres / 1000, t.Hours, t.Cycle} {
		if width > 0 {
			s[i] = 1 / (width * width)
		}
	}
	return s
}

func (m *Model) sill() (sum float64) {
	for _, t := range m.Terms {
		sum += t.Variance
	}
	return sum
}

// plane gives x and y.
func (m *Model) plane(east, north float64) (x, y float64) {
	return m.Stretch*east + m.Shear*north, north / m.Stretch
}

// evidence is what a band knows of one forecast.
type evidence struct {
	share, misfit, ahead float64 // s, the misfit and h/(h + 3)
	n                    int
}

func aheadOf(neighbours []point) float64 {
	hours := math.Inf(1)
	for i := range neighbours {
		hours = min(hours, math.Abs(neighbours[i].hours))
	}
	return hours / (hours + 3)
}

// shape is the logarithm of the variance over Factor·sill.
func (b *Band) shape(e evidence) float64 {
	x := b.Power*math.Log(e.share) + math.Log((b.Trust+max(0, e.misfit))/(b.Trust+float64(e.n)))/(1+b.Fade*e.share)
	if e.ahead > 0 {
		x += e.ahead * math.Log(b.Ahead)
	}
	return x
}

// Check refuses a model, as a file may hold it, that cannot be used.
func (m *Model) Check() (err error) {
	if len(m.Terms) < 1 || len(m.Terms) > maxTerms {
		return fmt.Errorf("kriging has %d terms; it needs from 1 to %d", len(m.Terms), maxTerms)
	}
	check := func(name string, x, low, high float64) {
		if !(x >= low && x <= high) && err == nil {
			err = fmt.Errorf("kriging's %s is %g; it must be from %g to %g", name, x, low, high)
		}
	}
	for _, t := range m.Terms {
		check("variance", t.Variance, 1e-60, 1e30)
		for i, name := range []string{"km", "metres", "hours", "cycle"} {
			if width := [gaps]float64{t.Km, t.Metres, t.Hours, t.Cycle}[i]; width != 0 {
				check(name, width, 1e-8, 1e15)
			}
		}
	}
	for i, name := range []string{"nugget", "level", "slope"} {
		check(name, []float64{m.Nugget, m.Level, m.Slope}[i], 1e-15*m.sill(), 1e15*m.sill())
	}
	if m.Recent != 0 {
		check("recent", m.Recent, 1e-15*m.sill(), 1e15*m.sill())
	}
	check("stretch", m.Stretch, 1e-3, 1e3)
	check("shear", m.Shear, -1e3, 1e3)
	check("velocity", math.Hypot(m.Velocity[0], m.Velocity[1]), 0, 1e5)
	check("factor", m.Band.Factor, 1e-30, 1e30)
	check("power", m.Band.Power, 0.1, 2)
	check("trust", m.Band.Trust, 1e-3, 1e9)
	check("ahead", m.Band.Ahead, 1e-3, 1e3)
	check("fade", m.Band.Fade, 0, 1e9)
	if m.Variable == "" && err == nil {
		err = errors.New("kriging names no variable")
	}
	return err
}

package kernels

import (
	"math"
	"time"
)

const (
	daySeconds = 86400
	radians    = math.Pi / 180

	// antipodeNudge, in radians (6 mm), is added northwards on the far side of
	// the globe. At the antipode every bearing is as good as another, and this
	// makes all back ends choose north.
	antipodeNudge = 1e-9
)

// LogGaussian is the natural logarithm of the kernel's Gaussian.
func (k *Kernel) LogGaussian(gap, width float64) float64 {
	u := gap / width
	if k.Gaussian == Unit {
		return -u * u
	}
	return -u * u / 2
}

// DayGap is the signed gap that the kernel sees between dates that lie the
// given whole days apart. A seasonal gap is in [−YearDays/2, YearDays/2).
func (k *Kernel) DayGap(days int) float64 {
	if k.Seasonal {
		return wrap(float64(days), k.YearDays)
	}
	return float64(days)
}

// HourGap is the signed gap, in hours, that the kernel sees between times of
// day that lie the given seconds apart. A wrapped gap is in [−12, 12).
func (k *Kernel) HourGap(seconds int) float64 {
	if k.HourWrap {
		return wrap(float64(seconds), daySeconds) / 3600
	}
	return float64(seconds) / 3600
}

func wrap(x, period float64) float64 {
	return x - period*math.Floor(x/period+0.5)
}

// Deadline is the first second, counted as in [Readings], that the cut-off or the
// lead hides from q. The query sees exactly the readings with Time < Deadline.
func (k *Kernel) Deadline(q Query) int64 {
	midnight := int64(q.Day) * daySeconds
	instant, deadline := midnight+int64(q.Second()), int64(math.MaxInt64)
	switch k.Cutoff {
	case CutoffInstant:
		deadline = instant
	case CutoffInclusive:
		deadline = instant + 1
	case CutoffDay:
		deadline = midnight
	}
	if k.Lead > 0 {
		lead := int64((k.Lead-1)/time.Second) + 1 // rounded up, as times are whole seconds
		deadline = min(deadline, instant-lead+1)
	}
	return deadline
}

// SeesAll reports that neither the cut-off nor the lead hides any reading.
func (k *Kernel) SeesAll() bool { return k.Cutoff == CutoffNone && k.Lead == 0 }

// Distance is the great-circle distance in km between two places in degrees.
func (k *Kernel) Distance(lat1, lon1, lat2, lon2 float64) float64 {
	return math.Hypot(k.offset(lat1, lon1, lat2, lon2))
}

// offset splits the great-circle distance from the first place to the second
// into km east and north. The arctangent form is accurate at every distance.
func (k *Kernel) offset(lat1, lon1, lat2, lon2 float64) (east, north float64) {
	sin1, cos1 := math.Sincos(lat1 * radians)
	sin2, cos2 := math.Sincos(lat2 * radians)
	sinLon, cosLon := math.Sincos((lon2 - lon1) * radians)
	east = cos2 * sinLon
	north = float64(cos1*sin2) - float64(sin1*cos2*cosLon) // unfused, so that equal places give exactly 0
	up := sin1*sin2 + cos1*cos2*cosLon
	km := k.EarthKm * math.Atan2(math.Sqrt(east*east+north*north), up)
	if km == 0 {
		return 0, 0
	}
	if up < 0 {
		north += antipodeNudge
	}
	length := math.Sqrt(east*east + north*north)
	return km * east / length, km * north / length
}

// splitTime gives the day and the second of that day, also before 1970.
func splitTime(t int64) (day, second int) {
	day, second = int(t/daySeconds), int(t%daySeconds)
	if second < 0 {
		return day - 1, second + daySeconds
	}
	return day, second
}

package chart

import (
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"gonum.org/v1/plot/vg"
)

// Axis describes one direction of a Plot. The zero Axis fits the data.
type Axis struct {
	Label    string
	Min, Max float64 // the range, if Min < Max; data outside it are clipped
	Zero     bool    // a fitted range includes 0
	Log      bool    // values of 0 and below are left out
	Integer  bool    // ticks fall on whole numbers: years, epochs, counts
	Dates    bool    // values are days since 1970
	Step     float64 // ticks fall on multiples of this
	Ticks    []Tick  // replaces the computed ticks
	// Format replaces the spelling of computed ticks.
	Format func(float64) string
}

// Tick is a labelled value on an axis.
type Tick struct {
	Value float64
	Label string
}

// extent is the range of the values added; empty while low > high.
type extent struct{ low, high float64 }

func emptyExtent() extent { return extent{math.Inf(1), math.Inf(-1)} }

func (e *extent) add(x float64) {
	if finite(x) {
		e.low, e.high = min(e.low, x), max(e.high, x)
	}
}

// transform gives NaN for a value that the axis cannot show.
func (a Axis) transform(x float64) float64 {
	if a.Log {
		x = math.Log10(x)
	}
	if !(math.Abs(x) < 1e300) { // ranges must not overflow
		return math.NaN()
	}
	return x
}

func (a Axis) untransform(x float64) float64 {
	if a.Log {
		return math.Pow(10, max(-300, min(300, x)))
	}
	return x
}

// fitted sets the range to that of the transformed data, with a share of it to spare.
func (a Axis) fitted(data extent, spare float64) Axis {
	if a.transform(a.Min) < a.transform(a.Max) {
		return a
	}
	if a.Zero && !a.Log {
		data.add(0)
	}
	if data.low > data.high {
		data = extent{0, 1}
	}
	room := (data.high - data.low) * spare
	if size := max(math.Abs(data.low), math.Abs(data.high)); data.high-data.low <= max(1e-12*size, 1e-200) {
		room = max(1, 1e-3*size)
	}
	a.Min, a.Max = a.untransform(data.low-room), a.untransform(data.high+room)
	if a.Zero && !a.Log && data.low == 0 {
		a.Min = 0
	}
	return a
}

// share is 0 at Min and 1 at Max. It is bounded, so that clipping stays exact.
func (a Axis) share(x float64) float64 {
	low := a.transform(a.Min)
	return max(-1e4, min(1e4, (a.transform(x)-low)/(a.transform(a.Max)-low)))
}

// ticksAcross is ticks for a horizontal axis, with as many as leave room between labels.
func (a Axis) ticksAcross(width vg.Length) []Tick {
	for most := max(2, int(width/45)); ; most-- {
		ticks, crowded := a.ticks(most), false
		for i := 1; i < len(ticks); i++ {
			apart := width * vg.Length(a.share(ticks[i].Value)-a.share(ticks[i-1].Value))
			crowded = crowded || apart < (tickFace.width(ticks[i].Label)+tickFace.width(ticks[i-1].Label))/2+6
		}
		if !crowded || most <= 2 {
			return ticks
		}
	}
}

// ticks returns round values within the range, at most about most intervals apart.
func (a Axis) ticks(most int) []Tick {
	most = max(2, most)
	ticks := slices.Clone(a.Ticks)
	if ticks == nil {
		if a.Dates {
			ticks = dateTicks(a.Min, a.Max, most)
		} else if a.Log && a.Max/a.Min > 6 {
			ticks = logTicks(a.Min, a.Max, most)
		} else {
			ticks = a.evenTicks(most)
		}
		for i := 0; i < len(ticks) && a.Format != nil; i++ {
			ticks[i].Label = a.Format(ticks[i].Value)
		}
	}
	return slices.DeleteFunc(ticks, func(t Tick) bool { return !(math.Abs(a.share(t.Value)-0.5) <= 0.5+1e-9) })
}

func (a Axis) evenTicks(most int) (ticks []Tick) {
	step := roundStep((a.Max - a.Min) / float64(most))
	if a.Step > 0 {
		step = a.Step * math.Ceil((a.Max-a.Min)/float64(most)/a.Step)
	} else if a.Integer {
		step = max(1, step)
	}
	decimals := 0
	for scaled := step; decimals < 15 && math.Abs(scaled-math.Round(scaled)) > 1e-6*scaled; scaled *= 10 {
		decimals++
	}
	first, size := math.Ceil(a.Min/step-1e-9), max(math.Abs(a.Min), math.Abs(a.Max))
	for i := range most + 1 {
		value := (first + float64(i)) * step // adding i also turns −0 into 0
		label := strconv.FormatFloat(value, 'f', decimals, 64)
		switch {
		case value == 0 && (decimals == 0 || size < 1e-4):
		case size >= 1e15 || size < 1e-4:
			label = strconv.FormatFloat(value, 'g', 12, 64)
		case step >= 1e5 && size >= 1e6:
			label = strconv.FormatFloat(value/1e6, 'f', -1, 64) + "M"
		case size >= 1e4:
			label = groupDigits(label)
		}
		if value == 0 && size < 1e-4 {
			label = "0"
		}
		ticks = append(ticks, Tick{value, strings.ReplaceAll(label, "-", "−")})
	}
	return ticks
}

// roundStep is the least of 1, 2 and 5 times a power of ten that reaches least.
func roundStep(least float64) float64 {
	power := math.Pow(10, math.Floor(math.Log10(least)))
	for _, multiple := range []float64{1, 2, 5} {
		if multiple*power >= least*(1-1e-9) {
			return multiple * power
		}
	}
	return 10 * power
}

func groupDigits(number string) string {
	digits, _, _ := strings.Cut(number, ".")
	for i := len(digits) - 3; i > 0 && number[i-1] != '-'; i -= 3 {
		number = number[:i] + "," + number[i:]
	}
	return number
}

func logTicks(low, high float64, most int) (ticks []Tick) {
	decades := math.Log10(high) - math.Log10(low)
	multiples, stride := []float64{1}, max(1, math.Ceil(decades/float64(most)))
	if 3*decades <= float64(most+1) {
		multiples = []float64{1, 2, 5}
	} else if 2*decades <= float64(most+1) {
		multiples = []float64{1, 3}
	}
	for exponent := stride * math.Floor(math.Log10(low)/stride); exponent <= math.Log10(high)+1e-9; exponent += stride {
		for _, multiple := range multiples {
			value := multiple * math.Pow(10, exponent)
			label := groupDigits(strconv.FormatFloat(value, 'f', max(0, -int(exponent)), 64))
			if (low < 1e-5 || high >= 1e7) && exponent != 0 {
				label = strings.ReplaceAll(strconv.Itoa(int(multiple))+"e"+strconv.Itoa(int(exponent)), "-", "−")
			}
			ticks = append(ticks, Tick{value, label})
		}
	}
	return ticks
}

func dateTicks(low, high float64, most int) (ticks []Tick) {
	date := func(day float64) time.Time { return time.Unix(int64(day)*86400, 0).UTC() }
	days := (high - low) / float64(most)
	if days <= 14 {
		step := max(1, math.Ceil(days))
		if step > 3 {
			step = 7 * math.Ceil(step/7)
		}
		for i := range most + 1 {
			day := math.Ceil(low) + float64(i)*step
			ticks = append(ticks, Tick{day, date(day).Format(time.DateOnly)})
		}
		return ticks
	}
	months, layout := 12*int(max(1, roundStep(days/365.25))), "2006"
	for _, step := range []int{6, 3, 2, 1} {
		if days <= 30.5*float64(step) {
			months, layout = step, "Jan 2006"
		}
	}
	first := (date(low).Year()*12 + int(date(low).Month()) - 1) / months
	for i := range most + 2 {
		t := time.Date(0, time.Month((first+i)*months+1), 1, 0, 0, 0, 0, time.UTC)
		ticks = append(ticks, Tick{float64(t.Unix() / 86400), t.Format(layout)})
	}
	return ticks
}

func widestLabel(ticks []Tick) (width vg.Length) {
	for _, t := range ticks {
		width = max(width, tickFace.width(t.Label))
	}
	return width
}

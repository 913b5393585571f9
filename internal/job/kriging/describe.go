package kriging

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/geokern/geokern/internal/base/series"
	"github.com/geokern/geokern/internal/base/words"
)

// Digest names a model by its numbers.
func (m *Model) Digest() string {
	text, _ := json.Marshal(m) // its numbers are finite
	sum := sha256.Sum256(text)
	return fmt.Sprintf("(with the hash %x)", sum[:12])
}

// Describe says what was fitted to what, in a few lines.
func (f *Fit) Describe() []string {
	u := f.usual
	size := func(variance float64) string {
		return strings.TrimSpace(twoDigits(math.Sqrt(variance)) + " " + u.archive.Variable().Symbol())
	}
	head := "kriging: fitted to " + words.Plural(u.count, "reading")
	if u.timing != series.Timeless {
		head += " up to " + u.timing.Format(u.last)
	}
	lines := []string{fmt.Sprintf("%s; they stray from the usual value by noise of %s, and by", head, size(f.Nugget))}
	for _, t := range f.Terms {
		ranges := []string{twoDigits(t.Km) + " km"}
		if t.Metres > 0 {
			ranges = append(ranges, twoDigits(t.Metres)+" m of height")
		}
		if t.Hours > 72 {
			ranges = append(ranges, twoDigits(t.Hours/24)+" days")
		} else if t.Hours > 0 {
			ranges = append(ranges, twoDigits(t.Hours)+" hours")
		}
		line := fmt.Sprintf("  %s over %s", size(t.Variance), words.And(ranges))
		if east, north := f.drift(); t.Moving && math.Hypot(east, north) >= 1 {
			line += fmt.Sprintf(", moving %s at %.0f km/h", compass(east, north), math.Hypot(east, north))
		}
		lines = append(lines, line)
	}
	return lines
}

// Warnings say why a fit should not be trusted.
func (f *Fit) Warnings() []string {
	if f.usual.count >= leastTrials {
		return nil
	}
	return []string{fmt.Sprintf("kriging was fitted to just %s, so its spread and band are guesses", words.Plural(f.usual.count, "reading"))}
}

// drift is the velocity in km an hour.
func (m *Model) drift() (east, north float64) {
	north = m.Velocity[1] * m.Stretch
	return (m.Velocity[0] - m.Shear*north) / m.Stretch, north
}

func compass(east, north float64) string {
	points := [...]string{"north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west"}
	return points[int(math.Round(math.Atan2(east, north)/(math.Pi/4))+8)%len(points)]
}

func twoDigits(x float64) string {
	x, _ = strconv.ParseFloat(strconv.FormatFloat(x, 'g', 2, 64), 64)
	return strconv.FormatFloat(x, 'g', 7, 64)
}

package forecast

import (
	"errors"
	"math"
	"strconv"
	"strings"
	"time"
)

// ParseLead reads a length of time such as "90min", "1.5h", "2d" or "1h30m", to the second.
func ParseLead(text string) (time.Duration, error) {
	const day, longest = 24 * time.Hour, 100 * 366 * 24 * time.Hour
	text = strings.ToLower(strings.TrimSpace(text))
	lead, err := time.ParseDuration(text)
	for suffix, unit := range map[string]time.Duration{"min": time.Minute, "d": day, "w": 7 * day} {
		if digits, ok := strings.CutSuffix(text, suffix); ok {
			if n, wrong := strconv.ParseFloat(digits, 64); wrong == nil && n >= 0 && n*float64(unit) <= float64(longest) {
				lead, err = time.Duration(math.Round(n*float64(unit))), nil
			}
		}
	}
	if err != nil || lead < 0 || lead > longest {
		return 0, errors.New("give a time from 0 to 100 years with its unit, such as 90min, 6h or 2d")
	}
	return (lead + time.Second - 1).Truncate(time.Second), nil
}

package readings

import (
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/geokern/geokern/internal/base/series"
)

// unwanted stands for the number of a quality that the options leave out.
const unwanted = -1

const causeQuality = "quality not asked for"

// A qualityTable numbers the codes that are kept, each again for every clock
// that its readings are on. The empty one without a clock is 0.
type qualityTable struct {
	wanted []string // nil means all
	mu     sync.Mutex
	codes  []string
	clocks [series.MaxQualities]series.Clock // an entry is set before its number is given out
}

func (t *qualityTable) init(wanted []string) { t.wanted, t.codes = normalCodes(wanted), []string{""} }

// normalCode keeps what a table.Code column does: the first 8 bytes.
func normalCode(code string) string {
	code = strings.TrimSpace(code)
	return strings.ToUpper(strings.ToValidUTF8(code[:min(len(code), 8)], ""))
}

func normalCodes(codes []string) (normal []string) {
	for _, code := range codes {
		normal = append(normal, normalCode(code))
	}
	slices.Sort(normal)
	return slices.Compact(normal)
}

func (t *qualityTable) number(code string, clock series.Clock) (int, error) {
	code = normalCode(code)
	if t.wanted != nil && !slices.Contains(t.wanted, code) {
		return unwanted, nil
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	for i, known := range t.codes {
		if known == code && t.clocks[i] == clock {
			return i, nil
		}
	}
	if len(t.codes) == series.MaxQualities {
		return 0, fmt.Errorf("the quality column has more than the limit of %d codes, counting each UTC offset apart; rename it if it is something else", series.MaxQualities-1)
	}
	t.clocks[len(t.codes)], t.codes = clock, append(t.codes, code)
	return len(t.codes) - 1, nil
}

// onClock returns the number of the same code on a clock.
func (t *qualityTable) onClock(number uint8, clock series.Clock) (int, error) {
	t.mu.Lock()
	code := t.codes[number]
	t.mu.Unlock()
	return t.number(code, clock)
}

package machine

import (
	"cmp"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/geokern/geokern"
	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/kernels"
)

// openPrice is an estimate, in the units of [kernels.Prices]: 0.3 s on a host of eight
// cores, for the driver, its cached kernels and the check of the card.
const openPrice = 2.4e9

// Slight reports that a processor with the given prices would finish a job's sums
// before a card is open. It goes by the flags and the files' sizes, as the choice
// comes before any reading, and is false where those do not tell.
func Slight(options any, prices kernels.Prices) bool {
	o, ok := options.(*geokern.ForecastOptions)
	if !ok || o.Params != "" || slices.Contains(o.Kernel, "kriging") {
		return false
	}
	// A pack takes about a byte a reading, a compressed query about eight, and the dearest pair three plain ones.
	const queryBytes, dearest = 8, 3
	queries := bytesIn(o.Queries) / queryBytes
	if o.Queries == "" {
		const usualHours, usualCell = 11, 0.02
		queries = daysIn(o.Date) * float64(cmp.Or(len(o.Hours), usualHours))
		if box, cell := o.BBox, cmp.Or(o.Cell, usualCell); box != (geokern.Box{}) {
			width := box.East - box.West
			if width < 0 { // across the date line
				width += 360
			}
			queries *= (width/cell + 1) * ((box.North-box.South)/cell + 1)
		}
	}
	return float64(max(1, len(o.Kernel)))*queries*bytesIn(o.Paths...)*dearest*prices.Pair < openPrice
}

// bytesIn is +Inf for a pipe, or for what is not there.
func bytesIn(paths ...string) (bytes float64) {
	for _, path := range paths {
		// The separator makes the walk follow a link to a folder.
		if info, err := os.Stat(path); err == nil && info.IsDir() {
			path += string(filepath.Separator)
		}
		err := filepath.WalkDir(path, func(name string, _ fs.DirEntry, _ error) error {
			info, err := os.Stat(name)
			if err != nil || info.IsDir() {
				return err
			}
			if bytes += float64(info.Size()); !info.Mode().IsRegular() {
				return fs.ErrInvalid
			}
			return nil
		})
		if err != nil {
			return math.Inf(1)
		}
	}
	return bytes
}

func daysIn(dates string) float64 {
	from, to, isRange := strings.Cut(dates, "..")
	if !isRange {
		return 1
	}
	var order calendar.Order
	first, err := calendar.ParseDate(from, order)
	last, lastErr := calendar.ParseDate(to, order)
	if err != nil || lastErr != nil {
		return math.Inf(1)
	}
	return float64(last - first + 1)
}

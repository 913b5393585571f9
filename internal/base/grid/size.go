package grid

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
)

// metresPerDegree is on a sphere of the earth's mean radius.
const metresPerDegree = 6_371_008.8 * math.Pi / 180

// Size is the side of a cell. One that was given in Metres is wider than high in degrees: see WidthAt.
type Size struct {
	Height int64 // nanodegrees
	Metres float64
}

// ErrCell is the error for any size that is no cell's.
var ErrCell = errors.New("--cell must be from 0.000001 to 180 degrees, or a length from 1m to 5000km")

// ParseCell reads degrees, or a length such as "500m" or "2km".
func ParseCell(text string) (Size, error) {
	digits, inMetres := strings.CutSuffix(strings.ToLower(strings.TrimSpace(text)), "m")
	unit := 1.0
	if inMetres && strings.HasSuffix(digits, "k") {
		digits, unit = strings.TrimSuffix(digits, "k"), 1000
	}
	switch n, _ := strconv.ParseFloat(strings.TrimSpace(digits), 64); {
	case inMetres && n*unit >= 1 && n*unit <= 5e6:
		metres := math.Round(n*unit*1000) / 1000
		return Size{Nano(metres / metresPerDegree), metres}, nil
	case !inMetres && n >= Degrees(MinCell) && n <= Degrees(MaxCell):
		return Size{Height: Nano(n)}, nil
	}
	return Size{}, ErrCell
}

// String prints the size as ParseCell reads it.
func (s Size) String() string {
	switch {
	case s.Metres == 0:
		return Format(s.Height)
	case math.Mod(s.Metres, 1000) == 0:
		return fmt.Sprintf("%gkm", s.Metres/1000)
	}
	return strconv.FormatFloat(s.Metres, 'f', -1, 64) + "m"
}

// WidthAt returns the width that makes a cell square on the ground: height / cos(latitude). The latitude is rounded
// to 0.1°, so that like data get the same cells, and the width to a whole number of the smallest cells.
func WidthAt(height, latitude int64) int64 {
	tenths := min(899, math.Round(math.Abs(Degrees(latitude))*10))
	return min(MaxCell, int64(math.Round(float64(height)/math.Cos(tenths*math.Pi/1800)/MinCell))*MinCell)
}

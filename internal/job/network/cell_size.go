package network

import (
	"fmt"
	"math"

	"github.com/geokern/geokern/internal/base/grid"
)

// cellSizes is the range of the cell sizes that rows imply, since a cell's centre is (number + ½) · size.
type cellSizes struct {
	least, most float64
	furthest    float64 // the largest of |number + ½|; 0 before the first row
}

func (s *cellSizes) add(number int64, centre float64) {
	cells := float64(number) + 0.5
	if size := centre / cells; !math.IsNaN(size) && (math.Abs(cells) > s.furthest || size < s.least || size > s.most) {
		s.merge(cellSizes{size, size, math.Abs(cells)})
	}
}

func (s *cellSizes) merge(other cellSizes) {
	if s.furthest == 0 {
		*s = other
	} else if other.furthest > 0 {
		*s = cellSizes{min(s.least, other.least), max(s.most, other.most), max(s.furthest, other.furthest)}
	}
}

// cellWidths keeps the eastern cells apart. Where a grid runs on past 180°, the cells there are labelled with western
// longitudes and the nearest numbers, which imply the width only roughly.
type cellWidths struct{ east, west cellSizes }

func (w *cellWidths) add(number int64, centre float64) {
	if number < 0 {
		w.west.add(number, centre)
	} else {
		w.east.add(number, centre)
	}
}

func (w *cellWidths) merge(other cellWidths) {
	w.east.merge(other.east)
	w.west.merge(other.west)
}

func (w cellWidths) sizes() cellSizes {
	reach := func(s cellSizes) float64 { return (s.furthest + 1.5) * s.most }
	if reach(w.east) < 180 || reach(w.west) < 180 || math.Abs(w.west.most-w.east.most)*w.west.furthest > w.east.most {
		w.east.merge(w.west)
	}
	return w.east
}

// settle returns the size with the fewest digits that fits, as a spreadsheet may have rounded the centres. It is 0
// for a table without centres.
func (s cellSizes) settle() (float64, error) {
	if s.furthest == 0 {
		return 0, nil
	}
	middle, doubt := (s.least+s.most)/2, s.most-s.least
	if !(s.least*grid.Degree >= grid.MinCell/2 && s.most <= 180 && doubt <= 0.01*middle) {
		return 0, fmt.Errorf("lon and lat are not the centres of cells x and y of one grid: they imply cells of %.6g° to %.6g°; "+
			"make every table with the same --cell, or remove the two columns", s.least, s.most)
	}
	// Centres that were all rounded the same way leave the size outside their range, but it must not move one far.
	doubt = max(doubt, min(10*doubt, 0.1*middle/s.furthest))
	for scale := 1.0; ; scale *= 10 {
		if size := math.Round(middle*scale) / scale; scale == grid.Degree || math.Abs(size-middle) <= doubt+0.5/grid.Degree {
			return size, nil
		}
	}
}

// settleCells returns the cells' height, and their width if that is another, as it is for cells given in metres.
func settleCells(across cellWidths, heights cellSizes) (size, width float64, err error) {
	both, widths := heights, across.sizes()
	both.merge(widths)
	size, err = both.settle()
	// Rounding moves a centre by a small part of a cell, so one size that does no worse is the true one.
	fits := func(s cellSizes) bool { return math.Abs(size-(s.least+s.most)/2)*s.furthest <= 0.2*size }
	if widths.furthest == 0 || heights.furthest == 0 || err == nil && fits(widths) && fits(heights) {
		return size, 0, err
	}
	if size, err = heights.settle(); err == nil {
		width, err = widths.settle()
	}
	if width == size {
		width = 0
	}
	return size, width, err
}

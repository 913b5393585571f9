//go:build gpu

package gpu

// #include "layout.h"
import "C"

import (
	"math"
	"unsafe"

	"gorgonia.org/cu"
	"gorgonia.org/tensor"

	"github.com/geokern/geokern/kernels"
)

// These are copied as they lie in memory, so this fails to compile if their sizes part.
var (
	_ [C.sizeof_Point]byte   = [unsafe.Sizeof(kernels.Point{})]byte{}
	_ [C.sizeof_Sums]byte    = [unsafe.Sizeof(kernels.Sums{})]byte{}
	_ [C.sizeof_Shuffle]byte = [unsafe.Sizeof(kernels.Shuffle{})]byte{}
)

// form is a set of the parts of an exponent.
type form int

type namedForm struct {
	form form
	name string
}

// forms lists those that have kernels, cheapest first. From listedForms on, they have the listed schedule too.
var forms = []namedForm{
	{C.FORM_HOUR, "hour"}, {C.FORM_SEASON, "season"}, {C.FORM_SPACE, "space"}, {C.FORM_POOLED, "pooled"},
	{C.FORM_PRODUCT, "product"}, {C.FORM_NEAR, "near"}, {C.FORM_PRECISE, "precise"},
}

const listedForms = 3

// partsOf is what a term needs.
func (r *readings) partsOf(term *kernels.Term, precise bool) (needed form) {
	for part, used := range map[form]bool{
		C.PART_SPACE: term.Space != 0, C.PART_SEASON: term.Season != 0, C.PART_HOUR: term.Hour != 0,
		C.PART_DATE: term.Date != 0, C.PART_POOLED: r.pooled() != 0,
		C.PART_PRECISE: precise && (term.Space != 0 || term.Whiten != nil),
	} {
		if used {
			needed |= part
		}
	}
	return needed
}

// cheapest picks the first form that has every part.
func cheapest(needed form, among []namedForm) (form, string) {
	for needed&^among[0].form != 0 {
		among = among[1:]
	}
	return among[0].form, among[0].name
}

// threadPoints is how many queries a thread takes.
func (f form) threadPoints() int {
	if f&C.PART_PRECISE != 0 {
		return C.PRECISE_POINTS
	}
	return C.NEAR_POINTS
}

func gaussian(term *kernels.Term) (g C.Gaussian) {
	for i, coefficient := range kernels.NearSeries() {
		g.near[i] = C.float(coefficient * term.Space)
	}
	for i, coefficient := range kernels.FarSeries() {
		g.far[i] = C.float(coefficient)
	}
	whiten := term.Whiten
	if whiten == nil {
		root := float32(math.Sqrt(float64(term.Space)))
		whiten = &[4][4]float32{{0: root}, {1: root}, {2: term.Season}, {3: term.Hour}}
	}
	for i, row := range whiten {
		for j, w := range row {
			g.whiten[i][j] = C.float(w)
		}
	}
	g.season, g.hour, g.date = C.float(term.Season), C.float(term.Hour), C.float(term.Date)
	scaled := min(max(term.Offset, -126), 126)
	g.scale, g.excess = C.float(math.Exp2(-scaled)), C.float(term.Offset-scaled)
	return g
}

// uploadTerms returns where each term's constants lie on the card. They are contiguous.
func (d *device) uploadTerms(terms []kernels.Term) []cu.DevicePtr {
	t := d.scratchOf(scratchSettings, len(terms)*wordsOf[C.Gaussian]())
	all, at := make([]C.Gaussian, len(terms)), make([]cu.DevicePtr, len(terms))
	for i := range terms {
		all[i], at[i] = gaussian(&terms[i]), address(t, i*wordsOf[C.Gaussian]())
	}
	d.upload(d.compute, at[0], bytesOf(all))
	return at
}

func (d *device) uploadPoints(points []kernels.Point) *tensor.Dense {
	t := d.scratchOf(scratchPoints, len(points)*wordsOf[kernels.Point]())
	d.upload(d.compute, address(t, 0), bytesOf(points))
	return t
}

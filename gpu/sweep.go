//go:build gpu

package gpu

// #include "layout.h"
import "C"

import (
	"context"
	"slices"
	"unsafe"

	"github.com/geokern/geokern/kernels"
)

var (
	_ [C.SWEEP_COLUMNS]byte       = [kernels.SweepColumns]byte{}
	_ [C.sizeof_SweepDay]byte     = [unsafe.Sizeof(kernels.SweepDay{})]byte{}
	_ [C.sizeof_SweepReading]byte = [unsafe.Sizeof(kernels.SweepReading{})]byte{}
	_ [C.sizeof_SweepStop]byte    = [unsafe.Sizeof(kernels.SweepStop{})]byte{}
	_ [C.sizeof_SweepSpan]byte    = [unsafe.Sizeof(kernels.SweepSpan{})]byte{}
	_ [C.sizeof_SweepPoint]byte   = [unsafe.Sizeof(kernels.SweepPoint{})]byte{}
	_ [C.sizeof_SweepSums]byte    = [unsafe.Sizeof(kernels.SweepSums{})]byte{}
)

const (
	// sweepChunks of words, 128 MB, bound the nodes on a card, and again the rows at the stops.
	sweepChunks = 32
	// sweepSites at a time are enough to fill a card.
	sweepSites = 2048
	// pointPairs of the tiled schedule take as long as a point and a site, whose distance is in float64.
	pointPairs = 200
)

// Sweep gives each card a run of the stops. It takes as many sites at a time as
// have room for their nodes, and copies back only the points' totals, at the end.
func (b *backend) Sweep(ctx context.Context, s *kernels.Sweep, out []kernels.SweepSums) error {
	sites, stops := sitesOnCard(s.Sites), slices.Concat([]kernels.SweepStop{{}}, s.Stops)
	stopOf := make([]int32, 0, len(s.Points))
	for i, stop := range s.Stops {
		for len(stopOf) < int(stop.ToPoint) {
			stopOf = append(stopOf, int32(i))
		}
	}
	words := sweepChunks * b.chunk
	width := ceilDiv(len(sites), ceilDiv(len(sites), max(1, min(sweepSites, words/(s.Nodes*C.SWEEP_ROW)))))
	depth := max(1, min(len(s.Stops), words/(width*2*C.SWEEP_ROW)))

	return b.share(ctx, len(s.Stops), func(card, from, to int) {
		d := b.devices[card]
		mine := out[stops[from].ToPoint:stops[to].ToPoint]
		if len(mine) == 0 {
			return
		}
		at := d.uploadTables(scratchLists, bytesOf(sites), bytesOf(s.Days), bytesOf(s.Readings), bytesOf(s.Slots), bytesOf(s.FirstNode),
			bytesOf(s.Spread), bytesOf(stops), bytesOf(s.Spans), bytesOf(s.Weights))
		allSites, days, readings, slots, firstNode, spread, allStops, spans, weights := at[0], at[1], at[2], at[3], at[4], at[5], at[6], at[7], at[8]
		at = d.uploadTables(scratchPoints, bytesOf(s.Hours), bytesOf([]float64{s.Space}), bytesOf(s.Points), bytesOf(stopOf))
		hours, space, points, pointStops := at[0], at[1], at[2], at[3]

		threads := width * C.SWEEP_ROW
		state := d.scratchOf(scratchPartial, threads*(1+s.Nodes+2*depth))
		taken, nodes, rows := address(state, 0), address(state, threads), address(state, threads*(1+s.Nodes))
		totals := address(d.scratchOf(scratchResults, len(out)*wordsOf[kernels.SweepSums]()), 0)
		d.zero(totals, len(out)*wordsOf[kernels.SweepSums]())

		for site := 0; site < len(sites) && d.going(); site += width {
			some, n := element[C.SweepSite](allSites, site), min(width, len(sites)-site)
			d.zero(taken, threads*(1+s.Nodes))
			for stop := from; stop < to && d.going(); stop += depth {
				end := min(stop+depth, to)
				d.launch("sweep_rows", grid{x: ceilDiv(n*C.SWEEP_ROW, blockThreads), y: 1}, some, n, days, readings, slots, firstNode, spread, s.Band,
					element[kernels.SweepStop](allStops, stop+1), end-stop, spans, weights, nodes, s.Nodes, taken, rows)
				slab := max(blockThreads, d.launchPairs/pointPairs/n)
				for point, last := int(stops[stop].ToPoint), int(stops[end].ToPoint); point < last && d.going(); point += slab {
					count := min(slab, last-point)
					d.launch("sweep_points", grid{x: ceilDiv(count*C.SWEEP_LANES, blockThreads), y: 1}, some, n, rows, stop, hours, space,
						element[kernels.SweepPoint](points, point), element[int32](pointStops, point), count, element[kernels.SweepSums](totals, point))
					d.pace()
				}
			}
		}
		fetchAll(d, element[kernels.SweepSums](totals, int(stops[from].ToPoint)), len(mine), func(at int, sums []kernels.SweepSums) { copy(mine[at:], sums) })
	})
}

// sitesOnCard puts the longest records first, so that the sites that share a block finish together.
func sitesOnCard(sites []kernels.SweepSite) []C.SweepSite {
	all := make([]C.SweepSite, len(sites))
	for i, s := range sites {
		all[i] = C.SweepSite{
			place: [3]C.double{C.double(s.Place[0]), C.double(s.Place[1]), C.double(s.Place[2])}, centre: C.double(s.Centre), scale: C.double(s.Scale),
			from_day: C.int(s.FromDay), to_day: C.int(s.ToDay), station: C.int(s.Station),
		}
		if s.Level {
			all[i].level = 1
		}
	}
	slices.SortStableFunc(all, func(a, b C.SweepSite) int { return int(b.to_day-b.from_day) - int(a.to_day-a.from_day) })
	return all
}

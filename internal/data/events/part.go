package events

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/base/grid"
	"github.com/geokern/geokern/internal/data/table"
	"github.com/geokern/geokern/internal/store/sealed"
)

// A part is Counts in a file. docs/hotspots.md describes the format.
var partFormat = sealed.Format{Kind: "hotspot-part", Version: 1}

type partHeader struct {
	sealed.Part
	Counting Settings     `json:"counting"`
	Scope    *scope       `json:"scope"`
	Sizes    sizes        `json:"sizes"`
	Report   table.Report `json:"report"`
}

// A section holds one layer: for each period in order, the period as a signed varint, a varint length, and a list.
var sectionNames = [layers]string{inCells: "cells", atZero: "cells-at-zero", inZones: "zones"}

// Summary returns lines that account for the rows.
func (c *Counts) Summary() []string { return c.report.Summary() }

// Origins names the files that the rows came from if any came through a part, and is else nil.
func (c *Counts) Origins() (names []string) {
	if !c.hasParts {
		return nil
	}
	for _, source := range c.ledger.Part().Sources {
		names = append(names, source.Name)
	}
	return slices.Compact(names)
}

// WritePart writes the counts for a later Read to merge.
func (c *Counts) WritePart(ctx context.Context, w io.Writer) error {
	if c.repeated != nil {
		return c.repeated
	}
	var sections []sealed.Section
	var writer packer
	for l, name := range sectionNames {
		var data []byte
		for _, period := range c.layers[l].sortedPeriods() {
			if err := ctx.Err(); err != nil {
				return err
			}
			s := c.layers[l].periods[period].pile.sum(&writer)
			data = append(binary.AppendUvarint(binary.AppendVarint(data, int64(period)), uint64(len(s))), s...)
		}
		sections = append(sections, sealed.Section{Name: name, Data: data})
	}
	return partFormat.Write(w, partHeader{c.ledger.Part(), c.settings, c.scope, c.sizes, c.report}, sections...)
}

func (r *reading) addPart(f *table.File) error {
	var h partHeader
	file, err := f.Unseal(partFormat, &h)
	if err != nil {
		return err
	}
	if err := h.check(); err != nil {
		return fmt.Errorf("%s: the part is invalid: %w", f.Name, err)
	}
	r.settle(h.Counting)
	r.hasParts = true
	if err := cmp.Or(r.repeated, r.ledger.AddPart(file, h.Part)); err != nil {
		return err
	}
	if h.Scope == nil { // its inputs were empty
		return nil
	}
	if h.Scope.file = f.Name; len(h.Sources) > 0 {
		h.Scope.file += " (made from " + h.Sources[0].Name + ")"
	}
	if err := r.admit(h.Scope); err != nil {
		return err
	}
	var events uint64
	for l, name := range sectionNames {
		data, err := file.Section(name)
		if err != nil {
			return err
		}
		n, err := r.addSection(l, data)
		if err != nil {
			return fmt.Errorf("%s: the part is invalid: %w", f.Name, err)
		}
		events += n
	}
	if events != uint64(h.Report.Used()) || r.report.Rows > maxEvents {
		return fmt.Errorf("%s: the part is invalid: it holds %d events and accounts for %d", f.Name, events, h.Report.Used())
	}
	r.sizes.add(h.Sizes)
	r.report.Merge(&h.Report)
	return nil
}

// check refuses a header that no run writes. The checksum shows only that it is unchanged.
func (h *partHeader) check() error {
	counts := slices.Concat([]int64{h.Report.Rows, h.Report.Used()}, slices.Collect(maps.Values(h.Report.Bad)), slices.Collect(maps.Values(h.Report.Filtered)))
	switch {
	case h.Counting.Check() != nil || h.Counting != h.Counting.or(defaults) || sealed.Compare(h.Settings, "", h.Counting.byFlag(), "") != nil:
		return errors.New("its settings are impossible")
	case slices.Min(counts) < 0 || slices.Max(counts) > maxEvents || h.Sizes.Total > maxTotal || h.Scope == nil && h.Report.Rows > 0:
		return errors.New("its row counts are impossible")
	case h.Scope != nil:
		return checkBox(h.Scope.Box)
	}
	return nil
}

// addSection checks a layer's lists, adds them, and returns their number of events.
func (c *Counts) addSection(layer int, data []byte) (total uint64, err error) {
	raster := grid.Cover(*cmp.Or(c.scope.Box, &grid.World), c.settings.Cell)
	allowed := func(s spot) bool {
		x, y := s.xy()
		return layer == inZones || (layer == inCells || c.scope.Box == nil) &&
			x >= raster.X && x < raster.X+raster.Columns && y >= raster.Y && y < raster.Y+raster.Rows
	}
	var firstPeriod, lastPeriod int64
	if c.scope.Timed {
		from, to := c.settings.days()
		periodsPerDay := calendar.SecondsPerDay / c.settings.Step.Period()
		firstPeriod, lastPeriod = from*periodsPerDay, (to+1)*periodsPerDay-1
	}
	var w packer
	for len(data) > 0 {
		period, n := binary.Varint(data)
		size, m := binary.Uvarint(data[max(n, 0):])
		if n <= 0 || m <= 0 || size > uint64(len(data)-n-m) || period < firstPeriod || period > lastPeriod {
			return 0, errors.New("a time step is cut off or out of range")
		}
		s := packed(data[n+m:][:size])
		data = data[n+m+len(s):]
		events, err := s.check(allowed)
		if err != nil {
			return 0, err
		}
		if total += events; total > maxEvents {
			return 0, errors.New("it holds too many events")
		}
		c.layers[layer].add(int32(period), slices.Clone(s), events, &w) // a copy, or one packed would keep the whole file in memory
	}
	return total, nil
}

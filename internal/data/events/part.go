package events

import (
	"cmp"
	"context"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/base/grid"
	"github.com/geokern/geokern/internal/data/table"
	"github.com/geokern/geokern/internal/store/sealed"
)

// PartVersion is the newest version of a part. Version 2 only adds to version 1.
const PartVersion = 2

// A part is Counts in a file. docs/formats.md describes the format.
var partFormat = sealed.Format{Kind: "hotspot-part", Version: PartVersion}

type partHeader struct {
	sealed.Part
	Counting Settings     `json:"counting"`
	Scope    *scope       `json:"scope"`
	Sizes    sizes        `json:"sizes"`
	Report   table.Report `json:"report"`

	Flags    sealed.Settings `json:"flags,omitempty"`
	OpenStep bool            `json:"open_step,omitempty"`
	Placed   string          `json:"placed,omitempty"` // the fingerprint of the zones that positions were put in
}

// A section holds one layer: for each period in order, the period as a signed varint, a varint length, and a list.
var sectionNames = [layers]string{inCells: "cells", atZero: "cells-at-zero", inZones: "zones", inNames: "named-zones"}

// namesSection is a JSON array of the ids that the spots of named-zones number.
const namesSection = "zone-names"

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
	// Workers number the names as they meet them, so a part has them in order.
	met := c.names.All()
	names := slices.Sorted(slices.Values(met))
	inOrder := func(r *record) (spot, bool) {
		i, found := slices.BinarySearch(names, met[r.spot])
		return spot(i), found
	}
	for l, name := range sectionNames {
		var data []byte
		for _, period := range c.layers[l].sortedPeriods() {
			if err := ctx.Err(); err != nil {
				return err
			}
			s := c.layers[l].periods[period].pile.sum(&writer)
			if l == inNames {
				s = writer.moved(s, inOrder)
			}
			data = append(binary.AppendUvarint(binary.AppendVarint(data, int64(period)), uint64(len(s))), s...)
		}
		sections = append(sections, sealed.Section{Name: name, Data: data})
	}
	h := partHeader{c.ledger.Part(), c.settings, c.scope, c.sizes, c.report, c.flags, c.openStep, ""}
	if c.placing != nil {
		h.Placed = c.placing.Fingerprint()
	}
	var list []byte
	if len(names) > 0 {
		list, _ = json.Marshal(names)
	}
	return partFormat.Write(w, h, append(sections, sealed.Section{Name: namesSection, Data: list})...)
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
	r.settle(&h)
	r.hasParts, r.openStep = true, r.openStep && h.OpenStep
	if err := cmp.Or(r.repeated, r.ledger.AddPart(file, h.Part)); err != nil {
		return err
	}
	if h.Scope == nil { // its inputs were empty
		return nil
	}
	if h.Scope.file = f.Name; len(h.Sources) > 0 {
		h.Scope.file += " (made from " + h.Sources[0].Name + ")"
	}
	if err := cmp.Or(r.admit(h.Scope), r.admitPlaces(f.Name, file, h.Placed)); err != nil {
		return err
	}
	names, err := r.addNames(file)
	if err != nil {
		return fmt.Errorf("%s: the part is invalid: %w", f.Name, err)
	}
	var events uint64
	for l, name := range sectionNames {
		if l == inNames && file.Version == 1 {
			break
		}
		data, err := file.Section(name)
		if err != nil {
			return err
		}
		n, err := r.addSection(l, data, names)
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

// admitPlaces refuses a part whose positions were put in other places than this run's, as they are lost.
func (r *reading) admitPlaces(name string, file *sealed.File, placed string) error {
	inCells := slices.ContainsFunc(file.Sections, func(s sealed.Section) bool {
		return slices.Contains(sectionNames[:inZones], s.Name) && len(s.Data) > 0
	})
	switch {
	case r.byZone && inCells:
		return fmt.Errorf("%s was counted in cells, which cannot be put in zones; make the parts with --by zone too", name)
	case placed == "":
		return nil
	case !r.byZone:
		return fmt.Errorf("%s was counted by zone; give --by zone and the same --zones", name)
	}
	if err := r.place(); err != nil || placed == r.placing.Fingerprint() {
		return err
	}
	return fmt.Errorf("%s was counted in other zones than those of %s; give the same --zones and --zone-property", name, r.ByZone.Path)
}

// addNames returns this run's numbers for the zone ids of a part.
func (c *Counts) addNames(file *sealed.File) (numbers []spot, err error) {
	var names []string
	if data, _ := file.Section(namesSection); len(data) > 0 {
		err = json.Unmarshal(data, &names)
	}
	for _, name := range names {
		numbers = append(numbers, spot(c.names.Add(name)))
	}
	return numbers, err
}

// check refuses a header that no run writes. The checksum shows only that it is unchanged.
func (h *partHeader) check() error {
	counts := slices.Concat([]int64{h.Report.Rows, h.Report.Used()}, slices.Collect(maps.Values(h.Report.Bad)), slices.Collect(maps.Values(h.Report.Filtered)))
	switch {
	case h.Counting.Check() != nil || h.Counting != h.Counting.or(defaults) || sealed.Compare(h.Settings, "", joined(h.Counting.byFlag(), h.Flags), "") != nil:
		return errors.New("its settings are impossible")
	case slices.Min(counts) < 0 || slices.Max(counts) > maxEvents || h.Sizes.Total > maxTotal || h.Scope == nil && h.Report.Rows > 0:
		return errors.New("its row counts are impossible")
	case h.Scope != nil && h.Scope.Grain != 0 && h.Scope.Grain != grid.Months(1) && h.Scope.Grain != grid.Months(12):
		return errors.New("its dates are impossible")
	case h.Scope != nil:
		return checkBox(h.Scope.Box)
	}
	return nil
}

// addSection checks a layer's lists, adds them, and returns their number of events.
func (c *Counts) addSection(layer int, data []byte, names []spot) (total uint64, err error) {
	raster := c.settings.cells(c.scope.Box).Over(*cmp.Or(c.scope.Box, &grid.World))
	allowed := func(s spot) bool {
		if layer == inNames {
			return s < spot(len(names))
		}
		x, y := s.xy()
		return layer == inZones || (layer == inCells || c.scope.Box == nil) &&
			x >= raster.X && x < raster.X+raster.Columns && y >= raster.Y && y < raster.Y+raster.Rows
	}
	var firstPeriod, lastPeriod int64
	if c.scope.Timed {
		from, to := c.settings.days()
		periodsPerDay := calendar.SecondsPerDay / c.settings.Step.Period()
		firstPeriod, lastPeriod = from*periodsPerDay, min(math.MaxInt32, (to+1)*periodsPerDay-1)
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
		if layer == inNames {
			s = w.moved(s, func(r *record) (spot, bool) { return names[r.spot], true })
		}
		c.layers[layer].add(int32(period), slices.Clone(s), events, &w) // a copy, or one packed would keep the whole file in memory
	}
	return total, nil
}

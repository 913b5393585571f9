package train

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/store/sealed"
)

// historySections are those that version 2 adds. A zone is its length as a varint and then its name.
func (m *Model) historySections() []sealed.Section {
	var zones []byte
	for _, place := range m.places[len(m.cells):] {
		zones = append(binary.AppendUvarint(zones, uint64(len(place.Zone))), place.Zone...)
	}
	return []sealed.Section{
		sealed.Numbers("zones", zones), sealed.Numbers("tallies", m.tallies), sealed.Numbers("place-keys", m.placeKeys), sealed.Numbers("alike", m.alike),
	}
}

func (m *Model) decodeHistory(file *sealed.File) error {
	var zones []byte
	var errs [4]error
	zones, errs[0] = sealed.NumbersOf[byte](file, "zones")
	m.tallies, errs[1] = sealed.NumbersOf[float32](file, "tallies")
	m.placeKeys, errs[2] = sealed.NumbersOf[int32](file, "place-keys")
	m.alike, errs[3] = sealed.NumbersOf[int32](file, "alike")
	for _, cell := range m.cells {
		m.places = append(m.places, Place{Cell: cell})
	}
	for len(zones) > 0 {
		length, n := binary.Uvarint(zones)
		if n <= 0 || length == 0 || length > uint64(len(zones)-n) || m.cells != nil || len(m.places) == maxCells {
			return fmt.Errorf("%s is not a usable model: its section zones is not a list of names", file.Name)
		}
		m.places, zones = append(m.places, Place{Zone: string(zones[n:][:length])}), zones[n+int(length):]
	}
	return errors.Join(errs[:]...)
}

// maxWindows is several times what chooseWindows gives.
const maxWindows = 256

func (m *Model) checkHistory() error {
	c := m.info.Counts
	if err := c.Step.check(); err != nil {
		return err
	}
	season, alike := seasonOf(c.Step), zoneNeighbours*(len(m.places)-len(m.cells))
	within := func(n, least, most int) bool { return n >= least && n <= most }
	outside := func(values []int32, least, most int) bool {
		return slices.ContainsFunc(values, func(v int32) bool { return !within(int(v), least, most) })
	}
	switch day, _ := calendar.Split(c.Through); {
	case len(m.places) == 0 || !rising(m.places, Place.Compare):
		return errors.New("its places are missing or out of order")
	case !within(c.Lead, 1, MaxSteps) || day < calendar.FirstDay || day > calendar.LastDay:
		return fmt.Errorf("it has a lead of %d steps, and was trained through the second %d", c.Lead, c.Through)
	case !(c.Unit > 0 && c.Scale > 0 && c.Trust >= 0 && c.Trust <= 1):
		return fmt.Errorf("its unit, scale and trust are %v, %v and %v", c.Unit, c.Scale, c.Trust)
	case !within(c.DayParts, 1, season.dayParts) || !within(c.Days, 1, season.days) || !within(c.KeyedPlaces, 0, maxKeyedPlaces):
		return fmt.Errorf("it has keys for %d places, %d parts of the day and %d days", c.KeyedPlaces, c.DayParts, c.Days)
	case len(c.Windows) > maxWindows || len(m.info.Inputs) != len(c.inputNames()) || len(c.Linear) != len(m.info.Inputs):
		return fmt.Errorf("it has %d windows, %d inputs and %d linear weights", len(c.Windows), len(m.info.Inputs), len(c.Linear))
	case len(m.placeKeys) != len(m.places) || outside(m.placeKeys, 0, c.KeyedPlaces):
		return errors.New("its section place-keys does not hold a key for each place")
	case len(m.alike) != alike || outside(m.alike, -1, len(m.places)-1):
		return fmt.Errorf("its section alike does not hold %d places", alike)
	case len(m.tallies) != (1+len(m.places))*season.talliesLen() || !finite(m.tallies) || slices.Min(m.tallies) < 0:
		return errors.New("its section tallies does not hold the sums of each place")
	}
	for _, w := range c.Windows {
		// A lag under the lead would look at what is not yet known.
		if !slices.Contains([]string{ownSeries, neighboursSeries, allSeries}, w.Series) || !slices.Contains([]string{"", "sin", "cos"}, w.Wave) ||
			!within(w.Lag, c.Lead, 2*MaxSteps) || !within(w.Count, 1, MaxSteps) || !within(w.Stride, 1, season.steps) {
			return fmt.Errorf("it has the window %+v", w)
		}
	}
	return nil
}

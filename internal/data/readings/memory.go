package readings

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/base/series"
	"github.com/geokern/geokern/internal/data/table"
	"github.com/geokern/geokern/internal/store/pack"
	"github.com/geokern/geokern/kernels"
)

// Hold reads everything into memory, in input order, at 12 to 21 bytes a reading.
func (a *Archive) Hold(ctx context.Context) error {
	if a.held {
		return nil
	}
	batches, err := a.collect(ctx)
	if err != nil {
		return err
	}
	var pieces []piece
	var blocks []Block
	for _, b := range batches {
		if pieces = append(pieces, piece{batch: b}); b.Block >= 0 {
			blocks = append(blocks, a.blocks[b.Block])
		}
	}
	a.pieces, a.blocks, a.held = pieces, blocks, true
	return nil
}

// collect returns every batch, in input order.
func (a *Archive) collect(ctx context.Context) (batches []*series.Batch, err error) {
	err = a.Scan(ctx, nil, func(b *series.Batch) func() error {
		if !a.held {
			b = b.Clone()
		}
		return func() error {
			batches = append(batches, b)
			return nil
		}
	})
	slices.SortStableFunc(batches, func(x, y *series.Batch) int { return cmp.Compare(x.Input, y.Input) })
	return batches, err
}

// Arrange holds the readings in the order and blocks of a pack, at 12 bytes
// each. Of all forms, that answers repeated forecasts soonest.
func (a *Archive) Arrange(ctx context.Context) error {
	if a.blocks != nil {
		return a.Hold(ctx)
	}
	return a.ArrangeWith(ctx, new(pack.Arranger))
}

// ArrangeWith is Arrange with the given settings.
func (a *Archive) ArrangeWith(ctx context.Context, arranger *pack.Arranger) error {
	if err := a.feed(ctx, arranger); err != nil {
		return err
	}
	order, numbers := pack.Order(a.sites.all)
	var pieces []piece
	var blocks []Block
	err := arranger.Blocks(ctx, a.Workers(), numbers, func(b *series.Batch, _ int) func() error {
		e := series.ExtentOf(b)
		b = b.Clone()
		b.FirstDay, b.LastDay = e.FirstDay, e.LastDay
		for r, site := range b.Site {
			b.Site[r] = order[site]
		}
		return func() error {
			pieces, blocks = append(pieces, piece{batch: b}), append(blocks, Block{e, order[e.FirstSite : e.LastSite+1]})
			return nil
		}
	})
	if err == nil {
		a.pieces, a.blocks, a.held = pieces, blocks, true
	}
	return err
}

// feed gives every reading to an arranger.
func (a *Archive) feed(ctx context.Context, arranger *pack.Arranger) error {
	return a.Scan(ctx, nil, func(b *series.Batch) func() error {
		return func() error {
			arranger.Add(b)
			return nil
		}
	})
}

// A Row is a reading that comes from memory. Its value is missing if NaN.
type Row struct {
	Site  series.Site
	Time  int64 // seconds since 1970
	Value float64
}

// OfRows copies n rows into an archive, which is then surveyed.
func OfRows(ctx context.Context, n int, row func(i int) Row, options Options) (*Archive, error) {
	const batchReadings = 1 << 13
	options.Quality = nil
	a := newArchive(options)
	if a.held, a.unnamed = true, true; options.Timing == DailyValues {
		a.report.Timing = series.Daily
	} else if options.Columns.Time == table.NoTime {
		a.report.Timing = series.Timeless
	}
	for from := 0; from < n; from += batchReadings {
		b := new(series.Batch)
		for i := from; i < min(n, from+batchReadings); i++ {
			if err := a.appendRow(b, row(i)); err != nil {
				return nil, fmt.Errorf("reading %d: %w", i, err)
			}
		}
		if b.Len() > 0 {
			b.FirstDay, b.LastDay = slices.Min(b.Day), slices.Max(b.Day)
			a.pieces = append(a.pieces, piece{batch: b})
		}
	}
	a.report.Table.Rows = int64(n)
	return a, a.Survey(ctx)
}

func (a *Archive) appendRow(b *series.Batch, r Row) error {
	if math.IsNaN(r.Value) {
		a.report.Table.Merge(&table.Report{Filtered: map[string]int64{"missing value": 1}})
		return nil
	}
	day, second := calendar.Split(r.Time)
	switch a.report.Timing {
	case series.Daily:
		second = series.EndOfDay
	case series.Timeless:
		day, second = 0, 0
	}
	if cause, message := r.Site.Fault(); cause != "" {
		return errors.New(message)
	}
	if day < calendar.FirstDay || day > calendar.LastDay || math.Abs(r.Value) > series.MaxValue {
		return errors.New("its time or value is out of range")
	}
	site, err := a.sites.add(r.Site)
	b.Site, b.Second, b.Quality = append(b.Site, site), append(b.Second, int32(second)), append(b.Quality, 0)
	b.Day, b.Value = append(b.Day, int32(day)), append(b.Value, a.options.Units.celsius(r.Value))
	return err
}

// Of is OfRows for columns of one length. The ids of the stations are their
// numbers, which Site.Station keeps.
func Of(r kernels.Readings) (*Archive, error) {
	n := len(r.Value)
	if len(r.Lat) != n || len(r.Lon) != n || len(r.Time) != n || r.Station != nil && len(r.Station) != n ||
		r.Elevation != nil && len(r.Elevation) != n || r.LogWeight != nil || r.Variance != nil {
		return nil, errors.New("the readings need columns of one length, and no weights")
	}
	a, err := OfRows(context.Background(), n, func(i int) Row {
		site := series.Site{Lat: r.Lat[i], Lon: r.Lon[i], Elevation: math.NaN()}
		if r.Station != nil {
			site.ID = strconv.Itoa(int(r.Station[i]))
		}
		if r.Elevation != nil {
			site.Elevation = r.Elevation[i]
		}
		return Row{site, r.Time[i], r.Value[i]}
	}, Options{})
	if err != nil {
		return nil, err
	}
	for i := range a.sites.all {
		if number, err := strconv.Atoi(a.sites.all[i].ID); err == nil {
			a.sites.all[i].Station = int32(number)
		}
	}
	return a, nil
}

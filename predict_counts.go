package geokern

import (
	"context"
	"encoding/json"
	"strings"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/data/shapes"
	"github.com/geokern/geokern/internal/data/zones"
	"github.com/geokern/geokern/internal/job/network"
)

func (o PredictOptions) hasHistory() bool { return len(o.History) > 0 || o.Counts != nil }

// checkHistory checks the options of a history model, and returns the period that they ask for.
func (o PredictOptions) checkHistory() (p network.Period, err error) {
	switch {
	case len(o.History) > 0 && o.Counts != nil:
		return p, optionf("give the history either as files or in memory")
	case o.Day != 0 || o.Hour != nil || o.Temp != 0 || o.Precip != 0:
		return p, optionf("--day, --hour, --temp and --precip do not go with --history, whose table holds the times and the weather")
	case o.ZoneProperty != "" && o.Zones == "":
		return p, optionf("--zone-property needs --zones")
	case o.Recent < 0 || o.Recent > 0 && o.From != "":
		return p, optionf("--recent takes a number of steps, in place of --from")
	}
	p.Recent = o.Recent
	for i, text := range []string{o.From, o.To} {
		if text = strings.TrimSpace(text); text == "" {
			continue
		}
		stamp, err := calendar.ParseStamp(text, calendar.Unknown)
		if err != nil {
			return p, optionf("%s: %q %w", []string{"--from", "--to"}[i], text, err)
		}
		second := stamp.Days*calendar.SecondsPerDay + stamp.Second
		if i == 0 {
			p.From = &second
		} else if p.To = &second; !stamp.Timed {
			second += calendar.SecondsPerDay - 1
		}
	}
	if p.From != nil && p.To != nil && *p.To < *p.From {
		return p, optionf("--to %s is before --from %s", o.To, o.From)
	}
	return p, o.checkAbsent()
}

func (o PredictOptions) predictCounts(ctx context.Context, r run) (*PredictResult, error) {
	period, err := o.checkHistory()
	if err != nil {
		return nil, err
	}
	table, err := o.readCounts(ctx, r, o.Counts, o.History, o.Model)
	if err != nil {
		return nil, err
	}
	p, err := network.PredictCounts(ctx, r.backend(o.Backend), o.Model, table, period, r.workers, r.log)
	if err == nil && o.Zones != "" {
		var file *zones.File
		if file, err = zones.Read(o.Zones, shapes.Options{CRS: r.side.CRS}); err == nil {
			err = p.Locate(file, o.ZoneProperty, r.log)
		}
	}
	if err != nil {
		return nil, err
	}
	return &PredictResult{Messages: r.Messages, Model: o.Model, Outlook: p.Outlook, options: o, counts: p}, nil
}

// StepZ returns the Gi* of the predicted values in a step of the Outlook, by place. It is nil unless they are cells.
func (p *PredictResult) StepZ(step int) []float64 {
	if p.counts == nil {
		return nil
	}
	return p.counts.Z(step)
}

// Geometry returns a place of the Outlook as GeoJSON: its shape, else its centre, else null.
func (p *PredictResult) Geometry(place int) json.RawMessage {
	return p.counts.AppendGeometry(nil, place)
}

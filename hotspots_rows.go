package geokern

import (
	"bytes"
	"context"
	"errors"
	"io"
	"iter"
	"strconv"
	"time"

	"github.com/geokern/geokern/internal/job/hotspot"
	"github.com/geokern/geokern/internal/report/output"
)

// An Event is something that happened at a place. Its time is taken as its own clock shows it.
type Event struct {
	Time            time.Time // zero in all events if they have none
	Lon, Lat, Value float64
}

// eventText spells events as CSV while they are read, so that they meet the same rules as a file's.
type eventText struct {
	bytes.Buffer
	rest  []Event
	timed bool
}

func newEventText(all []Event) io.Reader {
	t := &eventText{rest: all, timed: !all[0].Time.IsZero()}
	if t.timed {
		t.WriteString("time,")
	}
	t.WriteString("lon,lat,value\n")
	return struct{ io.Reader }{t} // hides the buffer's WriteTo
}

func (t *eventText) Read(p []byte) (int, error) {
	for ; len(t.rest) > 0 && t.Len() < len(p); t.rest = t.rest[1:] {
		e, b := t.rest[0], t.AvailableBuffer()
		if t.timed {
			b = append(e.Time.AppendFormat(b, time.RFC3339), ',')
		}
		for _, x := range []float64{e.Lon, e.Lat, e.Value} {
			b = append(strconv.AppendFloat(b, x, 'f', -1, 64), ',')
		}
		t.Write(append(b[:len(b)-1], '\n'))
	}
	return t.Buffer.Read(p)
}

// A HotspotsResult holds the counts, and works out rows when asked. Its methods must not run at the same time.
type HotspotsResult struct {
	Messages
	ctx   context.Context
	found *hotspot.Result
}

// A Hotspot is one cell or zone in one step. Z and P are NaN where there is no z, and so is a mean of no values.
type Hotspot struct {
	Time        time.Time // the step's start; zero for events without times
	X, Y        int
	Lon, Lat    float64 // the centre
	Value, Z, P float64
	Bin         int // ±3, ±2 and ±1 for 99, 95 and 90 % confidence, else 0

	AvgTemp, Precipitation float64 // °C and mm; NaN without Weather

	Zone string // its id, by zone; X and Y are then 0
}

// An EmergingHotspot is one place over the steps in which it has a z.
type EmergingHotspot struct {
	X, Y                       int
	Lon, Lat, Value, MeanZ     float64
	Steps, HotSteps, ColdSteps int
	TrendZ, TrendP             float64 // by Mann and Kendall
	Class                      string  // such as "new hot", "diminishing cold" or "none"
	Zone                       string  // its id, by zone; X and Y are then 0
}

// Rows yields every cell by time, y and x, or the Top hottest.
func (h *HotspotsResult) Rows() iter.Seq2[Hotspot, error] {
	g := h.found.Grid()
	return hotspotRows(h.ctx, h.found.EachCell, func(c hotspot.Cell) Hotspot {
		at := h.found.Place(c.Place)
		row := Hotspot{X: at.X, Y: at.Y, Zone: at.Zone, Lon: at.Lon, Lat: at.Lat, Value: c.Value, Z: c.Z, P: c.P, Bin: c.Bin}
		if start, _ := g.Span(c.Step); g.Timed {
			row.Time = time.Unix(start, 0).UTC()
		}
		row.AvgTemp, row.Precipitation = h.found.Weather(c.Step)
		return row
	})
}

// Emerging yields every place's history, or the Top with the highest mean z.
func (h *HotspotsResult) Emerging() iter.Seq2[EmergingHotspot, error] {
	return hotspotRows(h.ctx, h.found.EachHistory, func(p hotspot.History) EmergingHotspot {
		at := h.found.Place(p.Place)
		return EmergingHotspot{at.X, at.Y, at.Lon, at.Lat, p.Value, p.MeanZ, p.Steps, p.Hot, p.Cold, p.Trend, hotspot.P(p.Trend), p.Class.String(), at.Zone}
	})
}

func hotspotRows[T, Row any](ctx context.Context, each func(context.Context, func(T) error) error, convert func(T) Row) iter.Seq2[Row, error] {
	return func(yield func(Row, error) bool) {
		enough := errors.New("the loop has ended")
		err := each(ctx, func(item T) error {
			if !yield(convert(item), nil) {
				return enough
			}
			return nil
		})
		if err != nil && !errors.Is(err, enough) {
			yield(*new(Row), err)
		}
	}
}

// Write writes the rows as "table", "csv", "json", "parquet" or "geojson".
func (h *HotspotsResult) Write(w io.Writer, format string) error {
	return h.found.Write(h.ctx, w, output.Format(format))
}

// Plot draws the map in a .png, .svg or .pdf file.
func (h *HotspotsResult) Plot(ctx context.Context, path string) error { return h.found.Plot(ctx, path) }

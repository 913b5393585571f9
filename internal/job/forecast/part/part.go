// Package part holds forecasts from some of the readings, and merges or joins them.
package part

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"hash"
	"io"
	"maps"
	"math"
	"slices"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/base/grid"
	"github.com/geokern/geokern/internal/data/readings"
	"github.com/geokern/geokern/internal/data/table"
	"github.com/geokern/geokern/internal/job/forecast"
	"github.com/geokern/geokern/internal/store/sealed"
	"github.com/geokern/geokern/kernels"
)

// MaxRows bounds a part's queries times its kernels, which are held in memory.
const MaxRows = 50_000_000

var partFormat = sealed.Format{Kind: "forecast-part", Version: 1, MaxBytes: 64 * MaxRows}

const queriesSetting = "the queries"

// Request says what a part's queries are. At most one of Place and Map is set.
type Request struct {
	Place *forecast.Times `json:"place,omitempty"` // the times at one place
	Map   *MapRequest     `json:"map,omitempty"`
	// Report and Sources account for the rows of a query file.
	Report  *table.Report   `json:"report,omitempty"`
	Sources []sealed.Source `json:"sources,omitempty"`
}

// MapRequest is the cells and times of a map.
type MapRequest struct {
	Cell    int64 `json:"cell"` // nanodegrees
	X       int   `json:"x"`
	Y       int   `json:"y"`
	Columns int   `json:"columns"`
	Rows    int   `json:"rows"`
	forecast.Times
}

// Part is the forecasts from some of the readings, with the total weight behind
// each, so that parts can be merged.
type Part struct {
	partHeader
	Kernels []kernels.Kernel
	forecast.Batch

	file *sealed.File // nil unless it was read
}

type partHeader struct {
	sealed.Part
	Request  Request            `json:"request"`
	Report   readings.Report    `json:"report"`
	Stations []forecast.Station `json:"stations"`
	// Piped names, by their content, readings that have no fingerprint among the sources.
	Piped []string `json:"piped,omitempty"`
}

// New answers the queries from the job's readings. There may be none of either.
func New(ctx context.Context, j *forecast.Job, ks []kernels.Kernel, queries forecast.Queries) (*Part, error) {
	p := &Part{Kernels: ks, Batch: forecast.Batch{Estimates: make([][]kernels.Estimate, len(ks))}}
	tooLarge := fmt.Errorf("a part holds at most %d queries × kernels; split the queries", MaxRows)
	if queries.Len()*int64(len(ks)) > MaxRows {
		return nil, tooLarge
	}
	var ledger sealed.Ledger
	if err := j.Archive.Inputs(&ledger); err != nil {
		return nil, err
	}
	err := j.Forecast(ctx, ks, queries, func(b forecast.Batch) error {
		if (len(p.Queries)+len(b.Queries))*len(ks) > MaxRows {
			return tooLarge
		}
		p.Append(b)
		return nil
	})
	if err == nil {
		err = j.Archive.Survey(ctx)
	}
	if err != nil {
		return nil, err
	}
	p.Settings, p.Sources, p.Report, p.Stations = forecast.KernelSettings(ks), ledger.Part().Sources, *j.Report(), slices.AppendSeq([]forecast.Station{}, j.Stations())
	if digest := j.Archive.Digest(); digest != "" {
		p.Piped = []string{digest}
	}
	maps.Copy(p.Settings, j.Archive.Settings())
	digest := newDigest()
	_ = digest.add(p.Queries)
	p.Settings[queriesSetting] = digest.String()
	switch q := queries.(type) {
	case forecast.Place:
		p.Request.Place = &q.Times
	case forecast.Map:
		p.Request.Map = &MapRequest{q.Raster.Cell, q.Raster.X, q.Raster.Y, q.Raster.Columns, q.Raster.Rows, q.Times}
	}
	if q := forecast.FileOf(queries); q != nil {
		var ledger sealed.Ledger
		err = ledger.AddFile(q.Path, q.Options.Range.Start, q.Options.Range.End)
		p.Request.Report, p.Request.Sources = q.Report, ledger.Part().Sources
	}
	return p, err
}

// digest names a run of queries by their number and a hash.
type digest struct {
	hash  hash.Hash
	count int
}

func newDigest() *digest { return &digest{hash: sha256.New()} }

func (d *digest) add(queries []kernels.Query) error {
	d.count += len(queries)
	for batch := range slices.Chunk(queries, 1<<16) {
		if err := binary.Write(d.hash, binary.LittleEndian, flatQueries(batch)); err != nil {
			return err
		}
	}
	return nil
}

func (d *digest) String() string {
	return fmt.Sprintf("(%d, with the hash %x)", d.count, d.hash.Sum(nil)[:12])
}

// RequireQueries is an error unless the part answers these queries.
func (p *Part) RequireQueries(ctx context.Context, queries forecast.Queries) error {
	d := newDigest()
	if err := queries.Each(ctx, d.add); err != nil {
		return err
	}
	return p.Require(sealed.Settings{queriesSetting: d.String()})
}

const queryNumbers, estimateNumbers = 5, 3

func flatQueries(queries []kernels.Query) []float64 {
	flat := make([]float64, 0, queryNumbers*len(queries))
	for _, q := range queries {
		if math.IsNaN(q.Elevation) {
			q.Elevation = math.NaN() // one bit pattern
		}
		flat = append(flat, q.Lat, q.Lon, float64(q.Day), q.Hour, q.Elevation)
	}
	return flat
}

// Write writes the part as a sealed file.
func (p *Part) Write(w io.Writer) error {
	flat := make([]float64, 0, estimateNumbers*len(p.Queries)*len(p.Kernels))
	for _, estimates := range p.Estimates {
		for _, e := range estimates {
			flat = append(flat, e.Value, e.Spread, e.LogWeight)
		}
	}
	return partFormat.Write(w, p.partHeader, sealed.Numbers("queries", flatQueries(p.Queries)), sealed.Numbers("estimates", flat))
}

func (p *Part) decode(file *sealed.File) (err error) {
	queries, queriesErr := sealed.NumbersOf[float64](file, "queries")
	estimates, estimatesErr := sealed.NumbersOf[float64](file, "estimates")
	p.Kernels, err = forecast.KernelsOf(p.Settings)
	if err = cmp.Or(queriesErr, estimatesErr, err); err != nil {
		return err
	}
	n := len(queries) / queryNumbers
	if len(queries)%queryNumbers != 0 || len(estimates) != estimateNumbers*n*len(p.Kernels) {
		return errors.New("it does not have an estimate for each query and kernel")
	}
	p.Queries = make([]kernels.Query, n)
	for i := range p.Queries {
		q := queries[queryNumbers*i:]
		if forecast.CheckPlace(q[0], min(max(q[1], -180), 360), q[4]) != nil || !(q[2] >= calendar.FirstDay && q[2] <= calendar.LastDay && q[3] >= 0 && q[3] <= 24) {
			return fmt.Errorf("query %d is out of range", i+1)
		}
		p.Queries[i] = kernels.Query{Lat: q[0], Lon: q[1], Day: int(q[2]), Hour: q[3], Elevation: q[4]}
	}
	for range p.Kernels {
		column := make([]kernels.Estimate, n)
		for i := range column {
			column[i], estimates = kernels.Estimate{Value: estimates[0], Spread: estimates[1], LogWeight: estimates[2]}, estimates[estimateNumbers:]
		}
		p.Estimates = append(p.Estimates, column)
	}
	p.file = &sealed.File{Name: file.Name, Version: file.Version, Checksum: file.Checksum}
	if p.Report.Readings > 0 { // by this the ledger knows that there is something to count twice
		p.file.Sections = []sealed.Section{{Data: []byte{1}}}
	}
	return p.Request.check(n)
}

// check makes sure that the request describes that many queries.
func (r Request) check(queries int) error {
	times, cells := r.Place, 1
	if r.Map != nil {
		if err := forecast.CheckCells(r.Map.raster()); err != nil {
			return err
		}
		times, cells = &r.Map.Times, r.Map.raster().Places()
	}
	if times != nil && (times.First < calendar.FirstDay || times.Last > calendar.LastDay || times.Last < times.First ||
		queries == 0 || queries%cells != 0 || times.Len() != queries/cells) {
		return errors.New("its queries do not match its request")
	}
	return nil
}

func (m *MapRequest) raster() grid.Raster {
	return grid.Raster{Cell: m.Cell, X: m.X, Y: m.Y, Columns: m.Columns, Rows: m.Rows}
}

// Name is the part's file, or "this run".
func (p *Part) Name() string { return p.origin().Name }

func (p *Part) origin() *sealed.File {
	if p.file == nil {
		return &sealed.File{Name: "this run"}
	}
	return p.file
}

// Asked returns the part's queries in the form in which they were given.
func (p *Part) Asked(maskKm float64) forecast.Queries {
	switch r := p.Request; {
	case r.Map != nil:
		m := forecast.Map{Raster: r.Map.raster(), Times: r.Map.Times, Elevation: p.Queries[0].Elevation, MaskKm: maskKm}
		if m.Terrain = forecast.TerrainOf(p.Queries[:m.Raster.Places()]); m.Terrain != nil {
			m.Elevation = 0
		}
		return m
	case r.Place != nil:
		return forecast.Place{Lat: p.Queries[0].Lat, Lon: p.Queries[0].Lon, Elevation: p.Queries[0].Elevation, Times: *r.Place}
	}
	return forecast.List(p.Queries)
}

// Layers passes on the layers of a part of a map, as Job.Map would. Only now is
// it known which cells are far from every station.
func (p *Part) Layers(m forecast.Map, visit func(*forecast.Layer) error) error {
	for moment := range m.Times.Len() {
		for k, kernel := range p.Kernels {
			if err := visit(m.LayerOf(moment, kernel, p.Stations, p.Estimates[k][moment*m.Raster.Places():][:m.Raster.Places()])); err != nil {
				return err
			}
		}
	}
	return nil
}

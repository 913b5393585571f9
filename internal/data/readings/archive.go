// Package readings reads readings of any variable, and their stations, from
// tables and packs, as a stream or into memory.
//
// open.go looks at the inputs' heads. For each table, layout*.go finds the
// columns, with the help of publishers.go, variables.go and units.go. In a pass
// (scan.go), convert.go and values.go turn its rows into readings.
package readings

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"math"
	"os"
	"slices"
	"strings"
	"sync"

	"github.com/geokern/geokern/internal/base/series"
	"github.com/geokern/geokern/internal/data/stations"
	"github.com/geokern/geokern/internal/data/table"
	"github.com/geokern/geokern/internal/store/sealed"
)

// Options say how to read. The zero value works.
type Options struct {
	Table    table.Options
	Stations []string // files that list stations
	Quality  []string // the codes to use; nil means every row
	Units    Units    // of the tables' temperatures; packs hold °C
	Variable string   // as the user names it; "" is that of the packs, or else temperature
	Columns  Columns
	Packing  bool   // the quality codes are read even if no row is left out by them
	Timing   string // DailyValues or InstantValues; "" goes by the times
}

// Columns are the user's choices, each a name or a number from 1.
type Columns struct{ Value, Station, Time, Lat, Lon, Elevation string }

// An Archive is a set of readings, which stay in their files until a pass or
// Hold reads them. Once Surveyed, it may be scanned by many goroutines at once,
// but Hold, Arrange and Close must run alone.
type Archive struct {
	options Options
	subject subject
	roles   stations.Roles
	timedBy string     // the first input that told the timing
	unitMu  sync.Mutex // guards report.Variable.Unit during a pass
	paths   []string
	tables  []tableFile // not those that come through a pipe
	packs   []*packed
	piped   bool // some input can be read only once
	drained bool // and has been
	unnamed bool // some readings have no file to be known by

	sites     siteTable
	list      *stationList
	qualities qualityTable

	// Without tables, or once held, all readings are in pieces.
	pieces  []piece
	blocks  []Block // if pieces may be skipped, one for each
	held    bool
	report  Report
	counted bool
	usage   Usage
	omitted omissions

	digest    uint64 // of the readings, if they are unnamed
	tableRows int64  // usable in the first pass, to notice a file that changes
}

// A tableFile is a table of readings that Open has looked at.
type tableFile struct {
	name     string
	readings int64 // a guess from its size
	placed   bool  // each row has its own position
}

// A Block is a run of readings that a scan may skip.
type Block struct {
	series.Extent
	Sites []int32 // takes the place of the extent's range
}

func (a *Archive) hasTables() bool { return !a.held && (a.piped || len(a.tables) > 0) }

// Empty reports whether the inputs held no readings at all, as when they are all parts.
func (a *Archive) Empty() bool { return !a.unnamed && len(a.tables)+len(a.packs) == 0 }

// Close closes the packs.
func (a *Archive) Close() error {
	var err error
	for _, p := range a.packs {
		if p.file != nil {
			err, p.file = errors.Join(err, p.file.Close()), nil
		}
	}
	return err
}

// Surveyed reports whether Sites and Report are complete. They are after any
// pass, and for a pack from the start.
func (a *Archive) Surveyed() bool { return a.counted }

// Sites returns the sites by their numbers in batches, including those of
// listed stations that have no readings. During the first pass the table grows,
// and only commits may ask for it. It must not be changed.
func (a *Archive) Sites() []series.Site { return a.sites.all }

// Qualities returns the quality codes by their numbers in batches.
func (a *Archive) Qualities() []string { return slices.Clone(a.qualities.codes) }

// Report accounts for the rows. It is complete once the archive is Surveyed.
func (a *Archive) Report() *Report { return &a.report }

// Variable says what the readings measure. Its name is known from Open on, and
// its unit once the archive is Surveyed.
func (a *Archive) Variable() series.Variable { return a.report.Variable }

// Timing says what the readings' times stand for. It is known from Open on.
func (a *Archive) Timing() series.Timing { return a.report.Timing }

// Workers is above every Batch.Worker.
func (a *Archive) Workers() int { return a.options.Table.Workers() }

// Repeatable reports whether a second pass is possible without Hold.
func (a *Archive) Repeatable() bool { return a.held || !a.piped }

// Blocks lists what Scan may skip. If there are any, they hold every reading.
func (a *Archive) Blocks() []Block { return a.blocks }

// Size returns the numbers of readings and sites. Before a survey they are
// guesses, and ok is false if there is nothing to guess from.
func (a *Archive) Size() (readings, sites int64, ok bool) {
	if a.counted {
		return a.report.Readings, a.usage.Sites, true
	}
	if ok = true; a.piped {
		const pipedReadings = 10_000_000
		readings, ok = pipedReadings, len(a.list.entries) > 0
	}
	for _, t := range a.tables {
		readings, ok = readings+t.readings, ok && !t.placed
	}
	for _, p := range a.packs {
		readings += p.Readings
	}
	return readings, int64(len(a.sites.all)), ok
}

// Usage sums up the sites that have readings.
type Usage struct {
	Sites int64
	// Days from each one's first reading to its last, added up, and about how many of those have readings.
	SpanDays, Days int64
	Heights        bool // some site has an elevation
}

// Usage is known once the archive is Surveyed.
func (a *Archive) Usage() Usage { return a.usage }

func (a *Archive) sumUsage() {
	var u Usage
	for i := range a.sites.all {
		if s := &a.sites.all[i]; s.Count > 0 {
			span := int64(s.LastDay-s.FirstDay) + 1
			u.Sites, u.SpanDays, u.Days = u.Sites+1, u.SpanDays+span, u.Days+min(span, s.Count)
			u.Heights = u.Heights || !math.IsNaN(s.Elevation)
		}
	}
	a.usage = u
}

// Settings are the choices that parts of one result must share.
func (o Options) Settings() sealed.Settings {
	c := o.Columns
	settings := sealed.Settings{
		"--timing": o.Timing, "--value-column": c.Value, "--station-column": c.Station, "--time-column": c.Time,
		"--lat-column": c.Lat, "--lon-column": c.Lon, "--elevation-column": c.Elevation,
	}
	if !o.IsTemperature() {
		settings["--variable"] = subjectOf(o.variable()).name
	}
	maps.DeleteFunc(settings, func(_, value string) bool { return value == "" }) // as in parts from before these flags
	maps.Copy(settings, o.Table.Settings())
	settings["--quality"], settings["--units"] = cmp.Or(strings.Join(normalCodes(o.Quality), ","), "all"), o.Units.String()
	return settings
}

// Settings are those of the options, and a digest of the station list.
func (a *Archive) Settings() sealed.Settings {
	options := a.options
	options.Variable = a.subject.given // which a pack may have told
	settings := options.Settings()
	settings["--stations"] = a.list.digest
	return settings
}

// Digest tells apart readings that have no file to be known by, once they are
// Surveyed. It is empty for all others.
func (a *Archive) Digest() string {
	if a.digest == 0 {
		return ""
	}
	sum := sha256.New()
	for i := range a.sites.all {
		fmt.Fprintln(sum, placeText(&a.sites.all[i]))
	}
	return fmt.Sprintf("%x%x", a.digest, sum.Sum(nil)[:8])
}

// Inputs enters the files, and those that the packs were made from, in a
// ledger, which refuses rows that it already holds.
func (a *Archive) Inputs(ledger *sealed.Ledger) error {
	part := a.options.Table.Range
	for _, t := range a.tables {
		var err error
		if _, missing := os.Stat(t.name); missing != nil { // a member of a tar archive
			err = ledger.AddSource(sealed.Source{Name: t.name}, t.name)
		} else {
			err = ledger.AddFile(t.name, part.Start, part.End)
		}
		if err != nil {
			return err
		}
	}
	for _, p := range a.packs {
		for i, source := range p.Part.Sources {
			if source.Fingerprint == "" {
				source.Fingerprint = fmt.Sprintf("%x/%d", p.Index.Checksum[:16], i)
			}
			if err := ledger.AddSource(source, p.Name); err != nil {
				return err
			}
		}
	}
	if a.piped {
		return ledger.AddSource(sealed.Source{Name: "a pipe"}, "a pipe")
	}
	return nil
}

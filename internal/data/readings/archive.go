// Package readings reads temperature readings and their stations from tables,
// SMHI downloads and packs, as a stream or into memory.
package readings

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/geokern/geokern/internal/base/series"
	"github.com/geokern/geokern/internal/data/stations"
	"github.com/geokern/geokern/internal/data/table"
	"github.com/geokern/geokern/internal/store/pack"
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
}

// Columns are the user's choices, each a name or a number from 1.
type Columns struct{ Value, Station, Time, Lat, Lon, Elevation string }

// An Archive is a set of readings, which stay in their files until a pass or
// Hold reads them. Once Surveyed, it may be scanned by many goroutines at once,
// but Hold, Arrange and Close must run alone.
type Archive struct {
	options Options
	paths   []string
	tables  []tableFile // not those that come through a pipe
	packs   []*packed
	piped   bool // some input can be read only once
	drained bool // and has been
	unnamed bool // some readings have no file to be known by

	sites     siteTable
	list      *stationList
	qualities qualityTable
	packing   bool // the quality codes are read even if no row is left out by them

	// Without tables, or once held, all readings are in pieces.
	pieces  []piece
	blocks  []Block // if pieces may be skipped, one for each
	held    bool
	report  Report
	counted bool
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

// Open reads the station lists, the indexes of packs and the head of each table.
// Station lists may also be among the paths.
func Open(ctx context.Context, paths []string, options Options) (*Archive, error) {
	a := &Archive{options: options, paths: paths, list: new(stationList)}
	a.qualities.init(options.Quality)
	if err := a.open(ctx); err != nil {
		a.Close()
		return nil, err
	}
	return a, nil
}

func (a *Archive) open(ctx context.Context) error {
	side := a.options.Table
	side.Range, side.Progress = table.ByteRange{}, nil
	if err := a.readStations(ctx, side); err != nil {
		return err
	}
	// An empty stream stands in for each pipe, so that the files keep their places.
	files := slices.Clone(a.paths)
	for i, path := range files {
		if isPipe(path) {
			files[i], a.piped, a.unnamed = os.DevNull, true, true
		}
	}
	var downloads [][]stations.Period
	rows, err := table.Read(ctx, files, side, func(f *table.File) (*table.Plan, error) {
		if pack.Recognise(f.Head) {
			return nil, a.openPack(f)
		}
		l, err := layoutOf(f, a.options.Table.DateOrder)
		switch {
		case err == nil:
			a.tables = append(a.tables, tableFile{f.Name, guessRows(f, a.options.Table.Range), l.lat >= 0})
			a.unnamed = a.unnamed || !f.CanReopen()
			if l.download != nil {
				downloads = append(downloads, l.download)
			}
		case isStationList(f):
			return a.list.plan(f)
		case f.Found && !resemblesReadings(f):
			a.report.warn("passed over " + f.Name + ", which holds neither readings nor stations")
		default:
			return nil, err
		}
		return nil, nil
	})
	if err != nil {
		return err
	}
	if err := a.noteStations(rows); err != nil {
		return err
	}
	if a.Empty() && rows.Files > 0 {
		return fmt.Errorf("%s holds stations and no readings; name the readings, and give the stations with --stations", strings.Join(a.paths, ", "))
	}
	if units := a.options.Units; units != AsHeader && units != Celsius && len(a.packs) > 0 && !a.hasTables() && a.partSettings() == nil {
		a.report.warn("--units applies to tables alone; packs hold °C")
	}
	if err := a.list.place(&a.sites); err != nil {
		return err
	}
	a.sites.downloads = map[string]history{}
	for _, d := range downloads {
		if a.sites.downloads[fmt.Sprint(d)], err = a.sites.addAll(d); err != nil {
			return err
		}
	}
	if err := a.admitPacks(); err != nil {
		return err
	}
	a.sites.atOpen = len(a.sites.all)
	if a.hasTables() {
		a.list.borrow(a.packs)
	} else {
		a.countFromIndexes()
	}
	return nil
}

func isPipe(path string) bool {
	info, err := os.Stat(path)
	return path == "-" || err == nil && !info.IsDir() && !info.Mode().IsRegular()
}

// guessRows goes by the usual bytes a row of SMHI's files.
func guessRows(f *table.File, part table.ByteRange) int64 {
	switch {
	case part.IsSet():
		return min(f.Size, part.End-part.Start) / 34
	case f.Format == table.Parquet || f.Compression != "":
		return f.Size / 5
	}
	return f.Size / 34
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
		for i := range a.sites.all {
			sites += min(1, a.sites.all[i].Count)
		}
		return a.report.Readings, sites, true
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

// Settings are the choices that parts of one result must share.
func (o Options) Settings() sealed.Settings {
	return sealed.Settings{
		"--quality": cmp.Or(strings.Join(normalCodes(o.Quality), ","), "all"),
		"--units":   o.Units.String(),
	}
}

// Settings are those of the options, and a digest of the station list.
func (a *Archive) Settings() sealed.Settings {
	settings := a.options.Settings()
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
		fmt.Fprintln(sum, keyOf(&a.sites.all[i]))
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

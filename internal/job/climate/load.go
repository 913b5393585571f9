package climate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/geokern/geokern/internal/base/notice"
	"github.com/geokern/geokern/internal/base/words"
	"github.com/geokern/geokern/internal/data/ghcn"
	"github.com/geokern/geokern/internal/data/table"
	"github.com/geokern/geokern/internal/store/sealed"
)

// Inputs say where the records are, and which of them to keep.
type Inputs struct {
	Paths    []string // GHCN files, folders, archives and parts
	Stations string   // a list whose positions override any among Paths; may be empty
	Log      *notice.Log
	ghcn.Options
}

// source is what Records knows about where its values came from.
type source struct {
	report  ghcn.Report
	country string
	flags   sealed.Settings // that shape what this run reads
	ledger  sealed.Ledger
	files   []string // raw inputs that are not yet in the ledger
	span    table.ByteRange
	parts   int
}

// Load reads every input. It does not judge whether there are enough usable
// rows, as it may be reading a part; Daily and Anomalies do.
func Load(ctx context.Context, in Inputs) (*Records, error) {
	r := newRecords()
	r.country, r.span, r.report.Rows = in.Country, in.Table.Range, &table.Report{}
	r.flags = in.Table.Settings()
	r.flags["--country"] = in.Country
	// The list comes first so that a wrong one fails before hours of reading.
	listed, err := readStations(ctx, in)
	if err != nil {
		return nil, err
	}
	if in.Country != "" || len(r.flags) > 1 {
		r.ledger.Require(r.flags)
	}
	in.Table.Part = func(f *table.File) error { return r.readPart(ctx, f) }
	in.Met = func(name string) { r.files = append(r.files, name) }
	report, err := ghcn.Read(ctx, in.Paths, in.Options, r)
	if err != nil {
		return nil, err
	}
	r.report.Rows.Merge(report.Rows)
	r.report.Omitted.Add(report.Omitted)
	r.report.Units, r.report.Passed, r.report.Abroad = report.Units, report.Passed, report.Abroad
	if err := r.squareParts(); err != nil {
		return nil, err
	}
	r.settle()
	for i := range r.stations {
		if at, ok := listed[r.stations[i].id]; ok {
			r.positions[r.stations[i].id] = at
		}
	}
	return r, nil
}

// readStations reads the list that was asked for, or else the .inv that NOAA
// ships beside a GHCN-Monthly .dat.
func readStations(ctx context.Context, in Inputs) (map[string]ghcn.Position, error) {
	path := in.Stations
	if stem, ok := strings.CutSuffix(in.Paths[0], ".dat"); ok && path == "" && in.Monthly {
		if _, err := os.Stat(stem + ".inv"); err == nil {
			path = stem + ".inv"
			in.Log.Notef("took the stations' positions from %s", path)
		}
	}
	if path == "" {
		return nil, nil
	}
	positions, report, err := ghcn.ReadStations(ctx, path, in.Table.Side())
	if err == nil && report.BadRows() > 0 {
		in.Log.Warnf("%s: %s", path, strings.Join(report.Summary(), "\n"))
	}
	return positions, err
}

// Country returns the code of the only country that was read, or "".
func (r *Records) Country() string { return r.country }

// Region names what was read. It shows both name and code, as FIPS codes surprise.
func (r *Records) Region(names ghcn.Countries) string {
	if name := names.Name(r.country); name != "" {
		return fmt.Sprintf("%s (%s)", name, r.country)
	}
	return cmp.Or(r.country, "all stations")
}

// squareParts checks the raw inputs against any parts. Raw inputs alone may
// overlap as they like, but a part given twice is a fault in a job's plumbing.
func (r *Records) squareParts() error {
	if r.parts == 0 {
		r.ledger.Require(r.flags)
		return nil
	}
	settings := r.ledger.Part().Settings
	if len(r.files) > 0 {
		if err := sealed.Compare(settings, "a part", r.flags, "this run"); err != nil {
			return err
		}
	}
	r.country = settings["--country"]
	return r.enterFiles()
}

func (r *Records) enterFiles() error {
	unnamed := false
	for _, name := range r.files {
		if _, err := os.Stat(name); err != nil { // a pipe, or a member of an archive
			unnamed = true
		} else if err := r.ledger.AddFile(name, r.span.Start, r.span.End); err != nil {
			return err
		}
	}
	r.files = nil
	if unnamed {
		return r.ledger.AddSource(sealed.Source{Name: "a pipe or an archive"}, "this run")
	}
	return nil
}

// Check applies the checks that only the whole of the input can pass or fail.
func (r *Records) Check() error {
	if len(r.stations) == 0 {
		if r.report.Rows.Rows == 0 && len(r.report.Passed) > 0 {
			return errors.Join(notesError(r.report.Notes()), errors.New("nothing is left; 'geokern inspect' says what a file holds and which command takes it"))
		}
		if r.report.Rows.Rows == 0 || r.report.Rows.BadRows() > 0 && r.report.Rows.Check() != nil {
			return errors.Join(r.report.Rows.Check(), notesError(r.report.Notes()))
		}
		return fmt.Errorf("the input has no usable temperature%s: %s", r.countryHint(),
			strings.Join(append(r.report.Rows.Summary(), r.report.Notes()...), "\n"))
	}
	if r.monthly && r.months.count > 0 {
		return errors.New("the input has both GHCN-Daily and GHCN-Monthly records, which define a month's mean differently; give one kind")
	}
	return r.report.Rows.Check()
}

// countryHint helps when --country has left nothing.
func (r *Records) countryHint() string {
	if r.country == "" {
		return ""
	}
	hint := " for " + r.Region(ghcn.KnownCountries())
	others := r.report.Abroad
	switch {
	case len(others) == 0:
		return hint
	case len(others[0]) == 3:
		return fmt.Sprintf("%s; its countries go by the three digits of GHCN-Monthly version 3, so give --country one of %s", hint, words.FirstFew(others, 12))
	}
	return fmt.Sprintf("%s; its other countries are %s (FIPS codes, not ISO; --country takes names too)", hint, words.FirstFew(others, 12))
}

func notesError(notes []string) error {
	if len(notes) == 0 {
		return nil
	}
	return errors.New(strings.Join(notes, "\n"))
}

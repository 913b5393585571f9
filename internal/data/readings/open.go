package readings

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"sync"

	"github.com/geokern/geokern/internal/base/series"
	"github.com/geokern/geokern/internal/base/words"
	"github.com/geokern/geokern/internal/data/stations"
	"github.com/geokern/geokern/internal/data/table"
	"github.com/geokern/geokern/internal/store/pack"
)

// Open reads the station lists, the indexes of packs and the head of each table.
// Station lists may also be among the paths.
func Open(ctx context.Context, paths []string, options Options) (*Archive, error) {
	o := opening{Archive: newArchive(options)}
	o.paths = paths
	if err := o.open(ctx); err != nil {
		o.Close()
		return nil, err
	}
	return o.Archive, nil
}

func newArchive(options Options) *Archive {
	c := options.Columns
	a := &Archive{options: options, list: new(stationList), roles: stations.Choose(c.Station, c.Lat, c.Lon, c.Elevation)}
	a.qualities.init(options.Quality)
	a.measure(options.variable())
	return a
}

// variable is the user's word for it. To choose the column of another known variable is to name that.
func (o Options) variable() string {
	if q, _ := quantityOf(o.Columns.Value); o.Variable == "" && q != nil && q.dimension != warmth {
		return o.Columns.Value
	}
	return o.Variable
}

// IsTemperature reports whether the options leave the variable at air temperature.
func (o Options) IsTemperature() bool { return subjectOf(o.variable()).quantity == temperature }

func (a *Archive) measure(variable string) {
	a.subject = subjectOf(variable)
	a.report.Variable = a.subject.variable()
}

// An opening is an archive while Open looks at its inputs.
type opening struct {
	*Archive
	titles  [][]stations.Period // of files that are one station's
	listed  []stations.Period   // from the titles of files with a station column
	units   []unit
	waiting []*table.File // for the station list, which may explain them
	refusal error         // of the first table with other variables that was passed over
}

func (o *opening) open(ctx context.Context) error {
	if err := o.readStations(ctx); err != nil {
		return err
	}
	// An empty stream stands in for each pipe, so that the files keep their places.
	files := slices.Clone(o.paths)
	for i, path := range files {
		if isPipe(path) {
			files[i], o.piped, o.unnamed = os.DevNull, true, true
		}
	}
	heads := o.options.Table
	heads.Range, heads.Progress = table.ByteRange{}, nil
	rows, err := table.Read(ctx, files, heads, o.look)
	if err == nil {
		err = o.noteStations(rows)
	}
	if err != nil {
		return err
	}
	piped, err := o.peek(ctx, heads)
	if err != nil {
		return err
	}
	if err := o.place(); err != nil {
		return err
	}
	for _, f := range o.waiting {
		if l, err := o.layoutOf(f); err == nil {
			err = o.admit(l, f != piped)
			if err != nil {
				return err
			}
		} else if f != piped && !o.passOver(l, err) {
			return err
		}
	}
	for _, u := range o.units {
		o.adoptUnit(u)
	}
	switch units := o.options.Units; {
	case o.Empty() && o.refusal != nil:
		return o.refusal
	case o.Empty() && rows.Files > 0:
		return fmt.Errorf("%s holds stations and no readings; name the readings, and give the stations with --stations", strings.Join(o.paths, ", "))
	case units != AsHeader && units != Celsius && len(o.packs) > 0 && !o.hasTables() && o.partSettings() == nil:
		o.report.warn("--units applies to tables alone; packs hold °C")
	}
	if !o.hasTables() {
		o.countFromIndexes()
	}
	return nil
}

// look sorts a file into packs, station lists and tables of readings.
func (o *opening) look(f *table.File) (*table.Plan, error) {
	if pack.Recognise(f.Head) {
		return nil, o.openPack(f)
	}
	if isBeside(f) {
		return nil, nil
	}
	l, err := o.layoutOf(f)
	switch {
	case err == nil:
		return nil, o.admit(l, true)
	case o.isStationList(l, err):
		if l.offers() != nil && l.lat >= 0 && o.refusal == nil && errors.As(err, new(noValues)) {
			o.refusal = fmt.Errorf("%s holds stations and no readings; name the readings, and give the stations with --stations\nor, if it is the readings: %w", f.Name, err)
		}
		return o.planList(f)
	case l.time.Name != "" && (l.time.Index >= 0 || l.value >= 0):
		o.waiting = append(o.waiting, f)
	case !o.passOver(l, err):
		return nil, err
	}
	return nil, nil
}

// passOver reports whether a file that is refused was only met in a folder or an archive, and holds something else.
func (o *opening) passOver(l *layout, err error) bool {
	switch {
	case !l.file.Found || resemblesReadings(l, err):
		return false
	case l.header != nil && l.time.Index >= 0 && l.offers() != nil:
		o.refusal = cmp.Or(o.refusal, err)
		o.report.warn(fmt.Sprintf("passed over %s, which holds no %s", l.file.Name, o.report.Variable))
	default:
		o.report.warn("passed over " + l.file.Name + ", which holds neither readings nor stations")
	}
	return true
}

// admit takes what a table's head says of the archive. One from a pipe is not stored.
func (o *opening) admit(l *layout, stored bool) error {
	f := l.file
	if stored {
		o.tables = append(o.tables, tableFile{f.Name, guessRows(f, o.options.Table.Range), l.lat >= 0})
		o.unnamed = o.unnamed || !f.CanReopen()
	}
	if l.station >= 0 {
		o.listed = append(o.listed, l.title...)
	} else if l.title != nil && stored {
		o.titles = append(o.titles, l.title)
	}
	o.units = append(o.units, l.statedUnit(o.Archive))
	return o.joinTiming(l.timing, f.Name)
}

// place numbers the sites that are known before any row is read.
func (o *opening) place() (err error) {
	o.list.addTitles(o.listed)
	if err := o.list.place(&o.sites); err != nil {
		return err
	}
	o.sites.downloads = map[string]history{}
	for _, title := range o.titles {
		if o.sites.downloads[fmt.Sprint(title)], err = o.sites.addAll(title); err != nil {
			return err
		}
	}
	if err := o.admitPacks(); err != nil {
		return err
	}
	if o.hasTables() || o.waiting != nil {
		o.list.borrow(o.packs)
	}
	o.sites.atOpen, o.list.placed = len(o.sites.all), true
	return nil
}

// joinTiming lets daily values join readings of instants, at the end of their day.
func (a *Archive) joinTiming(timing series.Timing, file string) error {
	switch r := &a.report; {
	case a.timedBy == "":
		a.timedBy, r.Timing = file, timing
	case timing == r.Timing:
	case timing == series.Timeless:
		return fmt.Errorf("%s has no times, and %s has; if it lists stations, give it with --stations", file, a.timedBy)
	case r.Timing == series.Timeless:
		return fmt.Errorf("%s has no times, and %s has; if it lists stations, give it with --stations", a.timedBy, file)
	default:
		r.Timing = series.Instants
		r.warn(mixedTimings)
	}
	return nil
}

const mixedTimings = "daily values are mixed with readings of an instant, and count as readings at 23:59:59 of their day"

// checkTiming is for a table that Open could not see, by when the kernels have been fitted to the timing.
func (a *Archive) checkTiming(timing series.Timing, file string) error {
	switch had := a.report.Timing; {
	case timing == had || timing == series.Daily && had == series.Instants && a.timedBy != "":
		return nil
	case a.timedBy != "" || timing == series.Instants:
		return fmt.Errorf("%s has another kind of times than %s; use them apart", file, cmp.Or(a.timedBy, "the options say"))
	case timing == series.Daily:
		return fmt.Errorf("%s holds daily values, which a pipe cannot tell in time; add --timing daily", file)
	}
	return fmt.Errorf("%s has no times, which a pipe cannot tell in time; add --time-column none", file)
}

// maxPeek bounds what is kept of standard input to look at its head. Only
// Parquet files, archives and packs need more than their first bytes.
const maxPeek = 64 << 20

var errSeen = errors.New("the head has been seen")

// peek looks at the head of standard input, and returns it if it is a table. What
// is wrong with it is left for the pass that reads it.
func (o *opening) peek(ctx context.Context, options table.Options) (head *table.File, err error) {
	switch {
	case o.timedBy != "":
	case o.options.Columns.Time == table.NoTime:
		o.report.Timing = series.Timeless
	case o.options.Timing == DailyValues:
		o.report.Timing = series.Daily
	}
	if !slices.Contains(o.paths, "-") {
		return nil, nil
	}
	recorded := &recorder{from: cmp.Or[io.Reader](options.Stdin, os.Stdin)}
	options.Stdin, options.Part, options.Log = recorded, nil, nil
	_, _ = table.Read(ctx, []string{"-"}, options, func(f *table.File) (*table.Plan, error) {
		if pack.Recognise(f.Head) {
			if p, unreadable := openPack(f, f.Raw()); unreadable == nil {
				err = o.joinPack(p)
			}
			return nil, errSeen
		}
		if l, refusal := o.layoutOf(f); refusal == nil {
			err = o.admit(l, false)
		} else if f.Found {
			return nil, nil
		} else if l.time.Name != "" {
			head, o.waiting = f, append(o.waiting, f)
		}
		return nil, errSeen
	})
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	o.options.Table.Stdin = recorded.replay()
	return head, err
}

// A recorder keeps what is read through it.
type recorder struct {
	mu      sync.Mutex // the reader may still be reading ahead
	from    io.Reader
	seen    bytes.Buffer
	stopped bool
}

func (r *recorder) Read(p []byte) (int, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.stopped || r.seen.Len() > maxPeek {
		return 0, errSeen
	}
	n, err := r.from.Read(p)
	r.seen.Write(p[:n])
	return n, err
}

// replay returns the whole stream again.
func (r *recorder) replay() io.Reader {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.stopped = true
	return io.MultiReader(&r.seen, r.from)
}

// joinPack takes a pack's variable, unit and timing for the archive's, or refuses it.
func (a *Archive) joinPack(p *packed) error {
	v := &a.report.Variable
	if a.subject.given == "" && a.timedBy == "" && !a.list.placed {
		a.measure(p.Variable.Name)
	}
	a.report.warnOfAngles(a.subject, nil)
	switch {
	case !sameVariable(p.Variable, *v) && a.subject.given == "":
		return fmt.Errorf("%s holds %s, not temperature; add --variable %s", p.Name, p.Variable, words.Shell(p.Variable.Name))
	case !sameVariable(p.Variable, *v):
		return fmt.Errorf("%s holds only %s; for %s, make another pack", p.Name, p.Variable, v)
	case p.Variable.Unit != "" && key(a.adoptUnit(unitOf(p.Variable.Unit)).symbol) != key(p.Variable.Unit):
		return fmt.Errorf("%s holds %s in %s, and other readings are in %s; pack the tables together", p.Name, v, p.Variable.Unit, v.Unit)
	case a.list.placed:
		return a.checkTiming(p.Timing, p.Name)
	}
	return a.joinTiming(p.Timing, p.Name)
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

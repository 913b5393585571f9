package inspect

import (
	"cmp"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/base/lazy"
	"github.com/geokern/geokern/internal/base/series"
	"github.com/geokern/geokern/internal/base/words"
	"github.com/geokern/geokern/internal/data/readings"
)

// listLike matches the names that station lists tend to have.
var listLike = lazy.MustCompile(`(?i)stati|estac|site|sensor|location|meta|history|coord`)

// neighbours returns the files that may list the subject's stations: the other inputs, and likely ones in its folder.
func (s *subject) neighbours() (paths []string) {
	const most, mostBytes = 8, 16 << 20
	own := s.nameInCommand()
	candidates := slices.Clone(s.inputs)
	if entries, err := os.ReadDir(filepath.Dir(own)); err == nil && own != "-" {
		for _, entry := range entries {
			if listLike.MatchString(entry.Name()) {
				candidates = append(candidates, filepath.Join(filepath.Dir(own), entry.Name()))
			}
		}
	}
	for _, path := range candidates {
		if len(paths) == most {
			break
		}
		isList, known := s.lists[path]
		if !known {
			info, err := os.Stat(path)
			isList = err == nil && info.Mode().IsRegular() && info.Size() < mostBytes && readings.IsList(s.ctx, path, s.opt)
			s.lists[path] = isList
		}
		if isList && path != own && !slices.Contains(paths, path) {
			paths = append(paths, path)
		}
	}
	return paths
}

func (s *subject) readReadings(d readings.Description) error {
	switch s.Kind = d.Kind; d.Kind {
	case readings.KindBeside:
		return nil
	case readings.KindStations:
		if archive := s.nameInCommand(); s.path == s.file.Name || archive == "-" || !s.borrow(archive, d.Options) {
			s.Next = "geokern forecast READINGS --stations FILE " + aPlace
		}
		if d.Columns == nil {
			return s.readLines()
		}
		return s.readTable(d.Columns, 0)
	case readings.KindPack:
		return s.survey(s.path, d.Options)
	}
	if err := s.readTable(d.Columns, 0, d.Filters...); err != nil {
		return err
	}
	s.Facts = append(s.Facts, d.Facts...)
	switch archive := s.nameInCommand(); {
	case s.file.Found && s.Rows.Used() == 0 && s.Rows.BadRows() == 0:
		s.Rows, s.Warnings = nil, append(s.Warnings, "it holds no readings, which does no harm beside files that do")
		return nil
	case d.Kind != readings.KindReadings || d.Options.Stations != nil && s.file.CanReopen():
		return s.survey(s.path, d.Options)
	case s.path != s.file.Name && archive != "-":
		alone := d.Options
		if alone.Stations = s.readings.Stations; s.borrow(archive, alone) || s.borrow(archive, d.Options) {
			return nil
		}
	}
	if d.Options.Stations == nil {
		d.Options.Stations = []string{"STATIONS"}
		s.add("needs", "a list with each station's id, latitude and longitude; inspect it together with this file for the whole command")
	}
	s.Next, s.flags = "geokern forecast FILE", flagsOf(d.Options)+" "+aPlace
	return nil
}

// borrow takes the command of the archive that a file lies in, whose other files may list the stations.
func (s *subject) borrow(archive string, options readings.Options) bool {
	key := archive + flagsOf(options)
	whole, known := s.archives[key]
	if !known {
		whole = &subject{Finding: new(Finding), session: s.session}
		if whole.survey(archive, options) != nil {
			whole.Next = ""
		}
		s.archives[key] = whole
	}
	s.Next, s.flags = whole.Next, whole.flags
	return s.Next != ""
}

// survey reads the readings as a forecast would, and proposes one at the busiest station, for the day after its last.
func (s *subject) survey(path string, options readings.Options) error {
	archive, err := readings.Open(s.ctx, []string{path}, options)
	if err != nil {
		return err
	}
	defer archive.Close()
	if err := archive.Survey(s.ctx); err != nil {
		return err
	}
	report := archive.Report()
	if s.Rows != nil {
		s.Rows = &report.Table
	}
	s.Facts, s.Warnings = append(s.Facts, archive.Facts()...), report.Warnings()
	if report.Readings == 0 && s.Kind == readings.KindPack {
		return nil
	} else if report.Readings == 0 {
		return report.Check()
	}
	site := slices.MaxFunc(archive.Sites(), func(a, b series.Site) int { return cmp.Compare(a.Count, b.Count) })
	s.Next, s.flags = "geokern forecast FILE", fmt.Sprintf("%s --lat %.7g --lon %.7g", flagsOf(options), site.Lat, site.Lon)
	if archive.Timing() != series.Timeless {
		s.flags += " --date " + calendar.FormatDate(min(int64(site.LastDay)+1, calendar.LastDay))
	}
	return nil
}

// flagsOf writes the options of readings as flags, each after a space. Those of every table are added later.
func flagsOf(o readings.Options) string {
	var text strings.Builder
	for _, path := range o.Stations {
		text.WriteString(" --stations " + words.Shell(path))
	}
	c := o.Columns
	values := map[string]string{
		"variable": o.Variable, "units": o.Units.String(), "quality": strings.Join(o.Quality, ","), "timing": o.Timing, "value-column": c.Value,
		"station-column": c.Station, "time-column": c.Time, "lat-column": c.Lat, "lon-column": c.Lon, "elevation-column": c.Elevation,
	}
	for _, flag := range slices.Sorted(maps.Keys(values)) {
		if values[flag] != "" {
			fmt.Fprintf(&text, " --%s %s", flag, words.Shell(values[flag]))
		}
	}
	return text.String()
}

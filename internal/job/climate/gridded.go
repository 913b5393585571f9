package climate

import (
	"context"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/geokern/geokern/internal/base/words"
	"github.com/geokern/geokern/internal/data/ghcn"
)

// CellDegrees is the side of a grid cell.
const CellDegrees = 5

const (
	gridColumns = 360 / CellDegrees
	gridRows    = 180 / CellDegrees
)

// A Cell is one square of the grid that has stations.
type Cell struct {
	Lat, Lon float64 // of the centre
	Stations int
	Trend    Trend // over the cell's years that have all 12 months

	weight    float64
	months    []int32 // counted from the grid's first January, ascending
	anomalies []float64
}

// A grid holds the cells' monthly anomalies over a span of years.
type grid struct {
	span     Years
	cells    []Cell
	stations []int // for each year
}

// cellOf numbers cells from the south-west. The North Pole belongs to the top
// row, and 180°E is 180°W.
func cellOf(p ghcn.Position) int {
	row := min(int(math.Floor(p.Lat/CellDegrees))+gridRows/2, gridRows-1)
	column := (int(math.Floor(p.Lon/CellDegrees)) + gridColumns/2) % gridColumns
	return row*gridColumns + column
}

// gridded measures each station against its own normals before it averages, so
// that a station's opening or closing does not move the curve.
func (r *Records) gridded(ctx context.Context, o Options, span Years) (*Curve, error) {
	c := &Curve{Method: Gridded}
	members, err := r.stationsByCell(c)
	if err != nil {
		return nil, err
	}
	base := r.normalYears(o.Base)
	needed := min(o.MinBaseYears, base.count())
	if needed < o.MinBaseYears {
		c.Notef("the base period has only %s, so a station needs all of them", words.Plural(needed, "year"))
	}

	g := &grid{span: span, stations: make([]int, span.count())}
	h := history{records: r, fill: o.Fill}
	sums := make([]average, 12*span.count())
	var noBaseline []string
	var thinMonths, partBaseline int
	for _, number := range slices.Sorted(maps.Keys(members)) {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		clear(sums)
		cell := Cell{
			Lat: (float64(number/gridColumns)+0.5)*CellDegrees - 90,
			Lon: (float64(number%gridColumns)+0.5)*CellDegrees - 180,
		}
		for _, s := range members[number] {
			means, thin := h.monthlyMeans(s)
			thinMonths += thin
			normals, known := normalsOf(means, base, needed)
			if known == 0 {
				noBaseline = append(noBaseline, s.id)
				continue
			}
			if known < 12 {
				partBaseline++
			}
			if g.addStation(sums, means, &normals) {
				cell.Stations++
			}
		}
		g.addCell(cell, sums)
	}
	slices.Sort(noBaseline)
	if len(g.cells) == 0 {
		return nil, fmt.Errorf("no station has values in %v and a baseline, which needs %s of %v for a calendar month; the records span %v: choose --base within them, lower --min-base-years, or try --method mean",
			span, words.Plural(needed, "year"), base, r.Span())
	}
	c.noteFilled(h.filled, o.Fill)
	if thinMonths > 0 && r.monthly {
		c.Notef("left out %s with neither TAVG nor both TMAX and TMIN", words.Plural(thinMonths, "station-month"))
	} else if thinMonths > 0 {
		c.Notef("left out %s with fewer than %d days that have both TMAX and TMIN", words.Plural(thinMonths, "station-month"), minDays)
	}
	if len(noBaseline) > 0 {
		c.Notef("left out %s without a baseline (%s of %v): %s", words.Plural(len(noBaseline), "station"), words.Plural(needed, "year"), base, words.FirstFew(noBaseline, 3))
	}
	if partBaseline > 0 {
		c.Notef("left out some calendar months of %s, for want of a baseline", words.Plural(partBaseline, "station"))
	}
	if err := g.draw(c); err != nil {
		return nil, err
	}
	return c, g.bootstrap(ctx, c, o)
}

func (r *Records) stationsByCell(c *Curve) (map[int][]*station, error) {
	members := map[int][]*station{}
	var unplaced []string
	for i := range r.stations {
		s := &r.stations[i]
		if at, ok := r.positions[s.id]; ok {
			members[cellOf(at)] = append(members[cellOf(at)], s)
		} else {
			unplaced = append(unplaced, s.id)
		}
	}
	if len(members) == 0 {
		return nil, fmt.Errorf("the gridded method needs the stations' positions, and has none for %s: give --stations ghcnd-stations.txt, or the .inv file of GHCN-Monthly",
			words.FirstFew(unplaced, 3))
	}
	if len(unplaced) > 0 {
		c.Warnf("left out %s without a position in the station list: %s", words.Plural(len(unplaced), "station"), words.FirstFew(unplaced, 3))
	}
	return members, nil
}

// normalYears returns the years over which a station's normals are taken. Zero at
// the lowest year only shifts the curve, so the normals still need a period: the
// usual one if the records cover it, else all of them.
func (r *Records) normalYears(b Base) Years {
	if !b.Lowest {
		return b.Years
	}
	if all := r.Span(); !all.has(DefaultBase.Years.First) || !all.has(DefaultBase.Years.Last) {
		return all
	}
	return DefaultBase.Years
}

// normalsOf returns each calendar month's mean over the base years, NaN where
// there are too few, and how many months have one.
func normalsOf(means []stationMean, base Years, needed int) (normals [12]float64, known int) {
	var sums [12]average
	for _, m := range means {
		if base.has(m.month.Year()) {
			sums[m.month%12].add(m.celsius)
		}
	}
	for i, sum := range sums {
		normals[i] = math.NaN()
		if sum.n >= needed {
			normals[i] = sum.mean()
			known++
		}
	}
	return normals, known
}

// addStation adds a station's anomalies to its cell's sums and reports whether
// it had any.
func (g *grid) addStation(sums []average, means []stationMean, normals *[12]float64) bool {
	counted := -1
	for _, m := range means {
		year, normal := m.month.Year(), normals[m.month%12]
		if !g.span.has(year) || math.IsNaN(normal) {
			continue
		}
		sums[int(m.month)-12*g.span.First].add(m.celsius - normal)
		if year != counted {
			counted = year
			g.stations[year-g.span.First]++
		}
	}
	return counted >= 0
}

func (g *grid) addCell(cell Cell, sums []average) {
	if cell.Stations == 0 {
		return
	}
	cell.weight = math.Cos(cell.Lat * math.Pi / 180)
	var years, values []float64
	for y := range g.span.count() {
		var year average
		for m := 12 * y; m < 12*y+12; m++ {
			if sums[m].n > 0 {
				cell.months = append(cell.months, int32(m))
				cell.anomalies = append(cell.anomalies, sums[m].mean())
				year.add(sums[m].mean())
			}
		}
		if year.n == 12 {
			years, values = append(years, float64(g.span.First+y)), append(values, year.mean())
		}
	}
	cell.Trend = fitTrend(years, values)
	g.cells = append(g.cells, cell)
}

// yearly returns the anomaly of each year of the span when cell i counts times[i]
// times. A year that lacks a month is NaN.
func (g *grid) yearly(times []int) []float64 {
	months := make([]struct{ sum, weight float64 }, 12*g.span.count())
	for i := range g.cells {
		if times[i] == 0 {
			continue
		}
		cell := &g.cells[i]
		weight := cell.weight * float64(times[i])
		for j, m := range cell.months {
			months[m].sum += weight * cell.anomalies[j]
			months[m].weight += weight
		}
	}
	years := make([]float64, g.span.count())
	for m, month := range months {
		years[m/12] += month.sum / month.weight / 12
	}
	return years
}

// draw gives the curve its years, and names those that lack a month.
func (g *grid) draw(c *Curve) error {
	cells := make([]int, g.span.count())
	for _, cell := range g.cells {
		for j, m := range cell.months {
			if j == 0 || m/12 != cell.months[j-1]/12 {
				cells[m/12]++
			}
		}
	}
	var thin []int
	for y, anomaly := range g.yearly(slices.Repeat([]int{1}, len(g.cells))) {
		if !math.IsNaN(anomaly) {
			year := newYear(g.span.First+y, anomaly, g.stations[y])
			year.Cells = cells[y]
			c.Years = append(c.Years, year)
		} else if cells[y] > 0 {
			thin = append(thin, g.span.First+y)
		}
	}
	if len(c.Years) == 0 {
		return fmt.Errorf("no year has all 12 months with a baseline, which the gridded method needs (some are in %s); try another --base, a lower --min-base-years, --fill for daily records, or --method mean", listYears(thin))
	}
	if len(thin) > 0 {
		c.Notef("left out %s with fewer than 12 months: %s", words.Plural(len(thin), "year"), listYears(thin))
	}
	most := slices.Max(cells)
	var sparse []int
	for _, y := range c.Years {
		if 10*y.Cells < most {
			sparse = append(sparse, y.Year)
		}
	}
	if len(sparse) > 0 {
		c.Warnf("under a tenth of the best year's %d cells stand behind %s; --from and --to keep such years out of the trend", most, listYears(sparse))
	}
	c.Cells = g.cells
	return nil
}

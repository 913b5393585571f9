package synthetic

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"math"
	"strconv"
	"time"
)

// Climate is a network of invented weather stations, written in NOAA's layouts.
// Every place warms by Trend. With Turnover the cold stations open late and many
// warm ones close early, so that the plain mean of the readings falls instead.
//
// A value depends only on the seed, the station and the date, so every layout
// and order holds the same records.
type Climate struct {
	Seed                uint64
	Stations            int
	FirstYear, LastYear int
	Trend               float64 // °C per decade
	Turnover            bool
	// Rain adds PRCP, SNOW and SNWD, as most rows of NOAA's archive are not temperatures.
	Rain bool
}

// climateLands are rough boxes of land, under their FIPS country codes.
var climateLands = []struct {
	country                  string
	west, south, east, north float64
}{
	{"AR", -69, -45, -59, -25}, {"AS", 118, -34, 150, -18}, {"BR", -65, -22, -42, -4}, {"CA", -125, 50, -70, 68},
	{"CH", 85, 25, 118, 43}, {"FR", -1, 44, 7, 49}, {"IN", 73, 12, 84, 28}, {"RS", 40, 52, 140, 69},
	{"SF", 18, -33, 30, -23}, {"SU", 23, 10, 36, 21}, {"SW", 13, 57, 19, 68}, {"US", -120, 31, -78, 47},
}

type climateStation struct {
	id             string
	key, land      uint64
	lat, lon       float64
	normal, season float64 // °C: the yearly mean, and half of July's excess over January
	opens, closes  int     // years, both included
}

// climateHash is the finaliser of SplitMix64 over a key and a counter.
func climateHash(key uint64, counter int) uint64 {
	z := key + uint64(counter)*0x9e3779b97f4a7c15
	z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
	z = (z ^ z>>27) * 0x94d049bb133111eb
	return z ^ z>>31
}

// climateNoise has mean 0, variance 1 and a bell shape: the sum of three dice.
func climateNoise(bits uint64) float64 {
	return (float64(bits&0xfff+bits>>12&0xfff+bits>>24&0xfff) - 1.5*0xfff) / 2048
}

func (c Climate) stations() []climateStation {
	stations := make([]climateStation, c.Stations)
	years := float64(c.LastYear - c.FirstYear + 1)
	for i := range stations {
		key := climateHash(c.Seed, i)
		uniform := func(n int) float64 { return float64(climateHash(key, -n)>>11) / (1 << 53) }
		n := i * len(climateLands) / c.Stations
		land := climateLands[n]
		s := climateStation{
			id: fmt.Sprintf("%sX%08d", land.country, i), key: key, land: climateHash(c.Seed, -1-n),
			lat:   land.south + uniform(1)*(land.north-land.south),
			lon:   land.west + uniform(2)*(land.east-land.west),
			opens: c.FirstYear, closes: c.LastYear,
		}
		height := uniform(3) // 0 by the sea, 1 at 2,000 m
		s.normal, s.season = 30-0.0065*s.lat*s.lat-13*height, 0.25*s.lat
		if c.Turnover && height > 0.65 {
			s.opens += int(years * 0.6 * uniform(4))
		} else if c.Turnover && height < 0.35 {
			s.closes -= int(years * 0.55 * uniform(4))
		}
		stations[i] = s
	}
	return stations
}

type climateDay struct {
	date            time.Time
	text            string // yyyymmdd
	number, year    int
	summer, warming float64
}

func (c Climate) days(year int) []climateDay {
	var days []climateDay
	for d := time.Date(year, 1, 1, 0, 0, 0, 0, time.UTC); d.Year() == year; d = d.AddDate(0, 0, 1) {
		days = append(days, climateDay{
			date: d, text: d.Format("20060102"), number: year*366 + d.YearDay(), year: year,
			summer:  -math.Cos(2 * math.Pi * float64(d.YearDay()-15) / 365.25),
			warming: c.Trend * float64(year-c.FirstYear) / 10,
		})
	}
	return days
}

var climateElements = [...]string{"TMAX", "TMIN", "PRCP", "SNOW", "SNWD"}

func (c Climate) elements() []string {
	if c.Rain {
		return climateElements[:]
	}
	return climateElements[:2]
}

// climateMissing is NOAA's mark for an absent value.
const climateMissing = -9999

// measure returns a day's values in the order of climateElements. One value in
// 128 is absent, and one TMAX in 1,024 is 30 °C too high and flagged for it.
func (s *climateStation) measure(d *climateDay) (values [len(climateElements)]int, flagged bool) {
	bits := climateHash(s.key, d.number)
	mean := s.normal + s.season*d.summer + d.warming + 0.35*climateNoise(climateHash(s.land, d.year)) + 3*climateNoise(bits)
	swing := 3 + float64(bits>>36&7)/2
	values[0], values[1] = int(math.Round(10*(mean+swing))), int(math.Round(10*(mean-swing)))
	if flagged = bits>>39&1023 == 0; flagged {
		values[0] += 300
	}
	if gap := bits >> 49 & 127; gap < 2 {
		values[gap], flagged = climateMissing, flagged && gap != 0
	}
	values[2] = max(0, 3*(int(bits>>56)-170))
	if mean < 0 {
		values[3], values[4] = values[2], int(-20*mean)
	}
	return values, flagged
}

func (s *climateStation) open(year int) bool { return s.opens <= year && year <= s.closes }

func (c Climate) appendRows(rows []byte, s *climateStation, d *climateDay) []byte {
	values, flagged := s.measure(d)
	for e, element := range c.elements() {
		if values[e] == climateMissing {
			continue
		}
		rows = append(append(rows, s.id...), ',')
		rows = append(append(rows, d.text...), ',')
		rows = append(append(rows, element...), ',')
		rows = strconv.AppendInt(rows, int64(values[e]), 10)
		switch {
		case flagged && e == 0:
			rows = append(rows, ",,X,S,\n"...)
		case s.key&1 == 0:
			rows = append(rows, ",,,7,0700\n"...)
		default:
			rows = append(rows, ",,,S,\n"...)
		}
	}
	return rows
}

// WriteByDate writes CSV rows as NOAA's by-year files have them, a date at a time.
func (c Climate) WriteByDate(ctx context.Context, w io.Writer) error {
	stations := c.stations()
	out := bufio.NewWriterSize(w, 1<<20)
	for year := c.FirstYear; year <= c.LastYear; year++ {
		for _, d := range c.days(year) {
			if err := ctx.Err(); err != nil {
				return err
			}
			for i := range stations {
				if !stations[i].open(year) {
					continue
				}
				if _, err := out.Write(c.appendRows(out.AvailableBuffer(), &stations[i], &d)); err != nil {
					return err
				}
			}
		}
	}
	return out.Flush()
}

// WriteByStation writes the same CSV rows a station at a time.
func (c Climate) WriteByStation(ctx context.Context, w io.Writer) error {
	return c.writeStationYears(ctx, w, func(text []byte, s *climateStation, days []climateDay) []byte {
		for i := range days {
			text = c.appendRows(text, s, &days[i])
		}
		return text
	})
}

// WriteDly writes the same records as .dly lines, a month of one element each.
func (c Climate) WriteDly(ctx context.Context, w io.Writer) error {
	return c.writeStationYears(ctx, w, func(text []byte, s *climateStation, days []climateDay) []byte {
		for len(days) > 0 {
			month := days[:days[0].date.AddDate(0, 1, -1).Day()]
			days = days[len(month):]
			for e, element := range c.elements() {
				text = fmt.Appendf(text, "%s%s%s", s.id, month[0].text[:6], element)
				for day := range 31 {
					value, flags := climateMissing, "   "
					if day < len(month) {
						values, flagged := s.measure(&month[day])
						if value = values[e]; flagged && e == 0 {
							flags = " XS"
						}
					}
					digits := strconv.Itoa(value)
					text = append(append(append(text, "     "[len(digits):]...), digits...), flags...)
				}
				text = append(text, '\n')
			}
		}
		return text
	})
}

func (c Climate) writeStationYears(ctx context.Context, w io.Writer, format func([]byte, *climateStation, []climateDay) []byte) error {
	var years [][]climateDay
	for year := c.FirstYear; year <= c.LastYear; year++ {
		years = append(years, c.days(year))
	}
	var text []byte
	for _, s := range c.stations() {
		if err := ctx.Err(); err != nil {
			return err
		}
		text = text[:0]
		for year := s.opens; year <= s.closes; year++ {
			text = format(text, &s, years[year-c.FirstYear])
		}
		if _, err := w.Write(text); err != nil {
			return err
		}
	}
	return nil
}

// WriteStations writes the positions in the layout of ghcnd-stations.txt.
func (c Climate) WriteStations(w io.Writer) error {
	out := bufio.NewWriter(w)
	for i, s := range c.stations() {
		fmt.Fprintf(out, "%s %8.4f %9.4f %6.1f    SYNTHETIC %d\n", s.id, s.lat, s.lon, -999.9, i)
	}
	return out.Flush()
}

package synthetic

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"strconv"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/kernels"
)

// Sweden is an invented network of weather stations in the shape of Sweden, with readings up to September 2016. Like
// the real archive it is ordered by station and time, its stations open and close, have gaps, and go over from a few
// readings a day to hourly ones. A small archive is a thinned-out large one: it still spans the years from 1941.
type Sweden struct {
	Seed     uint64
	Stations int // 0 means 812, as in the real archive
	Readings int
}

var (
	swedenFirstDay = calendar.Days(1941, 1, 1)
	swedenLastDay  = calendar.Days(2016, 9, 30)
	// swedenHourly is when the first stations became automatic.
	swedenHourly = calendar.Days(1995, 1, 1)
)

// swedenSpans gives the west and east edge of the land at some latitudes.
var swedenSpans = [][3]float64{
	{55.4, 12.9, 14.2}, {56.2, 12.7, 15.8}, {57.5, 12.0, 16.6}, {58.8, 11.3, 17.0}, {59.7, 11.9, 18.9}, {60.7, 12.4, 17.3},
	{62.2, 12.3, 17.5}, {63.5, 12.2, 19.4}, {64.5, 14.1, 21.3}, {65.8, 14.6, 22.3}, {66.1, 15.0, 23.7}, {67.8, 17.0, 23.5},
	{68.4, 18.3, 22.4}, {69.0, 20.2, 20.8},
}

type swedenStation struct {
	id                  int
	lat, lon, elevation float64
	inland              float64 // 0 on the east coast to 1 at the border
	first, last         int64   // days
	hourlyFrom          int64
	manualStep          int64 // hours between readings before that
	readings            int
}

// slots counts the times at which the station would read.
func (s *swedenStation) slots() float64 {
	return float64((s.hourlyFrom-s.first)*(24/s.manualStep) + (s.last+1-s.hourlyFrom)*24)
}

func (s Sweden) stations() []swedenStation {
	random := rand.New(rand.NewPCG(s.Seed, 1))
	stations := make([]swedenStation, max(s.Stations, 0))
	if len(stations) == 0 {
		stations = make([]swedenStation, 812)
	}
	total := 0.0
	for i := range stations {
		stations[i] = newSwedenStation(random, 50000+20*i+random.IntN(20))
		total += stations[i].slots()
	}
	given, share := 0, 0.0
	for i := range stations {
		share += stations[i].slots()
		stations[i].readings = int(math.Round(share/total*float64(s.Readings))) - given
		given += stations[i].readings
	}
	return stations
}

func newSwedenStation(random *rand.Rand, id int) swedenStation {
	south, north := swedenSpans[0][0], swedenSpans[len(swedenSpans)-1][0]
	lat := south + (north-south)*math.Pow(random.Float64(), 1.35) // denser in the south
	i := 1
	for swedenSpans[i][0] < lat {
		i++
	}
	below, above := swedenSpans[i-1], swedenSpans[i]
	up := (lat - below[0]) / (above[0] - below[0])
	west, east := below[1]+up*(above[1]-below[1]), below[2]+up*(above[2]-below[2])

	s := swedenStation{id: id, inland: random.Float64(), manualStep: []int64{3, 6, 12, 12}[random.IntN(4)]}
	s.lat, s.lon = math.Round(lat*1e4)/1e4, math.Round((east+s.inland*(west-east))*1e4)/1e4
	mountains := 900 * s.inland * s.inland / (1 + math.Exp(2*(61-lat)))
	s.elevation = math.Round((mountains + 220*math.Sin(math.Pi*s.inland)) * (0.4 + 0.8*random.Float64()))

	span := swedenLastDay - swedenFirstDay
	length := int64(float64(span) * (0.04 + 0.96*math.Pow(random.Float64(), 1.6)))
	s.first = min(swedenFirstDay+random.Int64N(span), swedenLastDay-length)
	s.last = s.first + length
	if s.hourlyFrom = s.last + 1; random.IntN(5) < 3 {
		s.hourlyFrom = min(max(s.first, swedenHourly+random.Int64N(3650)), s.last+1)
	}
	return s
}

// swedenWeather holds, for each day, the strengths of a few broad patterns that last some days.
type swedenWeather [][6]float64

func (s Sweden) weather() swedenWeather {
	random := rand.New(rand.NewPCG(s.Seed, 2))
	weather := make(swedenWeather, swedenLastDay-swedenFirstDay+2)
	for day := 1; day < len(weather); day++ {
		for i := range weather[day] {
			weather[day][i] = 0.8*weather[day-1][i] + 0.6*random.NormFloat64()
		}
	}
	return weather
}

// swedenDay is what a station's temperature follows through one day, in °C.
type swedenDay struct{ start, end, swing float64 }

// patterns says how much of each weather pattern reaches the station, in °C.
func (s *swedenStation) patterns() [6]float64 {
	north, east := (s.lat-55)/14*math.Pi, (s.lon-11)/13*math.Pi
	return [6]float64{2.2, 1.8 * math.Cos(north), 1.2 * math.Sin(2*north), 1.1 * math.Cos(east), 0.8 * math.Cos(3*north+east), 0}
}

func (s *swedenStation) day(weather swedenWeather, patterns *[6]float64, day int64) swedenDay {
	summer := math.Cos(2 * math.Pi * (float64(day) - 202) / 365.2425)
	mean := 8.2 - 0.52*(s.lat-55.4) - 0.0065*s.elevation + 0.025*float64(day)/365.2425 +
		summer*(8.3+0.42*(s.lat-55.4)+1.5*s.inland)
	today, tomorrow := &weather[day-swedenFirstDay], &weather[day-swedenFirstDay+1]
	d := swedenDay{mean, mean, (2.6 + 1.9*summer) * (1 + 0.4*math.Tanh(today[5]))}
	for i, reach := range patterns {
		reach *= 1.15 - 0.35*summer // winter weather varies more
		d.start, d.end = d.start+reach*today[i], d.end+reach*tomorrow[i]
	}
	return d
}

// swedenCycle is the daily cycle by hour, warmest at 13:00 UTC.
var swedenCycle = func() (cycle [24]float64) {
	for hour := range cycle {
		cycle[hour] = math.Cos(2 * math.Pi * float64(hour-13) / 24)
	}
	return cycle
}()

type swedenReading struct {
	day, second int64
	tenths      int
	suspect     bool
}

// each gives exactly s.readings readings in order of time. If that is more than its hours allow, they come at
// shorter steps. If it is far fewer, they are a random sample. In between, the station has gaps of days to weeks.
func (s *swedenStation) each(seed uint64, weather swedenWeather, visit func(swedenReading)) {
	random := rand.New(rand.NewPCG(seed, uint64(s.id)))
	split := max(1, int64(math.Ceil(float64(s.readings)/s.slots())))
	left, wanted := int64(s.slots())*split, int64(s.readings)
	sparse := wanted*20 < left
	patterns := s.patterns()
	var noise float64
	working, suspect := true, false
	for day := s.first; day <= s.last && wanted > 0; day++ {
		step, first := int64(1), int64(0)
		if day < s.hourlyFrom {
			step, first = s.manualStep, 6%s.manualStep
		}
		today := 24 / step * split
		take := wanted * today / left
		if random.Int64N(left) < wanted*today%left {
			take++
		}
		if !sparse {
			if random.IntN(20) == 0 {
				working = random.Int64N(left) < wanted
			}
			if take = 0; working {
				take = today
			}
		}
		take = min(max(take, wanted-(left-today)), wanted)
		left, wanted = left-today, wanted-take
		if random.IntN(400) == 0 {
			suspect = random.IntN(5) < 2
		}
		if take == 0 {
			continue
		}
		d := s.day(weather, &patterns, day)
		for slot := int64(0); take > 0; slot++ {
			if take < today-slot && random.Int64N(today-slot) >= take {
				continue
			}
			take--
			hour := first + slot/split*step
			second := hour*3600 + slot%split*3600/split
			noise = 0.8*noise + 0.7*random.NormFloat64()
			value := d.start + (d.end-d.start)*float64(second)/calendar.SecondsPerDay + d.swing*swedenCycle[hour] + noise
			visit(swedenReading{day, second, int(math.Round(10 * value)), suspect != (random.IntN(300) == 0)})
		}
	}
}

// WriteStations writes id;name;sensor height;latitude;longitude;from;to;elevation, without a header.
func (s Sweden) WriteStations(w io.Writer) error {
	out := bufio.NewWriter(w)
	for i, st := range s.stations() {
		fmt.Fprintf(out, "%d;Synthetic %d;2.0;%.4f;%.4f;%s 00:00:00;%s 23:59:59;%.1f\n",
			st.id, i+1, st.lat, st.lon, calendar.FormatDate(st.first), calendar.FormatDate(st.last), st.elevation)
	}
	return out.Flush()
}

// WriteReadings writes station;date;time;°C;quality, without a header.
func (s Sweden) WriteReadings(ctx context.Context, w io.Writer) error {
	out, weather := bufio.NewWriterSize(w, 1<<20), s.weather()
	dates := make([]string, len(weather))
	for i := range dates {
		dates[i] = ";" + calendar.FormatDate(swedenFirstDay+int64(i)) + ";"
	}
	for _, st := range s.stations() {
		if err := ctx.Err(); err != nil {
			return err
		}
		id := strconv.Itoa(st.id)
		st.each(s.Seed, weather, func(r swedenReading) {
			line := append(append(out.AvailableBuffer(), id...), dates[r.day-swedenFirstDay]...)
			for _, part := range [...]int64{r.second / 3600, r.second / 60 % 60, r.second % 60} {
				line = append(line, byte('0'+part/10), byte('0'+part%10), ':')
			}
			if line[len(line)-1] = ';'; r.tenths < 0 {
				line, r.tenths = append(line, '-'), -r.tenths
			}
			line = append(strconv.AppendInt(line, int64(r.tenths/10), 10), '.', byte('0'+r.tenths%10), ';', 'G', '\n')
			if r.suspect {
				line[len(line)-2] = 'Y'
			}
			_, _ = out.Write(line) // Flush reports a failure
		})
		if err := out.Flush(); err != nil {
			return err
		}
	}
	return nil
}

// Load returns the readings that WriteReadings writes. Stations are numbered from 0 in the order of WriteStations.
func (s Sweden) Load() kernels.Readings {
	n, weather := max(s.Readings, 0), s.weather()
	r := kernels.Readings{
		Lat: make([]float64, n), Lon: make([]float64, n), Elevation: make([]float64, n),
		Time: make([]int64, n), Value: make([]float64, n), Station: make([]int32, n),
	}
	i := 0
	for number, st := range s.stations() {
		st.each(s.Seed, weather, func(reading swedenReading) {
			r.Lat[i], r.Lon[i], r.Elevation[i], r.Station[i] = st.lat, st.lon, st.elevation, int32(number)
			r.Time[i], r.Value[i] = reading.day*calendar.SecondsPerDay+reading.second, float64(reading.tenths)/10
			i++
		})
	}
	return r
}

package synthetic

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"strconv"
	"time"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/geojson"
)

// City is an invented island with taxi trips and weather, from 1 January 2015. It lies inside the New York box so
// that the defaults for taxi files apply. Where its trips end depends on the weekday, the hour, warmth and rain.
type City struct {
	Seed  uint64
	Trips int
	Days  int
}

var cityStart = time.Date(2015, 1, 1, 0, 0, 0, 0, time.UTC)

// cityDay is what draws people to one district or another.
type cityDay struct {
	date        time.Time
	temperature float64 // °C, the mean of the day
	rain        float64 // mm
	elapsed     float64 // share of all days that have passed
}

func (d cityDay) warmth() float64  { return 1 / (1 + math.Exp((18-d.temperature)/3.5)) }
func (d cityDay) wetness() float64 { return 1 - math.Exp(-d.rain/6) }

// weekly picks from Monday to Sunday.
func (d cityDay) weekly(byDay ...float64) float64 { return byDay[(d.date.Weekday()+6)%7] }

type cityDistrict struct {
	lon, lat, width float64 // degrees; the width is a standard deviation of latitude
	hour            float64 // when most trips start
	pull            func(d cityDay) float64
}

var cityDistricts = []cityDistrict{
	{-73.985, 40.735, 0.014, 9, func(d cityDay) float64 { // offices
		return d.weekly(26, 28, 28, 28, 24, 6, 4) * (1 + 0.3*d.wetness())
	}},
	{-74.060, 40.690, 0.010, 22, func(d cityDay) float64 { // bars
		return d.weekly(2, 2, 3, 6, 15, 20, 5)
	}},
	{-73.960, 40.600, 0.013, 13, func(d cityDay) float64 { // beach
		return 0.3 + d.weekly(20, 20, 20, 20, 22, 34, 34)*d.warmth()*(1-d.wetness())
	}},
	{-73.900, 40.770, 0.011, 15, func(d cityDay) float64 { // covered market
		return d.weekly(2, 2, 2, 2, 3, 6, 5) + 20*d.wetness()
	}},
	{-74.050, 40.785, 0.010, 17, func(d cityDay) float64 { // ice rink
		return 0.3 + 13/(1+math.Exp((d.temperature-4)/3))
	}},
	{-73.835, 40.675, 0.007, 18, func(d cityDay) float64 { // airport
		return d.weekly(7, 4, 4, 5, 8, 4, 10)
	}},
	{-74.125, 40.650, 0.008, 19, func(d cityDay) float64 { // a new harbour quarter
		return 0.2 + 5*d.elapsed*d.elapsed
	}},
	{-73.975, 40.700, 0.055, 19, func(cityDay) float64 { return 32 }}, // homes
}

const cityHomes = 7 // index in cityDistricts

func (c City) days() []cityDay {
	r := rand.New(rand.NewPCG(c.Seed, 1))
	days := make([]cityDay, c.Days)
	spell := 0.0 // warm and cold spells last a few days
	for i := range days {
		d := cityDay{date: cityStart.AddDate(0, 0, i), elapsed: float64(i) / float64(c.Days)}
		spell = 0.65*spell + 3.4*r.NormFloat64()
		d.temperature = math.Round(10*(13-12*math.Cos(2*math.Pi*float64(d.date.YearDay()-22)/365)+spell)) / 10
		if r.Float64() < 0.36 {
			d.rain = math.Ceil(90*r.ExpFloat64()) / 10
		}
		days[i] = d
	}
	return days
}

// WriteWeather writes the city's weather as a metric Climate Data Online export.
func (c City) WriteWeather(w io.Writer) error {
	out := bufio.NewWriter(w)
	fmt.Fprintln(out, `"STATION","NAME","DATE","PRCP","TMAX","TMIN"`)
	for _, d := range c.days() {
		fmt.Fprintf(out, `"ZZ000000001","SYNTHETIC CITY","%s","%.1f","%.1f","%.1f"`+"\n",
			d.date.Format(time.DateOnly), d.rain, d.temperature+4.2, d.temperature-4.2)
	}
	return out.Flush()
}

// cityCoast is the distance from the middle of the island to its shore, with 1 for a plain ellipse.
func cityCoast(angle float64) float64 {
	return 1 + 0.07*math.Sin(3*angle+0.4) + 0.05*math.Cos(5*angle) + 0.025*math.Sin(11*angle)
}

// The ellipse that the island is drawn around, in degrees.
const cityLon, cityLat, cityHalfWidth, cityHalfHeight = -73.975, 40.700, 0.215, 0.145

// WriteOutline writes the island's shore as GeoJSON.
func (c City) WriteOutline(w io.Writer) error {
	shore := make(orb.Ring, 181)
	for i := range shore {
		angle := float64(i%180) * math.Pi / 90
		shore[i] = orb.Point{
			cityLon + cityHalfWidth*cityCoast(angle)*math.Cos(angle),
			cityLat + cityHalfHeight*cityCoast(angle)*math.Sin(angle),
		}
	}
	island := geojson.NewFeature(orb.Round(orb.Polygon{shore}))
	island.Properties["name"] = "synthetic city"
	text, err := geojson.NewFeatureCollection().Append(island).MarshalJSON()
	if err == nil {
		_, err = w.Write(append(text, '\n'))
	}
	return err
}

// position draws a point on land.
func (d cityDistrict) position(r *rand.Rand) (lon, lat float64) {
	for {
		lon, lat = d.lon+1.32*d.width*r.NormFloat64(), d.lat+d.width*r.NormFloat64()
		x, y := (lon-cityLon)/cityHalfWidth, (lat-cityLat)/cityHalfHeight
		if far := math.Sqrt(x*x + y*y); far < 0.85 || far < cityCoast(math.Atan2(y, x)) {
			return lon, lat
		}
	}
}

const cityHeader = "VendorID,tpep_pickup_datetime,tpep_dropoff_datetime,passenger_count,trip_distance," +
	"pickup_longitude,pickup_latitude,RateCodeID,store_and_fwd_flag,dropoff_longitude,dropoff_latitude," +
	"payment_type,fare_amount,extra,mta_tax,tip_amount,tolls_amount,improvement_surcharge,total_amount\n"

// WriteTrips writes the trips in the layout of New York's yellow taxis in 2015. As in those files, a month's rows
// are in no order, coordinates have up to 17 digits, and some trips are at longitude and latitude 0.
func (c City) WriteTrips(ctx context.Context, w io.Writer) error {
	if c.Days < 1 || c.Trips < 0 {
		return fmt.Errorf("a synthetic city needs at least one day, not %d days and %d trips", c.Days, c.Trips)
	}
	r := rand.New(rand.NewPCG(c.Seed, 2))
	days := c.days()
	pulls := make([][]float64, len(days)) // running totals over the districts
	for i, d := range days {
		total := 0.0
		for _, district := range cityDistricts {
			total += district.pull(d)
			pulls[i] = append(pulls[i], total)
		}
	}
	text := []byte(cityHeader)
	for first, end := 0, 1; first < len(days); end++ {
		if end < len(days) && days[end].date.Day() != 1 {
			continue
		}
		for range c.Trips*end/c.Days - c.Trips*first/c.Days {
			day := first + r.IntN(end-first)
			district := 0
			for draw := r.Float64() * pulls[day][cityHomes]; draw > pulls[day][district]; {
				district++
			}
			if text = appendCityTrip(text, r, days[day].date, cityDistricts[district]); len(text) > 1<<18 {
				if err := ctx.Err(); err != nil {
					return err
				}
				if _, err := w.Write(text); err != nil {
					return err
				}
				text = text[:0]
			}
		}
		first = end
	}
	_, err := w.Write(text)
	return err
}

var cityPassengers = [...]byte{'1', '1', '1', '1', '1', '1', '1', '1', '1', '1', '1', '1', '1', '1', '2', '2', '2', '3', '4', '5'}

func appendCityTrip(text []byte, r *rand.Rand, date time.Time, to cityDistrict) []byte {
	fromLon, fromLat := cityDistricts[cityHomes].position(r)
	toLon, toLat := to.position(r)
	miles := 0.3 + 69*math.Hypot(0.76*(toLon-fromLon), toLat-fromLat)
	// The drop-off is drawn first, so that it falls on the day whose weather chose the district.
	second := int(3600*(to.hour+48+3.5*r.NormFloat64())) % 86400
	dropoff := date.Add(time.Duration(second) * time.Second)
	pickup := dropoff.Add(-time.Duration(120+miles*(130+90*r.Float64())) * time.Second)
	if r.IntN(64) == 0 {
		fromLon, fromLat, toLon, toLat = 0, 0, 0, 0
	}
	fare := 250 + 50*int(5*miles) // cents
	extra, payment, tip := 50*r.IntN(3), 1+r.IntN(2), 0
	if payment == 1 {
		tip = fare * (10 + r.IntN(16)) / 100
	}
	text = append(text, byte('1'+r.IntN(2)), ',')
	text = append(pickup.AppendFormat(text, time.DateTime), ',')
	text = append(dropoff.AppendFormat(text, time.DateTime), ',', cityPassengers[r.IntN(len(cityPassengers))], ',')
	hundredths := int(100 * miles)
	text = append(strconv.AppendInt(text, int64(hundredths/100), 10), '.', byte('0'+hundredths/10%10), byte('0'+hundredths%10), ',')
	text = append(appendCityDegrees(appendCityDegrees(text, fromLon), fromLat), "1,N,"...)
	text = append(appendCityDegrees(appendCityDegrees(text, toLon), toLat), byte('0'+payment))
	for _, cents := range [...]int{fare, extra, 50, tip, 0, 30, fare + extra + tip + 80} {
		text = strconv.AppendInt(append(text, ','), int64(cents/100), 10)
		if cents%100 != 0 {
			text = append(text, '.', byte('0'+cents/10%10))
		}
		if cents%10 != 0 {
			text = append(text, byte('0'+cents%10))
		}
	}
	return append(text, '\n')
}

// appendCityDegrees writes a field as the taxi meters did: a float32 printed to 17 digits.
func appendCityDegrees(text []byte, degrees float64) []byte {
	return append(strconv.AppendFloat(text, float64(float32(degrees)), 'g', 17, 64), ',')
}

package download

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/geokern/geokern/internal/base/lazy"
)

// Publisher is where a data set comes from.
type Publisher struct {
	Base   string // the address that Item.Remote is relative to
	Credit string
}

// The publishers.
var (
	SMHI        = Publisher{"https://opendata-download-metobs.smhi.se/api/version/1.0/", "SMHI, under CC BY 4.0"}
	NOAA        = Publisher{"https://www.ncei.noaa.gov/pub/data/ghcn/daily/", "NOAA NCEI, GHCN-Daily (Menne et al. 2012)"}
	NOAAMonthly = Publisher{"https://www.ncei.noaa.gov/pub/data/ghcn/v4/", "NOAA NCEI, GHCN-Monthly v4 (Menne et al. 2018)"}
	TLC         = Publisher{"https://d37ci6vzurychx.cloudfront.net/trip-data/", "the New York City Taxi & Limousine Commission"}
	GISTEMP     = Publisher{"https://data.giss.nasa.gov/gistemp/tabledata_v4/", "NASA GISS, GISTEMP v4"}
)

// Item is one file to fetch.
type Item struct {
	Remote string // below the publisher's base address
	Local  string // below the download folder, with forward slashes
}

var (
	// SMHIStationList names every station that has measured air temperature.
	SMHIStationList = Item{"parameter/1.json", "smhi/stations.json"}
	// GISTEMPTable is the land and ocean anomaly by month and year.
	GISTEMPTable = Item{"GLB.Ts+dSST.csv", "ghcn/gistemp/GLB.Ts+dSST.csv"}
	// GISTEMPLandTable is the same from land stations alone.
	GISTEMPLandTable = Item{"GLB.Ts.csv", "ghcn/gistemp/GLB.Ts.csv"}
	// TaxiZones is the shapefile by which trips since July 2016 are placed. It lies beside the folder of trips.
	TaxiZones = Item{"../misc/taxi_zones.zip", "taxi/taxi_zones.zip"}
)

const (
	maxListBytes   = 32 << 20 // SMHI's list is about 1 MB
	firstGHCNYear  = 1750
	firstTaxiYear  = 2009
	lastLikelyYear = 2200
)

// Ids become file names, so nothing else may pass.
var (
	smhiID = lazy.MustCompile(`^[0-9]{1,9}$`)
	ghcnID = lazy.MustCompile(`^[A-Z]{2}[A-Z0-9_-]{9}$`)
)

// SMHIStations returns the corrected archives of air temperature of some stations.
func SMHIStations(ids []string) (items []Item, err error) {
	for _, id := range ids {
		if !smhiID.MatchString(id) {
			return nil, fmt.Errorf("%.40q is not an SMHI station number, such as 85240", id)
		}
		items = append(items, Item{"parameter/1/station/" + id + "/period/corrected-archive/data.csv", "smhi/metobs/" + id + ".csv"})
	}
	return distinct(items), nil
}

// ListedSMHIStations is SMHIStations for all that are in SMHIStationList.
func ListedSMHIStations(list io.Reader) ([]Item, error) {
	var parameter struct {
		Station []struct{ Key json.Number }
	}
	if err := json.NewDecoder(io.LimitReader(list, maxListBytes)).Decode(&parameter); err != nil {
		return nil, fmt.Errorf("this is not SMHI's station list: %w", err)
	}
	if len(parameter.Station) == 0 {
		return nil, errors.New("the list holds no station")
	}
	ids := make([]string, len(parameter.Station))
	for i, station := range parameter.Station {
		ids[i] = station.Key.String()
	}
	return SMHIStations(ids)
}

// GHCNFiles returns the station and country lists, and a file for each word: a
// year, a span of years A..B, or a station id. dly picks the fixed-width layout for stations.
func GHCNFiles(words []string, dly bool) ([]Item, error) {
	items := []Item{{"ghcnd-stations.txt", "ghcn/ghcnd-stations.txt"}, {"ghcnd-countries.txt", "ghcn/ghcnd-countries.txt"}}
	for _, word := range words {
		id := strings.ToUpper(word)
		switch {
		case ghcnID.MatchString(id) && dly:
			items = append(items, Item{"all/" + id + ".dly", "ghcn/dly/" + id + ".dly"})
		case ghcnID.MatchString(id):
			items = append(items, Item{"by_station/" + id + ".csv.gz", "ghcn/by_station/" + id + ".csv.gz"})
		default:
			from, to := splitSpan(word)
			first, firstErr := strconv.Atoi(from)
			last, lastErr := strconv.Atoi(to)
			if firstErr != nil || lastErr != nil || first < firstGHCNYear || last < first || last > lastLikelyYear {
				return nil, fmt.Errorf("%.40q is not a year from %d, a span such as 1951..1980, or a station id such as USW00094728", word, firstGHCNYear)
			}
			for year := first; year <= last; year++ {
				name := fmt.Sprintf("by_year/%d.csv.gz", year)
				items = append(items, Item{name, "ghcn/" + name})
			}
		}
	}
	return distinct(items), nil
}

// GHCNMonthly returns the archive of monthly means and their stations, adjusted for moves and new instruments or as measured.
func GHCNMonthly(adjusted bool) Item {
	name := "ghcnm.tavg.latest.qcu.tar.gz"
	if adjusted {
		name = "ghcnm.tavg.latest.qcf.tar.gz"
	}
	return Item{name, "ghcn/" + name}
}

// TaxiMonths returns the trip files of a fleet, "yellow" or "green". Each word
// is a month, a year, or a span A..B of either.
func TaxiMonths(words []string, fleet string) (items []Item, err error) {
	for _, word := range words {
		from, to := splitSpan(word)
		if len(from) == len("2006") {
			from += "-01"
		}
		if len(to) == len("2006") {
			to += "-12"
		}
		first, firstErr := time.Parse("2006-1", from)
		last, lastErr := time.Parse("2006-1", to)
		if firstErr != nil || lastErr != nil || first.Year() < firstTaxiYear || last.Before(first) || last.Year() > lastLikelyYear {
			return nil, fmt.Errorf("%.40q is not a month from %d-01, a year, or a span such as 2024-01..2024-06", word, firstTaxiYear)
		}
		for month := first; !month.After(last); month = month.AddDate(0, 1, 0) {
			name := fleet + "_tripdata_" + month.Format("2006-01") + ".parquet"
			items = append(items, Item{name, "taxi/" + fleet + "/" + name})
		}
	}
	return distinct(items), nil
}

func splitSpan(word string) (from, to string) {
	if from, to, ok := strings.Cut(word, ".."); ok {
		return from, to
	}
	return word, word
}

func distinct(items []Item) []Item {
	seen := map[Item]bool{}
	return slices.DeleteFunc(items, func(item Item) bool {
		repeated := seen[item]
		seen[item] = true
		return repeated
	})
}

package main

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"
)

// rowAs writes the row of ten from 10° E at 0.5° N, each position by a format that is given its longitude.
func rowAs(t *testing.T, header, format string) string {
	text := header + ";kg\n"
	for i, v := range rowOfTen {
		text += fmt.Sprintf(format, 10.5+float64(i)) + fmt.Sprintf(";%v\n", v)
	}
	return tempFile(t, "row.csv", text)
}

func (o outcome) holdsRowOfTen() {
	o.t.Helper()
	o.holdsColumn("z", 6e-7, rowOfTenZ...)
	o.holdsColumn("lon", 1e-9, 10.5, 11.5, 12.5, 13.5, 14.5, 15.5, 16.5, 17.5, 18.5, 19.5)
}

func TestHotspotsPositionsAsPortalsWriteThem(t *testing.T) {
	for header, format := range map[string]string{
		"the_geom":                    "POINT (%v 0.5)",
		"wkt":                         "SRID=4326;point z(%v 0.5 12)",
		"where":                       "MULTIPOINT ((%v 0.5))",
		"Location":                    "(0.5, %v)",
		"Location 1":                  "1 Main St (rear) (0.5, %v)",
		"geo_point_2d":                "0.5,%v",
		"lon_lat":                     "%v, 0.5",
		"coordinates":                 "[%v, 0.5]",
		"geo_shape":                   `{""coordinates"": [%v, 0.5], ""type"": ""Point""}`,
		"pickup point;dropoff point":  `POINT (1 1)";"POINT (%v 0.5)`,
		"x;y;LONG_WGS84;LAT_WGS84":    `-8843654";"5424430";"%v";"0.5`,
		"X Coordinate;Y Coordinate;L": `1153483";"1881720";"(0.5, %v)`,
		"Breitengrad;Längengrad":      `0,5";"%v`,
	} {
		hotspotsOf(t, rowAs(t, header, `"`+format+`"`), "--cell 1 --value kg").succeeds().holdsRowOfTen()
	}
	two := rowAs(t, "a;b", "POINT (1 1);POINT (%v 0.5)")
	hotspotsOf(t, two, "--cell 1 --value kg --lon-column b").succeeds("positions in column 2").holdsRowOfTen()
	hotspotsOf(t, rowAs(t, "start_lng;start_lat", "%v;0.5"), "").exits(statusFailed, "--at pickup")
	hotspotsOf(t, rowAs(t, "price", "%.0f,25"), "").exits(statusFailed, "no column named longitude")
	hotspotsOf(t, rowAs(t, "geom", "POINT (%v00e4 5424430)"), "").exits(statusFailed, "look projected")

	faulty := tempFile(t, "faulty.csv", "id,geom\n"+strings.Repeat("1,POINT (0.5 0.5)\n2,POINT (9.5 0.5)\n", 30)+"3,POINT (1)\n4,POINT EMPTY\n5,\n6,POINT (inf 1)\n7,8,9\n")
	hotspotsOf(t, faulty, "--cell 1").succeeds("used 60", `faulty.csv:62: position "POINT (1)"`, "missing longitude (2)")
}

// wellKnownBinary gives a little-endian geometry of a type, with its counts and then its coordinates.
func wellKnownBinary(kind uint32, counts []uint32, coordinates ...float64) []byte {
	blob, _ := binary.Append([]byte{1}, binary.LittleEndian, append([]uint32{kind}, counts...))
	blob, _ = binary.Append(blob, binary.LittleEndian, coordinates)
	return blob
}

type geoRow struct {
	Kg    float64 `parquet:"kg"`
	Shape []byte  `parquet:"shape"`
}

func geoParquet(t *testing.T, code int, rows []geoRow) string {
	var file bytes.Buffer
	metadata := fmt.Sprintf(`{"columns":{"shape":{"encoding":"WKB","crs":{"id":{"authority":"EPSG","code":%d}}}}}`, code)
	if err := parquet.Write(&file, rows, parquet.KeyValueMetadata("geo", metadata)); err != nil {
		t.Fatal(err)
	}
	return tempFile(t, "geo.parquet", file.String())
}

func TestHotspotsShapesInTables(t *testing.T) {
	const metres = 6378137 * math.Pi / 180 // of Web Mercator, in a degree of longitude
	var points, squares []geoRow
	postGIS, wards := "kg,geom\n", "the_geom,name\n"
	for i, v := range rowOfTen {
		w, e := float64(10+i), float64(11+i)
		points = append(points, geoRow{v, wellKnownBinary(1, nil, (w+0.5)*metres, 55000)})
		squares = append(squares, geoRow{v, wellKnownBinary(3, []uint32{1, 5}, w*metres, 0, e*metres, 0, e*metres, 1e5, w*metres, 1e5, w*metres, 0)})
		postGIS += fmt.Sprintf("%v,%s\n", v, hex.EncodeToString(wellKnownBinary(1|1<<29, []uint32{4326}, w+0.5, 0.5)))
		wards += fmt.Sprintf("\"MULTIPOLYGON (((%v 0, %v 0, %[2]v 1, %[1]v 1, %[1]v 0)))\",%[3]c\n", w, e, 'a'+i)
	}
	for _, events := range []string{geoParquet(t, 3857, points), geoParquet(t, 3857, squares), tempFile(t, "dump.csv", postGIS)} {
		hotspotsOf(t, events, "--cell 1 --value kg").succeeds().holdsRowOfTen()
	}
	for _, zones := range []string{geoParquet(t, 3857, squares), tempFile(t, "wards.csv", wards)} {
		hotspotsOf(t, rowFrom(t, 10, 180), "--by zone --value kg --zones", zones).succeeds().holdsRowOfTen()
	}
	hotspotsOf(t, geoParquet(t, 26718, points), "").exits(statusFailed, "EPSG:26718")
	hotspotsOf(t, rowFrom(t, 10, 180), "--by zone --zones", tempFile(t, "wards.csv", wards+"POLYGON ((1,k\n")).exits(statusFailed, "feature 11")
	hotspotsOf(t, rowFrom(t, 10, 180), "--area ../../internal/data/features/testdata/both.gpkg").exits(statusFailed, "as in ../../internal/data/features/testdata/both.gpkg:")
}

func TestHotspotsDoubtsAboutPortalFiles(t *testing.T) {
	text := "lon,lat,OCC_DATE,case_id,kind\n"
	for day := range 9 { // 1,640,995,200 is the start of 2022
		text += fmt.Sprintf("%d.5,0.5,%d000,%d,\"THEFT, PETTY\"\n", day, 1640995200+86400*day, 1500000000+day)
	}
	file := tempFile(t, "events.csv", text+"0.5,0.5,1640995200000,1500000009,THEFT\n")
	weeks := hotspotsOf(t, file, "--cell 1 --step 1w").succeeds("last step covers only 2d", "--to 2022-01-07 leaves it out")
	if times := weeks.column("time"); times[0] != "2022-01-01" || times[len(times)-1] != "2022-01-08" {
		t.Errorf("the steps are %v", times)
	}
	hotspotsOf(t, file, "--cell 1 --step 6h").succeeds("every event is in the same 6h of its day")
	hotspotsOf(t, file, "--cell 1 --bbox 0,0,9,1 --where", "kind=THEFT, PETTY").succeeds("used 1", `--where 'kind="THEFT, PETTY"'`)
	hotspotsOf(t, rowFrom(t, 10, 180), "--cell 1 --value kg --step 1mo").succeeds("warning: --step 1mo is not used")
	if err := os.WriteFile(filepath.Join(filepath.Dir(file), "outcomes.csv"), []byte("lon,lat,date\n1.5,0.5,2022-01-02\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	hotspotsOf(t, filepath.Dir(file), "--cell 1").succeeds("outcomes.csv have different columns")
}

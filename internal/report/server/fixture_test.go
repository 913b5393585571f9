package server

import (
	"context"
	"encoding/json"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/geokern/geokern"
	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/kernels"
	"github.com/geokern/geokern/train"
)

// fixtureZ is what the test model predicts, whatever the weather. Its grid of
// 0.5° is three cells by two, and lacks the cell 21,101.
var fixtureZ = map[train.Cell]float32{{X: 20, Y: 100}: -1, {X: 21, Y: 100}: -0.125, {X: 22, Y: 100}: 0.5, {X: 20, Y: 101}: 3, {X: 22, Y: 101}: -0.25}

// fixtureModel is a table of means, which leave its network nothing to learn.
func fixtureModel(t testing.TB, hours ...uint8) *train.Model {
	t.Helper()
	table := &train.Table{Dated: true, CellSize: 0.5}
	for day := range int32(28) {
		for _, hour := range hours {
			for cell, z := range fixtureZ {
				table.Rows = append(table.Rows, train.Row{
					Cell: cell, Date: day, Weekday: uint8(calendar.Weekday(int64(day))), Hour: hour,
					Temperature: float32(day), Precipitation: float32(day % 3), Z: z + float32(hour),
				})
			}
		}
	}
	recipe := train.Best()
	recipe.Epochs = 1
	model, _, err := train.Fit(t.Context(), kernels.Reference{}, table, train.Options{Recipe: recipe, Seed: 1})
	if err != nil {
		t.Fatal(err)
	}
	return model
}

// fixtureForecasts has 10 °C at 58°N and 20 °C at 59°N, both at 15°E and noon on 4 July 2012.
func fixtureForecasts(t testing.TB) *Forecasts {
	t.Helper()
	noon := time.Date(2012, 7, 4, 12, 0, 0, 0, time.UTC)
	archive, err := geokern.Load(t.Context(), geokern.LoadOptions{Backend: kernels.Reference{}, Readings: geokern.Readings{Rows: []geokern.Reading{
		{Station: "1", Lat: 58, Lon: 15, Time: noon, Value: 10}, {Station: "2", Lat: 59, Lon: 15, Time: noon, Value: 20},
	}}})
	params, paramsErr := geokern.Weights{}.Resolve(kernels.Product, kernels.Sum)
	if err != nil || paramsErr != nil {
		t.Fatal(err, paramsErr)
	}
	return &Forecasts{Archive: archive, Params: params, Cell: 0.25}
}

// fixtureServer has both; change, if not nil, alters its configuration first.
func fixtureServer(t testing.TB, change func(*Config)) *Server {
	t.Helper()
	c := Config{
		Model: fixtureModel(t, 0), Backend: kernels.Reference{}, Forecasts: fixtureForecasts(t),
		Workers: 2, Timeout: time.Minute, Log: log.New(io.Discard, "", 0),
	}
	if change != nil {
		change(&c)
	}
	s, err := New(context.Background(), c)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// ask calls the handler without a socket. Headers are written as "Name: value".
func ask(s *Server, method, target string, headers ...string) *httptest.ResponseRecorder {
	r := httptest.NewRequest(method, "http://127.0.0.1:9999/", nil)
	r.URL.Path, r.URL.RawQuery, _ = strings.Cut(target, "?")
	for _, header := range headers {
		name, value, _ := strings.Cut(header, ": ")
		if r.Header.Set(name, value); name == "Host" {
			r.Host = value
		}
	}
	w := httptest.NewRecorder()
	s.ServeHTTP(w, r)
	return w
}

func getJSON[T any](t testing.TB, s *Server, target string, status int) (value T) {
	t.Helper()
	w := ask(s, http.MethodGet, target)
	if err := json.Unmarshal(w.Body.Bytes(), &value); err != nil || w.Code != status {
		t.Fatalf("%s: status %d, want %d; %v\n%.300s", target, w.Code, status, err, w.Body)
	}
	return value
}

const (
	aSaturday = "temp=20&precip=0&day=6"
	aPlace    = "lat=58&lon=15&date=2013-07-04"
	aMoment   = "date=2013-07-04&hour=12"
)

package forecast

import (
	"bytes"
	"context"
	"errors"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/geokern/geokern/internal/data/table"
	"github.com/geokern/geokern/kernels"
)

func TestQueriesStreamInOrderAcrossBatches(t *testing.T) {
	const rows = batchQueries + 1000
	text := "lat,lon,date,hour\n" + strings.Repeat("58,15,2013-07-04,1\n58,15,2013-07-04,2\n58,15,2013-07-04,3\n", rows/3)
	file := &QueryFile{Path: "-", Options: table.Options{Stdin: strings.NewReader(text)}, Elevation: math.NaN()}
	job, ks := jobOver(t, roughStations(2, 58, 15, 1), Auto), []kernels.Kernel{DefaultKernel(kernels.Product)}
	seen, batches := 0, 0
	err := job.Forecast(t.Context(), ks, file, func(b Batch) error {
		batches++
		for _, q := range b.Queries {
			if seen++; q.Hour != float64((seen-1)%3+1) {
				return errors.New("a query is out of order")
			}
		}
		return nil
	})
	if err != nil || seen != rows || batches != 2 {
		t.Errorf("%d of %d queries in %d batches: %v", seen, rows, batches, err)
	}

	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	forever := Place{58, 15, math.NaN(), Times{july4, july4 + 2_000_000, DayHours()}}
	if err := job.Forecast(ctx, ks, forever, func(Batch) error { cancel(); return nil }); !errors.Is(err, context.Canceled) {
		t.Errorf("after cancelling: %v", err)
	}
}

func paramsText(t testing.TB) (Params, []byte) {
	sum, slanted := DefaultKernel(kernels.Sum), DefaultKernel(kernels.Multivariate)
	sum.Mix, sum.Days, sum.Years, sum.Seasonal = [3]float64{1, 1e-7, 2.5e21}, math.Inf(1), 1.0/3, false
	slanted.Cov = JoinCovariance([]float64{5, 4, 2, 1}, []float64{1, 0.5, 0, 0, -1, 0})
	params := Params{Holdout: HoldStation, Kernels: []kernels.Kernel{sum, slanted}}
	var text bytes.Buffer
	if err := params.Write(&text); err != nil {
		t.Fatal(err)
	}
	return params, text.Bytes()
}

func TestParamsReadBackAndNoticeChanges(t *testing.T) {
	params, text := paramsText(t)
	path := filepath.Join(t.TempDir(), "params.json")
	if err := os.WriteFile(path, append([]byte("\ufeff"), bytes.ReplaceAll(text, []byte("\n"), []byte("\r\n"))...), 0o666); err != nil {
		t.Fatal(err)
	}
	if back, err := ReadParams(path); err != nil || back.Holdout != HoldStation || !slices.Equal(back.Kernels, params.Kernels) {
		t.Errorf("read back %+v (%v) from\n%s", back, err, text)
	}
	const start = `{"format": "geokern-params", "version": 1, "kernels": `
	for text, phrase := range map[string]string{
		strings.Replace(string(text), "6.5", "7.5", 1):                   "checksum",
		strings.Replace(string(text), `"version": 1`, `"version": 3`, 1): "newer geokern",
		string(text[:len(text)/2]):                                       "unexpected end",
		`{"h-km": 3}`:                                                    "not a parameter file",
		start + `[]}`:                                                    "no kernel",
		start + `[{"kernel": "sum", "h_km": 3}]}`:                        `"h_km" is not a setting`,
		start + `[{"kernel": "sum", "h-km": -3}]}`:                       "must be positive",
		start + `[{"kernel": "sum", "cutoff": "none"}]}`:                 "give --cutoff",
	} {
		if _, err := parseParams([]byte(text)); err == nil || !strings.Contains(err.Error(), phrase) {
			t.Errorf("%s: error %v, want %q", text, err, phrase)
		}
	}
}

func TestAWidthRescalesTheCovariance(t *testing.T) {
	k := DefaultKernel(kernels.Multivariate)
	err := errors.Join(Apply(&k, map[string]string{"cov": "4,0,1,0, 9,0,0, 1,0, 1"}), Apply(&k, map[string]string{"h-days": "3"}))
	if want := [4][4]float64{{4, 0, 3, 0}, {0, 9, 0, 0}, {3, 0, 9, 0}, {0, 0, 0, 1}}; err != nil || k.Cov != want {
		t.Errorf("got %v (%v), want %v", k.Cov, err, want)
	}
}

func FuzzParams(f *testing.F) {
	_, text := paramsText(f)
	f.Add(text)
	f.Add([]byte(`{"format": "geokern-params", "version": 1, "kernels": [{"kernel": "multivariate", "cov": [1, 2, 3, 4], "h-km": "inf"}]}`))
	f.Fuzz(func(t *testing.T, text []byte) {
		params, err := parseParams(text)
		if err != nil {
			return
		}
		var again bytes.Buffer
		if err := params.Write(&again); err != nil {
			t.Fatal(err)
		}
		if _, err := parseParams(again.Bytes()); err != nil {
			t.Errorf("what was accepted cannot be read again: %v\n%s", err, &again)
		}
	})
}

func FuzzQueries(f *testing.F) {
	f.Add("lat,lon,date,hour,elevation\n58,15,2013-07-04,14.5,100\n")
	f.Add("Latitude;Longitude;Time\n58,5;15;2013-07-04 14:30\n")
	f.Add("58 15 20130704 1430\n")
	f.Fuzz(func(t *testing.T, text string) {
		file := &QueryFile{Path: "-", Options: table.Options{Stdin: strings.NewReader(text), Threads: 1}, Elevation: math.NaN()}
		count := int64(0)
		err := file.Each(t.Context(), func(queries []kernels.Query) error {
			for _, q := range queries {
				if count++; CheckPlace(q.Lat, q.Lon, q.Elevation) != nil || !(q.Hour >= 0 && q.Hour <= 24) {
					t.Errorf("accepted %+v", q)
				}
			}
			return nil
		})
		if err == nil && count != file.Report.Used() {
			t.Errorf("%d queries from %d usable rows", count, file.Report.Used())
		}
	})
}

func TestCovarianceSplitsAndJoins(t *testing.T) {
	// A slant of 3/4 makes the row (3/5, 4/5), and so a correlation of 0.6.
	k := DefaultKernel(kernels.Multivariate)
	slants := []float64{0.75, -1, 0.5, 2, 0, -0.25}
	k.Cov = JoinCovariance([]float64{math.Log(2), math.Log(5), 0, 1}, slants)
	widths, back := SplitCovariance(k)
	near := func(a, b float64) bool { return math.Abs(a-b) < 1e-12 }
	if !near(k.Cov[0][1], 6) || !slices.EqualFunc(widths[:], []float64{2, 5, 1, math.E}, near) || !slices.EqualFunc(back, slants, near) {
		t.Errorf("covariance %v gives widths %v and slants %v", k.Cov, widths, back)
	}
}

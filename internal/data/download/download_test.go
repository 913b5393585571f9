package download

import (
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"
)

var (
	content   = []byte(strings.Repeat("0123456789abcdefghi\n", 50))
	published = time.Date(2020, 3, 1, 12, 0, 0, 0, time.UTC)
	item      = Item{"a/rows.csv", "rows.csv"}
)

// scene is a loopback server that answers each request with the next handler,
// repeating the last, and a client whose pauses are recorded and take no time.
type scene struct {
	*Client
	t      *testing.T
	mutex  sync.Mutex
	ranges []string
	pauses []time.Duration
}

func newScene(t *testing.T, handlers ...http.HandlerFunc) *scene {
	s := &scene{t: t}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		s.mutex.Lock()
		handler := handlers[min(len(s.ranges), len(handlers)-1)]
		s.ranges = append(s.ranges, r.Header.Get("Range"))
		s.mutex.Unlock()
		handler(w, r)
	}))
	t.Cleanup(server.Close)
	var err error
	if s.Client, err = New(Options{Base: server.URL, Folder: t.TempDir(), Retries: 3, Timeout: time.Minute}); err != nil {
		t.Fatal(err)
	}
	s.pause = func(_ context.Context, d time.Duration) error {
		s.pauses = append(s.pauses, d)
		return nil
	}
	return s
}

func (s *scene) fetches(want []byte, ranges ...string) Result {
	s.t.Helper()
	result, err := s.Fetch(s.t.Context(), item)
	if err != nil {
		s.t.Fatal(err)
	}
	if got, _ := os.ReadFile(result.Path); !bytes.Equal(got, want) || result.Bytes != int64(len(want)) {
		s.t.Errorf("got %d bytes, reported as %d, want %d: %.60q", len(got), result.Bytes, len(want), got)
	}
	s.asked(ranges...)
	s.holds("rows.csv")
	return result
}

func (s *scene) fails(item Item, phrase string) {
	s.t.Helper()
	if _, err := s.Fetch(s.t.Context(), item); err == nil || !strings.Contains(err.Error(), phrase) {
		s.t.Errorf("error %v, want %q", err, phrase)
	}
}

func (s *scene) asked(ranges ...string) {
	s.t.Helper()
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if !slices.Equal(s.ranges, ranges) {
		s.t.Errorf("requests had the ranges %q, want %q", s.ranges, ranges)
	}
}

func (s *scene) holds(want ...string) {
	s.t.Helper()
	entries, _ := os.ReadDir(s.Folder)
	var names []string
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	if !slices.Equal(names, want) {
		s.t.Errorf("the folder holds %q, want %q", names, want)
	}
}

func serve(tag string, data []byte, modified time.Time) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if tag != "" {
			w.Header().Set("ETag", tag)
		}
		http.ServeContent(w, r, "", modified, bytes.NewReader(data))
	}
}

var serveAll = serve(`"1"`, content, published)

type brokenWriter struct {
	http.ResponseWriter
	left int
	then func()
}

func (w *brokenWriter) Write(p []byte) (int, error) {
	if len(p) <= w.left {
		w.left -= len(p)
		return w.ResponseWriter.Write(p)
	}
	_, _ = w.ResponseWriter.Write(p[:w.left])
	w.ResponseWriter.(http.Flusher).Flush()
	w.then()
	panic(http.ErrAbortHandler)
}

func cutAfter(n int, handler http.HandlerFunc) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) { handler(&brokenWriter{w, n, func() {}}, r) }
}

func stallAfter(n int) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		serveAll(&brokenWriter{w, n, func() { <-r.Context().Done() }}, r)
	}
}

func status(code int, header ...string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		for i := 0; i < len(header); i += 2 {
			w.Header().Set(header[i], header[i+1])
		}
		w.WriteHeader(code)
	}
}

func TestCacheAndRefresh(t *testing.T) {
	newer := []byte("newer\n")
	s := newScene(t, serveAll, serveAll, status(404), serve(`"2"`, newer, published.Add(time.Hour)))
	if s.fetches(content, "").Cached || !s.fetches(content, "").Cached {
		t.Error("only the second fetch should come from the cache")
	}
	s.Refresh = true
	if !s.fetches(content, "", "").Cached {
		t.Error("an unchanged file was fetched again")
	}
	s.fails(item, "no such file")
	s.holds("rows.csv")
	s.fetches(newer, "", "", "", "")
}

func TestResumes(t *testing.T) {
	changed := bytes.ToUpper(content)
	byDate := serve(`W/"weak"`, content, published)
	unlabelled := serve("", content, time.Time{})
	ignoreIfRange := func(w http.ResponseWriter, r *http.Request) {
		r.Header.Del("If-Range")
		serve(`"2"`, changed, published)(w, r)
	}
	otherPart := func(w http.ResponseWriter, r *http.Request) {
		r.Header.Set("Range", "bytes=100-")
		serveAll(w, r)
	}
	for name, c := range map[string]struct {
		handlers []http.HandlerFunc
		want     []byte
		ranges   []string
	}{
		"cut":              {[]http.HandlerFunc{cutAfter(300, serveAll), serveAll}, content, []string{"", "bytes=300-"}},
		"by date":          {[]http.HandlerFunc{cutAfter(300, byDate), byDate}, content, []string{"", "bytes=300-"}},
		"no validator":     {[]http.HandlerFunc{cutAfter(300, unlabelled), unlabelled}, content, []string{"", ""}},
		"changed":          {[]http.HandlerFunc{cutAfter(300, serveAll), serve(`"2"`, changed[:200], published)}, changed[:200], []string{"", "bytes=300-"}},
		"If-Range ignored": {[]http.HandlerFunc{cutAfter(300, serveAll), ignoreIfRange}, changed, []string{"", "bytes=300-", ""}},
		"other part":       {[]http.HandlerFunc{cutAfter(300, serveAll), otherPart, serveAll}, content, []string{"", "bytes=300-", ""}},
		"range refused":    {[]http.HandlerFunc{cutAfter(300, serveAll), status(416), serveAll}, content, []string{"", "bytes=300-", ""}},
		"more cuts than retries": {[]http.HandlerFunc{cutAfter(180, serveAll)}, content,
			[]string{"", "bytes=180-", "bytes=360-", "bytes=540-", "bytes=720-", "bytes=900-"}},
	} {
		t.Run(name, func(t *testing.T) { newScene(t, c.handlers...).fetches(c.want, c.ranges...) })
	}
}

func TestStallsAreGivenUpAndALaterRunGoesOn(t *testing.T) {
	t.Parallel()
	s := newScene(t, stallAfter(300), func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() }, serveAll)
	s.Timeout, s.Retries = time.Second, 1
	s.fails(item, "sent nothing for 1s")
	s.holds(".rows.csv.part", ".rows.csv.part.origin")
	s.Timeout = time.Minute
	s.fetches(content, "", "bytes=300-", "bytes=300-")
}

func TestInterruptAndSecondWriter(t *testing.T) {
	s := newScene(t, stallAfter(300), serveAll)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	ended := make(chan error, 1)
	go func() {
		_, err := s.Fetch(ctx, item)
		ended <- err
	}()
	for len(ended) == 0 {
		if info, err := os.Stat(filepath.Join(s.Folder, ".rows.csv.part")); err == nil && info.Size() == 300 {
			break
		}
		time.Sleep(time.Millisecond)
	}
	s.fails(item, "another process")
	cancel()
	if err := <-ended; !errors.Is(err, context.Canceled) {
		t.Errorf("error %v", err)
	}
	s.fetches(content, "", "bytes=300-")
}

func TestRetriesHonourRetryAfter(t *testing.T) {
	s := newScene(t, status(429, "Retry-After", "7"), status(503),
		status(503, "Date", "Sun, 01 Mar 2020 12:00:00 GMT", "Retry-After", "Sun, 01 Mar 2020 12:01:30 GMT"), serveAll)
	s.fetches(content, "", "", "", "")
	if want := []time.Duration{7 * time.Second, 2 * time.Second, 90 * time.Second}; !slices.Equal(s.pauses, want) {
		t.Errorf("pauses %v, want %v", s.pauses, want)
	}
}

func TestFailuresLeaveNothing(t *testing.T) {
	var zipped bytes.Buffer
	zipper := gzip.NewWriter(&zipped)
	_, _ = zipper.Write(content)
	zipper.Close()
	openEnded := func(w http.ResponseWriter, _ *http.Request) {
		connection, _, _ := w.(http.Hijacker).Hijack()
		fmt.Fprint(connection, "HTTP/1.0 200 OK\r\n\r\na,b\n1,")
		connection.Close()
	}
	for _, c := range []struct {
		name     string
		handler  http.HandlerFunc
		phrase   string
		requests int
	}{
		{"a.csv", status(404), "no such file", 1},
		{"a.csv", status(403), "403", 1},
		{"a.csv", status(401), "401 Unauthorized", 1},
		{"a.csv", status(503), "503 Service Unavailable (attempts: 4)", 4},
		{"a.csv", status(429, "Retry-After", "86400"), "wait of 24h", 1},
		{"a.csv", status(302, "Location", "/again"), "loop", 11},
		{"a.csv", status(200, "Content-Length", "99999999999"), "over the limit", 1},
		{"a.csv", status(200), "empty file", 4},
		{"a.csv", serve(`"1"`, []byte("\n<!DOCTYPE html>sign in"), published), "web page", 4},
		{"a.csv", openEnded, "middle of a line", 4},
		{"a.csv.gz", serve(`"1"`, zipped.Bytes()[:zipped.Len()-3], published), "gzip", 4},
		{"a.parquet", serve(`"1"`, []byte("PAR1 and no footer"), published), "Parquet", 4},
	} {
		t.Run(c.phrase, func(t *testing.T) {
			s := newScene(t, c.handler)
			s.fails(Item{c.name, c.name}, c.phrase)
			s.asked(make([]string, c.requests)...)
			s.holds()
		})
	}
}

func TestSources(t *testing.T) {
	remotes := func(items []Item, err error) string {
		if err != nil {
			return "error"
		}
		var names []string
		for _, item := range items {
			names = append(names, item.Remote)
		}
		return strings.Join(names, " ")
	}
	const lists = "ghcnd-stations.txt ghcnd-countries.txt "
	for i, c := range [][2]string{
		{remotes(GHCNFiles([]string{"1999..2000", "2000", "zz000000001"}, false)), lists + "by_year/1999.csv.gz by_year/2000.csv.gz by_station/ZZ000000001.csv.gz"},
		{remotes(GHCNFiles([]string{"ZZ000000001"}, true)), lists + "all/ZZ000000001.dly"},
		{remotes(GHCNFiles([]string{"2000..1999"}, false)), "error"},
		{remotes(GHCNFiles([]string{"ZZ/../../aa"}, false)), "error"},
		{remotes(TaxiMonths([]string{"2015-12..2016-1"}, "green")), "green_tripdata_2015-12.parquet green_tripdata_2016-01.parquet"},
		{remotes(TaxiMonths([]string{"2015-12..2015"}, "yellow")), "yellow_tripdata_2015-12.parquet"},
		{remotes(TaxiMonths([]string{"2015-13"}, "yellow")), "error"},
		{remotes(ListedSMHIStations(strings.NewReader(`{"station":[{"key":"12"}]}`))), "parameter/1/station/12/period/corrected-archive/data.csv"},
		{remotes(ListedSMHIStations(strings.NewReader(`{"station":[{"key":"../12"}]}`))), "error"},
	} {
		if c[0] != c[1] {
			t.Errorf("case %d: %s, want %s", i, c[0], c[1])
		}
	}
}

func FuzzNamesAndHeaders(f *testing.F) {
	for _, seed := range []string{"2015..2016-02", "ZZ000000001", `{"station":[{"key":"12"}]}`, "120", "PAR1....PAR1"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		years, _ := GHCNFiles([]string{text}, false)
		months, _ := TaxiMonths([]string{text}, "yellow")
		stations, _ := ListedSMHIStations(strings.NewReader(text))
		for _, item := range slices.Concat(years, months, stations) {
			if !filepath.IsLocal(item.Local) || strings.Contains(item.Remote, "..") {
				t.Errorf("%v leaves its folder", item)
			}
		}
		if wait := retryAfter(http.Header{"Retry-After": {text}}); wait < 0 {
			t.Errorf("a wait of %v", wait)
		}
		if verify(io.NewSectionReader(strings.NewReader(text), 0, int64(len(text))), "a.parquet", false) == nil && !strings.HasSuffix(text, "PAR1") {
			t.Error("Parquet without its footer passed")
		}
	})
}

package server

import (
	"context"
	"errors"
	"io"
	"log"
	"net"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/geokern/geokern/kernels"
)

func TestHostsAndOrigins(t *testing.T) {
	s := fixtureServer(t, nil)
	const friend, stranger = "https://maps.example", "https://other.example"
	named := Access{Hosts: []string{"maps.example"}, Origins: []string{friend}}
	for _, c := range []struct {
		access  Access
		headers string
		status  int
		shared  string
	}{
		{Access{}, "Host: LOCALHOST:9999", 200, ""},
		{Access{}, "Host: [::1]:9999", 200, ""},
		{Access{}, "Host: maps.example", 403, ""},
		{Access{}, "Host: localhost.maps.example", 403, ""},
		{Access{}, "Host: 127.0.0.1.maps.example:9999", 403, ""},
		{Access{}, "Host: ", 403, ""},
		{Access{}, "Host: 192.0.2.1:9999", 403, ""},
		{Access{Network: true}, "Host: 192.0.2.1:9999", 200, ""},
		{Access{Network: true}, "Host: maps.example", 403, ""},
		{named, "Host: Maps.Example.:443", 200, ""},

		{Access{}, "Origin: http://127.0.0.1:9999", 200, ""},
		{Access{}, "Origin: http://127.0.0.1:8000", 403, ""},
		{Access{}, "Origin: null", 403, ""},
		{Access{}, "Origin: " + friend + "|Sec-Fetch-Site: same-origin", 200, ""}, // through a proxy
		{Access{}, "Sec-Fetch-Site: cross-site|Sec-Fetch-Dest: image", 403, ""},
		{Access{}, "Sec-Fetch-Site: cross-site|Sec-Fetch-Dest: document", 200, ""},
		{named, "Origin: " + friend + "|Sec-Fetch-Site: cross-site", 200, friend},
		{named, "Origin: " + stranger, 403, ""},
		{Access{Origins: []string{"*"}}, "Origin: " + stranger, 200, "*"},
	} {
		s.config.Access = c.access
		w := ask(s, "GET", "/api/info", strings.Split(c.headers, "|")...)
		if shared := w.Header().Get("Access-Control-Allow-Origin"); w.Code != c.status || shared != c.shared {
			t.Errorf("%+v: status %d, shared with %q", c, w.Code, shared)
		}
	}
	if post, options := ask(s, "POST", "/api/info").Code, ask(s, "OPTIONS", "/api/info").Code; post != 405 || options != 204 {
		t.Errorf("POST gives %d and OPTIONS %d", post, options)
	}
}

func TestOriginsAreSpelledAsBrowsersDo(t *testing.T) {
	for text, want := range map[string]string{
		"HTTPS://Maps.Example:443/": "https://maps.example", "http://localhost:8080": "http://localhost:8080", "*": "*",
		"maps.example": "", "https://maps.example/page": "", "https://*.example": "", "": "",
	} {
		if got, err := ParseOrigin(text); got != want || (err != nil) != (want == "") {
			t.Errorf("%q: %q, %v", text, got, err)
		}
	}
}

// gate is a back end whose work waits to be let through, or fails.
type gate struct {
	kernels.Reference
	entered chan struct{}
	verdict chan error
}

func (g gate) NewLearner(n kernels.Network, x kernels.Examples) (kernels.Learner, error) {
	g.entered <- struct{}{}
	if err := <-g.verdict; err != nil {
		return nil, err
	}
	return kernels.Reference{}.NewLearner(n, x)
}

func gatedServer(t *testing.T, change func(*Config)) (*Server, gate) {
	s, g := fixtureServer(t, change), gate{entered: make(chan struct{}, 2*maxRequests), verdict: make(chan error)}
	s.hotspots.backend = g
	return s, g
}

func TestTooManyRequestsAreTurnedAway(t *testing.T) {
	s, g := gatedServer(t, nil)
	var clients sync.WaitGroup
	for range maxRequests {
		clients.Go(func() {
			if w := ask(s, "GET", "/api/predict?"+aSaturday); w.Code != 200 {
				t.Errorf("a request that waited got %d", w.Code)
			}
		})
	}
	for len(s.admitted) < maxRequests || len(g.entered) < 2 {
		time.Sleep(time.Millisecond)
	}
	if w := ask(s, "GET", "/api/info"); w.Code != 503 || w.Header().Get("Retry-After") == "" || len(g.entered) != 2 {
		t.Errorf("one more got %d, with %d at work", w.Code, len(g.entered))
	}
	close(g.verdict)
	clients.Wait()
	getJSON[any](t, s, "/api/info", 200)
}

func TestAWaitTimesOutAndHoldsUpNoForecast(t *testing.T) {
	s := fixtureServer(t, func(c *Config) { c.Workers = 1 })
	s.hotspots.crew.timeout = time.Millisecond
	s.hotspots.crew.busy <- struct{}{}
	if p := getJSON[problem](t, s, "/api/predict?"+aSaturday, 503); !strings.Contains(p.Message, "within 1ms") {
		t.Error(p.Message)
	}
	getJSON[any](t, s, "/api/forecast?"+aPlace, 200)
}

func TestAFailureIsLoggedAndNotShown(t *testing.T) {
	var logged strings.Builder
	s, g := gatedServer(t, func(c *Config) { c.Log = log.New(&logged, "", 0) })
	go func() { g.verdict <- errors.New("device lost") }()
	if p := getJSON[problem](t, s, "/api/predict?"+aSaturday, 500); strings.Contains(p.Message, "device") || !strings.Contains(logged.String(), "device lost") {
		t.Errorf("told %q, logged %q", p.Message, &logged)
	}
}

// watchedListener says when it is closed.
type watchedListener struct {
	net.Listener
	closed chan struct{}
}

func (l watchedListener) Close() error {
	defer close(l.closed)
	return l.Listener.Close()
}

func TestShutdownFinishesARequestInProgress(t *testing.T) {
	s, g := gatedServer(t, nil)
	inner, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	listener := watchedListener{inner, make(chan struct{})}
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	ended := make(chan error)
	go func() { ended <- s.Serve(ctx, listener) }()
	go func() {
		<-g.entered
		stop()
		<-listener.closed
		close(g.verdict)
	}()
	response, err := http.Get("http://" + listener.Addr().String() + "/api/predict?" + aSaturday)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	if text, err := io.ReadAll(response.Body); err != nil || strings.Count(string(text), `"z":`) != len(fixtureZ) {
		t.Errorf("%v: %s", err, text)
	}
	if err := <-ended; err != nil {
		t.Error(err)
	}
}

package server

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"
	"time"
)

// maxRequests may be in progress at once, whether waiting, working or sending.
const maxRequests = 256

// Access says who may ask. The zero value admits this machine's own pages and programs.
type Access struct {
	// Network admits any IP address as the Host. Only a name can be pointed at
	// this server by someone else's page.
	Network bool
	Hosts   []string // further names, from ParseHost
	Origins []string // from ParseOrigin
}

// ParseHost reads a name or an address that requests may have as their Host.
func ParseHost(text string) (string, error) {
	if address, err := netip.ParseAddr(text); err == nil {
		return address.String(), nil
	}
	if u, err := url.Parse("//" + text); err != nil || u.Host != text || hostName(text) == "" || strings.Contains(text, "*") {
		return "", fmt.Errorf("%q is not a host name such as maps.example.org", text)
	}
	return hostName(text), nil
}

// ParseOrigin reads the origin of pages that may call the API, or "*" for all.
func ParseOrigin(text string) (string, error) {
	origin := strings.ToLower(strings.TrimSuffix(text, "/"))
	u, err := url.Parse(origin)
	if origin == "*" {
		return origin, nil
	}
	if err != nil || u.Host == "" || origin != u.Scheme+"://"+u.Host || strings.Contains(origin, "*") {
		return "", fmt.Errorf("%q is neither * nor an origin such as https://maps.example.org, without a path", text)
	}
	// Browsers leave out the usual port.
	return strings.TrimSuffix(origin, map[string]string{"http": ":80", "https": ":443"}[u.Scheme]), nil
}

func hostName(hostPort string) string {
	return strings.TrimSuffix(strings.ToLower((&url.URL{Host: hostPort}).Hostname()), ".")
}

func (a Access) admitsHost(hostPort string) bool {
	name := hostName(hostPort)
	address, err := netip.ParseAddr(name)
	return name == "localhost" || slices.Contains(a.Hosts, name) || err == nil && (a.Network || address.IsLoopback())
}

// fromAnotherPage is true of a request that another site's page made by itself.
// It could not read the answer, but it could keep the server busy.
func fromAnotherPage(r *http.Request) bool {
	switch r.Header.Get("Sec-Fetch-Site") {
	case "same-origin", "none":
		return false
	case "":
		_, host, _ := strings.Cut(r.Header.Get("Origin"), "://")
		return r.Header.Get("Origin") != "" && !strings.EqualFold(host, r.Host)
	}
	return r.Header.Get("Sec-Fetch-Dest") != "document" // a link that someone followed
}

// ServeHTTP applies the checks that all routes share.
func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	header, access := w.Header(), s.config.Access
	header.Set("Content-Security-Policy", s.policy)
	header.Set("X-Content-Type-Options", "nosniff")
	header.Set("Cache-Control", "no-cache") // the next server on this port may have other data
	header.Set("Vary", "Origin")
	if !access.admitsHost(r.Host) {
		(&problem{status: http.StatusForbidden, Message: "this server does not answer to that Host; --allow-host adds a name"}).send(w)
		return
	}
	origin := r.Header.Get("Origin")
	switch {
	case slices.Contains(access.Origins, "*"):
		header.Set("Access-Control-Allow-Origin", "*")
	case slices.Contains(access.Origins, origin):
		header.Set("Access-Control-Allow-Origin", origin)
	case fromAnotherPage(r):
		(&problem{status: http.StatusForbidden, Message: "other sites' pages may not call this server; --allow-origin adds a site"}).send(w)
		return
	}
	if r.Method != http.MethodGet && r.Method != http.MethodHead {
		header.Set("Allow", "GET, HEAD, OPTIONS")
		if r.Method != http.MethodOptions {
			(&problem{status: http.StatusMethodNotAllowed, Message: "use GET"}).send(w)
			return
		}
		header.Set("Access-Control-Allow-Headers", "*")
		w.WriteHeader(http.StatusNoContent)
		return
	}
	select {
	case s.admitted <- struct{}{}:
		defer func() { <-s.admitted }()
		s.mux.ServeHTTP(w, r)
	default:
		(&problem{status: http.StatusServiceUnavailable, Message: "the server is busy; try again"}).send(w)
	}
}

// A crew does a few pieces of work at once. Predictions and forecasts have one
// each, so that a slow map holds up no prediction.
type crew struct {
	busy    chan struct{}
	timeout time.Duration
}

func newCrew(c Config) crew { return crew{make(chan struct{}, max(1, c.Workers)), c.Timeout} }

// do waits for its turn. Sending is left out of it, as a client may read slowly.
func (c crew) do(ctx context.Context, work func(context.Context) error) (err error) {
	ctx, cancel := context.WithTimeout(ctx, c.timeout)
	defer cancel()
	select {
	case c.busy <- struct{}{}:
		defer func() { <-c.busy }()
		err = work(ctx)
	case <-ctx.Done():
		err = ctx.Err()
	}
	if errors.Is(err, context.DeadlineExceeded) {
		return &problem{status: http.StatusServiceUnavailable, Message: fmt.Sprintf("there was no answer within %v; try again, or ask for less", c.timeout)}
	}
	return err
}

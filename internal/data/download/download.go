// Package download fetches public data into a folder that serves as its cache.
// A file gets its name only when it is complete; until then it is a hidden
// draft, from which a later attempt or a later run goes on.
package download

import (
	"context"
	"errors"
	"fmt"
	"math"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"time"

	"github.com/geokern/geokern/internal/base/progress"
	"github.com/geokern/geokern/internal/store/whole"
)

const (
	maxFileBytes  = 16 << 30
	maxRedirects  = 10
	longestPause  = 30 * time.Second // between attempts, unless the server asks for more
	maxRetryAfter = 15 * time.Minute
)

// ErrMissing means that the server has no such file.
var ErrMissing = errors.New("the server has no such file")

// Options are the settings of a Client.
type Options struct {
	Base    string        // the publisher's address, or a mirror's
	Folder  string        // where files go
	Proxy   string        // empty for HTTPS_PROXY, HTTP_PROXY and NO_PROXY
	Retries int           // failures in a row, with no new bytes, that are tried again
	Timeout time.Duration // the longest silence from the server
	Refresh bool          // ask whether a cached file has changed
	// Note is told of each retry.
	Note func(message string)
}

// Client fetches files one at a time, which is what public servers ask for.
type Client struct {
	Options
	base  *url.URL
	http  *http.Client
	pause func(context.Context, time.Duration) error
}

// New checks the options. It contacts nothing.
func New(options Options) (*Client, error) {
	base, err := url.Parse(options.Base)
	if err != nil || base.Scheme != "http" && base.Scheme != "https" || base.Host == "" {
		return nil, errors.New("the mirror's address must start with http:// or https:// and name a host")
	}
	// Byte ranges count the file as stored, so it must not be compressed in transit.
	transport := &http.Transport{Proxy: http.ProxyFromEnvironment, OnProxyConnectResponse: checkTunnel, DisableCompression: true, ForceAttemptHTTP2: true}
	if options.Proxy != "" {
		proxy, err := url.Parse(options.Proxy)
		if err != nil || proxy.Host == "" || !slices.Contains([]string{"http", "https", "socks5", "socks5h"}, proxy.Scheme) {
			return nil, errors.New("the proxy's address must have the form http://HOST:PORT, or start with https:// or socks5://")
		}
		transport.Proxy = http.ProxyURL(proxy)
	}
	return &Client{options, base, &http.Client{Transport: transport, CheckRedirect: checkRedirect}, sleep}, nil
}

// Close drops the connections that were kept for reuse.
func (c *Client) Close() { c.http.CloseIdleConnections() }

var (
	errProxyRefuses  = errors.New("the proxy refuses the connection")
	errProxyPassword = fmt.Errorf("%w without the right password (407); give its address as http://USER:PASSWORD@HOST:PORT", errProxyRefuses)
)

// checkTunnel tells a proxy's refusal, which no retry will change, from its failure.
func checkTunnel(_ context.Context, _ *url.URL, _ *http.Request, response *http.Response) error {
	switch code := response.StatusCode; {
	case code == http.StatusOK:
		return nil
	case code == http.StatusProxyAuthRequired:
		return errProxyPassword
	case mayPass(code):
		return fmt.Errorf("the proxy answered %d %s", code, http.StatusText(code))
	default:
		return fmt.Errorf("%w (%d %s)", errProxyRefuses, code, http.StatusText(code))
	}
}

// mayPass reports whether a later attempt may get another status.
func mayPass(code int) bool {
	return code == http.StatusRequestTimeout || code == http.StatusTooManyRequests || code >= 500
}

var errRedirect = errors.New("the server redirects in a loop, or from https to http")

func checkRedirect(next *http.Request, earlier []*http.Request) error {
	if len(earlier) > maxRedirects || earlier[len(earlier)-1].URL.Scheme == "https" && next.URL.Scheme != "https" {
		return errRedirect
	}
	return nil
}

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(d):
		return nil
	}
}

// Result is a file in the folder.
type Result struct {
	Path   string
	Bytes  int64
	Cached bool // it was there already
}

// Fetch makes sure that the folder holds an item.
func (c *Client) Fetch(ctx context.Context, item Item) (Result, error) {
	path := filepath.Join(c.Folder, filepath.FromSlash(item.Local))
	t := &transfer{Client: c, address: c.base.JoinPath(item.Remote), name: filepath.Base(path)}
	old, err := os.Stat(path)
	if err == nil && old.Mode().IsRegular() {
		if !c.Refresh {
			return Result{path, old.Size(), true}, nil
		}
		t.cachedAt = old.ModTime()
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return Result{}, err
	}
	if t.draft, err = whole.Resume(path); err != nil {
		return Result{}, err
	}
	defer t.draft.Close()
	t.bar = progress.StartBytes(ctx, t.name, 0)
	defer t.bar.Done()

	switch err := t.run(ctx); {
	case errors.Is(err, errUnchanged):
		return Result{path, old.Size(), true}, nil
	case err != nil:
		return Result{}, fmt.Errorf("%s: %w", t.address.Redacted(), err)
	}
	if !t.modified.IsZero() {
		// Refresh sends this time back. Without it, that merely uses the time of the download.
		_ = os.Chtimes(t.draft.Name(), time.Time{}, t.modified)
	}
	if err := t.draft.Commit(); err != nil {
		return Result{}, err
	}
	os.Remove(t.originPath())
	return Result{path, t.held, false}, nil
}

// passing is a failure that another attempt may not meet.
type passing struct {
	error
	wait time.Duration // what the server asked for, or 0
}

func (t *transfer) run(ctx context.Context) error {
	if err := t.recall(); err != nil {
		return err
	}
	for failures, most := 0, t.held; ; failures++ {
		err := t.attempt(ctx)
		if ctx.Err() != nil {
			return ctx.Err()
		}
		failure, ok := errors.AsType[passing](err)
		if !ok {
			return err
		}
		// A long file on a poor line may break many times and still be getting somewhere.
		if t.validator != "" && t.held > most {
			failures, most = 0, t.held
		}
		if failures >= t.Retries {
			return fmt.Errorf("%w (attempts: %d); run the command again to go on", failure.error, failures+1)
		}
		if failure.wait > maxRetryAfter {
			return fmt.Errorf("%w, and asks for a wait of %v; run the command again then", failure.error, failure.wait)
		}
		wait := max(failure.wait, min(time.Second<<min(failures, 8), longestPause))
		if t.Note != nil {
			t.Note(fmt.Sprintf("%s: %v; trying again in %v", t.name, failure.error, wait))
		}
		if err := t.pause(ctx, wait); err != nil {
			return err
		}
	}
}

// retryAfter reads seconds or a date. A date is taken by the server's own clock.
func retryAfter(header http.Header) time.Duration {
	text := header.Get("Retry-After")
	if seconds, err := strconv.ParseUint(text, 10, 64); err == nil || errors.Is(err, strconv.ErrRange) {
		return time.Duration(min(seconds, math.MaxInt32)) * time.Second
	}
	then, err := http.ParseTime(text)
	if err != nil {
		return 0
	}
	now, err := http.ParseTime(header.Get("Date"))
	if err != nil {
		now = time.Now().Truncate(time.Second)
	}
	return max(0, then.Sub(now))
}

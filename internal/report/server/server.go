// Package server is the web page and the HTTP API over a hotspot model and an
// archive of readings. openapi.json describes the API, and web holds the page.
package server

import (
	"context"
	_ "embed"
	"errors"
	"fmt"
	"log"
	"net"
	"net/http"
	"sync"
	"time"

	"github.com/geokern/geokern"
	"github.com/geokern/geokern/internal/data/shapes"
	"github.com/geokern/geokern/kernels"
	"github.com/geokern/geokern/train"
)

const (
	headerTimeout  = 5 * time.Second
	writeTimeout   = 60 * time.Second // beyond the time for the work
	idleTimeout    = 60 * time.Second
	maxHeaderBytes = 16 << 10
	// shutdownGrace is less than the time after which an interrupted geokern exits by force.
	shutdownGrace = 2 * time.Second
)

// DefaultTimeout is the usual value of Config.Timeout.
const DefaultTimeout = 20 * time.Second

//go:embed openapi.json
var openAPI []byte

// Config says what to serve, and to whom. Model, History and Forecasts may be nil.
type Config struct {
	Model     *train.Model
	History   *geokern.PredictResult // of a history model
	Backend   kernels.Backend
	Forecasts *Forecasts

	Outline   []shapes.Feature
	Tiles     *Tiles
	Credit    string // for the data
	Synthetic bool

	Access  Access
	Workers int           // predictions, and forecasts, that are computed at once
	Timeout time.Duration // for a request's wait and work
	Log     *log.Logger   // takes the failures that are not a client's fault
}

// Server is an http.Handler.
type Server struct {
	config    Config
	mux       *http.ServeMux
	policy    string // the Content-Security-Policy
	admitted  chan struct{}
	hotspots  *hotspots
	history   *history
	forecasts *forecasts
}

// New prepares a server.
func New(ctx context.Context, c Config) (s *Server, err error) {
	s = &Server{config: c, mux: http.NewServeMux(), policy: contentPolicy(c.Tiles), admitted: make(chan struct{}, maxRequests)}
	if c.Model != nil {
		if s.hotspots, err = newHotspots(ctx, c.Model, c.Backend, newCrew(c)); err != nil {
			return nil, err
		}
	}
	if c.History != nil {
		if s.history, err = newHistory(c.History, newCrew(c)); err != nil {
			return nil, err
		}
	}
	if c.Forecasts != nil {
		if s.forecasts, err = newForecasts(*c.Forecasts, newCrew(c)); err != nil {
			return nil, err
		}
	}
	return s, s.route()
}

// A handler returns an error only if it has sent nothing, or if sending failed.
type handler func(*response, *http.Request) error

func (s *Server) route() error {
	page, err := s.routePage()
	if err != nil {
		return err
	}
	info, outline, err := s.documents()
	if err != nil {
		return err
	}
	const noModel, noReadings = "this server has no model of weekday and weather; start it with --model", "this server has no readings; start it with --readings"
	const noHistory = "this server has no history; start it with --model and --history"
	weights := needs(s.hotspots, noModel, s.hotspots.weights)
	for path, h := range map[string]handler{
		"/{$}": func(w *response, r *http.Request) error {
			if q := r.URL.Query(); q.Has("temp") || q.Has("precip") || q.Has("day") {
				return weights(w, r)
			}
			return page(w, r)
		},
		"/api/info":          fixed(jsonType, info),
		"/api/outline":       fixed(geoJSONType, outline),
		"/api/openapi.json":  fixed(jsonType, openAPI),
		"/api/predict":       needs(s.hotspots, noModel, s.hotspots.table),
		"/api/predict/grid":  needs(s.hotspots, noModel, s.hotspots.grid),
		"/api/history":       needs(s.history, noHistory, s.history.table),
		"/api/history/step":  needs(s.history, noHistory, s.history.step),
		"/api/history/place": needs(s.history, noHistory, s.history.place),
		"/api/history/zones": needs(s.history, noHistory, s.history.zoneShapes),
		"/api/forecast":      needs(s.forecasts, noReadings, s.forecasts.day),
		"/api/map":           needs(s.forecasts, noReadings, s.forecasts.mapTable),
		"/api/map/grid":      needs(s.forecasts, noReadings, s.forecasts.mapGrid),
		"/api/stations":      needs(s.forecasts, noReadings, s.forecasts.stations),
		"/":                  refuse(http.StatusNotFound, "there is nothing at this path; /api/openapi.json lists the routes"),
	} {
		s.handle(path, h)
	}
	return nil
}

func needs[T any](part *T, message string, h handler) handler {
	if part == nil {
		return refuse(http.StatusNotFound, message)
	}
	return h
}

func refuse(status int, message string) handler {
	return func(*response, *http.Request) error { return &problem{status: status, Message: message} }
}

func (s *Server) handle(pattern string, h handler) {
	s.mux.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) {
		out := &response{ResponseWriter: w}
		err := h(out, r)
		if err == nil {
			out.finish()
			return
		}
		if out.started || r.Context().Err() != nil {
			panic(http.ErrAbortHandler) // so that no client takes a part for the whole
		}
		p, ok := errors.AsType[*problem](err)
		if !ok {
			s.config.Log.Printf("%s: %v", r.URL.Path, err)
			p = &problem{status: http.StatusInternalServerError, Message: "the server failed; its log says why"}
		}
		p.send(w)
	})
}

// Serve answers requests until ctx ends, and then lets those in progress finish.
// When it returns, nothing uses the model or the readings.
func (s *Server) Serve(ctx context.Context, listener net.Listener) error {
	var working sync.RWMutex
	server := &http.Server{
		Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			working.RLock()
			defer working.RUnlock()
			if r.Context().Err() == nil {
				s.ServeHTTP(w, r)
			}
		}),
		ReadTimeout: headerTimeout, WriteTimeout: s.config.Timeout + writeTimeout, IdleTimeout: idleTimeout,
		MaxHeaderBytes: maxHeaderBytes, ErrorLog: s.config.Log,
	}
	// Requests outlive ctx, and do not share its progress bar.
	requests, cancel := context.WithCancel(context.Background())
	server.BaseContext = func(net.Listener) context.Context { return requests }
	defer func() {
		cancel()
		_ = server.Close() // the listener is closed already
		working.Lock()
		defer working.Unlock()
	}()

	failed := make(chan error, 1)
	go func() { failed <- server.Serve(listener) }()
	select {
	case err := <-failed:
		return fmt.Errorf("serving: %w", err)
	case <-ctx.Done():
	}
	grace, stop := context.WithTimeout(context.Background(), shutdownGrace)
	defer stop()
	if err := server.Shutdown(grace); !errors.Is(err, context.DeadlineExceeded) {
		return err
	}
	return nil
}

package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"net"
	"runtime"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/geokern/geokern"
	"github.com/geokern/geokern/internal/base/grid"
	"github.com/geokern/geokern/internal/data/shapes"
	"github.com/geokern/geokern/internal/job/network"
	"github.com/geokern/geokern/internal/report/server"
	"github.com/geokern/geokern/kernels"
)

func init() { register(groupOther, "serve", newServeCommand) }

type serveCommand struct {
	cmd               *cobra.Command
	config            server.Config
	forecasts         server.Forecasts
	readings          geokern.LoadOptions
	history           geokern.PredictOptions
	weights           geokern.Weights
	model, address    string
	outlines          []string
	tiles, tileCredit string
}

func newServeCommand() *cobra.Command {
	s := new(serveCommand)
	cmd := &cobra.Command{
		Use:   "serve [--model FILE] [--readings FILE...]",
		Short: "Explore hotspots and forecasts on a map in the browser",
		Long: `Serve a web page and a JSON API: a model's hotspots or next counts, and forecasts
from readings. With neither, it serves synthetic demo data.

Only this machine can connect, unless --addr says otherwise. Ctrl-C stops it.`,
		Example: `  geokern serve
  geokern serve --model model.gkm --outline boroughs.geojson
  geokern serve --model next.gkm --history counts.csv --zones zones.geojson
  geokern serve --readings readings.csv --stations stations.csv --tiles osm`,
		Args: func(_ *cobra.Command, args []string) error {
			if s.history.History != nil && len(s.readings.Paths) == 0 {
				s.history.History, args = append(s.history.History, args...), nil
			}
			if len(args) > 0 && len(s.readings.Paths) == 0 {
				return fmt.Errorf("say what %s is, with --model or --readings", args[0])
			}
			s.readings.Paths = append(s.readings.Paths, args...) // as from --readings *.csv
			return nil
		},
	}
	s.cmd = cmd
	f, access := cmd.Flags(), &s.config.Access
	f.StringVar(&s.model, "model", "", "predict hotspots with the model in `FILE`, as written by train")
	f.StringArrayVar(&s.readings.Paths, "readings", nil, "forecast from the readings in `FILE` or a folder; may be repeated")
	f.StringVar(&s.address, "addr", "127.0.0.1:9999", "listen at `HOST:PORT`; port 0 takes any that is free")
	f.StringArrayVar(&s.outlines, "outline", nil, "draw the shapes of a GeoJSON `FILE` over the maps; may be repeated")
	f.StringVar(&s.tiles, "tiles", "", "a base map: osm, or a `URL` with {z}, {x} and {y} (default none)")
	f.StringVar(&s.tileCredit, "tiles-credit", "", "the `TEXT` that credits the base map")
	f.StringVar(&s.config.Credit, "credit", "", "the `TEXT` that credits the data")
	f.StringSliceVar(&access.Hosts, "allow-host", nil, "also answer requests for these host `NAMES`, as behind a proxy")
	f.StringSliceVar(&access.Origins, "allow-origin", nil, "let pages of these `ORIGINS` call the API, such as https://maps.example.org, or * for all")
	f.DurationVar(&s.config.Timeout, "timeout", server.DefaultTimeout, "give up on a request after this `TIME`")
	f.Var((*boxFlag)(&s.forecasts.Box), "bbox", "the area of the forecast map, in degrees (default around the stations)")
	f.Float64Var(&s.forecasts.Cell, "cell", 0, "side of the forecast map's cells, in `DEGREES` (default to suit the area)")
	f.Float64Var(&s.forecasts.MaskKm, "mask-km", 0, "leave out the cells further than `KM` from every station; inf keeps all (default to suit their spacing)")
	bindWeights(cmd, &s.weights, "product,sum", "lapse")
	bindJob(cmd, s, &s.readings.Input, &s.readings.Readings, &s.config.Backend, s.run)
	bindHistory(cmd, &s.history, 168)
	return cmd
}

func (s *serveCommand) Check() (err error) {
	given, access, cell := s.cmd.Flags().Changed, &s.config.Access, s.forecasts.Cell
	host, port, _ := net.SplitHostPort(s.address)
	_, portErr := strconv.ParseUint(port, 10, 16)
	switch needy := firstGiven(s.cmd, "stations", "quality", "units"); {
	case portErr != nil:
		return fmt.Errorf("--addr %s is not a host and a port, such as 127.0.0.1:9999", s.address)
	case given("model") && s.model == "" || slices.Contains(s.readings.Paths, ""):
		return errors.New("--model and --readings each need a file name")
	case s.model == "-" && slices.Contains(s.readings.Paths, "-"):
		return errors.New("standard input can hold the model or the readings, not both")
	case needy != "" && len(s.readings.Paths) == 0:
		return fmt.Errorf("--%s needs --readings", needy)
	case s.history.History == nil && firstGiven(s.cmd, "from", "to", "recent", "zones", "zone-property", "target", "zone-column", "absent") != "":
		return errors.New("dates, zones and the columns of counts need --history")
	case s.history.History != nil && s.model == "":
		return errors.New("--history needs --model")
	case given("tiles-credit") && !given("tiles"):
		return errors.New("--tiles-credit needs --tiles")
	case s.config.Timeout <= 0:
		return errors.New("--timeout must be positive, such as 20s")
	case given("cell") && !(cell >= grid.Degrees(grid.MinCell) && cell <= 90):
		return fmt.Errorf("--cell %v is out of range; use %s to 90 degrees", cell, grid.Format(grid.MinCell))
	case given("mask-km") && !(s.forecasts.MaskKm > 0):
		return errors.New("--mask-km must be positive; inf masks nothing")
	}
	for i, name := range access.Hosts {
		if access.Hosts[i], err = server.ParseHost(name); err != nil {
			return fmt.Errorf("--allow-host %w", err)
		}
	}
	if name, err := server.ParseHost(host); err == nil {
		access.Hosts = append(access.Hosts, name)
	}
	for i, origin := range access.Origins {
		if access.Origins[i], err = server.ParseOrigin(origin); err != nil {
			return fmt.Errorf("--allow-origin %w", err)
		}
	}
	if given("tiles") {
		s.config.Tiles, err = server.NewTiles(s.tiles, s.tileCredit)
	}
	return err
}

// run takes the port first, so that one in use is found before any long reading.
func (s *serveCommand) run(ctx context.Context) (err error) {
	if s.forecasts.Params, err = s.weights.Resolve(kernels.Product, kernels.Sum); err != nil {
		return err
	}
	s.forecasts.Level = s.weights.Level
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", s.address)
	if err != nil {
		return fmt.Errorf("%w; choose another address with --addr", err)
	}
	defer listener.Close()
	s.config.Workers, s.config.Log = runtime.GOMAXPROCS(0), log.New(noteWriter{s.cmd}, "warning: ", 0)
	load := s.load
	if s.model == "" && len(s.readings.Paths) == 0 {
		load = s.loadDemo
	}
	if err = load(ctx); err == nil {
		err = s.serve(listener)
	}
	if s.forecasts.Archive != nil {
		err = errors.Join(err, s.forecasts.Archive.Close())
	}
	return err
}

// load reads every file into memory, so that no request touches one.
func (s *serveCommand) load(ctx context.Context) (err error) {
	for _, path := range s.outlines {
		features, err := shapes.ReadFile(path)
		if err != nil {
			return err
		}
		s.config.Outline = append(s.config.Outline, features...)
	}
	if s.model != "" {
		if err := s.loadModel(ctx); err != nil {
			return err
		}
	}
	if len(s.readings.Paths) > 0 {
		s.readings.Backend, s.config.Forecasts = s.config.Backend, &s.forecasts
		s.forecasts.Archive, err = geokern.Load(ctx, s.readings)
	}
	return err
}

// loadModel also makes all the predictions of a history model.
func (s *serveCommand) loadModel(ctx context.Context) error {
	model, err := network.Load(s.model, s.cmd.InOrStdin(), nil)
	if err != nil {
		return err
	}
	notef(s.cmd, "model: %s", network.Verdict(model.Info()))
	if model.Info().Counts == nil && s.history.History == nil {
		s.config.Model = model
		return nil
	}
	s.history.Model, s.history.Input, s.history.Backend = model, s.readings.Input, s.config.Backend
	if s.history.History == nil {
		return errors.New("the model predicts from recent counts; give them with --history TABLE")
	}
	s.config.History, err = geokern.Predict(ctx, s.history)
	return err
}

func (s *serveCommand) serve(listener net.Listener) error {
	at := *listener.Addr().(*net.TCPAddr)
	s.config.Access.Network = !at.IP.IsLoopback()
	handler, err := server.New(s.cmd.Context(), s.config)
	if err != nil {
		return err
	}
	if s.config.Access.Network {
		warnf(s.cmd, "other machines can connect, and the server has no passwords and no encryption")
	}
	if !server.Offline() {
		notef(s.cmd, "note: the page loads OpenLayers from a CDN; a geokern from 'make build' works offline")
	}
	if at.IP.IsUnspecified() {
		at.IP = net.IPv4(127, 0, 0, 1)
	}
	notef(s.cmd, "serving at http://%s/ until Ctrl-C", &at)
	return handler.Serve(s.cmd.Context(), listener)
}

// noteWriter passes a log's lines to stderr, as printable text.
type noteWriter struct{ cmd *cobra.Command }

func (w noteWriter) Write(line []byte) (int, error) {
	notef(w.cmd, "%s", strings.TrimSpace(string(line)))
	return len(line), nil
}

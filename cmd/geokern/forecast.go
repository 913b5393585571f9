package main

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/geokern/geokern/internal/data/readings"
	"github.com/geokern/geokern/internal/data/table"
	"github.com/geokern/geokern/internal/job/forecast"
	"github.com/geokern/geokern/internal/job/forecast/part"
	"github.com/geokern/geokern/internal/report/output"
	"github.com/geokern/geokern/internal/store/sealed"
	"github.com/geokern/geokern/kernels"
)

func init() { register(groupForecast, newForecastCommand) }

// jobFlags are what every command needs to set up a forecast.Job.
type jobFlags struct {
	cmd      *cobra.Command
	in       *inputFlags
	readings *readingsFlags
	backend  *backendFlags
	threads  *int
}

func addJobFlags(cmd *cobra.Command) *jobFlags {
	in := addInputFlags(cmd)
	return &jobFlags{cmd, in, addReadingsFlags(cmd, in), addBackendFlags(cmd), addThreadsFlag(cmd)}
}

// with opens the readings and the back end for the time of the work.
func (f *jobFlags) with(paths []string, method forecast.Method, work func(*forecast.Job) error) error {
	defer f.in.endProgress()
	archive, err := f.readings.open(f.cmd, paths, *f.threads)
	if err != nil {
		return err
	}
	defer archive.Close()
	backend, err := f.backend.open(f.cmd)
	if err != nil {
		return err
	}
	job := forecast.New(archive, backend, method)
	if err := work(job); err != nil {
		_ = job.Close() // the first error says more
		return err
	}
	return job.Close()
}

// reportQueries judges the rows of a query file and, if they pass, prints their account.
func (f *jobFlags) reportQueries(rows *table.Report) error {
	if rows == nil {
		return nil
	}
	if err := rows.Check(); err != nil {
		return fmt.Errorf("queries: %w", err)
	}
	f.in.report("queries", rows)
	return nil
}

type forecastCommand struct {
	*jobFlags
	where   *queryFlags
	kernel  *kernelFlags
	method  *string
	out     *outputFlags
	plot    *string
	outline string
	partial *string
	join    bool
}

func newForecastCommand() *cobra.Command {
	c := new(forecastCommand)
	cmd := &cobra.Command{
		Use:   "forecast READINGS...",
		Short: "Forecast temperatures for a place, a file of queries or a map",
		Long: `Forecast the temperature as a weighted mean of readings. A reading counts more the
nearer it is in distance, in date and in time of day.

READINGS are tables, SMHI downloads, packs, folders of them, or - for standard
input. They may also be parts that --partial wrote, which are then merged.`,
		Example: `  geokern forecast readings.csv --stations stations.csv --lat 58.4274 --lon 14.826 --date 2013-07-04 --plot day.png
  geokern forecast sweden.gkp --queries queries.csv --kernel sum,product -o forecasts.csv
  geokern forecast sweden.gkp --bbox 11,55,24,69 --cell 0.02 --date 2013-07-04 --hours 14 -o map.tif`,
		Args: needInputs("readings"),
		RunE: func(_ *cobra.Command, args []string) error { return c.run(args) },
	}
	c.where = addPlaceFlags(cmd, forecast.DayHours()...)
	c.where.addFile()
	c.where.addMap()
	c.kernel, c.method = addKernelFlags(cmd, []string{string(kernels.Product)}), addMethodFlag(cmd)
	c.out, c.plot = addOutputFlags(cmd, append(slices.Clone(placeFormats), rasterFormat)), addPlotFlag(cmd, "the curve or the map")
	cmd.Flags().StringVar(&c.outline, "outline", "", "draw the shapes of this GeoJSON `FILE` over the map")
	c.jobFlags = addJobFlags(cmd)
	c.partial = addPartialFlag(cmd)
	c.in.addByteRange()
	cmd.Flags().Var(&c.where.byteRange, "query-range", "answer only the lines of --queries that start at these offsets, B excluded")
	cmd.Flags().BoolVar(&c.join, "join", false, "the inputs are parts for different queries; write their rows in the order given")
	checkBefore(cmd, func() error {
		switch {
		case c.outline != "" && *c.plot == "":
			return errors.New("--outline is drawn on a plot; add --plot")
		case c.join && firstGiven(cmd, "partial", "plot") != "":
			return fmt.Errorf("--join writes rows, so it does not go with --%s", firstGiven(cmd, "partial", "plot"))
		}
		return nil
	})
	return cmd
}

func (c *forecastCommand) run(args []string) error {
	parts, raw := part.FindParts(args)
	ks, params, err := c.kernel.kernels()
	switch {
	case err != nil:
		return err
	case c.join && len(raw) > 0:
		return usagef("--join takes parts, and %s is not one", raw[0])
	case len(parts) > 0 && c.cmd.Flags().Changed("byte-range"):
		return usagef("--byte-range needs a plain text file, and %s is a part", parts[0])
	case c.join:
		return c.joinParts(parts, ks)
	case len(raw) == 0:
		return c.mergeParts(nil, parts, ks)
	}
	queries, err := c.where.queries(c.in.sideOptions(*c.threads))
	if err = cmp.Or(err, checkMethod(*c.method, ks)); err != nil {
		return err
	}
	if *c.partial == "" {
		if err := c.checkResult(queries, ks); err != nil {
			return err
		}
	}
	return c.with(raw, forecast.Method(*c.method), func(job *forecast.Job) error {
		ctx := c.cmd.Context()
		if *c.partial != "" || len(parts) > 0 {
			p, err := part.New(ctx, job, ks, queries)
			if err != nil {
				return err
			}
			return c.mergeParts(p, parts, ks)
		}
		r := &forecastResult{forecastCommand: c, kernels: ks, params: params, source: job}
		if area, ok := queries.(forecast.Map); ok {
			return r.writeMap(area, func(visit func(*forecast.Layer) error) error { return job.Map(ctx, area, ks, visit) })
		}
		if place, ok := queries.(forecast.Place); ok {
			r.times = &place.Times
		}
		return r.writeRows(func(visit func(forecast.Batch) error) (*table.Report, error) {
			err := job.Forecast(ctx, ks, queries, visit)
			return queryReport(queries), err
		})
	})
}

// queryReport is nil unless the queries were read from a file.
func queryReport(queries forecast.Queries) *table.Report {
	if file, ok := queries.(*forecast.QueryFile); ok {
		return file.Report
	}
	return nil
}

// required are the settings that parts must have: those that the command line states.
func (c *forecastCommand) required(p *part.Part, ks []kernels.Kernel) (sealed.Settings, error) {
	settings := sealed.Settings{}
	for name, value := range c.readings.options(1).Settings() {
		if c.cmd.Flags().Changed(strings.TrimPrefix(name, "--")) {
			settings[name] = value
		}
	}
	if c.kernel.paramsPath == "" {
		if c.cmd.Flags().Changed("kernel") {
			settings["--kernel"] = forecast.KernelSettings(ks)["--kernel"]
		}
		ks = slices.Clone(p.Kernels)
		for i := range ks {
			if err := forecast.Apply(&ks[i], c.kernel.given); err != nil {
				return nil, usagef("--%w", err)
			}
		}
	}
	for name, value := range forecast.KernelSettings(ks) {
		settings[name] = cmp.Or(settings[name], value)
	}
	return settings, nil
}

// mergeParts merges own, which may be nil, with the parts in the files.
func (c *forecastCommand) mergeParts(own *part.Part, paths []string, ks []kernels.Kernel) error {
	ctx := c.cmd.Context()
	p, err := part.Merge(ctx, own, paths)
	if err != nil {
		return err
	}
	if own == nil {
		if err := c.checkPart(p, ks, c.where.chosen() && c.where.path != "-"); err != nil {
			return err
		}
	}
	if *c.partial != "" {
		c.readings.reportPart(c.cmd, &p.Report)
		c.in.report("queries", p.Request.Report)
		return writeResult(c.cmd, *c.partial, p.Write)
	}
	warnOfGaps(c.cmd, p.Part)
	r := &forecastResult{forecastCommand: c, kernels: p.Kernels, source: partSource{p}, times: p.Request.Place}
	if p.Request.Map != nil {
		area := p.Map(c.where.maskKm)
		if err := c.checkResult(area, p.Kernels); err != nil {
			return err
		}
		return r.writeMap(area, func(visit func(*forecast.Layer) error) error { return p.Layers(area, visit) })
	}
	if err := c.checkResult(nil, nil); err != nil {
		return err
	}
	return r.writeRows(func(visit func(forecast.Batch) error) (*table.Report, error) {
		return p.Request.Report, visit(p.Batch)
	})
}

// checkPart refuses a part that contradicts the command line.
func (c *forecastCommand) checkPart(p *part.Part, ks []kernels.Kernel, withQueries bool) error {
	settings, err := c.required(p, ks)
	if err != nil {
		return err
	}
	if withQueries {
		queries, err := c.where.queries(c.in.sideOptions(*c.threads))
		if err != nil {
			return err
		}
		asked, err := part.QuerySettings(c.cmd.Context(), queries)
		if err != nil {
			return err
		}
		maps.Copy(settings, asked)
	}
	return p.Require(settings)
}

func (c *forecastCommand) joinParts(paths []string, ks []kernels.Kernel) error {
	if err := c.checkResult(nil, nil); err != nil {
		return err
	}
	r := &forecastResult{forecastCommand: c}
	return r.writeRows(func(visit func(forecast.Batch) error) (*table.Report, error) {
		warn := func(line string) { warnf(c.cmd, "%s", line) }
		return part.Join(c.cmd.Context(), paths, warn, func(p *part.Part) error {
			r.kernels, r.source = p.Kernels, partSource{p}
			if err := c.checkPart(p, ks, false); err != nil {
				return err
			}
			return visit(p.Batch)
		})
	})
}

// partSource answers for a part what a job answers for its readings.
type partSource struct{ p *part.Part }

func (s partSource) Report() *readings.Report     { return &s.p.Report }
func (s partSource) Stations() []forecast.Station { return s.p.Stations }
func (partSource) Used() []forecast.Method        { return nil }

const rasterFormat output.Format = "tif"

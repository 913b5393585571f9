package main

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/geokern/geokern/internal/job/forecast"
	"github.com/geokern/geokern/internal/job/forecast/explain"
	"github.com/geokern/geokern/internal/job/forecast/figure"
	"github.com/geokern/geokern/internal/report/output"
	"github.com/geokern/geokern/kernels"
)

func init() { register(groupForecast, newExplainCommand) }

var explainLayout = output.Layout{Columns: []output.Column{
	{Name: "kernel", Kind: output.Text}, {Name: "station", Kind: output.Text}, {Name: "name", Kind: output.Text},
	{Name: "lat", Kind: output.Exact, Decimals: 4}, {Name: "lon", Kind: output.Exact, Decimals: 4},
	{Name: "km", Kind: output.Float, Decimals: 1}, {Name: "share", Kind: output.Float, Decimals: 4},
	{Name: "temperature", Kind: output.Float, Decimals: 2},
}}

func newExplainCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "explain READINGS...",
		Short: "Show which stations and readings a forecast rests on",
		Long: `List the stations that count most in one forecast, with each one's share of the
weight and the weighted mean of its readings. The plot shows how the weight falls
with distance, date and time of day, and where it really lies.`,
		Example: "  geokern explain readings.csv --stations stations.csv --lat 58.4274 --lon 14.826 --date 2013-07-04 --hours 14 --plot why.png",
		Args:    needInputs("readings"),
	}
	where := addPlaceFlags(cmd, 12)
	cmd.Flags().Lookup("date").Usage = "the `DATE`, such as 2013-07-04"
	cmd.Flags().Lookup("hours").Usage = "the `HOUR` of the day, such as 14 or 6:30"
	top := cmd.Flags().Int("top", 10, "list `N` stations for each kernel; 0 lists all")
	kernel := addKernelFlags(cmd, []string{string(kernels.Product)})
	out, plot := addOutputFlags(cmd, placeFormats), addPlotFlag(cmd, "the weights")
	flags := addJobFlags(cmd)
	checkBefore(cmd, func() error {
		switch {
		case !where.chosen():
			return where.missing()
		case where.times().Len() != 1:
			return errors.New("explain takes one date and one hour")
		case *top < 0:
			return errors.New("--top must be 0 or more")
		}
		return nil
	})
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		ks, params, err := kernel.kernels()
		if err != nil {
			return err
		}
		q := where.times().Latest()
		q.Lat, q.Lon, q.Elevation = where.lat, where.lon, where.elevation
		return flags.with(args, forecast.Dense, func(job *forecast.Job) error {
			all, err := explainAll(flags, job, ks, q)
			if err != nil {
				return err
			}
			noteKernels(cmd, ks, params)
			if *plot != "" {
				if err := figure.Explanation(all).Save(cmd.Context(), *plot); err != nil {
					return err
				}
			}
			return out.writeTable(explainLayout, func(w *output.Writer) error { return writeShares(w, all, *top) })
		})
	}
	return cmd
}

func explainAll(flags *jobFlags, job *forecast.Job, ks []kernels.Kernel, q kernels.Query) (all []*explain.Explanation, err error) {
	for _, k := range ks {
		e, err := explain.Explain(flags.cmd.Context(), job, k, q)
		if err != nil {
			return nil, err
		}
		all = append(all, e)
	}
	if err := flags.readings.report(flags.cmd, job.Report()); err != nil {
		return nil, err
	}
	if err := forecast.CheckCutoff(job.Report(), ks[0], q); err != nil {
		return nil, err
	}
	coverage := forecast.NewCoverage(job.Report(), job.Stations(), ks)
	found := forecast.Batch{Queries: []kernels.Query{q}}
	for _, e := range all {
		found.Estimates = append(found.Estimates, []kernels.Estimate{e.Estimate})
	}
	coverage.AddBatch(found)
	for _, warning := range coverage.Warnings() {
		warnf(flags.cmd, "%s", warning)
	}
	for _, e := range all {
		notef(flags.cmd, "%s kernel: %.2f ± %.2f °C at %s, from %.0f effective readings", e.Kernel.Form, e.Value, e.Spread, forecast.Clock(q.Hour), e.Effective)
	}
	return all, nil
}

func writeShares(w *output.Writer, all []*explain.Explanation, top int) error {
	for _, e := range all {
		for i, s := range e.Stations {
			if i == top && top > 0 {
				break
			}
			w.Text(string(e.Kernel.Form)).Text(s.ID).Text(s.Name).Float(s.Lat).Float(s.Lon)
			if err := w.Float(s.Km).Float(s.Share).Float(s.Temperature).EndRow(); err != nil {
				return err
			}
		}
	}
	return nil
}

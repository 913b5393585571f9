package main

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/geokern/geokern"
	"github.com/geokern/geokern/kernels"
)

// bindWeights adds --kernel, --params and a flag for each setting of a kernel,
// but for those that the command decides itself.
func bindWeights(cmd *cobra.Command, w *geokern.Weights, usual string, without ...string) {
	flags := cmd.Flags()
	flags.StringSliceVar(&w.Kernel, "kernel", nil, "the kernels to use, as a `LIST` of product, sum, multivariate or kriging (default "+usual+")")
	flags.StringVar(&w.Params, "params", "", "take the kernel's settings from `FILE`, as written by tune; other flags win over it")
	bindPositive(cmd, &w.HKm, "h-km", "width over distance, in `KM` (default 100)")
	bindPositive(cmd, &w.HDays, "h-days", "width over the date, in `DAYS` (default 10)")
	bindPositive(cmd, &w.HHours, "h-hours", "width over the time of day, in `HOURS` (default 3)")
	flags.StringVar(&w.HYears, "h-years", "", "let recent readings count more, with a width in `YEARS` (default off)")
	flags.StringVar(&w.Mix, "mix", "", "the sum kernel's factors `A,B,C` for distance, date and hour (default 1,1,1)")
	flags.StringVar(&w.Cov, "cov", "", "the multivariate kernel's covariance of east km, north km, days and hours, as a `LIST` of 4, 10 or 16 numbers, in place of the widths")
	flags.StringVar(&w.Gaussian, "gaussian", "", "the `SHAPE` of a weight at u widths: normal (the default) is exp(-u²/2), unit is exp(-u²)")
	if !slices.Contains(without, "cutoff") {
		flags.StringVar(&w.Cutoff, "cutoff", "", "the `RULE` for which readings count: instant (earlier ones; the default), inclusive (also at the hour), day (earlier dates) or none")
	}
	flags.StringVar(&w.Lead, "lead", "", "hide the readings that are less than this `TIME` before the query, such as 90min, 6h or 2d")
	if !slices.Contains(without, "level") {
		bindPositive(cmd, &w.Level, "level", "the `SHARE` of outcomes that kriging's band, low to high, should hold (default 0.9)")
	}
	flags.BoolVar(ifGiven(cmd, "seasonal", &w.Seasonal), "seasonal", true, "compare dates within the year, whatever the year")
	flags.BoolVar(ifGiven(cmd, "hour-wrap", &w.HourWrap), "hour-wrap", true, "count 23:00 and 01:00 as 2 hours apart")
	bindPositive(cmd, &w.YearDays, "year-days", "length of a year in `DAYS` (default 365.2425)")
	bindPositive(cmd, &w.EarthKm, "earth-km", "radius of the Earth in `KM` (default 6371.0088)")
	if !slices.Contains(without, "lapse") {
		flags.Float64Var(ifGiven(cmd, "lapse", &w.Lapse), "lapse", 6.5, "fall of temperature with height, in `°C` for each km, where the place's elevation is known; 0 turns it off")
	}
}

func bindMethod(cmd *cobra.Command, method *string) {
	bindChoice(cmd, method, "method", "how the sums are made; auto takes the cheapest, and on a fine map interpolates", "auto", "dense", "factored")
}

// bindJob adds the flags of a job on readings, and runs it with the back end open.
func bindJob(cmd *cobra.Command, options interface{ Check() error }, in *geokern.Input, r *geokern.Readings, backend *kernels.Backend, job func(context.Context) error) {
	bindReadings(cmd, r)
	bindRun(cmd, options, in, backend, job)
}

// bindRun is bindJob for a job that takes no readings.
func bindRun(cmd *cobra.Command, options interface{ Check() error }, in *geokern.Input, backend *kernels.Backend, job func(context.Context) error) {
	bindInput(cmd, in)
	checkBefore(cmd, func() error { return options.Check() })
	choice := addBackendFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) (err error) {
		if *backend, err = choice.open(cmd, options); err != nil {
			return err
		}
		return job(cmd.Context())
	}
}

func bindPositive(cmd *cobra.Command, option *float64, name, usage string) {
	cmd.Flags().Float64Var(option, name, 0, usage)
	refuseZero(cmd, name)
}

// refuseZero is for a flag whose option would take 0 for the default.
func refuseZero(cmd *cobra.Command, name string) {
	checkBefore(cmd, func() error {
		if f := cmd.Flags().Lookup(name); f.Changed && strings.TrimPrefix(f.Value.String(), "-") == "0" {
			return fmt.Errorf("--%s 0: it must be positive", name)
		}
		return nil
	})
}

package main

import (
	"cmp"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/geokern/geokern/internal/job/forecast"
	"github.com/geokern/geokern/internal/job/forecast/figure"
	"github.com/geokern/geokern/internal/job/forecast/score"
	"github.com/geokern/geokern/internal/report/output"
	"github.com/geokern/geokern/kernels"
)

func init() { register(groupForecast, newTuneCommand) }

func newTuneCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "tune READINGS...",
		Short: "Find the widths that predict held-out readings best",
		Long: `Search for the widths with the least error on a sample of held-out readings, and
write them for --params. The search starts from the flags' widths. It also turns
the sum kernel's mix, the multivariate kernel's covariance, and --h-years if that
is given. The result is scored on other readings, which the search did not see.`,
		Example: `  geokern tune readings.csv --stations stations.csv --holdout station -o params.json --plot widths.png
  geokern forecast readings.csv --stations stations.csv --params params.json --queries queries.csv`,
		Args: needInputs("readings"),
	}
	holdout := addHoldoutFlags(cmd, 5000, 48, "search on about `N` held-out readings, and score on as many others")
	kernel, method := addKernelFlags(cmd, []string{string(kernels.Product)}, "cutoff"), addMethodFlag(cmd)
	out, plot := addOutputFlags(cmd, []output.Format{output.JSON}), addPlotFlag(cmd, "the error against each width")
	flags := addJobFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		ks, _, err := kernel.kernels()
		if err = cmp.Or(err, checkMethod(*method, ks)); err != nil {
			return err
		}
		return flags.with(args, forecast.Method(*method), func(job *forecast.Job) error {
			sampling, err := holdout.settle(flags, job)
			if err != nil {
				return err
			}
			if count := job.Report().Readings; count > score.ManyReadings && needsEveryPair(*method, ks) && *method != string(forecast.Dense) {
				return fmt.Errorf("the multivariate kernel would weigh all %d readings for each held-out one, in hundreds of trials; "+
					"tune the product kernel, or on at most %d readings, or insist with --method dense", count, score.ManyReadings)
			}
			params, err := tune(cmd, job, ks, sampling, *plot)
			if err != nil {
				return err
			}
			return out.writeRaw(params.Write)
		})
	}
	return cmd
}

func tune(cmd *cobra.Command, job *forecast.Job, ks []kernels.Kernel, sampling score.Sampling, plot string) (forecast.Params, error) {
	params := forecast.Params{Holdout: sampling.Holdout}
	search, test, err := score.TuningSamples(cmd.Context(), job, sampling)
	if err != nil {
		return params, err
	}
	notef(cmd, "searching on %s", search.Describe())
	noteHeights(cmd, search, ks)
	var all []*score.Tuned
	for _, k := range ks {
		t, err := score.Tune(cmd.Context(), job, k, search, test, plot != "")
		if err != nil {
			return params, err
		}
		notef(cmd, "%s kernel after %d trials: %s", k.Form, t.Trials, forecast.Widths(t.Best))
		notef(cmd, "  RMSE on %d readings that the search did not see: %.3f °C, from %.3f °C at the start", t.After.N, t.After.RMSE, t.Before.RMSE)
		if t.After.RMSE > t.Before.RMSE {
			warnf(cmd, "the %s kernel's starting widths did better there, so they are written; a larger --sample may find better ones", k.Form)
			params.Kernels = append(params.Kernels, t.Start)
		} else {
			params.Kernels = append(params.Kernels, t.Best)
		}
		all = append(all, t)
	}
	if plot != "" {
		err = figure.Tuning(search, all).Save(cmd.Context(), plot)
	}
	return params, err
}

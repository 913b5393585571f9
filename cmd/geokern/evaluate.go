package main

import (
	"cmp"
	"fmt"
	"math"

	"github.com/spf13/cobra"

	"github.com/geokern/geokern/internal/job/forecast"
	"github.com/geokern/geokern/internal/job/forecast/figure"
	"github.com/geokern/geokern/internal/job/forecast/score"
	"github.com/geokern/geokern/internal/report/output"
	"github.com/geokern/geokern/kernels"
)

func init() { register(groupForecast, newEvaluateCommand) }

// Where every pair is computed, the default sample shrinks to keep to so many
// pairs, but no further than leastSample.
const densePairs, leastSample = 100_000_000_000, 1000

func needsEveryPair(method string, ks []kernels.Kernel) bool {
	return forecast.Method(method) == forecast.Dense || forecast.Factored.Check(ks) != nil
}

// holdoutFlags say which readings to hold out.
type holdoutFlags struct {
	holdout  *string
	sampling score.Sampling
}

func addHoldoutFlags(cmd *cobra.Command, size, dates int, sizeUsage string) *holdoutFlags {
	h := new(holdoutFlags)
	h.holdout = addChoiceFlag(cmd, "holdout", "predict each reading from earlier dates, or from the other stations",
		string(forecast.HoldFuture), string(forecast.HoldStation))
	cmd.Flags().IntVar(&h.sampling.Size, "sample", size, sizeUsage)
	cmd.Flags().IntVar(&h.sampling.Dates, "sample-dates", dates, fmt.Sprintf(
		"take them from `N` dates, or from all if 0; the default holds above %d readings", score.ManyReadings))
	cmd.Flags().Uint64Var(&h.sampling.Seed, "seed", 1, "`N` picks the sample")
	checkBefore(cmd, func() error {
		h.sampling.Holdout = forecast.Holdout(*h.holdout)
		if h.sampling.Size < 1 || h.sampling.Size > score.MaxSample || h.sampling.Dates < 0 || h.sampling.Dates > score.MaxSample {
			return fmt.Errorf("--sample must be from 1 to %d, and --sample-dates from 0 to the same", score.MaxSample)
		}
		return nil
	})
	return h
}

// settle reads and judges the readings, and says how to sample them.
func (h *holdoutFlags) settle(flags *jobFlags, job *forecast.Job) (score.Sampling, error) {
	if err := job.Arrange(flags.cmd.Context()); err != nil {
		return h.sampling, err
	}
	if job.Report().Readings <= score.ManyReadings && !flags.cmd.Flags().Changed("sample-dates") {
		h.sampling.Dates = 0
	}
	return h.sampling, flags.readings.report(flags.cmd, job.Report())
}

// noteHeights says if the height correction could not be used.
func noteHeights(cmd *cobra.Command, sample *score.Sample, ks []kernels.Kernel) {
	if math.IsNaN(sample.Queries[0].Elevation) && ks[0].Lapse != 0 {
		notef(cmd, "note: there is no height correction, as not every station has an elevation")
	}
}

var scoreLayout = output.Layout{Columns: []output.Column{
	{Name: "kernel", Kind: output.Text}, {Name: "rmse", Kind: output.Float, Decimals: 3}, {Name: "mae", Kind: output.Float, Decimals: 3},
	{Name: "bias", Kind: output.Float, Decimals: 3}, {Name: "n", Kind: output.Integer},
}}

func newEvaluateCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "evaluate READINGS...",
		Short: "Measure the forecast's error on held-out readings",
		Long: `Predict a sample of known readings and compare. There is a row for each kernel,
and for two baselines: the mean of all readings, and the nearest reading.

--holdout future hides each reading's date and all later ones, as in a forecast.
--holdout station hides its station, as in a map of a time that has passed.
With --params, the default is the holdout that the widths were tuned for.`,
		Example: `  geokern evaluate readings.csv --stations stations.csv --holdout future
  geokern evaluate readings.csv --stations stations.csv --holdout station --params params.json`,
		Args: needInputs("readings"),
	}
	holdout := addHoldoutFlags(cmd, 20000, 256, "hold out `N` readings")
	kernel, method := addKernelFlags(cmd, []string{string(kernels.Sum), string(kernels.Product)}, "cutoff"), addMethodFlag(cmd)
	out, plot := addOutputFlags(cmd, tableFormats), addPlotFlag(cmd, "the errors")
	flags := addJobFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		ks, params, err := kernel.kernels()
		if err = cmp.Or(err, checkMethod(*method, ks)); err != nil {
			return err
		}
		if params.Holdout != "" && !cmd.Flags().Changed("holdout") {
			holdout.sampling.Holdout = params.Holdout
		}
		return flags.with(args, forecast.Method(*method), func(job *forecast.Job) error {
			sampling, err := holdout.settle(flags, job)
			if err != nil {
				return err
			}
			if needsEveryPair(*method, ks) && !cmd.Flags().Changed("sample") {
				sampling.Size = min(sampling.Size, max(leastSample, int(densePairs/job.Report().Readings)))
			}
			sample, err := score.Draw(cmd.Context(), job, sampling)
			if err != nil {
				return err
			}
			notef(cmd, "held out %s", sample.Describe())
			noteHeights(cmd, sample, ks)
			noteKernels(cmd, ks, forecast.Params{})
			scores, err := score.Kernels(cmd.Context(), job, sample, ks...)
			if err != nil {
				return err
			}
			scores = append(scores, sample.Baselines(ks[0].Lapse)...)
			if *plot != "" {
				if err := figure.Scores(sample, ks, scores).Save(cmd.Context(), *plot); err != nil {
					return err
				}
			}
			return out.writeTable(scoreLayout, func(w *output.Writer) error {
				for _, s := range scores {
					_ = w.Text(s.Name).Float(s.RMSE).Float(s.MAE).Float(s.Bias).Int(int64(s.N)).EndRow() // Close returns it
				}
				return nil
			})
		})
	}
	return cmd
}

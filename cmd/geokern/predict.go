package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/geokern/geokern/internal/data/shapes"
	"github.com/geokern/geokern/internal/job/network"
	"github.com/geokern/geokern/internal/report/output"
	"github.com/geokern/geokern/kernels"
	"github.com/geokern/geokern/train"
)

func init() { register(groupHotspots, newPredictCommand) }

type predictCommand struct {
	conditions train.Conditions
	outline    string
	out        *outputFlags
	plot       *string
	backend    *backendFlags
}

func newPredictCommand() *cobra.Command {
	p := new(predictCommand)
	cmd := &cobra.Command{
		Use:   "predict MODEL --day 1..7 --temp C --precip MM",
		Short: "Predict the hotspot map for a weekday and its weather",
		Long:  "Predict the Gi* z of every cell with a model from 'geokern train'. The columns are x,y,lon,lat,z.",
		Example: `  geokern predict model.gkm --day 6 --temp 25 --precip 0 --plot saturday.png -o saturday.geojson
  geokern predict hourly.gkm --day 1 --hour 8 --temp -5 --precip 12`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 1 {
				return errors.New("name one model file, as written by 'geokern train'")
			}
			return nil
		},
		RunE: p.run,
	}
	f := cmd.Flags()
	f.IntVar(&p.conditions.Weekday, "day", 0, "the weekday `N`, from 1 for Monday to 7 for Sunday")
	f.IntVar(&p.conditions.Hour, "hour", 0, "the hour `H`, 0 to 23, for a model of steps shorter than a day")
	f.Float64Var(&p.conditions.Temperature, "temp", 0, "the day's mean temperature in degrees `C`")
	f.Float64Var(&p.conditions.Precipitation, "precip", 0, "the day's precipitation in `MM`")
	p.out, p.plot = addOutputFlags(cmd, placeFormats), addPlotFlag(cmd, "the map, beside its change from typical weather,")
	f.StringVar(&p.outline, "outline", "", "draw the shapes of a GeoJSON `FILE` over the map")
	p.backend = addBackendFlags(cmd)
	addThreadsFlag(cmd)
	checkBefore(cmd, func() error {
		for _, name := range []string{"day", "temp", "precip"} {
			if !f.Changed(name) {
				return fmt.Errorf("--%s is missing; give --day, --temp and --precip", name)
			}
		}
		if p.outline != "" && *p.plot == "" {
			return errors.New("--outline needs --plot")
		}
		if err := p.conditions.Check(); err != nil {
			return fmt.Errorf("--%w", err)
		}
		return nil
	})
	return cmd
}

func (p *predictCommand) run(cmd *cobra.Command, args []string) error {
	model, err := loadModel(cmd, args[0])
	if err != nil {
		return err
	}
	info := model.Info()
	switch hourly, given := len(info.Hours) > 0, cmd.Flags().Changed("hour"); {
	case hourly && !given:
		return usagef("%s has steps that start at the hours %s; give --hour", args[0], network.Layers(info.Hours))
	case given && !hourly:
		warnf(cmd, "%s was trained on whole days, so --hour changes nothing", args[0])
	}
	if info.CellSize == 0 {
		if p.out.format == output.GeoJSON || *p.plot != "" {
			return network.ErrNoPlaces
		}
		notef(cmd, "lon and lat are empty: %v", network.ErrNoPlaces)
	}
	backend, err := p.backend.open(cmd)
	if err != nil {
		return err
	}
	notef(cmd, "model: %s", network.Verdict(info))
	for _, caution := range network.Cautions(info, p.conditions) {
		warnf(cmd, "%s", caution)
	}
	z, err := model.Predict(cmd.Context(), backend, p.conditions)
	if err == nil && *p.plot != "" {
		err = p.draw(cmd, backend, model)
	}
	if err != nil {
		return err
	}
	return p.out.writeTable(network.PredictionTable(model, z))
}

// loadModel reads a model file, or standard input for "-".
func loadModel(cmd *cobra.Command, path string) (*train.Model, error) {
	if path == "-" {
		return train.Read(cmd.InOrStdin(), "stdin")
	}
	return train.Load(path)
}

func (p *predictCommand) draw(cmd *cobra.Command, backend kernels.Backend, model *train.Model) (err error) {
	var outline []shapes.Feature
	if p.outline != "" {
		if outline, err = shapes.ReadFile(p.outline); err != nil {
			return err
		}
	}
	figure, err := network.PredictionMap(cmd.Context(), backend, model, p.conditions, outline)
	if err != nil {
		return err
	}
	return figure.Save(cmd.Context(), *p.plot)
}

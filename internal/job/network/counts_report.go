package network

import (
	"fmt"
	"math"

	"github.com/geokern/geokern/internal/base/notice"
	"github.com/geokern/geokern/internal/base/words"
	"github.com/geokern/geokern/train"
)

// predictors are what every report of a history model compares.
var predictors = [3]string{"network", "table of means", "last known value"}

func leadOf(info train.Info) train.Step { return info.Counts.Step.Times(info.Counts.Lead) }

func lossName(info train.Info) string {
	if info.Counts != nil {
		return "scaled MSE"
	}
	return "MSE"
}

func rootErrors(s *train.Scores) [3]float64 {
	if s == nil {
		return [3]float64{math.NaN(), math.NaN(), math.NaN()}
	}
	return [3]float64{math.Sqrt(s.Network), math.Sqrt(s.Baseline), math.Sqrt(s.Last)}
}

// comparison has a row for each predictor.
func comparison(info train.Info, top *TopFound) (rows [][]field) {
	coverage := math.NaN()
	if _, s := HeldOutScores(info); s != nil {
		coverage = s.Coverage
	}
	for i, name := range predictors {
		row := []field{
			text("predictor", name), number("validation_rmse", 0, rootErrors(info.Validation)[i]), number("test_rmse", 0, rootErrors(info.Test)[i]),
			number("coverage", 3, coverage),
		}
		if coverage = math.NaN(); top != nil {
			row = append(row, number(fmt.Sprintf("found_of_top_%d", top.Cells), 2, top.Found[i]))
		}
		rows = append(rows, row)
	}
	return rows
}

// countsFields are what the report of a history model has beyond the others.
func countsFields(info train.Info, top *TopFound) []field {
	if info.Counts == nil {
		return nil
	}
	test := rootErrors(info.Test)
	fields := []field{
		number("test_rmse", 0, test[0]), number("baseline_rmse", 0, test[1]), number("last_rmse", 0, test[2]),
		number("validation_rmse", 0, rootErrors(info.Validation)[0]),
		text("target", info.Counts.Target), text("step", info.Counts.Step.String()), text("lead", leadOf(info).String()),
	}
	if top != nil {
		fields = append(fields, count("top_cells", top.Cells),
			number("top_found", 2, top.Found[0]), number("baseline_top_found", 2, top.Found[1]), number("last_top_found", 2, top.Found[2]))
	}
	return fields
}

// warnOfRivals warns of each simple predictor that does better than a history model, and of a band that misleads.
func warnOfRivals(info train.Info, log *notice.Log) {
	part, s := HeldOutScores(info)
	if s == nil {
		return
	}
	rmse := rootErrors(s)
	for i, name := range predictors {
		if rmse[i] < rmse[0] {
			log.Warnf("the %s beats the network on the %s dates (RMSE %.4g against %.4g), and would serve you better", name, part, rmse[i], rmse[0])
		}
	}
	if s.Coverage < 0.8 {
		log.Warnf("the 90 %% band holds only %.0f %% of the values on the %s dates", 100*s.Coverage, part)
	}
}

// noteCounts says what training did beyond the usual.
func noteCounts(info train.Info, log *notice.Log) {
	c := info.Counts
	if c.Outages > 0 {
		log.Notef("%s with a total of 0 at a usually busy time, as when the clock is put forward, counted as unknown", words.Plural(c.Outages, "step"))
	}
	if c.Trust < 0.5 {
		log.Notef("the network's corrections did little on the validation dates, so %.0f %% of each is used, beside the linear regression", 100*c.Trust)
	}
	if info.Validation == nil {
		log.Warnf("no date is left for validation, so the band is set on the last training steps, and is likely too narrow")
	}
}

// describeCounts lists the properties of a history model. cells describes those of a grid.
func describeCounts(m *train.Model, cells string) [][2]string {
	info, c := m.Info(), m.Info().Counts
	places := [2]string{"cells", cells}
	if m.Cells() == nil {
		places = [2]string{"zones", fmt.Sprint(len(m.Places()))}
	}
	inputs := fmt.Sprintf("%d windows of past counts, the usual level, the place and the calendar", len(c.Windows))
	if c.Weather {
		inputs += ", and the weather"
	}
	return [][2]string{{"predicts", fmt.Sprintf("%s in steps of %v, %v ahead", c.Target, c.Step, leadOf(info))}, places, {"inputs", inputs}}
}

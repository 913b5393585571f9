package network

import (
	"encoding/json"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/geokern/geokern/internal/base/notice"
	"github.com/geokern/geokern/internal/report/output"
	"github.com/geokern/geokern/train"
)

// field is a named string, int or float64; nil and NaN are written as empty.
type field struct {
	output.Column
	value any
}

func text(name, value string) field {
	return field{output.Column{Name: name, Kind: output.Text}, value}
}

func count(name string, n int) field {
	return field{output.Column{Name: name, Kind: output.Integer}, n}
}

func number(name string, decimals int, value float64) field {
	return field{output.Column{Name: name, Kind: output.Float, Decimals: decimals}, value}
}

func scoreFields(info train.Info, network, prefix string, s *train.Scores) []field {
	if nan := math.NaN(); s == nil {
		s = &train.Scores{Network: nan, Baseline: nan, Shuffled: nan, Last: nan, Coverage: nan}
	}
	fields := []field{number(network, 5, s.Network), number(prefix+"baseline_mse", 5, s.Baseline)}
	if info.Counts != nil {
		return append(fields, number(prefix+"last_mse", 5, s.Last), number(prefix+"coverage", 3, s.Coverage))
	}
	return append(fields, number(prefix+"shuffled_mse", 5, s.Shuffled))
}

func designFields(r train.Recipe) []field {
	return []field{
		text("hidden", Layers(r.Hidden)), text("activation", string(r.Activation)), text("optimizer", string(r.Optimizer)), number("rate", 0, r.Rate),
	}
}

// effortFields have no rate for a resumed run that had nothing left to do: 0/0 is NaN.
func effortFields(e train.Effort) []field {
	return []field{number("seconds", 2, e.Time.Seconds()), number("rows_per_second", 0, math.Round(float64(e.Rows)/e.Time.Seconds()))}
}

// Layers spells hidden layers as --hidden takes them.
func Layers(hidden []int) string {
	words := make([]string, len(hidden))
	for i, units := range hidden {
		words[i] = strconv.Itoa(units)
	}
	return strings.Join(words, ",")
}

func dates(info train.Info, span *train.Span) string {
	switch {
	case span != nil:
		return span.String()
	case info.Split.Train == nil:
		return "random"
	}
	return ""
}

// WriteReport writes a finished run's scores: a line for each held-out part in the aligned table, one object in JSON,
// and one row otherwise. top is nil unless the run is a history model of cells.
func WriteReport(w io.Writer, format output.Format, o train.Run, top *TopFound, backend string) error {
	info := o.Model.Info()
	if format == output.Table && info.Counts != nil {
		return writeFields(w, format, comparison(info, top)...)
	}
	if format == output.Table {
		part := func(name string, span *train.Span, rows int, s *train.Scores) []field {
			return append([]field{text("part", name), text("dates", dates(info, span)), count("rows", rows)}, scoreFields(info, "mse", "", s)...)
		}
		return writeFields(w, format,
			part("validate", info.Split.Validate, info.ValidateRows, info.Validation), part("test", info.Split.Test, info.TestRows, info.Test))
	}
	fields := slices.Concat(
		scoreFields(info, "test_mse", "", info.Test), scoreFields(info, "validation_mse", "validation_", info.Validation), countsFields(info, top),
		[]field{number("train_mse", 5, info.History[info.KeptEpoch-1].Training), text("recipe", o.Recipe.Name)}, designFields(o.Recipe),
		[]field{
			number("dropout", 0, o.Recipe.Dropout), count("batch", info.Recipe.Batch), count("parameters", o.Model.Parameters()),
			text("train", dates(info, info.Split.Train)), text("validate", dates(info, info.Split.Validate)), text("test", dates(info, info.Split.Test)),
			count("train_rows", info.TrainRows), count("validate_rows", info.ValidateRows), count("test_rows", info.TestRows),
			count("epochs", len(info.History)), count("kept_epoch", info.KeptEpoch), count("steps", info.Steps), text("backend", backend),
		}, effortFields(o.Effort))
	if format == output.JSON {
		return writeObject(w, fields)
	}
	return writeFields(w, format, fields)
}

func writeFields(w io.Writer, format output.Format, rows ...[]field) error {
	var layout output.Layout
	for _, f := range rows[0] {
		layout.Columns = append(layout.Columns, f.Column)
	}
	return output.Write(w, format, layout, func(w *output.Writer) error {
		for _, row := range rows {
			for _, f := range row {
				switch value := f.value.(type) {
				case string:
					w.Text(value)
				case int:
					w.Int(int64(value))
				case float64:
					w.Float(value)
				default:
					w.Empty()
				}
			}
			if err := w.EndRow(); err != nil {
				return err
			}
		}
		return nil
	})
}

// writeObject keeps the fields' order, which a map would lose.
func writeObject(w io.Writer, fields []field) error {
	lines := make([]string, len(fields))
	for i, f := range fields {
		if value, ok := f.value.(float64); ok && math.IsNaN(value) {
			f.value = nil
		}
		value, err := json.Marshal(f.value)
		if err != nil {
			return err
		}
		lines[i] = fmt.Sprintf("  %q: %s", f.Name, value)
	}
	_, err := fmt.Fprintf(w, "{\n%s\n}\n", strings.Join(lines, ",\n"))
	return err
}

// describeSplit says which rows did what.
func describeSplit(info train.Info) string {
	part := func(verb string, span *train.Span, rows int) string {
		if rows == 0 {
			return "no rows to " + verb + " on"
		}
		return fmt.Sprintf("%s on %d rows (%s)", verb, rows, dates(info, span))
	}
	return part("train", info.Split.Train, info.TrainRows) + ", " + part("validate", info.Split.Validate, info.ValidateRows) + ", " +
		part("test", info.Split.Test, info.TestRows)
}

// HeldOutScores returns the scores that a model is judged by: the test's, or else the validation's. They may be nil.
func HeldOutScores(info train.Info) (part string, scores *train.Scores) {
	if info.Test != nil {
		return "test", info.Test
	}
	return "validation", info.Validation
}

// Verdict puts a finished model's error beside those that it is to be judged by.
func Verdict(info train.Info) string {
	part, s := HeldOutScores(info)
	switch {
	case !info.Finished:
		return fmt.Sprintf("not scored: training stopped after epoch %d of %d", len(info.History), info.Recipe.Epochs)
	case s == nil:
		return "not scored: no rows were held out"
	case info.Counts != nil:
		return fmt.Sprintf("%s RMSE %.4g, %v ahead; table of means %.4g; last known value %.4g; the 90 %% band holds %.1f %%",
			part, math.Sqrt(s.Network), leadOf(info), math.Sqrt(s.Baseline), math.Sqrt(s.Last), 100*s.Coverage)
	}
	change := func(from, to float64) string {
		switch share := 100 * (to/from - 1); {
		case from == 0 || math.Abs(share) < 0.05:
			return ""
		case share < 0:
			return fmt.Sprintf(" (%.1f %% lower)", -share)
		default:
			return fmt.Sprintf(" (%.1f %% higher)", share)
		}
	}
	return fmt.Sprintf("%s MSE %.4g; baseline %.4g%s; weather shuffled %.4g%s",
		part, s.Network, s.Baseline, change(s.Network, s.Baseline), s.Shuffled, change(s.Network, s.Shuffled))
}

// warnOfPoorFit warns if a model's error is over twice its baseline's, or if a history model's is not the lowest.
func warnOfPoorFit(info train.Info, log *notice.Log) {
	if info.Counts != nil {
		warnOfRivals(info, log)
	} else if _, s := HeldOutScores(info); s != nil && s.Network > 2*s.Baseline+negligibleMSE {
		log.Warnf("the model is far worse than a table of means (MSE %.4g against %.4g); train it with a lower --rate, or for more --epochs", s.Network, s.Baseline)
	}
}

// negligibleMSE is an error of 0.1 in z, which is no fault even where the baseline is exact.
const negligibleMSE = 0.01

// DescribeModel lists a model's properties as names and values.
func DescribeModel(m *train.Model) [][2]string {
	info, r := m.Info(), m.Info().Recipe
	cells := fmt.Sprintf("%d, of unknown size", len(m.Cells()))
	if info.CellSize > 0 {
		cells = fmt.Sprintf("%d, of %v°", len(m.Cells()), info.CellSize)
	}
	if info.CellWidth > 0 {
		cells += fmt.Sprintf(" by %v° of longitude", info.CellWidth)
	}
	inputs := []string{"dayofweek", "x", "y"}
	if len(info.Hours) > 0 {
		inputs = append(inputs, "hour ("+Layers(info.Hours)+")")
	}
	for _, input := range info.Inputs {
		inputs = append(inputs, input.Name)
	}
	spread := func(r train.Range, unit string) string {
		return fmt.Sprintf("%.4g to %.4g %s, typically %.4g", r.Min, r.Max, unit, r.Typical)
	}
	facts := [][2]string{
		{"recipe", fmt.Sprintf("%s: layers %s, %s, %s at rate %v, dropout %v, batch %d, seed %d",
			r.Name, Layers(r.Hidden), r.Activation, r.Optimizer, r.Rate, r.Dropout, r.Batch, info.Seed)},
		{"cells", cells},
		{"inputs", strings.Join(inputs, ", ")},
		{"temperature", spread(info.Temperature, "°C")},
		{"precipitation", spread(info.Precipitation, "mm")},
		{"rows", describeSplit(info)},
		{"weights", fmt.Sprintf("%d, from epoch %d of %d", m.Parameters(), info.KeptEpoch, len(info.History))},
		{"scores", Verdict(info)},
	}
	if info.Counts != nil {
		facts = slices.Concat(facts[:1], describeCounts(m, cells), facts[5:])
	}
	return facts
}

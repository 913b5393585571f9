package train

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"gorgonia.org/tensor"

	"github.com/geokern/geokern/kernels"
)

const (
	maxCells = 1 << 21
	maxSlots = 1 << 26 // cells × hours × weekdays
)

// sample is some rows, each with the number of its cell.
type sample struct {
	len int
	at  func(i int) (row Row, place int)
}

// newModel describes the grid of a table, and returns each row's place in it.
func newModel(t *Table) (*Model, []int32, error) {
	known := map[Cell]int32{}
	var hours [24]bool
	for _, r := range t.Rows {
		if _, ok := known[r.Cell]; !ok {
			if len(known) == maxCells {
				return nil, nil, fmt.Errorf("the table has more than %d cells; use larger cells or a smaller box", maxCells)
			}
			known[r.Cell] = 0
		}
		hours[r.Hour] = true
	}
	m := &Model{cells: slices.SortedFunc(maps.Keys(known), Cell.compare)}
	m.info.CellSize, m.info.CellWidth = t.CellSize, t.CellWidth
	if m.info.Hours = indicesOfTrue(hours[:]); len(m.info.Hours) == 1 {
		m.info.Hours = nil
	}
	if m.slots() > maxSlots {
		return nil, nil, fmt.Errorf("%d cells by hour and weekday make %d means, and the limit is %d; use larger cells or longer steps",
			len(m.cells), m.slots(), maxSlots)
	}
	m.index()
	for place, cell := range m.cells {
		known[cell] = int32(place)
	}
	places := make([]int32, len(t.Rows))
	for i, r := range t.Rows {
		places[i] = known[r.Cell]
	}
	return m, places, nil
}

func indicesOfTrue(flags []bool) (indices []int) {
	for i, flag := range flags {
		if flag {
			indices = append(indices, i)
		}
	}
	return indices
}

// index numbers the distinct x, y and hours, which are the embeddings' keys.
func (m *Model) index() {
	for axis, of := range []func(Cell) int32{func(c Cell) int32 { return c.X }, func(c Cell) int32 { return c.Y }} {
		keys := make([]int32, len(m.cells))
		for place, cell := range m.cells {
			keys[place] = of(cell)
		}
		distinct := slices.Compact(slices.Sorted(slices.Values(keys)))
		for place, value := range keys {
			key, _ := slices.BinarySearch(distinct, value)
			keys[place] = int32(key)
		}
		m.keys[axis], m.sides[axis] = keys, len(distinct)
	}
	for hour := range m.hourKeys {
		m.hourKeys[hour] = int32(stepOf(m.info.Hours, hour))
	}
}

// stepOf finds the step of the day that holds an hour. Before the first it is the last, which runs past midnight.
func stepOf(starts []int, hour int) int {
	next, _ := slices.BinarySearch(starts, hour+1)
	steps := max(1, len(starts))
	return (next - 1 + steps) % steps
}

func (m *Model) slots() int { return len(m.cells) * max(1, len(m.info.Hours)) * 7 }

func (m *Model) slot(place int, r Row) int {
	return (place*max(1, len(m.info.Hours))+int(m.hourKeys[r.Hour]))*7 + int(r.Weekday) - 1
}

func (m *Model) network() kernels.Network {
	if m.info.Counts != nil {
		return m.info.Counts.network(m.info.Recipe)
	}
	embeddings := []kernels.Embedding{{Keys: 7, Width: 3}, {Keys: m.sides[0], Width: 7}, {Keys: m.sides[1], Width: 7}}
	if len(m.info.Hours) > 0 {
		embeddings = append(embeddings, kernels.Embedding{Keys: len(m.info.Hours), Width: 4})
	}
	return kernels.Network{Embeddings: embeddings, Reals: len(m.info.Inputs), Hidden: m.info.Recipe.Hidden, Activation: m.info.Recipe.Activation}
}

// weatherInputs is how many of a model's real inputs come from the row; the rest are traits of the cell.
const weatherInputs = 2

// weather returns a row's first real inputs, before scaling. A residual network takes the logarithm of rain, as the
// first millimetre changes more than the fiftieth.
func (m *Model) weather(r Row) [weatherInputs]float64 {
	rain := float64(r.Precipitation)
	if m.info.Recipe.Residual {
		rain = math.Log1p(rain)
	}
	return [...]float64{float64(r.Temperature), rain}
}

// chooseInputs scales the weather and the cells' traits by the training rows.
func (m *Model) chooseInputs(t *Table, rows sample, cellMeans []float32) {
	names := []string{"avgtemp", "precipitation"}
	if m.info.Recipe.Residual {
		names[1] = "log(1+precipitation)"
	}
	for c, name := range names {
		m.info.Inputs = append(m.info.Inputs, scaling(name, rows.len, func(i int) (float64, float64) {
			row, _ := rows.at(i)
			return m.weather(row)[c], 1
		}))
	}
	m.info.Temperature = rangeOf(rows, func(r Row) float32 { return r.Temperature })
	m.info.Precipitation = rangeOf(rows, func(r Row) float32 { return r.Precipitation })

	counts := make([]float64, len(m.cells))
	var weekdays [8]bool
	for i := range rows.len {
		row, place := rows.at(i)
		counts[place]++
		weekdays[row.Weekday] = true
	}
	m.info.Weekdays = indicesOfTrue(weekdays[:])
	addTrait := func(name string, of func(place int) float64) {
		input := scaling(name, len(m.cells), func(place int) (float64, float64) { return of(place), counts[place] })
		m.info.Inputs = append(m.info.Inputs, input)
		for place := range m.cells {
			m.traits = append(m.traits, input.scale(of(place)))
		}
	}
	if m.info.Recipe.Residual {
		addTrait("mean z", func(place int) float64 { return float64(cellMeans[place]) })
	}
	for c, name := range t.CovariateNames {
		addTrait(name, func(place int) float64 {
			if values := t.Covariates[m.cells[place]]; values != nil {
				return float64(values[c])
			}
			return math.NaN()
		})
	}
}

// scaling finds the mean and standard deviation of n weighted values, leaving out NaN.
func scaling(name string, n int, at func(i int) (value, weight float64)) Input {
	var total, mean, scatter float64
	for i := range n {
		if value, weight := at(i); weight > 0 && !math.IsNaN(value) {
			total += weight
			gap := value - mean
			mean += gap * (weight / total)
			scatter += weight * gap * (value - mean)
		}
	}
	return Input{Name: name, Mean: mean, Deviation: math.Sqrt(max(0, scatter) / max(1, total))}
}

// scale gives 0 for a missing value, and for an input that never varied and so has a weight that was never trained.
// The bound, far beyond any real value, keeps the sums finite.
func (in Input) scale(value float64) float32 {
	if in.Deviation == 0 || math.IsNaN(value) {
		return 0
	}
	return float32(max(-1e6, min(1e6, (value-in.Mean)/in.Deviation)))
}

// rangeOf counts a run of rows from one day once.
func rangeOf(rows sample, of func(Row) float32) Range {
	var values []float32
	var last Row
	for i := range rows.len {
		row, _ := rows.at(i)
		if i == 0 || row.Date != last.Date || row.Weekday != last.Weekday || of(row) != of(last) {
			values = append(values, of(row))
		}
		last = row
	}
	slices.Sort(values)
	return Range{Min: values[0], Typical: values[len(values)/2], Max: values[len(values)-1]}
}

// offset is what the network's output is added to.
func (m *Model) offset(place int, r Row) float32 {
	if !m.info.Recipe.Residual {
		return 0
	}
	return m.offsets[m.slot(place, r)]
}

// examples turns rows into the network's inputs and targets.
func (m *Model) examples(rows sample) kernels.Examples {
	n := m.network()
	keys, keyTensors := columns[int32](len(n.Embeddings), rows.len)
	reals, realTensors := columns[float32](n.Reals+1, rows.len)
	var last Row
	var weather [weatherInputs]float32
	for i := range rows.len {
		row, place := rows.at(i)
		keys[0][i], keys[1][i], keys[2][i] = int32(row.Weekday)-1, m.keys[0][place], m.keys[1][place]
		if len(keys) > 3 {
			keys[3][i] = m.hourKeys[row.Hour]
		}
		if i == 0 || row.Temperature != last.Temperature || row.Precipitation != last.Precipitation {
			for c, value := range m.weather(row) {
				weather[c] = m.info.Inputs[c].scale(value)
			}
			last = row
		}
		reals[0][i], reals[1][i] = weather[0], weather[1]
		for trait := range n.Reals - weatherInputs {
			reals[weatherInputs+trait][i] = m.traits[trait*len(m.cells)+place]
		}
		reals[n.Reals][i] = row.Z - m.offset(place, row)
	}
	return kernels.Examples{Keys: keyTensors, Reals: realTensors[:n.Reals], Target: realTensors[n.Reals]}
}

func columns[T any](count, rows int) (values [][]T, tensors []*tensor.Dense) {
	for range count {
		column := make([]T, rows)
		values, tensors = append(values, column), append(tensors, vector(column))
	}
	return values, tensors
}

func vector[T any](values []T) *tensor.Dense {
	return tensor.New(tensor.WithShape(len(values)), tensor.WithBacking(values))
}

package train

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/geokern/geokern/internal/store/sealed"
)

// The limit is above the largest model that Fit can make.
var modelFormat = sealed.Format{Kind: "model", Version: 2, MaxBytes: 1 << 30}

// maxHeaderBytes leaves room for the losses of maxEpochs several times over. Decoded, JSON can take 20 times its size.
const maxHeaderBytes = 4 << 20

// header decodes an Info once its size is known to be harmless.
type header Info

func (h *header) UnmarshalJSON(text []byte) error {
	if len(text) > maxHeaderBytes {
		return fmt.Errorf("it is over the limit of %d bytes", maxHeaderBytes)
	}
	return json.Unmarshal(text, (*Info)(h))
}

// namedVector is a section of the file.
type namedVector struct {
	name   string
	values *[]float32
}

func (m *Model) vectors() []namedVector {
	return []namedVector{
		{"traits", &m.traits}, {"offsets", &m.offsets}, {"weights", &m.weights},
		{"last-weights", &m.state.Weights}, {"last-mean", &m.state.Mean}, {"last-square", &m.state.Square},
	}
}

// Save writes the model, with all that [Options.Resume] needs, whole or not at all.
func (m *Model) Save(ctx context.Context, path string) error {
	xy := make([]int32, 0, 2*len(m.cells))
	for _, cell := range m.cells {
		xy = append(xy, cell.X, cell.Y)
	}
	sections := []sealed.Section{sealed.Numbers("cells", xy)}
	for _, v := range m.vectors() {
		sections = append(sections, sealed.Numbers(v.name, *v.values))
	}
	format := modelFormat
	if m.info.Counts != nil {
		sections = append(sections, m.historySections()...)
	} else if m.info.CellWidth == 0 {
		format.Version = 1 // which holds all of it, and which older programs read
	}
	return format.Save(ctx, path, m.info, sections...)
}

// Load reads a model that [Model.Save] wrote. A file that is cut off or changed is an error.
func Load(path string) (*Model, error) {
	m := new(Model)
	file, err := modelFormat.Open(path, (*header)(&m.info))
	if err != nil {
		return nil, err
	}
	return m.decode(file)
}

// Read is [Load] for a stream. The name is for messages.
func Read(r io.Reader, name string) (*Model, error) {
	m := new(Model)
	file, err := modelFormat.Read(r, name, (*header)(&m.info))
	if err != nil {
		return nil, err
	}
	return m.decode(file)
}

func (m *Model) decode(file *sealed.File) (*Model, error) {
	xy, err := sealed.NumbersOf[int32](file, "cells")
	if err != nil {
		return nil, err
	}
	if len(xy) == 0 && m.info.Counts == nil || len(xy)%2 != 0 || len(xy) > 2*maxCells {
		return nil, fmt.Errorf("%s is not a usable model: %d coordinates do not make 1 to %d cells", file.Name, len(xy), maxCells)
	}
	for pair := range slices.Chunk(xy, 2) {
		m.cells = append(m.cells, Cell{pair[0], pair[1]})
	}
	for _, v := range m.vectors() {
		if *v.values, err = sealed.NumbersOf[float32](file, v.name); err != nil {
			return nil, err
		}
	}
	if m.info.Counts == nil {
		m.index()
	} else if err := m.decodeHistory(file); err != nil {
		return nil, err
	}
	if err := m.check(); err != nil {
		return nil, fmt.Errorf("%s is not a usable model: %w", file.Name, err)
	}
	return m, nil
}

// check finds what a checksum cannot: a file that was written wrong.
func (m *Model) check() error {
	info := &m.info
	if err := errors.Join(info.Recipe.Check(), m.network().Check()); err != nil {
		return err
	}
	switch {
	case !rising(m.cells, Cell.compare):
		return errors.New("its cells are out of order")
	case !rising(slices.Concat([]int{-1}, info.Hours, []int{24}), cmp.Compare):
		return fmt.Errorf("its hours are %v", info.Hours)
	case !(info.CellSize >= 0 && info.CellSize <= 180 && info.CellWidth >= 0 && info.CellWidth <= 360):
		return fmt.Errorf("its cell size is %v by %v", info.CellWidth, info.CellSize)
	case len(info.Inputs) < weatherInputs:
		return errors.New("it has no weather inputs")
	case info.KeptEpoch < 1 || info.KeptEpoch > len(info.History) || info.Steps < len(info.History):
		return fmt.Errorf("it keeps epoch %d of %d, after %d steps", info.KeptEpoch, len(info.History), info.Steps)
	}
	traits, offsets, parameters := (len(info.Inputs)-weatherInputs)*len(m.cells), 0, m.network().Parameters()
	if info.Counts != nil {
		if err := m.checkHistory(); err != nil {
			return err
		}
		traits, offsets = 0, len(m.places)*seasonOf(info.Counts.Step).slots()
	} else if info.Recipe.Residual {
		offsets = m.slots()
	}
	lengths := []int{traits, offsets, parameters, parameters, parameters, parameters}
	for i, v := range m.vectors() {
		if len(*v.values) != lengths[i] || !finite(*v.values) {
			return fmt.Errorf("its section %s does not hold %d finite numbers", v.name, lengths[i])
		}
	}
	return nil
}

func rising[T any](values []T, compare func(a, b T) int) bool {
	for i := 1; i < len(values); i++ {
		if compare(values[i-1], values[i]) >= 0 {
			return false
		}
	}
	return true
}

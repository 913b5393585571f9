package train

import (
	"context"

	"gonum.org/v1/gonum/mat"

	"github.com/geokern/geokern/internal/base/parallel"
)

// A ridge regression on the history inputs comes before the network, which learns what it leaves. A record has few
// disturbed days, so a network that is kept from learning them by heart does too little on the next one; a line
// carries a large anomaly forward in full.

const linearRows = 40_000

// ridgeFor returns λ, as a share of each input's variance. Errors within a lead of each other go together, so a record
// holds only about steps/lead separate lessons on what all places share.
func ridgeFor(inputs, lead, steps int) float64 { return 0.01 + 0.3*float64(inputs*lead)/float64(steps) }

// fitLinear solves (XᵀX/n + λI)·w = Xᵀy/n on evenly spaced rows. The last of the columns is y.
func fitLinear(ctx context.Context, columns [][]float32, ridge float64, workers int) ([]float32, error) {
	inputs, stride := len(columns)-1, len(columns[0])/linearRows|1
	rows := (len(columns[0]) + stride - 1) / stride
	sample := make([]*mat.VecDense, len(columns))
	for c, column := range columns {
		values := make([]float64, rows)
		for i := range values {
			values[i] = float64(column[i*stride])
		}
		sample[c] = mat.NewVecDense(rows, values)
	}
	gram, along := mat.NewSymDense(inputs, nil), mat.NewVecDense(inputs, nil)
	err := parallel.Each(ctx, inputs, workers, func(i, _ int) error {
		for j := i; j < inputs; j++ {
			gram.SetSym(i, j, mat.Dot(sample[i], sample[j])/float64(rows))
		}
		gram.SetSym(i, i, gram.At(i, i)+ridge+10*float64(inputs)/float64(rows)) // and more for few rows
		along.SetVec(i, mat.Dot(sample[i], sample[inputs])/float64(rows))
		return nil
	})
	var factors mat.Cholesky
	weights := make([]float32, inputs)
	if err != nil || !factors.Factorize(gram) {
		return weights, err
	}
	err = factors.SolveVecTo(along, along)
	for i := range weights {
		weights[i] = float32(along.AtVec(i))
	}
	return weights, err
}

// linear returns the regression's part of each row's target.
func (m *inputMaker) linear(ctx context.Context, columns [][]float32) ([]float32, error) {
	const block = 2048
	sums := make([]float32, len(columns[0]))
	return sums, parallel.Each(ctx, (len(sums)+block-1)/block, m.workers, func(b, _ int) error {
		part := sums[b*block : min(len(sums), (b+1)*block)]
		for c, weight := range m.Linear {
			for i, v := range columns[c][b*block:][:len(part)] {
				part[i] += weight * v
			}
		}
		return nil
	})
}

package train

import (
	"fmt"
	"math"
	"math/bits"
	"math/rand/v2"

	"github.com/geokern/geokern/kernels"
)

const maxEpochs = 10_000

// Recipe is a network's shape and the way to train it. Start from [History], [Best] or [Classic].
type Recipe struct {
	Name       string             `json:"name"`
	Hidden     []int              `json:"hidden"`
	Activation kernels.Activation `json:"activation"`
	Optimizer  kernels.Optimizer  `json:"optimizer"`
	Rate       float64            `json:"rate"`
	Cosine     bool               `json:"cosine"` // the rate falls to 0 along half a cosine, over all the epochs
	Dropout    float64            `json:"dropout"`
	Decay      float64            `json:"decay"` // each step multiplies the weights by 1 − rate·Decay
	Batch      int                `json:"batch"` // 0 takes 1024 rows, or fewer from a small table
	Epochs     int                `json:"epochs"`
	// Patience ends training after so many epochs without a lower validation error, and keeps the weights that had
	// the lowest. With 0 every epoch is run and the last weights are kept.
	Patience int `json:"patience"`
	// Residual starts from each cell's mean for the weekday and hour, and has the network learn what that leaves.
	Residual bool `json:"residual"`
}

// Classic is three layers of 32 ELUs with dropout, trained by RMSProp to predict z itself. Its patience is long because
// at a constant rate the validation error swings by more from one epoch to the next than it falls in ten.
func Classic() Recipe {
	return Recipe{
		Name: "classic", Hidden: []int{32, 32, 32}, Activation: kernels.ELU, Optimizer: kernels.RMSProp,
		Rate: 0.001, Dropout: 0.1, Batch: 1024, Epochs: 80, Patience: 40,
	}
}

// Best corrects a table of means for the weather. Its settings were chosen by the validation error on New York's
// taxi trips.
func Best() Recipe {
	return Recipe{
		Name: "best", Hidden: []int{32, 32}, Activation: kernels.ELU, Optimizer: kernels.Adam,
		Rate: 0.0007, Cosine: true, Epochs: 15, Patience: 10, Residual: true,
	}
}

// Check reports a value that is out of range.
func (r Recipe) Check() error {
	switch {
	case !(r.Rate > 0):
		return fmt.Errorf("rate %v; use a number above 0, such as 0.001", r.Rate)
	case r.Epochs < 1 || r.Epochs > maxEpochs:
		return fmt.Errorf("%d epochs; use 1 to %d", r.Epochs, maxEpochs)
	case r.Patience < 0:
		return fmt.Errorf("patience %d; use a number of epochs, or 0 to turn early stopping off", r.Patience)
	}
	if err := (kernels.Network{Reals: 1, Hidden: r.Hidden, Activation: r.Activation}).Check(); err != nil {
		return err
	}
	_, _, err := r.settled(1).epoch(0, 0, []float64{r.Rate}).Plan(1)
	return err
}

// settled chooses the batch for a table, so that an epoch of a small one still takes a few hundred steps.
func (r Recipe) settled(rows int) Recipe {
	if r.Batch == 0 {
		r.Batch = min(1024, max(16, 1<<bits.Len(uint(rows))/512))
	}
	return r
}

func (r Recipe) epoch(seed uint64, done int, rates []float64) kernels.Epoch {
	return kernels.Epoch{Seed: seed, Done: done, Batch: r.Batch, Rates: rates, Optimizer: r.Optimizer, Dropout: r.Dropout, Decay: r.Decay}
}

// rates returns the learning rate for each step of an epoch, counted from 0.
func (r Recipe) rates(epoch, steps int) []float64 {
	rates := make([]float64, steps)
	for i := range rates {
		rates[i] = r.Rate
		if r.Cosine {
			rates[i] *= (1 + math.Cos(math.Pi*float64(epoch*steps+i)/float64(r.Epochs*steps))) / 2
		}
	}
	return rates
}

// firstWeights draws matrices by the rule of Glorot and Bengio, and embeddings small enough not to drown the
// standardised inputs beside them. A residual network's output starts at 0.
func (r Recipe) firstWeights(n kernels.Network, seed uint64) []float32 {
	random := rand.New(rand.NewPCG(seed, weightStream))
	draw := func(weights []float32, variance float64) {
		for i := range weights {
			weights[i] = float32(math.Sqrt(12*variance) * (random.Float64() - 0.5))
		}
	}
	weights, layers := make([]float32, n.Parameters()), n.Layers()
	draw(weights[:layers[0].Weights], 0.1)
	if r.Residual {
		layers = layers[:len(layers)-1]
	}
	for _, layer := range layers {
		draw(weights[layer.Weights:layer.Bias], 2/float64(layer.In+layer.Out))
	}
	return weights
}

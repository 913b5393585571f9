//go:build gpu

package gpu

import (
	"context"
	"errors"
	"math"
	"runtime"
	"runtime/debug"
	"testing"
	"time"

	"gorgonia.org/cu"
	"gorgonia.org/tensor"

	"github.com/geokern/geokern/gpu/internal/standin"
	"github.com/geokern/geokern/kernels"
)

func TestOpenRefusesWhatCannotWork(t *testing.T) {
	for _, c := range []struct {
		setting string
		value   int
		devices []int
		phrase  string
	}{
		{"version", 10020, nil, "too old: it has CUDA 10.2"},
		{"devices", 0, nil, "finds no GPU"},
		{"capability", 37, nil, "compute capability 3.7"},
		{"devices", 2, []int{0, 2}, "there is no GPU 2"},
		{"devices", 2, []int{-1}, "there is no GPU -1"},
		{"devices", 2, []int{1, 1}, "given twice"},
		{"memory", 4000, nil, "out of memory"},
		{"bad_ptx", 1, nil, "(CUDA_ERROR_INVALID_PTX); the driver's log:\nptxas fatal"},
		{"exp2_ppm", 100, []int{0, 1}, "where the CPU gives"},
	} {
		t.Run(c.phrase, func(t *testing.T) {
			standin.Set(t, c.setting, c.value)
			watch(t)
			_, err := Open(c.devices...)
			wantError(t, err, c.phrase)
		})
	}
}

func TestOpenChecksAndDescribesTheCard(t *testing.T) {
	watch(t)
	b, err := Open()
	if err != nil {
		t.Fatal(err)
	}
	defer b.Close()
	if d := b.Devices(); b.Name() != "cuda" || len(d) != 1 || d[0].Emulated != standin.Present() || d[0].Memory == 0 {
		t.Errorf("%s on %v", b.Name(), d)
	}
	if b.(*backend).devices[0].launches == 0 {
		t.Error("no check was run")
	}
}

// everything makes each kind of driver call that the back end has.
func everything(ctx context.Context, streamed bool) (err error) {
	b, err := open([]int{0})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, b.Close()) }()
	if b.chunk = 200; streamed {
		keepNothing(b)
	}
	if _, err := forecastProbe(kernels.Product, 2, false)(b); err != nil {
		return err
	}
	if _, err := matrixProbe(b); err != nil {
		return err
	}
	if _, err := sweepProbe(b); err != nil {
		return err
	}
	if _, err := farProbe(b); err != nil {
		return err
	}
	_, err = newLesson(classic(), 20, 10, 1).learn(ctx, b)
	return err
}

// A failure while waiting is a crash, after which every call fails.
func TestEveryFailedCallIsReportedAndNothingLeaks(t *testing.T) {
	standin.Require(t)
	for _, streamed := range []bool{false, true} {
		calls := standin.During("calls", func() {
			if err := everything(t.Context(), streamed); err != nil {
				t.Fatal(err)
			}
		})
		watch(t)
		for call := 1; call <= calls; call++ {
			standin.Set(t, "fail_at", standin.Get("calls")+call)
			if err := everything(t.Context(), streamed); err == nil {
				t.Errorf("the failure of call %d was lost", call)
			} else {
				wantError(t, err, "GPU ", "failed: ", "(CUDA_ERROR_")
			}
			if standin.Get("allocated") != 0 {
				t.Fatalf("the failure of call %d left memory on the card", call)
			}
		}
		t.Logf("failed each of %d calls", calls)
	}
}

func TestOutOfMemoryLeavesTheCardEmptyAndUsable(t *testing.T) {
	standin.Set(t, "memory", 1<<20)
	b := opened(t)
	r, queries := scene(100_000, 2)
	_, err := kernels.Forecast(t.Context(), b, r, kernels.Default(), queries...)
	wantError(t, err, "GPU 0 (emulated device): out of memory while taking 4400 kB", "use another card or the CPU")
	large := classic()
	large.Embeddings[1] = kernels.Embedding{Keys: 5000, Width: 64}
	_, err = newLesson(large, 10, 10, 1).learn(t.Context(), b)
	wantError(t, err, "out of memory")
	if n := standin.Get("allocated"); n != 0 {
		t.Errorf("%d bytes are still taken", n)
	}
	if err := check(b); err != nil {
		t.Error(err)
	}
}

func TestMemoryThatIsOnlyCalledFreeIsDoneWithout(t *testing.T) {
	standin.Require(t)
	standin.Set(t, "hoarded", standin.Get("memory")-150_000)
	b := opened(t)
	l := newLesson(kernels.Network{Reals: 9, Hidden: []int{16}, Activation: kernels.Tanh}, 5000, 100, 1)
	b.chunk = 500
	if got := l.on(t, b); len(got.outputs) != 5000 {
		t.Errorf("%d outputs", len(got.outputs))
	}
}

// cancelAfter is a context that is cancelled once a card has made so many launches.
type cancelAfter struct {
	context.Context
	*device
	limit int
}

func (c cancelAfter) Err() error {
	if c.launches >= c.limit {
		return context.Canceled
	}
	return nil
}

func TestCancellationStopsWithinABurst(t *testing.T) {
	b := opened(t)
	b.chunk = 256
	d := b.devices[0]
	_, err := newLesson(classic(), 4000, 2, 1).learn(cancelAfter{t.Context(), d, 10}, b)
	if !errors.Is(err, context.Canceled) || d.launches > 2*burstSteps {
		t.Errorf("training stopped after %d of 4000 launches: %v", d.launches, err)
	}
	if err := check(b); err != nil {
		t.Errorf("after a cancellation: %v", err)
	}
}

// A card could finish before the context is cancelled.
func TestCancellationStopsAForecastUnderWay(t *testing.T) {
	standin.Require(t)
	b := opened(t)
	b.chunk, b.devices[0].launchPairs = 1000, 1
	r, queries := scene(20_000, 100*groupPoints)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	go func(start int) {
		for ctx.Err() == nil && standin.Get("launches") < start+5 {
			time.Sleep(time.Millisecond)
		}
		cancel()
	}(standin.Get("launches"))
	_, err := kernels.Forecast(ctx, b, r, kernels.Default(), queries...)
	if n := b.devices[0].launches; !errors.Is(err, context.Canceled) || n >= 2000 {
		t.Errorf("the forecast stopped after %d of 2000 launches: %v", n, err)
	}
	if err := check(b); err != nil {
		t.Errorf("after a cancellation: %v", err)
	}
}

func TestUseAfterCloseIsAnError(t *testing.T) {
	b := opened(t)
	r, queries := scene(10, 1)
	f, _ := kernels.NewForecaster(b, r)
	l := newLesson(classic(), 10, 10, 1)
	first, _ := b.NewLearner(l.network, l.examples)
	second, _ := b.NewLearner(l.network, l.examples)
	_, err := f.Forecast(t.Context(), kernels.Default(), queries)
	if err = errors.Join(err, first.Close(), first.Close()); err != nil {
		t.Fatal(err)
	}
	_, err = first.State()
	wantError(t, err, "closed")

	if err := b.Close(); err != nil {
		t.Fatal(err)
	}
	_, err = f.Forecast(t.Context(), kernels.Default(), queries)
	wantError(t, err, "closed")
	_, err = second.Predict(t.Context())
	wantError(t, err, "closed")
	if err := errors.Join(f.Close(), second.Close()); err != nil {
		t.Error(err)
	}
}

func TestDeviceTensorsRefuseTheHost(t *testing.T) {
	d := opened(t).devices[0]
	var x *tensor.Dense
	if err := d.run(t.Context(), func() { x = d.allocate(tensor.Float32, 3, 5) }); err != nil {
		t.Fatal(err)
	}
	if _, err := x.At(0, 0); err == nil || x.IsNativelyAccessible() || !x.Shape().Eq(tensor.Shape{3, 5}) {
		t.Errorf("a device tensor of shape %v can be read: %v", x.Shape(), err)
	}

	// As with a card, code that goes round that check crashes, so no other test can be doing it.
	standin.Require(t)
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() { _ = recover() }()
	t.Errorf("the host read %d from the card's memory", x.Raw[0])
}

func TestArgumentsAreCheckedAgainstThePTX(t *testing.T) {
	d := opened(t).devices[0]
	for phrase, arguments := range map[string][]any{
		"takes 3 arguments, not 2":    {cu.DevicePtr(0), 0},
		"cannot hold float64(1.5)":    {cu.DevicePtr(0), 1.5, 0},
		"cannot hold int(4294967296)": {cu.DevicePtr(0), 1 << 32, 0},
	} {
		wantError(t, d.run(t.Context(), func() { d.launch("merge_spans", grid{x: 1, y: 1}, arguments...) }), phrase)
	}
}

// The other tests mean little unless the stand-in objects to these.
func TestTheStandInIsStrict(t *testing.T) {
	standin.Require(t)
	sums := func(d *device) cu.DevicePtr { return address(d.allocate(tensor.Uint32, 8), 0) }
	for name, misuse := range map[string]func(d *device){
		"a read past the end": func(d *device) { d.launch("merge_spans", grid{x: 1, y: 1}, sums(d), 2, 1) },
		"a misaligned address": func(d *device) {
			standin.Set(t, "ptx", 1)
			d.launch("merge_spans", grid{x: 1, y: 1}, address(d.allocate(tensor.Uint32, 32), 1), 1, 2)
		},
		"a wild address":          func(d *device) { d.launch("merge_spans", grid{x: 1, y: 1}, cu.DevicePtr(4096), 0, 1) },
		"an empty grid":           func(d *device) { d.launch("merge_spans", grid{x: 0, y: 1}, sums(d), 1, 1) },
		"a tall grid":             func(d *device) { d.launch("merge_spans", grid{x: 1, y: 65536}, sums(d), 1, 1) },
		"too much shared memory":  func(d *device) { d.launch("merge_spans", grid{1, 1, 48<<10 + 1}, sums(d), 1, 1) },
		"a copy past the end":     func(d *device) { d.upload(d.copies, sums(d), make([]byte, 33)) },
		"the default stream":      func(d *device) { d.upload(cu.NoStream, sums(d), make([]byte, 4)) },
		"a leak":                  func(d *device) { _, _ = cu.MemAlloc(4) },
		"a free under queued use": func(d *device) { at := sums(d); d.zero(at, 8); _ = cu.MemFree(at) },
		"another thread": func(*device) {
			done := make(chan struct{})
			go func() { runtime.LockOSThread(); _, _ = cu.MemAlloc(4); close(done) }()
			<-done
		},
	} {
		t.Run(name, func(t *testing.T) {
			b, err := open(nil)
			if err != nil {
				t.Fatal(err)
			}
			d := b.devices[0]
			if standin.During("violations", func() { _ = d.run(t.Context(), func() { misuse(d) }); _ = b.Close() }) == 0 {
				t.Error("it passed")
			}
		})
	}

	d := opened(t).devices[0]
	fresh := make([]float32, 1)
	if err := d.run(t.Context(), func() { d.download(fresh, sums(d)) }); err != nil || !math.IsNaN(float64(fresh[0])) {
		t.Errorf("new memory holds %v: %v", fresh[0], err)
	}
}

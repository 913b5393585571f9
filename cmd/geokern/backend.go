package main

import (
	"cmp"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/geokern/geokern/cpu"
	"github.com/geokern/geokern/internal/dev/machine"
	"github.com/geokern/geokern/kernels"
)

const (
	backendAuto      = "auto"
	backendReference = "reference"
	backendCUDA      = "cuda"
)

var backendNames = []string{backendAuto, backendCUDA, string(cpu.AVX512), string(cpu.AVX2), string(cpu.NEON), string(cpu.Portable), backendReference}

// acceptBackendFlag lets a script give one --backend to every job, also to those that use none.
func acceptBackendFlag(cmd *cobra.Command) {
	name := addChoiceFlag(cmd, "backend", "accepted for scripts, and changes nothing here", backendNames...)
	checkBefore(cmd, func() error {
		if *name != backendAuto {
			notef(cmd, "note: --backend changes nothing here, as this job is bound by reading and runs on the processor")
		}
		return nil
	})
}

// backendFlags are --backend and --device. They take the number of threads from
// the command's --threads, if it has one.
type backendFlags struct {
	name    *string
	devices []int
	cuda    *machine.Cards
}

func addBackendFlags(cmd *cobra.Command) *backendFlags {
	b := new(backendFlags)
	b.name = addChoiceFlag(cmd, "backend", "what does the arithmetic", backendNames...)
	cmd.Flags().IntSliceVar(&b.devices, "device", nil, "the GPUs to use, as a `LIST` such as 0,1; implies --backend cuda (default 0)")
	checkBefore(cmd, func() error {
		b.frame(cmd)
		return b.check()
	})
	return b
}

func (b *backendFlags) check() error {
	if len(b.devices) == 0 {
		return nil
	}
	if *b.name != backendAuto && *b.name != backendCUDA {
		return fmt.Errorf("--device picks GPUs, so it does not go with --backend %s", *b.name)
	}
	*b.name = backendCUDA
	for i, device := range b.devices {
		if device < 0 || slices.Contains(b.devices[:i], device) {
			return fmt.Errorf("--device %d is negative or given twice; 'geokern version' lists the cards", device)
		}
	}
	return nil
}

// frame holds all of the command's work to --threads, and frees the GPU after it.
func (b *backendFlags) frame(cmd *cobra.Command) {
	work := cmd.RunE
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if threads := backendThreads(cmd); threads > 0 && threads < runtime.GOMAXPROCS(0) {
			defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(threads))
		}
		err := work(cmd, args)
		if b.cuda != nil {
			if closeErr := b.cuda.Close(); closeErr != nil && err == nil {
				return runError{closeErr}
			}
		}
		return err
	}
}

func backendThreads(cmd *cobra.Command) int {
	threads, _ := cmd.Flags().GetInt("threads")
	return cmp.Or(threads, runtime.GOMAXPROCS(0))
}

// open returns the chosen back end and names it on stderr.
func (b *backendFlags) open(cmd *cobra.Command, options any) (kernels.Backend, error) {
	name := *b.name
	if name == backendAuto && cudaBuild && machine.Slight(options, cpu.Fastest().Prices()) {
		name = string(cpu.Levels()[0])
		notef(cmd, "not using cuda: the processor needs less time for this job than a card takes to open")
	} else if name == backendAuto {
		name = b.available(cmd)[0]
	}
	backend, err := b.named(cmd, name)
	if err != nil {
		return nil, err
	}
	switch threads := backendThreads(cmd); {
	case name == backendCUDA:
		notef(cmd, "back end: cuda on %s", strings.Join(b.cuda.Devices, " and "))
	case threads == 1:
		notef(cmd, "back end: %s, 1 thread", name)
	default:
		notef(cmd, "back end: %s, %d threads", name, threads)
	}
	return backend, nil
}

// available names the back ends that work here, fastest first, without the
// reference. A GPU build says why, if it cannot offer cuda.
func (b *backendFlags) available(cmd *cobra.Command) (names []string) {
	if _, err := b.named(cmd, backendCUDA); err == nil {
		names = append(names, backendCUDA)
	} else if !errors.Is(err, errNoCUDABuild) {
		notef(cmd, "not using cuda: %v", err)
	}
	for _, level := range cpu.Levels() {
		names = append(names, string(level))
	}
	return names
}

// each opens the chosen back end, or for auto every one that works here.
func (b *backendFlags) each(cmd *cobra.Command) (backends []kernels.Backend, err error) {
	names := []string{*b.name}
	if *b.name == backendAuto {
		names = b.available(cmd)
	}
	backends = make([]kernels.Backend, len(names))
	for i, name := range names {
		if backends[i], err = b.named(cmd, name); err != nil {
			return nil, err
		}
	}
	return backends, nil
}

func (b *backendFlags) named(cmd *cobra.Command, name string) (backend kernels.Backend, err error) {
	switch name {
	case backendReference:
		return kernels.Reference{}, nil
	case backendCUDA:
		if b.cuda == nil {
			if b.cuda, err = openCUDA(b.devices); err != nil {
				return nil, err
			}
		}
		return b.cuda.Backend, nil
	}
	return cpu.New(cpu.Level(name), backendThreads(cmd))
}

var errNoCUDABuild = errors.New("this geokern was built without CUDA; run 'make gpu' in the source folder and use bin/geokern-gpu")

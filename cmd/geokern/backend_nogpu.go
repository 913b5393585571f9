//go:build !gpu

package main

import "github.com/geokern/geokern/internal/dev/machine"

const cudaBuild = false

func openCUDA([]int) (*machine.Cards, error) { return nil, errNoCUDABuild }

func listCUDADevices() ([]string, error) { return nil, errNoCUDABuild }

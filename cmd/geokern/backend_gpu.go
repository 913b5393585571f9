//go:build gpu

package main

import (
	"github.com/geokern/geokern/gpu"
	"github.com/geokern/geokern/internal/dev/machine"
)

const cudaBuild = true

func openCUDA(devices []int) (*machine.Cards, error) {
	backend, err := gpu.Open(devices...)
	if err != nil {
		return nil, err
	}
	cards := backend.Devices()
	return &machine.Cards{Backend: backend, Devices: describeCards(cards), Driver: cards[0].Driver, Emulated: cards[0].Emulated, Close: backend.Close}, nil
}

func listCUDADevices() ([]string, error) {
	cards, err := gpu.Devices()
	return describeCards(cards), err
}

func describeCards(cards []gpu.Device) (lines []string) {
	for _, card := range cards {
		lines = append(lines, card.String())
	}
	return lines
}

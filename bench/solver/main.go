// Command solver times kernels.Solve for bench/solve.py, on the systems that it wrote.
//
// Usage: solver SETTINGS.json READINGS.f32 QUERIES.f32 ANSWERS.f64
//
// It prints the seconds of the best of five calls.
package main

import (
	"bytes"
	"context"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"log"
	"os"
	"slices"
	"time"

	"github.com/geokern/geokern/cpu"
	"github.com/geokern/geokern/kernels"
)

func main() {
	log.SetFlags(0)
	if len(os.Args) != 5 {
		log.Fatal("usage: solver SETTINGS.json READINGS.f32 QUERIES.f32 ANSWERS.f64")
	}
	if err := run(os.Args[1], os.Args[2], os.Args[3], os.Args[4]); err != nil {
		log.Fatal(err)
	}
}

func run(settingsPath, readingsPath, queriesPath, answersPath string) error {
	var s struct {
		kernels.Systems
		Count, Neighbours int
	}
	settings, err := os.ReadFile(settingsPath)
	if err != nil {
		return err
	}
	if err := errors.Join(json.Unmarshal(settings, &s), read(readingsPath, &s.Readings), read(queriesPath, &s.Queries)); err != nil {
		return err
	}
	s.Sizes = slices.Repeat([]kernels.SystemSize{{Readings: s.Neighbours, Queries: 1}}, s.Count)
	var solutions []kernels.Solution
	best := time.Hour
	for range 5 {
		start := time.Now()
		if solutions, err = kernels.Solve(context.Background(), cpu.Fastest(), &s.Systems); err != nil {
			return err
		}
		best = min(best, time.Since(start))
	}
	fmt.Println(best.Seconds())
	answers, err := binary.Append(nil, binary.LittleEndian, solutions)
	if err != nil {
		return err
	}
	return os.WriteFile(answersPath, answers, 0o666)
}

func read(path string, numbers *[]float32) error {
	data, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	*numbers = make([]float32, len(data)/4)
	return binary.Read(bytes.NewReader(data), binary.LittleEndian, *numbers)
}

// Generate writes the synthetic inputs of the benchmarks into a folder.
//
//	go run ./bench/generate KIND ROWS FOLDER [NAME=VALUE...]
package main

import (
	"context"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/geokern/geokern/internal/report/output"
)

// order is a request for one kind of data.
type order struct {
	rows    int64
	options map[string]string
	folder  string
}

// save writes one file of the data, compressed if name ends in .gz or .zst.
func (o order) save(name string, fill func(io.Writer) error) error {
	return output.Save(context.Background(), filepath.Join(o.folder, name), fill)
}

var kinds = map[string]func(order) error{}

// register adds a kind; call it from init in the job's file. write must give
// the same bytes for the same order, and must accept as few as 2,000 rows: the
// harness compares such a sample to see whether its cached data are current.
func register(kind string, write func(order) error) { kinds[kind] = write }

func main() {
	if err := generate(os.Args[1:]); err != nil {
		fmt.Fprintln(os.Stderr, "generate:", err)
		os.Exit(1)
	}
}

func generate(args []string) error {
	if len(args) < 3 || kinds[args[0]] == nil {
		return fmt.Errorf("usage: generate KIND ROWS FOLDER [NAME=VALUE...], with KIND among %v", slices.Sorted(maps.Keys(kinds)))
	}
	rows, err := strconv.ParseInt(args[1], 10, 64)
	if err != nil || rows < 1 {
		return fmt.Errorf("%q is not a number of rows", args[1])
	}
	o := order{rows: rows, folder: args[2], options: map[string]string{}}
	for _, option := range args[3:] {
		name, value, ok := strings.Cut(option, "=")
		if !ok {
			return fmt.Errorf("%q is not NAME=VALUE", option)
		}
		o.options[name] = value
	}
	if err := os.MkdirAll(o.folder, 0o777); err != nil {
		return err
	}
	return kinds[args[0]](o)
}

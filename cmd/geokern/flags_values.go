package main

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"runtime"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/geokern/geokern"
	"github.com/geokern/geokern/internal/base/words"
)

// maxThreads bounds the buffers that are taken for each thread.
const maxThreads = 1024

// addThreadsFlag adds --threads. By RunE the value is at least 1.
func addThreadsFlag(cmd *cobra.Command) *int {
	threads := cmd.Flags().Int("threads", 0, "work on `N` threads; the result does not depend on it (default every core)")
	checkBefore(cmd, func() error {
		if *threads < 0 || *threads > maxThreads {
			return fmt.Errorf("--threads %d is out of range; use 1 to %d, or 0 for every core", *threads, maxThreads)
		}
		if *threads == 0 {
			*threads = runtime.GOMAXPROCS(0)
		}
		return nil
	})
	return threads
}

// boxFlag is a flag W,S,E,N for an option: Flags().Var((*boxFlag)(&options.BBox), …).
type boxFlag geokern.Box

func (b *boxFlag) Type() string { return "W,S,E,N" }

func (b *boxFlag) String() string { return geokern.Box(*b).String() }

func (b *boxFlag) Set(text string) error {
	fields, edges := strings.Split(text, ","), []*float64{&b.West, &b.South, &b.East, &b.North}
	if len(fields) != len(edges) {
		return errors.New("give west,south,east,north in degrees, such as -74.25,40.5,-73.7,40.9")
	}
	for i, field := range fields {
		var err error
		if *edges[i], err = strconv.ParseFloat(strings.TrimSpace(field), 64); err != nil || math.IsNaN(*edges[i]) {
			return fmt.Errorf("%q is not a number", field)
		}
	}
	return geokern.Box(*b).Check()
}

// addChoiceFlag adds a flag that takes one of a few words, in any letter case.
// The first is the default.
func addChoiceFlag(cmd *cobra.Command, name, usage string, choices ...string) *string {
	chosen := choices[0]
	bindChoice(cmd, &chosen, name, usage, choices...)
	return &chosen
}

// bindChoice is addChoiceFlag for an option, which stays as it is unless the flag is given.
func bindChoice(cmd *cobra.Command, option *string, name, usage string, choices ...string) {
	cmd.Flags().Var(&choiceValue{option, choices}, name, usage+": "+words.Or(choices))
	_ = cmd.RegisterFlagCompletionFunc(name, cobra.FixedCompletions(choices, cobra.ShellCompDirectiveNoFileComp))
}

type choiceValue struct {
	chosen  *string
	choices []string
}

func (c *choiceValue) Type() string   { return "WORD" }
func (c *choiceValue) String() string { return cmp.Or(*c.chosen, c.choices[0]) }

func (c *choiceValue) Set(text string) error {
	i := slices.IndexFunc(c.choices, func(choice string) bool { return strings.EqualFold(choice, text) })
	if i < 0 {
		return errors.New("use " + words.Or(c.choices))
	}
	*c.chosen = c.choices[i]
	return nil
}

package main

import (
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/geokern/geokern/internal/base/words"
)

// rewordFlagError says what a flag takes, where pflag would quote Go's parser,
// and which flags an unknown one resembles.
func rewordFlagError(cmd *cobra.Command, err error) error {
	if unknown, ok := errors.AsType[*pflag.NotExistError](err); ok && unknown.GetSpecifiedShortnames() == "" {
		if like := flagsLike(cmd, unknown.GetSpecifiedName()); len(like) > 0 {
			return fmt.Errorf("%w; did you mean %s?", err, words.Or(like))
		}
	}
	invalid, ok := errors.AsType[*pflag.InvalidValueError](err)
	number, isNumber := errors.AsType[*strconv.NumError](err)
	if !ok || !isNumber {
		return err
	}
	problem := "is not a whole number"
	switch {
	case errors.Is(number, strconv.ErrRange):
		problem = "is out of range"
	case number.Func == "ParseUint":
		problem = "is not a whole number of 0 or more"
	case number.Func == "ParseFloat":
		problem = "is not a number such as 12.5"
	case number.Func == "ParseBool":
		problem = "is not true or false"
	}
	_, usage := pflag.UnquoteUsage(invalid.GetFlag())
	name := invalid.GetFlag().Name
	return fmt.Errorf("--%s: %q %s\n--%s: %s", name, number.Num, problem, name, usage)
}

// flagsLike finds the flags that start with name, or that it starts with.
func flagsLike(cmd *cobra.Command, name string) (like []string) {
	name = strings.ToLower(strings.ReplaceAll(name, "_", "-"))
	cmd.Flags().VisitAll(func(f *pflag.Flag) {
		if !f.Hidden && len(name) > 2 && (strings.HasPrefix(f.Name, name) || strings.HasPrefix(name, f.Name)) {
			like = append(like, "--"+f.Name)
		}
	})
	return like
}

// checkSwitches catches "--seasonal false", which turns the switch on and names a file.
func checkSwitches(cmd *cobra.Command, args []string) (err error) {
	for _, arg := range args {
		if arg != "false" && arg != "true" {
			continue
		}
		if _, missing := os.Stat(arg); missing == nil {
			continue
		}
		cmd.Flags().Visit(func(f *pflag.Flag) {
			if f.Value.Type() == "bool" {
				err = usagef("a switch takes its value after an equals sign, as in --%s=%s", f.Name, arg)
			}
		})
	}
	return err
}

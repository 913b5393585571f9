// Geokern forecasts temperatures, finds hotspots and measures warming from
// readings in space and time. Run it without arguments for its commands.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"strings"
	"syscall"
	"time"

	"github.com/geokern/geokern"
	"github.com/geokern/geokern/internal/base/progress"
	"github.com/geokern/geokern/internal/report/output"
	"github.com/geokern/geokern/internal/store/whole"
)

// The exit statuses.
const (
	statusDone   = 0
	statusFailed = 1
	statusUsage  = 2
)

// interruptGrace is how long a command has to stop by itself. One that waits on
// a pipe or a terminal never sees its context end.
const interruptGrace = 3 * time.Second

func main() {
	// A write to a closed pipe then returns an error, and drafts are cleaned up.
	signal.Ignore(syscall.SIGPIPE)
	if len(os.Args) > 1 && os.Args[1] == "forecast" {
		delayCollection()
	}
	os.Exit(execute(interruptContext(), os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
}

// interruptContext ends on the first signal. A second one, or the end of the
// grace period, exits at once.
func interruptContext() context.Context {
	ctx, cancel := context.WithCancel(context.Background())
	signals := make(chan os.Signal, 2)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	if !signal.Ignored(syscall.SIGHUP) { // it is under nohup
		signal.Notify(signals, syscall.SIGHUP)
	}
	go func() {
		<-signals
		cancel()
		select {
		case <-signals:
		case <-time.After(interruptGrace):
		}
		whole.Abandon()
		fmt.Fprintln(os.Stderr, "geokern: interrupted")
		os.Exit(statusFailed)
	}()
	return ctx
}

// execute runs one command line and returns its exit status.
func execute(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	ctx, stderr = progress.On(ctx, stderr)
	root := newRootCommand(args...)
	root.SetArgs(append([]string{}, args...)) // given nil, cobra reads os.Args
	root.SetIn(stdin)
	root.SetOut(stdout)
	root.SetErr(stderr)
	cmd, err := root.ExecuteContextC(ctx)
	_, started := errors.AsType[runError](err)
	_, misused := errors.AsType[*geokern.OptionError](err)
	switch {
	case err == nil || errors.Is(err, errReaderGone):
		return statusDone
	case ctx.Err() != nil && errors.Is(err, ctx.Err()):
		fmt.Fprintln(stderr, "geokern: interrupted")
		return statusFailed
	case misused || !started:
		printLines(stderr, "geokern: ", err.Error())
		fmt.Fprintf(stderr, "Run '%s --help' for usage.\n", cmd.CommandPath())
		return statusUsage
	default:
		printLines(stderr, "geokern: ", err.Error())
		return statusFailed
	}
}

// printLines writes a message that may quote users' text to a terminal.
func printLines(w io.Writer, prefix, message string) {
	lines := strings.Split(strings.TrimRight(message, "\n"), "\n")
	for i, line := range lines {
		lines[i] = output.Printable(strings.ReplaceAll(line, "\t", "  "))
	}
	fmt.Fprintln(w, prefix+strings.Join(lines, "\n"))
}

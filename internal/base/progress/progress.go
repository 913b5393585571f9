// Package progress shows how far long work has come, on a terminal only. Jobs
// reach the terminal through their context, so a job that is called from a
// server or a test shows nothing:
//
//	bar := progress.Start(ctx, "forecasting", int64(len(queries)))
//	defer bar.Done()
//	bar.Add(n) // from any goroutine
package progress

import (
	"context"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/term"
)

const (
	quietPeriod = 500 * time.Millisecond // quicker work shows nothing
	redrawEvery = 100 * time.Millisecond
	barCells    = 20
)

// IsTerminal reports whether w is a terminal.
func IsTerminal(w io.Writer) bool {
	file, ok := w.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

// screen is a terminal whose last line shows the newest bar.
type screen struct {
	sync.Mutex
	w       io.Writer
	columns func() int
	bars    []*Bar
	drawn   int  // characters on the last line
	midLine bool // other text has not ended its line
}

type screenKey struct{}

// On returns a context whose bars are drawn on w, if w is a terminal. Messages
// must go through the returned writer, which clears the bar first.
func On(ctx context.Context, w io.Writer) (context.Context, io.Writer) {
	if !IsTerminal(w) || os.Getenv("TERM") == "dumb" {
		return ctx, w
	}
	s := &screen{w: w, columns: func() int {
		if columns, _, err := term.GetSize(int(w.(*os.File).Fd())); err == nil && columns > 0 {
			return columns
		}
		return 80
	}}
	return context.WithValue(ctx, screenKey{}, s), s
}

// Around wraps another stream to the same terminal, such as stdout, so that its
// text does not run into a bar.
func Around(ctx context.Context, w io.Writer) io.Writer {
	if s, ok := ctx.Value(screenKey{}).(*screen); ok && IsTerminal(w) {
		return sharer{s, w}
	}
	return w
}

// Clear ends every bar, as work that fails may leave its own running.
func Clear(ctx context.Context) {
	if s, ok := ctx.Value(screenKey{}).(*screen); ok {
		s.Lock()
		defer s.Unlock()
		s.bars = nil
		s.erase()
	}
}

type sharer struct {
	screen *screen
	w      io.Writer
}

func (s sharer) Write(p []byte) (int, error) {
	s.screen.Lock()
	defer s.screen.Unlock()
	s.screen.erase()
	if len(p) > 0 {
		s.screen.midLine = p[len(p)-1] != '\n'
	}
	return s.w.Write(p)
}

func (s *screen) Write(p []byte) (int, error) { return sharer{s, s.w}.Write(p) }

// erase uses spaces, since older Windows consoles print escape sequences.
func (s *screen) erase() {
	if s.drawn > 0 {
		fmt.Fprintf(s.w, "\r%*s\r", s.drawn, "")
		s.drawn = 0
	}
}

// Bar counts work done. A nil Bar does nothing.
type Bar struct {
	screen *screen
	label  string
	bytes  bool
	began  time.Time
	done   atomic.Int64
	total  atomic.Int64
	detail atomic.Pointer[string]
}

// Start shows a bar for total units of work; a total of 0 shows a plain count.
// Without a terminal it returns nil.
func Start(ctx context.Context, label string, total int64) *Bar {
	return start(ctx, label, total, false)
}

// StartBytes is Start for work that is counted in bytes.
func StartBytes(ctx context.Context, label string, total int64) *Bar {
	return start(ctx, label, total, true)
}

func start(ctx context.Context, label string, total int64, bytes bool) *Bar {
	s, ok := ctx.Value(screenKey{}).(*screen)
	if !ok {
		return nil
	}
	b := &Bar{screen: s, label: label, bytes: bytes, began: time.Now()}
	b.total.Store(total)
	s.Lock()
	defer s.Unlock()
	s.bars = append(s.bars, b)
	time.AfterFunc(quietPeriod, b.redraw)
	return b
}

// Add counts n more units as done.
func (b *Bar) Add(n int64) {
	if b != nil {
		b.done.Add(n)
	}
}

// Set replaces the counts.
func (b *Bar) Set(done, total int64) {
	if b != nil {
		b.done.Store(done)
		b.total.Store(total)
	}
}

// Detail shows a few words after the bar, such as the current loss.
func (b *Bar) Detail(text string) {
	if b != nil {
		b.detail.Store(&text)
	}
}

// Done takes the bar off the screen. It may be called more than once.
func (b *Bar) Done() {
	if b == nil {
		return
	}
	s := b.screen
	s.Lock()
	defer s.Unlock()
	s.bars = slices.DeleteFunc(s.bars, func(other *Bar) bool { return other == b })
	s.erase()
}

func (b *Bar) redraw() {
	s := b.screen
	s.Lock()
	defer s.Unlock()
	i := slices.Index(s.bars, b)
	if i < 0 {
		return
	}
	if i == len(s.bars)-1 && !s.midLine {
		line := []rune(b.line(time.Since(b.began)))
		line = line[:min(len(line), s.columns()-1)] // a wrapped line could not be redrawn
		fmt.Fprintf(s.w, "\r%-*s", s.drawn, string(line))
		s.drawn = max(s.drawn, len(line))
	}
	time.AfterFunc(redrawEvery, b.redraw)
}

func (b *Bar) line(elapsed time.Duration) string {
	done, total := b.done.Load(), b.total.Load()
	line := b.label
	if total > 0 {
		share := min(1, max(0, float64(done)/float64(total)))
		line += fmt.Sprintf(" [%-*s] %3d%%", barCells, strings.Repeat("=", int(share*barCells)), int(share*100))
		if share >= 0.01 {
			line += fmt.Sprintf("  %v left", time.Duration(float64(elapsed)*(1-share)/share).Round(time.Second))
		}
	}
	if b.bytes {
		line += fmt.Sprintf("  %.1f MB", float64(done)/1e6)
	} else if total <= 0 {
		line += fmt.Sprintf("  %d", done)
	}
	if detail := b.detail.Load(); detail != nil {
		line += "  " + *detail
	}
	return line
}

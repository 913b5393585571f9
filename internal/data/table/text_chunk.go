package table

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime"
	"sync/atomic"
)

const (
	// chunkSize keeps a chunk and its columns within a core's L2 cache.
	chunkSize = 256 << 10
	// pad is kept on both sides of the text, so that whole words and vectors
	// can be loaded around any field.
	pad = 128
)

// A chunk is whole lines, in a worker's buf[start:end].
type chunk struct {
	start, end int
	last       bool  // of the file or the byte range
	more       bool  // the file goes on after a last chunk
	final      bool  // no row follows, though chunks may; see lookBeyond
	next       int64 // the offset after end, with random access
	unended    bool  // the final line end was missing and has been supplied
	err        error // what stopped the reading at end
}

// A link passes from one chunk to the next what only reading in order can
// tell. Each chunk is parsed on the guess that it does not start inside quotes,
// and parsed again in the rare case that the link says otherwise.
type link struct {
	ready atomic.Bool
	done  chan struct{}

	line   int64  // of the first row not yet read
	carry  []byte // the start of a row whose quotes were still open
	failed bool
}

func newLink() *link { return &link{done: make(chan struct{})} }

func (l *link) publish() {
	l.ready.Store(true)
	close(l.done)
}

// await spins first: the chunk before is nearly always about to finish, and
// waking a parked thread takes a good part of a chunk's time.
func (l *link) await() {
	for range 200 {
		if l.ready.Load() {
			return
		}
		runtime.Gosched()
	}
	<-l.done
}

// A stream is content that can only be read in order.
type stream struct {
	io.Reader
	partial []byte // the start of the line that the last read ended in
}

func (s *source) prepareText(ctx context.Context) error {
	f := s.file
	s.link = newLink()
	s.link.line, s.start = 1, int64(f.text.skip)
	s.link.publish()
	if s.plan.Lines {
		s.columns = []column{{Column: Column{Kind: Text}}}
	} else {
		l := f.layout()
		s.start += int64(l.bodyOffset)
		if !f.inDegrees { // features go by their own numbers
			s.link.line += int64(l.bodyLine)
		}
		s.rules = newRowRules(l, s.plan.Width, s.columns[:len(s.columns)-len(s.filters)])
		if s.typed && !f.opt.careful {
			s.delimiters = delimitersFor(l.separator)
		}
	}
	if f.at == nil {
		s.chunks, s.stream = -1, &stream{Reader: io.MultiReader(bytes.NewReader(f.Head[s.start:]), f.rest)}
		return nil
	}
	s.end = f.Size
	if r := f.opt.Range; r.IsSet() {
		if s.end = min(s.end, r.End); r.Start > s.start {
			// Line ends before Start-1 finish lines that precede the one in
			// progress there, which belongs to the range before.
			s.start, s.link.line = r.Start, 2
			f.countLines = func() int64 { return countLineEnds(ctx, f, r.Start-1) }
		}
	}
	size := int64(f.opt.chunkSize)
	s.chunks = max(0, s.end-s.start+size-1) / size
	return nil
}

func countLineEnds(ctx context.Context, f *File, before int64) (lines int64) {
	file, err := os.Open(f.Path)
	if err != nil {
		return 0
	}
	defer file.Close()
	buf, text := make([]byte, chunkSize), io.LimitReader(file, before)
	for err == nil && ctx.Err() == nil {
		var n int
		n, err = text.Read(buf)
		lines += int64(bytes.Count(f.withFeeds(buf[:n]), []byte("\n")))
	}
	return lines
}

// withFeeds makes LF the line end of text that has just been read.
func (f *File) withFeeds(text []byte) []byte {
	if f.text.lineEnd == "CR" {
		returnsToFeeds(text)
	}
	return text
}

func (w *worker) readChunk(t *task) error {
	var c chunk
	if t.stream == nil {
		c = w.loadAt(t)
		w.lookBeyond(t, &c)
	} else {
		c = w.loadNext(t)
		w.lookBeyond(t, &c)
		w.run.update(func() {
			if t.busy = false; c.last || c.err != nil {
				t.chunks = t.next
			}
		})
	}
	lines, rest := w.parse(t.source, c)
	t.before.await()
	if carry := t.before.carry; len(carry) > 0 {
		joined := append(carry, w.buf[c.start:c.end]...)
		w.reserve(len(joined))
		c.start, c.end = pad, pad+copy(w.buf[pad:], joined)
		lines, rest = w.parse(t.source, c)
	}
	w.Position = Position{t.file.Index, t.before.line}
	t.after.line, t.after.carry = t.before.line+int64(lines), bytes.Clone(w.buf[rest:c.end])
	t.after.failed = t.before.failed || c.err != nil
	t.after.publish()

	switch {
	case t.before.failed:
		return nil
	case c.err != nil && !errors.Is(c.err, errLongLine):
		return named(t.file.Name, c.err)
	}
	if err := w.deliver(t); err != nil {
		return err
	}
	if c.err == nil && c.last && rest < c.end {
		c.err = errors.New("a quoted field runs over the end of the byte range; read this file whole")
	}
	if c.err != nil {
		return fmt.Errorf("%s:%d: %w", t.file.Name, t.file.linesBeforeRange()+t.after.line, c.err)
	}
	return nil
}

// reserve makes room for size bytes of text, keeping what is there.
func (w *worker) reserve(size int) {
	if need := pad + size + 1 + pad; len(w.buf) < need {
		w.buf = append(w.buf, make([]byte, need-len(w.buf))...)
	}
}

// loadAt reads the lines that start in the task's share of the file.
func (w *worker) loadAt(t *task) chunk {
	f := t.file
	from := t.start + t.number*int64(f.opt.chunkSize)
	to := min(from+int64(f.opt.chunkSize), t.end)
	if f.Path != "" {
		w.run.advance(to - from)
	}
	// Unless the data starts here, the byte before tells whether a line does.
	exact := t.number == 0 && f.countLines == nil
	if !exact {
		from--
	}
	c := chunk{start: pad, end: pad, last: t.number == t.chunks-1}
	share, have := int(to-from), 0
	for want := share + 1024; ; want *= 2 {
		want = int(min(int64(want), f.Size-from))
		w.reserve(want)
		if n, err := f.at.ReadAt(w.buf[pad+have:pad+want], from+int64(have)); n < want-have {
			if c.err = err; errors.Is(err, io.EOF) {
				c.err = errors.New("the file became shorter while it was being read")
			}
			return c
		}
		f.withFeeds(w.buf[pad+have : pad+want])
		have = want
		text := w.buf[pad : pad+have]
		if !exact {
			i := bytes.IndexByte(text[:share-1], '\n')
			if i < 0 {
				c.more = c.last && to < f.Size
				return c
			}
			c.start = pad + i + 1
		}
		end := bytes.IndexByte(text[share-1:], '\n')
		lastLine := bytes.LastIndexByte(text[:share-1], '\n') + 1
		switch {
		case end >= 0 && share-1+end-lastLine <= MaxLine:
			c.end = pad + share + end
			c.next = from + int64(share+end)
			c.more = c.next < f.Size
		case have-lastLine > MaxLine:
			c.end, c.err = pad+lastLine, errLongLine
		case from+int64(have) == f.Size:
			w.buf[pad+have] = '\n'
			c.end, c.next, c.unended = pad+have+1, f.Size, true
		default:
			continue
		}
		return c
	}
}

// loadNext reads the next lines of a stream.
func (w *worker) loadNext(t *task) chunk {
	s, size := t.stream, t.file.opt.chunkSize
	w.reserve(len(s.partial) + size)
	c := chunk{start: pad, end: pad}
	have := copy(w.buf[pad:], s.partial)
	n, err := fill(s, w.buf[pad+have:pad+have+size])
	t.file.withFeeds(w.buf[pad+have : pad+have+n])
	text := w.buf[pad : pad+have+n]
	if c.last = errors.Is(err, io.EOF); err != nil && !c.last {
		c.err = err
		return c
	}
	if first := bytes.IndexByte(text, '\n'); first > MaxLine || first < 0 && len(text) > MaxLine {
		c.err = errLongLine
		return c
	}
	whole := bytes.LastIndexByte(text, '\n') + 1
	s.partial = append(s.partial[:0], text[whole:]...)
	c.end += whole
	if c.last && whole < len(text) {
		w.buf[pad+len(text)] = '\n'
		c.end, c.unended = pad+len(text)+1, true
	}
	return c
}

// Package notice gathers what a job has to tell people beside its result.
package notice

import (
	"fmt"
	"sync"
)

// A Message is a note, such as a count of rows, or a warning that the result may mislead.
type Message struct {
	Text    string
	Warning bool
}

// A Log keeps messages in order. It is safe for concurrent use, and a nil Log discards them.
type Log struct {
	Listen func(Message) // if set, it is told of each message at once; calls do not overlap

	mu       sync.Mutex
	messages []Message
}

// Notef adds a note.
func (l *Log) Notef(format string, args ...any) { l.add(false, fmt.Sprintf(format, args...)) }

// Warnf adds a warning.
func (l *Log) Warnf(format string, args ...any) { l.add(true, fmt.Sprintf(format, args...)) }

// Note adds a note for each line.
func (l *Log) Note(lines ...string) { l.add(false, lines...) }

// Warn adds a warning for each line.
func (l *Log) Warn(lines ...string) { l.add(true, lines...) }

// Adopt adds the messages of a finished log, each after a prefix.
func (l *Log) Adopt(prefix string, other *Log) {
	for _, m := range other.messages {
		l.add(m.Warning, prefix+m.Text)
	}
}

// Notes returns the notes so far.
func (l *Log) Notes() []string { return l.texts(false) }

// Warnings returns the warnings so far.
func (l *Log) Warnings() []string { return l.texts(true) }

func (l *Log) add(warning bool, lines ...string) {
	if l == nil {
		return
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, line := range lines {
		l.messages = append(l.messages, Message{line, warning})
		if l.Listen != nil {
			l.Listen(Message{line, warning})
		}
	}
}

func (l *Log) texts(warning bool) (lines []string) {
	if l == nil {
		return nil
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, m := range l.messages {
		if m.Warning == warning {
			lines = append(lines, m.Text)
		}
	}
	return lines
}

package geokern

import (
	"fmt"

	"github.com/geokern/geokern/internal/base/notice"
)

// A Message is a note, such as a count of rows, or a warning that the result may mislead.
type Message struct {
	Text    string
	Warning bool
}

// String returns the message as the command prints it.
func (m Message) String() string {
	if m.Warning {
		return "warning: " + m.Text
	}
	return m.Text
}

// Messages are part of every result. Where rows stream, more may come until the
// last row has been taken. Their wording may change between releases.
type Messages struct{ log *notice.Log }

// Notes returns what was read, left out and chosen.
func (m Messages) Notes() []string { return m.log.Notes() }

// Warnings returns what may make the result wrong.
func (m Messages) Warnings() []string { return m.log.Warnings() }

// An OptionError says that a job's options are wrong, as against its data.
type OptionError struct{ Err error }

func (e *OptionError) Error() string { return e.Err.Error() }

// Unwrap returns Err.
func (e *OptionError) Unwrap() error { return e.Err }

func optionf(format string, args ...any) error { return &OptionError{fmt.Errorf(format, args...)} }

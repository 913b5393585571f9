package inspect

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/geokern/geokern/internal/data/readings"
	"github.com/geokern/geokern/internal/report/output"
)

func (f *Finding) writeText(w io.Writer) error {
	var text strings.Builder
	line := func(label, value string) {
		for part := range strings.Lines(value) {
			fmt.Fprintf(&text, "%-14s %s\n", label, output.Printable(strings.TrimSpace(part)))
			label = ""
		}
	}
	line("file", f.File)
	line("kind", f.Kind)
	for _, fact := range f.Facts {
		line(fact[0], fact[1])
	}
	if f.Rows != nil {
		line("rows", strings.Join(f.Rows.Summary(), "\n"))
	}
	for _, warning := range f.Warnings {
		line("warning", warning)
	}
	line("problem", f.Problem)
	line("next", f.Next)
	_, err := io.WriteString(w, text.String())
	return err
}

// Write describes each file as text or as a line of JSON. It fails at the end if any cannot be used.
func Write(ctx context.Context, w io.Writer, paths []string, opt readings.Options, asJSON bool) error {
	var files int
	var problems []string
	err := each(ctx, paths, opt, func(f *Finding) error {
		if files++; f.Problem != "" {
			problems, f.Next = append(problems, f.Problem), ""
		}
		if asJSON {
			return json.NewEncoder(w).Encode(f)
		}
		if files > 1 {
			fmt.Fprintln(w)
		}
		return f.writeText(w)
	})
	switch {
	case err != nil || problems == nil:
		return err
	case files > 1:
		return fmt.Errorf("%d of %d files cannot be used; the first: %s", len(problems), files, problems[0])
	}
	return errors.New(problems[0])
}

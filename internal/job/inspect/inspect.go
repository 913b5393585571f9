// Package inspect says what a file is, how it would be read and what to run on it.
package inspect

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/geokern/geokern/internal/data/table"
)

// A Finding describes one file, or one member of a folder or an archive.
type Finding struct {
	File     string        `json:"file"`
	Kind     string        `json:"kind,omitempty"`
	Facts    [][2]string   `json:"facts,omitempty"` // labels and texts, in the order to show them
	Rows     *table.Report `json:"rows,omitempty"`
	Warnings []string      `json:"warnings,omitempty"`
	Next     string        `json:"next,omitempty"`    // a command that takes the file
	Problem  string        `json:"problem,omitempty"` // why no command could use it
}

func (f *Finding) add(label, format string, args ...any) {
	f.Facts = append(f.Facts, [2]string{label, fmt.Sprintf(format, args...)})
}

// each reads each file through and calls show for it, in input order. A file
// that cannot be read gives a Finding with a Problem, and does not stop the rest.
func each(ctx context.Context, paths []string, opt table.Options, show func(*Finding) error) error {
	inputs, err := table.List(paths)
	if err != nil {
		return err
	}
	for _, path := range inputs {
		shown := 0
		var showErr error
		_, err := table.Read(ctx, []string{path}, opt, func(f *table.File) (*table.Plan, error) {
			found := &Finding{File: f.Name}
			if err := examine(ctx, f, opt, found); err != nil {
				found.Problem = err.Error()
			}
			if shown++; ctx.Err() == nil {
				showErr = show(found)
			}
			return nil, showErr
		})
		switch {
		case ctx.Err() != nil:
			return ctx.Err()
		case showErr != nil:
			return showErr
		case err == nil && shown > 0:
			continue
		case err == nil:
			err = fmt.Errorf("%s: the file is empty", path)
		}
		if err := show(&Finding{File: path, Problem: err.Error()}); err != nil {
			return err
		}
	}
	return nil
}

// A subject is a file that can be read as often as needed.
type subject struct {
	*Finding
	ctx  context.Context
	file *table.File
	path string
	opt  table.Options
}

func examine(ctx context.Context, f *table.File, opt table.Options, found *Finding) error {
	s := &subject{Finding: found, ctx: ctx, file: f, path: f.Name, opt: opt}
	s.opt.Progress = nil
	s.describeStorage()
	if !f.CanReopen() {
		path, err := f.Copy()
		if err != nil {
			return err
		}
		s.path = path
	}
	err := s.recognise()
	if err == nil && s.Rows != nil && s.Rows.Check() != nil {
		err = fmt.Errorf("%s: %s", f.Name, strings.SplitN(s.Rows.Check().Error(), ": ", 2)[0])
	}
	if s.Next = strings.ReplaceAll(s.Next, "FILE", quoted(s.nameInCommand())); s.path == f.Name {
		return err
	}
	// The messages name the copy, which the user has never seen.
	if s.Rows != nil {
		for i := range s.Rows.Examples {
			s.Rows.Examples[i].File = f.Name
		}
	}
	for i, warning := range s.Warnings {
		s.Warnings[i] = strings.ReplaceAll(warning, s.path, f.Name)
	}
	if err != nil {
		return errors.New(strings.ReplaceAll(err.Error(), s.path, f.Name))
	}
	return nil
}

func (s *subject) describeStorage() {
	f := s.file
	var parts []string
	switch f.Format {
	case table.PlainText:
		d := f.Dialect()
		parts = append(parts, d.Encoding+" text", d.LineEnd+" line ends")
	case table.Parquet:
		parts = append(parts, "Parquet")
	}
	if f.Compression != "" {
		parts = append(parts, f.Compression)
	}
	if f.Size >= 0 {
		parts = append(parts, fmt.Sprintf("%d bytes", f.Size))
	}
	if len(parts) > 0 {
		s.add("stored as", "%s", strings.Join(parts, ", "))
	}
}

// nameInCommand gives the archive for one of its members, and - for standard input.
func (s *subject) nameInCommand() string {
	name := s.file.Name
	for s.file.Found && !s.file.CanReopen() && strings.Contains(name, "/") {
		name = name[:strings.LastIndexByte(name, '/')]
		if info, err := os.Stat(name); err == nil && !info.IsDir() {
			break
		}
	}
	switch {
	case name == "stdin" && !s.file.CanReopen():
		return "-"
	case strings.HasPrefix(name, "-"):
		return "./" + name
	}
	return name
}

// quoted makes a name one word to a POSIX shell.
func quoted(name string) string {
	const plain = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-+./:@"
	if strings.Trim(name, plain) == "" {
		return name
	}
	return "'" + strings.ReplaceAll(name, "'", `'\''`) + "'"
}

func isJSON(head []byte) bool {
	return bytes.HasPrefix(bytes.TrimLeft(head, "\ufeff \t\r\n\x1e"), []byte("{"))
}

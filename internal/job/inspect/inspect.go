// Package inspect says what a file is, how it would be read and what to run on it.
package inspect

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/geokern/geokern/internal/base/words"
	"github.com/geokern/geokern/internal/data/readings"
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
func each(ctx context.Context, paths []string, options readings.Options, show func(*Finding) error) error {
	inputs, err := table.List(paths)
	if err != nil {
		return err
	}
	opt := options.Table
	all := &session{ctx, opt, options, inputs, map[string]bool{}, map[string]*subject{}}
	for _, path := range inputs {
		shown := 0
		var showErr error
		_, err := table.Read(ctx, []string{path}, opt, func(f *table.File) (*table.Plan, error) {
			found := &Finding{File: f.Name}
			if err := examine(all, f, found); f.Found && (err != nil || found.Next == "") && f.IsAside() {
				found = &Finding{File: f.Name, Kind: "not data, so every command passes over it"}
			} else if err != nil {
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

// A session is what the files of one call share.
type session struct {
	ctx      context.Context
	opt      table.Options
	readings readings.Options
	inputs   []string
	lists    map[string]bool     // whether a path is a station list
	archives map[string]*subject // as a whole
}

// A subject is a file that can be read as often as needed.
type subject struct {
	*Finding
	*session
	file  *table.File
	path  string
	flags string // that follow Next, and in which FILE stands for nothing
}

func examine(all *session, f *table.File, found *Finding) error {
	s := &subject{Finding: found, session: all, file: f, path: f.Name}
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
	if strings.Contains(s.Next, "FILE") {
		s.Next = strings.Replace(s.Next, "FILE", words.Shell(s.nameInCommand()), 1) + s.flags + s.tableFlags()
	}
	if s.path == f.Name {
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
	switch {
	case f.Sheet != "":
		parts = append(parts, f.Origin, "sheet "+f.Sheet)
	case f.Origin != "":
		parts = append(parts, f.Origin)
	case f.Format == table.PlainText:
		d := f.Dialect()
		parts = append(parts, d.Encoding+" text", d.LineEnd+" line ends")
	case f.Format == table.Parquet:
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

// tableFlags repeats the flags of every table that the user gave, for a file that is a command's main input.
func (s *subject) tableFlags() (text string) {
	if s.Rows == nil || strings.Contains(s.Next, "READINGS") {
		return ""
	}
	settings := s.opt.Settings()
	delete(settings, "--where")
	for _, c := range s.opt.Where {
		text += " --where " + words.Shell(c.String())
	}
	for _, flag := range slices.Sorted(maps.Keys(settings)) {
		text += " " + flag + " " + words.Shell(settings[flag])
	}
	if order := s.opt.DateOrder.String(); order != "" {
		text += " --date-order " + order
	}
	return text
}

func isJSON(head []byte) bool {
	return bytes.HasPrefix(bytes.TrimLeft(head, "\ufeff \t\r\n\x1e"), []byte("{"))
}

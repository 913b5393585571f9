// Package lazy puts off work that would otherwise slow the start of every command.
package lazy

import (
	"regexp"
	"sync"
	"testing"
)

// MustCompile returns a regular expression that is compiled on first use. In a
// test it is compiled at once, so that a wrong one cannot go unnoticed.
func MustCompile(expression string) *Regexp {
	r := &Regexp{sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(expression) })}
	if testing.Testing() {
		r.Compiled()
	}
	return r
}

// A Regexp has the most used methods of [regexp.Regexp], and Compiled for the others.
type Regexp struct{ Compiled func() *regexp.Regexp }

// MatchString reports whether s holds a match.
func (r *Regexp) MatchString(s string) bool { return r.Compiled().MatchString(s) }

// FindStringSubmatch returns the leftmost match and its groups, or nil.
func (r *Regexp) FindStringSubmatch(s string) []string { return r.Compiled().FindStringSubmatch(s) }

package ghcn

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/geokern/geokern/internal/base/lazy"
	"github.com/geokern/geokern/internal/data/table"
)

// Countries gives each code that station ids start with its names, the usual one first.
type Countries map[string][]string

var countryCode = lazy.MustCompile(`^([A-Z]{2}|\d{3})$`)

// KnownCountries returns the FIPS codes of GHCN-Daily.
func KnownCountries() Countries {
	countries := Countries{}
	for entry := range strings.SplitSeq(fipsNames, ";") {
		code, names, _ := strings.Cut(strings.TrimSpace(entry), " ")
		countries[code] = strings.Split(names, "|")
	}
	return countries
}

// Read adds a list such as ghcnd-countries.txt, whose names then come first.
func (c Countries) Read(ctx context.Context, path string, opt table.Options) error {
	opt.Range, opt.Strict = table.ByteRange{}, true
	_, err := table.Read(ctx, []string{path}, opt, func(f *table.File) (*table.Plan, error) {
		return &table.Plan{Lines: true, InOrder: func(b *table.Batch) error {
			for row := range b.Len() {
				line := table.Decode(b.Text(0, row))
				m := countryLine.FindStringSubmatch(line)
				if m == nil {
					return b.Errorf(row, "%.70q is not a country's code and name, such as \"IT Italy\"", line)
				}
				// NOAA follows a territory with its state, as in "Guam [United States]".
				name, _, _ := strings.Cut(m[2], "[")
				c[m[1]] = slices.Insert(c[m[1]], 0, strings.TrimSpace(name))
			}
			return nil
		}}, nil
	})
	return err
}

// Name returns the name for a code, or "" if it has none.
func (c Countries) Name(code string) string {
	if names := c[code]; len(names) > 0 {
		return names[0]
	}
	return ""
}

// Find returns the code for a code or a name, in any letter case. Codes that are
// not in the list pass, as NOAA adds some; a name that two codes share does not.
func (c Countries) Find(text string) (string, error) {
	if code := strings.ToUpper(strings.TrimSpace(text)); countryCode.MatchString(code) {
		return code, nil
	}
	wanted := table.Normalize(text)
	var exact, near []string
	for _, code := range slices.Sorted(maps.Keys(c)) {
		names := make([]string, len(c[code]))
		for i, name := range c[code] {
			names[i] = table.Normalize(name)
		}
		described := fmt.Sprintf("%s (%s)", code, c.Name(code))
		if slices.Contains(names, wanted) {
			exact = append(exact, described)
		} else if len(wanted) > 2 && slices.ContainsFunc(names, func(name string) bool { return strings.Contains(name, wanted) }) {
			near = append(near, described)
		}
	}
	switch {
	case len(exact) == 1:
		code, _, _ := strings.Cut(exact[0], " ")
		return code, nil
	case len(exact) > 1:
		return "", fmt.Errorf("%q has several codes; give one of %s", text, strings.Join(exact, ", "))
	case len(near) > 0:
		return "", fmt.Errorf("no country is named %q; did you mean %s?", text, strings.Join(near[:min(len(near), 6)], " or "))
	}
	return "", fmt.Errorf("no country is named %q; give its English name, or the two letters that its station ids start with", text)
}

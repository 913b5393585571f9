package sealed

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// Settings are the choices that shaped a part, by the name that a user knows
// them by: {"--cell": "0.009", "--at": "dropoff"}.
type Settings map[string]string

// Source is an input whose rows a part holds.
type Source struct {
	Name string `json:"name"`
	// Fingerprint is equal for the same input. It is empty for a pipe or a folder.
	Fingerprint string `json:"fingerprint,omitempty"`
	// From and To are the byte range [From, To); To is 0 for "to the end".
	From int64 `json:"from,omitempty"`
	To   int64 `json:"to,omitempty"`
	// Size is that of the whole file, where the range is only some of it.
	Size int64 `json:"size,omitempty"`
}

// Part belongs in the header of every partial result.
type Part struct {
	Settings Settings `json:"settings"`
	Sources  []Source `json:"sources"`
}

// Ledger keeps account of what goes into one result, so that parts with other
// settings are refused and no row counts twice, however deep the merge tree.
// The zero Ledger takes its settings from the first part.
type Ledger struct {
	settings Settings
	owner    string // whose settings they are
	sources  []Source
	held     map[string][]holding // by fingerprint
}

type holding struct {
	Source
	holder string
}

// Require fixes the settings of the command line. Call it first if raw rows are
// read too, with all the settings; parts must then agree with each one.
func (l *Ledger) Require(settings Settings) {
	l.settings, l.owner = settings, "this run"
}

// AddFile records a raw input that this run reads; from and to are its byte
// range, or 0 and 0. Pass a folder's files one by one.
func (l *Ledger) AddFile(path string, from, to int64) error {
	fingerprint, err := fingerprintOf(path)
	if err != nil {
		return err
	}
	source := Source{Name: filepath.Base(path), Fingerprint: fingerprint, From: from, To: to}
	if info, err := os.Stat(path); err == nil && to > 0 {
		source.Size = info.Size()
	}
	return l.AddSource(source, path)
}

// AddPart admits a part that was read from file.
func (l *Ledger) AddPart(file *File, part Part) error {
	if l.owner == "" {
		l.settings, l.owner = part.Settings, file.Name
	}
	if err := Compare(part.Settings, file.Name, l.settings, l.owner); err != nil {
		return err
	}
	// Rows from a pipe are known only by the first part that held them. Parts
	// without data may be equal by chance, and cannot count anything twice.
	hasData := slices.ContainsFunc(file.Sections, func(s Section) bool { return len(s.Data) > 0 })
	sources := part.Sources
	if len(sources) == 0 && hasData {
		sources = []Source{{Name: "its input"}}
	}
	for i, source := range sources {
		if source.Fingerprint == "" && !hasData {
			continue
		}
		if source.Fingerprint == "" {
			source.Fingerprint = fmt.Sprintf("%x/%d", file.Checksum[:16], i)
		}
		if err := l.AddSource(source, file.Name); err != nil {
			return err
		}
	}
	return nil
}

// AddSource records rows that holder, a file name for messages, brings in.
func (l *Ledger) AddSource(source Source, holder string) error {
	if source.Fingerprint != "" {
		for _, h := range l.held[source.Fingerprint] {
			if (h.To == 0 || source.From < h.To) && (source.To == 0 || h.From < source.To) {
				return fmt.Errorf("%s and %s hold the same rows of %s, which would count twice; give each part once",
					h.holder, holder, source.Name)
			}
		}
		if l.held == nil {
			l.held = map[string][]holding{}
		}
		l.held[source.Fingerprint] = append(l.held[source.Fingerprint], holding{source, holder})
	}
	l.sources = append(l.sources, source)
	return nil
}

// Part describes everything admitted so far, for the header of a merged part.
// Neighbouring ranges are joined, which keeps it short.
func (l *Ledger) Part() Part {
	sources := slices.Clone(l.sources)
	slices.SortFunc(sources, func(a, b Source) int {
		return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(a.Fingerprint, b.Fingerprint), cmp.Compare(a.From, b.From))
	})
	joined := sources[:0]
	for _, s := range sources {
		n := len(joined)
		if n > 0 && s.From > 0 && joined[n-1].To == s.From && joined[n-1].Fingerprint == s.Fingerprint {
			joined[n-1].To = s.To
		} else {
			joined = append(joined, s)
		}
	}
	return Part{l.settings, joined}
}

// Gaps returns a warning if the ledger's part covers only some bytes of a file,
// which is what a failed job of an array leaves.
func (p Part) Gaps() []string {
	const shown = 3
	var gaps []string
	for i, s := range p.Sources {
		gap := func(from, to int64) {
			if to = min(to, s.Size); from < to {
				gaps = append(gaps, fmt.Sprintf("%d-%d of %s", from, to, s.Name))
			}
		}
		if i > 0 && p.Sources[i-1].Fingerprint == s.Fingerprint {
			gap(p.Sources[i-1].To, s.From)
		} else {
			gap(0, s.From)
		}
		if i == len(p.Sources)-1 || p.Sources[i+1].Fingerprint != s.Fingerprint {
			gap(s.To, s.Size)
		}
	}
	if len(gaps) == 0 {
		return nil
	}
	if len(gaps) > shown {
		gaps = append(gaps[:shown], fmt.Sprintf("and %d more ranges", len(gaps)-shown))
	}
	return []string{"no part holds the bytes " + strings.Join(gaps, ", ") + "; is a part missing?"}
}

// Compare names the first setting in which a and b differ.
func Compare(a Settings, aName string, b Settings, bName string) error {
	for _, key := range slices.Concat(slices.Sorted(maps.Keys(a)), slices.Sorted(maps.Keys(b))) {
		if a[key] != b[key] {
			return fmt.Errorf("%s has %s %s, but %s has %s %s; parts merge only when made with the same settings",
				aName, key, cmp.Or(a[key], "unset"), bName, key, cmp.Or(b[key], "unset"))
		}
	}
	return nil
}

// fingerprintOf hashes a file's name, size and both ends. The folder is left
// out, as machines mount it in different places; the middle, as a job reading
// one byte range must not pay for the whole file.
func fingerprintOf(path string) (string, error) {
	const endBytes = 1 << 16
	if path == "-" {
		return "", nil
	}
	info, err := os.Stat(path)
	if err != nil || !info.Mode().IsRegular() || info.Size() == 0 {
		return "", err
	}
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	sum := sha256.New()
	sum.Write(binary.LittleEndian.AppendUint64([]byte(filepath.Base(path)), uint64(info.Size())))
	for _, offset := range []int64{0, max(0, info.Size()-endBytes)} {
		if _, err := io.Copy(sum, io.NewSectionReader(file, offset, endBytes)); err != nil {
			return "", err
		}
	}
	return hex.EncodeToString(sum.Sum(nil)[:16]), nil
}

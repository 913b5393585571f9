package forecast

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/geokern/geokern/internal/data/table"
	"github.com/geokern/geokern/internal/job/kriging"
	"github.com/geokern/geokern/kernels"
)

const (
	paramsFormat   = "geokern-params"
	paramsVersion  = 2 // adds kriging; a file without it is still written as version 1
	maxParamsBytes = 1 << 20
)

// Params are kernels whose settings were tuned. The cut-off is not among them:
// it follows from the question, and no file should lift it unseen.
type Params struct {
	Holdout Holdout // what they were tuned for; empty if not stated
	Kernels []kernels.Kernel
	Kriging *kriging.Model // nil if none was fitted
}

// paramsFile is the JSON. A kernel is an object of "kernel" and its settings.
type paramsFile struct {
	Format   string           `json:"format"`
	Version  int              `json:"version"`
	Holdout  Holdout          `json:"holdout,omitempty"`
	Kernels  []map[string]any `json:"kernels"`
	Kriging  *kriging.Model   `json:"kriging,omitempty"`
	Checksum string           `json:"checksum,omitempty"`
}

// Kernel returns the kernel of that form. A form that was not tuned borrows
// the settings of the first that was.
func (p Params) Kernel(form kernels.Form) kernels.Kernel {
	if len(p.Kernels) == 0 {
		return DefaultKernel(form)
	}
	k := p.Kernels[max(0, slices.IndexFunc(p.Kernels, func(k kernels.Kernel) bool { return k.Form == form }))]
	k.Form = form
	return k
}

// Write writes a parameter file.
func (p Params) Write(w io.Writer) error {
	file := paramsFile{Format: paramsFormat, Version: 1, Holdout: p.Holdout, Kriging: p.Kriging}
	for _, k := range p.Kernels {
		object := map[string]any{"kernel": k.Form}
		for name, text := range spell(k) {
			if strings.Contains(text, ",") {
				text = "[" + text + "]"
			}
			var value any
			if json.Unmarshal([]byte(text), &value) != nil {
				value = text // a word
			}
			object[name] = value
		}
		if delete(object, "cutoff"); isKriging(k) {
			file.Version, object = paramsVersion, map[string]any{"kernel": k.Form, "lapse": k.Lapse}
		}
		file.Kernels = append(file.Kernels, object)
	}
	file.Checksum = file.checksum()
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(file)
}

// checksum covers the content as compact JSON with sorted settings, so that
// new line ends or indentation leave it right.
func (f paramsFile) checksum() string {
	f.Checksum = ""
	text, _ := json.Marshal(f) // it holds nothing but JSON values
	return fmt.Sprintf("sha256:%x", sha256.Sum256(text))
}

// ReadParams reads a parameter file.
func ReadParams(path string) (Params, error) {
	file, err := os.Open(path)
	if err != nil {
		return Params{}, err
	}
	defer file.Close()
	text, err := table.ReadDocument(file, path, maxParamsBytes)
	if err != nil {
		return Params{}, err
	}
	params, err := parseParams(text)
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		line := 1 + bytes.Count(text[:min(int(syntax.Offset), len(text))], []byte("\n"))
		return Params{}, fmt.Errorf("%s:%d: not the JSON that tune writes: %w", path, line, err)
	} else if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return Params{}, fmt.Errorf("%s: not the JSON that tune writes: %s cannot be a JSON %s", path, cmp.Or(strings.ToLower(wrong.Field), "the whole"), wrong.Value)
	} else if err != nil {
		return Params{}, fmt.Errorf("%s: %w", path, err)
	}
	return params, nil
}

func parseParams(text []byte) (Params, error) {
	var head struct {
		Format  string
		Version int
	}
	if err := json.Unmarshal(text, &head); err != nil {
		return Params{}, err
	}
	if head.Format != paramsFormat || head.Version < 1 {
		return Params{}, fmt.Errorf(`not a parameter file, which starts with "format": %q and a "version"`, paramsFormat)
	}
	if head.Version > paramsVersion {
		return Params{}, fmt.Errorf("it has format version %d, and this geokern reads up to version %d; use a newer geokern", head.Version, paramsVersion)
	}
	var file paramsFile
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&file); err != nil {
		return Params{}, err
	}
	if file.Checksum != "" && file.Checksum != file.checksum() {
		return Params{}, errors.New(`the checksum is wrong, so the file has changed; if that was meant, set "checksum" to ""`)
	}
	if len(file.Kernels) == 0 {
		return Params{}, errors.New("it holds no kernel")
	}
	if file.Kriging != nil {
		if err := file.Kriging.Check(); err != nil {
			return Params{}, err
		}
	}
	params := Params{Holdout: file.Holdout, Kriging: file.Kriging}
	for _, object := range file.Kernels {
		texts := make(map[string]string)
		for name, value := range object {
			texts[name] = strings.Join(strings.Fields(strings.NewReplacer("[", "", "]", "").Replace(fmt.Sprint(value))), ",")
		}
		if _, ok := texts["cutoff"]; ok {
			return Params{}, errors.New("the cut-off does not belong in a parameter file; give --cutoff")
		}
		k := DefaultKernel(kernels.Form(texts["kernel"]))
		delete(texts, "kernel")
		if err := k.Check(); err != nil {
			return Params{}, err
		}
		if err := Apply(&k, texts); err != nil {
			return Params{}, err
		}
		if slices.ContainsFunc(params.Kernels, func(other kernels.Kernel) bool { return other.Form == k.Form }) {
			return Params{}, fmt.Errorf("it holds the %s kernel twice", k.Form)
		}
		params.Kernels = append(params.Kernels, k)
	}
	return params, nil
}

// Holdout says what is hidden when a known reading is predicted.
type Holdout string

// The holdouts.
const (
	HoldFuture  Holdout = "future"  // its date and all later ones
	HoldStation Holdout = "station" // its station, at all times
)

// Cutoff is the rule that goes with the holdout.
func (h Holdout) Cutoff() kernels.Cutoff {
	if h == HoldStation {
		return kernels.CutoffNone
	}
	return kernels.CutoffDay
}

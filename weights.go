package geokern

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/geokern/geokern/internal/base/words"
	"github.com/geokern/geokern/internal/job/forecast"
	"github.com/geokern/geokern/internal/job/kriging"
	"github.com/geokern/geokern/kernels"
)

// Weights say how much each reading counts. What is left at zero is taken from
// Params or Tuned, or else has its usual value; see docs/forecast.md.
type Weights struct {
	Kernel []string // "product", "sum", "multivariate" or "kriging"
	Params string   // a file that Tune wrote
	Tuned  *Params  // in place of that file

	HKm, HDays, HHours float64 // the widths: 100, 10 and 3
	HYears             string  // a width that favours recent readings, or "off"
	Mix, Cov           string  // numbers with commas between them
	Gaussian           string  // "normal" or "unit"
	Cutoff             string  // "instant", "inclusive", "day" or "none"
	Seasonal, HourWrap *bool
	YearDays, EarthKm  float64
	Lapse              *float64 // °C for each km

	Lead  string  // hides readings less than so long before the query: "90min", "6h" or "2d"
	Level float64 // the share of outcomes that kriging's band should hold; 0 is 0.9
}

// Params are kernels with all their settings.
type Params struct {
	Kernels []kernels.Kernel
	holdout forecast.Holdout // what they were tuned for
	model   *kriging.Model   // nil leaves kriging to fit its own
}

// Write writes a parameter file, which leaves out the cut-off.
func (p *Params) Write(w io.Writer) error {
	return forecast.Params{Holdout: p.holdout, Kernels: p.Kernels, Kriging: p.model}.Write(w)
}

// given spells the settings that are not left at zero.
func (w Weights) given() map[string]string {
	texts := map[string]string{"h-years": w.HYears, "mix": w.Mix, "cov": w.Cov, "gaussian": w.Gaussian, "cutoff": w.Cutoff,
		"seasonal": spell(w.Seasonal), "hour-wrap": spell(w.HourWrap), "lapse": spell(w.Lapse)}
	for name, x := range map[string]float64{"h-km": w.HKm, "h-days": w.HDays, "h-hours": w.HHours, "year-days": w.YearDays, "earth-km": w.EarthKm} {
		if x != 0 {
			texts[name] = spell(&x)
		}
	}
	maps.DeleteFunc(texts, func(_, text string) bool { return text == "" })
	return texts
}

func spell[T any](option *T) string {
	if option == nil {
		return ""
	}
	return fmt.Sprint(*option)
}

func (w Weights) forms() (forms []kernels.Form, err error) {
	all := []kernels.Form{kernels.Product, kernels.Sum, kernels.Multivariate, kernels.Kriging}
	if w.Kernel != nil && len(w.Kernel) == 0 {
		return nil, optionf("--kernel is empty; use %s", words.Or(all))
	}
	for _, name := range w.Kernel {
		form := kernels.Form(strings.ToLower(strings.TrimSpace(name)))
		if !slices.Contains(all, form) || slices.Contains(forms, form) {
			return nil, optionf("--kernel %s is unknown or given twice; use %s", form, words.Or(all))
		}
		forms = append(forms, form)
	}
	return forms, nil
}

// lead reads Lead, and checks Level.
func (w Weights) lead() (time.Duration, error) {
	if !(w.Level >= 0 && w.Level < 1) {
		return 0, optionf("--level %v: it must lie between 0 and 1, such as 0.9", w.Level)
	}
	if w.Lead == "" {
		return 0, nil
	}
	lead, err := forecast.ParseLead(w.Lead)
	if err != nil {
		return 0, optionf("--lead %s: %w", w.Lead, err)
	}
	return lead, nil
}

// Resolve reads the parameter file, and returns the kernels that a job would use.
// Without Kernel they are the usual forms (product, if none is named). The
// file's kernels take the place of a single usual form, and join several.
func (w Weights) Resolve(usual ...kernels.Form) (*Params, error) {
	forms, formsErr := w.forms()
	lead, err := w.lead()
	err = cmp.Or(formsErr, err)
	var tuned forecast.Params
	if w.Tuned != nil {
		tuned = forecast.Params{Holdout: w.Tuned.holdout, Kernels: w.Tuned.Kernels, Kriging: w.Tuned.model}
	} else if w.Params != "" && err == nil {
		tuned, err = forecast.ReadParams(w.Params)
	}
	if err != nil {
		return nil, err
	}
	if forms == nil {
		if len(usual) > 1 || len(tuned.Kernels) == 0 {
			forms = slices.Clone(usual)
		}
		for _, k := range tuned.Kernels {
			if !slices.Contains(forms, k.Form) {
				forms = append(forms, k.Form)
			}
		}
		if len(forms) == 0 {
			forms = []kernels.Form{kernels.Product}
		}
	}
	given, p := w.given(), &Params{holdout: tuned.Holdout}
	if slices.Contains(forms, kernels.Kriging) {
		p.model = tuned.Kriging
	}
	for name, form := range map[string]kernels.Form{"mix": kernels.Sum, "cov": kernels.Multivariate} {
		if given[name] != "" && !slices.Contains(forms, form) {
			return nil, optionf("--%s belongs to the %s kernel; add --kernel %s", name, form, form)
		}
	}
	for _, form := range forms {
		k := tuned.Kernel(form)
		if err := forecast.Apply(&k, given); err != nil {
			return nil, optionf("--%w", err)
		}
		k.Lead = cmp.Or(lead, k.Lead)
		p.Kernels = append(p.Kernels, k)
	}
	return p, nil
}

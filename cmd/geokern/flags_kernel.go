package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/geokern/geokern/internal/base/words"
	"github.com/geokern/geokern/internal/job/forecast"
	"github.com/geokern/geokern/kernels"
)

var kernelUsage = map[string]string{
	"h-km":      "width over distance, in `KM`",
	"h-days":    "width over the date, in `DAYS`",
	"h-hours":   "width over the time of day, in `HOURS`",
	"h-years":   "let recent readings count more, with a width in `YEARS`",
	"mix":       "the sum kernel's factors `A,B,C` for distance, date and hour",
	"cov":       "the multivariate kernel's covariance of east km, north km, days and hours, as a `LIST` of 4, 10 or 16 numbers, in place of the widths",
	"gaussian":  "the `SHAPE` of a weight at u widths: normal is exp(-u²/2), unit is exp(-u²)",
	"cutoff":    "the `RULE` for which readings count: instant (earlier ones), inclusive (also at the hour), day (earlier dates) or none",
	"seasonal":  "compare dates within the year, whatever the year",
	"hour-wrap": "count 23:00 and 01:00 as 2 hours apart",
	"year-days": "length of a year in `DAYS`",
	"earth-km":  "radius of the Earth in `KM`",
	"lapse":     "fall of temperature with height, in `°C` for each km, where the place's elevation is known; 0 turns it off",
}

var kernelForms = []string{string(kernels.Product), string(kernels.Sum), string(kernels.Multivariate)}

// kernelFlags are --kernel, --params and a flag for each setting of a kernel.
type kernelFlags struct {
	cmd        *cobra.Command
	forms      []string
	paramsPath string
	given      map[string]string // the settings on the command line
}

// settingValue keeps a setting's text, to be applied over the parameter file.
type settingValue struct {
	forecast.Setting
	given map[string]string
}

func (v settingValue) String() string {
	if text, ok := v.given[v.Name]; ok {
		return text
	}
	return v.Get(forecast.DefaultKernel(kernels.Product))
}

func (v settingValue) Set(text string) error {
	v.given[v.Name] = text
	return nil
}

func (v settingValue) Type() string {
	if v.Get(forecast.DefaultKernel(kernels.Product)) == "true" {
		return "bool"
	}
	return "setting"
}

// addKernelFlags adds the flags, but for the settings that the command decides itself.
func addKernelFlags(cmd *cobra.Command, forms []string, without ...string) *kernelFlags {
	k := &kernelFlags{cmd: cmd, given: map[string]string{}}
	cmd.Flags().StringSliceVar(&k.forms, "kernel", forms, "the kernels to use, as a `LIST` of "+words.Or(kernelForms))
	cmd.Flags().StringVar(&k.paramsPath, "params", "", "take the kernel's settings from `FILE`, as written by tune; other flags win over it")
	for _, setting := range forecast.Settings {
		if value := (settingValue{setting, k.given}); !slices.Contains(without, setting.Name) {
			flag := cmd.Flags().VarPF(value, setting.Name, "", kernelUsage[setting.Name])
			if value.Type() == "bool" {
				flag.NoOptDefVal = "true"
			}
		}
	}
	checkBefore(cmd, k.check)
	return k
}

func (k *kernelFlags) check() error {
	if len(k.forms) == 0 {
		return errors.New("--kernel is empty; use " + words.Or(kernelForms))
	}
	for i := range k.forms {
		form := strings.ToLower(strings.TrimSpace(k.forms[i]))
		if !slices.Contains(kernelForms, form) || slices.Contains(k.forms[:i], form) {
			return fmt.Errorf("--kernel %s is unknown or given twice; use %s", form, words.Or(kernelForms))
		}
		k.forms[i] = form
	}
	return nil
}

// kernels returns the chosen kernels. Without --kernel, those of the parameter
// file take the place of a single default, and join several.
func (k *kernelFlags) kernels() (ks []kernels.Kernel, params forecast.Params, err error) {
	forms := slices.Clone(k.forms)
	if k.paramsPath != "" {
		if params, err = forecast.ReadParams(k.paramsPath); err != nil {
			return nil, params, err
		}
	}
	if len(params.Kernels) > 0 && !k.cmd.Flags().Changed("kernel") {
		if len(forms) == 1 {
			forms = nil
		}
		for _, tuned := range params.Kernels {
			if !slices.Contains(forms, string(tuned.Form)) {
				forms = append(forms, string(tuned.Form))
			}
		}
	}
	for name, form := range map[string]kernels.Form{"mix": kernels.Sum, "cov": kernels.Multivariate} {
		if _, given := k.given[name]; given && !slices.Contains(forms, string(form)) {
			return nil, params, usagef("--%s belongs to the %s kernel; add --kernel %s", name, form, form)
		}
	}
	for _, form := range forms {
		kernel := params.Kernel(kernels.Form(form))
		if err := forecast.Apply(&kernel, k.given); err != nil {
			return nil, params, usagef("--%w", err)
		}
		ks = append(ks, kernel)
	}
	return ks, params, nil
}

// noteKernels tells what may surprise in the results of these kernels.
func noteKernels(cmd *cobra.Command, ks []kernels.Kernel, params forecast.Params) {
	if slices.ContainsFunc(ks, func(k kernels.Kernel) bool { return k.Form == kernels.Sum }) {
		notef(cmd, "note: %s", forecast.SumNote)
	}
	if params.Holdout == forecast.HoldStation && !cmd.Flags().Changed("cutoff") {
		notef(cmd, "note: these widths were tuned to fill in between stations from readings of the same time; --cutoff none uses those")
	}
}

func addMethodFlag(cmd *cobra.Command) *string {
	return addChoiceFlag(cmd, "method", "how the sums are made; auto takes the cheapest, and on a fine map interpolates",
		string(forecast.Auto), string(forecast.Dense), string(forecast.Factored))
}

// checkMethod refuses a method that cannot do one of the kernels.
func checkMethod(method string, ks []kernels.Kernel) error {
	if err := forecast.Method(method).Check(ks); err != nil {
		return usagef("%w", err)
	}
	return nil
}

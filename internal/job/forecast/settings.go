package forecast

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/geokern/geokern/internal/store/sealed"
	"github.com/geokern/geokern/kernels"
)

// standardLapse is the fall of temperature in the standard atmosphere, in °C for each km.
const standardLapse = 6.5

// DefaultKernel is the kernel of that form with the usual settings. Its lapse
// rate applies only to queries that have an elevation.
func DefaultKernel(form kernels.Form) kernels.Kernel {
	k := kernels.Default()
	k.Form, k.Lapse = form, standardLapse
	return k
}

// A Setting is one field of a kernel, under the name and in the spelling that
// the command line, parameter files and partial results share.
type Setting struct {
	Name  string
	field func(*kernels.Kernel) any
}

// Settings lists every setting but the form. The widths come before "cov",
// since setting a width rescales the covariance.
var Settings = []Setting{
	{"h-km", func(k *kernels.Kernel) any { return &k.Km }},
	{"h-days", func(k *kernels.Kernel) any { return &k.Days }},
	{"h-hours", func(k *kernels.Kernel) any { return &k.Hours }},
	{"h-years", func(k *kernels.Kernel) any { return &k.Years }},
	{"mix", func(k *kernels.Kernel) any { return &k.Mix }},
	{"cov", func(k *kernels.Kernel) any { return &k.Cov }},
	{"gaussian", func(k *kernels.Kernel) any { return (*string)(&k.Gaussian) }},
	{"cutoff", func(k *kernels.Kernel) any { return (*string)(&k.Cutoff) }},
	{"seasonal", func(k *kernels.Kernel) any { return &k.Seasonal }},
	{"hour-wrap", func(k *kernels.Kernel) any { return &k.HourWrap }},
	{"year-days", func(k *kernels.Kernel) any { return &k.YearDays }},
	{"earth-km", func(k *kernels.Kernel) any { return &k.EarthKm }},
	{"lapse", func(k *kernels.Kernel) any { return &k.Lapse }},
}

// off spells a setting that is not in use.
const off = "off"

// Get spells the setting's value in k, so that Set gives the same bits back.
func (s Setting) Get(k kernels.Kernel) string {
	switch field := s.field(&k).(type) {
	case *float64:
		if field == &k.Years && k.Years == 0 {
			return off
		}
		return spellNumbers(*field)
	case *[3]float64:
		return spellNumbers(field[:]...)
	case *[4][4]float64:
		if *field == [4][4]float64{} {
			return off
		}
		return spellNumbers(slices.Concat(field[0][:], field[1][:], field[2][:], field[3][:])...)
	case *bool:
		return strconv.FormatBool(*field)
	default:
		return *field.(*string)
	}
}

// Set reads text into k. Whether the value is in range is for Kernel.Validate.
func (s Setting) Set(k *kernels.Kernel, text string) (err error) {
	text = strings.ToLower(strings.TrimSpace(text))
	switch field := s.field(k).(type) {
	case *float64:
		if field == &k.Years && text == off {
			k.Years = 0
			return nil
		}
		if *field, err = strconv.ParseFloat(text, 64); err != nil {
			return fmt.Errorf("%q is not a number", text)
		}
		if field == &k.Years && k.Years == 0 {
			return errors.New("the width in years is 0; it must be positive, or off")
		}
		fitCovariance(k, field)
	case *[3]float64:
		numbers, err := parseNumbers(text)
		if err != nil || len(numbers) != len(field) {
			return errors.New("give three numbers, for distance, date and hour, such as 1,1,1")
		}
		copy(field[:], numbers)
	case *[4][4]float64:
		*field, err = parseCovariance(text)
	case *bool:
		if *field, err = strconv.ParseBool(text); err != nil {
			return fmt.Errorf("%q is neither true nor false", text)
		}
	case *string:
		*field = text
	}
	return err
}

// fitCovariance gives the axes of a width that was just set that width, and
// keeps the correlations.
func fitCovariance(k *kernels.Kernel, width *float64) {
	for axis, field := range []*float64{&k.Km, &k.Km, &k.Days, &k.Hours} {
		if field == width && k.Cov[axis][axis] > 0 {
			scaleAxis(&k.Cov, axis, Deviation(k, *width)/math.Sqrt(k.Cov[axis][axis]))
		}
	}
}

func scaleAxis(cov *[4][4]float64, axis int, factor float64) {
	for i := range cov {
		cov[axis][i] *= factor
		cov[i][axis] *= factor
	}
}

// Deviation is the standard deviation of k's Gaussian of the given width.
func Deviation(k *kernels.Kernel, width float64) float64 {
	if k.Gaussian == kernels.Unit {
		return width / math.Sqrt2
	}
	return width
}

// parseCovariance takes the diagonal, the upper triangle or the whole matrix, row by row.
func parseCovariance(text string) (cov [4][4]float64, err error) {
	if text == off {
		return cov, nil
	}
	numbers, err := parseNumbers(text)
	count := len(numbers)
	if err != nil || count != 4 && count != 10 && count != 16 {
		return cov, errors.New("give 4 variances, the 10 numbers of the upper triangle or all 16, in the order east km, north km, days, hours")
	}
	for i := range 4 {
		for j := range 4 {
			switch {
			case count == 16 || i == j || count == 10 && j > i:
				cov[i][j], numbers = numbers[0], numbers[1:]
			case j < i:
				cov[i][j] = cov[j][i]
			}
		}
	}
	if cov == [4][4]float64{} {
		return cov, errors.New("the variances are 0; they must be positive")
	}
	return cov, nil
}

func parseNumbers(text string) (numbers []float64, err error) {
	for field := range strings.SplitSeq(text, ",") {
		x, err := strconv.ParseFloat(strings.TrimSpace(field), 64)
		if err != nil {
			return nil, err
		}
		numbers = append(numbers, x)
	}
	return numbers, nil
}

func spellNumbers(numbers ...float64) string {
	words := make([]string, len(numbers))
	for i, x := range numbers {
		words[i] = strconv.FormatFloat(x, 'g', -1, 64)
	}
	return strings.Join(words, ",")
}

// usedBy is false for a setting that cannot change that form's weights.
func (s Setting) usedBy(form kernels.Form) bool {
	return (s.Name != "mix" || form == kernels.Sum) && (s.Name != "cov" || form == kernels.Multivariate)
}

// spell returns every setting of k that matters to its form.
func spell(k kernels.Kernel) map[string]string {
	texts := make(map[string]string)
	for _, s := range Settings {
		if s.usedBy(k.Form) {
			texts[s.Name] = s.Get(k)
		}
	}
	return texts
}

// Apply sets the named settings in k and checks the result.
func Apply(k *kernels.Kernel, texts map[string]string) error {
	known := 0
	for _, s := range Settings {
		text, ok := texts[s.Name]
		if !ok {
			continue
		}
		known++
		err := s.Set(k, text)
		if err == nil {
			err = k.Check()
		}
		if err != nil {
			return fmt.Errorf("%s %s: %w", s.Name, text, err)
		}
	}
	if known < len(texts) {
		for _, name := range slices.Sorted(maps.Keys(texts)) {
			if !slices.ContainsFunc(Settings, func(s Setting) bool { return s.Name == name }) {
				return fmt.Errorf("%q is not a setting of a kernel", name)
			}
		}
	}
	return k.Check()
}

// KernelSettings spells kernels as the settings of a part.
func KernelSettings(ks []kernels.Kernel) sealed.Settings {
	settings := sealed.Settings{}
	forms := make([]string, len(ks))
	for i, k := range ks {
		forms[i] = string(k.Form)
		for name, text := range spell(k) {
			settings[settingKey(k.Form, name)] = text
		}
		if k.Lead > 0 { // unspelled, 0 matches the parts of version 1
			settings[leadSetting] = k.Lead.String()
		}
	}
	settings["--kernel"] = strings.Join(forms, ",")
	return settings
}

const leadSetting = "--lead"

func settingKey(form kernels.Form, name string) string {
	return fmt.Sprintf("the %s kernel's --%s", form, name)
}

// KernelsOf is the inverse of KernelSettings.
func KernelsOf(settings sealed.Settings) (ks []kernels.Kernel, err error) {
	for form := range strings.SplitSeq(settings["--kernel"], ",") {
		k, texts := DefaultKernel(kernels.Form(form)), map[string]string{}
		for _, s := range Settings {
			if text, ok := settings[settingKey(k.Form, s.Name)]; ok {
				texts[s.Name] = text
			}
		}
		if text := settings[leadSetting]; text != "" {
			k.Lead, err = time.ParseDuration(text)
		}
		if err = cmp.Or(err, Apply(&k, texts)); err != nil {
			return nil, err
		}
		ks = append(ks, k)
	}
	return ks, nil
}

package machine

import (
	"context"
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/geokern/geokern/internal/base/notice"
	"github.com/geokern/geokern/internal/dev/conformance"
	"github.com/geokern/geokern/internal/report/output"
	"github.com/geokern/geokern/kernels"
)

func TestSelftestFailsOnAMismatch(t *testing.T) {
	wrong := conformance.Case{Name: "planted", Run: func(context.Context, kernels.Backend) (float64, error) {
		return 0, errors.New("2 is not 3")
	}}
	table, log := new(strings.Builder), new(notice.Log)
	err := Selftest(t.Context(), []kernels.Backend{kernels.Reference{}}, []conformance.Case{wrong}, false, log,
		func(l output.Layout, fill func(*output.Writer) error) error {
			return output.Write(table, output.CSV, l, fill)
		})
	if err == nil || !slices.Contains(log.Notes(), "FAIL reference, planted: 2 is not 3") || !strings.Contains(table.String(), "reference,0,1,0") {
		t.Errorf("got the error %v, with\n%s%s", err, table, log.Notes())
	}
}

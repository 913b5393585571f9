package readings

import (
	"context"
	"encoding/json"
	"io"
	"slices"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/base/notice"
	"github.com/geokern/geokern/internal/store/pack"
	"github.com/geokern/geokern/internal/store/sealed"
)

// Pack reads the archive into arranger, and writes it as a pack. A part carries
// its report and settings, for the merge to judge.
func (a *Archive) Pack(ctx context.Context, w io.Writer, arranger *pack.Arranger, part bool, log *notice.Log) (err error) {
	var ledger sealed.Ledger
	settings := a.Settings()
	if merged := a.partSettings(); merged != nil && !a.hasTables() {
		settings = merged
	}
	ledger.Require(settings)
	if err := a.Inputs(&ledger); err != nil {
		return err
	}
	if err := a.feed(ctx, arranger); err != nil {
		return err
	}
	h, report := pack.Header{Variable: a.Variable(), Timing: a.Timing(), Qualities: a.Qualities(), Part: ledger.Part()}, a.report
	if h.Clocks = slices.Clone(a.qualities.clocks[:len(h.Qualities)]); slices.Max(h.Clocks) == 0 {
		h.Clocks = nil
	}
	if arranger.DropDuplicates {
		report.Duplicates = 0
	}
	if part {
		report.Tell(log)
		h.Report, err = json.Marshal(a.report)
	} else if err = report.Judge(log); err == nil {
		log.Warn(h.Part.Gaps()...)
	}
	if err != nil {
		return err
	}
	if err := arranger.Write(ctx, w, a.Workers(), a.Sites(), &h); err != nil {
		return err
	}
	if report.Readings > h.Readings {
		log.Notef("dropped %d of %d readings as duplicates", report.Readings-h.Readings, report.Readings)
	}
	if h.Readings == 0 {
		log.Note("packed no readings")
		return nil
	}
	first, _ := calendar.Split(h.First)
	last, _ := calendar.Split(h.Last)
	log.Notef("packed %d readings, %s to %s", h.Readings, calendar.FormatDate(first), calendar.FormatDate(last))
	return nil
}

package geokern

import (
	"cmp"
	"context"

	"github.com/geokern/geokern/internal/base/grid"
	"github.com/geokern/geokern/internal/job/network"
	"github.com/geokern/geokern/train"
)

// CountColumns say how to read a table of time, place and count. What is empty is found from the table or the model.
type CountColumns struct {
	Target, TimeColumn, ZoneColumn string
	Absent                         string // what a row that is left out stands for: "zero" or "gap"
}

func (c CountColumns) checkAbsent() error {
	_, err := choose("--absent", c.Absent, "zero", "gap")
	return err
}

// readCounts returns the counts in memory, or else those of the files. model may be nil.
func (c CountColumns) readCounts(ctx context.Context, r run, counts *train.Counts, paths []string, model *train.Model) (network.CountsTable, error) {
	if counts != nil {
		return network.CountsTable{Counts: new(*counts)}, nil
	}
	layout := network.CountsLayout{Target: c.Target, TimeColumn: c.TimeColumn, ZoneColumn: c.ZoneColumn}
	if c.Absent != "" {
		layout.Absent, _ = choose("--absent", c.Absent, "zero", "gap")
	}
	if model != nil {
		layout.Model = model.Info().Counts
	}
	return network.ReadCounts(ctx, paths, layout, r.main, r.log)
}

// parseStep reads --lead. An empty text gives an empty step.
func parseStep(text string) (train.Step, error) {
	if text == "" {
		return train.Step{}, nil
	}
	step, err := grid.ParseStep(text)
	if err != nil || step == grid.All {
		return train.Step{}, optionf("--lead %s is not a length of time above 0, such as 15min, 1h, 1d, 2w, 1mo or 1y", text)
	}
	return train.Step{Seconds: int64(max(0, step)), Months: step.Months()}, nil
}

func (o TrainOptions) countsLesson(ctx context.Context, r run, s train.Options) (lesson network.Lesson, _ *train.Counts, err error) {
	t, err := o.readCounts(ctx, r, o.Counts, o.Paths, s.Resume)
	if err != nil {
		return lesson, nil, err
	}
	lead, err := parseStep(o.Lead)
	if err = cmp.Or(err, o.settleCell(&t.CellSize)); err != nil {
		return lesson, nil, err
	}
	options := train.CountOptions{Split: s.Split, Threads: r.workers}
	if options.Lead, err = network.Lead(lead, t.Step); err != nil {
		return lesson, nil, &OptionError{err}
	}
	if o.Lead == "" && s.Resume != nil && s.Resume.Info().Counts != nil {
		options.Lead = s.Resume.Info().Counts.Lead
	}
	lesson, err = network.CountsLesson(ctx, t.Counts, options)
	return lesson, t.Counts, err
}

package climate

import (
	"cmp"
	"context"
	"fmt"
	"io"

	"github.com/geokern/geokern/internal/data/ghcn"
	"github.com/geokern/geokern/internal/data/table"
	"github.com/geokern/geokern/internal/store/sealed"
)

// PartKind names climate parts in the sealed container.
const PartKind = "climate-part"

var partFormat = sealed.Format{Kind: PartKind, Version: 1}

type partHeader struct {
	sealed.Part
	Rows    *table.Report `json:"rows"`
	Omitted ghcn.Omitted  `json:"omitted"`
	Repeats int64         `json:"repeats"`
}

// WritePart writes the records as a part, which Load takes as an input. A part
// serves Daily and Anomalies alike, with any Options.
func (r *Records) WritePart(ctx context.Context, w io.Writer) error {
	if err := r.enterFiles(); err != nil {
		return err
	}
	values, err := r.encode(ctx)
	if err != nil {
		return err
	}
	header := partHeader{r.ledger.Part(), r.report.Rows, r.report.Omitted, r.repeats}
	return partFormat.Write(w, header, sealed.Section{Name: "values", Data: values}, sealed.Section{Name: "positions", Data: r.encodePositions()})
}

// Part describes the parts that were read, and any files that were read with them.
func (r *Records) Part() sealed.Part { return r.ledger.Part() }

func (r *Records) readPart(ctx context.Context, f *table.File) error {
	var header partHeader
	file, err := f.Unseal(partFormat, &header)
	if err != nil {
		return err
	}
	if err := r.ledger.AddPart(file, header.Part); err != nil {
		return err
	}
	values, errValues := file.Section("values")
	positions, errPositions := file.Section("positions")
	if err := cmp.Or(errValues, errPositions); err != nil {
		return err
	}
	if err := cmp.Or(r.decode(ctx, values), r.decodePositions(positions)); err != nil {
		return fmt.Errorf("%s: %w", f.Name, err)
	}
	r.mu.Lock() // workers may be adding the rows of earlier files
	defer r.mu.Unlock()
	if header.Rows != nil {
		r.report.Rows.Merge(header.Rows)
	}
	r.report.Omitted.Add(header.Omitted)
	r.repeats += header.Repeats
	r.parts++
	return nil
}

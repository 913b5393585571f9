package readings

import (
	"context"
	"encoding/json"
	"io"

	"github.com/geokern/geokern/internal/store/pack"
	"github.com/geokern/geokern/internal/store/sealed"
)

// A Packing is an archive that has been read and waits to be written as a pack.
type Packing struct {
	// Header is complete after Write.
	Header pack.Header

	archive  *Archive
	arranger *pack.Arranger
}

// Pack reads the archive into arranger.
// A part carries its report and settings, for the merge to judge.
func (a *Archive) Pack(ctx context.Context, arranger *pack.Arranger, part bool) (*Packing, error) {
	a.packing = true
	var ledger sealed.Ledger
	settings := a.Settings()
	if merged := a.partSettings(); merged != nil && !a.hasTables() {
		settings = merged
	}
	ledger.Require(settings)
	if err := a.Inputs(&ledger); err != nil {
		return nil, err
	}
	if err := a.feed(ctx, arranger); err != nil {
		return nil, err
	}
	p := &Packing{pack.Header{Qualities: a.Qualities(), Part: ledger.Part()}, a, arranger}
	if !part {
		return p, nil
	}
	var err error
	p.Header.Report, err = json.Marshal(a.report)
	return p, err
}

// Write writes the pack. It can be called once.
func (p *Packing) Write(ctx context.Context, w io.Writer) error {
	return p.arranger.Write(ctx, w, p.archive.Workers(), p.archive.Sites(), &p.Header)
}

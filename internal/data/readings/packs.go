package readings

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/geokern/geokern/internal/base/series"
	"github.com/geokern/geokern/internal/data/table"
	"github.com/geokern/geokern/internal/store/pack"
	"github.com/geokern/geokern/internal/store/sealed"
)

// maxStreamedPack bounds a pack that comes compressed or through a pipe, and
// so must be held in memory.
const maxStreamedPack = 4 << 30

// packed is a pack with its numbers translated to the archive's.
type packed struct {
	*pack.File
	file      *os.File
	input     int
	admitted  bool
	sites     []int32
	qualities []int // unwanted, or the archive's number
	filtered  bool  // some quality is unwanted
	part      *Report
}

func openPack(f *table.File, stream io.Reader) (*packed, error) {
	p := &packed{input: f.Index}
	if f.Path == "" {
		content, err := io.ReadAll(io.LimitReader(stream, maxStreamedPack+1))
		if err != nil {
			return nil, fmt.Errorf("%s: %w", f.Name, err)
		}
		if len(content) > maxStreamedPack {
			return nil, fmt.Errorf("%s: a pack over 4 GiB must be a plain file", f.Name)
		}
		p.File, err = pack.Open(f.Name, bytes.NewReader(content), int64(len(content)))
		return p, err
	}
	var err error
	if p.file, err = os.Open(f.Path); err != nil {
		return nil, err
	}
	if p.File, err = pack.Open(f.Name, p.file, f.Size); err != nil {
		p.file.Close()
		return nil, err
	}
	return p, nil
}

func (a *Archive) openPack(f *table.File) error {
	content := f.Raw() // taken first, so that the reader does not mistake an error for "not a table"
	if a.options.Table.Range.IsSet() {
		return fmt.Errorf("%s: --byte-range needs a plain text file, not a pack", f.Name)
	}
	p, err := openPack(f, content)
	if err != nil {
		return err
	}
	earlier := a.packs
	a.packs = append(a.packs, p)
	if err := a.joinPack(p); err != nil {
		return err
	}
	for _, flag := range []string{"--where", "--time-zone"} {
		if given := a.options.Table.Settings()[flag]; given != "" && given != p.Part.Settings[flag] {
			a.report.warn(fmt.Sprintf("%s applies to tables alone, and %s was not made with it; to apply it, pack the tables again", flag, p.Name))
		}
	}
	if p.Report != nil {
		if err := json.Unmarshal(p.Report, &p.part); err != nil {
			return fmt.Errorf("%s: the part's account of its rows is invalid: %w", p.Name, err)
		}
	}
	for _, other := range earlier {
		if other.Index.Checksum == p.Index.Checksum && p.Readings > 0 {
			return fmt.Errorf("%s and %s are the same pack, which would count twice; give it once", other.Name, p.Name)
		}
	}
	if i := slices.IndexFunc(earlier, func(other *packed) bool { return other.part != nil }); i >= 0 && p.part != nil {
		return sealed.Compare(p.Part.Settings, p.Name, earlier[i].Part.Settings, earlier[i].Name)
	}
	return nil
}

// partSettings returns the settings of the packs that are parts, or nil if none is.
func (a *Archive) partSettings() sealed.Settings {
	for _, p := range a.packs {
		if p.part != nil {
			return p.Part.Settings
		}
	}
	return nil
}

// admitPacks numbers the sites and qualities of new packs, and lists their blocks as pieces.
func (a *Archive) admitPacks() error {
	for _, p := range a.packs {
		if p.admitted {
			continue
		}
		p.admitted, p.sites = true, make([]int32, len(p.Sites))
		var err error
		for i, site := range p.Sites {
			if p.sites[i], err = a.sites.add(site); err != nil {
				return err
			}
		}
		p.qualities = make([]int, len(p.Qualities))
		for i, code := range p.Qualities {
			if p.qualities[i], err = a.qualities.number(code, p.Clock(i)); err != nil {
				return fmt.Errorf("%s: %w", p.Name, err)
			}
			p.filtered = p.filtered || p.qualities[i] == unwanted
		}
		for i := range p.Blocks {
			a.pieces = append(a.pieces, piece{pack: p, block: i})
		}
	}
	return nil
}

// countFromIndexes saves the first pass, unless it takes one to count what a
// filter leaves, or the readings that two packs share.
func (a *Archive) countFromIndexes() {
	if slices.ContainsFunc(a.packs, func(p *packed) bool { return p.filtered }) || len(a.packs) > 1 && a.packsOverlap() {
		return
	}
	for _, p := range a.packs {
		for i, s := range p.Sites {
			a.sites.all[p.sites[i]].Cover(s.Count, s.FirstDay, s.LastDay)
		}
		for _, b := range p.Blocks {
			a.report.Duplicates += int64(b.Duplicates)
		}
		a.report.cover(p.Readings, p.First, p.Last)
	}
	a.finishCount()
}

func (a *Archive) packsOverlap() bool {
	type span struct {
		pack        *packed
		first, last int32
	}
	spans := map[int32][]span{}
	for _, p := range a.packs {
		for i, s := range p.Sites {
			station := a.sites.all[p.sites[i]].Station
			if slices.ContainsFunc(spans[station], func(o span) bool { return o.pack != p && o.first <= s.LastDay && s.FirstDay <= o.last }) {
				return true
			}
			if n := len(spans[station]); n > 0 && spans[station][n-1].pack == p {
				last := &spans[station][n-1]
				last.first, last.last = min(last.first, s.FirstDay), max(last.last, s.LastDay)
			} else {
				spans[station] = append(spans[station], span{p, s.FirstDay, s.LastDay})
			}
		}
	}
	return false
}

// finishCount adds the packs' rows to the report, and lets scans skip blocks
// if there are no tables.
func (a *Archive) finishCount() {
	for _, p := range a.packs {
		if p.part != nil {
			a.report.mergeRows(p.part)
		} else {
			a.report.Table.Merge(&table.Report{Files: 1, Rows: p.Readings})
		}
	}
	a.sumUsage()
	a.counted = true
	if a.hasTables() {
		return
	}
	for _, piece := range a.pieces {
		if piece.pack != nil {
			e := piece.pack.Blocks[piece.block].Extent
			a.blocks = append(a.blocks, Block{e, piece.pack.sites[e.FirstSite : e.LastSite+1]})
		}
	}
}

// translate renumbers a block's sites and qualities, and takes out unwanted
// runs. It returns how many readings that was.
func (p *packed) translate(b *series.Batch) (removed int) {
	runs, readings, from := 0, int32(0), int32(0)
	for r, end := range b.End {
		if quality := p.qualities[b.Quality[r]]; quality != unwanted {
			if readings != from {
				copy(b.Day[readings:], b.Day[from:end])
				copy(b.Value[readings:], b.Value[from:end])
			}
			readings += end - from
			b.Site[runs], b.Second[runs], b.Quality[runs], b.End[runs] = p.sites[b.Site[r]], b.Second[r], uint8(quality), readings
			runs++
		}
		from = end
	}
	b.Resize(runs, int(readings))
	b.End, b.Input = b.End[:runs], p.input
	return int(from - readings)
}

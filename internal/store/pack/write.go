package pack

import (
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"io"
	"math"
	"slices"

	"github.com/klauspost/compress/zstd"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/base/progress"
	"github.com/geokern/geokern/internal/base/series"
	"github.com/geokern/geokern/internal/store/sealed"
)

// Write empties the arranger into a pack. sites and header.Qualities are what
// the readings' numbers stand for; sites whose Count is 0 are left out. It
// completes the header. The same readings give the same blocks in whatever order
// they came, as long as no two share a station and a time.
func (a *Arranger) Write(ctx context.Context, w io.Writer, workers int, sites []series.Site, header *Header) error {
	p := &writer{w: w, header: header, encoders: make([]encoder, workers)}
	order, numbers := Order(sites)
	if len(order) > maxSites {
		return fmt.Errorf("the readings are at %d positions, over a pack's limit of %d; make several packs", len(order), maxSites)
	}
	p.sites = make([]series.Site, len(order))
	for number, i := range order {
		p.sites[number] = sites[i]
		p.sites[number].Count = 0 // counted again without dropped duplicates
	}
	a.stations = stationsOf(p.sites)
	copy(a.clocks[:], header.Clocks)
	if a.readings <= smallArchive && a.BlockReadings == 0 { // one worker does it all, and has the time
		p.thorough = newCompressor(zstd.SpeedBestCompression)
	}
	p.orderQualities()
	header.Readings, header.First, header.Last = 0, 0, 0
	p.bar = progress.Start(ctx, "packing", int64(a.readings))
	defer p.bar.Done()
	if _, err := io.WriteString(w, magic); err != nil {
		return err
	}
	if err := a.Blocks(ctx, workers, numbers, p.encode); err != nil {
		return err
	}
	return p.writeIndex()
}

type writer struct {
	w         io.Writer
	header    *Header
	sites     []series.Site
	qualities [series.MaxQualities]uint8 // the pack's number for each of the batches'
	blocks    []Block
	encoders  []encoder
	thorough  *zstd.Encoder
	bar       *progress.Bar
}

// Order sorts the sites that have readings from south to north, so that a
// block's sites are near each other and a far place can skip it. It returns the
// old number of each new one, and the new number of each old one.
func Order(sites []series.Site) (order, numbers []int32) {
	for i := range sites {
		if sites[i].Count > 0 {
			order = append(order, int32(i))
		}
	}
	slices.SortStableFunc(order, func(i, j int32) int {
		a, b := &sites[i], &sites[j]
		return cmp.Or(cmp.Compare(a.Lat, b.Lat), cmp.Compare(a.Lon, b.Lon), cmp.Compare(a.ID, b.ID), cmp.Compare(a.Elevation, b.Elevation))
	})
	numbers = make([]int32, len(sites))
	for number, i := range order {
		numbers[i] = int32(number)
	}
	return order, numbers
}

// stationsOf gives each site the number of its station's first site.
func stationsOf(sites []series.Site) []int32 {
	stations, first := make([]int32, len(sites)), map[string]int32{}
	for i := range sites {
		if _, known := first[sites[i].ID]; !known || sites[i].ID == "" {
			first[sites[i].ID] = int32(i)
		}
		stations[i] = first[sites[i].ID]
	}
	return stations
}

func (p *writer) orderQualities() {
	h := *p.header
	order := make([]int, len(h.Qualities))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(i, j int) int {
		return cmp.Or(cmp.Compare(h.Qualities[i], h.Qualities[j]), cmp.Compare(h.Clock(i), h.Clock(j)))
	})
	p.header.Qualities, p.header.Clocks = nil, nil
	for number, i := range order {
		if p.qualities[i], p.header.Qualities = uint8(number), append(p.header.Qualities, h.Qualities[i]); h.Clocks != nil {
			p.header.Clocks = append(p.header.Clocks, h.Clock(i))
		}
	}
}

func (p *writer) encode(b *series.Batch, duplicates int) func() error {
	block := Block{Extent: series.ExtentOf(b), Duplicates: int32(duplicates)}
	first, last := int64(math.MaxInt64), int64(math.MinInt64)
	covered := make([]series.Site, block.LastSite-block.FirstSite+1)
	for r, site := range b.Site {
		from, to := b.Run(r)
		covered[site-block.FirstSite].Cover(int64(to-from), b.Day[from], b.Day[to-1])
		first = min(first, int64(b.Day[from])*calendar.SecondsPerDay+int64(b.Second[r]))
		last = max(last, int64(b.Day[to-1])*calendar.SecondsPerDay+int64(b.Second[r]))
		b.Quality[r] = p.qualities[b.Quality[r]]
	}
	p.encoders[b.Worker].thorough = p.thorough
	data := p.encoders[b.Worker].encode(b, &block.Extent)
	block.Bytes, block.Checksum = int32(len(data)), crc32.Checksum(data, castagnoli)
	return func() error {
		for i, c := range covered {
			if c.Count > 0 {
				p.sites[int(block.FirstSite)+i].Cover(c.Count, c.FirstDay, c.LastDay)
			}
		}
		h := p.header
		if h.Readings == 0 {
			h.First, h.Last = first, last
		}
		h.Readings, h.First, h.Last = h.Readings+int64(block.Readings), min(h.First, first), max(h.Last, last)
		p.blocks = append(p.blocks, block)
		p.bar.Add(int64(block.Readings))
		_, err := p.w.Write(data)
		return err
	}
}

func (p *writer) writeIndex() error {
	sites, size, err := encodeSites(p.sites)
	if err != nil {
		return err
	}
	p.header.SiteBytes = size
	blocks, err := binary.Append(nil, binary.LittleEndian, p.blocks)
	if err != nil {
		return err
	}
	var index bytes.Buffer
	if err := indexFormat.Write(&index, p.header, sealed.Section{Name: "sites", Data: sites}, sealed.Section{Name: "blocks", Data: blocks}); err != nil {
		return err
	}
	if index.Len() > maxIndexBytes {
		return fmt.Errorf("the pack's index would be over the limit of %d bytes; make several packs", maxIndexBytes)
	}
	_, err = p.w.Write(append(binary.LittleEndian.AppendUint64(index.Bytes(), uint64(index.Len())), magic...))
	return err
}

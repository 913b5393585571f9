// Package pack writes and reads packs: readings and their stations in
// compressed blocks, with an index from which a forecast can tell what it needs.
// The format is in docs/packs.md.
package pack

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"math"

	"github.com/klauspost/compress/zstd"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/base/series"
	"github.com/geokern/geokern/internal/store/sealed"
)

// magic starts and ends a pack. Its zero byte keeps it from passing for text.
const magic = "\x89GKPACK\x00"

// Limits on the sizes that a pack declares.
const (
	maxIndexBytes = 128 << 20
	maxSiteBytes  = 128 << 20 // decompressed
	maxSites      = 1 << 21
	maxBlockBytes = 4 << 20
)

var (
	indexFormat = sealed.Format{Kind: "pack", Version: 2, MaxBytes: maxIndexBytes}
	castagnoli  = crc32.MakeTable(crc32.Castagnoli)
)

// Recognise reports whether a file that starts with head is a pack.
func Recognise(head []byte) bool { return bytes.HasPrefix(head, []byte(magic)) }

// Header describes a pack as a whole.
type Header struct {
	// Version 1 has neither of these, and holds temperatures of instants.
	Variable series.Variable `json:"variable,omitzero"`
	Timing   series.Timing   `json:"timing,omitempty"`

	Readings  int64          `json:"readings"`
	First     int64          `json:"first"` // seconds since 1970
	Last      int64          `json:"last"`
	Qualities []string       `json:"qualities"`        // the codes, by number; the first is empty
	Clocks    []series.Clock `json:"clocks,omitempty"` // by the same numbers, if any time stated an offset
	SiteBytes int            `json:"site_bytes"`

	Part sealed.Part `json:"part"`
	// Report is the account of a part's rows, which the merge has yet to judge.
	Report json.RawMessage `json:"report,omitempty"`
}

// Clock returns the clock of the readings with a quality's number.
func (h *Header) Clock(quality int) series.Clock {
	if quality >= len(h.Clocks) {
		return 0
	}
	return h.Clocks[quality]
}

// A Block is an entry of the index. Blocks follow each other without gaps.
type Block struct {
	series.Extent
	Duplicates int32 // readings with the station and time of an earlier one
	Bytes      int32
	Checksum   uint32 // CRC-32C
}

// siteColumns is the site table as stored. Decimal text compresses better than float64.
type siteColumns struct {
	ID        []string   `json:"id"`
	Name      []string   `json:"name"`
	Lat       []float64  `json:"lat"`
	Lon       []float64  `json:"lon"`
	Elevation []*float64 `json:"elevation"`
	Count     []int64    `json:"count"`
	FirstDay  []int32    `json:"first_day"`
	LastDay   []int32    `json:"last_day"`
}

func encodeSites(sites []series.Site) (frames []byte, size int, err error) {
	var c siteColumns
	for i, s := range sites {
		c.ID, c.Name, c.Lat, c.Lon = append(c.ID, s.ID), append(c.Name, s.Name), append(c.Lat, s.Lat), append(c.Lon, s.Lon)
		c.Count, c.FirstDay, c.LastDay = append(c.Count, s.Count), append(c.FirstDay, s.FirstDay), append(c.LastDay, s.LastDay)
		if c.Elevation = append(c.Elevation, nil); !math.IsNaN(s.Elevation) {
			c.Elevation[i] = &sites[i].Elevation
		}
	}
	text, err := json.Marshal(c)
	if err != nil {
		return nil, 0, err
	}
	if len(text) > maxSiteBytes {
		return nil, 0, errors.New("the table of stations is over the limit of 128 MiB; make several packs")
	}
	// With a frame for each list, names and digits get codes of their own.
	z := newCompressor(zstd.SpeedBetterCompression)
	for _, list := range bytes.SplitAfterN(text, []byte(`],"`), 8) {
		frames = z.EncodeAll(list, frames)
	}
	return frames, len(text), nil
}

var errSites = errors.New("its table of stations is invalid")

func decodeSites(frames []byte, size int) ([]series.Site, error) {
	if size < 0 || size > maxSiteBytes {
		return nil, errors.New("its table of stations is over the limit of 128 MiB")
	}
	text, err := unpack(newDecompressor(), frames, size, new([]byte))
	if err != nil {
		return nil, errSites
	}
	if longestList(text) > maxSites {
		return nil, fmt.Errorf("its table of stations is over the limit of %d positions", maxSites)
	}
	var c siteColumns
	if json.Unmarshal(text, &c) != nil {
		return nil, errSites
	}
	for _, n := range []int{len(c.Name), len(c.Lat), len(c.Lon), len(c.Elevation), len(c.Count), len(c.FirstDay), len(c.LastDay)} {
		if n != len(c.ID) {
			return nil, errSites
		}
	}
	sites := make([]series.Site, len(c.ID))
	for i := range sites {
		s := &sites[i]
		*s = series.Site{
			ID: c.ID[i], Name: c.Name[i], Lat: c.Lat[i], Lon: c.Lon[i], Elevation: math.NaN(),
			Count: c.Count[i], FirstDay: c.FirstDay[i], LastDay: c.LastDay[i],
		}
		if c.Elevation[i] != nil {
			s.Elevation = *c.Elevation[i]
		}
		if math.Abs(s.Lat) > 90 || math.Abs(s.Lon) > 360 || math.Abs(s.Elevation) > series.MaxElevation ||
			!within(s.Count, 0, 1<<40) || !validDays(s.FirstDay, s.LastDay) {
			return nil, errSites
		}
	}
	return sites, nil
}

// longestList bounds the length of every list in a JSON object, without the
// memory that decoding them would take.
func longestList(text []byte) (longest int) {
	depth, entries, quoted := 0, 0, false
	for i := 0; i < len(text) && longest <= maxSites; i++ {
		switch c := text[i]; {
		case c == '\\':
			i++
		case c == '"':
			quoted = !quoted
		case quoted:
		case c == '[':
			if depth++; depth == 1 {
				entries = 1
			}
		case c == ']':
			depth--
		case c == ',' && depth > 0:
			entries++
		}
		longest = max(longest, entries)
	}
	return longest
}

// validDays allows one day past the calendar's last, which 24:00 can reach.
func validDays(first, last int32) bool {
	return within(first, calendar.FirstDay, last) && last <= calendar.LastDay+1
}

func decodeBlocks(data []byte, sites int) ([]Block, error) {
	errIndex := errors.New("its index of blocks is invalid")
	blocks := make([]Block, len(data)/binary.Size(Block{}))
	if n, err := binary.Decode(data, binary.LittleEndian, blocks); err != nil || n != len(data) {
		return nil, errIndex
	}
	for i := range blocks {
		b := &blocks[i]
		valid := within(b.Readings, 1, maxBlockReadings) && within(b.Bytes, 1, maxBlockBytes) && within(b.Duplicates, 0, b.Readings) &&
			within(b.FirstSite, 0, b.LastSite) && int(b.LastSite) < sites && validDays(b.FirstDay, b.LastDay) &&
			within(b.FirstSeason, 0, b.LastSeason) && b.LastSeason < series.YearSteps &&
			within(b.Least, -series.MaxValue, b.Greatest) && b.Greatest <= series.MaxValue
		if !valid {
			return nil, errIndex
		}
	}
	return blocks, nil
}

package table

import (
	"encoding/binary"
	"sync"
)

// Names numbers distinct texts, such as station ids, from 0. The zero value is
// ready, and is safe for use by all workers.
//
// Texts added before reading keep their numbers, so a larger number is an id
// that was not in the list. The rest are numbered as workers meet them, which
// differs from run to run: sort by name before the order can reach a result.
type Names struct {
	mu      sync.RWMutex
	numbers map[string]int
	texts   []string
}

// Add returns the number of text, giving it the next one if it is new.
func (n *Names) Add(text string) int {
	n.mu.Lock()
	defer n.mu.Unlock()
	number, ok := n.numbers[text]
	if !ok {
		if n.numbers == nil {
			n.numbers = map[string]int{}
		}
		number = len(n.texts)
		n.numbers[text] = number
		n.texts = append(n.texts, text)
	}
	return number
}

// Name returns the text with that number.
func (n *Names) Name(number int) string { return n.All()[number] }

// Len returns the number of texts so far.
func (n *Names) Len() int { return len(n.All()) }

// All returns the texts so far, by number. The slice must not be changed.
func (n *Names) All() []string {
	n.mu.RLock()
	defer n.mu.RUnlock()
	return n.texts[:len(n.texts):len(n.texts)]
}

// maxShortName is the longest text that fits a key beside its length.
const maxShortName = 15

// A nameCache is one worker's view of Names: an open-addressed table keyed by
// the text itself. It is kept sparse, because the vector routine tries only one
// slot; the entries are dense and in the order met, which files tend to repeat.
type nameCache struct {
	names   *Names
	slots   []uint32    // places in entries; a power of two long
	entries []nameEntry // the first matches nothing, and marks a free slot
	long    map[string]int64

	followed  int // the entry that followIDs met last
	unordered int // runs to wait before followIDs is tried again
}

// A nameEntry has the text in two words, with its length in the top byte.
type nameEntry struct {
	low, high uint64
	number    int64
}

const (
	slotsPerName = 8
	manyNames    = 4096 // from here on the slots crowd the L2 cache
)

func (b *Batch) cache(names *Names) *nameCache {
	c := b.caches[names]
	if c == nil {
		c = &nameCache{names: names, slots: make([]uint32, 1<<14), entries: []nameEntry{{low: 1}}, long: map[string]int64{}}
		if b.caches == nil {
			b.caches = map[*Names]*nameCache{}
		}
		b.caches[names] = c
	}
	return c
}

// hashName uses only 32-bit products, so that idsAVX2 can do the same.
func hashName(low, high uint64) uint64 {
	const half = 1<<32 - 1
	sum := low&half*0x9e3779b1 + low>>32*0x85ebca77 + high&half*0xc2b2ae3d + high>>32*0x27d4eb2f
	return (sum ^ sum>>32) & half * 0xcc9e2d51 >> 28
}

// slot returns the slot that holds the key, or else a free one for it.
func (c *nameCache) slot(low, high uint64) *uint32 {
	for i := hashName(low, high); ; i++ {
		slot := &c.slots[i&uint64(len(c.slots)-1)]
		if e := &c.entries[*slot]; *slot == 0 || e.low == low && e.high == high {
			return slot
		}
	}
}

// findAfter returns the key's entry, or 0, and whether it lay shortly after another.
func (c *nameCache) findAfter(entry int, low, high uint64) (found int, near bool) {
	for i, e := range c.entries[entry:min(entry+8, len(c.entries))] {
		if e.low == low && e.high == high {
			return entry + i, true
		}
	}
	return int(*c.slot(low, high)), false
}

func (c *nameCache) intern(text []byte) int64 {
	if len(text) > maxShortName || len(text) == 0 {
		number, ok := c.long[string(text)]
		if !ok {
			number = int64(c.names.Add(Decode(text)))
			c.long[string(text)] = number
		}
		return number
	}
	var key [16]byte
	copy(key[:], text)
	low, high := binary.LittleEndian.Uint64(key[:]), binary.LittleEndian.Uint64(key[8:])|uint64(len(text))<<56
	slot := c.slot(low, high)
	if *slot != 0 {
		return c.entries[*slot].number
	}
	number := int64(c.names.Add(Decode(text)))
	*slot, c.entries = uint32(len(c.entries)), append(c.entries, nameEntry{low, high, number})
	if slotsPerName*len(c.entries) > len(c.slots) {
		c.slots = make([]uint32, 2*len(c.slots))
		for i, e := range c.entries[1:] {
			*c.slot(e.low, e.high) = uint32(i + 1)
		}
	}
	return number
}

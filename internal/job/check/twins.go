package check

import (
	"context"
	"fmt"
	"math"
	"slices"
)

const (
	// printChanges is how many changes of value make a fingerprint.
	printChanges = 6
	// Neighbours agree for a few readings by chance. Twins agree through so many
	// changes of value, or through all of a shorter common record.
	twinChanges = 48
	// mostPrints bounds the fingerprints of a station.
	mostPrints = 2000
)

// findTwins looks anywhere in the network, since a copied series may carry any
// position. Stations that share a fingerprint are then compared in full.
func (n *Network) findTwins(ctx context.Context) error {
	prints := make([][]uint64, len(n.stations))
	if err := n.each(ctx, func(i int, s *station) { prints[i] = s.fingerprints() }); err != nil {
		return err
	}
	owners, earlier := map[uint64]int{}, make([][]int, len(n.stations))
	for i, s := range n.stations {
		for _, fingerprint := range prints[i] {
			if first, known := owners[fingerprint]; !known {
				owners[fingerprint] = i
			} else if n.stations[first].Station != s.Station && !slices.Contains(earlier[i], first) {
				earlier[i] = append(earlier[i], first)
			}
		}
	}
	return n.each(ctx, func(i int, s *station) {
		slices.Sort(earlier[i])
		for _, first := range earlier[i] {
			s.compare(n.stations[first])
		}
	})
}

// fingerprints hashes each run of changes with its times. Of many it keeps the
// least, which two stations choose alike wherever their records start.
func (s *station) fingerprints() (prints []uint64) {
	const prime = 0x9e3779b97f4a7c15
	var recent [printChanges]uint64
	for i, changes := 1, 0; i < len(s.values); i++ {
		if s.values[i] == s.values[i-1] {
			continue
		}
		mixed := (math.Float64bits(s.values[i]) ^ uint64(s.times[i])) * prime
		recent[changes%printChanges] = (mixed ^ mixed>>32) * prime
		if changes++; changes >= printChanges {
			var sum uint64
			for _, x := range recent {
				sum += x
			}
			prints = append(prints, sum)
		}
	}
	slices.Sort(prints)
	return slices.Clone(prints[:min(len(prints), mostPrints)])
}

// compare reports the spans in which s repeats the other's readings.
func (s *station) compare(other *station) {
	first, last, changes, differs := -1, -1, 0, false
	end := func(whole bool) {
		known := slices.ContainsFunc(s.faults, func(f Fault) bool { return first >= 0 && f.From <= s.times[first] && s.times[last] <= f.To })
		if !known && (changes >= twinChanges || whole && changes >= printChanges) {
			s.report(Twin, first, last, fmt.Sprintf("the same values as %s, %s km away", other.name(), brief(s.kmTo(other))))
		}
		first, changes = -1, 0
	}
	for i, j := 0, 0; i < len(s.times) && j < len(other.times); {
		switch {
		case s.times[i] < other.times[j]:
			i++
		case s.times[i] > other.times[j]:
			j++
		case s.values[i] != other.values[j]:
			end(false)
			i, j, differs = i+1, j+1, true
		default:
			if first < 0 {
				first = i
			} else if s.values[i] != s.values[last] {
				changes++
			}
			last, i, j = i, i+1, j+1
		}
	}
	end(!differs)
}

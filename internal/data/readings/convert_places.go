package readings

import (
	"math"

	"github.com/geokern/geokern/internal/base/series"
	"github.com/geokern/geokern/internal/data/table"
)

// A move is a row that is not at the place of the one before, with those that stay there.
type move struct {
	site     series.Site
	from, to int
	hash     uint32
}

// placeRows takes each row's own position. It looks up many at a time, so that their waits for memory overlap.
func (c *converter) placeRows(rows *table.Batch, w *converted) error {
	if c.survey != nil {
		guess, _, _ := c.Size()
		c.sites.expect(rows.Len(), guess)
	}
	ids, lons := c.list.ids.All(), rows.Floats(c.at[lonColumn])
	var moves [128]move
	n := 0
	for i, lat := range rows.Floats(c.at[latColumn]) {
		if n == len(moves) {
			if err := c.placeMoves(rows, w, moves[:]); err != nil {
				return err
			}
			n = 0
		}
		site := &moves[n].site
		site.ID, site.Name, site.Lat, site.Lon, site.Elevation = "", "", lat, lons[i], math.NaN()
		if c.at[elevationColumn] >= 0 {
			site.Elevation = rows.Floats(c.at[elevationColumn])[i]
		}
		if c.at[idColumn] >= 0 {
			if id := rows.Ints(c.at[idColumn])[i]; id != table.Missing {
				site.ID = ids[id]
				c.list.complete(id, site)
			}
		}
		if n > 0 && moves[n-1].to == i && samePlace(site, &moves[n-1].site) {
			moves[n-1].to++
		} else if cause, message := site.Fault(); cause != "" {
			w.drop(i)
			rows.Reject(i, cause, "%s", message)
		} else {
			moves[n].from, moves[n].to, moves[n].hash = i, i+1, hashOf(site)
			n++
		}
	}
	return c.placeMoves(rows, w, moves[:n])
}

func (c *converter) placeMoves(rows *table.Batch, w *converted, moves []move) (err error) {
	for i := range moves {
		c.sites.fetch(moves[i].hash)
	}
	for i := range moves {
		m := &moves[i]
		number, slot := c.sites.find(&m.site, m.hash)
		if number < 0 {
			if c.survey == nil {
				return errChanged
			}
			if c.at[nameColumn] >= 0 {
				m.site.Name = string(rows.Text(c.at[nameColumn], m.from))
			}
			if number, err = c.sites.insert(&m.site, m.hash, slot); err != nil {
				return rows.Errorf(m.from, "%w", err)
			}
		}
		for row := m.from; row < m.to; row++ {
			w.Site[row] = number
		}
	}
	return nil
}

package explain

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/geokern/geokern/internal/base/series"
	"github.com/geokern/geokern/internal/job/kriging"
	"github.com/geokern/geokern/kernels"
)

// Kriged explains a kriging forecast. A station's share may be negative, so its
// value is the mean of its readings by the size of their weights, as they stand.
func Kriged(ctx context.Context, kriger *kriging.Kriger, sites func() []series.Site, k kernels.Kernel, q kernels.Query) (*Explanation, error) {
	found, err := kriger.Explain(ctx, k, q)
	if err != nil {
		return nil, err
	}
	e := &Explanation{Kernel: k, Query: q, Estimate: found.Estimate, Kriging: found, Sites: sites()}
	places, sizes := map[int32]int{}, []float64{}
	for _, n := range found.Neighbours {
		i, known := places[n.Site]
		if site := e.Sites[n.Site]; !known {
			i, places[n.Site], sizes = len(sizes), len(sizes), append(sizes, 0)
			e.Stations = append(e.Stations, StationShare{Site: site, Km: k.Distance(q.Lat, q.Lon, site.Lat, site.Lon)})
		}
		s, size := &e.Stations[i], max(math.Abs(n.Weight), math.SmallestNonzeroFloat32)
		sizes[i] += size
		s.Share, s.Temperature = s.Share+n.Weight, s.Temperature+(n.Value-s.Temperature)*size/sizes[i]
	}
	slices.SortStableFunc(e.Stations, func(a, b StationShare) int { return cmp.Compare(math.Abs(b.Share), math.Abs(a.Share)) })
	return e, nil
}

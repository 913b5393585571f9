// The sweep of kernels.Sweep, in two kernels. In sweep_rows a thread owns one of the 96 sums of a
// site's rows, so it walks through time with no word to any other. In sweep_points a few threads
// share each point's sites. The nodes stay on the card from one run of stops to the next.
#include "sums.cuh"

namespace {

struct alignas(16) Four {
    float of[4];
};

// One of the sums in a site's rows.
struct Cell {
    int power, column;
    const SweepReading *__restrict__ readings;
    const SweepTable *__restrict__ slots;

    DEVICE float of_day(SweepDay day, int table) const {
        float sum = 0;
#pragma unroll 2
        for (int i = day.from; i < day.to; i++) {
            SweepReading r = readings[i];
            sum = fused(slots[r.slot].of[table][column], power == 0 ? 1 : power == 1 ? r.value : r.value * r.value, sum);
        }
        return sum;
    }
};

DEVICE float add_dot(const float *row, const float *weights, float sum) {
#pragma unroll 4
    for (int i = 0; i < SWEEP_COLUMNS / 4; i++) {
        Four x = reinterpret_cast<const Four *>(row)[i], w = reinterpret_cast<const Four *>(weights)[i];
#pragma unroll
        for (int j = 0; j < 4; j++) sum = fused(x.of[j], w.of[j], sum);
    }
    return sum;
}

// exp(least − space·θ²), or 1 if that is less; 0 for a site that the point does not see.
DEVICE double distance_factor(const SweepPoint &p, const SweepSite &s, double space) {
    double chord = squared_norm(p.place[0] - s.place[0], p.place[1] - s.place[1], p.place[2] - s.place[2]);
    if (chord > p.reach || s.station == p.omit) return 0;
    double antichord = squared_norm(p.place[0] + s.place[0], p.place[1] + s.place[1], p.place[2] + s.place[2]);
    double fall = 1.4426950408889634 * fused(space, squared_angle(chord, antichord), -p.least);
    if (fall <= 0) return 1;
    if (!(fall < 100)) return 0;
    double whole = __builtin_floor(fall);
    return halvings(whole) * fast_exp2(float(whole - fall));
}

} // namespace

// Takes the sites past stops[0] to stops[count − 1], and writes "past" and "today" at each to
// rows[stop][site]. stops[−1] ends the spans before them. taken counts each thread's absorbed days.
KERNEL(sweep_rows, const SweepSite *__restrict__ sites, int site_count, const SweepDay *__restrict__ days,
       const SweepReading *__restrict__ readings, const SweepTable *__restrict__ slots,
       const int *__restrict__ first_node, const float *__restrict__ spread, int band,
       const SweepStop *__restrict__ stops, int count, const SweepSpan *__restrict__ spans,
       const float *__restrict__ weights, float *__restrict__ all_nodes, int node_count, int *__restrict__ taken,
       float *__restrict__ rows) {
    int thread = block_x() * BLOCK_THREADS + thread_index(), site = thread / SWEEP_ROW, at = thread % SWEEP_ROW;
    if (site >= site_count) return;
    Cell cell = {at / SWEEP_COLUMNS, at % SWEEP_COLUMNS, readings, slots};
    float *nodes = all_nodes + (long long)site * node_count * SWEEP_ROW + at;
    int next = sites[site].from_day + taken[thread], end = sites[site].to_day;

#pragma unroll 1
    for (int s = 0; s < count; s++) {
        SweepStop stop = stops[s];
#pragma unroll 1
        for (; next < end && days[next].day < stop.day; next++) {
            SweepDay day = days[next];
            float sum = cell.of_day(day, 0), *node = nodes + first_node[day.day] * SWEEP_ROW;
            const float *share = spread + (long long)day.day * band;
#pragma unroll 8
            for (int i = 0; i < band; i++) node[i * SWEEP_ROW] = fused(share[i], sum, node[i * SWEEP_ROW]);
            WORK(band, band);
        }
        float past = 0;
#pragma unroll 1
        for (int i = stops[s - 1].to_span; i < stop.to_span; i++) {
            SweepSpan span = spans[i];
#pragma unroll 8
            for (int n = 0; n < span.len; n++) past = fused(weights[span.at + n], nodes[(span.node + n) * SWEEP_ROW], past);
            WORK(span.len, span.len);
        }
        float *row = rows + (s * site_count + site) * 2 * SWEEP_ROW + at;
        row[0] = past;
        row[SWEEP_ROW] = next < end && days[next].day == stop.day ? stop.today * cell.of_day(days[next], 1) : 0;
    }
    taken[thread] = next - sites[site].from_day;
}

// Adds the sites to out, for points whose stops are counted in rows from first_stop.
KERNEL(sweep_points, const SweepSite *__restrict__ sites, int site_count, const float *__restrict__ rows, int first_stop,
       const SweepTable *__restrict__ hours, const double *__restrict__ space, const SweepPoint *__restrict__ points,
       const int *__restrict__ stop_of, int count, SweepSums *__restrict__ out) {
    struct Lanes {
        SweepSums of[BLOCK_THREADS];
    };
    SHARED(Lanes, lanes);
    int thread = thread_index(), point = (block_x() * BLOCK_THREADS + thread) / SWEEP_LANES, lane = thread % SWEEP_LANES;
    SweepSums sums = {};
#pragma unroll 1
    for (int site = point < count ? lane : site_count; site < site_count; site += SWEEP_LANES) {
        WORK(SWEEP_COLUMNS, SWEEP_COLUMNS);
        const SweepPoint &p = points[point];
        const SweepSite &s = sites[site];
        double factor = distance_factor(p, s, *space), total[3];
        if (factor == 0) continue;
        const float *row = rows + ((stop_of[point] - first_stop) * site_count + site) * 2 * SWEEP_ROW;
        const SweepTable &hour = hours[p.hour];
#pragma unroll
        for (int power = 0; power < 3; power++) {
            const float *past = row + power * SWEEP_COLUMNS;
            total[power] = factor * add_dot(past + SWEEP_ROW, hour.of[1], add_dot(past, hour.of[0], 0));
            factor *= s.scale;
        }
        double centre = s.level ? s.centre + p.lift : s.centre, first = fused(centre, total[0], total[1]);
        sums.weight += total[0];
        sums.first += first;
        sums.second += fused(centre, first + total[1], total[2]);
        sums.squares += total[2];
    }
    lanes.of[thread] = sums;
    __syncthreads(); // the lanes are whole
    if (lane != 0 || point >= count) return;
    sums = out[point];
#pragma unroll 1
    for (int i = 0; i < SWEEP_LANES; i++) {
        SweepSums more = lanes.of[thread + i];
        sums = {sums.weight + more.weight, sums.first + more.first, sums.second + more.second, sums.squares + more.squares};
    }
    out[point] = sums;
}

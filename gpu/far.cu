// Far queries, as kernels.Refiner defines them. A thread takes one query over one run of readings.
// The float32 exponent rules out most of them, and the few that matter are weighed in float64.
#include "exponent.cuh"
#include "sums.cuh"

namespace {

DEVICE double add_square(double x, double sum) { return fused(x, x, sum); }

DEVICE double dot(const double (&a)[3], const double (&b)[3]) { return fused(a[2], b[2], fused(a[1], b[1], a[0] * b[0])); }

// The exponent without the reading's bias. The packed gaps are rounded, but give the exact ones.
DEVICE double exact_exponent(const Reading &r, const Point &p, const FarPoint &far, const FarTerm &t) {
    double near[3], opposite[3];
#pragma unroll
    for (int axis = 0; axis < 3; axis++) {
        double x = double(r.place[axis]) + double(r.rest[axis]);
        near[axis] = x - far.place[axis];
        opposite[axis] = x - far.antipode[axis];
    }
    double chord = dot(near, near), angle = squared_angle(chord, dot(opposite, opposite));
    double east = chord <= 2 ? dot(near, far.east) : dot(opposite, far.east);
    double north = chord <= 2 ? dot(near, far.north) : dot(opposite, far.north) + 1e-9;
    double length = add_square(east, north * north), stretch = length == 0 ? 0 : __builtin_sqrt(angle / length);

    double dates = gap(r.date, p.date), days = dates, seconds = gap(r.hour, p.hour);
    if (t.year_days != 0) days -= t.year_days * __builtin_floor(dates / t.year_days - 0x1p-32 * gap(r.season, p.season) + 0.5);
    seconds = __builtin_floor(fused(seconds, t.hour_seconds, 0.5));

    double delta[4] = {stretch * east, stretch * north, days, seconds}, sum = add_square(t.date * dates, 0.0);
#pragma unroll
    for (int i = 0; i < 4; i++) {
        double u = 0;
#pragma unroll
        for (int j = 0; j <= i; j++) u = fused(t.whiten[i][j], delta[j], u);
        sum = add_square(u, sum);
    }
    return sum;
}

} // namespace

// Item i is the query members[i] and runs[i]. bias is null unless the readings are pooled.
KERNEL_IN_BLOCKS(2, listed_far, const int *__restrict__ words, int stride, int pooled, const Gaussian *__restrict__ gaussian,
                 const Point *__restrict__ points, const Run *__restrict__ runs, const int *__restrict__ members, int items,
                 Sums *__restrict__ out, const FarTerm *__restrict__ term, const FarPoint *__restrict__ far_points,
                 const double *__restrict__ bias) {
    int item = block_x() * BLOCK_THREADS + thread_index();
    if (item >= items) return;
    Run run = runs[item];
    const Point &p = points[members[item]];
    const FarPoint &far = far_points[members[item]];
    float limit = float((far.limit - term->offset) * (1 + 1e-5));
    Sums total = {};
    WORK(run.len, run.len);
#pragma unroll 1
    for (int i = run.from; i < run.from + run.len; i++) {
        Reading r = Chunk{words, stride, pooled != 0}.load<FORM_PRECISE>(i);
        if (!(add_exponent<FORM_PRECISE>(r, p, *gaussian, 0) < limit)) continue;
        double exponent = exact_exponent(r, p, far, *term) + (bias ? bias[i] : 0), shift = __builtin_floor(exponent);
        double weight = fast_exp2(float(shift - exponent)), value = r.value;
        total = merged(total, {shift, weight, weight * value, weight * add_square(value, double(r.variance))});
    }
    out[item] = total;
}

// The exponent of one query and one reading, as kernels.Term defines it. Form is a set of PART_
// flags known at compile time, so a kernel neither loads nor computes what its form leaves out.
#pragma once

#include "builtins.cuh"

// Ordered so that the product form takes two 16-byte loads from shared memory.
struct alignas(16) Reading {
    float place[3];
    int key;
    int season, hour;
    float value;
    int date;
    float bias, variance;
    float rest[3];
};

// Readings in global memory, a row of stride words for each column.
struct Chunk {
    const int *words;
    int stride;
    bool pooled;

    DEVICE int word(int column, int i) const { return words[column * stride + i]; }
    DEVICE float real(int column, int i) const { return __builtin_bit_cast(float, word(column, i)); }

    template <int Form> DEVICE Reading load(int i) const {
        Reading r = {};
        r.key = word(COLUMN_KEY, i);
        r.value = real(COLUMN_VALUE, i);
#pragma unroll
        for (int axis = 0; axis < 3; axis++) {
            if (Form & PART_SPACE) r.place[axis] = real(COLUMN_X + axis, i);
            if (Form & PART_PRECISE) r.rest[axis] = real(COLUMN_X_REST + axis, i);
        }
        if (Form & PART_SEASON) r.season = word(COLUMN_SEASON, i);
        if (Form & PART_HOUR) r.hour = word(COLUMN_HOUR, i);
        if (Form & PART_DATE) r.date = word(COLUMN_DATE, i);
        if ((Form & PART_POOLED) != 0 && pooled) {
            r.bias = real(COLUMN_BIAS, i);
            r.variance = real(COLUMN_VARIANCE, i);
        }
        return r;
    }
};

// The overflow is meant: it wraps the year and the day.
DEVICE int gap(int reading, int query) { return int(unsigned(reading) - unsigned(query)); }

DEVICE float add_square(float x, float sum) { return fused(x, x, sum); }

DEVICE float squared_length(float x, float y, float z) { return add_square(z, add_square(y, x * x)); }

template <int N> DEVICE float series(const float (&coefficient)[N], float x) {
    float sum = coefficient[N - 1];
#pragma unroll
    for (int i = N - 2; i >= 0; i--) sum = fused(sum, x, coefficient[i]);
    return sum;
}

DEVICE float squared_chord(const Reading &r, const Point &p) {
    return squared_length(r.place[0] - p.place[0], r.place[1] - p.place[1], r.place[2] - p.place[2]);
}

struct Offsets {
    float east, north, stretch;
};

// The reading in the query's tangent plane, from the point at + rest.
DEVICE Offsets project(const Reading &r, const Point &p, const Gaussian &g, const float (&at)[3],
                       const float (&rest)[3]) {
    float x = (r.place[0] - at[0]) + (r.rest[0] - rest[0]);
    float y = (r.place[1] - at[1]) + (r.rest[1] - rest[1]);
    float z = (r.place[2] - at[2]) + (r.rest[2] - rest[2]);
    return {fused(y, p.east[1], x * p.east[0]), fused(z, p.north[2], fused(y, p.north[1], x * p.north[0])),
            series(g.far, squared_length(x, y, z))};
}

// What kernels.Task describes for a Precise task: east and north are to be multiplied by stretch.
DEVICE Offsets offsets(const Reading &r, const Point &p, const Gaussian &g) {
    if (__builtin_expect(squared_chord(r, p) <= 2, 1)) return project(r, p, g, p.place, p.place_rest);

    Offsets o = project(r, p, g, p.antipode, p.antipode_rest);
    o.north += 1e-9f;
    // An error here is doubled in an exponent that is already large.
    o.stretch = fused(3.14159265f, fine_rsqrt(add_square(o.north, o.east * o.east)), -o.stretch);
    return o;
}

DEVICE void whiten(const Reading &r, const Point &p, const Gaussian &g, float (&u)[4]) {
    Offsets o = offsets(r, p, g);
    float delta[4] = {o.stretch * o.east, o.stretch * o.north, float(gap(r.season, p.season)),
                      float(gap(r.hour, p.hour))};
#pragma unroll
    for (int i = 0; i < 4; i++) {
        u[i] = g.whiten[i][0] * delta[0];
#pragma unroll
        for (int j = 1; j <= i; j++) u[i] = fused(g.whiten[i][j], delta[j], u[i]);
    }
}

DEVICE float add_quadratic(const Reading &r, const Point &p, const Gaussian &g, float sum) {
    float u[4];
    whiten(r, p, g, u);
#pragma unroll
    for (int i = 0; i < 4; i++) sum = add_square(u[i], sum);
    return sum;
}

// Adds the exponent to sum. The result is +Inf if the query may not see the reading.
template <int Form> DEVICE float add_exponent(const Reading &r, const Point &p, const Gaussian &g, float sum) {
    if (Form & PART_POOLED) sum += r.bias;
    if (Form & PART_PRECISE) {
        sum = add_quadratic(r, p, g, sum);
    } else {
        if (Form & PART_SPACE) {
            float chord = squared_chord(r, p);
            sum = fused(chord, series(g.near, chord), sum);
        }
        if (Form & PART_SEASON) sum = add_square(g.season * float(gap(r.season, p.season)), sum);
        if (Form & PART_HOUR) sum = add_square(g.hour * float(gap(r.hour, p.hour)), sum);
    }
    if (Form & PART_DATE) sum = add_square(g.date * float(gap(r.date, p.date)), sum);
    return gap(r.key, p.base) < p.limit ? sum : infinity;
}

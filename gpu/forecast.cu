// Kernel sums. A thread keeps a few queries in registers and passes over a tile of readings once,
// in float32, with the shift and the pivot that earlier tiles left it. It then checks that they
// still suited, and adds the tile to a float64 total. The rare tile that fails is done again for
// that query alone, with a shift and a pivot taken from its heaviest reading.
//
// To keep that rare, a total starts from a guide: the sums over some other readings, which know how
// much weight there is to come and about what value. The guide is taken off again at the end.
//
// There are three schedules, and each fixes the order of summation by index. In the first two, block
// (x, y) has the x-th group of queries and the y-th span of readings, and its own row of partial sums.
//   tiled:  each thread has its own queries, and all read the same tile from shared memory.
//   split:  all threads have the same queries, and each reads its own readings from global memory.
//   listed: each thread has its own queries and its own run of readings, from a list. Its neighbours
//           mostly have the same run, so a warp's load is one word.
#include "exponent.cuh"
#include "sums.cuh"

namespace {

// A total stays within this factor of 1, so nothing that matters to it can underflow.
constexpr float window = 0x1p32f;
// A tile's squares about the pivot may be this many times the squares of all readings about their
// mean. Past that, their float32 rounding would show in the spread.
constexpr double cancellation = 256;

struct Moments {
    float weight, first, second; // Σw, Σwd and Σw(d² + variance), where d = value − pivot

    template <int Form> DEVICE void add(const Reading &r, float exponent, float pivot) {
        float w = fast_exp2(-exponent), d = r.value - pivot, wd = w * d;
        weight += w;
        first += wd;
        second = fused(wd, d, second);
        if (Form & PART_POOLED) second = fused(w, r.variance, second);
    }

    DEVICE Sums about_zero(float shift, double pivot) const {
        double moved = fused(pivot, double(weight), double(first));
        return {shift, weight, moved, fused(pivot, moved + first, double(second))};
    }
};

// One query's sums so far, and the shift and pivot that they suggest for its next tile.
struct Total {
    double weight, first, second;
    float shift, pivot;

    DEVICE Sums sums() const { return {shift, weight, first, second}; }

    DEVICE Sums beyond(Sums guide) const { return merged(sums(), {guide.shift, -guide.weight, -guide.first, -guide.second}); }

    DEVICE void set(Sums s) {
        float mean = s.weight == 0 ? 0 : float(s.first) * fast_reciprocal(float(s.weight));
        *this = {s.weight, s.first, s.second, float(s.shift), mean};
    }

    // Adds a tile that was summed with this shift and pivot, unless that lost accuracy.
    DEVICE bool accept(Moments m) {
        Sums s = m.about_zero(shift, pivot);
        s = {s.shift, weight + s.weight, first + s.first, second + s.second};
        // The 1e-10 lets equal readings pass, whose squares are only the rounding of the pivot.
        double allowed = fused((cancellation + 1e-10) * s.second, s.weight, -cancellation * s.first * s.first);
        bool sound = m.weight <= window && m.second < infinity && s.weight >= 1 / window &&
                     m.second * s.weight <= allowed;
        if (sound) set(s);
        return sound;
    }
};

// Sums a tile with no help from earlier ones. About the heaviest reading's value, the squares are
// at most count + 1 times those about the mean.
template <int Form, typename Tile> DEVICE Sums sum_afresh(Tile tile, int count, const Point &p, const Gaussian &g) {
    float least = infinity, pivot = 0;
#pragma unroll 1
    for (int i = 0; i < count; i++) {
        Reading r = tile(i);
        float exponent = add_exponent<Form>(r, p, g, 0);
        if (exponent < least) {
            least = exponent;
            pivot = r.value;
        }
    }
    if (least == infinity) return {};
    float shift = __builtin_floorf(least);
    Moments m = {};
#pragma unroll 1
    for (int i = 0; i < count; i++) {
        Reading r = tile(i);
        m.add<Form>(r, add_exponent<Form>(r, p, g, 0) - shift, pivot);
    }
    return m.about_zero(shift, pivot);
}

// The queries of one thread.
template <int Form> struct Queries {
    static constexpr int count = Form & PART_PRECISE ? PRECISE_POINTS : NEAR_POINTS;
    static constexpr int unrolled = Form & PART_PRECISE ? 1 : 4;

    Point point[count];
    Total total[count];

    // The first few queries are real. The others are copies, so that the inner loop needs no test.
    template <typename Tile> DEVICE void add_tile(Tile tile, int readings, const Gaussian &g, [[maybe_unused]] int real) {
        WORK(readings * lesser(real, count), readings * count);
        Moments m[count] = {};
#pragma unroll unrolled
        for (int i = 0; i < readings; i++) {
            Reading r = tile(i);
#pragma unroll
            for (int q = 0; q < count; q++) {
                m[q].template add<Form>(r, add_exponent<Form>(r, point[q], g, -total[q].shift), total[q].pivot);
            }
        }
#pragma unroll
        for (int q = 0; q < count; q++) {
            if (__builtin_expect(!total[q].accept(m[q]), 0)) {
                REDONE(readings);
                total[q].set(merged(total[q].sums(), sum_afresh<Form>(tile, readings, point[q], g)));
            }
        }
    }
};

// A block's share of a launch.
struct Share {
    Chunk chunk;
    int from, to; // readings
    const Point *points;
    int queries;
    Sums *partial; // one for each query
    const Sums *guides; // the same, or null

    DEVICE Sums guide(int query) const { return guides ? guides[query] : Sums{}; }
};

struct SharedTile {
    const Reading *readings;
    DEVICE Reading operator()(int i) const { return readings[i]; }
};

template <int Form> DEVICE void tiled(Share s, const Gaussian g) {
    struct Readings {
        Reading at[TILE_READINGS];
    };
    SHARED(Readings, tile);
    Queries<Form> mine;
    int first = block_x() * BLOCK_THREADS * mine.count + thread_index();
#pragma unroll
    for (int q = 0; q < mine.count; q++) {
        int query = lesser(first + q * BLOCK_THREADS, s.queries - 1);
        mine.point[q] = s.points[query];
        mine.total[q].set(s.guide(query));
    }
    for (int from = s.from; from < s.to; from += TILE_READINGS) {
        int count = lesser<int>(TILE_READINGS, s.to - from);
        for (int i = thread_index(); i < count; i += BLOCK_THREADS) tile.at[i] = s.chunk.load<Form>(from + i);
        __syncthreads(); // the tile is whole
        if (first < s.queries) mine.add_tile(SharedTile{tile.at}, count, g, (s.queries - first - 1) / BLOCK_THREADS + 1);
        __syncthreads(); // the tile is spent
    }
#pragma unroll
    for (int q = 0; q < mine.count; q++) {
        int query = first + q * BLOCK_THREADS;
        if (query < s.queries) s.partial[query] = merged(s.partial[query], mine.total[q].beyond(s.guide(query)));
    }
}

// Every Step-th reading.
template <int Form, int Step> struct GlobalTile {
    Chunk chunk;
    int from;
    DEVICE Reading operator()(int i) const { return chunk.load<Form>(from + i * Step); }
};

template <int Form> DEVICE void split(Share s, const Gaussian g) {
    Queries<Form> all;
    struct Tree {
        Sums of[Queries<Form>::count][BLOCK_THREADS];
    };
    SHARED(Tree, tree);
    int first = block_x() * all.count, thread = thread_index();
#pragma unroll
    for (int q = 0; q < all.count; q++) {
        all.point[q] = s.points[lesser(first + q, s.queries - 1)];
        all.total[q].set(s.guide(lesser(first + q, s.queries - 1)));
    }
    for (int from = s.from + thread; from < s.to; from += RUN_READINGS * BLOCK_THREADS) {
        int count = lesser<int>(RUN_READINGS, (s.to - from + BLOCK_THREADS - 1) / BLOCK_THREADS);
        all.add_tile(GlobalTile<Form, BLOCK_THREADS>{s.chunk, from}, count, g, s.queries - first); // a warp's loads are contiguous
    }
#pragma unroll
    for (int q = 0; q < all.count; q++) tree.of[q][thread] = all.total[q].beyond(s.guide(lesser(first + q, s.queries - 1)));
    __syncthreads(); // the leaves are whole

#pragma unroll 1
    for (int half = BLOCK_THREADS / 2; half > 0; half /= 2) {
        for (int pair = thread; pair < all.count * half; pair += BLOCK_THREADS) {
            Sums *node = &tree.of[pair % all.count][pair / all.count];
            *node = merged(node[0], node[half]);
        }
        __syncthreads(); // the level is whole
    }
    if (thread < all.count && first + thread < s.queries) {
        s.partial[first + thread] = merged(s.partial[first + thread], tree.of[thread][0]);
    }
}

// An item is a run and its members, which are queries. The last member may repeat.
template <int Form>
DEVICE void listed(Chunk chunk, const Gaussian g, const Point *points, Run run, const int *members, const Sums *guides, Sums *out) {
    Queries<Form> mine;
    int real = 0;
#pragma unroll
    for (int q = 0; q < mine.count; q++) {
        mine.point[q] = points[members[q]];
        mine.total[q].set(guides[members[q]]);
        real += q == 0 || members[q] != members[q - 1];
    }
    for (int from = run.from, to = from + run.len; from < to; from += TILE_READINGS) {
        mine.add_tile(GlobalTile<Form, 1>{chunk, from}, lesser<int>(TILE_READINGS, to - from), g, real);
    }
#pragma unroll
    for (int q = 0; q < mine.count; q++) out[q] = mine.total[q].beyond(guides[members[q]]);
}

} // namespace

// partial has a row of sums for each span, and the launch adds to what is there.
#define SUMS(schedule, name, Form, blocks)                                                                  \
    KERNEL_IN_BLOCKS(blocks, schedule##_##name, const int *__restrict__ words,                              \
                     int stride, int readings, int pooled, int span, const Gaussian *__restrict__ gaussian, \
                     const Point *__restrict__ points, int queries, const Sums *__restrict__ guides,        \
                     Sums *__restrict__ partial) {                                                          \
        int from = block_y() * span, to = lesser(from + span, readings);                                    \
        Chunk chunk = {words, stride, pooled != 0};                                                         \
        schedule<Form>({chunk, from, to, points, queries, partial + block_y() * queries, guides}, *gaussian); \
    }
#define SCHEDULES(name, Form) SUMS(tiled, name, Form, Form == FORM_PRECISE ? 3 : 4) SUMS(split, name, Form, 3)

SCHEDULES(space, FORM_SPACE)
SCHEDULES(season, FORM_SEASON)
SCHEDULES(hour, FORM_HOUR)
SCHEDULES(pooled, FORM_POOLED)
SCHEDULES(product, FORM_PRODUCT)
SCHEDULES(near, FORM_NEAR)
SCHEDULES(precise, FORM_PRECISE)

// out has the sums of each member of each item.
#define LISTED(name, Form)                                                                                      \
    KERNEL_IN_BLOCKS(3, listed_##name, const int *__restrict__ words, int stride, int pooled,                   \
                     const Gaussian *__restrict__ gaussian, const Point *__restrict__ points,                   \
                     const Run *__restrict__ runs, const int *__restrict__ members, int items,                  \
                     Sums *__restrict__ out, const Sums *__restrict__ guides) {                                 \
        int item = block_x() * BLOCK_THREADS + thread_index(), first = item * Queries<Form>::count;             \
        if (item >= items) return;                                                                              \
        listed<Form>({words, stride, pooled != 0}, *gaussian, points, runs[item], members + first, guides, out + first); \
    }

LISTED(pooled, FORM_POOLED)
LISTED(product, FORM_PRODUCT)
LISTED(near, FORM_NEAR)
LISTED(precise, FORM_PRECISE)

// Adds to each query's total the sums that places lists for it, in order, from starts[query] on.
KERNEL(merge_listed, const Sums *__restrict__ sums, const int *__restrict__ starts, const int *__restrict__ places,
       int queries, Sums *__restrict__ totals) {
    int query = block_x() * BLOCK_THREADS + thread_index();
    if (query >= queries) return;
    Sums total = totals[query];
#pragma unroll 1
    for (int i = starts[query]; i < starts[query + 1]; i++) total = merged(total, sums[places[i]]);
    totals[query] = total;
}

// Adds the other rows of partial to the first, in order.
KERNEL(merge_spans, Sums *partial, int queries, int spans) {
    int query = block_x() * BLOCK_THREADS + thread_index();
    if (query >= queries) return;
    Sums total = partial[query];
    for (int span = 1; span < spans; span++) total = merged(total, partial[span * queries + query]);
    partial[query] = total;
}

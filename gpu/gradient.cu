// The backward pass of the kernel sums, as kernels.Differentiator defines it. A thread keeps one
// reading in registers and walks down a run of the queries, so the reading's slope needs no sum
// across threads, and the term's slopes need one at the end. One general form serves every kernel.
#include "exponent.cuh"

// Block (x, y) has the x-th group of readings and the y-th run of queries. values has a row for
// each run, and sums has SLOPE_SUMS numbers for each block.
KERNEL_IN_BLOCKS(3, slopes, const int *__restrict__ words, int stride, int readings, int pooled,
                 const Gaussian *__restrict__ gaussian, const Point *__restrict__ points, const Pull *__restrict__ pulls,
                 int queries, int run, float *__restrict__ values, double *__restrict__ sums) {
    struct Totals {
        double of[SLOPE_SUMS][BLOCK_THREADS + 1]; // the odd length spreads a column over the banks
    };
    SHARED(Totals, totals);
    const Gaussian &g = *gaussian;
    int thread = thread_index(), column = block_x() * BLOCK_THREADS + thread;
    int end = column < readings ? lesser((block_y() + 1) * run, queries) : 0;
    Reading r = Chunk{words, stride, pooled != 0}.load<FORM_PRECISE>(lesser(column, readings - 1));
    double value = 0;
#pragma unroll
    for (int i = 0; i < SLOPE_SUMS; i++) totals.of[i][thread] = 0;

    for (int first = block_y() * run; first < end; first += SLOPE_POINTS) {
        float sum[SLOPE_SUMS] = {}, weight = 0;
#pragma unroll 1
        for (int query = first; query < lesser<int>(first + SLOPE_POINTS, end); query++) {
            WORK(1, 1);
            const Point &p = points[query];
            if (gap(r.key, p.base) >= p.limit) continue;
            Pull pull = pulls[query];
            float u[4], date = g.date * float(gap(r.date, p.date)), exponent = add_square(date, r.bias);
            whiten(r, p, g, u);
#pragma unroll
            for (int i = 0; i < 4; i++) exponent = add_square(u[i], exponent);
            float w = pull.scale * fast_exp2(pull.shift - exponent), c = w * (r.value - pull.pivot);
            weight += w;
            sum[0] += c;
            sum[1] = fused(c * date, date, sum[1]);
#pragma unroll
            for (int i = 0; i < 4; i++) {
#pragma unroll
                for (int j = 0; j <= i; j++) sum[2 + i * (i + 1) / 2 + j] = fused(c * u[i], u[j], sum[2 + i * (i + 1) / 2 + j]);
            }
        }
        value += weight;
#pragma unroll
        for (int i = 0; i < SLOPE_SUMS; i++) totals.of[i][thread] += sum[i];
    }
    if (column < readings) values[block_y() * readings + column] = float(value);
    __syncthreads(); // the totals are whole
    if (thread >= SLOPE_SUMS) return;
    double total = 0;
#pragma unroll 4
    for (int i = 0; i < BLOCK_THREADS; i++) total += totals.of[thread][i];
    sums[(block_y() * blocks_x() + block_x()) * SLOPE_SUMS + thread] = total;
}

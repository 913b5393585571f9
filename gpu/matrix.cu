// The explicit matrix. A thread keeps one reading in registers and walks down MATRIX_ROWS queries,
// so each store of a warp is 128 contiguous bytes. The copy to the host takes far longer than the
// arithmetic, so one general form serves every kernel.
#include "exponent.cuh"

// out has a row for each query and a column for each reading.
KERNEL(matrix, const int *__restrict__ words, int stride, int readings, int pooled,
       const Gaussian *__restrict__ gaussians, int terms, const Point *__restrict__ points, int queries,
       float *__restrict__ out) {
    int column = block_x() * BLOCK_THREADS + thread_index();
    if (column >= readings) return;
    Reading r = Chunk{words, stride, pooled != 0}.load<FORM_PRECISE>(column);
    int first = block_y() * MATRIX_ROWS;
    for (int row = first; row < lesser(first + MATRIX_ROWS, queries); row++) {
        WORK(terms, terms);
        float weight = 0;
#pragma unroll 1
        for (int term = 0; term < terms; term++) {
            const Gaussian &g = gaussians[term];
            weight = fused(g.scale, fast_exp2(-add_exponent<FORM_PRECISE>(r, points[row], g, g.excess)), weight);
        }
        out[row * readings + column] = weight;
    }
}

// Kriging's small systems, one for each block, built, factored and solved in shared memory. With the
// sill as the unit, and S diagonal with 1 for a reading and −1 for a drift,
//
//   K = [ C  F; Fᵀ  −diag(Ridge) ] = L·S·Lᵀ
//
// The values [y; 0] and each query's [c; f] are further rows below K, so the factorisation turns
// each such b into z = S·L⁻¹b on its way, and bᵀK⁻¹b′ = zᵀ·S·z′. A thread has one row.
#include "builtins.cuh"

namespace {

constexpr int warp = 32, warps = BLOCK_THREADS / warp;
// The error of an entry of K as it was built and factored, over the root of its row's and column's magnitudes.
constexpr float rounding = 4e-7f;

struct alignas(16) Four {
    float at[4];
};

DEVICE float not_a_number() { return __builtin_nanf(""); }
// A number that is not finite becomes NaN. An infinity would pass as far away.
DEVICE float checked(float x) { return x + (x - x); }
// NaN stays NaN.
DEVICE float positive(float x) { return x < 0 ? 0 : x; }

struct System {
    const Covariances &c;
    const float *readings, *queries;
    int n, size, rows; // readings; those and the drifts; those, the values and the queries
    SolveSpace &space;
    float *matrix;

    DEVICE float *row(int i) const { return matrix + i * SOLVE_STRIDE; }
    DEVICE const float *reading(int i) const { return readings + i * (c.axes + c.drifts + 2); }
    DEVICE const float *point(int i) const { return i < n ? reading(i) : queries + (i - size - 1) * (c.axes + c.drifts); }

    // A term stops falling at 2⁻³², as on the processor.
    DEVICE float covariance(int i, int j) const {
        float squares[MAX_COVARIANCES] = {}, sum = 0;
#pragma unroll 1
        for (int axis = 0; axis < c.axes; axis++) {
            float gap = space.place[axis][i] - space.place[axis][j];
#pragma unroll
            for (int t = 0; t < MAX_COVARIANCES; t++) squares[t] = fused(gap * gap, c.scale[axis][t], squares[t]);
        }
#pragma unroll
        for (int t = 0; t < MAX_COVARIANCES; t++) {
            if (t >= c.terms) break;
            float x = -lesser(square_root(squares[t]), 32.0f);
            sum = fused(fused(c.slope[t], x, c.variance[t]), fast_exp2(x), sum);
        }
        return sum;
    }

    DEVICE float entry(int i, int j) const {
        if (i >= n && i <= size) { // a drift, or the values
            if (j < n) return reading(j)[c.axes + i - n];
            return i == j ? -c.ridge[i - n] : 0;
        }
        if (j >= n) return checked(point(i)[c.axes + j - n]);
        float noise = i == j ? positive(checked(reading(i)[c.axes + c.drifts + 1]) * c.noise_unit) : 0;
        return covariance(i, j) + noise;
    }

    DEVICE void build(int thread) const {
        if (thread < n || (thread > size && thread < rows)) {
#pragma unroll 1
            for (int axis = 0; axis < c.axes; axis++) space.place[axis][thread] = checked(point(thread)[axis]);
        }
        __syncthreads(); // the places are whole
#pragma unroll 1
        for (int i = thread / warp; i < rows; i += warps) {
#pragma unroll 1
            for (int j = thread % warp; j < lesser(i + 1, size); j += warp) row(i)[j] = entry(i, j);
        }
        __syncthreads(); // the matrix is whole
    }

    // Works out column j of row i. Each thread finds the pivot for itself from the numbers that it
    // loads anyway, which saves a barrier. A pivot that has lost 17 bits becomes NaN.
    DEVICE void eliminate(int i, int j) const {
        const float *upper = row(j);
        float *mine = row(i), sum = mine[j], diagonal = upper[j], pivot = diagonal;
        int k = 0, readings_before = lesser(j, n);
#pragma unroll 2
        for (; k + 4 <= readings_before; k += 4) {
            Four a = *reinterpret_cast<const Four *>(mine + k), b = *reinterpret_cast<const Four *>(upper + k);
#pragma unroll
            for (int e = 0; e < 4; e++) {
                sum = fused(-a.at[e], b.at[e], sum);
                pivot = fused(-b.at[e], b.at[e], pivot);
            }
        }
#pragma unroll 1
        for (; k < readings_before; k++) {
            sum = fused(-mine[k], upper[k], sum);
            pivot = fused(-upper[k], upper[k], pivot);
        }
        float magnitude = diagonal;
        if (j >= n) {
            sum = -sum;
            magnitude = pivot = -pivot;
        }
#pragma unroll 1
        for (; k < j; k++) {
            sum = fused(-mine[k], upper[k], sum);
            pivot = fused(-upper[k], upper[k], pivot);
        }
        float inverse = pivot > fused(magnitude, 0x1p-17f, 0x1p-100f) ? fine_rsqrt(pivot) : not_a_number();
        if (i > j) {
            mine[j] = sum * inverse;
        } else {
            space.inverse[j] = inverse;
            space.magnitude[j] = magnitude;
        }
    }

    // bᵀK⁻¹b′ for two factored rows.
    DEVICE float product(int a, int b) const {
        float sum = 0;
#pragma unroll 1
        for (int k = 0; k < size; k++) sum = fused(k < n ? row(a)[k] : -row(a)[k], row(b)[k], sum);
        return sum;
    }

    // Turns each z into the weights K⁻¹b = L⁻ᵀz, but for the factor space.inverse.
    DEVICE void substitute(int thread) const {
#pragma unroll 1
        for (int i = size - 1; i > 0; i--) {
            __syncthreads(); // column i is whole
#pragma unroll 1
            for (int r = size + thread / warp; r < rows; r += warps) {
                float weight = row(r)[i] * space.inverse[i];
#pragma unroll 1
                for (int j = thread % warp; j < i; j += warp) row(r)[j] = fused(-weight, row(i)[j], row(r)[j]);
            }
        }
        __syncthreads(); // the weights are whole
    }

    DEVICE float norm(int r) const {
        float sum = 0;
#pragma unroll 1
        for (int k = 0; k < size; k++) {
            float weight = row(r)[k] * space.inverse[k];
            sum = fused(weight * space.magnitude[k], weight, sum);
        }
        return square_root(sum);
    }

    DEVICE float largest_value() const {
        float largest = 0;
#pragma unroll 1
        for (int j = 0; j < n; j++) largest = -lesser(-largest, -__builtin_fabsf(reading(j)[c.axes + c.drifts]));
        return largest;
    }
};

} // namespace

// The shared memory is a SolveSpace, and then SOLVE_STRIDE numbers for each row of the tallest share.
KERNEL(solve, const Covariances *__restrict__ covariances, const SolveShare *__restrict__ shares,
       const float *__restrict__ readings, const float *__restrict__ queries, Solution *__restrict__ out) {
    DYNAMIC_SHARED(memory);
    const Covariances &c = *covariances;
    const SolveShare share = shares[block_x()];
    int thread = thread_index(), size = share.readings + c.drifts;
    System s = {c,
                readings + share.reading * (c.axes + c.drifts + 2),
                queries + share.query * (c.axes + c.drifts),
                share.readings,
                size,
                size + 1 + share.queries,
                *reinterpret_cast<SolveSpace *>(memory),
                reinterpret_cast<float *>(memory + sizeof(SolveSpace))};
    WORK(thread < s.rows ? size * size / 8 : 0, size * size / 8);
    s.build(thread);
#pragma unroll 1
    for (int j = 0; j < size; j++) {
        if (thread >= j && thread < s.rows) s.eliminate(thread, j);
        __syncthreads(); // column j is whole
    }
    bool answers = thread > size && thread < s.rows;
    float mean = 0, variance = 0, misfit = 0;
    if (answers) {
        mean = s.product(thread, size);
        variance = positive(1 - s.product(thread, thread));
        misfit = positive(s.product(size, size));
    }
    s.substitute(thread);
    if (!answers) return;

    // An error E in K moves the mean by wᵀ·E·K⁻¹[y; 0], and the variance by wᵀ·E·w.
    float norm = 1 + s.norm(thread), value_norm = s.norm(size), largest = s.largest_value();
    bool sound = (largest == 0 || (largest > 1e-15f && largest < 1e15f)) && misfit < infinity &&
                 rounding * norm * value_norm <= 1e-3f * largest &&
                 rounding * norm * norm <= fused(1e-3f, variance, 1e-4f) &&
                 rounding * value_norm * value_norm <= 0.01f * (c.sill + misfit);
    out[share.query + thread - size - 1] = {sound ? mean : not_a_number(), double(variance) * c.sill, double(misfit) * c.noise_unit};
}

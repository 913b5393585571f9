// Totals in float64 that are scaled by a power of 2, and the float64 that far places need.
#pragma once

#include "builtins.cuh"

// 2^−n for a whole n ≥ 0.
DEVICE double halvings(double n) { return n > 1000 ? 0 : __builtin_bit_cast(double, (1023LL - int(n)) << 52); }

DEVICE Sums merged(Sums a, Sums b) {
    if (b.weight == 0) return a;
    if (a.weight == 0) return b;
    double shift = lesser(a.shift, b.shift), x = halvings(a.shift - shift), y = halvings(b.shift - shift);
    return {shift, fused(x, a.weight, y * b.weight), fused(x, a.first, y * b.first), fused(x, a.second, y * b.second)};
}

DEVICE double squared_norm(double x, double y, double z) { return fused(z, z, fused(y, y, x * x)); }

// θ² from the squared chords to a place and to its antipode. The angle is halved until ten terms of
// θ² = Σ 2cⁿ / (n²·C(2n, n)) are good to 1e-16.
DEVICE double squared_angle(double chord, double antichord) {
    double scale = 1;
#pragma unroll 1
    for (; chord > 0.1; scale *= 4) {
        chord /= 2 + __builtin_sqrt(antichord);
        antichord = 4 - chord;
    }
    double sum = 1;
#pragma unroll
    for (int n = 9; n > 0; n--) sum = fused(sum * chord, n * n / ((2.0 * n + 1) * (2 * n + 2)), 1.0);
    return scale * chord * sum;
}

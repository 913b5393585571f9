"""Kriging as a parallel Numba loop that LLVM vectorises across systems, a system to a lane.

It is geokern's own method: the drifts, the values and the query are further rows of one
symmetric factorisation. exp is written out, as Numba's own stops vectorisation.
"""

import numba
import numpy as np
from solve_work import AXES, DRIFTS, RIDGE, SCALES, VARIANCES, Floats, measure

F = np.float32
LANES = 64
fast = numba.njit(fastmath=True, error_model="numpy", _nrt=False)


@numba.njit(fastmath=True, inline="always")
def exp(x: np.float32) -> np.float32:
    whole = np.rint(max(x * F(1.442695041), F(-100)))
    r = x - whole * F(0.6931471806)
    tail = F(1 / 24) + r * (F(1 / 120) + r * F(1 / 720))
    series = F(1) + r * (F(1) + r * (F(1 / 2) + r * (F(1 / 6) + r * tail)))
    return series * np.int32(np.int32(whole + F(127)) << 23).view(np.float32)


@fast
def covariance(k: Floats, row: int, rows: Floats, i: int, j: int) -> None:
    for lane in range(k.shape[2]):
        smooth, rough = F(0), F(0)
        for axis in range(AXES):
            gap = rows[i, axis, lane] - rows[j, axis, lane]
            smooth += SCALES[0, axis] * gap * gap
            rough += SCALES[1, axis] * gap * gap
        smooth, rough = np.sqrt(smooth), np.sqrt(rough)
        k[row, j, lane] = VARIANCES[0] * (F(1) + smooth) * exp(-smooth) + VARIANCES[1] * exp(-rough)


@fast
def eliminate(k: Floats, scaled: Floats, inverse: Floats, total: Floats, i: int) -> None:
    """Turn row i of K into that of L·D, and keep that of L."""
    lanes = len(total)
    for j in range(i + 1):
        for lane in range(lanes):
            total[lane] = k[i, j, lane]
        for m in range(0, j - 3, 4):
            for lane in range(lanes):
                total[lane] -= (
                    k[i, m, lane] * scaled[j, m, lane]
                    + k[i, m + 1, lane] * scaled[j, m + 1, lane]
                    + k[i, m + 2, lane] * scaled[j, m + 2, lane]
                    + k[i, m + 3, lane] * scaled[j, m + 3, lane]
                )
        for m in range(j - j % 4, j):
            for lane in range(lanes):
                total[lane] -= k[i, m, lane] * scaled[j, m, lane]
        for lane in range(lanes):
            k[i, j, lane], scaled[i, j, lane] = total[lane], total[lane] * inverse[j, lane]
    for lane in range(lanes):
        inverse[i, lane] = F(1) / total[lane]


@numba.njit(fastmath=True, parallel=True, error_model="numpy")
def solve_all(readings: Floats, queries: Floats, threads: int) -> Floats:
    count, n, width = readings.shape
    size, out = n + DRIFTS, np.empty((count, 3), np.float32)
    for thread in numba.prange(threads):
        k, total = np.empty((size + 2, size + 2, LANES), np.float32), np.empty(LANES, np.float32)
        scaled = np.empty_like(k)
        rows, inverse = np.empty((n + 1, width, LANES), np.float32), np.zeros((size + 2, LANES), np.float32)
        for first in range(thread * LANES, count, threads * LANES):
            for lane in range(LANES):
                for i in range(n):
                    for column in range(width):
                        rows[i, column, lane] = readings[first + lane, i, column]
                for column in range(width - 2):
                    rows[n, column, lane] = queries[first + lane, column]
            k[n:] = 0
            for i in range(n):
                for j in range(i + 1):
                    covariance(k, i, rows, i, j)
                covariance(k, size + 1, rows, n, i)
                for lane in range(LANES):
                    k[i, i, lane] += rows[i, width - 1, lane]
                    for p in range(DRIFTS + 1):
                        k[n + p, i, lane] = rows[i, AXES + p, lane]
                eliminate(k, scaled, inverse, total, i)
            for lane in range(LANES):
                for p in range(DRIFTS):
                    k[n + p, n + p, lane], k[size + 1, n + p, lane] = -RIDGE[p], rows[n, AXES + p, lane]
                k[size + 1, size + 1, lane] = VARIANCES[0] + VARIANCES[1]
            # Past the system, the corner holds −misfit, −mean and the variance.
            for i in range(n, size + 2):
                if i == size + 1:
                    inverse[size] = 0
                eliminate(k, scaled, inverse, total, i)
            for lane in range(LANES):
                out[first + lane, 0] = -k[size + 1, size, lane]
                out[first + lane, 1] = k[size + 1, size + 1, lane]
                out[first + lane, 2] = -k[size, size, lane]
    return out


def solve(readings: Floats, queries: Floats) -> Floats:
    return solve_all(readings, queries, numba.get_num_threads())


if __name__ == "__main__":
    measure(solve)

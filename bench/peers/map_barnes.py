"""A Gaussian-weighted map with fast-barnes-py.

usage: map_barnes.py flat|lambert READINGS SIGMA_KM WEST SOUTH CELL COLUMNS ROWS OUT.npy

It prints the seconds of its quickest call once Numba has compiled it. `flat`
convolves on the grid of longitude and latitude. `lambert` follows the package's
method for the sphere, with a projection fitted to this map where the package's
own is fixed to all of Europe and would compute many more cells.
"""

import math
import sys
import time

import numpy as np
from fastbarnes import interpolation, interpolationS2
from fastbarnes.util import lambert_conformal
from numpy.typing import NDArray

KM_PER_DEGREE = 6371.0088 * math.pi / 180
CALLS = 9

Floats = NDArray[np.float64]


def flat(places: Floats, values: Floats, sigma: float, first: Floats, cell: float, size: tuple[int, int]) -> Floats:
    cosine = math.cos(math.radians(first[1] + cell * size[1] / 2))
    return np.asarray(interpolation.barnes(places, values, np.array([sigma / cosine, sigma]), first, cell, size))


def lambert(places: Floats, values: Floats, sigma: float, first: Floats, cell: float, size: tuple[int, int]) -> Floats:
    (west, south), (east, north) = first, first + cell * np.array(size)
    sixth = (north - south) / 6
    projection = lambert_conformal.create_proj((west + east) / 2, (south + north) / 2, south + sixth, north - sixth)
    rim = np.array([(lon, lat) for lon in (west, (west + east) / 2, east) for lat in (south, north)])
    rim = lambert_conformal.to_map(rim, rim.copy(), *projection)
    low, step = rim.min(axis=0) - 2 * cell, np.full(2, cell)
    extent = tuple(int(side / cell) + 4 for side in rim.max(axis=0) - low)
    projected = lambert_conformal.to_map(places, places.copy(), *projection)
    field = interpolation.barnes(projected, values, sigma, low, cell, extent)
    return np.asarray(interpolationS2.interpolate_opt_convol_S2_part2(field, low, first, step, size, projection))


def main() -> None:
    method, readings, *numbers, out = sys.argv[1:]
    sigma_km, west, south, cell, columns, rows = map(float, numbers)
    table = np.genfromtxt(readings, delimiter=",", names=True, usecols=(1, 2, 5))
    places, values = np.column_stack([table["lon"], table["lat"]]), np.ascontiguousarray(table["temperature"])
    first, size = np.array([west, south]) + cell / 2, (int(columns), int(rows))
    seconds = []
    for _ in range(1 + CALLS):
        start = time.perf_counter()
        field = {"flat": flat, "lambert": lambert}[method](places, values, sigma_km / KM_PER_DEGREE, first, cell, size)
        seconds.append(time.perf_counter() - start)
    np.save(out, field)
    print(min(seconds))


if __name__ == "__main__":
    main()

"""Values and variances on a grid, under a given Matérn 3/2 covariance.

usage: kriging_map.py gridpp|PyKrige STATIONS CELLS.npy RANGE_KM DEVIATION NOISE OUT.npy

It saves the values, and prints the seconds that the cells took.
"""

import math
import os
import sys
import time
from collections.abc import Callable

import gridpp
import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pykrige.ok import OrdinaryKriging

KM_PER_DEGREE = 6371.0088 * math.pi / 180

Floats = NDArray[np.float64]
Interpolator = Callable[[Floats, Floats], Floats]


def with_gridpp(stations: pd.DataFrame, km: float, signal: float, noise: float) -> Interpolator:
    gridpp.set_omp_threads(os.cpu_count())
    values, ones = stations["temperature"].to_numpy(), np.ones(len(stations))
    points = gridpp.Points(stations["lat"].to_numpy(), stations["lon"].to_numpy())
    observed = (points, values, noise * ones, values.mean() * ones, signal * ones)

    def interpolate(lon: Floats, lat: Floats) -> Floats:
        background = (gridpp.Grid(lat, lon), np.full(lon.shape, values.mean()), np.full(lon.shape, signal))
        found, _ = gridpp.optimal_interpolation_full(*background, *observed, gridpp.SoarStructure(1000 * km), 64)
        return np.asarray(found)

    return interpolate


def with_pykrige(stations: pd.DataFrame, km: float, signal: float, noise: float) -> Interpolator:
    """One inverse on a flat map serves every cell, in place of PyKrige's moving window or its sphere."""

    def flat(lon: Floats, lat: Floats) -> tuple[Floats, Floats]:
        return KM_PER_DEGREE * (lon - stations["lon"].mean()) * np.cos(np.radians(lat)), KM_PER_DEGREE * lat

    model = OrdinaryKriging(
        *flat(stations["lon"].to_numpy(), stations["lat"].to_numpy()),
        stations["temperature"].to_numpy(),
        variogram_model="custom",
        variogram_parameters=[km],
        variogram_function=lambda _, gap: noise + signal * (1 - (1 + gap / km) * np.exp(-gap / km)),
    )
    return lambda lon, lat: np.asarray(model.execute("points", *flat(lon.ravel(), lat.ravel()))[0]).reshape(lon.shape)


def main() -> None:
    name, stations, cells, km, deviation, noise, out = sys.argv[1:]
    make = {"gridpp": with_gridpp, "PyKrige": with_pykrige}[name]
    interpolate = make(pd.read_csv(stations), float(km), float(deviation) ** 2, float(noise) ** 2)
    lon, lat = np.load(cells)
    start = time.perf_counter()
    found = interpolate(lon, lat)
    print(time.perf_counter() - start)
    np.save(out, found)


if __name__ == "__main__":
    main()

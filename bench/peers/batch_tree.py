"""Forecasts from readings at their own places, with SciPy's cKDTree on all cores.

    batch_tree.py READINGS QUERIES H_KM space|season OUT     writes temperature,spread for each query

Readings over 5.5 widths away are left out, without a proof. With `season`, the day of the year is one more axis of the
tree, which leaves far fewer pairs.
"""

import os
import sys
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy.spatial import cKDTree

H_DAYS, H_HOURS, EARTH_KM, YEAR_DAYS = 10.0, 3.0, 6371.0088, 365.2425
REACH, CHUNK = 5.5, 256

Array = NDArray[Any]


def coordinates(rows: pl.DataFrame, day: Array, h_km: float, seasonal: bool) -> Array:
    """In widths, and positive. Over a few km a chord is as long as its arc."""
    lat, lon = np.radians(rows["lat"].to_numpy()), np.radians(rows["lon"].to_numpy())
    unit = np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)
    return np.stack([(x + 1) * EARTH_KM / h_km for x in unit] + [day % YEAR_DAYS / H_DAYS] * seasonal, axis=1)


def main(readings_file: str, queries_file: str, width: str, axes: str, out: str) -> None:
    r, q = (pl.read_csv(name, try_parse_dates=True) for name in (readings_file, queries_file))
    h_km, seasonal, value = float(width), axes == "season", r["temperature"].to_numpy()
    day, hour = r["time"].dt.date().to_physical().to_numpy(), r["time"].dt.hour().to_numpy().astype(np.int32)
    q_day, q_hour = q["date"].to_physical().to_numpy(), q["hour"].to_numpy().astype(np.int32)
    box = [4 * EARTH_KM / h_km] * 3 + [YEAR_DAYS / H_DAYS] if seasonal else None
    tree = cKDTree(coordinates(r, day, h_km, seasonal), boxsize=box, balanced_tree=False)
    places = coordinates(q, q_day, h_km, seasonal)
    time, q_time = 24 * day + hour, 24 * q_day + q_hour

    # The exponent for the hour, and unless the tree has it for the season, by whole gaps.
    days, hours = np.arange(q_day.max() - day.min() + 1) % YEAR_DAYS, np.abs(np.arange(-23, 24))
    by_days = (np.minimum(days, YEAR_DAYS - days) / H_DAYS) ** 2 * (not seasonal)
    by_hours = (np.minimum(hours, 24 - hours) / H_HOURS) ** 2
    sums = np.empty((3, len(q)))

    def answer(rows: Array) -> None:
        pairs = cKDTree(places[rows], boxsize=box).sparse_distance_matrix(tree, REACH, output_type="ndarray")
        pairs = pairs[time[pairs["j"]] < q_time[rows][pairs["i"]]]
        i, j = pairs["i"], pairs["j"]
        exponent = pairs["v"] ** 2 + by_days[q_day[rows][i] - day[j]] + by_hours[q_hour[rows][i] - hour[j] + 23]
        weight, v = np.exp(-0.5 * exponent), value[j]
        for power in range(3):
            sums[power, rows] = np.bincount(i, weight, len(rows))
            weight *= v

    neighbourly = cKDTree(places).indices
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        list(pool.map(answer, np.array_split(neighbourly, 1 + len(q) // CHUNK)))
    mean = sums[1] / sums[0]
    pl.DataFrame({"temperature": mean, "spread": np.sqrt(np.maximum(0, sums[2] / sums[0] - mean**2))}).write_csv(out)


if __name__ == "__main__":
    main(*sys.argv[1:])

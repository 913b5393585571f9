"""Scattered forecasts by a Fourier sweep in Numba, on all cores, with geokern's default kernel.

    batch_sweep.py ARRAYS QUERIES OUT     writes temperature,spread for each query
    batch_sweep.py FOLDER ARRAYS          converts the readings, which must be on the hour

The seasonal Gaussian is a short Fourier series. Each station keeps running sums of 1, v and v^2 times every harmonic,
for each hour of the day, and a query reads them as the sweep passes its time. The arrays are sorted and not
compressed, and the compiled code is cached, so neither costs the timed run anything.
"""

import sys
from pathlib import Path
from typing import Any

import numba
import numpy as np
import polars as pl
from numpy.typing import NDArray

H_KM, H_DAYS, H_HOURS, EARTH_KM, YEAR_DAYS = 100.0, 10.0, 3.0, 6371.0088, 365.2425
HARMONICS = 36  # with the constant; the next would weigh 5e-9
TERMS = 2 * HARMONICS
REACH = (7.5 * H_KM / EARTH_KM) ** 2  # a squared chord
JOBS = 16
COLUMNS = ("places", "starts", "day", "hour", "value")

Array = NDArray[Any]


def on_sphere(lat: Array, lon: Array) -> Array:
    lat, lon = np.radians(lat), np.radians(lon)
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=1)


def convert(folder: Path, arrays: Path) -> None:
    stations = pl.read_csv(folder / "stations.csv", separator=";", has_header=False)
    schema = {"id": pl.Int64(), "date": pl.Date(), "time": pl.Time(), "value": pl.Float32(), "quality": pl.String()}
    rows = pl.read_csv(folder / "readings.csv", separator=";", has_header=False, schema=schema).drop("quality")
    rows, stations = rows.sort("id", "date", "time"), stations.sort(stations.columns[0])
    if rows["time"].dt.minute().max() or rows["time"].dt.second().max():
        sys.exit("some readings are not on the hour")
    columns = (
        on_sphere(stations[:, 3].to_numpy(), stations[:, 4].to_numpy()),
        np.append(np.searchsorted(rows["id"].to_numpy(), stations[:, 0].to_numpy()), len(rows)),
        rows["date"].to_physical().to_numpy(),
        rows["time"].dt.hour().to_numpy(),
        rows["value"].to_numpy(),
    )
    arrays.mkdir()
    for name, column in zip(COLUMNS, columns, strict=True):
        np.save(arrays / name, column)


@numba.njit(fastmath=True, cache=True)
def sweep_station(
    place: Array, day: Array, hour: Array, value: Array, queries: tuple[Array, Array, Array], tables: Any, out: Array
) -> None:
    q_place, q_day, q_hour = queries
    waves, shaped, clock = tables
    sums, totals = np.zeros((3, 24, TERMS)), np.zeros((3, 24))
    i, date = 0, -1
    for q in range(len(q_day)):
        c = (q_place[q, 0] - place[0]) ** 2 + (q_place[q, 1] - place[1]) ** 2 + (q_place[q, 2] - place[2]) ** 2
        if c > REACH or day[0] > q_day[q]:
            continue
        while i < len(day) and 24 * day[i] + hour[i] < 24 * q_day[q] + q_hour[q]:
            h, v, wave = hour[i], np.float64(value[i]), waves[day[i]]
            for k in range(TERMS):
                sums[0, h, k] += wave[k]
                sums[1, h, k] += v * wave[k]
                sums[2, h, k] += v * v * wave[k]
            if day[i] == date:  # it weighs 1 on its own date, whose totals are then still good
                totals[0, h] += 1
                totals[1, h] += v
                totals[2, h] += v * v
            i += 1
        if date != q_day[q]:
            date = q_day[q]
            for power in range(3):
                for h in range(24):
                    total = 0.0
                    for k in range(TERMS):
                        total += sums[power, h, k] * shaped[date, k]
                    totals[power, h] = total
        near = np.exp(-0.5 * (EARTH_KM / H_KM) ** 2 * c * (1 + c * (1 / 12 + c / 90)))
        for power in range(3):
            total = 0.0
            for h in range(24):
                total += totals[power, h] * clock[q_hour[q], h]
            out[q, power] += near * total


@numba.njit(parallel=True, cache=True)
def sweep(
    places: Array, starts: Array, day: Array, hour: Array, value: Array, first: int, queries: Any, tables: Any
) -> Array:
    out = np.zeros((JOBS, len(queries[1]), 3))
    for job in numba.prange(JOBS):
        for s in range(job, len(places), JOBS):
            a, b = starts[s], starts[s + 1]
            if a < b:
                sweep_station(places[s], day[a:b] - first, hour[a:b], value[a:b], queries, tables, out[job])
    return out


def forecast(arrays: Path, queries_file: Path, out: Path) -> None:
    places, starts, day, hour, value = (np.asarray(np.load(arrays / f"{name}.npy", mmap_mode="r")) for name in COLUMNS)
    q = pl.read_csv(queries_file, try_parse_dates=True)
    q_day, q_hour = q["date"].to_physical().to_numpy(), q["hour"].to_numpy()
    order = np.argsort(24 * q_day + q_hour)
    first = int(min(day[starts[:-1][np.diff(starts) > 0]].min(), q_day.min()))

    frequencies = 2 * np.pi * np.arange(HARMONICS) / YEAR_DAYS
    angles = np.arange(first, q_day.max() + 1)[:, None] * frequencies
    heights = np.exp(-0.5 * (frequencies * H_DAYS) ** 2) * np.where(frequencies > 0, 2, 1)
    waves = np.hstack([np.cos(angles), np.sin(angles)])
    gaps = np.abs(np.arange(24)[:, None] - np.arange(24))
    clock = np.exp(-0.5 * (np.minimum(gaps, 24 - gaps) / H_HOURS) ** 2)
    tables = waves, waves * np.tile(heights / heights.sum(), 2), clock

    queries = on_sphere(q["lat"].to_numpy(), q["lon"].to_numpy())[order], q_day[order] - first, q_hour[order]
    sums = np.empty((len(order), 3))
    sums[order] = sweep(places, starts, day, hour, value, first, queries, tables).sum(axis=0)
    mean = sums[:, 1] / sums[:, 0]
    pl.DataFrame({"temperature": mean, "spread": np.sqrt(sums[:, 2] / sums[:, 0] - mean**2)}).write_csv(out)


if __name__ == "__main__":
    paths = [Path(arg) for arg in sys.argv[1:]]
    if len(paths) == 2:
        convert(*paths)
    else:
        forecast(*paths)

"""A million-cell map from 812 stations, beside fast-barnes-py."""

import csv
import math
import os
from pathlib import Path

import numpy as np
import rasterio
import xarray
from numpy.typing import NDArray

from harness import Bench, BenchError, Report, figure, times

TITLE = "Maps"
PEERS = ["fast-barnes-py", "numba"]

Floats = NDArray[np.float64]

EARTH_KM = 6371.0088
WEST, SOUTH, SIDE = 10.5, 55.3, 14.0  # degrees
WIDTHS_KM = [100, 30]
MASK_WIDTHS = 3
REPEATS = 9  # in a round, as in map_barnes.py
ROUNDS = 3  # in which the programs take turns, as the machine's speed drifts by more than they differ
SAVING = "geokern, saving a GeoTIFF"


def prepare(bench: Bench) -> Path:
    """One reading at each station, all at the same time: the problem that Barnes interpolation solves."""
    sweden = bench.data("sweden", 2000)

    def write(path: Path) -> None:
        with (sweden / "stations.csv").open(encoding="utf-8-sig", newline="") as file:
            stations = list(csv.reader(file, delimiter=";"))
        weather = np.random.default_rng(1).normal(0, 1.5, len(stations))
        lines = ["station,lat,lon,date,time,temperature"]
        for station, noise in zip(stations, weather, strict=True):
            lat, lon, metres = float(station[3]), float(station[4]), float(station[7])
            celsius = 22 - 0.6 * (lat - SOUTH) - 0.0065 * metres + 2 * math.sin(lat + lon) + noise
            lines.append(f"{station[0]},{lat},{lon},2013-07-04,14:00:00,{celsius:.1f}")
        path.write_text("\n".join(lines) + "\n")

    return bench.derived(sweden, "one-hour.csv", write)


def float64_answer(readings: Path, lon: Floats, lat: Floats, width_km: float) -> tuple[Floats, Floats]:
    """The weighted mean on the sphere at every cell of a grid, and the km to the cell's nearest station."""
    table = np.genfromtxt(readings, delimiter=",", names=True, usecols=(1, 2, 5))
    station_lon, station_lat = np.radians(table["lon"]), np.radians(table["lat"])
    across = np.cos(station_lat) * np.sin((station_lon - np.radians(lon[:, None])) / 2) ** 2
    means, nearest = np.empty((2, len(lat), len(lon)))
    for row, y in enumerate(np.radians(lat)):
        km = 2 * EARTH_KM * np.arcsin(np.sqrt(np.sin((station_lat - y) / 2) ** 2 + np.cos(y) * across))
        nearest[row] = km.min(axis=1)
        # The floor keeps exp off its slow path, and is far below the nearest station's weight of 1.
        weights = np.exp(np.maximum((nearest[row, :, None] ** 2 - km**2) / (2 * width_km**2), -100))
        means[row] = weights @ table["temperature"] / weights.sum(axis=1)
    return means, nearest


def run(bench: Bench, report: Report) -> None:
    readings = prepare(bench)
    cell = round(SIDE / math.sqrt(bench.scaled(1_000_000, least=40_000)), 4)
    report.text(
        """One synthetic reading at each of 812 stations, spread over a grid of longitude and latitude with a
        Gaussian. geokern is timed as a whole process, which reads the file and computes the temperature and its
        spread. fast-barnes-py computes the temperature alone, on one core, and is timed at its best: one call in a
        running process, after Numba has compiled it. Neither saves its map, except in the row that says so. They
        take turns, and a time is the best of 27."""
    )
    report.text(
        """Both approximate. fast-barnes-py stands box filters in for the Gaussian, on the flat grid or through a
        Lambert projection. By default geokern computes the true kernel at a few points of each patch and
        [interpolates](forecast.md#maps) between them; with `--method dense` it sums every pair of a cell and a
        station in float32. Errors are against NumPy's float64 sums on the sphere, over all cells that no program
        masks."""
    )
    for width in WIDTHS_KM:
        compare(bench, report, readings, cell, width)


def check_netcdf(bench: Bench, command: list[str | float | Path], field: Floats) -> None:
    """xarray must find the same map, at its time, as rasterio found in the GeoTIFF."""
    path = bench.scratch / "map.nc"
    bench.call([*command, "--format", "nc", "-o", path])
    with xarray.open_dataset(path, engine="scipy") as file:
        found = file["temperature"].sel(time="2013-07-04T14:00:00").to_numpy()
    if not np.array_equal(found, field, equal_nan=True):
        raise BenchError("the NetCDF file and the GeoTIFF hold different maps")


def compare(bench: Bench, report: Report, readings: Path, cell: float, width: int) -> None:
    seconds: dict[str, float] = {}
    fields: dict[str, Floats] = {}
    raster_path = bench.scratch / "map.tif"
    command: list[str | float | Path] = [bench.geokern, "forecast", readings, "--h-km", width, "--cutoff", "none"]
    command += ["--bbox", f"{WEST},{SOUTH},{WEST + SIDE},{SOUTH + SIDE}", "--cell", cell]
    command += ["--date", "2013-07-04", "--hours", 14, "--format", "tif"]
    ways = {
        "geokern": [],
        SAVING: [],
        "geokern, one thread": ["--threads", "1"],
        "geokern, every cell (`--method dense`)": ["--method", "dense"],
    }
    for name, flags in ways.items():
        bench.call([*command, *flags, "-o", raster_path])
        with rasterio.open(raster_path) as raster:
            fields[name] = raster.read(1)[::-1].astype(np.float64)
            west, south, columns, rows = raster.bounds.left, raster.bounds.bottom, raster.width, raster.height
    check_netcdf(bench, command, fields["geokern"])
    saved = bench.scratch / "barnes.npy"
    for _ in range(ROUNDS):
        for name, flags in ways.items():
            output = raster_path if name == SAVING else os.devnull
            timing = bench.time([*command, *flags, "-o", output], repeats=1 if "--method" in flags else REPEATS)
            seconds[name] = min(seconds.get(name, math.inf), timing.seconds)
        for method, name in {"flat": "fast-barnes-py, flat", "lambert": "fast-barnes-py, Lambert"}.items():
            peer = bench.peer("map_barnes.py", method, readings, width, west, south, cell, columns, rows, saved)
            seconds[name] = min(seconds.get(name, math.inf), float(bench.call(peer).stdout))
            fields[name] = np.load(saved).astype(np.float64)

    lon, lat = west + (np.arange(columns) + 0.5) * cell, south + (np.arange(rows) + 0.5) * cell
    exact, nearest = float64_answer(readings, lon, lat, width)
    near = nearest <= MASK_WIDTHS * width
    shown = np.all([~np.isnan(field) for field in fields.values()], axis=0)
    misses = {name: np.abs(field - exact)[shown] for name, field in fields.items()}
    for name, field in fields.items():
        if name.startswith("geokern"):
            if not np.isnan(field[~near]).all():
                raise BenchError(f"{name} has values in cells that are far from every station")
            report.agree(name, field[near], exact[near], 0.001)
        elif not np.median(misses[name]) < 0.2:
            raise BenchError(f"{name} does not compute the same map")

    ours = seconds["geokern"]
    report.heading(f"{columns:,} × {rows:,} cells, width {width} km")
    report.table(
        ["Program", "Seconds", "RMS error (°C)", "Largest error (°C)", "geokern is"],
        (
            [name, seconds[name], math.sqrt(np.mean(miss**2)), float(miss.max())]
            + [None if name.startswith("geokern") else times(seconds[name] / ours)]
            for name, miss in misses.items()
        ),
    )
    fastest = min(time for name, time in seconds.items() if not name.startswith("geokern"))
    report.headline(
        f"Map of {figure(columns * rows / 1e6, 1)} million cells, {width} km", "fast-barnes-py", fastest / ours
    )

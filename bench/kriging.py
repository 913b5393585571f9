"""Kriging: the satellite case beside MuyGPyS and GPBoost, and a million-cell map beside gridpp and PyKrige."""

import math
import os
from pathlib import Path

import numpy as np
import pandas as pd
import rasterio
from numpy.typing import NDArray

from harness import Bench, BenchError, Report, figure, times

TITLE = "Kriging"
PEERS = ["muygpys", "gpboost", "gridpp", "pykrige"]

Floats = NDArray[np.float64]

Z95 = 1.959964
GPBOOST_SECONDS, IMPORT_SECONDS = 70, 15  # it is stopped after both, and charged with the first
EARTH_KM = 6371.0088
WEST, SOUTH, SIDE = 10.5, 55.3, 14.0  # degrees
STATIONS, RANGE_KM, DEVIATION, NOISE = 812, 80.0, 3.0, 0.3
EVERY = 25  # of the map's rows, the peers compute one in so many


def field(lon: Floats, lat: Floats) -> Floats:
    """A random field about 15 °C with a Matérn 3/2 covariance, whose spectrum is Student's t with 3 degrees."""
    waves, random = 400, np.random.default_rng(1)
    frequencies = random.normal(size=(3, waves)) / np.sqrt(random.chisquare(3, waves)) / RANGE_KM
    lon, lat = np.radians(lon), np.radians(lat)
    places = EARTH_KM * np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)
    phases = places @ frequencies + random.uniform(0, 2 * math.pi, waves)
    return np.asarray(15 + DEVIATION * math.sqrt(2 / waves) * np.cos(phases).sum(axis=-1))


def prepare(bench: Bench) -> Path:
    random, path = np.random.default_rng(2), bench.scratch / "stations.csv"
    lon, lat = WEST + random.uniform(0, SIDE, STATIONS), SOUTH + random.uniform(0, SIDE, STATIONS)
    celsius = field(lon, lat) + random.normal(0, NOISE, STATIONS)
    pd.DataFrame({"lon": lon, "lat": lat, "temperature": celsius}).to_csv(path, index=False)
    return path


def run(bench: Bench, report: Report) -> None:
    train, test = bench.real("satellite/train.csv.gz"), bench.real("satellite/test.csv.gz")
    if train and test:
        satellite(bench, report, train, test)
    else:
        report.text("The satellite case was left out, as GEOKERN_DATA is not set.")
    grid(bench, report, prepare(bench))


def rms(miss: Floats) -> float:
    if not np.isfinite(miss).all():
        raise BenchError("a program left a place without a value")
    return math.sqrt(np.mean(miss**2))


def satellite(bench: Bench, report: Report, train: Path, test: Path) -> None:
    known, hidden = (pd.read_csv(path).sample(frac=min(bench.scale, 1), random_state=1) for path in (train, test))
    train, test, out = (bench.scratch / name for name in ("train.csv", "queries.csv", "out.csv"))
    known.sort_index().to_csv(train, index=False)
    hidden.sort_index()[["lon", "lat"]].to_csv(test, index=False)
    truth = hidden.sort_index()["temperature"].to_numpy()

    def scores() -> list[object]:
        found = pd.read_csv(out)
        miss = found["temperature"].to_numpy() - truth
        return [rms(miss), 100 * float(np.mean(np.abs(miss) <= Z95 * found["spread"].to_numpy()))]

    ours = bench.time(
        [bench.geokern, "forecast", train, "--queries", test, "--kernel", "kriging", "-o", out], 5
    ).seconds
    rows = [["geokern", ours, *scores(), None]]
    muygps = float(bench.time(bench.peer("kriging_muygps.py", train, test, out), repeats=2).stdout)
    rows.append(["MuyGPyS", muygps, *scores(), times(muygps / ours)])
    try:
        peer = bench.time(
            bench.peer("kriging_gpboost.py", train, test, out), 1, timeout=GPBOOST_SECONDS + IMPORT_SECONDS
        )
        gpboost = float(peer.stdout.split()[-1])
        rows.append(["GPBoost", gpboost, *scores(), times(gpboost / ours)])
    except BenchError as error:
        if "took more than" not in str(error):
            raise
        gpboost = GPBOOST_SECONDS
        rows.append(["GPBoost, stopped unfinished", gpboost, None, None, "over " + times(gpboost / ours)])
    report.text(
        f"""Land temperature from MODIS (Heaton and others, 2019): fit to {len(known):,} pixels, and predict
        {len(hidden):,} under a cloud mask with their errors. All go from CSV to CSV; geokern is timed as a whole
        process, and the peers without their imports."""
    )
    report.table(["Program", "Seconds", "RMSE (°C)", "In the 95 % band (%)", "geokern is"], rows)
    fastest, name = min((muygps, "MuyGPyS"), (gpboost, "GPBoost"))
    report.headline("Kriging a satellite image, fit included", name, fastest / ours)


def grid(bench: Bench, report: Report, stations: Path) -> None:
    cell = round(SIDE / math.sqrt(bench.scaled(1_000_000, least=10_000)), 4)
    command: list[str | float | Path] = [bench.geokern, "forecast", stations, "--kernel", "kriging", "--cell", cell]
    command += ["--bbox", f"{WEST},{SOUTH},{WEST + SIDE},{SOUTH + SIDE}", "--format", "tif", "-o"]
    ours = bench.time([*command, os.devnull]).seconds
    bench.call([*command, bench.scratch / "map.tif"])
    with rasterio.open(bench.scratch / "map.tif") as raster:
        found, columns, rows = raster.read(1)[::-1][::EVERY], raster.width, raster.height
        lon = raster.bounds.left + (np.arange(columns) + 0.5) * cell
        lat = raster.bounds.bottom + (np.arange(0, rows, EVERY) + 0.5) * cell
    cells, out = bench.scratch / "cells.npy", bench.scratch / "out.npy"
    np.save(cells, np.meshgrid(lon, lat))
    truth = field(*np.meshgrid(lon, lat))
    table, seconds = [["geokern", ours, rms(found - truth), None]], {}
    for name, reach in {"gridpp": "the nearest 64", "PyKrige": "all stations"}.items():
        peer = bench.call(bench.peer("kriging_map.py", name, stations, cells, RANGE_KM, DEVIATION, NOISE, out))
        seconds[name] = float(peer.stdout) * rows / len(lat)
        table.append(
            [f"{name}, {reach} (estimate)", seconds[name], rms(np.load(out) - truth), times(seconds[name] / ours)]
        )
    report.text(
        f"""A map of {columns:,} × {rows:,} cells with their errors, from {STATIONS} noisy synthetic readings.
        geokern is a whole process, fits its own covariance and factors once for neighbouring cells. The peers are given
        the true covariance, and their time is one call on every {EVERY}th row, scaled up. RMSE is on those rows."""
    )
    report.table(["Program", "Seconds", "RMSE (°C)", "geokern is"], table)
    name = min(seconds, key=seconds.__getitem__)
    report.headline(
        f"Kriged map of {figure(columns * rows / 1e6, 1)} million cells (estimate)", name, seconds[name] / ours
    )

"""A function on a frame of a million rows, beside the command on the same rows in a Parquet file."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd
import polars as pl

from harness import Bench, BenchError, Report, figure
from harness.bench import ROOT

sys.path.insert(0, str(ROOT / "python"))

import geokern

TITLE = "From Python"
PEERS = ["pandas", "polars", "pyarrow"]

ROWS = 1_000_000
REPEATS = 7


def prepare(bench: Bench) -> tuple[Path, Path]:
    rows = bench.scaled(ROWS, least=20_000)
    return bench.data("sweden", rows), bench.data("trips", rows)


def fastest(*runs: Callable[[], object]) -> list[float]:
    """In turns, so that a slow moment of the machine meets them all."""
    seconds: list[list[float]] = [[] for _ in runs]
    for _ in range(REPEATS):
        for run, times in zip(runs, seconds, strict=True):
            start = time.perf_counter()
            run()
            times.append(time.perf_counter() - start)
    return [min(times) for times in seconds]


def compare(bench: Bench, job: str, frame: pd.DataFrame, column: str, **flags: Any) -> list[object]:
    source, result = bench.scratch / "rows.parquet", bench.scratch / "result.parquet"
    frame.to_parquet(source)
    line = [bench.geokern, job, source, "-o", result, *(f"--{name}={value}" for name, value in flags.items())]
    function, polars = getattr(geokern, job), pl.from_pandas(frame)
    command, *ours = fastest(
        lambda: subprocess.run([str(word) for word in line], capture_output=True, check=True),
        lambda: function(frame, **flags),
        lambda: function(polars, **flags),
    )
    if not function(frame, **flags)[column].equals(pd.read_parquet(result)[column]):
        raise BenchError(f"{job} gives other numbers from a frame")
    return [len(frame.columns), command, *(f"{figure(seconds / command, 3)}×" for seconds in ours)]


def run(bench: Bench, report: Report) -> None:
    os.environ["GEOKERN_BINARY"] = str(bench.geokern)
    sweden, city = prepare(bench)
    names = ["station", "date", "time", "temperature", "quality"]
    written = pl.read_csv(sweden / "readings.csv", separator=";", has_header=False, new_columns=names)
    when = (pl.col("date") + " " + pl.col("time")).str.to_datetime().alias("time")
    readings = written.select("station", when, "temperature", "quality").to_pandas()
    trips = pl.read_csv(city / "trips.csv", try_parse_dates=True).to_pandas()
    events = trips[["tpep_dropoff_datetime", "dropoff_longitude", "dropoff_latitude"]]
    events = events.set_axis(["time", "lon", "lat"], axis=1).query("lon < -73")
    place = {"stations": sweden / "stations.csv", "lat": 58.4274, "lon": 14.826, "date": "2013-07-04"}
    rows = {
        "Forecast for one place": compare(bench, "forecast", readings, "temperature", **place),
        "Hotspots by day": compare(bench, "hotspots", events, "z"),
        "Hotspots by day, from whole taxi records": compare(bench, "hotspots", trips, "z"),
    }
    report.text(f"""{len(trips):,} synthetic rows. The command reads them from the Parquet file that pandas writes, and
        writes Parquet. A function is timed from the frame to the DataFrame that it returns, after Python's imports.
        Each time is the least of {REPEATS}.""")
    header = ["Job", "Columns", "The command, seconds", "A pandas frame costs", "A Polars frame costs"]
    report.table(header, ([name, *row] for name, row in rows.items()))

"""Hotspots: the whole job beside binning alone, Gi* beside esda, growth with rows, and the largest cube."""

import csv
import dataclasses
from pathlib import Path

import numpy as np
import polars as pl

from harness import Bench, BenchError, Report, Timing, figure, times

TITLE = "Hotspots"
PEERS = ["duckdb", "polars", "esda"]

ROWS = 12_000_000
CELL = 0.009


@dataclasses.dataclass(frozen=True)
class Trips:
    rows: int
    month: Path
    tenth: Path  # the same month with a tenth of the rows
    year: Path  # a quarter of the rows over 365 days


def prepare(bench: Bench) -> Trips:
    rows = bench.scaled(ROWS, least=20_000)
    return Trips(
        rows,
        bench.data("trips", rows) / "trips.csv",
        bench.data("trips", rows // 10) / "trips.csv",
        bench.data("trips", rows // 4, days=365) / "trips.csv",
    )


def run(bench: Bench, report: Report) -> None:
    trips = prepare(bench)
    whole_job(bench, report, trips)
    gi_star(bench, report, trips)
    fine_cube(bench, report, trips)


def own_clock(timing: Timing) -> Timing:
    """A peer's run with the seconds that it printed, which leave out starting Python."""
    return dataclasses.replace(timing, seconds=float(timing.stdout))


def occupied(path: Path) -> dict[tuple[str, str, str], float]:
    with path.open(newline="") as file:
        return {(r["time"], r["x"], r["y"]): float(r["value"]) for r in csv.DictReader(file) if float(r["value"])}


def whole_job(bench: Bench, report: Report, trips: Trips) -> None:
    job: list[str | float | Path] = [bench.geokern, "hotspots", trips.month, "--top", 50]
    ours = bench.time(job, repeats=5)
    tenth = bench.time([bench.geokern, "hotspots", trips.tenth, "--top", 50], repeats=5)
    bench.call([bench.geokern, "hotspots", trips.month, "-o", "ours.csv"])
    cells = occupied(bench.scratch / "ours.csv")
    peers = {}
    for name in ("DuckDB", "Polars"):
        command = bench.peer(f"hotspots_{name.lower()}.py", trips.month, CELL, "bins.csv")
        peers[name] = own_clock(bench.time(command))
        if occupied(bench.scratch / "bins.csv") != cells:
            raise BenchError(f"{name} and geokern put different sums in the cells")
    narrower = {}
    if "avx512" in bench.call([bench.geokern, "version"]).stdout:
        narrower["geokern, AVX2 only"] = bench.time(job, repeats=5, env={"GODEBUG": "cpu.avx512f=off"})
    report.text(f"""{trips.rows:,} synthetic taxi trips ({figure(trips.month.stat().st_size / 1e9, 2)} GB of CSV).
        `hotspots --top 50` reads, bins, computes Gi* and ranks, and takes {figure(ours.seconds / tenth.seconds, 2)}
        times as long as on a tenth of them. The peers only make the same {len(cells):,} sums, after Python has
        started.""")
    report.timings({"geokern": ours, **narrower, **peers})
    fastest = min(peers, key=lambda name: peers[name].seconds)
    report.headline(f"Hotspots in {trips.rows / 1e6:g} million trips", fastest, peers[fastest].seconds / ours.seconds)


def beside_esda(bench: Bench, report: Report, *args: str | float | Path) -> tuple[Timing, int, float]:
    """esda's time on the cells of a run, their number, and the largest difference in z."""
    bench.call([bench.geokern, "hotspots", *args, "-o", "cells.parquet"])
    timing = own_clock(bench.call(bench.peer("hotspots_esda.py", "cells.parquet", "z.npy")))
    z = pl.read_parquet(bench.scratch / "cells.parquet")["z"].to_numpy()
    return timing, len(z), report.agree("Gi* beside esda", z, np.load(bench.scratch / "z.npy"), 1e-6)


def gi_star(bench: Bench, report: Report, trips: Trips) -> None:
    bench.call([bench.geokern, "hotspots", trips.month, "--cell", 0.004, "--partial", "month.part"])
    ours = bench.time([bench.geokern, "hotspots", "month.part", "--top", 50], repeats=5)
    esda, cells, difference = beside_esda(bench, report, "month.part")
    report.text(f"""Gi* alone, on {cells:,} binned cells, is {times(esda.seconds / ours.seconds)} than esda's `G_Local`
        calls, and within {figure(difference, 2)} of them.""")
    if real := bench.real("taxi/yellow/yellow_tripdata_2015-01.csv.gz"):
        beside_esda(bench, report, real, "--from", "2015-01-15", "--to", "2015-01-15")  # fails if they differ


def fine_cube(bench: Bench, report: Report, trips: Trips) -> None:
    cube: list[str | float] = ["--cell", 0.001, "--step", "1h", "--cube", "--top", 50, "--fdr"]
    timing = bench.time([bench.geokern, "hotspots", trips.year, *cube], repeats=2)
    report.text(f"""A year's cube of {550 * 400 * 24 * 365:,} cells from {trips.rows // 4:,} trips, with `--fdr`, takes
        {figure(timing.seconds)} s and {timing.peak_mb:.0f} MB.""")

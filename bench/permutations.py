"""Permutation p-values of Gi* on 100,000 cells, beside esda and pygeoda."""

import math
from pathlib import Path

import numpy as np
import polars as pl

from harness import Bench, BenchError, Report, figure
from hotspots import own_clock

TITLE = "Permutations"
PEERS = ["esda", "pygeoda"]

CELLS = 100_000
DRAWS = 999


def prepare(bench: Bench) -> Path:
    """A square of cells of 0.01°, with skewed values and smooth hills."""
    side = math.ceil(math.sqrt(bench.scaled(CELLS, least=2_500)))
    y, x = np.divmod(np.arange(side * side), side)
    values = np.random.default_rng(1).gamma(2, 1 + 0.3 * np.sin(x / 9) * np.sin(y / 7))
    path = bench.scratch / "values.parquet"
    pl.DataFrame({"lon": (x + 0.5) / 100, "lat": (y + 0.5) / 100, "value": values}).write_parquet(path)
    return path


def run(bench: Bench, report: Report) -> None:
    job: list[str | float | Path] = [bench.geokern, "hotspots", prepare(bench), "--cell", 0.01, "--value", "value"]
    job += ["--test", "permutation", "-o", "cells.parquet"]
    many = bench.time([*job, "--permutations", 99_999], repeats=5)
    ours = bench.time([*job, "--permutations", DRAWS], repeats=5)
    p = pl.read_parquet(bench.scratch / "cells.parquet")["p"].to_numpy()
    runs, gaps = {"geokern, whole job": ours, "geokern, whole job, 99,999 draws": many}, {}
    for peer in PEERS:
        runs[peer] = own_clock(bench.call(bench.peer("permutations_pysal.py", peer, "cells.parquet", DRAWS, "p.npy")))
        # The peers give one tail. Two estimates of a tail q differ by √(2q(1 − q) / draws) on average.
        theirs = np.load(bench.scratch / "p.npy")
        tail = (p / 2 + theirs) / 2
        gaps[peer] = float(np.sqrt(np.mean((p / 2 - theirs) ** 2 / (2 * tail * (1 - tail) / DRAWS))))
        if not gaps[peer] < 3:
            raise BenchError(f"the p-values of {peer} and geokern are {gaps[peer]:.1f} standard errors apart")
    report.text(f"""{len(p):,} cells of synthetic values, 3 × 3 neighbourhoods, {DRAWS} conditional permutations.
        geokern is timed as a whole process, from a Parquet file to a Parquet file. The peers' times are those of one
        call, on every core or on one if that is quicker, without imports, compilation or building the weights.
        geokern and esda share one table of draws among all cells; pygeoda is timed with its like `lookup-table` method
        and with `complete`, and the quicker counts. The p-values differ from esda's by {figure(gaps["esda"], 2)}
        and from pygeoda's by {figure(gaps["pygeoda"], 2)} standard errors of sampling (root mean square).""")
    report.timings(runs)
    fastest = min(PEERS, key=lambda peer: runs[peer].seconds)
    report.headline(f"Permutations on {len(p):,} cells", fastest, runs[fastest].seconds / ours.seconds)

"""Permutation p-values of Gi* for a geokern table: esda|pygeoda TABLE DRAWS P. Prints the best call's seconds."""

import os
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from libpysal.weights import fill_diagonal, lat2W

CORES = len(os.sched_getaffinity(0))
Call = Callable[[], Any]


def esda_calls(values: np.ndarray, rows: int, columns: int, draws: int) -> list[Call]:
    from esda.getisord import G_Local

    def p(values: np.ndarray, weights: Any, jobs: int) -> Any:
        options = {"permutations": draws, "keep_simulations": False, "n_jobs": jobs, "seed": 1}
        return G_Local(values, weights, star=True, transform="B", **options).p_sim

    small, whole = (fill_diagonal(lat2W(*shape, rook=False), 1.0) for shape in ((10, 10), (rows, columns)))
    for jobs in (1, CORES):  # compiles, and starts the workers
        p(values[:100], small, jobs)
    return [partial(p, values, whole, jobs) for jobs in (1, CORES)]


def pygeoda_calls(values: np.ndarray, rows: int, columns: int, draws: int) -> list[Call]:
    import pygeoda

    lines = [f"0 {len(values)} cells id"]
    for cell, others in sorted(lat2W(rows, columns, rook=False).neighbors.items()):
        lines += [f"{cell} {len(others)}", " ".join(map(str, others))]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "weights.gal"
        path.write_text("\n".join(lines) + "\n")
        weights = pygeoda.read_gal(str(path), [str(cell) for cell in range(len(values))])
    data = values.tolist()

    def p(method: str) -> Any:
        options = {"permutations": draws, "permutation_method": method, "cpu_threads": CORES}
        return pygeoda.local_gstar(weights, data, **options).lisa_pvalues()

    return [partial(p, method) for method in ("lookup-table", "complete")]


def main(peer: str, table: str, draws: str, p_path: str) -> None:
    cells = pl.read_parquet(table, columns=["x", "y", "value"])
    make = {"esda": esda_calls, "pygeoda": pygeoda_calls}[peer]
    seconds = []
    for call in make(cells["value"].to_numpy().copy(), cells["y"].n_unique(), cells["x"].n_unique(), int(draws)):
        start = time.perf_counter()
        p = call()
        seconds.append(time.perf_counter() - start)
        np.save(p_path, np.asarray(p))
    print(min(seconds))


if __name__ == "__main__":
    main(*sys.argv[1:])

"""What the peers of the kriging solve share: its inputs, and how they are timed."""

import json
import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float32]
AXES, DRIFTS = 5, 2

SETTINGS = json.loads(Path(sys.argv[1]).read_text())
# A Matérn 3/2 term, and then an exponential one.
VARIANCES = np.array([term["Variance"] for term in SETTINGS["Terms"]], np.float32)
SCALES = np.array([term["Scale"] for term in SETTINGS["Terms"]], np.float32)
RIDGE = np.array(SETTINGS["Ridge"], np.float32)


def measure(solve: Callable[[Floats, Floats], Floats]) -> None:
    """Print the best time of three calls after one to warm up, and save each query's mean, variance and misfit."""
    readings = np.fromfile(sys.argv[2], np.float32).reshape(SETTINGS["Count"], SETTINGS["Neighbours"], -1)
    queries = np.fromfile(sys.argv[3], np.float32).reshape(SETTINGS["Count"], -1)
    solve(readings[:64], queries[:64])
    seconds = []
    for _ in range(3):
        start = time.perf_counter()
        answers = solve(readings, queries)
        seconds.append(time.perf_counter() - start)
    answers.astype(np.float64).tofile(sys.argv[4])
    print(min(seconds))

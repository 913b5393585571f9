"""Kriging's batched solve, beside Numba and PyTorch."""

import json
from pathlib import Path

import numpy as np

from harness import Bench, Report, times
from harness.bench import ROOT

TITLE = "Kriging solves"
PEERS = ["numba", "torch"]

NEIGHBOURS, AXES = 48, 5
TERMS = [
    {"Variance": 4, "Smooth": True, "Scale": [0.25, 0.2, 0.3, 0.15, 0.35]},
    {"Variance": 2, "Smooth": False, "Scale": [2, 3, 2.5, 1.5, 2]},
]


def prepare(bench: Bench) -> Path:
    solver = ROOT / "bin" / "solver"
    bench.call(["go", "-C", ROOT, "build", "-o", solver, "./bench/solver"])
    return solver


def write_systems(folder: Path, count: int) -> list[Path]:
    """Points in a unit cube, with an unknown mean and one slope, and values that are waves plus noise."""
    random = np.random.default_rng(1)
    rows = np.ones((count, NEIGHBOURS + 1, AXES + 4), np.float32)
    rows[..., :AXES] = random.random((count, NEIGHBOURS + 1, AXES), np.float32) - 0.5
    rows[..., AXES + 1] = random.standard_normal(rows.shape[:2], np.float32)
    rows[..., -2] = np.sin(4 * rows[..., :AXES]).sum(axis=2) + 0.2 * random.standard_normal(rows.shape[:2], np.float32)
    rows[..., -1] = 0.05
    settings, readings, queries = (folder / name for name in ("settings.json", "readings.f32", "queries.f32"))
    settings.write_text(json.dumps({"Terms": TERMS, "Ridge": [0, 0.5], "Count": count, "Neighbours": NEIGHBOURS}))
    np.ascontiguousarray(rows[:, 1:]).tofile(readings)
    np.ascontiguousarray(rows[:, 0, :-2]).tofile(queries)
    return [settings, readings, queries]


def run(bench: Bench, report: Report) -> None:
    count = 64 * bench.scaled(2048, least=64)
    files = [*write_systems(bench.scratch, count), bench.scratch / "answers.f64"]
    seconds, answers = {}, {}
    commands: dict[str, list[str | float | Path]] = {
        "geokern": [prepare(bench)],
        "Numba": bench.peer("solve_numba.py"),
        "PyTorch": bench.peer("solve_torch.py"),
    }
    for name, command in commands.items():
        seconds[name] = float(bench.call([*command, *files]).stdout)
        answers[name] = np.fromfile(files[-1])
        report.agree(name, answers["geokern"], answers[name], 0.01)
    report.text(
        f"""{count:,} synthetic systems of {NEIGHBOURS} readings and one query, built, factored and solved in float32,
        in one call on all cores. The Numba loop is vectorised across systems, as geokern is. geokern alone also
        bounds each answer's rounding error. Its share of the FMA peak is under
        [back ends](#back-ends-and-ceilings)."""
    )
    ours = seconds["geokern"]
    report.table(
        ["Program", "Solves a second", "geokern is"],
        ([name, count / t, None if name == "geokern" else times(t / ours)] for name, t in seconds.items()),
    )

"""The history recipe from a file to a trained model, beside LightGBM on the same inputs."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

from harness import Bench, Report, times
from network import read_model

TITLE = "Predicting the next counts"
PEERS = ["lightgbm", "polars"]

TAXI = "taxi/manhattan-2019.csv.gz"
ZONES, HOURS = 69, 8760
VALIDATE, TEST = 273 * 24, 304 * 24  # the first hours of October and November
SPLIT = [
    "--train",
    "2019-01-01..2019-09-30",
    "--validate",
    "2019-10-01..2019-10-31",
    "--test",
    "2019-11-01..2019-12-31",
]


def prepare(bench: Bench) -> Path:
    """A year of hourly counts by zone: Manhattan's, or Poisson counts whose rates wander together."""
    if real := bench.scale >= 1 and bench.real(TAXI):
        return real
    random, zones = np.random.default_rng(1), bench.scaled(ZONES, 6)
    shocks = pd.DataFrame(random.normal(size=(HOURS, zones)) + random.normal(size=(HOURS, 1)))
    daily = np.sin(2 * np.pi * (np.arange(HOURS)[:, None] / 24 + random.random(zones) / 4))
    counts = random.poisson(random.uniform(5, 200, zones) * np.exp(daily + shocks.ewm(alpha=0.05).mean().to_numpy()))
    index = pd.MultiIndex.from_product([pd.date_range("2019", periods=HOURS, freq="h"), range(1, zones + 1)])
    path = bench.scratch / "counts.csv.gz"
    pd.Series(counts.ravel(), index.set_names(["time", "zone"]), name="trips").to_csv(path)
    return path


def run(bench: Bench, report: Report) -> None:
    table, model = prepare(bench), bench.scratch / "model.gkm"
    rows: list[list[object]] = []
    for lead in (1, 24):
        command: list[str | float | Path] = [bench.geokern, "train", table, "--recipe", "history", "--lead", f"{lead}h"]
        ours = bench.time([*command, *SPLIT, "-o", model, "--format", "json"])
        score, windows = ours.json(), json.dumps(read_model(model)[0]["counts"]["windows"])
        peer = bench.peer("history_lightgbm.py", table, lead, windows, VALIDATE, TEST, bench.cores)
        theirs = min((bench.call(peer).json() for _ in range(2)), key=lambda answer: answer["seconds"])
        ratio = theirs["seconds"] / ours.seconds
        rows += [
            [f"{lead} h", "geokern", ours.seconds, f"{score['test_rmse']:.2f}", None],
            [
                f"{lead} h",
                f"LightGBM, {theirs['trees']} trees",
                theirs["seconds"],
                f"{theirs['test_rmse']:.2f}",
                times(ratio),
            ],
        ]
        if lead == 1:
            report.headline("From counts to a model of the next hour", "LightGBM", ratio)
    report.text(f"""
        From a year of hourly counts ({"Manhattan's taxi zones" if table.name in TAXI else "synthetic"}) to a saved
        model, trained to September and stopped on October. LightGBM gets the same windows, neighbours and target,
        made in NumPy from a running usual level without geokern's priors and bounds. geokern's time is the
        whole process, with its bands and scores; LightGBM's leaves out Python's start, imports and scoring.""")
    report.table(["Ahead", "Program", "Seconds", "Test RMSE", "geokern is"], rows)

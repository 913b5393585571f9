"""Training the classic recipe, beside PyTorch, JAX and gorgonia's stock ops."""

import json
import struct
from pathlib import Path
from typing import Any

import network_work as work
import numpy as np
import pandas as pd

from dense import levels
from harness import Bench, BenchError, Report, times

TITLE = "Training the network"
PEERS = ["torch", "jax"]

DAYS = 365
# Forward, and twice backward, over the weights that remain once the embeddings are folded into the first layer.
FLOPS = 12_736
RECIPE: list[str | float] = ["--recipe", "classic", "--patience", 0, "--format", "json"]

Runs = dict[tuple[str, int], Any]  # a JSON answer by program and threads


def prepare(bench: Bench) -> Path:
    """A year of days on the New York grid."""
    trips, weather = bench.real("taxi/yellow"), bench.real("taxi/weather/central-park.csv")
    if not (trips and weather):
        folder = bench.data("trips", 300_000, days=DAYS)
        trips, weather = folder / "trips.csv", folder / "weather.csv"
    table = bench.scratch / "table.parquet"
    bench.call([bench.geokern, "hotspots", trips, "--weather", weather, "-o", table])
    return table


def read_model(path: Path) -> tuple[Any, dict[str, work.Floats]]:
    """The header and the sections, as docs/output.md lays them out."""
    data = path.read_bytes()
    count, length = struct.unpack_from("<IQ", data, 44)
    at = 56 + 40 * count
    header, sections = json.loads(data[at : at + length]), {}
    for name, size in struct.iter_unpack("<32sQ", data[56:at]):
        sections[name.rstrip(b"\0").decode()] = np.frombuffer(data, "<f4", size // 4, at + length)
        length += size
    return header, sections


class Table:
    """The first days of the table, for geokern and as arrays for the peers."""

    def __init__(self, bench: Bench) -> None:
        self.bench, self.path, self.model = bench, prepare(bench), bench.scratch / "model.gkm"
        self.rows = pd.read_parquet(self.path).dropna(subset=["z", "avgtemp", "precipitation"])
        self.dates = sorted(self.rows.time.unique())

    def first(self, days: int) -> pd.DataFrame:
        return self.rows[self.rows.time <= self.dates[days - 1]]

    def train(self, days: int, *flags: str | float) -> Any:
        # Naming the other two parts keeps them to a day each.
        first, last, validate, test = (f"{self.dates[i]:%Y-%m-%d}" for i in (0, days - 1, -2, -1))
        split = ["--train", f"{first}..{last}", "--validate", validate, "--test", test]
        return self.bench.call(
            [self.bench.geokern, "train", self.path, "-o", self.model, *split, *RECIPE, *flags]
        ).json()

    def export(self, days: int, name: str) -> Path:
        """The rows, with the state in which the last run left the network."""
        rows, (_, sections), path = self.first(days), read_model(self.model), self.bench.scratch / name
        keys = [rows.dayofweek - 1, *(np.unique(rows[axis], return_inverse=True)[1] for axis in "xy")]
        reals = rows[["avgtemp", "precipitation"]].to_numpy()
        np.savez(
            path,
            keys=np.column_stack(keys).astype(np.int32),
            reals=np.ascontiguousarray((reals - reals.mean(axis=0)) / reals.std(axis=0), np.float32),
            target=rows.z.to_numpy(np.float32),
            weights=sections["last-weights"],
            square=sections["last-square"],
        )
        return path


def run(bench: Bench, report: Report) -> None:
    table = Table(bench)
    days = min(bench.scaled(DAYS, 14), len(table.dates) - 2)
    rows, epochs = len(table.first(days)), 2 + work.EPOCHS

    exact: list[str | float] = ["--dropout", 0, "--batch", len(table.first(14))]
    table.train(14, *exact, "--epochs", 1)
    check = table.export(14, "check.npz")
    table.train(14, *exact, "--epochs", 1 + work.CHECKED_STEPS)
    losses = [epoch["training"] for epoch in read_model(table.model)[0]["history"][1:]]
    if table.train(days, "--epochs", 1)["train_rows"] != rows:
        raise BenchError(f"geokern does not train on the peers' {rows} rows")
    arrays = table.export(days, "work.npz")

    ours: Runs = {}
    for level in levels(bench):
        runs = [
            table.train(days, "--backend", level, "--epochs", epochs) for _ in range(1 if level == "portable" else 5)
        ]
        ours[f"geokern, {level}", bench.cores] = max(runs, key=lambda run: run["rows_per_second"])
    stock = table.train(min(days, 30), "--backend", "reference", "--epochs", 2)

    def peer(script: str, *args: str | float) -> Any:
        answer = bench.call(bench.peer(script, arrays, check, *args)).json()
        report.agree(script, losses, answer["losses"], 1e-4 * losses[0])
        if not abs(answer["train_mse"] / next(iter(ours.values()))["train_mse"] - 1) < 0.25 / min(1, bench.scale):
            raise BenchError(f"{script} ends with the training error {answer['train_mse']}, far from geokern's")
        return answer

    counts = sorted({n for n in (1, 2, 4, 8) if n < bench.cores} | {bench.cores})
    theirs = {("PyTorch", n): peer("network_torch.py", n, "eager") for n in counts}
    theirs |= {("PyTorch, torch.compile", n): peer("network_torch.py", n, "compile") for n in counts[:2]}
    theirs["JAX, jit and scan", bench.cores] = peer("network_jax.py")
    theirs["gorgonia, stock ops in float64", bench.cores] = stock | {"train_mse": None}
    write(bench, report, rows, ours, theirs)


def write(bench: Bench, report: Report, rows: int, ours: Runs, theirs: Runs) -> None:
    ceilings = bench.call([bench.geokern, "bench", "--quick", "--backend", levels(bench)[0]]).rows()
    peak = next((float(row["rate"]) * 1e9 for row in ceilings if row["job"] == "ceiling, FMA"), None)
    best: dict[str, float] = {}  # at the best number of threads
    for (name, _), answer in (ours | theirs).items():
        best[name] = max(best.get(name, 0), answer["rows_per_second"])
    fastest = next(iter(best.values()))
    share = f" geokern reaches {fastest * FLOPS / peak:.0%} of the FMA peak." if peak else ""
    report.text(f"""
        The classic recipe at batch {work.BATCH}, on {rows:,} rows from
        {"real taxi" if bench.real("taxi/yellow") else "synthetic"} trips: steps and shuffling, without loading or
        compiling. A peer is timed at its best epoch and number of threads. From the same weights, PyTorch and JAX give
        geokern's loss to 1e-4 for {work.CHECKED_STEPS} steps.{share}""")
    report.table(
        ["Program", "Million rows a second", "geokern is"],
        (
            [name, rate / 1e6, None if name.startswith("geokern") else times(fastest / rate)]
            for name, rate in best.items()
        ),
    )
    for name, peer in [
        ("PyTorch", "PyTorch"),
        ("PyTorch, torch.compile", "torch.compile"),
        ("JAX, jit and scan", "JAX"),
    ]:
        report.headline("Training the network", peer, fastest / best[name])

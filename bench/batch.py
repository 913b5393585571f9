"""Many scattered queries, beside a Numba sweep, cKDTree and the first release.

The first release takes minutes over the large batch, so it gets the queries of every 20th date, and its time is
multiplied. BENCH_WHOLE=1 gives it all of them.
"""

import dataclasses
import math
import os
from pathlib import Path

import numpy as np
import polars as pl

from harness import Bench, Report, Timing, figure
from harness.release import FIRST_RELEASE, first_release

TITLE = "Batch forecasts"
PEERS = ["numba", "scipy", "polars"]

READINGS, SCATTERED, QUERIES, FEW_QUERIES = 60_000_000, 1_000_000, 100_000, 1000
DATES, DATE_STEP, CHECKED, TOLERANCE = 3652, 20, 20, 0.001
SWEDEN, BOX = (55.5, 68.5, 12.0, 23.0), (55.0, 61.0, 10.0, 19.0)  # south, north, west and east
RELEASE = f"geokern {FIRST_RELEASE}"
SHAPES = [(11, 1), (10_000, 1), (300, 300), (10_000, 30), (10_000, 3000)]  # queries, and their dates

Box = tuple[float, float, float, float]


def packed(bench: Bench, full_size: int) -> Path:
    """A pack that the first release wrote, so that both can read it."""
    folder = bench.data("sweden", bench.scaled(full_size, 2000))
    command: list[str | Path] = [
        first_release(),
        "pack",
        folder / "readings.csv",
        "--stations",
        folder / "stations.csv",
    ]
    return bench.derived(folder, "first.gkp", lambda path: bench.call([*command, "-o", path]))


def prepare(bench: Bench) -> tuple[Path, Path, Path]:
    """The pack, one a tenth its size, and the readings as the Numba sweep takes them."""
    folder = bench.data("sweden", bench.scaled(READINGS, 2000))
    arrays = bench.derived(folder, "arrays", lambda path: bench.call(bench.peer("batch_sweep.py", folder, path)))
    return packed(bench, READINGS), packed(bench, READINGS // 10), arrays


def places(random: np.random.Generator, box: Box, count: int) -> dict[str, object]:
    return {"lat": random.uniform(*box[:2], count).round(5), "lon": random.uniform(*box[2:], count).round(5)}


def write_queries(bench: Bench, count: int, box: Box = SWEDEN, dates: int = DATES) -> Path:
    """Each at a place and hour of its own, on one of so many dates from 2005 to 2014."""
    random, path = np.random.default_rng(1), bench.scratch / f"queries-{count}-{box[1]:g}-{dates}.csv"
    date = np.datetime64("2005-01-01") + random.permutation(DATES)[random.integers(0, dates, count)]
    pl.DataFrame(places(random, box, count) | {"date": date, "hour": random.integers(0, 24, count)}).write_csv(path)
    return path


def write_scattered(bench: Bench, count: int, box: Box) -> Path:
    """Readings from 1995 to 2014, each at a place of its own."""
    random, path = np.random.default_rng(2), bench.scratch / f"scattered-{count}.csv"
    hours = random.integers(0, 2 * DATES * 24, count)
    time = np.datetime64("1995-01-01", "ms") + hours * np.timedelta64(1, "h")
    value = 7 - 9 * np.cos(hours * 2 * np.pi / 8766) - 3 * np.cos(hours * 2 * np.pi / 24) + random.normal(0, 3, count)
    rows = pl.DataFrame(places(random, box, count) | {"time": time, "temperature": value.round(1)})
    rows.write_csv(path, datetime_format="%Y-%m-%dT%H:%M:%S")
    return path


def forecast(
    bench: Bench, readings: Path, queries: Path, *flags: str, repeats: int = 3, program: Path | None = None
) -> Timing:
    command: list[str | Path] = [program or bench.geokern, "forecast", readings, "--queries", queries, *flags]
    return bench.time([*command, "-o", "out.csv"], repeats=repeats)


def answers(bench: Bench) -> list[float]:
    """The last run's forecasts."""
    return pl.read_csv(bench.scratch / "out.csv")["temperature"].to_list()


def check(bench: Bench, report: Report, readings: Path, queries: Path, *flags: str) -> list[float]:
    """Compare the first of the last run's forecasts with the float64 reference, and return them all."""
    ours, first = answers(bench), bench.scratch / "first.csv"
    pl.read_csv(queries).head(CHECKED).write_csv(first)
    forecast(bench, readings, first, *flags, "--backend", "reference", repeats=1)
    report.agree("the reference", ours[:CHECKED], answers(bench), TOLERANCE)
    return ours


def run(bench: Bench, report: Report) -> None:
    pack, tenth, arrays = prepare(bench)
    count = bench.scaled(QUERIES, FEW_QUERIES)
    whole = at_stations(bench, report, pack, arrays, count)
    # A smaller run keeps the readings as dense.
    side = math.sqrt(bench.scaled(SCATTERED, 10_000) / SCATTERED)
    box = BOX[0], BOX[0] + side * (BOX[1] - BOX[0]), BOX[2], BOX[2] + side * (BOX[3] - BOX[2])
    many, fewer = (write_scattered(bench, bench.scaled(SCATTERED, 10_000) // part, box) for part in (1, 10))
    queries = write_queries(bench, count, box)
    own = at_own_places(bench, report, many, queries)

    report.heading("Ten times the work")
    pairs = {
        "Stations, ten times the queries": (whole, forecast(bench, pack, write_queries(bench, 10 * count), repeats=1)),
        "Stations, ten times the readings": (forecast(bench, tenth, write_queries(bench, count)), whole),
        "Own places, ten times the queries": (
            own,
            forecast(bench, many, write_queries(bench, 10 * count, box), "--h-km", "3", repeats=1),
        ),
        "Own places, ten times the readings": (forecast(bench, fewer, queries, "--h-km", "3"), own),
    }
    report.table(
        ["Batch", "Before, s", "After, s", "Times as long"],
        ([name, small.seconds, large.seconds, large.seconds / small.seconds] for name, (small, large) in pairs.items()),
    )
    choices(bench, report, [(tenth, SWEDEN, "100"), (packed(bench, READINGS // 600), SWEDEN, "100"), (fewer, box, "3")])


def at_stations(bench: Bench, report: Report, pack: Path, arrays: Path, count: int) -> Timing:
    queries, share = write_queries(bench, count), bench.scratch / "share.csv"
    runs = {"geokern": forecast(bench, pack, queries)}
    ours = check(bench, report, pack, queries)
    runs["Numba sweep"] = bench.time(bench.peer("batch_sweep.py", arrays, queries, "out.csv"))
    error = report.agree("Numba", ours, answers(bench), TOLERANCE)

    step = 1 if os.environ.get("BENCH_WHOLE") else DATE_STEP
    pl.read_csv(queries, try_parse_dates=True).filter(pl.col("date").to_physical() % step == 0).write_csv(share)
    old = forecast(bench, pack, share, "--method", "factored", repeats=1, program=first_release())
    name = RELEASE if step == 1 else f"{RELEASE}, estimated from one date in {step}"
    runs[name] = dataclasses.replace(old, seconds=step * old.seconds)
    report.text(f"""{count:,} queries scattered over Sweden and over 2005 to 2014, on a pack of
        {bench.scaled(READINGS, 2000):,} synthetic readings, as whole processes. Numba starts from sorted arrays and
        compiled code, sums in float64, and differs by at most {figure(error, 2)} °C.""")
    report.timings(runs)
    report.headline("Scattered forecasts", "a Numba sweep", runs["Numba sweep"].seconds / runs["geokern"].seconds)

    queries = write_queries(bench, FEW_QUERIES)
    few = {"geokern": forecast(bench, pack, queries)}
    ours = check(bench, report, pack, queries)
    few[RELEASE] = forecast(bench, pack, queries, repeats=1, program=first_release())
    report.agree(RELEASE, ours, answers(bench), TOLERANCE)
    report.text(f"{FEW_QUERIES:,} such queries:")
    report.timings(few)
    return runs["geokern"]


def at_own_places(bench: Bench, report: Report, readings: Path, queries: Path) -> Timing:
    runs = {"geokern": forecast(bench, readings, queries, "--h-km", "3")}
    ours, errors = check(bench, report, readings, queries, "--h-km", "3"), {}
    for name, axes in {"cKDTree": "space", "cKDTree, with the season as an axis": "season"}.items():
        runs[name] = bench.call(bench.peer("batch_tree.py", readings, queries, 3, axes, "out.csv"))
        errors[name] = report.agree(name, ours, answers(bench), 0.1)
        report.headline("Forecasts from moving sensors", name, runs[name].seconds / runs["geokern"].seconds)
    report.text(f"""{len(ours):,} queries with `--h-km 3` on a CSV file of {bench.scaled(SCATTERED, 10_000):,} synthetic
        readings, each at its own place. The trees stop at 5.5 widths, and their largest difference is in °C.""")
    report.timings(runs, Difference=errors)
    return runs["geokern"]


def choices(bench: Bench, report: Report, archives: list[tuple[Path, Box, str]]) -> None:
    """Time `auto` beside both methods, over shapes of job."""
    ratios: dict[str, list[float]] = {}
    for readings, box, km in archives:
        for count, dates in SHAPES:
            queries, seconds = write_queries(bench, bench.scaled(count, 11), box, dates), {}
            for method in ("auto", "dense", "factored"):
                flags = "--h-km", km, "--method", method
                seconds[method] = forecast(bench, readings, queries, *flags, repeats=1).seconds
                if seconds[method] < 0.5:  # a short run is a noisy one
                    seconds[method] = min(seconds[method], forecast(bench, readings, queries, *flags).seconds)
            ratios.setdefault(f"{count:,} on {dates:,}", []).append(seconds.pop("auto") / min(seconds.values()))
    worst = max(max(row) for row in ratios.values())
    report.heading("The choice of method")
    report.text(f"""The time of `auto` over that of the faster of `dense` and `factored`. The worst is {worst:.2f},
        {"within" if worst <= 1.5 else "over"} the 1.5 that it aims for.""")
    report.table(
        ["Queries on dates", "Large pack", "Small pack", "Own places"], ([name, *row] for name, row in ratios.items())
    )

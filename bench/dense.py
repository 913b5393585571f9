"""Every query against every reading, beside KeOps, Numba and PyTorch."""

import csv
import itertools
from pathlib import Path

import dense_work as work
import numpy as np

from harness import Bench, BenchError, Report, Timing, figure, times

TITLE = "Dense forecast"
PEERS = ["pykeops", "numba", "torch"]

READINGS, QUERIES, LONG_RECORD = 50_000, 100_000, 10_000_000
WIDTHS: list[str | float] = ["--h-km", work.H_KM, "--h-days", work.H_DAYS, "--h-hours", work.H_HOURS]
# Name, script, environment, and the queries that it answers in a few seconds.
RIVALS: list[tuple[str, str, dict[str, str], int]] = [
    ("Numba, exp and asin as polynomials", "dense_numba.py", {}, 100_000),
    ("Numba, library exp and asin", "dense_numba.py", {"LIBRARY_MATHS": "1"}, 10_000),
    ("PyTorch", "dense_torch.py", {}, 10_000),
    ("KeOps", "dense_keops.py", {}, 10_000),
]


def prepare(bench: Bench) -> tuple[Path, Path]:
    return bench.real("smhi") or bench.data("sweden", READINGS), bench.data("sweden", bench.scaled(LONG_RECORD))


def write_queries(path: Path, count: int) -> Path:
    """Places all over Sweden, each with a date and hour of its own."""
    random = np.random.default_rng(1)
    dates = np.datetime64("2005-01-01") + random.integers(0, 4000, count)
    places = random.uniform(56, 68, count).round(4), random.uniform(12, 22, count).round(4)
    with path.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["lat", "lon", "date", "hour"])
        writer.writerows(zip(*places, dates, random.integers(0, 24, count), strict=True))
    return path


def forecast(bench: Bench, folder: Path, queries: Path, *flags: str, repeats: int = 3) -> Timing:
    inputs: list[str | Path] = [folder / "readings.csv", "--stations", folder / "stations.csv", "--queries", queries]
    return bench.time([bench.geokern, "forecast", *inputs, "--method", "dense", *WIDTHS, *flags], repeats=repeats)


def levels(bench: Bench) -> list[str]:
    line = next(x for x in bench.call([bench.geokern, "version"]).stdout.splitlines() if x.startswith("back ends:"))
    return [name for name in ("avx512", "avx2", "neon", "portable") if name in line]


def run(bench: Bench, report: Report) -> None:
    sample, long_record = prepare(bench)
    compare(bench, report, sample)
    few_queries(bench, report, long_record)


def compare(bench: Bench, report: Report, folder: Path) -> None:
    count = bench.scaled(QUERIES, work.CHECKED)
    all_queries = write_queries(bench.scratch / "queries.csv", count)
    readings, values, queries = work.load(folder, all_queries)
    want = work.exact(readings, values, queries.first(work.CHECKED))
    results: dict[str, tuple[int, float, float]] = {}  # queries, seconds and error

    for level in levels(bench):
        used, file = count, all_queries
        if level == "portable":
            used, file = max(work.CHECKED, count // 10), bench.scratch / "fewer.csv"
            with all_queries.open() as lines:
                file.write_text("".join(itertools.islice(lines, used + 1)))
        timing = forecast(bench, folder, file, "--backend", level, repeats=3 if level == "portable" else 5)
        got = [float(row["temperature"]) for row in timing.rows()]
        if len(got) != used:
            raise BenchError(f"{level} answered {len(got)} of {used} queries")
        results[f"geokern, {level}"] = used, timing.seconds, report.agree(level, got[: work.CHECKED], want, 0.001)

    for name, script, env, size in RIVALS:
        used = bench.scaled(size, work.CHECKED)
        answer = bench.call(bench.peer(script, folder, all_queries, used), env).json()
        results[name] = used, answer["seconds"], report.agree(name, want, answer["forecasts"], 0.01)

    rates = {name: used * len(values) / seconds for name, (used, seconds, _) in results.items()}
    best = next(iter(rates.values()))
    report.text(f"""
        {count:,} queries against {len(values):,} {"real SMHI" if bench.real("smhi") else "synthetic"} readings, with
        a seasonal product kernel too wide to skip anything. Peers are timed on their computation alone, the slow ones
        on a tenth of the queries. The error is the largest of {work.CHECKED} against NumPy in float64.""")
    report.table(
        ["Program", "Million pairs a second", "Error, °C", "geokern is"],
        (
            [name, rates[name] / 1e6, error, None if name.startswith("geokern") else times(best / rates[name])]
            for name, (_, _, error) in results.items()
        ),
    )
    report.headline("Dense forecast", "KeOps", best / rates["KeOps"])
    report.headline("Dense forecast", "hand-vectorised Numba", best / rates[RIVALS[0][0]])


def few_queries(bench: Bench, report: Report, folder: Path) -> None:
    timing = forecast(bench, folder, write_queries(bench.scratch / "few.csv", 11), repeats=2)
    report.text(f"""Eleven queries against {bench.scaled(LONG_RECORD):,} synthetic readings take
        {figure(timing.seconds)} s and {timing.peak_mb:,.0f} MB, with {figure(timing.cpu_seconds / timing.seconds, 2)}
        cores busy.""")

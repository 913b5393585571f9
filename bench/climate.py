"""Country-day means against DuckDB and Spark, and how memory grows with the archive."""

import csv
import re
from pathlib import Path

from harness import Bench, BenchError, Report, Timing, figure

TITLE = "Climate"
PEERS = ["duckdb", "pyspark"]

ARCHIVE_ROWS = 3_000_000_000
ORDERS = ["date", "station"]


def prepare(bench: Bench) -> tuple[Path, dict[str, Path]]:
    year = bench.data("ghcn-year", bench.scaled(50_000_000)) / "2020.csv"
    return year, {order: bench.data("ghcn-decades", bench.scaled(60_000_000), order=order) for order in ORDERS}


def run(bench: Bench, report: Report) -> None:
    year, decades = prepare(bench)
    daily(bench, report, year)
    memory(bench, report, decades)


def counted(run: Timing, noun: str) -> int:
    """A count from geokern's account of its input."""
    found = re.search(rf"(\d+) {noun}", run.stderr)
    if not found:
        raise BenchError(f"geokern did not count its {noun}: {run.stderr}")
    return int(found[1])


def check(report: Report, peer: str, ours: Path, theirs: Path) -> None:
    a, b = (list(csv.DictReader(path.read_text().splitlines())) for path in (ours, theirs))
    exact = [[(row["date"], row["country"], row["count"]) for row in rows] for rows in (a, b)]
    if exact[0] != exact[1]:
        raise BenchError(f"{peer} has other country-days or counts than geokern")
    report.agree(peer, (float(row["temperature"]) for row in a), (float(row["temperature"]) for row in b), 1e-6)


def daily(bench: Bench, report: Report, year: Path) -> None:
    results = {name: bench.scratch / f"{name}.csv" for name in ("geokern", "DuckDB", "PySpark")}
    ours = bench.time([bench.geokern, "climate", "daily", year, "-o", results["geokern"]])
    duckdb = bench.time(bench.peer("climate_duckdb.py", year, results["DuckDB"]))
    spark = bench.time(bench.peer("climate_spark.py", year, results["PySpark"], bench.cores), repeats=1, tree=True)
    for peer in ("DuckDB", "PySpark"):
        check(report, peer, results["geokern"], results[peer])

    rows = counted(ours, "rows")
    report.text(f"""`climate daily` on one synthetic by-year file of {rows:,} rows. All three agree to 1e-6 °C, and only
        geokern looks for values given twice. Spark's time includes
        {figure(spark.seconds - float(spark.stdout.split()[-1]), 2)} s of start-up.""")
    report.timings({"geokern": ours, "DuckDB": duckdb, "PySpark": spark})
    for peer, run in (("DuckDB", duckdb), ("PySpark", spark)):
        report.headline(f"Country-day means of {rows / 1e6:.0f} million GHCN rows", peer, run.seconds / ours.seconds)


def joined(files: list[Path], path: Path) -> Path:
    with path.open("wb") as out:
        for file in files:
            out.write(file.read_bytes())
    return path


def memory(bench: Bench, report: Report, decades: dict[str, Path]) -> None:
    """The worst of both commands, on years ordered by date and by station."""
    peak_mb = month_mb = archive_mb = 0.0
    for folder in decades.values():
        files = sorted(folder.glob("*.csv.zst"))
        # Each input is one file, as every open zstd file has buffers of its own.
        inputs = files[0], joined(files, bench.scratch / "all.csv.zst")
        for command in (["daily"], ["anomaly", "--stations", str(folder / "stations.txt"), "--base", "1951-1960"]):
            small, large = (bench.call([bench.geokern, "climate", *command, i, "-o", "result.csv"]) for i in inputs)
            months, rows = counted(large, "station-months"), counted(large, "rows")
            each = (large.peak_mb - small.peak_mb) / (months - counted(small, "station-months"))
            peak_mb, month_mb = max(peak_mb, large.peak_mb), max(month_mb, each)
            archive_mb = max(archive_mb, large.peak_mb + months * (ARCHIVE_ROWS / rows - 1) * each)
    report.text(f"""On 40 synthetic years ({rows:,} rows), `daily` and `anomaly` take at most {peak_mb:.0f} MB, and
        {month_mb * 1e6:.0f} bytes for each further station-month: an estimated {figure(archive_mb / 1000, 2)} GB for 3
        billion temperatures.""")

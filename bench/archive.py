"""A day's forecast from an archive of the size of Sweden's, as CSV and as a pack."""

from dataclasses import dataclass
from pathlib import Path

from harness import Bench, Report, Timing, figure, times

TITLE = "The whole archive"
PEERS = ["duckdb", "pyspark"]

READINGS = 60_000_000
SPARK_READINGS = 3_000_000
LAT, LON, DATE = 58.4274, 14.826, "2013-07-04"
BOTH = "sum,product"
TOLERANCE = 0.001  # °C


@dataclass(frozen=True)
class Archive:
    size: int
    folder: Path

    @property
    def csv(self) -> Path:
        return self.folder / "readings.csv"

    @property
    def stations(self) -> Path:
        return self.folder / "stations.csv"

    @property
    def label(self) -> str:
        return f"{self.size / 1e6:g} million readings"


@dataclass(frozen=True)
class Data:
    whole: Archive
    tenth: Archive
    for_spark: Archive
    parquet: Path


def prepare(bench: Bench) -> Data:
    def archive(full_size: int) -> Archive:
        size = bench.scaled(full_size, 2000)
        return Archive(size, bench.data("sweden", size))

    def convert(path: Path) -> None:
        bench.call(bench.peer("archive_duckdb.py", whole.csv, path))

    whole = archive(READINGS)
    parquet = bench.derived(whole.folder, "readings.parquet", convert)
    return Data(whole, archive(READINGS // 10), archive(SPARK_READINGS), parquet)


def forecast(bench: Bench, kernels: str, *inputs: str | Path) -> Timing:
    place: list[str | float] = ["--lat", LAT, "--lon", LON, "--date", DATE, "--kernel", kernels]
    return bench.time([bench.geokern, "forecast", *inputs, *place], repeats=3 if len(inputs) > 1 else 7)


def from_csv(bench: Bench, archive: Archive, kernels: str) -> Timing:
    return forecast(bench, kernels, archive.csv, "--stations", archive.stations)


def pack(bench: Bench, archive: Archive) -> tuple[Path, Timing]:
    path = bench.scratch / f"{archive.size}.gkp"
    return path, bench.call([bench.geokern, "pack", archive.csv, "--stations", archive.stations, "-o", path])


def difference(report: Report, peer: str, ours: Timing, theirs: Timing) -> float:
    """The largest over all hours and kernels, and over the spreads if the peer gives them."""
    columns = [name for name in ("temperature", "spread") if name in theirs.rows()[0]]

    def values(run: Timing) -> list[float]:
        rows = sorted(run.rows(), key=lambda row: (row["kernel"], float(row["hour"])))
        return [float(row[column]) for row in rows for column in columns]

    return report.agree(f"the forecast beside {peer}", values(ours), values(theirs), TOLERANCE)


def beside_duckdb(bench: Bench, report: Report, data: Data, packed: Path) -> dict[tuple[str, str], Timing]:
    ours: dict[tuple[str, str], Timing] = {}
    rows = []
    for form, source in (("CSV", data.whole.csv), ("pack or Parquet", data.parquet)):
        for kernels in ("product", BOTH):
            run = from_csv(bench, data.whole, kernels) if form == "CSV" else forecast(bench, kernels, packed)
            query = bench.peer("archive_duckdb.py", source, data.whole.stations, LAT, LON, DATE, kernels)
            peer = bench.time(query, repeats=2)
            ours[form, kernels], ratio = run, peer.seconds / run.seconds
            difference(report, "DuckDB", run, peer)
            rows.append([f"{form}, {kernels}", run.seconds, round(run.peak_mb), peer.seconds, times(ratio)])
            if kernels == "product":
                name = "DuckDB, from CSV" if form == "CSV" else "DuckDB, pack or Parquet"
                report.headline(f"A day's forecast from {data.whole.label}", name, ratio)
    report.table(["Input and kernels", "Seconds", "Peak MB", "DuckDB, seconds", "geokern is"], rows)
    return ours


def beside_spark(bench: Bench, report: Report, archive: Archive) -> None:
    ours = from_csv(bench, archive, BOTH)
    job = bench.peer("archive_spark.py", archive.csv, archive.stations, LAT, LON, DATE)
    spark = bench.time(job, repeats=1, tree=True)
    difference(report, "PySpark", ours, spark)
    report.text(f"""On {archive.label}, geokern is {times(spark.seconds / ours.seconds)} than a local PySpark job
        of joins, maps and reduces. That is how the job is commonly written, not the best that Spark can do.""")


def run(bench: Bench, report: Report) -> None:
    data = prepare(bench)
    packed, packing = pack(bench, data.whole)
    report.text(f"""Eleven hours at one place from {data.whole.label} at 812 synthetic stations. DuckDB's query is
        factored too, and agrees to {TOLERANCE} °C.""")
    ours = beside_duckdb(bench, report, data, packed)
    csv, parquet, own = (figure(path.stat().st_size / 1e6) for path in (data.whole.csv, data.parquet, packed))
    growth = ours["CSV", "product"].seconds / from_csv(bench, data.tenth, "product").seconds
    report.text(f"""The readings take {csv} MB as CSV, {parquet} as Parquet and {own} as a pack, which is written in
        {figure(packing.seconds)} s and {packing.peak_mb:,.0f} MB. The CSV takes {figure(growth, 2)} times as long as a
        tenth of it.""")
    beside_spark(bench, report, data.for_spark)

"""The hotspot job on a Spark cluster of two workers, beside the same job in Spark SQL, and the cost of a task."""

import math
import os
import sys
from pathlib import Path

from harness import Bench, BenchError, Report, figure, times
from harness.bench import ROOT

sys.path.insert(0, str(ROOT / "python" / "tests" / "spark"))

import loopback

TITLE = "On a Spark cluster"
PEERS = ["pyspark"]

ROWS = 12_000_000
COPIES = 10  # minutes of work for Spark SQL
CELL = 0.009
TINY_TASKS = 12
SPLIT_BYTES = 512 << 20  # the driver's default for a large input
SIZES = {"94 GB": 94e9, "10 TB": 10e12}


def prepare(bench: Bench) -> tuple[Path, Path]:
    """A folder that names one file of trips several times, and a small file."""
    month = bench.data("trips", bench.scaled(ROWS, least=20_000))

    def link(folder: Path) -> None:
        folder.mkdir()
        for copy in range(COPIES):
            os.link(month / "trips.csv", folder / f"trips-{copy}.csv")

    return bench.derived(month, f"copies-{COPIES}", link), bench.data("trips", 20_000) / "trips.csv"


def run(bench: Bench, report: Report) -> None:
    folder, small = prepare(bench)
    size, rows = sum(path.stat().st_size for path in folder.iterdir()), COPIES * bench.scaled(ROWS, least=20_000)
    job: list[str | int | Path] = ["hotspots", folder, "--top", 50]
    alone = bench.time([bench.geokern, *job], repeats=1)
    cores = 2 * max(1, bench.cores // 2)
    conf = {
        "spark.cores.max": str(cores),
        "spark.executor.memory": "2g",
        "spark.scheduler.minRegisteredResourcesRatio": "1",
        "spark.geokern.binary": str(bench.geokern),
    }
    with loopback.two_workers(bench.scratch, cores // 2) as cluster:
        peers, env = ROOT / "bench" / "peers", cluster.environment
        ours = bench.time([*cluster.submit(loopback.DRIVER, conf), *job], repeats=1, env=env)
        sql = bench.call([*cluster.submit(peers / "cluster_sql.py", conf), folder, CELL], env)
        tasks = cluster.submit(peers / "cluster_tasks.py", conf)
        warm = bench.call([*tasks, bench.geokern, folder, small, TINY_TASKS], env).json()

    results = {name: (bench.scratch / name).read_text() for name in ("shared.csv", "url.csv")}
    for name, result in {"standard output": ours.stdout, **results}.items():
        if result != alone.stdout:
            raise BenchError(f"the cluster's {name} differs from the result of one machine:\n{result[:1000]}")
    top, theirs = ours.rows(), sql.json()
    if [(r["time"], int(r["x"]), int(r["y"])) for r in top] != [(r["time"], r["x"], r["y"]) for r in theirs["top"]]:
        raise BenchError("Spark SQL and geokern rank different cells")
    report.agree("Gi* in Spark SQL", (float(r["z"]) for r in top), (r["z"] for r in theirs["top"]), 1e-6)

    report.text(f"""`hotspots --top 50` on {rows:,} synthetic trips ({figure(size / 1e9, 2)} GB of CSV: one file under
        {COPIES} names, in the page cache), on a standalone master and two workers that share this machine's cores.
        Spark SQL is given the schema, bins the trips, computes Gi* and finds the same 50 cells with the same z.
        The first times are of a whole `spark-submit`. The second leave out start-up: they are taken in an
        application whose executors are up. Each job ran once.""")
    report.table(
        ["Program", "Seconds", "geokern is", "Seconds without start-up", "geokern is"],
        [
            ["geokern on Spark, shared files", ours.seconds, None, warm["shared"], None],
            ["geokern on Spark, through Hadoop (`file:` URL)", None, None, warm["url"], None],
            [
                "Spark SQL",
                sql.seconds,
                times(sql.seconds / ours.seconds),
                theirs["seconds"],
                times(theirs["seconds"] / warm["shared"]),
            ],
            ["geokern without Spark", alone.seconds, None, None, None],
        ],
    )
    report.headline(f"Hotspots on Spark, {rows / 1e6:g} million trips", "Spark SQL", sql.seconds / ours.seconds)

    start_up = ours.seconds - warm["shared"]
    task = {way: warm[way] * cores * SPLIT_BYTES / size for way in ("shared", "url")}
    report.text("The [estimates for 94 GB and 10 TB](cluster.md#when-one-machine-is-faster) come from this run.")
    estimate(report.on_page("cluster.md"), start_up, warm["tiny"] * cores / TINY_TASKS, task)


def estimate(report: Report, start_up: float, empty_task: float, task: dict[str, float]) -> None:
    report.text(f"""These are **estimates** for `hotspots` on plain CSV. Nothing has run on more than one machine. They
        extend the [loopback benchmark](benchmarks.md#on-a-spark-cluster): start-up took {figure(start_up, 2)} s, a task
        with next to no rows {figure(empty_task, 2)} s of one core, and a task of 512 MiB
        {figure(task["shared"], 2)} s from shared files or {figure(task["url"], 2)} s through Hadoop. An estimate is
        start-up, plus a task's time for each round of tasks.""")
    rows = []
    for name, total in SIZES.items():
        tasks = math.ceil(total / SPLIT_BYTES)
        for cores in (16, 256):
            seconds = [math.ceil(tasks / cores) * each for each in task.values()]
            seconds.append(max(seconds[0], total / 1e9))
            rows.append([name, tasks, cores, *(duration(start_up + each) for each in seconds)])
    report.table(
        ["Input", "Tasks", "Cores", "Shared files", "Through Hadoop", "If storage gives only 1 GB/s in all"], rows
    )
    report.text(f"""To keep up, shared storage must deliver about {figure(SPLIT_BYTES / task["shared"] / 1e9, 2)}
        GB/s for each core, so expect it to set the pace.""")


def duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.0f} h"

"""Prints what the stand-in driver counts in each benchmark job, as docs/gpu.md has it.

The data are synthetic, and small enough for the stand-in to run every kernel.
Usage: counts.py PROGRAM STAND-IN-FOLDER DATA-FOLDER [JOB...]
"""

import datetime
import math
import os
import random
import resource
import subprocess
import sys
from collections.abc import Callable, Iterable
from pathlib import Path

# An RTX 2080 Ti, which decides how the work is cut into launches.
SETTINGS = "report=1,devices=1,multiprocessors=68,kilohertz=1545000"
# What the estimate assumes. A kernel's rate is in turns of its inner loop, idle threads included.
OPEN_SECONDS, CALL_SECONDS, BYTES_A_SECOND = 0.3, 5e-6, 1e10
RATE, SLOW_RATE, SLOW_KERNELS = 2e11, 5e10, ("precise", "far", "slopes", "sweep", "matrix")

Command = list[str | Path]


def table(path: Path, heading: str, rows: Iterable[Iterable[object]]) -> Path:
    if not path.exists():
        path.write_text(heading + "\n" + "".join(",".join(map(str, row)) + "\n" for row in rows))
    return path


def scattered(count: int, north: float, days: int) -> Iterable[list[object]]:
    """Places from 55.5° north, each with a date up to 2014 and an hour."""
    draw = random.Random(count)
    for _ in range(count):
        date = datetime.date(2014, 12, 31) - datetime.timedelta(draw.randrange(days))
        yield [round(draw.uniform(55.5, north), 5), round(draw.uniform(12, 21), 5), date, draw.randrange(24)]


class Inputs:
    """Makes each file when it is first asked for."""

    def __init__(self, program: str, folder: Path) -> None:
        self.program, self.folder = program, folder

    def pack(self, readings: int) -> Path:
        folder = self.folder / str(readings)
        if not (pack := folder / "sweden.gkp").exists():
            folder.mkdir(exist_ok=True)
            subprocess.run(["go", "run", "./bench/generate", "sweden", str(readings), folder], check=True)
            command: Command = [self.program, "pack", folder / "readings.csv", "--stations", folder / "stations.csv"]
            subprocess.run([*command, "-o", pack], check=True, capture_output=True)
        return pack

    def queries(self, count: int, north: float = 68.5) -> Command:
        path = self.folder / f"queries-{count}-{north}.csv"
        return ["--queries", table(path, "lat,lon,date,hour", scattered(count, north, 3652))]

    def own_places(self, count: int) -> Path:
        draw = random.Random(1)
        rows = ([*row[:3], f"{row[3]:02}:00", round(draw.gauss(7, 5), 1)] for row in scattered(count, 61.5, 7304))
        return table(self.folder / f"own-{count}.csv", "lat,lon,date,time,temperature", rows)

    def scores(self) -> Path:
        rows = (
            [1 + day % 7, x, y, day % 23, day % 3, round(math.sin(x * y) + day % 23 / 20, 3)]
            for day in range(100)
            for x in range(20)
            for y in range(20)
        )
        return table(self.folder / "scores.csv", "dayofweek,x,y,avgtemp,precipitation,gi", rows)


MAP = ["--bbox", "10.5,55.3,24.5,69.3", "--date"]
JOBS: dict[str, Callable[[Inputs], Command]] = {
    "dense, sum kernel: 50,000 readings, 8,192 queries": lambda f: [
        *("forecast", f.pack(50_000), *f.queries(8192)),
        *("--method", "dense", "--kernel", "sum"),
    ],
    "batch: 6 million readings, 100,000 queries": lambda f: ["forecast", f.pack(6_000_000), *f.queries(100_000)],
    "moving sensors: a million readings, 100,000 queries": lambda f: [
        *("forecast", f.own_places(1_000_000), *f.queries(100_000, 61.5)),
        *("--h-km", "3"),
    ],
    "map: a million cells": lambda f: [
        *("forecast", f.pack(50_000)),
        *MAP,
        "2013-07-04",
        *("--hours", "14", "--cell", "0.014", "--format", "tif"),
    ],
    "720 maps of 225 cells": lambda f: [
        *("forecast", f.pack(50_000)),
        *MAP,
        "2013-06-01..2013-07-30",
        *("--hours", "0,2,4,6,8,10,12,14,16,18,20,22", "--cell", "1"),
    ],
    "kriging: 50,000 readings, 8,192 queries": lambda f: [
        *("forecast", f.pack(50_000), *f.queries(8192)),
        *("--kernel", "kriging"),
    ],
    "tune, multivariate: 5,000 readings": lambda f: ["tune", f.pack(5000), "--kernel", "multivariate"],
    "sweep of 8 networks: 40,000 rows, 2 epochs": lambda f: [
        *("sweep", f.scores(), "--recipe", "classic", "--epochs", "2"),
        *("--activation", "relu,elu,tanh,sigmoid", "--optimizer", "adam,rmsprop"),
    ],
}


def processor_seconds() -> float:
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return used.ru_utime + used.ru_stime


def row(command: Command, stand_in: str) -> list[str]:
    environment = os.environ | {"LD_LIBRARY_PATH": stand_in, "GEOKERN_EMULATOR": SETTINGS}
    start = processor_seconds()
    run = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    if run.returncode:
        sys.exit(run.stderr)
    lines = [line.split() for line in run.stderr.splitlines()]
    count = {words[1]: int(words[2]) for words in lines if words[:1] == ["counted"]}
    rooms = {words[1]: int(words[4]) for words in lines if words[:1] == ["launched"]}
    host = processor_seconds() - start - count["nanoseconds"] / 1e9
    calls, copied = count["calls"] + count["frees"], count["uploaded"] + count["downloaded"]
    card = sum(room / (SLOW_RATE if any(s in name for s in SLOW_KERNELS) else RATE) for name, room in rooms.items())
    card += calls * CALL_SECONDS + copied / BYTES_A_SECOND
    return [
        *(
            f"{calls:,}",
            f"{count['launches']:,}",
            f"{copied / 1e6:.1f}",
            f"{100 * count['work'] / count['room']:.0f} %",
        ),
        *(f"{host:.2f}", f"{card:.2f}", f"{OPEN_SECONDS + host + card:.1f}"),
    ]


def main(program: str, stand_in: str, folder: Path, chosen: list[str]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    print("| Job | Calls | Launches | MB copied | Threads at work | Host s | Card s, estimated | Whole s, estimated |")
    print("| --- " * 8 + "|")
    for name, job in JOBS.items():
        if not chosen or name.startswith(tuple(chosen)):
            command: Command = [program, *job(Inputs(program, folder)), "--backend", "cuda", "-o", folder / "result"]
            print("| " + " | ".join([name, *row(command, stand_in)]) + " |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], Path(sys.argv[3]), sys.argv[4:])

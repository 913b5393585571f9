"""The server: a prediction's latency beside Flask and PyTorch, and 64 clients at once."""

import asyncio
import contextlib
import dataclasses
import http.client
import json
import re
import statistics
import subprocess
import time
from collections.abc import Iterator
from pathlib import Path

from serve_client import Load, many_clients, one_client

from harness import Bench, BenchError, Report, figure
from harness.process import Command
from harness.report import times

TITLE = "Serving"
PEERS = ["flask", "torch", "waitress"]

CELLS = 2790
CLIENTS = 64
SECONDS = 30
ROUNDS = 5
PARTS = 5  # of a load's time, for its memory
GROWTH = 1.1  # of the last part's memory over the first two's; garbage collection alone moves it by a few per cent


@dataclasses.dataclass(frozen=True)
class Route:
    pid: int
    port: int
    path: str = "/api/predict"

    def features(self) -> tuple[list[dict], int]:
        with contextlib.closing(http.client.HTTPConnection("127.0.0.1", self.port, timeout=30)) as connection:
            connection.request("GET", f"{self.path}?temp=27.5&precip=12&day=6")
            text = connection.getresponse().read()
        return json.loads(text)["features"], len(text)

    def megabytes(self) -> float:
        return int(subprocess.check_output(["ps", "-o", "rss=", "-p", str(self.pid)])) * 1024 / 1e6


def prepare(bench: Bench) -> Path:
    bench.call([bench.geokern, "demo", "network", "--out", "demo"])
    return bench.scratch / "demo" / "model.gkm"


@contextlib.contextmanager
def serving(command: Command, log: Path) -> Iterator[Route]:
    with log.open("w") as stderr, subprocess.Popen([str(word) for word in command], stderr=stderr) as process:
        try:
            deadline = time.monotonic() + 120
            while not (address := re.search(r"serving at http://127.0.0.1:(\d+)/", log.read_text())):
                if process.poll() is not None or time.monotonic() > deadline:
                    raise BenchError(f"a server did not start:\n{log.read_text()}")
                time.sleep(0.1)
            yield Route(process.pid, int(address[1]))
        except OSError as error:
            raise BenchError(f"a request failed: {error}") from error
        finally:
            process.kill()


def run(bench: Bench, report: Report) -> None:
    model = prepare(bench)
    with (
        serving([bench.geokern, "serve", "--model", model, "--addr", "127.0.0.1:0"], bench.scratch / "ours") as ours,
        serving(bench.peer("serve_flask.py", model, bench.cores), bench.scratch / "theirs") as flask,
    ):
        routes = {
            "geokern": ours,
            "Flask and PyTorch, `jsonify`": flask,
            "Flask and PyTorch, prepared text": dataclasses.replace(flask, path="/api/template"),
        }
        latency(bench, report, routes)


def largest_difference(report: Report, ours: list[dict], theirs: list[dict]) -> float:
    if len(ours) != CELLS or [f["geometry"] for f in ours] != [f["geometry"] for f in theirs]:
        raise BenchError(f"the servers do not both give the same {CELLS} squares")
    return report.agree("z", (f["properties"]["z"] for f in ours), (f["properties"]["z"] for f in theirs), 1e-4)


def latency(bench: Bench, report: Report, routes: dict[str, Route]) -> None:
    ours, *peers = routes
    features, size = routes[ours].features()
    difference = max(largest_difference(report, features, routes[name].features()[0]) for name in peers)
    count = bench.scaled(100, least=20)
    rounds = [
        {name: statistics.median(one_client(r.port, r.path, count, i * count)) for name, r in routes.items()}
        for i in range(ROUNDS)
    ]
    best = {name: min(medians[name] for medians in rounds) for name in routes}
    report.text(f"""`GET /api/predict` for {CELLS:,} synthetic cells ({figure(size / 1e3)} kB) over loopback, uncached:
        the median of {count} requests, in the best of {ROUNDS} rounds. Then {CLIENTS} clients on the same cores ask
        without pause, and geokern must not fail or grow. The peer has the same weights, and its z are within
        {figure(difference, 2)}.""")
    report.table(
        ["Server", "Milliseconds", "geokern is", "Answers a second in a crowd"],
        [
            [
                name,
                1e3 * best[name],
                times(best[name] / best[ours]) if name in peers else None,
                crowd(bench, name, route),
            ]
            for name, route in routes.items()
        ],
    )
    ratio = min(best[name] for name in peers) / best[ours]
    report.headline(f"Serving a map of {CELLS:,} cells", "Flask and PyTorch", ratio)


async def watched(route: Route, seconds: float) -> tuple[Load, list[float]]:
    """A load, and the server's median memory in each part of it."""
    clients = asyncio.create_task(many_clients(route.port, route.path, CLIENTS, seconds))
    samples: list[float] = []
    for _ in range(PARTS * 5):
        await asyncio.sleep(seconds / PARTS / 5)
        samples.append(await asyncio.to_thread(route.megabytes))
    return await clients, [statistics.median(samples[5 * part :][:5]) for part in range(PARTS)]


def crowd(bench: Bench, name: str, route: Route) -> float:
    """Answers a second."""
    seconds = bench.scaled(SECONDS if name == "geokern" else SECONDS // 3, least=2)
    load, memory = asyncio.run(watched(route, seconds))
    if name == "geokern" and load.errors:
        raise BenchError(f"{len(load.errors)} clients failed, the first with {load.errors[0]}")
    if name == "geokern" and memory[-1] > GROWTH * max(memory[:2]) and seconds >= SECONDS:
        raise BenchError(f"the server's memory grew: {memory} MB")
    return len(load.seconds) / load.elapsed

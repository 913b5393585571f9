"""Time geokern beside its peers, and write docs/benchmarks.md.

Run it with the Python that has bench/requirements.txt, after building bin/geokern.
"""

import argparse
import dataclasses
import importlib
import json
import math
import os
import signal
import sys
import tempfile
from pathlib import Path
from types import ModuleType

from harness import Bench, BenchError, Report, speed
from harness.bench import ROOT
from harness.process import HANDICAPS
from harness.report import Headline, hardware, versions, with_section

# Suites that are not listed follow these, by name.
ORDER = [
    *("batch", "dense", "archive", "map", "kriging", "solve", "tune"),
    *("hotspots", "permutations", "history", "network", "history", "climate", "serve", "python", "cluster"),
]


def find_suites() -> list[str]:
    names = {path.stem for path in (ROOT / "bench").glob("*.py") if "\nTITLE = " in path.read_text(encoding="utf-8")}
    return [name for name in ORDER if name in names] + sorted(names - set(ORDER))


def rewrite(page: Path, section: str, body: str, order: list[str]) -> None:
    page.write_text(with_section(page.read_text(encoding="utf-8"), section, body, order), encoding="utf-8")


def publish(docs: Path, name: str, suite: ModuleType, report: Report, order: list[str]) -> None:
    """Write a suite's section, keep its headlines, and redo the chart and the README's table from all that are kept."""
    kept_file = docs / "images" / "speed.json"
    machine = hardware()
    conditions = f"`--only {name}`; {versions(suite.PEERS)}." if suite.PEERS else f"`--only {name}`."
    sections = {docs / page: part.blocks for page, part in report.other_pages.items()}
    sections[docs / "benchmarks.md"] = [f"## {suite.TITLE}", *report.blocks, conditions]
    for page, blocks in sections.items():
        rewrite(page, name, "\n\n".join(blocks), order)

    kept = json.loads(kept_file.read_text(encoding="utf-8")) if kept_file.exists() else {}
    kept[name] = {"hardware": machine, "headlines": [dataclasses.asdict(line) for line in report.headlines]}
    kept = {key: kept[key] for key in order if key in kept}
    kept_file.parent.mkdir(exist_ok=True)
    kept_file.write_text(json.dumps(kept, indent=1, ensure_ascii=False) + "\n", encoding="utf-8")
    if headlines := [Headline(**line) for entry in kept.values() for line in entry["headlines"]]:
        machines = "; ".join(sorted({entry["hardware"] for entry in kept.values()}))
        speed.draw(headlines, machines, kept_file.with_suffix(".png"))
        rewrite(docs / "benchmarks.md", "hardware", f"Measured on {machines}.", ["hardware", *order])
        rewrite(docs.parent / "README.md", "speed", speed.table(headlines), ["speed"])


def main() -> int:
    suites = find_suites()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", action="append", choices=suites, help="run this suite; may be repeated")
    parser.add_argument("--scale", type=float, default=1.0, help="share of the full size; only 1 writes the docs")
    parser.add_argument("--prepare", action="store_true", help="make the data and time nothing")
    args = parser.parse_args()
    if not 0 < args.scale < math.inf:
        parser.error("--scale must be above 0")
    if not Bench.geokern.exists():
        parser.error("bin/geokern is missing; run make build")
    sys.path.append(str(ROOT / "bench" / "peers"))  # a suite may share its peers' definition of the work
    for name in HANDICAPS:
        os.environ.pop(name, None)
    # Exiting through Python lets the harness stop the command that it is timing.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))

    failed = []
    for name in args.only or suites:
        suite, report = importlib.import_module(name), Report()
        print(f"## {suite.TITLE}\n", flush=True)
        try:
            with tempfile.TemporaryDirectory(prefix="geokern-bench-") as scratch:
                bench = Bench(args.scale, Path(scratch))
                if args.prepare:
                    suite.prepare(bench)
                    continue
                suite.run(bench, report)
            if args.scale == 1:
                publish(ROOT / "docs", name, suite, report, suites)
        except BenchError as error:
            print(f"{name}: {error}", file=sys.stderr)
            failed.append(name)
    if failed:
        print(f"failed, with their docs left as they were: {', '.join(failed)}", file=sys.stderr)
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())

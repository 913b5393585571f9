"""A suite's section of docs/benchmarks.md."""

import math
import os
import platform
import re
import subprocess
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from importlib import metadata
from pathlib import Path

from .bench import usable_cores
from .process import BenchError, Timing


def figure(value: float, digits: int = 3) -> str:
    """A number to so many significant digits: 1,230 or 0.0456 or 7.89e-07."""
    if value == 0 or not math.isfinite(value):
        return f"{value:g}"
    if abs(value) < 1e-4:
        return f"{value:.{digits - 1}e}"
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:,.{max(0, digits - 1 - math.floor(math.log10(abs(rounded))))}f}"


def times(ratio: float) -> str:
    """How geokern compares, from the peer's time over ours. A loss is called one."""
    if ratio >= 1:
        return f"{figure(ratio, 3 if ratio >= 100 else 2)}× faster"
    return f"{figure(1 / ratio, 2)}× slower"


@dataclass(frozen=True)
class Headline:
    job: str
    peer: str
    ratio: float  # the peer's time over ours


@dataclass
class Report:
    blocks: list[str] = field(default_factory=list)
    headlines: list[Headline] = field(default_factory=list)
    other_pages: dict[str, "Report"] = field(default_factory=dict)

    def on_page(self, name: str) -> "Report":
        """The suite's section of another page of the manual."""
        return self.other_pages.setdefault(name, Report())

    def heading(self, title: str) -> None:
        self._add(f"### {title}")

    def text(self, paragraph: str) -> None:
        self._add(textwrap.fill(" ".join(paragraph.split()), 120, break_long_words=False, break_on_hyphens=False))

    def table(self, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        """A table whose floats get three significant digits, and whose None is a dash."""
        body = [[cell_text(cell) for cell in row] for row in rows]
        if any(len(row) != len(header) for row in body):
            raise BenchError(f"a row does not fit the columns {header}")
        numeric = [all(re.match(r"[-–\d]", row[i]) for row in body) for i in range(len(header))]
        lines = [header, ["---:" if right else "---" for right in numeric], *body]
        self._add("\n".join(f"| {' | '.join(line)} |" for line in lines))

    def timings(self, runs: Mapping[str, Timing], **columns: Mapping[str, object]) -> None:
        """A table of runs, each compared with the first, which is geokern's.

        Each keyword adds a column, with values by the runs' names.
        """
        ours = next(iter(runs.values()))
        self.table(
            ["Program", "Seconds", "Peak MB", *(name.replace("_", " ") for name in columns), "geokern is"],
            (
                [name, run.seconds, round(run.peak_mb), *(column.get(name) for column in columns.values())]
                + [None if run is ours or name.startswith("geokern,") else times(run.seconds / ours.seconds)]
                for name, run in runs.items()
            ),
        )

    def headline(self, job: str, peer: str, ratio: float) -> None:
        """A bar of the README's chart: the peer's time over ours."""
        if not 0 < ratio < math.inf:
            raise BenchError(f"{job}: the ratio to {peer} is {ratio}")
        self.headlines.append(Headline(job, peer, ratio))

    def agree(self, what: str, ours: Iterable[float], theirs: Iterable[float], tolerance: float) -> float:
        """The largest difference between two answers. NaN, or more than the tolerance, fails the suite."""
        a, b = list(ours), list(theirs)
        if len(a) != len(b) or not a:
            raise BenchError(f"{what}: geokern gave {len(a)} values and the peer {len(b)}")
        for i, (x, y) in enumerate(zip(a, b, strict=True)):
            if not abs(x - y) <= tolerance:
                raise BenchError(f"{what}: value {i} is {x} from geokern and {y} from the peer")
        return float(max(abs(x - y) for x, y in zip(a, b, strict=True)))

    def _add(self, block: str) -> None:
        self.blocks.append(block)
        print(block, end="\n\n", flush=True)


def cell_text(cell: object) -> str:
    if cell is None:
        return "–"
    if isinstance(cell, float):
        return figure(cell)
    if isinstance(cell, int):
        return f"{cell:,}"
    return str(cell).replace("|", "\\|")


def hardware() -> str:
    if platform.system() == "Darwin":
        cpu = subprocess.check_output(["sysctl", "-n", "machdep.cpu.brand_string"], text=True).strip()
    else:
        info = Path("/proc/cpuinfo").read_text()
        model = re.search(r"^model name\s*: (.*)$", info, re.MULTILINE)
        cpu = model[1] if model else platform.machine()
        cpu += " with AVX-512" if " avx512f" in info else " with AVX2" if " avx2" in info else ""
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    return f"{cpu}, {usable_cores()} cores, {memory:.0f} GiB, {platform.system()}, Python {platform.python_version()}"


def versions(peers: Iterable[str]) -> str:
    return ", ".join(f"{name} {metadata.version(name)}" for name in peers)


def with_section(page: str, name: str, body: str, order: Sequence[str]) -> str:
    """Replace a page's section between its markers, or add it at its place in the order."""
    begin, end = f"<!-- begin {name} -->", f"<!-- end {name} -->"
    section = f"{begin}\n{body}\n{end}"
    if begin in page:
        before, _, rest = page.partition(begin)
        if end not in rest:
            raise BenchError(f"the page has {begin} without {end}")
        return before + section + rest.partition(end)[2]
    for later in order[order.index(name) + 1 :]:
        if (marker := f"<!-- begin {later} -->") in page:
            return page.replace(marker, f"{section}\n\n{marker}")
    return f"{page.rstrip()}\n\n{section}\n"

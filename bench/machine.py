"""geokern's own back ends beside the machine's ceilings."""

from harness import Bench, Report, figure

TITLE = "Back ends and ceilings"
PEERS: list[str] = []


def prepare(bench: Bench) -> None:
    """`geokern bench` makes its own data."""


def rate(row: dict[str, str]) -> str:
    return figure(float(row["rate"])) + (f" ({float(row['share']):.0%})" if row["share"] else "")


def run(bench: Bench, report: Report) -> None:
    rows = bench.call([bench.geokern, "bench", *(["--quick"] if bench.scale < 1 else [])]).rows()
    report.text("""
        The output of `geokern bench`, on synthetic data in memory. In brackets is the share of the FMA peak, counting
        the arithmetic that the fused algorithm does, or for reading, of copying the cached file. A loop with many plain
        additions can come closer to the peak than its FMA units alone would allow.""")
    backends = list(dict.fromkeys(r["backend"] for r in rows if r["backend"]))
    jobs: dict[str, dict[str, str]] = {}
    for r in rows:
        jobs.setdefault(f"{r['job']}, {r['unit']}", {})[r["backend"]] = rate(r)
    report.table(
        ["Job", *backends], ([job, *map(rates.get, backends)] for job, rates in jobs.items() if "" not in rates)
    )
    report.table(["Ceilings and reading", "Rate"], ([job, rates[""]] for job, rates in jobs.items() if "" in rates))

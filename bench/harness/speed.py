"""The chart of headline ratios, and the README's table of them."""

from collections.abc import Sequence
from pathlib import Path

from .report import Headline, times

WIN, LOSS, INK, MUTED, GRID = "#0072b2", "#d55e00", "#22262b", "#555c66", "#e4e7eb"


def table(headlines: Sequence[Headline]) -> str:
    """Each job beside its fastest peer."""
    lines = ["| Job | Fastest rival measured | geokern is |", "| --- | --- | ---: |"]
    for job in dict.fromkeys(headline.job for headline in headlines):
        fastest = min((headline for headline in headlines if headline.job == job), key=lambda line: line.ratio)
        lines.append(f"| {job} | {fastest.peer} | {times(fastest.ratio)} |")
    return "\n".join(lines)


def draw(headlines: Sequence[Headline], machine: str, path: Path) -> None:
    # Imported here, so that runs that write no docs do not pay for it.
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    places: list[float] = []
    headings: dict[str, float] = {}
    y = 0.0
    for headline in headlines:
        if headline.job not in headings:
            headings[headline.job] = y = y + 1.4
        y += 1
        places.append(y)
    ratios = [headline.ratio for headline in headlines]
    low, high = min(1, min(ratios) / 1.3), max(10, *ratios)
    high *= (high / low) ** 0.22  # room for the labels

    with rc_context({"font.size": 10, "text.parse_math": False}):
        height = 1.35 + 0.25 * y
        page = Figure(figsize=(8.4, height), dpi=170)
        axes = page.add_axes((0.35, 0.6 / height, 0.62, 1 - 1.25 / height))
        axes.set(xscale="log", xlim=(low, high), ylim=(y + 0.8, 0.7))
        colours = [WIN if ratio >= 1 else LOSS for ratio in ratios]
        axes.barh(places, [ratio - 1 for ratio in ratios], left=1, height=0.7, color=colours, zorder=2)
        for place, ratio in zip(places, ratios, strict=True):
            axes.annotate(times(ratio), (max(1, ratio), place), (5, 0), textcoords="offset points", va="center")
        for job, place in headings.items():
            where = ("figure fraction", "data")
            backing = {"color": "white", "pad": 1}
            axes.annotate(job, (0.02, place), xycoords=where, va="center", weight="bold", color=INK, bbox=backing)
        ticks = [tick for tick in (0.01, 0.1, 0.3, 1, 3, 10, 30, 100, 300, 1000, 10000) if low <= tick <= high]
        axes.set_xticks(ticks, [f"{tick:,g}×" for tick in ticks])
        axes.set_yticks(places, [f"vs {headline.peer}" for headline in headlines])
        axes.minorticks_off()
        axes.tick_params(length=0, colors=MUTED)
        axes.grid(axis="x", color=GRID, zorder=0)
        axes.spines[:].set_visible(False)
        page.text(0.02, 1 - 0.3 / height, "How much faster geokern is", size=14, weight="bold", color=INK)
        page.text(0.02, 1 - 0.53 / height, "Each peer's time over geokern's for the same work, log scale", color=MUTED)
        page.text(0.02, 0.12 / height, f"{machine}. Data and versions: docs/benchmarks.md", size=8, color=MUTED)
        page.savefig(path, metadata={"Software": None})

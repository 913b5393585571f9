"""Tuning the multivariate kernel along its gradient, beside the first release's simplex search."""

from pathlib import Path

from harness import Bench, BenchError, Report
from harness.release import FIRST_RELEASE, first_release

TITLE = "Tuning"
PEERS: list[str] = []


def prepare(bench: Bench) -> tuple[Path, Path] | None:
    readings, stations = bench.real("molene/readings.csv"), bench.real("molene/stations.csv")
    if not readings or not stations:
        return None
    first_release()
    return readings, stations


def run(bench: Bench, report: Report) -> None:
    if not (files := prepare(bench)):
        report.text("Not run: it needs the Brittany readings in `GEOKERN_DATA`.")
        return
    job: list[str | float | Path] = [files[0], "--stations", files[1], "--holdout", "station"]
    job += ["--kernel", "multivariate"]
    sample, scored = bench.scaled(5000, least=300), bench.scaled(20_000, least=2000)
    earlier = f"geokern {FIRST_RELEASE}, Nelder–Mead"
    runs, errors = {}, {}
    for name, program, repeats in [("geokern", bench.geokern, 3), (earlier, first_release(), 1)]:
        params = bench.scratch / "params.json"
        runs[name] = bench.time([program, "tune", *job, "--sample", sample, "-o", params], repeats=repeats)
        rows = bench.call([bench.geokern, "evaluate", *job, "--sample", scored, "--params", params]).rows()
        errors[name] = float(rows[0]["rmse"])
    if bench.scale >= 1 and not errors["geokern"] <= errors[earlier]:
        raise BenchError(f"the gradient search has the higher error: {errors}")
    report.text(
        f"""`tune --kernel multivariate --holdout station` on 31,875 hourly readings in Brittany, from Météo-France,
        searching on {sample:,}. `evaluate` then scores both results on one sample of {scored:,}, in °C."""
    )
    report.timings(runs, RMSE=errors)

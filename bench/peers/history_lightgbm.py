"""LightGBM on the history recipe's inputs: from a table of hourly counts to a saved model, and its test score.

Arguments: the table, the lead in hours, the windows as JSON, the first hours of validation and of the test, threads.
"""

import json
import sys
import time

import lightgbm as lgb
import numpy as np
import numpy.typing as npt
import polars as pl

Floats = npt.NDArray[np.float32]  # by hour and place
WEEK, MEMORY_WEEKS, NEIGHBOURS, DRIFT_PRIOR = 168, 26, 4, 30


def earlier(values: Floats, lag: int) -> Floats:
    shifted = np.zeros_like(values)
    shifted[lag:] = values[: max(0, len(values) - lag)]
    return shifted


def faded(values: Floats, stride: int, keep: float) -> Floats:
    """Running sums over every so many hours, by doubling."""
    sums = values.copy()
    while stride < len(values) and keep > 1e-4:
        sums[stride:] += np.float32(keep) * sums[:-stride]
        stride, keep = 2 * stride, keep * keep
    return sums


def anomaly(counts: Floats, expected: Floats) -> Floats:
    return np.sqrt(counts + 1) - np.sqrt(expected + 1)


class Series:
    """Counts beside their usual level for the hour of the week, and their recent ratio to it."""

    def __init__(self, counts: Floats, usual: Floats, lead: int, wider: "Series | None" = None) -> None:
        self.counts, self.usual = counts, usual
        above, below = (earlier(faded(v, 1, np.exp(-1 / WEEK)), lead) for v in (counts, usual))
        self.drift: Floats = (above + DRIFT_PRIOR * (wider.drift if wider else 1)) / (below + DRIFT_PRIOR)
        self.expected = usual * self.drift

    def window(self, lag: int, count: int, stride: int, size: Floats) -> Floats:
        """The mean anomaly, scaled to a level whose root is `size`."""

        def mean(values: Floats) -> Floats:
            if count > 1:
                padded = np.pad(values, ((0, -len(values) % stride), (0, 0)))
                sums = padded.reshape(-1, stride, values.shape[1]).cumsum(0, np.float64).reshape(padded.shape)
                sums[count * stride :] -= sums[: -count * stride].copy()
                values = (sums[: len(values)] / count).astype(np.float32)
            return earlier(values, lag)

        root = np.sqrt(mean(self.usual) * self.drift + 1)
        gain = (size / np.maximum(root, np.sqrt(self.expected + 1) / 3)).astype(np.float32)
        return (np.sqrt(mean(self.counts) + 1) - root) * gain


def main() -> None:
    path, lead, windows = sys.argv[1], int(sys.argv[2]), json.loads(sys.argv[3])
    validate, test, threads = map(int, sys.argv[4:7])
    start = time.perf_counter()
    table = pl.read_csv(path).sort("time", "zone")
    counts = table["trips"].to_numpy().astype(np.float32).reshape(-1, table["zone"].n_unique())
    hours, places = counts.shape

    keep = np.exp(-1 / MEMORY_WEEKS)
    sums, seen = (earlier(faded(v, WEEK, keep), WEEK) for v in (counts, np.ones((hours, 1), np.float32)))
    usual = np.where(seen > 0, sums / np.maximum(seen, 1), counts).astype(np.float32)
    whole = Series(counts.sum(1, keepdims=True), usual.sum(1, keepdims=True), lead)
    own = Series(counts, usual, lead, whole)
    departures = anomaly(counts, usual * (whole.counts + 1) / (whole.usual + 1))[WEEK:validate]
    departures /= np.linalg.norm(departures, axis=0) + 1e-9
    alike = np.zeros((places, places), np.float32)
    nearest = np.argsort(2 * np.eye(places) - departures.T @ departures, axis=0)[:NEIGHBOURS]
    np.put_along_axis(alike, nearest, 1, axis=0)
    series = {"own": own, "all": whole, "neighbours": Series(counts @ alike, usual @ alike, lead, whole)}

    expected, hour = own.expected, np.arange(hours)[:, None]
    sizes = {name: np.sqrt(expected + (name == "own")) for name in series}
    columns = [np.arange(places)[None], hour % 24, hour // 24 % 7, np.log(expected + 0.05)]
    columns += [anomaly(v, expected) for v in (usual, usual * whole.drift)]
    columns += [anomaly(earlier(usual, lag) * own.drift, expected) for lag in (lead, 24)]
    for w in windows:
        columns.append(series[w["series"]].window(w["lag"], w["count"], w["stride"], sizes[w["series"]]))
        if "wave" in w:
            columns[-1] *= getattr(np, w["wave"])(hour * np.pi / 12)
    inputs = np.empty((len(columns), hours, places), np.float32)
    for row, column in zip(inputs, columns, strict=True):
        row[:] = column
    spread = np.sqrt(expected + 0.02)

    def rows(first: int, end: int) -> Floats:
        return inputs[:, first:end].reshape(len(columns), -1).T

    def examples(first: int, end: int) -> lgb.Dataset:
        target, weight = ((counts - expected) / spread)[first:end].ravel(), (spread[first:end] ** 2).ravel()
        return lgb.Dataset(rows(first, end), target, weight=weight)

    prepared = time.perf_counter()
    settings = {"num_leaves": 63, "learning_rate": 0.1, "max_bin": 63, "feature_fraction": 0.5, "min_data_in_leaf": 100}
    model = lgb.train(
        settings | {"num_threads": threads, "force_col_wise": True, "verbose": -1, "seed": 1},
        examples(WEEK, validate),
        num_boost_round=1000,
        valid_sets=[examples(validate, test)],
        callbacks=[lgb.early_stopping(10, verbose=False)],
    )
    model.save_model("lightgbm.txt")
    done = time.perf_counter()

    def rmse(first: int, end: int) -> float:
        correction = np.asarray(model.predict(rows(first, end), num_threads=threads)).reshape(-1, places)
        predicted = np.maximum(0, expected[first:end] + spread[first:end] * correction)
        return float(np.sqrt(np.mean((predicted - counts[first:end]) ** 2)))

    scores = {"validation_rmse": rmse(validate, test), "test_rmse": rmse(test, hours)}
    print(json.dumps(scores | {"seconds": done - start, "fitting": done - prepared, "trees": model.best_iteration}))


if __name__ == "__main__":
    main()

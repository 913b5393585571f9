"""Small synthetic inputs, and the command to compare with."""

import io
import os
import subprocess
import tempfile
import unittest
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import geokern

PLACE: dict[str, Any] = {"lat": 58.4, "lon": 14.8, "date": "2013-07-04", "hours": [6, 14]}
PLACE_FLAGS = ["--lat=58.4", "--lon=14.8", "--date=2013-07-04", "--hours=6,14"]


def readings() -> pd.DataFrame:
    """Twelve stations, every three hours for ten days."""
    random = np.random.default_rng(1)
    stations = pd.DataFrame(
        {"station": list("abcdefghijkl"), "lat": random.uniform(58, 59, 12), "lon": random.uniform(14, 16, 12)}
    )
    times = pd.DataFrame({"time": pd.date_range("2013-06-24", periods=80, freq="3h")})
    times["weather"] = random.normal(0, 0.5, 80).cumsum() - 4 * np.cos(times.time.dt.hour * np.pi / 12)
    frame = stations.round(4).merge(times, how="cross")
    frame["temperature"] = (75 - frame.lat + frame.pop("weather") + random.normal(0, 0.3, len(frame))).round(1)
    return frame


def events(count: int = 6000) -> pd.DataFrame:
    """Sixty days of events around 1.15° W, 52.95° N, none of them near the edge of a cell of 0.01°."""
    random = np.random.default_rng(2)
    lon, lat = (random.normal(mean, 0.02, count).round(2) + 0.005 for mean in (-1.15, 52.95))
    time = pd.Timestamp("2020-01-01") + pd.to_timedelta(random.integers(0, 60 * 24, count), unit="h")
    kind = random.choice(["theft", "arson, minor", "--top=1"], count)
    return pd.DataFrame({"time": time, "lon": lon.round(3), "lat": lat.round(3), "kind": kind})


class Case(unittest.TestCase):
    """Runs in an empty folder, and keeps geokern's warnings in self.warned."""

    def setUp(self) -> None:
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.addCleanup(os.chdir, os.getcwd())
        os.chdir(folder.name)
        self.warned = self.enterContext(warnings.catch_warnings(record=True))
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", geokern.GeokernWarning)

    def command(self, *args: str | Path) -> pd.DataFrame:
        done = subprocess.run([geokern.program(), *args], capture_output=True, text=True, check=False)
        self.assertEqual(done.returncode, 0, done.stderr)
        frame = pd.read_csv(io.StringIO(done.stdout))
        for name in {"date", "time"} & set(frame):
            frame[name] = pd.to_datetime(frame[name]).astype("datetime64[ms]")
        return frame

    def assert_rows(self, got: pd.DataFrame, want: pd.DataFrame) -> None:
        """CSV has nine digits."""
        self.assertGreater(len(want), 0)
        pd.testing.assert_frame_equal(got, want, check_dtype=False, rtol=1e-7, atol=1e-12)

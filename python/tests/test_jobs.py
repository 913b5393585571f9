"""Each job on frames, against the command on files. This runs after each way of installing."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

import geokern
from cases import PLACE, PLACE_FLAGS, Case, events, readings


class TestJobs(Case):
    def test_forecast_and_kriging(self):
        readings().to_csv("readings.csv", index=False)
        for kernel in ("product", "kriging"):
            got = geokern.forecast(readings(), kernel=kernel, **PLACE)
            self.assert_rows(got, self.command("forecast", "readings.csv", "--kernel", kernel, *PLACE_FLAGS))
        self.assertTrue((got.low < got.temperature).all())

    def test_hotspots_from_a_projected_geodataframe(self):
        frame = events()
        frame.to_csv("events.csv", index=False)
        points = gpd.points_from_xy(frame.pop("lon"), frame.pop("lat"), crs=4326)
        got = geokern.hotspots(gpd.GeoDataFrame(frame, geometry=points).to_crs(32630), cell=0.01, step="7d")
        self.assert_rows(got, self.command("hotspots", "events.csv", "--cell=0.01", "--step=7d"))
        self.assertEqual(got.value.sum(), len(frame))

    def test_training_and_prediction(self):
        table = geokern.hotspots(events(), cell=0.04)
        table.to_csv("table.csv", index=False)
        got = geokern.train(table, recipe="history", epochs=2, output="ours.gkm")
        want = self.command("train", "table.csv", "--recipe=history", "--epochs=2", "-o", "theirs.gkm")
        columns = ["test_mse", "baseline_mse", "steps"]
        self.assert_rows(got[columns], want[columns])
        want = self.command("predict", "theirs.gkm", "--history=table.csv")
        self.assert_rows(geokern.predict("ours.gkm", history=table), want)

    def test_the_warming_curve(self):
        stations = pd.DataFrame({"id": ["ITE00100554", "SWE00139260"], "latitude": [45, 59], "longitude": [9, 18]})
        stations.to_csv("stations.csv", index=False)
        # Tenths of a degree, which rise by one a year.
        rows = [
            f"{station},{day:%Y%m%d},{element},{day.year - 1900 + above},,,E,\n"
            for station in stations.id
            for day in pd.date_range("1961", "1980-12-31")
            for element, above in (("TMIN", 0), ("TMAX", 80))
        ]
        Path("days.csv").write_text("".join(rows))
        got = geokern.anomaly("days.csv", stations=stations, base="1961-1980")
        self.assert_rows(
            got, self.command("climate", "anomaly", "days.csv", "--stations=stations.csv", "--base=1961-1980")
        )
        np.testing.assert_allclose(got.anomaly, (np.arange(20) - 9.5) / 10, atol=1e-6)
        self.assertEqual(len(geokern.daily(Path("days.csv"), from_=1980, country="IT")), 366)
        self.assertEqual(list(geokern.daily("days.csv", from_=1980, nested=True)), ["1980"])

    def test_the_other_jobs(self):
        frame = readings()
        frame.to_csv("readings.csv", index=False)
        self.assertIsNone(geokern.pack(frame, output="all.gkp"))
        self.assert_rows(geokern.evaluate("all.gkp"), self.command("evaluate", "all.gkp"))
        self.assertEqual(len(geokern.explain(frame, **PLACE | {"hours": 14}, top=3)), 3)
        self.assertEqual(geokern.matrix(frame, **PLACE).shape, (2, len(frame)))
        self.assertEqual(list(geokern.check(frame))[:2], ["station", "problem"])
        self.assertEqual(len(geokern.sweep(geokern.hotspots(events(), cell=0.04), recipe="history", epochs=1,
                                           hidden=[[16], [16, 16]])), 2)  # fmt: skip

        params = geokern.tune(frame, sample=100, output="params.json")
        want = self.command("forecast", "readings.csv", "--params=params.json", *PLACE_FLAGS)
        self.assert_rows(geokern.forecast(frame, params=params, **PLACE), want)

        Path("other.csv").write_bytes(b"PAR1 cut off")
        found = geokern.inspect(["readings.csv", "other.csv"])
        self.assertEqual(found.problem.fillna("").astype(bool).tolist(), [False, True])

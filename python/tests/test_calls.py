"""What goes into a call, and what comes out."""

import datetime
import inspect
import os
import signal
import subprocess
import sys
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import shapely

import geokern
from cases import PLACE, PLACE_FLAGS, Case, events, readings


class TestInputs(Case):
    def test_every_kind_of_frame_gives_the_same_rows(self):
        frame = readings()
        frame.to_csv("readings.csv", index=False)
        want = self.command("forecast", "readings.csv", *PLACE_FLAGS)
        points = gpd.points_from_xy(frame.lon, frame.lat, crs=4326)
        kinds = {
            "path": Path("readings.csv"),
            "halves": [frame[:500], frame[500:]],
            "Polars": pl.from_pandas(frame),
            "lazy": pl.from_pandas(frame).lazy(),
            "Arrow": pa.table(frame),
            "index": frame.set_index(["station", "time"]),
            "unnamed times": frame.set_index("time").rename_axis(None),
            "categories": frame.astype({"station": "category", "temperature": "Float64"}),
            "periods": frame.assign(time=frame.time.dt.to_period("h")),
            "mixed": frame.assign(temperature=[str(t) if i % 2 else t for i, t in enumerate(frame.temperature)]),
            "lists": frame.assign(tags=[["a"]] * len(frame)),
            "durations": frame.assign(date=frame.time.dt.date, time=frame.time - frame.time.dt.normalize()),
            "own clock": frame.assign(time=frame.time.dt.tz_localize("America/Chicago")),
            "own offset": frame.assign(time=frame.time.dt.tz_localize("+05:30")),
            "stale columns": gpd.GeoDataFrame(frame.assign(lon=0.5, latitude=1.5).drop(columns="lat"), geometry=points),
        }
        for name, given in kinds.items():
            with self.subTest(name):
                self.assert_rows(geokern.forecast(given, **PLACE), want)
        with self.subTest("stations and queries"):
            stations = frame[["station", "lat", "lon"]].drop_duplicates()
            queries = want[["lat", "lon", "date", "hour"]]
            got = geokern.forecast(frame.drop(columns=["lat", "lon"]), stations=stations, queries=queries)
            self.assert_rows(got, want)
        with self.subTest("values"):
            for date in (datetime.date(2013, 7, 4), pd.Timestamp("2013-07-04"), np.datetime64("2013-07-04")):
                place = {"lat": np.float64(58.4), "lon": 14.8, "date": date, "hours": pd.Series([6, 14])}
                self.assert_rows(geokern.forecast(frame, **place, seasonal=np.True_, h_km=None), want)

    def test_a_switch_can_be_turned_off_and_a_duration_given(self):
        readings().to_csv("readings.csv", index=False)
        want = self.command("forecast", "readings.csv", *PLACE_FLAGS, "--hour-wrap=false", "--lead=630min")
        self.assert_rows(geokern.forecast(readings(), **PLACE, hour_wrap=False, lead=pd.Timedelta(hours=10.5)), want)

    def test_a_wide_frame_is_read_as_a_file_of_it_is(self):
        frame = events(150_000)
        frame = frame.assign(**{f"extra{i}": i for i in range(30)}).set_index("time")
        frame.to_parquet("events.parquet")
        want = self.command("hotspots", "events.parquet", "--step=1mo", "--where=kind=theft", "--value=extra7")
        for given in (frame, pa.table(frame)):
            with self.assertLogs("geokern", "INFO") as logged:
                self.assert_rows(geokern.hotspots(given, step="1mo", where="kind=theft", value="extra7"), want)
            self.assertRegex(logged.output[0], r"lacks the frame's columns \[\d+( \d+){4}\]")
        with self.assertRaisesRegex(geokern.GeokernError, "extra77"):
            geokern.hotspots(frame, value="extra77")

    def test_polygons(self):
        frame = events()
        halves = [shapely.box(west, 52, west + 1, 54) for west in (-2.15, -1.15)]
        far = shapely.box(-0.15, 52, 0.85, 54)
        zones = gpd.GeoDataFrame({"name": ["west", "east", "far"]}, geometry=[*halves, far], crs=4326).to_crs(3857)
        got = geokern.hotspots(frame, by="zone", zones=zones.set_index("name"), zone_property="name", step="all")
        west = (frame.lon < -1.15).sum()
        self.assertEqual(
            dict(zip(got.zone, got.value, strict=True)), {"west": west, "east": len(frame) - west, "far": 0}
        )
        self.assertEqual(geokern.hotspots(frame, area=zones.geometry[:1], cell=0.05, step="all").value.sum(), west)

    def test_text_never_becomes_a_flag(self):
        frame = events()
        for name in ("--top=1", "-", "-o"):
            frame.to_csv(name, index=False)
            self.assertEqual(geokern.hotspots(name, step="all").value.sum(), len(frame))
        for kind in ("--top=1", "arson, minor"):
            got = geokern.hotspots(frame, step="all", where={"kind": kind})
            self.assertEqual(got.value.sum(), (frame.kind == kind).sum())
        with self.assertRaisesRegex(geokern.GeokernError, "--output=x.csv"):
            geokern.hotspots(frame, value="--output=x.csv")
        geokern.hotspots(frame, output="--help.csv")
        self.assertEqual(sorted(os.listdir()), ["-", "--help.csv", "--top=1", "-o"])

    def test_frames_are_left_as_they_were(self):
        frame = gpd.GeoDataFrame(events(), geometry=gpd.points_from_xy(events().lon, events().lat)).set_index("time")
        before = frame.copy()
        geokern.hotspots(frame)
        pd.testing.assert_frame_equal(frame, before)


class TestResults(Case):
    def test_a_forecast_map_as_xarray(self):
        asked = {"bbox": np.array([14, 58, 16, 59]), "cell": 0.25, "date": "2013-07-04", "hours": [6, 14]}
        rows, grid = geokern.forecast(readings(), **asked), geokern.forecast(readings(), **asked, into="xarray")
        self.assertEqual(dict(grid.temperature.sizes), {"time": 2, "lat": 4, "lon": 8})
        for row in rows.itertuples():
            cell = grid.temperature.sel(time=row.date + pd.Timedelta(hours=row.hour), lat=row.lat, lon=row.lon)
            self.assertAlmostEqual(float(cell), row.temperature, 4)

    def test_hotspots_into_each_kind(self):
        def spots(**more):
            return geokern.hotspots(events(), cell=0.02, step="1mo", **more)

        rows = spots()
        self.assertIn("read 6000 rows", rows.attrs["notes"])
        self.assertEqual(spots(into="polars")["z"].to_list(), rows.z.tolist())
        self.assertEqual(spots(into="arrow")["z"].to_pylist(), rows.z.tolist())
        self.assertEqual(spots(into="xarray").z.values.ravel().tolist(), rows.z.tolist())
        cells = spots(into="geopandas")
        self.assertTrue(cells.contains(gpd.GeoSeries.from_xy(rows.lon, rows.lat, crs=4326)).all())
        self.assertIsNone(spots(output="rows.bin", format="parquet", plot="map.png"))
        self.assertEqual(pd.read_parquet("rows.bin").z.tolist(), rows.z.tolist())
        self.assertTrue(Path("map.png").read_bytes().startswith(b"\x89PNG"))

    def test_warnings_point_at_the_caller(self):
        frame = readings().astype({"temperature": object})
        frame.loc[4, "temperature"] = "warm"
        geokern.forecast(frame, **PLACE | {"lat": 20})
        texts = [str(warning.message) for warning in self.warned]
        self.assertRegex(texts[0], r"skipped 1 bad row.*\n +readings frame.*5.*warm")
        self.assertRegex(texts[-1], "km")
        self.assertEqual({warning.filename for warning in self.warned}, {__file__})

    def test_failures(self):
        cases = [
            (geokern.GeokernError, "^missing.csv: no such file", "missing.csv", {}),
            (geokern.GeokernError, "^events frame: ", pd.DataFrame({"a": [1], "b": [2]}), {}),
            (geokern.UsageError, "^--radius must be [^\n]*$", events(), {"radius": -1}),
            (geokern.UsageError, "no events given", [], {}),
            (geokern.UsageError, "area takes one", events(), {"area": ["a", "b"]}),
            (geokern.UsageError, "add output", events(), {"format": "csv"}),
            (geokern.UsageError, "not available", events(), {"into": "list"}),
            (TypeError, "not int", 3, {}),
            (TypeError, "not DataFrame", events(), {"cell": events()}),
            (TypeError, "unexpected keyword", events(), {"cel": 1}),
        ]
        for error, message, given, flags in cases:
            with self.subTest(message), self.assertRaisesRegex(error, message):
                geokern.hotspots(given, **flags)

    def test_an_interrupt_ends_the_program_and_leaves_no_files(self):
        os.mkfifo("pipe")
        os.mkdir("temporary")
        script = "import geokern, signal; signal.signal(2, signal.default_int_handler); geokern.hotspots('pipe')"
        environment = os.environ | {"TMPDIR": "temporary", "PYTHONPATH": str(Path(geokern.__file__).parents[1])}
        with (
            subprocess.Popen([sys.executable, "-c", script], env=environment, stderr=subprocess.PIPE) as python,
            open("pipe", "wb", buffering=0) as pipe,  # returns once the program reads it
        ):
            python.send_signal(signal.SIGINT)  # to Python alone, as a notebook sends it
            self.assertIn(b"KeyboardInterrupt", python.communicate(timeout=60)[1])
            self.assertRaises(BrokenPipeError, pipe.write, b"lon,lat\n")
        self.assertEqual(os.listdir("temporary"), [])

    def test_no_default_is_kept_here(self):
        for name in geokern._jobs.__all__:
            function = getattr(geokern, name)
            for parameter in list(inspect.signature(function).parameters.values())[1:]:
                self.assertIsNone(parameter.default)
                self.assertIn(f" {parameter.name}: ", function.__doc__)

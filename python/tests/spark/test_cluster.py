"""The driver on a real master and two workers, against geokern on one machine.

The inputs are the public data in $GEOKERN_DATA, or else synthetic files from bench/generate.
"""

import csv
import gzip
import io
import logging
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import unittest
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import ClassVar

import boto3
import geopandas as gpd
import pandas as pd
import shapely
from moto.server import ThreadedMotoServer
from pyspark import SparkConf, SparkContext

import cases
import geokern
import loopback
from geokern.spark import geokern_spark
from geokern.spark.geokern_files import JobError
from geokern.spark.geokern_spark import Settings

ROOT = Path(__file__).resolve().parents[3]
GEOKERN = str(ROOT / "bin" / "geokern")
CONF = {
    "spark.executor.extraJavaOptions": loopback.QUICK_START,
    "spark.driver.extraJavaOptions": loopback.QUICK_START,
    "spark.task.maxFailures": "2",
    "spark.locality.wait": "0",
    "spark.driver.extraClassPath": os.environ["S3A_JARS"] + "/*",
    "spark.executor.extraClassPath": os.environ["S3A_JARS"] + "/*",
}

# Stands in for the binary. It logs each run of a task. While a file named trap exists, the
# first task to start after another has finished in its worker takes the trap and hangs.
WATCHED = """#!/bin/sh
case "$*" in *--partial=part*) ;; *) exec '{geokern}' "$@" ;; esac
worker=$('{python}' -S -c 'import os; print(os.getsid(0))')
echo "$worker gpu=$CUDA_VISIBLE_DEVICES $*" >> '{folder}/runs'
if [ -e '{folder}/trap/'$worker ] && mv '{folder}/trap' '{folder}/sprung' 2>/dev/null; then
    echo $worker $$ > '{folder}/victim.new' && mv '{folder}/victim.new' '{folder}/victim'
    exec sleep 600
fi
'{geokern}' "$@" || exit
touch '{folder}/trap/'$worker 2>/dev/null || true
"""

cluster: loopback.Cluster
data: dict[str, Path]


def setUpModule() -> None:
    global cluster, data
    # Exiting through Python stops the cluster.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    os.environ["AWS_EC2_METADATA_DISABLED"] = "true"
    folder = Path(unittest.enterModuleContext(tempfile.TemporaryDirectory(prefix="geokern-spark-")))
    data = find_data(folder)
    os.environ.pop("PYTHONPATH", None)  # executors have no geokern package
    cluster = unittest.enterModuleContext(loopback.two_workers(folder))
    os.environ.update(cluster.environment)


def find_data(folder: Path) -> dict[str, Path]:
    if public := os.environ.get("GEOKERN_DATA"):
        names = {
            "trips": "taxi/yellow",
            "days": "ghcn/by_year",
            "records": "ghcn/dly",
            "positions": "ghcn/ghcnd-stations.txt.gz",
            "monthly": "ghcn/monthly/the151.dat",
            "readings": "smhi/readings.csv",
            "stations": "smhi/stations.csv",
        }
        found = {key: Path(public, name).resolve() for key, name in names.items()}
        text = b"".join(gzip.decompress(path.read_bytes()) for path in sorted(found["trips"].iterdir())[:5])
    else:
        print("GEOKERN_DATA is not set, so the inputs are synthetic", file=sys.stderr)
        found = synthetic_data(folder / "synthetic")
        text = (found["trips"] / "trips.csv").read_bytes()
    # One plain file, long enough that a task which fetches a range of it leaves holes.
    header, _, rows = text.partition(b"\n")
    rows = rows.replace(header + b"\n", b"")
    found["plain"] = folder / "all trips.csv"
    found["plain"].write_bytes(header + b"\n" + rows * -(-16_000_000 // len(rows)))
    return found


def synthetic_data(folder: Path) -> dict[str, Path]:
    for kind, rows in (("trips", 100_000), ("ghcn-year", 50_000), ("ghcn-decades", 900_000), ("sweden", 50_000)):
        subprocess.run(["go", "run", "./bench/generate", kind, str(rows), folder / kind], cwd=ROOT, check=True)
    trips = (folder / "trips" / "trips.csv").read_bytes()
    (folder / "trips" / "weather.csv").unlink()
    (folder / "trips" / "again.csv.gz").write_bytes(gzip.compress(trips, 1))
    return {
        "trips": folder / "trips",
        "days": folder / "ghcn-year",
        "records": folder / "ghcn-decades",
        "positions": (folder / "ghcn-decades" / "stations.txt").rename(folder / "stations.txt"),
        "readings": folder / "sweden" / "readings.csv",
        "stations": folder / "sweden" / "stations.csv",
    }


def alone(*args: str | Path) -> subprocess.CompletedProcess[str]:
    return subprocess.run([GEOKERN, *args], capture_output=True, text=True, check=False)


def url(path: Path) -> str:
    return f"file://{path}"


def place_forecast() -> list[str | Path]:
    where = ["--lat", "58.4274", "--lon", "14.826", "--date", "2013-07-04", "--kernel", "sum,product"]
    return ["forecast", data["readings"], "--stations", data["stations"], *where]


class ClusterCase(unittest.TestCase):
    def setUp(self) -> None:
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def watched_binary(self) -> str:
        path = self.folder / "watched"
        path.write_text(WATCHED.format(geokern=GEOKERN, python=sys.executable, folder=self.folder))
        path.chmod(0o755)
        return str(path)

    def runs(self) -> list[str]:
        return (self.folder / "runs").read_text().splitlines()

    def assert_result(self, got: str, args: list[str | Path]) -> None:
        """Counts and climate sums are exact. Forecasts are summed in another order."""
        want = alone(*args)
        self.assertEqual(want.returncode, 0, want.stderr)
        self.assertGreater(want.stdout.count("\n"), 5)
        if args[0] != "forecast":
            self.assertTrue(got == want.stdout, f"got:\n{got[:500]}\nwant:\n{want.stdout[:500]}")
            return
        for row, wanted in zip(*(csv.DictReader(io.StringIO(text)) for text in (got, want.stdout)), strict=True):
            for column in ("temperature", "spread"):
                self.assertAlmostEqual(float(row.pop(column)), float(wanted.pop(column)), delta=1e-3)
            self.assertEqual(row, wanted)


class TestOneApplication(ClusterCase):
    """Many jobs share a SparkContext, as starting one takes longer than any of them."""

    sc: ClassVar[SparkContext]

    @classmethod
    def setUpClass(cls) -> None:
        conf = SparkConf().setMaster(cluster.url).setAppName("test").setAll([*CONF.items(), ("spark.log.level", "OFF")])
        cls.sc = SparkContext(conf=conf)
        cls.addClassCleanup(cls.stop)

    @classmethod
    def stop(cls) -> None:
        gateway = SparkContext._gateway
        assert gateway is not None
        cls.sc.stop()
        gateway.shutdown()
        gateway.proc.stdin.close()
        gateway.proc.wait()

    def spread(self, args: Sequence[str | Path], settings: Settings) -> tuple[int, str]:
        line = geokern_spark.describe(settings.binary, [str(arg) for arg in args])
        assert line is not None
        return geokern_spark.run(self.sc, settings, line)

    def check(self, args: list[str | Path], settings: Settings, urls: bool = False) -> str:
        """Compares a job with the same on one machine, and returns its messages."""
        result = self.folder / "result.csv"
        named = [url(arg) if urls and isinstance(arg, Path) else arg for arg in [*args, "-o", result]]
        status, said = self.spread(named, settings)
        self.assertEqual(status, 0, said)
        self.assert_result(result.read_text(), args)
        return said

    def test_the_four_jobs_survive_the_loss_of_a_worker(self) -> None:
        jobs: list[tuple[list[str | Path], int]] = [
            (["hotspots", data["plain"], "--step", "7d", "--cube"], 3_000_000),
            (["climate", "daily", data["days"]], 100_000),
            (["climate", "anomaly", data["records"], "--stations", data["positions"], "--method", "all"], 1_200_000),
            (place_forecast(), 300_000),
        ]
        for args, split_bytes in jobs:
            with self.subTest(args[:2]):
                self.setUp()
                (self.folder / "trap").mkdir()
                with ThreadPoolExecutor() as pool:
                    job = pool.submit(self.check, args, Settings(self.watched_binary(), split_bytes, fan_in=4))
                    victim = self.folder / "victim"
                    loopback.wait_for("a task to hang", lambda: victim.exists() or job.done())  # noqa: B023
                    self.assertTrue(victim.exists(), job.done() and job.result())
                    worker = next(w for w in cluster.workers if w.pid == int(victim.read_text().split()[0]))
                    loopback.kill(worker)
                    cluster.workers.remove(worker)
                    cluster.add_worker()
                    job.result()
                splits = int(job.result().split(" splits")[0].split()[-1])
                self.assertGreater(sum("geokern-input-" in run for run in self.runs()), splits, "no task ran again")

    def test_ranges_of_a_url(self) -> None:
        said = self.check(["hotspots", data["plain"], "--step", "7d"], Settings(GEOKERN, 4_500_000), urls=True)
        self.assertIn(f"in {-(-data['plain'].stat().st_size // 4_500_000)} splits", said)
        self.assertNotIn("no part holds", said)

    def test_a_folder_behind_a_url(self) -> None:
        self.check(["hotspots", data["trips"], "--step", "all"], Settings(GEOKERN), urls=True)

    def test_a_file_system_that_only_hadoop_knows(self) -> None:
        mounts = {"records": data["records"], "lists": data["positions"].parent, "out": self.folder}
        for name, folder in mounts.items():
            self.sc._jsc.hadoopConfiguration().set(f"fs.viewfs.mounttable.default.link./{name}", url(folder))
        result = self.folder / "result.csv"
        result.write_text("an earlier result")
        flags = ["--stations", f"viewfs:///lists/{data['positions'].name}", "-o", "viewfs:///out/result.csv"]
        status, said = self.spread(["climate", "anomaly", "viewfs:///records", *flags], Settings(GEOKERN, 3_000_000))
        self.assertEqual(status, 0, said)
        self.assert_result(result.read_text(), ["climate", "anomaly", data["records"], "--stations", data["positions"]])
        self.assertEqual([name for name in os.listdir(self.folder) if "draft" in name], [])

    def test_s3_takes_the_same_output_twice(self) -> None:
        logging.getLogger("werkzeug").setLevel(logging.ERROR)
        server = ThreadedMotoServer(loopback.HOST, 0, verbose=False)
        server.start()
        self.addCleanup(server.stop)
        endpoint, region = f"http://{loopback.HOST}:{server.get_host_and_port()[1]}", "us-east-1"
        s3 = boto3.client("s3", region, endpoint_url=endpoint, aws_access_key_id="a", aws_secret_access_key="b")
        s3.create_bucket(Bucket="results")
        s3.put_object(Bucket="results", Key="in/trips.csv", Body=data["plain"].read_bytes())
        for name, value in {
            "endpoint": endpoint,
            "endpoint.region": region,
            "path.style.access": "true",
            "connection.ssl.enabled": "false",
            "aws.credentials.provider": "org.apache.hadoop.fs.s3a.SimpleAWSCredentialsProvider",
            "access.key": "a",
            "secret.key": "b",
        }.items():
            self.sc._jsc.hadoopConfiguration().set(f"fs.s3a.{name}", value)
        for top in ("10", "20"):
            args = ["hotspots", "s3a://results/in", "--top", top, "-o", "s3a://results/out/top.csv"]
            status, said = self.spread(args, Settings(GEOKERN, data["plain"].stat().st_size // 2 + 1))
            self.assertEqual(status, 0, said)
            self.assertIn("in 2 splits", said)
            got = s3.get_object(Bucket="results", Key="out/top.csv")["Body"].read().decode()
            self.assert_result(got, ["hotspots", data["plain"], "--top", top])
        keys = [entry["Key"] for entry in s3.list_objects_v2(Bucket="results")["Contents"]]
        self.assertEqual([key for key in keys if not key.endswith("/")], ["in/trips.csv", "out/top.csv"])

    def test_kriging_is_split_by_its_queries(self) -> None:
        readings, queries, params = (self.folder / name for name in ("readings.csv", "queries.csv", "params.json"))
        cases.readings().to_csv(readings, index=False)
        rows = (f"58.{i},15.{i % 7},2013-07-0{1 + i % 4},{i % 24}\n" for i in range(100))
        queries.write_text("lat,lon,date,hour\n" + "".join(rows))
        geokern.tune(readings, kernel="kriging", sample=50, output=params)
        settings = Settings(GEOKERN, 10_000, query_bytes=1500)
        for flags in (["--kernel", "kriging"], ["--params", params]):
            said = self.check(["forecast", readings, "--queries", queries, *flags], settings, urls=True)
            self.assertIn("in 1 split, for each of 2 batches", said)
        said = self.check(["forecast", readings, "--kernel=kriging", *cases.PLACE_FLAGS[:3], "--lead=6h"], settings)
        self.assertIn("kriging needs all the readings", said)

    def test_shapes_reach_the_tasks_and_the_merges(self) -> None:
        events, table = cases.events(), self.folder / "events.csv"
        events.to_csv(table, index=False)
        strips = [shapely.box(-1.3 + i / 30, 52.7, -1.3 + (i + 1) / 30, 53.2) for i in range(9)]
        zones = gpd.GeoDataFrame({"name": list("abcdefghi")}, geometry=strips, crs=4326).to_crs(32630)
        zones.to_file(self.folder / "zones.shp")
        zones[:2].to_file(self.folder / "areas.gpkg", layer="small")
        zones[:5].to_file(self.folder / "areas.gpkg", layer="large")
        points = gpd.GeoSeries.from_xy(events.pop("lon"), events.pop("lat"), crs=4326).to_crs(32630)
        gpd.GeoDataFrame(events.astype(str), geometry=points).to_file(self.folder / "points.shp")
        jobs: list[list[str | Path]] = [
            [table, "--by=zone", "--zones", self.folder / "zones.shp", "--zone-property=name", "--where=kind=theft"],
            [table, "--area", self.folder / "areas.gpkg:large", "--cell=500m", "--test=permutation"],
            [self.folder / "points.shp", "--cell=0.01"],
        ]
        for args in jobs:
            with self.subTest(args[1]):
                self.check(["hotspots", *args, "--step=1mo"], Settings(GEOKERN, 100_000, fan_in=2), urls=True)

    def test_a_function_takes_the_cluster(self) -> None:
        queries = pd.DataFrame({"lat": [58.4, 59.3], "lon": 15.6, "date": "2013-07-04", "hour": 12})
        place = {"stations": data["stations"], "queries": queries}
        got = geokern.forecast(url(data["readings"]), **place, spark=self.sc)
        pd.testing.assert_frame_equal(got, geokern.forecast(data["readings"], **place), atol=1e-3)
        self.assertIn("spark: ", got.attrs["notes"])
        with self.assertRaisesRegex(geokern.UsageError, "pack --clean"):
            geokern.forecast(data["readings"], **place, clean=True, spark=self.sc)

    def test_monthly_records_find_their_inventory(self) -> None:
        if "monthly" not in data:
            self.skipTest("needs GEOKERN_DATA")
        self.check(["climate", "anomaly", data["monthly"]], Settings(GEOKERN, 500_000))

    def test_a_folder_is_read_as_geokern_reads_it(self) -> None:
        folder = self.folder / "in"
        (folder / "more" / "_temporary").mkdir(parents=True)
        rows = [f"s{i},58.{i},15,2013-06-{i + 1:02} 12:00,{i}\n" for i in range(20)]
        header = "station,lat,lon,time,temperature (°C)\n"
        (folder / "latin.csv").write_bytes((header + "".join(rows[:8]).replace("s", "å")).encode("latin-1"))
        (folder / "more" / "wide.csv").write_bytes((header + "".join(rows[8:14])).encode("utf-16"))
        (folder / "more" / "packed").write_bytes(gzip.compress((header + "".join(rows[14:])).encode()))
        (folder / "more" / "_temporary" / "draft.csv").write_text(header + rows[0])
        (folder / "_SUCCESS").touch()
        (folder / "README").write_text("Some readings.\n")
        args: list[str | Path] = ["forecast", folder, "--lat", "58", "--lon", "15", "--date", "2013-07-04"]
        said = self.check(args, Settings(GEOKERN, 150), urls=True)
        self.assertIn("read 20 rows", said)
        self.assertIn(f"passed over {url(folder)}/README", said)

    def test_a_pattern_and_a_pack(self) -> None:
        pack, pattern = self.folder / "all.gkp", url(data["readings"])[:-1] + "?"
        status, said = self.spread(
            ["pack", pattern, "--stations", data["stations"], "-o", pack], Settings(GEOKERN, 600_000, fan_in=2)
        )
        self.assertEqual(status, 0, said)
        self.assert_result(alone("forecast", pack, *place_forecast()[4:]).stdout, place_forecast())

    def test_queries_are_spread_and_keep_their_order(self) -> None:
        queries = self.folder / "queries.csv"
        rows = (f"{56 + i % 11},{13 + i % 5},2013-{1 + i % 12:02}-04,{i % 24}\n" for i in range(300))
        queries.write_text("lat,lon,date,hour\n" + "".join(rows))
        args: list[str | Path] = [*place_forecast()[:4], "--queries", queries]
        half = data["readings"].stat().st_size // 2 + 1
        said = self.check(args, Settings(GEOKERN, half, query_bytes=2000))
        self.assertIn("in 2 splits, for each of 3 batches", said)

    def test_a_bad_file_fails_with_the_message_of_one_machine(self) -> None:
        cut = self.folder / "cut.csv.gz"
        cut.write_bytes(gzip.compress(data["plain"].read_bytes()[:500_000])[:50_000])
        args: list[str | Path] = ["hotspots", cut, "-o", self.folder / "result.csv"]
        self.assertEqual(self.spread(args, Settings(GEOKERN)), (1, alone(*args).stderr.strip()))
        self.assertIn("cut off", alone(*args).stderr)
        self.assertFalse((self.folder / "result.csv").exists())

    def test_a_bad_row_is_located(self) -> None:
        bad = self.folder / "bad.csv"
        bad.write_text("lon,lat\n" + "10.5,50\n" * 1_500_000 + "10.5,north\n")
        settings = Settings(GEOKERN, 6_500_000)
        self.assertEqual(
            self.spread(["hotspots", bad, "--strict"], settings)[1], alone("hotspots", bad, "--strict").stderr.strip()
        )
        # The second range starts at half of the file's 12,000,019 bytes, within a row.
        line = len(bad.read_bytes()[6_000_009 - 1 :].splitlines())
        status, said = self.spread(["hotspots", url(bad), "--strict"], settings)
        self.assertEqual(status, 1)
        self.assertIn(f"geokern: {url(bad)} (from byte 6000009):{line}: ", said)

    def test_faults_that_need_no_task(self) -> None:
        settings, missing = Settings(GEOKERN), self.folder / "missing"
        faults: list[tuple[list[str | Path], int, str]] = [
            ([missing], 1, f"{missing}: no such file"),
            ([url(missing)], 1, f"{url(missing)}: no such file"),
            ([self.folder], 1, "holds no files"),
            ([data["plain"], "--zones", missing], 1, "no such file"),
            ([url(data["plain"]), "-o", url(data["plain"])], 2, "would overwrite"),
            (["nowhere://trips.csv"], 1, 'No FileSystem for scheme "nowhere"'),
        ]
        for args, status, phrase in faults:
            with self.subTest(phrase):
                got, said = self.spread(["hotspots", *args], settings)
                self.assertEqual(got, status, said)
                self.assertIn(phrase, said)


class TestSparkSubmit(ClusterCase):
    def submit(self, script: Path, conf: dict[str, str], *args: str | Path) -> subprocess.CompletedProcess[str]:
        line = [*cluster.submit(script, CONF | conf), *args]
        return subprocess.run(line, capture_output=True, text=True, cwd=self.folder, timeout=600, check=False)

    def test_no_run_bit_gpus_and_a_speculative_task(self) -> None:
        (self.folder / "trap").mkdir()
        conf = {
            "spark.geokern.binary": self.watched_binary(),
            "spark.geokern.splitBytes": "300k",
            "spark.executor.resource.gpu.amount": "1",
            "spark.task.resource.gpu.amount": "1",
            "spark.speculation": "true",
            "spark.speculation.quantile": "0.5",
            "spark.speculation.efficiency.enabled": "false",
        }
        # As under Kubernetes, the program has arrived without its run bit.
        os.chmod(conf["spark.geokern.binary"], 0o444)
        done = self.submit(loopback.DRIVER, conf, *place_forecast())
        self.assertEqual(done.returncode, 0, done.stderr)
        self.assert_result(done.stdout, place_forecast())
        self.assertIn("back end: ", done.stderr)
        # Only a second attempt can have finished the task that hung.
        hung = int((self.folder / "victim").read_text().split()[1])
        cards = {f"{worker.pid} gpu={cluster.processes.index(worker)}" for worker in cluster.workers}
        self.assertEqual({" ".join(run.split()[:2]) for run in self.runs()}, cards)
        loopback.wait_for(
            "the hung task to end", lambda: all(hung not in loopback.members(w.pid) for w in cluster.workers), 60
        )

    def test_wrong_usage_has_status_2_from_a_copy_of_the_driver(self) -> None:
        for path in [*loopback.DRIVER.parent.glob("geokern_*.py"), Path(GEOKERN)]:
            shutil.copyfile(path, self.folder / path.name)
        done = self.submit(self.folder / loopback.DRIVER.name, {}, "hotspots", "trips.csv", "--radius", "-1")
        self.assertEqual((done.returncode, done.stdout), (2, ""))
        self.assertIn("geokern: --radius must be", done.stderr)


class TestWithoutAJob(unittest.TestCase):
    def test_what_cannot_be_spread_is_refused(self) -> None:
        for args, phrase in ((["-"], "standard input"), (["a.csv", "--byte-range", "0-9"], "leave out --byte-range")):
            with self.assertRaisesRegex(JobError, phrase):
                geokern_spark.describe(GEOKERN, ["hotspots", *args])

    def test_executors_that_have_yet_to_join_count(self) -> None:
        dynamic = {"dynamicAllocation.enabled": "true", "executor.cores": "4"}
        for conf, slots in [
            ({}, 0),
            ({"cores.max": "64", "task.cpus": "2"}, 32),
            ({"executor.instances": "10", "executor.cores": "5", "task.cpus": "2"}, 20),
            ({**dynamic, "dynamicAllocation.maxExecutors": "50"}, 200),
            (dynamic, 256),
            ({**dynamic, "master": "local[2]"}, 0),
        ]:
            self.assertEqual(geokern_spark.promised_slots({f"spark.{k}": v for k, v in conf.items()}), slots, conf)

    def test_settings(self) -> None:
        def read(**values: str) -> Settings:
            return geokern_spark.read_settings({f"spark.geokern.{key}": value for key, value in values.items()})

        self.assertEqual(read(splitBytes="2g", queryBytes="100", fanIn="8"), Settings(GEOKERN, 2**31, 100, 8))
        for key, value in (("fanIn", "1"), ("splitBytes", "-5"), ("splitBytes", "large"), ("binary", "missing")):
            with self.assertRaisesRegex(JobError, f"spark.geokern.{key}"):
                read(**{key: value})


if __name__ == "__main__":
    unittest.main()

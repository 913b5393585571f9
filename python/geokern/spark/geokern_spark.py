"""Run geokern on a Spark cluster: spark-submit geokern_spark.py COMMAND INPUTS... [FLAGS]

Each task runs the geokern binary on one share of the input and returns a part.
Parts are merged in a tree, and a last run here writes the result. They travel
only as the output of tasks, of which Spark keeps one attempt, so that nothing
counts twice. docs/cluster.md is the manual.
"""

import atexit
import contextlib
import functools
import io
import itertools
import json
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING, Any

from py4j.protocol import Py4JJavaError
from pyspark import SparkConf, SparkContext, cloudpickle

if sys.version_info < (3, 10):  # noqa: UP036
    sys.exit("geokern: the Spark driver needs Python 3.10 or later; name one in spark.pyspark.python")

if TYPE_CHECKING or __package__:
    from . import geokern_tasks
    from .geokern_files import COMPANIONS, Files, JobError
    from .geokern_tasks import FAILED, MIB, Block, Piece, Tasks, is_url, place, runnable, save_parts
else:
    import geokern_tasks
    from geokern_files import COMPANIONS, Files, JobError
    from geokern_tasks import FAILED, MIB, Block, Piece, Tasks, is_url, place, runnable, save_parts

COMPRESSED = (".gz", ".tgz", ".zst", ".parquet", ".gkp", ".zip", ".xlsx")
# Dynamic allocation adds executors only while tasks wait. With no limit set, the work is cut for so many at once.
UNLIMITED_SLOTS = 256

# Executors then need no copy of that module.
cloudpickle.register_pickle_by_value(geokern_tasks)


@dataclass(frozen=True)
class Settings:
    binary: str
    split_bytes: int = 0  # 0 goes by the sizes of the input and the cluster
    query_bytes: int = 0
    fan_in: int = 32


def split_evenly(size: int, most: int) -> list[tuple[int, int]]:
    count = max(1, -(-size // most))
    return list(itertools.pairwise(size * i // count for i in range(count + 1)))


def share_out(files: Sequence[Piece], split_bytes: int, splittable: set[str]) -> list[list[Piece]]:
    """Cuts large plain files into ranges, and gathers neighbouring small ones. A shapefile's files stay together."""
    shares: list[list[Piece]] = []
    room = 0
    beside: dict[str, list[Piece]] = {file.staged[:-4]: [] for file in files if file.staged.lower().endswith(".shp")}
    others: list[Piece] = []
    for file in files:
        is_companion = file.staged[:-4] in beside and file.staged.lower().endswith(COMPANIONS)
        (beside[file.staged[:-4]] if is_companion else others).append(file)
    for file in others:
        if file.source in splittable:
            shares += [[file._replace(start=a, end=b)] for a, b in split_evenly(file.size, split_bytes)]
            room = 0
            continue
        if weight(file) > room:
            shares.append([])
            room = split_bytes
        shares[-1].append(file)
        room -= weight(file)
        if file.staged.lower().endswith(".shp"):
            shares[-1] += beside[file.staged[:-4]]
    return shares


def weight(file: Piece) -> int:
    """Roughly the bytes of plain text that take as long to read."""
    return max(256 << 10, file.size * (8 if file.source.endswith(COMPRESSED) else 1))


def promised_slots(conf: Mapping[str, str]) -> int:
    """How many tasks will run at once when all the executors that were asked for have joined; 0 if that is not said."""

    def number(name: str, default: int = 0) -> int:
        return int(conf.get("spark." + name) or default)

    cores, cpus = number("executor.cores", 1), number("task.cpus", 1)
    if conf.get("spark.master", "").startswith("local["):
        return 0
    if number("cores.max"):
        return number("cores.max") // cpus
    if conf.get("spark.dynamicAllocation.enabled", "").lower() == "true":
        most = number("dynamicAllocation.maxExecutors")
        # Some platforms spell "no limit" as a huge one.
        return most * (cores // cpus) if 0 < most < 10_000 else UNLIMITED_SLOTS
    return number("executor.instances") * (cores // cpus)


def ask(binary: str, *args: str, request: object = None) -> Any:
    done = subprocess.run([binary, *args], input=json.dumps(request), capture_output=True, text=True, check=False)
    if done.returncode:
        raise JobError(done.stderr.replace("__describe ", "").strip(), done.returncode)
    return json.loads(done.stdout)


class Job:
    """One command line, on the driver."""

    def __init__(self, sc: SparkContext, settings: Settings, line: dict[str, Any], folder: Path) -> None:
        self.sc, self.settings, self.line, self.folder = sc, settings, line, folder
        self.files = Files(sc, folder, line["hidden"])
        self.promised = promised_slots(dict(sc.getConf().getAll()))

    @property
    def slots(self) -> int:
        """Asked anew each time, as executors come and go."""
        return max(self.sc.defaultParallelism, self.promised)

    def await_executors(self) -> None:
        """Spark starts a job before any has joined. If nothing says how many will, a first task waits for them."""
        if not self.promised:
            self.sc._jsc.parallelize([0], 1).count()

    def run(self) -> tuple[int, str]:
        """Returns geokern's exit status and messages. Its standard output is ours."""
        binary, command = self.settings.binary, self.line["command"]
        inputs = [file for name in self.line["inputs"] for file in self.files.list_files(name)]
        flags = self.line["flags"] + self.implied_flags()
        task_flags, merge_flags, last_flags, side_files, uploads, given = [], [], [], {}, {}, {}
        for i, flag in enumerate(flags):
            name, value, layer = flag["name"], flag["value"], ""
            if flag["reads"]:
                source, layer = self.files.split_layer(value)
                value = self.files.download(source)
            elif flag["writes"] and is_url(value):
                value = str(place(self.folder, f"out-{i}/{PurePosixPath(value).name}"))
                uploads[value] = self.files.check_destination(flag["value"], inputs)
            given[name] = value
            last_flags.append(f"--{name}={value}{layer}")
            if flag["role"] == "last":
                continue
            if flag["reads"]:
                staged = self.files.staged_name(source)
                for path in self.files.companions(value):
                    side_files[staged[:-4] + path[-4:]] = self.files.ship(path)
                side_files[staged], value = self.files.ship(value), staged
            task_flags.append(f"--{name}={value}{layer}")
            if flag["role"] == "every":
                merge_flags.append(task_flags[-1])
        backend = given.get("backend", "auto").lower() if "backend" in self.line["accepts"] else None
        takes_gpu = backend in ("auto", "cuda") and "device" not in given
        tasks = Tasks(self.files.ship(binary), command, task_flags, merge_flags, side_files, takes_gpu)

        self.await_executors()
        # Kriging weighs each reading against its neighbours, so only its queries can be shared out.
        kernels = [word for flag in flags if flag["name"] == "kernel" for word in flag["value"].split(",")]
        weights = {"Kernel": kernels or None, "Params": given.get("params", "")}
        kriges = any(weights.values()) and ask(binary, "__kriges", request=weights)
        shares = [inputs] if kriges else self.share_out(inputs)
        joinable = "queries" in given and not {"partial", "plot"} & set(given)
        batches = self.batch_queries(given["queries"], len(shares)) if joinable else [[]]
        plan = f"spark: {sum(file.size for file in inputs):,} bytes in {len(shares)} split{'s' * (len(shares) > 1)}"
        if len(batches) > 1:
            plan += f", for each of {len(batches)} batches of queries"
            last_flags.append("--join")
        elif kriges:
            plan += "; kriging needs all the readings at once, so only a large plain --queries file is spread"
        paths, notes = save_parts(self.folder, self.compute(tasks, shares, batches))
        last = [binary, *command, *last_flags, *(paths[key] for key in sorted(paths))]
        done = subprocess.run(last, stderr=subprocess.PIPE, check=False)
        if done.returncode == 0:
            for path, url in uploads.items():
                self.files.upload(path, url)
        said = done.stderr.decode(errors="replace").splitlines()
        if done.returncode < 0:
            said.append(f"geokern: the last merge was ended by signal {-done.returncode}; it may need more memory")
        lines = [plan, *(note for note in notes if note not in said), *said]
        return (done.returncode if done.returncode >= 0 else 1), self.files.restore_names("\n".join(lines))

    def implied_flags(self) -> list[dict[str, Any]]:
        """geokern looks for the positions of GHCN-Monthly beside the records, where no task would see them."""
        stem, extension = os.path.splitext(self.line["inputs"][0])
        wanted = self.line["command"][-1] == "anomaly" and all(f["name"] != "stations" for f in self.line["flags"])
        if wanted and extension == ".dat" and self.files.exists(stem + ".inv"):
            return [{"name": "stations", "value": stem + ".inv", "reads": True, "writes": False, "role": "last"}]
        return []

    def compute(self, tasks: Tasks, shares: list[list[Piece]], batches: list[list[str]]) -> Iterator[Block]:
        """Yields a few parts to merge, or one for each of several batches."""
        work = [(b, s, flags, share) for b, flags in enumerate(batches) for s, share in enumerate(shares)]
        if any(is_url(piece.source) for share in shares for piece in share):
            records = self.files.fetch(work)
        else:
            records = self.sc.parallelize([json.dumps(task).encode() for task in work], len(work))
        parts, count, fan_in = records.mapPartitions(tasks.read), len(shares), self.settings.fan_in
        while count > (fan_in if len(batches) == 1 else 1):
            count = -(-count // fan_in)
            keyed = parts.keyBy(lambda block, count=count: block.batch * count + block.share // fan_in)
            parts = keyed.partitionBy(len(batches) * count, int).values()
            parts = parts.mapPartitions(functools.partial(tasks.merge, fan_in))
        # In waves, so that the answers to a great many queries need not fit in memory.
        waiting = iter(range(len(batches) * count))
        while wave := list(itertools.islice(waiting, max(fan_in, self.slots))):
            yield from self.sc.runJob(parts, iter, wave)

    def share_out(self, files: list[Piece]) -> list[list[Piece]]:
        even = sum(map(weight, files)) // self.slots + MIB
        split_bytes = self.settings.split_bytes or min(max(even, 32 * MIB), 512 * MIB)
        large = [file.source for file in files if file.size > split_bytes and not file.source.endswith(COMPRESSED)]
        heads = [self.files.head(source) for source in large]
        answers = ask(self.settings.binary, "__splittable", request=heads) if heads else []
        return share_out(files, split_bytes, set(itertools.compress(large, answers)))

    def batch_queries(self, path: str, shares: int) -> list[list[str]]:
        """Each batch reads all the readings again, so there are only enough to fill the cluster and bound a part."""
        size = os.path.getsize(path)
        most = self.settings.query_bytes or min(max(size // -(-self.slots // shares) + 1, 256 << 10), 32 * MIB)
        if size <= most or not ask(self.settings.binary, "__splittable", request=[path])[0]:
            return [[]]
        return [[f"--query-range={a}-{b}"] for a, b in split_evenly(size, most)]


def describe(binary: str, args: Sequence[str]) -> dict[str, Any] | None:
    """geokern's own reading of a command line; None if it is not one to spread."""
    line: dict[str, Any] | None = ask(binary, "__describe", *args)
    if line and "-" in line["inputs"] + [flag["value"] for flag in line["flags"] if flag["reads"]]:
        raise JobError("geokern: executors cannot read standard input; name a file", 2)
    return line


def run(sc: SparkContext, settings: Settings, line: dict[str, Any]) -> tuple[int, str]:
    """Runs a described command line, and returns its exit status and messages."""
    # Under spark.local.dir, which has room for parts and is cleared even if this process is killed.
    with tempfile.TemporaryDirectory(prefix="geokern-", dir=sc._temp_dir) as folder:
        job = Job(sc, settings, line, Path(folder))
        try:
            if job.files.jvm.System.getProperty("java.specification.version").startswith("1."):
                raise JobError("geokern: the Spark driver needs Java 11 or later; set JAVA_HOME to one")
            return job.run()
        except JobError as error:
            return error.status, str(error)
        except OSError as error:
            return 1, f"geokern: {error}"
        except Py4JJavaError as error:
            if found := re.search(FAILED + r"(\d+):([0-9a-f]+)", str(error)):
                return int(found[1]), job.files.restore_names(bytes.fromhex(found[2]).decode())
            return 1, "geokern: " + error.java_exception.toString().partition("\n\tat ")[0]


def read_settings(conf: Mapping[str, str]) -> Settings:
    here, home = Path(__file__).absolute().parent, Path(__file__).resolve().parent
    # Beside the script, in the working folder, in the clone, where pip put it, and on the PATH.
    places: list[str | Path]
    places = [here / "geokern", "geokern", here / "../../bin/geokern", home / "../../../bin/geokern"]
    places += [Path(sysconfig.get_path("scripts"), "geokern"), shutil.which("geokern") or ""]
    named = conf.get("spark.geokern.binary")
    binary = next((str(path) for path in ([named] if named else places) if os.path.isfile(path)), None)
    if binary is None:
        raise JobError(f"geokern: no program at {named or 'the usual places'}; set spark.geokern.binary to its path", 2)
    if not os.access(binary, os.X_OK):
        folder = tempfile.mkdtemp(prefix="geokern-")
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        binary = runnable(binary, Path(folder))
    settings = Settings(os.path.abspath(binary))
    for key, field, least in (
        ("splitBytes", "split_bytes", 1),
        ("queryBytes", "query_bytes", 1),
        ("fanIn", "fan_in", 2),
    ):
        if (text := conf.get(f"spark.geokern.{key}")) is not None:
            found = re.fullmatch(r"(\d+)([kmgt]?)b?", text.lower())
            value: Any = int(found[1]) << 10 * " kmgt".index(found[2] or " ") if found else 0
            if value < least:
                raise JobError(f"geokern: spark.geokern.{key} is {text!r}; give a number from {least} up", 2)
            settings = replace(settings, **{field: value})
    return settings


def submit(args: Sequence[str]) -> tuple[int, str]:
    SparkContext._ensure_initialized()
    conf = SparkConf()
    try:
        settings = read_settings(dict(conf.getAll()))
        line = describe(settings.binary, args)
        if line is None and args and not {"-h", "--help", "help", "version"} & set(args):
            raise JobError("geokern: only commands that have --partial run on Spark; run this one with geokern", 2)
        if line is None:
            return subprocess.call([settings.binary, *args]), ""
        with SparkContext(conf=conf.setIfMissing("spark.log.level", "WARN")) as sc:
            return run(sc, settings, line)
    except JobError as error:
        return error.status, str(error)


def main(args: Sequence[str]) -> int:
    # spark-submit joins Python's standard error to its standard output, where the
    # result goes. So our messages, and PySpark's warnings, leave through the JVM.
    with contextlib.redirect_stderr(io.StringIO()) as warnings:
        status, messages = submit(args)
    jvm: Any = SparkContext._jvm
    jvm.System.err.println(warnings.getvalue() + messages)
    return status


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

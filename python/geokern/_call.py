"""One call of a job: its arguments to a command line, and its result to a value."""

import csv
import datetime
import io
import json
import os
import re
import tempfile
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

from . import _program
from ._program import UsageError
from ._types import Into

if TYPE_CHECKING:
    from ._frames import Frame


@dataclass(frozen=True)
class Job:
    """What a command's flags say of themselves. The sets hold keywords."""

    command: tuple[str, ...]
    inputs: str  # the name of the first parameter
    formats: tuple[str, ...]
    reads: set[str]
    writes: set[str]
    repeats: set[str]  # each item of a list is a flag of its own


class Line:
    """A command line in the making. Frames are written to a folder."""

    def __init__(self, job: Job, folder: Path) -> None:
        self.job, self.folder = job, folder
        self.flags: list[str] = []
        self.frames: list[Frame] = []  # which run writes

    def add(self, keyword: str, value: Any) -> None:
        if keyword in self.job.reads:
            texts = self.sources(keyword, value)
            if len(texts) > 1 and keyword not in self.job.repeats:
                raise UsageError(f"{keyword} takes one file or frame, not {len(texts)}")
        elif keyword in self.job.writes:
            texts = [path_text(value)]
        elif isinstance(value, Mapping) and keyword == "where":
            texts = [f"{name}={text(keyword, kept if is_list(kept) else [kept])}" for name, kept in value.items()]
        elif is_list(value):
            items = list(value)
            several = keyword in self.job.repeats or any(map(is_list, items))
            texts = [text(keyword, item) for item in items] if several else [text(keyword, items)]
        else:
            texts = [text(keyword, value)]
        # One word for name and value, so that no value is taken for a flag.
        self.flags += [f"--{keyword.rstrip('_').replace('_', '-')}={word}" for word in texts]

    def sources(self, name: str, value: Any) -> list[str]:
        if isinstance(value, str | bytes | os.PathLike):
            return [path_text(value)]
        if is_list(value):
            return [path for item in value for path in self.sources(name, item)]
        path = self.folder / str(len(self.frames)) / f"{name} frame"
        path.parent.mkdir(exist_ok=True)
        if isinstance(value, Mapping) and name == "params":
            path = path.with_name(name)
            path.write_text(json.dumps(value), encoding="utf-8")
        elif is_frame(value):
            from ._frames import Frame

            self.frames.append(Frame(value, path))
        else:
            raise TypeError(
                f"{name} takes paths, or pandas, Polars, Arrow or GeoPandas frames, not {type(value).__name__}"
            )
        return [str(path)]


def is_list(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping) and not is_frame(value)


def is_frame(value: Any) -> bool:
    """Goes by the names of classes, so as to import none of their libraries. A column is a list."""
    kinds = {kind.__name__ for kind in type(value).__mro__}
    if kinds & {"DataFrame", "LazyFrame", "GeoSeries"}:
        return True
    return hasattr(value, "__arrow_c_stream__") and not kinds & {"Series", "ChunkedArray"}


def path_text(path: Any) -> str:
    """A file named - is a file, as a function has no standard input."""
    name = os.path.expanduser(os.fsdecode(path))
    return "./-" if name == "-" else name


def text(keyword: str, value: Any) -> str:
    """A value as it would be typed."""
    if isinstance(value, Mapping) or is_frame(value):
        raise TypeError(f"{keyword} takes text, numbers or dates, not {type(value).__name__}")
    if is_list(value):
        row = io.StringIO()
        csv.writer(row).writerow([text(keyword, item) for item in value])
        return row.getvalue().removesuffix("\r\n")
    if type(value).__name__ in ("datetime64", "timedelta64"):
        value = value.astype(type(value).__name__ + "[s]").item()
    if isinstance(value, datetime.datetime):
        return value.date().isoformat() if value.time() == datetime.time() else value.isoformat()
    if isinstance(value, datetime.timedelta):
        seconds = value.total_seconds()
        unit, size = next(((u, s) for u, s in (("d", 86400), ("h", 3600)) if seconds % s == 0), ("min", 60))
        return text(keyword, seconds / size) + unit
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return str(value)


def result_format(job: Job, given: Mapping[str, Any], into: str) -> str | None:
    """The format in which to ask for the result; None if that goes to the caller's file."""
    # A command without Parquet, such as train, may write a file and report on it too.
    to_file = "partial" in given or "output" in given and "parquet" in job.formats or not job.formats
    if to_file or "output" in given and "npy" in job.formats:
        if into != "pandas":
            raise UsageError("into is for a result that is returned; leave out output and partial")
        return None
    if "format" in given:
        raise UsageError("format is for a file; add output, or choose what is returned with into")
    if into not in get_args(Into) or into == "geopandas" and "geojson" not in job.formats:
        raise UsageError(f"into={into!r} is not available for this result")
    if into == "geopandas":
        return "geojson"
    if into == "xarray" and "nc" in job.formats:
        return "nc"
    if given.get("nested"):
        return "json"
    return next(name for name in ("parquet", "npy", "json") if name in job.formats)


def run(args: list[str], result: Path, frame: "Frame | None") -> tuple[int, str]:
    """Writes the job's one frame, if it has one, and of a wide one only the columns that the program asks for."""
    places: set[int] = set()
    while frame and frame.wide:
        frame.save_columns(sorted(places))
        status, said = _program.run(args, result)
        lacking = re.search(r"lacks the frame's columns \[([\d ]+)\]", said)
        more = set(map(int, lacking[1].split())) - places if lacking else set()
        if places and not lacking:
            return status, said
        if not more:
            break
        places |= more
    if frame:
        frame.save()
    return _program.run(args, result)


def call(job: Job, arguments: Mapping[str, Any]) -> Any:
    given = {name: value for name, value in arguments.items() if value is not None}
    inputs, into, spark = given.pop(job.inputs, []), given.pop("into", "pandas"), given.pop("spark", None)
    format = result_format(job, given, into)
    with tempfile.TemporaryDirectory(prefix="geokern-") as folder:
        line, result = Line(job, Path(folder)), Path(folder, "result")
        paths = line.sources(job.inputs, inputs)
        lone = line.frames[0] if len(line.frames) == len(paths) == 1 and job.command != ("inspect",) else None
        if spark and line.frames:
            raise UsageError(f"executors cannot see a frame; give {job.inputs} as paths or URLs")
        for keyword, value in given.items():
            line.add(keyword, value)
        # Parquet holds such times in UTC, and a frame shows them on its own clock.
        if "time_zone" not in given and (zones := [frame.zone for frame in line.frames if frame.zone]):
            line.add("time_zone", zones[0])
        for frame in line.frames:
            if frame is not lone:
                frame.save()
        if format:
            line.add("format", format)
        if spark:
            from .spark import spread

            output = [f"--output={result}"] if format else []
            status, said = spread(spark, [*job.command, *line.flags, *output, "--", *paths])
        else:
            status, said = run([*job.command, *line.flags, "--", *paths], result, lone)
        said = re.sub(re.escape(folder) + r"[/\\]\d+[/\\]", "", said)
        # A file that cannot be used is an answer of inspect's, which says why in its row.
        answered = job.command == ("inspect",) and status == 1 and result.stat().st_size > 0
        notes = _program.report(0 if answered else status, said, stacklevel=3)
        if job.command == ("tune",) and "output" in given:
            result = Path(path_text(given["output"]))
        return load(job, result, format, into, notes) if format else None


def load(job: Job, path: Path, format: str, into: str, notes: list[str]) -> Any:
    if format == "npy":
        import numpy

        return numpy.load(path)
    if format == "json" and job.command[-1] not in ("train", "inspect"):
        return json.loads(path.read_bytes())
    import pandas

    from . import _frames

    if format == "json":
        objects = path.read_bytes().splitlines() if job.command == ("inspect",) else [path.read_bytes()]
        value = pandas.DataFrame(map(json.loads, objects))
    else:
        value = _frames.load(path, format, into)
    if isinstance(getattr(value, "attrs", None), dict):
        value.attrs["notes"] = "\n".join(notes)
    return value

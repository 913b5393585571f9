"""What the executors do: stage a share of the input, run geokern on it, and merge parts."""

import contextlib
import ctypes
import functools
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from pyspark import SparkFiles, TaskContext

MIB = 1 << 20
# What geokern reads of a file outside a byte range: the head for the layout, the
# rest of the last line, and the end for the fingerprint.
HEAD_BYTES, LINE_BYTES, END_BYTES = 4 * MIB, 2 * MIB, 64 << 10
BLOCK_BYTES = 16 * MIB  # parts travel in blocks, as Spark cannot carry a record of over 2 GB
# Tasks see the Nth input under this name, which messages exchange for the user's.
STAGED = "geokern-input-"
FAILED = "geokern-failed:"


class Piece(NamedTuple):
    """A file, or the lines of it that start in a byte range."""

    source: str  # an absolute path or a URL
    staged: str  # its place in a task's folder
    argument: str  # that, or the folder that the user named
    size: int
    start: int
    end: int

    def spans(self) -> list[tuple[int, int]]:
        """The ranges to fetch from a URL, none of them empty."""
        start, end = max(0, self.start - 1), min(self.size, self.end + LINE_BYTES)
        spans = [(0, min(start, HEAD_BYTES)), (start, end), (max(end, self.size - END_BYTES), self.size)]
        return [(a, b) for a, b in spans if a < b and is_url(self.source)]


class Block(NamedTuple):
    """Some bytes of a part, and what the runs that made it had to say."""

    batch: int  # of queries
    share: int  # of the input
    offset: int
    data: bytes
    notes: list[str]


def is_url(path: str) -> bool:
    return re.match(r"[A-Za-z][\w+.-]+:/", path) is not None


@dataclass(frozen=True)
class Tasks:
    """What runs on the executors."""

    binary: str  # its name among Spark's files
    command: list[str]
    flags: list[str]
    merge_flags: list[str]  # those of the flags that merges need too
    side_files: dict[str, str]  # their names among Spark's files, by staged path
    takes_gpu: bool

    def read(self, records: Iterable[bytes]) -> Iterator[Block]:
        """Makes the part of one share. The first record is the task, and the others are its bytes."""
        records = iter(records)
        batch, share, flags, fields = json.loads(next(records))
        pieces = [Piece(*piece) for piece in fields]
        with scratch() as folder:
            for piece in pieces:
                stage(piece, place(folder, piece.staged), records)
            # Spark reuses this process only if it has read to the end.
            if next(records, None) is not None:
                fail("geokern: a task was sent more bytes than it asked for")
            if (piece := pieces[0]).end - piece.start < piece.size:
                flags.append(f"--byte-range={piece.start}-{piece.end}")
            arguments = [*self.flags, *flags, *dict.fromkeys(piece.argument for piece in pieces)]
            notes = self.run(folder, arguments, piece)
            yield from blocks_of(folder / "part", batch, share, notes)

    def merge(self, fan_in: int, blocks: Iterable[Block]) -> Iterator[Block]:
        with scratch() as folder:
            paths, notes = save_parts(folder, blocks)
            self.run(folder, [*self.merge_flags, *(paths[key] for key in sorted(paths))])
            batch, share = min(paths)
            yield from blocks_of(folder / "part", batch, share // fan_in, notes)

    def run(self, folder: Path, arguments: list[str], piece: Piece | None = None) -> list[str]:
        """Writes folder/part, and returns the messages that a merge would not repeat."""
        context, environment = TaskContext.get(), dict(os.environ)
        assert context is not None
        for staged, name in self.side_files.items():
            place(folder, staged).symlink_to(SparkFiles.get(name))
        binary = runnable(SparkFiles.get(self.binary), folder)
        line = [binary, *self.command, *arguments, f"--threads={context.cpus()}", "--partial=part"]
        cards = context.resources()["gpu"].addresses if "gpu" in context.resources() else []
        if self.takes_gpu and piece:
            # Without a card of its own, a task keeps off those of others.
            environment |= {"CUDA_VISIBLE_DEVICES": ",".join(cards), "CUDA_DEVICE_ORDER": "PCI_BUS_ID"}
            if len(cards) > 1:
                line.append("--device=" + ",".join(map(str, range(len(cards)))))
        # Linux ends geokern when Spark kills this process: 1 is PR_SET_PDEATHSIG.
        tie = functools.partial(ctypes.CDLL(None).prctl, 1, int(signal.SIGKILL)) if sys.platform == "linux" else None
        done = subprocess.run(line, cwd=folder, env=environment, capture_output=True, preexec_fn=tie, check=False)
        said = done.stderr.decode(errors="replace")
        print(said, end="", file=sys.stderr)
        if done.returncode < 0:
            fail(f"geokern: a task was ended by signal {-done.returncode}; it may need more memory")
        if done.returncode:
            message = said[max(0, said.find("geokern: ")) :].strip()
            fail(renumber(message, piece, folder) if piece else message, done.returncode)
        return [line for line in said.splitlines() if re.match(rf"back end|not using|(?! ).*{STAGED}", line)]


def runnable(binary: str, folder: Path) -> str:
    """Files that come by --files or from an object store have lost their run bit, and may be read-only."""
    if os.access(binary, os.X_OK):
        return binary
    copy = shutil.copyfile(binary, folder / "geokern")
    copy.chmod(0o700)
    return str(copy)


def fail(message: str, status: int = 1) -> None:
    """Fails a task, which Spark tries again. Hex keeps the message whole within Spark's own."""
    raise RuntimeError(f"{message}\n{FAILED}{status}:{message.encode().hex()}")


@contextlib.contextmanager
def scratch() -> Iterator[Path]:
    """A folder on Spark's local disks, which Spark clears if the task is killed."""
    disks = os.environ.get("SPARK_LOCAL_DIRS", "").split(",")
    with tempfile.TemporaryDirectory(prefix="geokern-", dir=disks[os.getpid() % len(disks)] or None) as folder:
        yield Path(folder).resolve()


def place(folder: Path, staged: str) -> Path:
    (folder / staged).parent.mkdir(parents=True, exist_ok=True)
    return folder / staged


def stage(piece: Piece, path: Path, records: Iterator[bytes]) -> None:
    """Links to a shared file, or makes a sparse copy that holds just what geokern will read."""
    if not is_url(piece.source):
        if not os.path.isfile(piece.source) or os.path.getsize(piece.source) != piece.size:
            fail(f"geokern: {piece.source} is missing on an executor, or has changed; share it, or give a URL")
        path.symlink_to(piece.source)
        return
    with path.open("wb") as file:
        file.truncate(piece.size)
        for start, end in piece.spans():
            file.seek(start)
            while file.tell() < end:
                file.write(next(records))


def renumber(message: str, piece: Piece, folder: Path) -> str:
    """Lines cannot be counted across the hole of a sparse copy, so this counts from the range's start."""
    found = re.search(re.escape(piece.staged) + r":(\d+):", message)
    if not found or not is_url(piece.source):
        return message
    if "longer than the limit" in message and piece.end - piece.start < piece.size:
        # Only the search for a date that can be read just one way runs into a hole.
        return f"{message}\nIf the file has dates such as 03/04/2015, give --date-order."
    if piece.start <= HEAD_BYTES:
        return message
    with (folder / piece.staged).open("rb") as file:
        head = file.read(HEAD_BYTES)
    line = int(found[1]) - (head.count(b"\n") or head.count(b"\r"))
    return message.replace(found[0], f"{piece.staged} (from byte {piece.start}):{line}:")


def blocks_of(path: Path, batch: int, share: int, notes: list[str]) -> Iterator[Block]:
    with path.open("rb") as file:
        for offset in range(0, path.stat().st_size, BLOCK_BYTES):
            yield Block(batch, share, offset, file.read(BLOCK_BYTES), [] if offset else notes)


def save_parts(folder: Path, blocks: Iterable[Block]) -> tuple[dict[tuple[int, int], str], list[str]]:
    """Writes blocks in any order. Returns the parts' paths by batch and share, and their first notes."""
    paths, notes = {}, {}
    for batch, share, offset, data, said in blocks:
        path = paths[batch, share] = str(folder / f"part-{batch}-{share}")
        with open(os.open(path, os.O_WRONLY | os.O_CREAT, 0o600), "wb") as file:
            file.seek(offset)
            file.write(data)
        notes[batch, share, offset] = said
    return paths, list(dict.fromkeys(note for key in sorted(notes) for note in notes[key]))[:20]

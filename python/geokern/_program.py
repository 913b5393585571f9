"""Finds and runs the geokern program, and turns what it says into warnings and exceptions."""

import functools
import logging
import os
import re
import subprocess
import warnings
from collections.abc import Sequence
from pathlib import Path

log = logging.getLogger("geokern")

# The program gives itself 3 seconds to remove its drafts.
STOP_SECONDS = 5


class GeokernError(Exception):
    """A job failed. The text is the program's message."""


class UsageError(GeokernError, ValueError):
    """A job's arguments are wrong, as against its data."""


class GeokernWarning(UserWarning):
    """A result may mislead, or rows were skipped."""


def program() -> str:
    """The path of the program: $GEOKERN_BINARY, such as the GPU build, or else the one installed with this package."""
    return os.environ.get("GEOKERN_BINARY") or installed_program()


@functools.cache
def installed_program() -> str:
    from importlib import metadata

    name, site = "geokern.exe" if os.name == "nt" else "geokern", Path(__file__).resolve().parents[1]
    # pip's record knows the scripts folder of any environment. The others are for `pip install --target` and a clone.
    files = [file for found in metadata.distributions(name="geokern") for file in found.files or []]
    recorded = [Path(file.locate()) for file in files if file.name == name]
    places = [site / "bin" / name, *recorded]
    if (site.parent / "go.mod").exists():
        places.insert(0, site.parent / "bin" / name)
    for path in places:
        if path.is_file():
            return os.path.normpath(path)
    raise GeokernError("the geokern program is missing; install the package again, or name it in GEOKERN_BINARY")


def run(args: Sequence[str], stdout: Path) -> tuple[int, str]:
    """Returns the exit status and messages. If this is interrupted, the program has ended before it raises."""
    said = []
    with stdout.open("wb") as result:
        try:
            child = subprocess.Popen(
                [program(), *args], stdin=subprocess.DEVNULL, stdout=result, stderr=subprocess.PIPE
            )
        except OSError as error:
            raise GeokernError(f"cannot run {program()}: {error.strerror}") from error
        assert child.stderr is not None
        try:
            for line in child.stderr:
                said.append(line.decode(errors="replace").rstrip("\r\n"))
                log.info("%s", said[-1])
            return child.wait(), "\n".join(said)
        finally:
            stop(child)
            child.stderr.close()


def stop(child: "subprocess.Popen[bytes]") -> None:
    try:
        child.terminate()
        child.wait(STOP_SECONDS)
    except subprocess.TimeoutExpired:
        pass
    finally:
        child.kill()
        child.wait()


def report(status: int, said: str, stacklevel: int) -> list[str]:
    """Warns and raises as the messages demand, and returns the other notes."""
    before, failed, error = ("\n" + said).partition("\ngeokern: ") if status else (said, "", "")
    notes = []
    # Indented lines belong to the one above. On a terminal, skipped rows are in plain view; here they need a warning.
    for message in re.split(r"\n(?!\s)", before.strip()):
        if re.match(r"warning: |(.*: )?skipped [\d,]+ bad row", message):
            warnings.warn(message.removeprefix("warning: "), GeokernWarning, stacklevel + 1)
        elif message:
            notes.append(message)
    if status < 0:
        raise GeokernError(f"geokern was ended by signal {-status}; it may need more memory")
    if status == 2 and failed:
        raise UsageError(re.sub(r"\nRun '.*' for usage\.$", "", error.strip()))
    if status:
        raise GeokernError(error.strip() or said or f"geokern ended with status {status}")
    return notes

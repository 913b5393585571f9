"""The first release, built from this repository's history, as a peer."""

import subprocess
import tempfile
from pathlib import Path

from .bench import ROOT, TOOLS, cached
from .process import BenchError

FIRST_RELEASE = "a97fbc8"


def first_release() -> Path:
    """Its program, which is built once and kept."""

    def build(folder: Path) -> None:
        with tempfile.TemporaryDirectory() as tree:
            archive = Path(tree, "release.tar")
            steps: list[tuple[list[str | Path], str | Path]] = [
                (["git", "archive", "-o", archive, FIRST_RELEASE], ROOT),
                (["tar", "-xf", archive], tree),
                (["go", "build", "-o", folder / "geokern", "./cmd/geokern"], tree),
            ]
            for command, where in steps:
                if subprocess.run(command, cwd=where, check=False).returncode:
                    raise BenchError(f"cannot build {FIRST_RELEASE}; a shallow clone needs `git fetch --unshallow`")

    return cached(TOOLS / f"geokern-{FIRST_RELEASE}", FIRST_RELEASE, build) / "geokern"

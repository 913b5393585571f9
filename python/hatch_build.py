"""Puts the geokern program into the wheel, where pip installs it as a script.

`make dist` has built it already, and names it in GEOKERN_WHEEL_PROGRAM, with its platform and
its licences. Otherwise it is built here for this machine, from the clone around this folder.
"""

import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from packaging.tags import platform_tags

ROOT = Path(__file__).resolve().parents[1]


def git(*args: str) -> str:
    """Empty outside a clone."""
    if not (ROOT / ".git").exists() or not shutil.which("git"):
        return ""
    return subprocess.run(["git", *args], cwd=ROOT, capture_output=True, text=True, check=False).stdout.strip()


def version() -> str:
    """1.2.3 at the tag v1.2.3, 1.2.3.post4+gabc four commits on, and 0.0.dev57+gabc before any tag."""
    if found := re.fullmatch(r"v(\d+(?:\.\d+)*)-(\d+)-(g\w+)", git("describe", "--tags", "--long")):
        return found[1] if found[2] == "0" else f"{found[1]}.post{found[2]}+{found[3]}"
    commit = git("rev-parse", "--short", "HEAD")
    return f"0.0.dev{git('rev-list', '--count', 'HEAD')}+g{commit}" if commit else "0.0.dev0"


def compile_program(folder: Path) -> Path:
    if not (ROOT / "go.mod").exists():
        raise RuntimeError("this folder builds only within geokern's repository; install a wheel, or from the git URL")
    if not shutil.which("go"):
        raise RuntimeError("building geokern needs Go on the PATH; install Go, or one of geokern's wheels")
    tags = ""
    # Without npm, the page of `geokern serve` loads its map library from a CDN.
    if npm := shutil.which("npm"):
        web, tags = ROOT / "internal/report/server/web", "openlayers"
        if not (web / "node_modules/ol/dist/ol.js").exists():
            subprocess.run([npm, "ci", "--ignore-scripts", "--no-audit", "--omit=dev"], cwd=web, check=True)
    program = folder / ("geokern.exe" if os.name == "nt" else "geokern")
    stamp = f"-s -w -X main.version={git('describe', '--tags', '--always')} -X main.commit={git('rev-parse', 'HEAD')}"
    build = ["go", "build", "-trimpath", "-tags", tags, "-ldflags", stamp, "-o", str(program), "./cmd/geokern"]
    subprocess.run(build, cwd=ROOT, env=os.environ | {"CGO_ENABLED": "0"}, check=True)
    return program


class ProgramHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self.scratch = tempfile.TemporaryDirectory()
        program = Path(os.environ.get("GEOKERN_WHEEL_PROGRAM") or compile_program(Path(self.scratch.name)))
        platform = os.environ.get("GEOKERN_WHEEL_PLATFORM") or next(iter(platform_tags()))
        build_data.update(tag=f"py3-none-{platform}", pure_python=False)
        build_data["shared_scripts"][str(program)] = program.name
        for text in filter(None, [str(ROOT / "LICENSE"), os.environ.get("GEOKERN_WHEEL_LICENSES")]):
            build_data["extra_metadata"][text] = Path(text).name

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self.scratch.cleanup()

"""A real standalone Spark cluster on 127.0.0.1, for tests and benchmarks."""

import contextlib
import json
import os
import re
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TypeVar

import pyspark

T = TypeVar("T")

BIN = Path(pyspark.__file__).parent / "bin"
DRIVER = Path(__file__).resolve().parents[3] / "cmd" / "geokern-spark" / "geokern_spark.py"
HOST = "127.0.0.1"
# The master and the workers cannot go without a status page, so theirs is on a free port of HOST.
CONF = {
    "spark.driver.host": HOST,
    "spark.driver.bindAddress": HOST,
    "spark.ui.enabled": "false",
    "spark.ui.showConsoleProgress": "false",
    "spark.master.rest.enabled": "false",
}
QUICK_START = "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC -XX:-UsePerfData -Djava.net.preferIPv4Stack=true"


def wait_for(what: str, found: Callable[[], T | None], seconds: float = 300) -> T:
    deadline = time.monotonic() + seconds
    while not (result := found()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {seconds:g} s for {what}")
        time.sleep(0.1)
    return result


def members(session: int) -> list[int]:
    """The live processes of a session. Spark's Python workers leave the process group, but not that."""
    found = []
    listing = subprocess.check_output(["ps", "-A", "-o", "pid=,stat="], text=True)
    for pid, state in map(str.split, listing.splitlines()):
        with contextlib.suppress(OSError):
            if os.getsid(int(pid)) == session and not state.startswith("Z"):
                found.append(int(pid))
    return found


def kill(process: subprocess.Popen[bytes]) -> None:
    """Ends a process that leads a session, and all that it started, as a power cut would."""
    while pids := members(process.pid):
        for pid in pids:
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
    process.wait()


class Cluster:
    def __init__(self, folder: Path, cores: int) -> None:
        self.folder, self.cores, self.url = folder, cores, ""
        self.processes: list[subprocess.Popen[bytes]] = []
        self.workers: list[subprocess.Popen[bytes]] = []
        (folder / "spark-defaults.conf").write_text("".join(f"{key} {value}\n" for key, value in CONF.items()))
        self.environment = {
            "SPARK_HOME": str(BIN.parent),
            "SPARK_CONF_DIR": str(folder),
            "SPARK_LOCAL_IP": HOST,
            "SPARK_LOCAL_HOSTNAME": HOST,
            "SPARK_LOCAL_DIRS": str(folder / "local"),
            "SPARK_DAEMON_JAVA_OPTS": QUICK_START,
            "PYSPARK_PYTHON": sys.executable,
        }

    def start(self, role: str, ready: str, *args: str) -> str:
        """Starts a daemon, and returns the match of a pattern once its log has one."""
        log = self.folder / f"{len(self.processes)}.log"
        line = [str(BIN / "spark-class"), f"org.apache.spark.deploy.{role}", "--port", "0", "--webui-port", "0", *args]
        with log.open("wb") as file:
            process = subprocess.Popen(
                line,
                stdin=subprocess.DEVNULL,
                stdout=file,
                stderr=file,
                cwd=self.folder,
                env=os.environ | self.environment,
                start_new_session=True,
            )
        self.processes.append(process)

        def logged() -> re.Match[str] | None:
            if process.poll() is not None:
                raise RuntimeError(f"{role} ended:\n{log.read_text()}")
            return re.search(ready, log.read_text(errors="replace"))

        return wait_for(role, logged)[1]

    def add_worker(self) -> None:
        """Each worker lists a GPU, though none is there, for jobs that ask for one."""
        number = len(self.processes)
        home = self.folder / f"worker-{number}"
        home.mkdir()
        gpu = {"id": {"componentName": "spark.worker", "resourceName": "gpu"}, "addresses": [str(number)]}
        (home / "gpu.json").write_text(json.dumps([gpu]))
        (home / "conf").write_text(f"spark.worker.resource.gpu.amount 1\nspark.worker.resourcesFile {home}/gpu.json\n")
        # Spark speculates only on another host, so the two call HOST by different names.
        host = HOST if any("localhost" in str(worker.args) for worker in self.workers) else "localhost"
        sizes = ["--cores", str(self.cores), "--memory", "4g"]
        places = ["--host", host, "--work-dir", str(home), "--properties-file", str(home / "conf")]
        self.start("worker.Worker", "(Successfully registered)", *sizes, *places, self.url)
        self.workers.append(self.processes[-1])

    def submit(self, script: Path, conf: dict[str, str]) -> list[str]:
        """The start of a command line, to be run with self.environment."""
        options = [word for key, value in conf.items() for word in ("--conf", f"{key}={value}")]
        return [str(BIN / "spark-submit"), "--master", self.url, *options, str(script)]


@contextlib.contextmanager
def two_workers(folder: Path, cores: int = 1) -> Iterator[Cluster]:
    """A master and two workers with so many cores each, none of which outlives the block."""
    cluster = Cluster(folder, cores)
    try:
        cluster.url = cluster.start("master.Master", r"(?s)master at (spark://\S+).*ALIVE", "--host", HOST)
        cluster.add_worker()
        cluster.add_worker()
        yield cluster
    finally:
        for process in reversed(cluster.processes):
            if process.returncode is None:
                kill(process)

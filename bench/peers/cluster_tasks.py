"""geokern's Spark driver within a running application, for spark-submit: BINARY FOLDER SMALL_FILE TASKS.

Prints as JSON the seconds of the hotspot job on the folder, as a path and as a URL, and of so many tiny tasks.
The results are left in shared.csv and url.csv.
"""

import json
import os
import sys
import time
from pathlib import Path

from pyspark import SparkContext

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "python"))

from geokern.spark.geokern_spark import Settings, describe, run


def seconds(sc: SparkContext, settings: Settings, source: str, result: str) -> float:
    start = time.perf_counter()
    line = describe(settings.binary, ["hotspots", source, "--top", "50", "-o", result])
    assert line is not None
    status, messages = run(sc, settings, line)
    if status:
        sys.exit(messages)
    return time.perf_counter() - start


def main(binary: str, folder: str, small: str, tasks: str) -> None:
    tiny = Settings(binary, -(-os.path.getsize(small) // int(tasks)))
    with SparkContext() as sc:
        seconds(sc, tiny, small, "tiny.csv")  # the executors come up
        times = {
            "tiny": seconds(sc, tiny, small, "tiny.csv"),
            "shared": seconds(sc, Settings(binary), folder, "shared.csv"),
            "url": seconds(sc, Settings(binary), f"file:{folder}", "url.csv"),
        }
    print(json.dumps(times))


if __name__ == "__main__":
    main(*sys.argv[1:])

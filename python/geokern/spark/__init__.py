"""The Spark driver. `python -m geokern.spark` prints the script to give to spark-submit.

Its three modules also work outside this package, as a script with two files beside it.
"""

from collections.abc import Sequence
from typing import Any

from .._program import program


def spread(spark: Any, args: Sequence[str]) -> tuple[int, str]:
    """Runs a command line in a SparkSession or SparkContext, and returns its exit status and messages."""
    from .geokern_files import JobError
    from .geokern_spark import describe, read_settings, run

    sc = getattr(spark, "sparkContext", spark)
    try:
        settings = read_settings({"spark.geokern.binary": program(), **dict(sc.getConf().getAll())})
        line = describe(settings.binary, args)
    except JobError as error:
        return error.status, str(error)
    assert line is not None
    return run(sc, settings, line)

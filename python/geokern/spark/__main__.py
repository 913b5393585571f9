"""Prints the path of the driver, for spark-submit."""

from pathlib import Path

print(Path(__file__).with_name("geokern_spark.py"))

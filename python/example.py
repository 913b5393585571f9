"""Kriges one hour's temperatures and draws the map. Run `geokern demo` first, for the readings."""

import pandas as pd

import geokern

readings = pd.read_csv("demo/synthetic-highlands.csv")
afternoon = geokern.forecast(
    readings, kernel="kriging", clean=True, cutoff="none", date="2024-06-16", hours=14,
    bbox=(8, 46, 10, 47.2), cell=0.01, elevation_raster="demo/synthetic-terrain.tif",
    plot="afternoon.png", into="xarray",
)  # fmt: skip
print(afternoon.temperature.mean("lon").to_series().describe())

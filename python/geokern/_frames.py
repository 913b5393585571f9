"""Frames to files that the program reads, and its results back to frames."""

import sys
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from ._program import UsageError

# The program reads row groups side by side.
GROUP_ROWS = 1 << 17


def save(frame: Any, path: Path) -> str | None:
    """Writes a frame as Parquet, or as GeoJSON if it has shapes. Returns the zone that its times are in, if any."""
    geopandas, polars = sys.modules.get("geopandas"), sys.modules.get("polars")
    if geopandas and isinstance(frame, geopandas.GeoSeries):
        frame = geopandas.GeoDataFrame(geometry=frame)
    if polars and isinstance(frame, polars.LazyFrame):
        frame = frame.collect()
    if isinstance(frame, pd.DataFrame):
        frame = with_index(frame)
    if geopandas and isinstance(frame, geopandas.GeoDataFrame):
        if has_shapes(frame):
            path.write_text(frame.to_json(drop_id=True, to_wgs84=bool(frame.crs), default=str), encoding="utf-8")
            return next((str(t.tz) for t in frame.dtypes if isinstance(t, pd.DatetimeTZDtype)), None)
        frame = with_degrees(frame)
    table = from_pandas(frame) if isinstance(frame, pd.DataFrame) else pa.table(frame)
    # The file is read once, from the page cache, so packing it would only cost time.
    coded = [field.name for field in table.schema if pa.types.is_dictionary(field.type)]
    pq.write_table(table, path, GROUP_ROWS, compression="none", use_dictionary=coded, write_statistics=False)
    return next((t.tz for t in table.schema.types if pa.types.is_timestamp(t) and t.tz), None)


def with_index(frame: pd.DataFrame) -> pd.DataFrame:
    """Makes columns of an index that has a name or holds times."""
    if frame.index.name is None and isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex):
        frame = frame.rename_axis("time")
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    return frame.reset_index(levels) if levels else frame


def has_shapes(frame: Any) -> bool:
    import shapely

    return bool((shapely.get_type_id(frame.geometry.values) > shapely.GeometryType.POINT).any())


def with_degrees(frame: Any) -> pd.DataFrame:
    """The columns that the program makes of a file of points: longitude, latitude and the properties."""
    import pyproj

    lon, lat = frame.geometry.x.to_numpy(), frame.geometry.y.to_numpy()
    if frame.crs and not frame.crs.equals("EPSG:4326", ignore_axis_order=True):
        lon, lat = pyproj.Transformer.from_crs(frame.crs, "EPSG:4326", always_xy=True).transform(lon, lat)
    plain = pd.DataFrame(frame).loc[:, [kind.name != "geometry" for kind in frame.dtypes]]
    plain.columns = [f"{n} (property)" if str(n).strip().lower() in ("longitude", "latitude") else n for n in plain]
    plain.insert(0, "latitude", lat)
    plain.insert(0, "longitude", lon)
    return plain


def from_pandas(frame: pd.DataFrame) -> pa.Table:
    return pa.table([to_arrow(column) for _, column in frame.items()], names=[str(name) for name in frame.columns])


def to_arrow(column: pd.Series) -> Any:
    """What Parquet cannot hold goes as text, which the program reads as it would in a CSV file."""
    if column.dtype.kind == "m":  # a time of day, which would arrive as a count of ticks
        return pa.array(column / pd.Timedelta(hours=1), from_pandas=True)
    try:
        array = pa.array(column, from_pandas=True)
        if not isinstance(array.type, pa.BaseExtensionType) and not pa.types.is_nested(array.type):
            return array
    except (pa.ArrowException, OverflowError):
        pass
    return pa.array(column.astype(object).map(str, na_action="ignore"), pa.string(), from_pandas=True)


def load(path: Path, format: str, into: str) -> Any:
    """Reads a result whole, as its file is about to go."""
    if format == "nc":
        import xarray

        return xarray.load_dataset(path)
    if format == "geojson":
        import geopandas

        return geopandas.read_file(path)
    with pq.ParquetFile(path) as file:
        table = file.read()
    if into == "arrow":
        return table
    if into == "polars":
        import polars

        return polars.from_arrow(table)
    frame = table.to_pandas(date_as_object=False)
    return to_dataset(frame) if into == "xarray" else frame


def to_dataset(frame: pd.DataFrame) -> Any:
    """Lays rows out by time and place. Cells that have no row are NaN."""
    place = next((names for names in (["zone"], ["lat", "lon"]) if set(names) <= set(frame)), None)
    axes = [*(["time"] if "time" in frame and frame["time"].notna().all() else []), *(place or [])]
    if place is None or frame.duplicated(axes).any():
        raise UsageError('into="xarray" needs a map, with one row for each place and time')
    return frame.set_index(axes).drop(columns=["x", "y", "time"], errors="ignore").to_xarray()

"""Frames to files that the program reads, and its results back to frames."""

import base64
import io
import sys
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from ._program import UsageError

# The program reads row groups side by side.
GROUP_ROWS = 1 << 17
# It settles a layout by the first 200 rows.
HEAD_ROWS = 256


class Frame:
    """A frame of any library, ready to be written."""

    def __init__(self, frame: Any, path: Path) -> None:
        geopandas, polars = sys.modules.get("geopandas"), sys.modules.get("polars")
        if geopandas and isinstance(frame, geopandas.GeoSeries):
            frame = geopandas.GeoDataFrame(geometry=frame)
        if polars and isinstance(frame, polars.LazyFrame):
            frame = frame.collect()
        frame = with_index(frame) if isinstance(frame, pd.DataFrame) else pa.table(frame)
        is_map = geopandas is not None and isinstance(frame, geopandas.GeoDataFrame)
        self.shapes = is_map and has_shapes(frame)
        self.rows, self.path = with_degrees(frame) if is_map and not self.shapes else frame, path
        kinds = frame.schema.types if isinstance(frame, pa.Table) else frame.dtypes
        self.zone = next((pa.timestamp("s", kind.tz).tz for kind in kinds if getattr(kind, "tz", None)), None)
        # Asking the program which columns it needs takes about as long as writing three million values.
        self.wide = not self.shapes and len(frame) * (len(kinds) - 4) > 3_000_000

    def save(self) -> None:
        """Writes Parquet, or GeoJSON if there are lines or polygons."""
        if self.shapes:
            text = self.rows.to_json(drop_id=True, to_wgs84=bool(self.rows.crs), default=str)
            self.path.write_text(text, encoding="utf-8")
        else:
            write(to_table(self.rows), self.path)

    def save_columns(self, places: list[int]) -> None:
        """Writes some columns and the first rows of all, as internal/data/table/parquet_frame.go reads them."""
        head = io.BytesIO()
        write(to_table(self.rows[:HEAD_ROWS] if isinstance(self.rows, pa.Table) else self.rows.head(HEAD_ROWS)), head)
        columns = [self.rows[i] if isinstance(self.rows, pa.Table) else to_arrow(self.rows.iloc[:, i]) for i in places]
        table = pa.table(columns or [pa.array([], pa.int8())], names=[str(i) for i in places] or ["none"])
        write(table, self.path, {"geokern.head": base64.b64encode(head.getvalue())})


def write(table: pa.Table, target: Path | io.BytesIO, metadata: dict[str, bytes] | None = None) -> None:
    """The file is read once, from the page cache, so only what speeds that is worth its time: dictionaries of ids."""
    coded = [f.name for f in table.schema if not (pa.types.is_floating(f.type) or pa.types.is_temporal(f.type))]
    options = {"compression": "none", "write_statistics": False, "store_schema": False, "write_batch_size": 1 << 14}
    with pq.ParquetWriter(target, table.schema, use_dictionary=coded, **options) as writer:
        writer.write_table(table, GROUP_ROWS)
        writer.add_key_value_metadata(metadata or {})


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


def to_table(frame: Any) -> pa.Table:
    if isinstance(frame, pa.Table):
        return frame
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

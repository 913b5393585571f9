"""What the jobs take and return."""

import datetime
import os
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Literal, Protocol, TypeAlias

if TYPE_CHECKING:
    import pandas as pd


class ArrowTable(Protocol):
    """An Arrow table, a Polars frame, or anything else that can hand over its rows as Arrow."""

    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any: ...


Path: TypeAlias = str | os.PathLike[str]
Source: TypeAlias = "Path | pd.DataFrame | ArrowTable"
Sources: TypeAlias = "Source | Iterable[Source]"
Date: TypeAlias = str | int | datetime.date
Duration: TypeAlias = str | datetime.timedelta
Value: TypeAlias = str | float | Iterable[str | float]
Filter: TypeAlias = str | Iterable[str] | Mapping[str, Value]
Into: TypeAlias = Literal["pandas", "polars", "arrow", "geopandas", "xarray"]
# With Any, editors complete a DataFrame's methods, and checkers accept what `into` asks for.
Table: TypeAlias = "pd.DataFrame | Any"

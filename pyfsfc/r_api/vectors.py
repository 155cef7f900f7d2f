"""R's vectors and data frames as pandas's, and back. r-bridge/R/data.R and results.R are the other end."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pyfsfc.base.errors import InputError
from pyfsfc.io.files.r_frames import in_r_zone
from pyfsfc.io.tables.conventions import Conventions
from pyfsfc.io.tables.table import VALUE_LABELS, Table

_EXACT = 2**53


def to_series(column: dict[str, Any]) -> pd.Series:
    """Give a vector with R's NA as pandas's missing value."""
    kind, values = column["kind"][0], column["values"]
    if kind == "text":
        return pd.Series(values, dtype=object)
    if kind == "factor":
        codes = np.nan_to_num(values, nan=0).astype(np.int64) - 1
        return pd.Series(pd.Categorical.from_codes(codes, pd.Index(column["levels"], dtype=object)))
    if kind == "logical":
        return pd.Series(values).astype("boolean")
    if kind in ("date", "duration"):
        if (np.abs(values) > 1e12).any():
            raise InputError("A date or a duration is infinite, or out of range. Correct it, or make it NA.")
        unit = "datetime64[us]" if kind == "date" else "timedelta64[us]"
        return in_r_zone(pd.Series(np.round(values * 1e6).astype(unit)), (column.get("zone") or [""])[0])
    return pd.Series(values)


def to_frame(table: dict[str, Any]) -> pd.DataFrame:
    """Give a data frame whose rows are named as R prints them, so that errors name them so too."""
    frame = pd.DataFrame(dict(enumerate(map(to_series, table["columns"]))))
    frame = frame.set_axis(table["names"], axis=1).set_axis(table["row_names"] or frame.index + 1)
    for name, column in zip(table["names"], table["columns"], strict=True):
        if labels := column.get("labels"):
            texts = dict(zip(labels["codes"].tolist(), labels["texts"], strict=True))
            frame.attrs.setdefault(VALUE_LABELS, {})[name] = texts
    return frame


def to_table(table: dict[str, Any], origin: str, conventions: Conventions) -> Table:
    return replace(Table.from_frame(to_frame(table), origin), conventions=conventions)


def to_items(column: dict[str, Any]) -> list[Any]:
    """Give Python's own scalars, with None for NA. R writes 5 for a count, so a whole number is an int."""
    series = to_series(column).astype(object)
    return [None if pd.isna(item) else _whole(item) for item in series.tolist()]


def _whole(item: Any) -> Any:
    return int(item) if isinstance(item, float) and item.is_integer() and abs(item) < _EXACT else item


def from_frame(frame: pd.DataFrame) -> dict[str, Any]:
    return {str(name): from_series(series) for name, series in frame.items()}


def from_series(series: pd.Series) -> dict[str, Any]:
    series = series.infer_objects()
    if series.dtype.kind == "M":
        seconds = (series.to_numpy("datetime64[us]") - np.datetime64(0, "us")) / np.timedelta64(1, "s")
        return {"kind": "date", "values": seconds}
    if series.dtype.kind not in "biuf":
        return {"kind": "text", "values": [None if pd.isna(item) else str(item) for item in series]}
    numbers = series.to_numpy(np.float64, na_value=np.nan)
    is_integer = series.dtype.kind in "iu" and not (np.abs(numbers) >= 2**31).any()
    kind = "logical" if series.dtype.kind == "b" else "integer" if is_integer else "number"
    return {"kind": kind, "values": numbers}

"""R's vectors and data frames as pandas's, and back. r-bridge/R/data.R and results.R are the other end."""

from typing import Any

import numpy as np
import pandas as pd

from pyfsfc.base.errors import InputError
from pyfsfc.io.objects.matrix_columns import spread_matrix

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
        return pd.Series(np.round(values * 1e6).astype(unit))
    return pd.Series(values)


def to_frame(table: dict[str, Any]) -> pd.DataFrame:
    """Give a data frame whose rows are named as R prints them, so that errors name them so too."""
    names: list[str] = []
    columns: list[pd.Series] = []
    for name, column in zip(table["names"], table["columns"], strict=True):
        if column["kind"][0] == "matrix":
            names += spread_matrix(name, column["labels"], column["values"].shape[1])
            columns += map(pd.Series, column["values"].T)
        else:
            names.append(name)
            columns.append(to_series(column))
    frame = pd.DataFrame(dict(enumerate(columns)))
    return frame.set_axis(names, axis=1).set_axis(table["row_names"] or frame.index + 1)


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

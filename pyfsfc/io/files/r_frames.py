"""R's classes as pandas has them, for the package rdata."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pyfsfc.data.keys import keys
from pyfsfc.io.objects.matrix_columns import spread_matrix

_DAYS_IN = {"secs": 1 / 86_400, "mins": 1 / 1440, "hours": 1 / 24, "days": 1.0, "weeks": 7.0}
# As merge and read.table call them.
ROW_NAMES = "row.names"


def with_row_names(frame: pd.DataFrame, wanted: Sequence[str | None]) -> pd.DataFrame:
    """Offer the row names as a column, if that is asked for."""
    is_needed = ROW_NAMES in wanted and ROW_NAMES not in frame
    return frame.assign(**{ROW_NAMES: keys(frame.index)}) if is_needed else frame


def _r_floats(values: Any) -> Any:
    return np.ma.filled(np.ma.asarray(values).astype(np.float64), np.nan)


def _r_duration(values: Any, attributes: Mapping[str, Any]) -> Any:
    return _r_floats(values) * _DAYS_IN[str(attributes["units"][0])]


def _r_long_integers(values: Any, _: object) -> Any:
    """The package bit64 keeps an integer's bits in a double, with the lowest integer for NA."""
    integers = np.ascontiguousarray(np.ma.getdata(values), dtype=np.float64).view(np.int64)
    return pd.arrays.IntegerArray(integers, integers == np.iinfo(np.int64).min)


def _r_labelled(values: Any, attributes: Mapping[str, Any]) -> Any:
    """The package haven leaves the user-missing values of SPSS in place, and lists them."""
    if np.asarray(values).dtype.kind not in "fi":
        return values
    numbers = _r_floats(values)
    low, high = attributes.get("na_range", (np.inf, np.inf))
    is_missing = np.isin(numbers, attributes.get("na_values", [])) | ((low <= numbers) & (numbers <= high))
    return np.where(is_missing, np.nan, numbers)


def _r_frame(columns: Any, attributes: Mapping[str, Any]) -> pd.DataFrame:
    """A matrix among the columns becomes a column for each time."""
    from rdata.conversion import dataframe_constructor

    if not isinstance(columns, Mapping):
        return dataframe_constructor(columns, attributes)
    flat: dict[str, Any] = {}
    for name, column in columns.items():
        if np.ndim(column) == 2:
            labels = getattr(column, "columns", None)
            if hasattr(column, "dims"):
                labels, column = column.indexes.get(column.dims[1]), column.data
            values = np.asarray(column) if isinstance(column, pd.DataFrame) else column
            flat |= dict(zip(spread_matrix(name, labels, values.shape[1]), values.T, strict=True))
        else:
            flat[name] = column
    return dataframe_constructor(flat, attributes)


R_CLASSES: dict[Any, Any] = {
    "data.frame": _r_frame,
    "Date": lambda values, _: pd.to_datetime(_r_floats(values), unit="D").array,
    "POSIXct": lambda values, _: pd.to_datetime(_r_floats(values), unit="s").array,
    "difftime": _r_duration,
    "integer64": _r_long_integers,
    "haven_labelled_spss": _r_labelled,
}

"""R's classes as pandas has them, for the package rdata."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple
from zoneinfo import available_timezones

import numpy as np
import pandas as pd

from pyfsfc.data.keys import keys
from pyfsfc.io.objects.matrix_columns import spread_matrix
from pyfsfc.io.tables.table import VALUE_LABELS

_DAYS_IN = {"secs": 1 / 86_400, "mins": 1 / 1440, "hours": 1 / 24, "days": 1.0, "weeks": 7.0}
# As merge and read.table call them.
ROW_NAMES = "row.names"


def with_row_names(frame: pd.DataFrame, wanted: Sequence[str | None]) -> pd.DataFrame:
    """Offer the row names as a column, if that is asked for."""
    if ROW_NAMES not in wanted or ROW_NAMES in frame:
        return frame
    frame = frame.copy(deep=False)
    frame.insert(0, ROW_NAMES, keys(frame.index))
    return frame


def as_r_frame(stored: Any) -> Any:
    """Give a matrix that has names for its rows and columns as a data frame, and anything else as it is."""
    is_named_matrix = getattr(stored, "ndim", 0) == 2 and len(getattr(stored, "indexes", ())) == 2
    return stored.to_pandas().rename_axis(index=None, columns=None) if is_named_matrix else stored


def _r_floats(values: Any) -> Any:
    return np.ma.filled(np.ma.asarray(values).astype(np.float64), np.nan)


def _r_duration(values: Any, attributes: Mapping[str, Any]) -> Any:
    return _r_floats(values) * _DAYS_IN[str(attributes["units"][0])]


def _r_long_integers(values: Any, _: object) -> Any:
    """The package bit64 keeps an integer's bits in a double, with the lowest integer for NA."""
    integers = np.ascontiguousarray(np.ma.getdata(values), dtype=np.float64).view(np.int64)
    return pd.arrays.IntegerArray(integers, integers == np.iinfo(np.int64).min)


class _Labelled(NamedTuple):
    numbers: Any
    labels: dict[float, str]


def _r_labelled(values: Any, attributes: Mapping[str, Any]) -> Any:
    """The package haven leaves the user-missing values of SPSS in place, and lists them."""
    if np.asarray(values).dtype.kind not in "fi":
        return values
    numbers, named = _r_floats(values), attributes.get("labels", ())
    low, high = attributes.get("na_range", (np.inf, np.inf))
    is_missing = np.isin(numbers, attributes.get("na_values", [])) | ((low <= numbers) & (numbers <= high))
    texts = keys(named.indexes[named.dims[0]]) if getattr(named, "indexes", None) else []
    labels = {
        code: text
        for code, text in zip(_r_floats(named) if texts else (), texts, strict=True)
        if code == code
    }
    return _Labelled(np.where(is_missing, np.nan, numbers), labels)


def _r_factor(codes: Any, attributes: Mapping[str, Any]) -> Any:
    """A level that is NA, as ``addNA`` makes, is a missing value."""
    levels = np.array([*np.ma.asarray(attributes["levels"]).tolist(), None], dtype=object)
    texts = levels[np.ma.filled(np.ma.asarray(codes), 0) - 1]
    return pd.Categorical(texts, pd.Index(levels).dropna().unique())


def in_r_zone(stamps: pd.Series, zone: str | None) -> pd.Series:
    """Put R's times, which are stored in UTC, in their zone. R's readers label zoneless times as UTC."""
    is_local = bool(zone) and zone in available_timezones() - {"UTC", "GMT", "Etc/UTC"}
    return stamps.dt.tz_localize("UTC").dt.tz_convert(zone) if is_local else stamps


def _r_dates(seconds: Any, zone: Any = None) -> Any:
    """An infinite date, as the maximum of no dates is, is a missing one."""
    stamps = pd.Series(
        np.round(np.where(np.abs(seconds) < 1e12, seconds, np.nan) * 1e6).astype("datetime64[us]")
    )
    return in_r_zone(stamps, None if zone is None else str(zone[0])).array


def _r_frame(columns: Any, attributes: Mapping[str, Any]) -> pd.DataFrame:
    """A matrix among the columns becomes a column for each time."""
    from rdata.conversion import dataframe_constructor

    if not isinstance(columns, Mapping):
        return dataframe_constructor(columns, attributes)
    flat: dict[str, Any] = {}
    labels = {name: column.labels for name, column in columns.items() if isinstance(column, _Labelled)}
    for name, column in columns.items():
        if name in labels:
            flat[name] = column.numbers
        elif np.ndim(column) == 2:
            headers = getattr(column, "columns", None)
            if hasattr(column, "dims"):
                headers, column = column.indexes.get(column.dims[1]), column.data
            values = np.asarray(column) if isinstance(column, pd.DataFrame) else column
            flat |= dict(zip(spread_matrix(name, headers, values.shape[1]), values.T, strict=True))
        else:
            flat[name] = column
    frame = dataframe_constructor(flat, attributes)
    frame.attrs[VALUE_LABELS] = labels
    return frame


def r_classes() -> dict[Any, Any]:
    """Give the function that converts each class."""
    from rdata.conversion import DEFAULT_CLASS_MAP

    return {
        **DEFAULT_CLASS_MAP,
        **dict.fromkeys(("haven_labelled", "haven_labelled_spss"), _r_labelled),
        **dict.fromkeys(("factor", "ordered"), _r_factor),
        "data.frame": _r_frame,
        "Date": lambda values, _: _r_dates(86_400 * _r_floats(values)),
        "POSIXct": lambda values, attributes: _r_dates(_r_floats(values), attributes.get("tzone")),
        "difftime": _r_duration,
        "integer64": _r_long_integers,
    }

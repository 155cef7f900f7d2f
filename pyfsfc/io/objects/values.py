"""Whatever the user gave as labels, groups, weights or folds, turned into one kind."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pyfsfc.base.errors import InputError
from pyfsfc.data.dataset import Data
from pyfsfc.data.keys import folded
from pyfsfc.data.matching import Given
from pyfsfc.io.objects.aligned import AlignedSeries
from pyfsfc.io.objects.foreign import as_frame, is_table


def as_given(name: str, values: Any, data: Data, width: int | None = 1) -> Given:
    """Give a row of ``width`` columns for each subject. A table may have the data's column of ids too."""
    table, is_named = _as_table(name, values, data)
    if width not in (None, table.shape[1]):
        raise InputError(f"{name} must have one value for each subject, but its shape is {table.shape}.")
    return Given(name, table, is_named, values.places if isinstance(values, AlignedSeries) else None)


def as_given_if_any(name: str, values: Any, data: Data) -> Given | None:
    return None if values is None else as_given(name, values, data)


def as_labels(y: Any, data: Data) -> Given:
    """Take one value for each subject, of which an empty text is none."""
    given = as_given("y", y, data)
    is_blank = [[isinstance(label, str) and not label.strip()] for label in given.table.iloc[:, 0]]
    return given._replace(table=given.table.mask(np.array(is_blank))) if np.any(is_blank) else given


def _as_table(name: str, values: Any, data: Data) -> tuple[pd.DataFrame, bool]:
    """Give the values, and whether their index may name subjects."""
    if is_table(values):
        frame = as_frame(values)
        ids = [column for column in frame if folded(column) == folded(data.subjects.name or "")]
        if ids and frame.shape[1] > 1:
            return frame.set_index(ids[0]), True
        return frame, frame is values
    if hasattr(values, "coords") and values.ndim == 1:  # xarray's
        return _framed(values.to_series()), bool(values.indexes)
    if isinstance(values, pd.Series | Mapping):
        return _framed(pd.Series(values)), True
    is_vector = isinstance(values, np.ma.MaskedArray | pd.Index | pd.api.extensions.ExtensionArray)
    if is_vector and values.ndim == 1:
        return _framed(pd.Series(values)), False
    return _from_array(name, values), False


def _framed(series: pd.Series) -> pd.DataFrame:
    return series.to_frame(series.name)


def _from_array(name: str, values: Any) -> pd.DataFrame:
    for method in ("to_pylist", "to_list"):  # As NumPy's floats, long ids beside a gap would be rounded.
        values = getattr(values, method)() if hasattr(values, method) else values
    array = values if isinstance(values, np.ndarray) else np.array(values, dtype=object)
    if array.ndim not in (1, 2):
        raise InputError(f"{name} must have one value for each subject, but its shape is {array.shape}.")
    return pd.DataFrame(array).infer_objects()

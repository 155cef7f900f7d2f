"""Putting a value for each subject in the order of the data."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pyfsfc.base.arrays import Integers
from pyfsfc.base.errors import InputError
from pyfsfc.base.wording import counted, listing
from pyfsfc.data.keys import keys


def as_series(name: str, values: Any) -> tuple[pd.Series, bool]:
    """Give the values, and whether their index names subjects."""
    if isinstance(values, pd.DataFrame) and values.shape[1] == 1:
        values = values.iloc[:, 0]
    if isinstance(values, pd.Series | Mapping):
        return pd.Series(values), True
    if (
        isinstance(values, np.ma.MaskedArray | pd.Index | pd.api.extensions.ExtensionArray)
        and values.ndim == 1
    ):
        return pd.Series(values), False
    array = values if isinstance(values, np.ndarray) else np.array(values, dtype=object)
    array = array[:, 0] if array.ndim == 2 and array.shape[1] == 1 else array
    if array.ndim != 1:
        raise InputError(f"{name} must have one value for each subject, but its shape is {array.shape}.")
    return pd.Series(array).infer_objects(), False


@dataclass(frozen=True)
class Matcher:
    """Puts values in the order of the data's subjects, followed by the ``added`` ones."""

    n_subjects: int
    ids: pd.Index | None
    added: list[str]

    def values(self, name: str, given: Any) -> pd.Series:
        series, is_named = as_series(name, given)
        if is_named and self.ids is not None:
            positions = self._positions(name, series.index, self.ids)
        elif len(series) == self.n_subjects:
            positions = np.r_[np.arange(self.n_subjects), np.full(len(self.added), -1)]
        else:
            raise InputError(
                f"{name} has {counted(len(series), 'value')}, but X has "
                f"{counted(self.n_subjects, 'subject')}. Give one for each, in order, or with a Panel give "
                "a Series indexed by subject."
            )
        series = series.reset_index(drop=True)
        # As objects, whole numbers and booleans keep their type beside a gap.
        return (series.astype(object) if (positions < 0).any() else series).reindex(positions)

    def _positions(self, name: str, index: pd.Index, ids: pd.Index) -> Integers:
        named = pd.Index(keys(index))
        if named.equals(ids):  # also a resample, in which subjects repeat
            return np.r_[np.arange(len(ids)), np.full(len(self.added), -1)]
        if named.has_duplicates:
            repeated = named[named.duplicated()].unique()
            raise InputError(f"{name} has more than one entry for subject {listing(repeated)}. Keep one.")
        found = ids.isin(named)
        # Row numbers, also after sorting or dropping rows, would match ids from 1 and shift every label.
        is_unnamed = index.name is None and index.dtype.kind == "i"
        is_row_numbers = is_unnamed and (
            index.equals(pd.RangeIndex(len(index))) or (0 in index and "0" not in ids)
        )
        if not found.any() or (is_row_numbers and not found.all()):
            raise InputError(
                f"The index of {name} ({listing(named, 3)}) does not hold the subjects' ids "
                f"({listing(ids, 3)}). Index it by subject, or give an array in the panel's order."
            )
        return named.get_indexer(pd.Index([*ids, *self.added]))

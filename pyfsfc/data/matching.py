"""Putting values in the order of the data's subjects."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from pyfsfc.base.arrays import Integers
from pyfsfc.base.errors import InputError
from pyfsfc.base.wording import counted, listing
from pyfsfc.data.dataset import Data
from pyfsfc.data.keys import keys


class Given(NamedTuple):
    """What the user gave as an outcome, groups, weights or folds: a row for each subject."""

    name: str
    table: pd.DataFrame
    is_named: bool  # whether the index may hold ids
    # The subjects in whose places the rows stand, if they were aligned to a panel and then split by position.
    places: pd.Index | None = None
    # What an outcome's times were taken to count from, where numbers could count from "origin" or "clock".
    counted_from: str | None = None


@dataclass(frozen=True)
class Matcher:
    """Matches values to the data's subjects: by id where both have ids, and else by position."""

    data: Data

    @cached_property
    def ids(self) -> pd.Index:
        return pd.Index(keys(self.data.subjects))

    def is_by_subject(self, given: Given) -> bool:
        if not (given.is_named and self.data.has_ids):
            return False
        is_shuffled = given.places is not None and self.ids.equals(pd.Index(keys(given.places)))
        if self.data.index_times and len(given.table) == len(self.data):
            return not is_shuffled and self._names_subjects(given)
        return not is_shuffled and not self._numbers_rows_of_array(given.table.index)

    def _names_subjects(self, given: Given) -> bool:
        """Rows with index times are matched by position, unless an index plainly names their subjects."""
        index, named = given.table.index, pd.Index(keys(given.table.index))
        if named.equals(self.ids) or (_is_unnamed_integers(index) and set(index) == set(range(len(index)))):
            return False
        is_other = _is_unnamed_integers(index) or index.name not in (None, self.data.subjects.name)
        if is_other and set(named) != set(self.ids):
            return False  # Such as the numbers of some rows, or of admissions
        if named.has_duplicates and named.isin(self.ids).any():
            raise InputError(
                f"{given.name} is matched to the index times by position, but its index has their subjects "
                "in another order. Take both from one table."
            )
        return True

    def _numbers_rows_of_array(self, index: pd.Index) -> bool:
        """Tell whether an index is only pandas' row numbers for the subjects of an array, and not ids."""
        if self.data.from_table or not _is_unnamed_integers(index) or len(index) != len(self.data):
            return False
        everyone = {*self.ids, *(self.data.left_behind or ())}
        if index.equals(pd.RangeIndex(len(index))):
            return "0" not in everyone
        could_be_rows = self.data.left_behind is None or index.max() < len(everyone)
        return bool(could_be_rows and everyone.isdisjoint(keys(index)))

    def unknown_ids(self, given: Given) -> list[str]:
        """Give the ids that have a value, but are not in the data or in what a split of it left behind."""
        if not self.is_by_subject(given):
            return []
        named, left_behind = keys(given.table.index), self.data.left_behind
        ids = set(self.ids)
        was_split = not ids.isdisjoint(named) if left_behind is None else left_behind.intersection(named)
        if len(named) == len(self.data) and was_split and not ids <= set(named):
            raise InputError(
                "The data and the labels were split by position, but stand in different orders. Before "
                "splitting or cross-validating, put the labels in order: panel.align(labels)."
            )
        known, has_value = ids.union(left_behind or ()), given.table.notna().all(axis=1)
        return [
            name for name, is_given in zip(named, has_value, strict=True) if is_given and name not in known
        ]

    def rows(self, given: Given, added: list[str] | None = None) -> pd.DataFrame:
        """Give a row for each subject, followed by the ``added`` ones, with NaN for whom there is none."""
        added, table = added or [], given.table
        if self.is_by_subject(given):
            positions = self._positions(given.name, table.index, added)
        elif len(table) == len(self.data):
            positions = np.r_[np.arange(len(table)), np.full(len(added), -1)]
        else:
            raise InputError(
                f"{given.name} has {counted(len(table), 'value')}, but X has "
                f"{counted(len(self.data), 'subject')}. Give one for each, in order, or with a Panel give "
                "a Series indexed by subject."
            )
        table = table.reset_index(drop=True)
        # As objects, whole numbers and booleans keep their type beside a gap.
        return (table.astype(object) if (positions < 0).any() else table).reindex(positions)

    def _positions(self, name: str, index: pd.Index, added: list[str]) -> Integers:
        """Give the position in ``index`` of each subject and each added one, or -1."""
        named, ids = pd.Index(keys(index)), self.ids
        if named.equals(ids):  # also a resample, in which subjects repeat
            return np.r_[np.arange(len(ids)), np.full(len(added), -1)]
        if named.has_duplicates:
            repeated = named[named.duplicated()].unique()
            raise InputError(f"{name} has more than one entry for subject {listing(repeated)}. Keep one.")
        if _is_unnamed_integers(index) and len(index) == self.data.n_rows:
            raise InputError(
                f"{name} has a value for each of the table's {len(index):,} rows, and its index looks like "
                "row numbers. Give one value for each subject, in a Series indexed by subject whose index "
                "has a name."
            )
        found = ids.isin(named)
        # Row numbers, also after sorting or dropping rows, would match ids from 1 and shift every label.
        is_row_numbers = _is_unnamed_integers(index) and (
            index.equals(pd.RangeIndex(len(index))) or (0 in index and "0" not in ids)
        )
        if not found.any() or (is_row_numbers and not found.all()):
            raise InputError(
                f"The index of {name} ({listing(named, 3)}) does not hold the subjects' ids "
                f"({listing(ids, 3)}). Index it by subject, or give an array in the panel's order."
            )
        return named.get_indexer(pd.Index([*ids, *added]))


def _is_unnamed_integers(index: pd.Index) -> bool:
    return index.name is None and index.dtype.kind == "i"

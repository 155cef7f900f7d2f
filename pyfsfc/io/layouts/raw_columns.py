"""The cells of the columns that a window could give another type, kept as they were written."""

import pickle
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, Self

import numpy as np
import pandas as pd

from pyfsfc.base.arrays import Flags, Floats, Integers, offsets_of
from pyfsfc.base.runs import copies_at
from pyfsfc.data.clock import IndexTimes, Window
from pyfsfc.data.disk_readings import DiskMapping
from pyfsfc.io.cells.lab_results import Results, Segment
from pyfsfc.io.layouts.shapes import Rows
from pyfsfc.io.tables.column import Column
from pyfsfc.io.tables.conventions import Conventions
from pyfsfc.io.tables.subject_rows import Records
from pyfsfc.io.tables.table import Table

# What a column may turn out to be. One is "shadowed" if the table of subjects has a variable of its name.
Role = Literal["curve", "static", "either", "shadowed"]


@dataclass(frozen=True, eq=False)
class RawColumn:
    """The filled cells of one feature or static variable, each with its subject and time."""

    role: Role
    # Whether it is known to be a category.
    is_category: bool
    subject_index: Integers
    times: Floats
    # A table of one column for each column that holds the feature. Their rows follow one another.
    tables: list[Table]

    @classmethod
    def of(cls, table: Table, rows: Rows, role: Role, is_category: bool) -> Self:
        rows = rows.where(np.concatenate([part.cells.is_filled[part.codes] for part in rows.parts]))
        tables = [_copied(table, part) for part in rows.parts]
        return cls(role, is_category, rows.subject_index, rows.times, tables)

    def is_inside(self, window: Window) -> Flags:
        return window.keeps_cells(self.times, self.role == "static")

    def take(self, cells: Integers) -> "RawColumn":
        """Give the cells at these positions, which must not fall."""
        starts = offsets_of(np.array([table.n_rows for table in self.tables]))
        parts = zip(self.tables, np.split(cells, np.searchsorted(cells, starts[1:-1])), starts, strict=False)
        tables = [table.take(own - start) for table, own, start in parts]
        return RawColumn(self.role, self.is_category, self.subject_index[cells], self.times[cells], tables)

    def anchored(self, positions: Integers, n_subjects: int, index: IndexTimes) -> "RawColumn":
        """Give the cells in the window of each row, whose subject is at its entry of ``positions``."""
        copies, rows = copies_at(positions, self.subject_index, n_subjects)
        times = self.times[copies.index] - index.times[rows]
        is_kept = index.window.keeps_cells(times, self.role == "static")
        return replace(self.take(copies.index[is_kept]), subject_index=rows[is_kept], times=times[is_kept])

    def rows(self, name: str) -> Rows:
        parts = [Results(table.for_feature(name), table.columns[0]).every_row() for table in self.tables]
        return Rows(self.subject_index, self.times, parts)

    def state(self) -> dict[str, Any]:
        """Give it as plain data, which names none of our classes."""
        tables = [
            (one.origin, vars(one.columns[0]), one.rows, vars(one.conventions), one.point_is_usual)
            for one in self.tables
        ]
        return vars(self) | {"tables": tables}

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> Self:
        tables = [
            Table(origin, [Column(**column)], rows, Conventions(**conventions), point_is_usual=is_usual)
            for origin, column, rows, conventions, is_usual in state["tables"]
        ]
        return cls(**{**state, "tables": tables})


def _copied(table: Table, part: Segment) -> Table:
    """Copy some cells to a table of their own, which states the decimal mark that was inferred for them."""
    column, (used, codes) = part.cells.column, np.unique(part.codes, return_inverse=True)
    return Table(
        table.origin,
        [replace(column, cells=np.asarray(column.cells[used]), codes=codes.astype(np.int32))],
        part.cells.table.rows[part.rows],
        replace(table.conventions, decimal=part.cells.decimal or table.conventions.decimal),
        point_is_usual=table.point_is_usual,
    )


def first_entries(records: Records, column: Column, times: Floats) -> Rows:
    """Give one row for each subject and value of a static variable, at the time it was first written."""
    values, distinct = pd.factorize(np.asarray(column.cells), use_na_sentinel=False)
    pairs, found = pd.factorize(records.subject_index * len(distinct) + values[column.codes])
    earliest = np.full(len(found), np.inf)
    with np.errstate(invalid="ignore"):  # One row without a time leaves the value without one.
        np.minimum.at(earliest, pairs, times)
    rows = np.maximum.accumulate(pairs).searchsorted(np.arange(len(found)))
    return Rows(records.subject_index[rows], earliest, [Segment(Results(records.table, column), rows)])


class RawOnDisk(DiskMapping[RawColumn]):
    """The raw columns of a table that stays on disk. A pickle of it holds the cells."""

    def __setitem__(self, name: str, column: RawColumn) -> None:
        self.entries[name] = self.file.append(pickle.dumps(column.state()))

    def __getitem__(self, name: str) -> RawColumn:
        return RawColumn.from_state(pickle.loads(self.file.read(self.entries[name])))

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)

"""Collecting the raw cells that a panel keeps, since it is read before any window is known."""

from collections.abc import Collection, Mapping, MutableMapping
from dataclasses import replace
from functools import partial

import numpy as np

from pyfsfc.base.arrays import Floats
from pyfsfc.data.keys import folded
from pyfsfc.io.cells.lab_results import Results
from pyfsfc.io.cells.measured import are_surely_numbers
from pyfsfc.io.large.disk_table import DiskTable
from pyfsfc.io.layouts.options import Choices
from pyfsfc.io.layouts.raw_columns import RawColumn, RawOnDisk, Role, first_entries
from pyfsfc.io.layouts.raw_table import RawTable
from pyfsfc.io.layouts.shapes import Long, Rows, Shape, Wide
from pyfsfc.io.tables.column import Column
from pyfsfc.io.tables.subject_rows import Records
from pyfsfc.io.tables.table import Table


class RawCellCollector:
    """Sees each column as the table is read, and keeps those whose type a window could change."""

    def __init__(self, records: Records, shape: Shape, choices: Choices, elsewhere: Collection[str]) -> None:
        """``elsewhere`` are the folded names of the variables in the table of subjects."""
        self._records, self._shape, self._elsewhere = records, shape, elsewhere
        self._raw = partial(RawColumn.of, records.table)
        self._static, self._categories = {*map(folded, choices.static)}, {*map(folded, choices.categorical)}
        self._columns, self._units = (_store(records.table, name) for name in ("raw-columns", "raw-units"))
        # The columns of a wide table that are static only for never changing within a subject.
        self.undeclared: set[str] = set()

    def add_curve(self, name: str, rows: Rows, is_category: bool) -> None:
        if not is_category and are_surely_numbers(rows.parts):
            return
        columns = [part.cells.column.name for part in rows.parts]
        is_column = isinstance(self._shape, Wide) and columns == [name]
        role: Role = "shadowed" if folded(name) in self._elsewhere else "either"
        self._columns[name] = self._raw(rows, role if is_column else "curve", is_category)

    def add_static(self, name: str, column: Column) -> None:
        if (times := self._shape.row_times) is None:
            return
        records, is_category = self._records, folded(column.name) in self._categories
        if isinstance(self._shape, Wide) and folded(column.name) not in self._static:
            rows = Rows(records.subject_index, times, [Results(records.table, column).every_row()])
            self._columns[name] = self._raw(rows, "either", is_category)
            self.undeclared.add(name)
        else:
            self._columns[name] = self._raw(first_entries(records, column, times), "static", is_category)

    def add_units(self, positions: Mapping[str, int]) -> None:
        """Keep the units of the features at these positions, each of which has several."""
        if isinstance(self._shape, Long):
            for name, position in positions.items():
                self._units[name] = self._raw(self._shape.unit_rows(position), "curve", True)

    def source(self, curves: list[str], static: list[str], origins: Floats | None) -> RawTable | None:
        """Give what was kept, on the panel's clock. The lists name the features as they were read."""
        if not (self._columns or self._units):
            return None
        if origins is not None:
            for store in (self._columns, self._units):
                for name, column in store.items():
                    store[name] = replace(column, times=column.times - origins[column.subject_index])
        table, ids, in_place = self._records.table, self._records.ids, self._shape.names
        if isinstance(self._shape, Wide):
            in_place = table.conventions.renamed([column.name for column in table.columns])
        declared = [name for name in static if name not in self.undeclared]
        order = list(dict.fromkeys([*declared, *in_place, *curves, *static, *self._columns]))
        return RawTable(self._columns, self._units, order, ids, np.arange(len(ids)))


def _store(table: Table, name: str) -> MutableMapping[str, RawColumn]:
    return RawOnDisk(table.scratch, name) if isinstance(table, DiskTable) else {}

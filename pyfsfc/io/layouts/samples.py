"""The shape of a table that has a row for each sample, and its readings in a matrix beside it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from pyfsfc.base.arrays import Floats
from pyfsfc.base.errors import InputError, warn
from pyfsfc.base.wording import counted, listing, option
from pyfsfc.data.block import Block
from pyfsfc.data.layout import Layout
from pyfsfc.data.missing_codes import own_codes
from pyfsfc.data.readings import Readings
from pyfsfc.data.series import PackedReadings
from pyfsfc.io.cells.lab_results import Results, Segment
from pyfsfc.io.cells.numbers import is_missing_code
from pyfsfc.io.layouts.cyclic_times import SeriesIndex
from pyfsfc.io.layouts.shapes import Rows, Shape
from pyfsfc.io.layouts.table_series import TableSeries
from pyfsfc.io.layouts.timeline import Timeline, read_timeline
from pyfsfc.io.tables.column import Column
from pyfsfc.io.tables.subject_rows import Records
from pyfsfc.io.tables.table import Names


class Samples(Shape):
    """Without a column of times, each subject has one sample, at time 0."""

    def __init__(self, records: Records, taken: Mapping[str, Column], trained: Layout | None) -> None:
        table = records.table
        assert table.matrix is not None
        self._records, self._matrix = records, table.matrix
        if "feature" in taken:
            raise InputError(
                f"The features are those of {table.matrix.origin}, so leave out {option('feature')}."
            )
        self.names = table.conventions.renamed(table.matrix.features)
        if len(set(self.names)) < len(self.names):
            raise InputError(f"{option('rename')} cannot merge features of a matrix. Sum them in the matrix.")
        if "time" in taken:
            self.timeline = read_timeline(table, taken["time"], SeriesIndex(records.subject_index), trained)
        elif len(records.ids) < table.n_rows:
            raise InputError(
                f"In {table.origin}, some subjects have several samples. Name the column of their times with "
                f"{option('time')}."
            )
        else:
            self.timeline = Timeline(np.zeros(table.n_rows), "number")

    def read(self, positions: Sequence[int]) -> Iterator[Rows]:
        every_row = np.arange(self._records.table.n_rows)
        for position in positions:
            column = Column(self.names[position], self._matrix.values[position], every_row, "number")
            cells = Results(self._records.table.for_feature(column.name), column)
            yield Rows(self._records.subject_index, self.timeline.times, [Segment(cells, every_row)])

    def series(self, positions: Mapping[str, int]) -> TableSeries:
        """Give these features all at once, as they would be if each were :meth:`read` and parsed."""
        subjects, times = self._records.subject_index, self.timeline.times
        if (is_untimed := np.isnan(times)).any():
            warn(
                f"In {self._records.table.origin}, {counted(is_untimed.sum(), 'sample')} without a time had "
                "to be left out. See the rows of "
                f"{listing(self._records.ids[np.unique(subjects[is_untimed])])}."
            )
        order = np.lexsort((times, subjects))
        order = order[~is_untimed[order]]
        values, n_subjects = self._values(positions, order), len(self._records.ids)
        samples = Readings.from_rows(subjects[order], times[order], np.zeros(len(order)), n_subjects)
        if len(samples.times) < len(order):
            is_first = np.append(True, (np.diff(subjects[order]) != 0) | (np.diff(times[order]) != 0))
            totals = np.add.reduceat(np.nan_to_num(values), starts := np.flatnonzero(is_first), axis=1)
            counts = np.add.reduceat(~np.isnan(values), starts, axis=1, dtype=np.int64)
            values = totals / np.where(counts, counts, np.nan)
        curves = PackedReadings.of([*positions], Block.from_samples(samples, values))
        return TableSeries(curves, PackedReadings.packing({}, n_subjects), frozenset())

    def _values(self, positions: Mapping[str, int], order: np.ndarray) -> Floats:
        """Give these features and samples, without the user's codes for a missing value."""
        table, values = self._records.table, self._matrix.take(order).values
        values = values.copy() if table.conventions.missing else values
        values = values if len(positions) == len(values) else values[[*positions.values()]]
        if table.conventions.missing:
            values[is_missing_code(table, values)] = np.nan
            names = Names([*positions], "feature", table.origin)
            for name, _ in own_codes(table.conventions.missing):
                for row in (values[place] for place in names.matches(name)):
                    row[is_missing_code(table.for_feature(name), row)] = np.nan
        return values

    @property
    def annotations(self) -> pd.DataFrame:
        return self._matrix.annotations.set_axis(pd.Index(self.names, dtype=object))

    def noted_in(self, layout: Layout, positions: Mapping[str, int]) -> Layout:
        table, visits = (
            self._records.table,
            pd.DataFrame({0: self._records.subject_index, 1: self.timeline.times}),
        )
        layer = f" {table.facts['layer']!r}" if "layer" in table.facts else ""
        size = (
            f"The matrix{layer} has {counted(len(self.names), 'feature')} in "
            f"{counted(table.n_rows, 'sample')}."
        )
        n_repeats = int(visits.dropna().duplicated().sum())
        averaged = (
            f"Averaged {counted(n_repeats, 'sample')} with another of the same subject and time."
            * bool(n_repeats)
        )
        n_untimed = int(np.isnan(self.timeline.times).sum())
        untimed = f"Left out {counted(n_untimed, 'sample')} without a time." * bool(n_untimed)
        source = " ".join(filter(None, [size, table.source, untimed, averaged]))
        return replace(super().noted_in(layout, positions), source=source, is_matrix=True)

"""A long table on disk, read a feature at a time, with the names and time format found in its excerpt."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from pyfsfc.base.arrays import Floats, Integers
from pyfsfc.base.errors import InputError, silenced
from pyfsfc.base.wording import option
from pyfsfc.base.workers import progress_bar
from pyfsfc.data.layout import Layout
from pyfsfc.io.cells.lab_results import Results, Segment
from pyfsfc.io.cells.numbers import has_reading, marks_in, refuse_infinite
from pyfsfc.io.cells.unit_column import mixed_units
from pyfsfc.io.large.disk_table import DiskTable
from pyfsfc.io.layouts.cyclic_times import SeriesIndex
from pyfsfc.io.layouts.shapes import Long, Rows
from pyfsfc.io.layouts.timeline import read_timeline
from pyfsfc.io.tables.column import Column
from pyfsfc.io.tables.subject_rows import Records
from pyfsfc.io.tables.table import Table


def long_shape(records: Records, taken: Mapping[str, Column], trained: Layout | None) -> Long:
    is_on_disk = isinstance(records.table, DiskTable) and records.table.by_feature is not None
    return (StoredLong if is_on_disk else Long)(records, taken, trained)


class StoredLong(Long):
    def __init__(self, records: Records, taken: Mapping[str, Column], trained: Layout | None) -> None:
        assert isinstance(records.table, DiskTable)
        assert records.table.by_feature is not None
        self._table, self._store, self._time = records.table, records.table.by_feature, taken["time"]
        # The first row of each spelling stands for all of them, when the usual one is chosen.
        spellings = pd.Series(taken["feature"].row_texts())
        totals = pd.Series(self._store.counts).groupby(np.array(self._store.spellings, dtype=object)).sum()
        weights = np.where(spellings.duplicated(), 0, spellings.map(totals))
        super().__init__(records, taken, trained, weights)
        first_rows = pd.Series(self._features).groupby(spellings).first()
        self._position_of = first_rows.reindex(self._store.spellings)
        # The rows that the excerpt has dropped, such as those without an id, have subject -1.
        self._subject_of = records.ids.get_indexer(pd.Index(self._store.ids, dtype=object))
        self._is_verbatim = self._time.kind != "text" and np.array_equal(
            self._time.cells[self._time.codes], self.timeline.times, equal_nan=True
        )
        # A feature's own table lacks the other columns, whose numbers may be all that shows the decimal mark.
        if not self._table.conventions.decimal and len(marks := marks_in(self._table)) == 1:
            conventions = replace(self._table.conventions, decimal=min(marks))
            self._table = replace(self._table, conventions=conventions)
        self._mixed: dict[int, dict[str, int]] = {}

    def read(self, positions: Sequence[int]) -> Iterator[Rows]:
        for position in progress_bar("Sorting" if self._table.verbose else None, len(positions), positions):
            subjects, timing, results = self._fetch(position)
            rows = np.arange(len(subjects))
            if timing.columns[1:]:
                is_reading = has_reading(self._table, results.columns[0])[rows]
                self._mixed |= mixed_units(timing.columns[1], np.full(len(rows), position), is_reading)
            values = results.columns[0] if self.has_values else Column.blank(len(results.rows))
            part = Segment(Results(results, values), rows)
            yield Rows(subjects, self._times_of(timing), [part])

    def unit_rows(self, position: int) -> Rows:
        subjects, timing, results = self._fetch(position)
        rows = np.flatnonzero(has_reading(self._table, results.columns[0])[: len(subjects)])
        part = Segment(Results(timing, timing.columns[1]), rows)
        return Rows(subjects[rows], self._times_of(timing)[rows], [part])

    def _fetch(self, position: int) -> tuple[Integers, Table, Table]:
        """Give the subjects, the times and units, and the values of those rows that have a subject."""
        keys = np.flatnonzero(self._position_of == position).tolist()
        codes, timing, results = self._store.rows(keys, self._table.for_feature(self.names[position]))
        subjects = self._subject_of[codes]
        if (is_kept := (subjects >= 0) & (timing.rows >= self._table.rows[0])).all():
            return subjects, timing, results
        shown = np.ones(len(results.rows) - len(subjects), dtype=bool)
        return subjects[is_kept], timing.take(is_kept), results.take(np.r_[is_kept, shown])

    def _mixed_units(self) -> dict[int, dict[str, int]]:
        return self._mixed

    @cached_property
    def _known(self) -> pd.Series:
        """The excerpt's times, by their text."""
        texts = pd.Index(self._time.row_texts(), dtype=object)
        return pd.Series(self.timeline.times, texts)[~texts.duplicated()]

    def _times_of(self, timing: Table) -> Floats:
        column = timing.columns[0]
        if self._is_verbatim and column.kind == self._time.kind:
            refuse_infinite(timing, column, column.cells)
            return column.cells[column.codes].astype(np.float64, copy=False)
        places = self._known.index.get_indexer(pd.Index(column.texts(), dtype=object))[column.codes]
        times = self._known.to_numpy()[places]
        if (is_new := places < 0).any():
            times[is_new] = self._new_times(timing.take(is_new))
        return times

    def _new_times(self, timing: Table) -> Floats:
        """Parse times that the excerpt lacks together with the excerpt's, so that both have one format."""
        old, new = self._time, timing.columns[0]
        if old.kind != new.kind:
            old, new = (replace(one, cells=one.texts(), kind="text") for one in (old, new))
        codes = np.r_[old.codes, len(old.cells) + new.codes]
        column = replace(old, cells=np.concatenate([old.cells, new.cells]), codes=codes)
        table = replace(timing, columns=[column], rows=self._table.rows.append(timing.rows))
        with silenced():
            trained = self.timeline.noted_in(Layout())
            times, clock, *_ = read_timeline(table, column, SeriesIndex(np.arange(len(table.rows))), trained)
        if clock != self.timeline.clock or not np.array_equal(
            times[: len(old.codes)], self.timeline.times, equal_nan=True
        ):
            raise InputError(
                f"{timing.place(new, 0)}: from here on the times are written in another way. Write all as "
                f"numbers or as in 2020-01-31, or state their order with {option('date_order')}."
            )
        return times[len(old.codes) :]

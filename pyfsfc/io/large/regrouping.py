"""From a source to a table on disk: a wide one by column, and a long one by feature."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa

from pyfsfc.base.arrays import Integers
from pyfsfc.base.budget import feature_bytes
from pyfsfc.base.errors import InputError
from pyfsfc.base.scratch import AppendOnlyFile, Scratch
from pyfsfc.data.keys import folded
from pyfsfc.io.cells.unit_column import find_unit_column
from pyfsfc.io.large.disk_table import DiskTable, LazyColumn, last_loaded, texts_by_row
from pyfsfc.io.large.excerpt import Excerpt
from pyfsfc.io.large.plan import Plan
from pyfsfc.io.large.spill import Grouping, Source, as_column, spill
from pyfsfc.io.objects.foreign import arrow_frame
from pyfsfc.io.tables.column import Column, packed
from pyfsfc.io.tables.conventions import Conventions
from pyfsfc.io.tables.table import Table, column_name

_ROW_BYTES = 40  # of a long table on disk: regrouped, and then as readings


@dataclass
class _Wide(Grouping):
    def pieces(self, chunk: pa.Table, first_row: int) -> Iterator[tuple[int, pa.RecordBatch]]:
        for key, cells in zip(self.columns, chunk.columns, strict=True):
            yield key, pa.record_batch([pa.concat_arrays(cells.chunks)], [""])


@dataclass
class _Long(Grouping):
    """Its columns are those of the excerpt. The one after the value is the unit, if it ``has_units``."""

    excerpt: Excerpt
    has_units: bool
    # Folded. None stands for all.
    wanted: list[str] | None
    counts: Counter[int] = field(default_factory=Counter)

    def pieces(self, chunk: pa.Table, first_row: int) -> Iterator[tuple[int, pa.RecordBatch]]:
        subject_index, features = self.excerpt.add(chunk, first_row)
        order = np.argsort(features.astype(np.min_scalar_type(len(self.excerpt.features))), kind="stable")
        if self.wanted is not None:
            is_wanted = pd.Index([*map(folded, self.spellings())]).isin(self.wanted)
            order = order[is_wanted[features[order]]]
        cells = [chunk.column(place).chunk(0).take(order) for place in (1, 3, 4)[: 2 + self.has_units]]
        arrays = [order.astype(np.int32), subject_index[order].astype(np.int32), *cells]
        batch = pa.record_batch(arrays, [""] * len(arrays))
        counts, start = np.bincount(features[order]), 0
        for key in np.flatnonzero(counts).tolist():
            yield key, batch.slice(start, counts[key])
            self.counts[key] += int(counts[key])
            start += counts[key]

    def spellings(self) -> list[str]:
        return texts_by_row(as_column("", self.excerpt.features.cells)).tolist()


class ByFeature:
    """The rows of a long table, which are fetched by the spelling of their feature."""

    def __init__(self, grouping: _Long, tape: AppendOnlyFile, source: Source) -> None:
        self._grouping, self._tape = grouping, tape
        places = [grouping.columns[place] for place in (1, 3, 4)[: 2 + grouping.has_units]]
        self._fields = [source.schema.field(place) for place in places]
        self._factors = source.factors
        self.spellings = grouping.spellings()
        self.counts = np.array([grouping.counts[key] for key in range(len(self.spellings))])
        self.ids = texts_by_row(as_column("", grouping.excerpt.subjects.cells))
        cells, labels = grouping.excerpt.rows()
        self._marks = np.array(sorted(grouping.excerpt.marks.values()), dtype=np.int64)
        self._marked = cells.column(3).take(labels.get_indexer(pd.Index(self._marks)))

    def rows(self, keys: Sequence[int], like: Table) -> tuple[Integers, Table, Table]:
        """Give each row's position among ``ids``, a table of the times and any units, and one of the values.

        That one ends with the rows, of any feature, which show the column's decimal mark.
        """
        schema = pa.schema([("", pa.int32()), ("", pa.int32()), *(("", one.type) for one in self._fields)])
        found = [piece for key in keys for piece in self._grouping.fetch(self._tape, key, schema)]
        cells = pa.Table.from_batches([piece for _, piece in found], schema)
        labels = np.repeat(
            np.array([first for first, _ in found], np.int64), [len(piece) for _, piece in found]
        )
        labels += cells.column(0).to_numpy()
        subject_index, (times, values, *units) = cells.column(1).to_numpy(), cells.columns[2:]
        values = pa.chunked_array([*values.chunks, *self._marked.chunks], values.type)
        time, value, *unit = (
            replace(as_column(column_name(one.name), own), is_factor=one.name in self._factors)
            for one, own in zip(self._fields, (times, values, *units), strict=True)
        )
        return (
            subject_index,
            replace(like, columns=[time, *unit], rows=pd.Index(labels)),
            replace(like, columns=[value], rows=pd.Index(np.r_[labels, self._marks])),
        )


def outline(source: Source) -> Table:
    """Give a table of the source's names alone."""
    names = map(column_name, source.schema.names)
    return Table(source.origin, [Column(name, packed([]), np.arange(0)) for name in names], pd.RangeIndex(0))


def disk_table(source: Source, plan: Plan, conventions: Conventions) -> DiskTable:
    plan.budget.require(f"Reading {source.origin}")
    names = outline(source)
    is_long = None not in plan.roles and any(name in names.names for name in plan.roles[2:])
    wanted = _old_names(plan.features, conventions)
    fresh = _long(names, plan, wanted) if is_long else _Wide(_wide_columns(names, plan, wanted))
    scratch = Scratch(source.place, plan.budget, plan.scratch)
    with scratch.working():
        if source.n_rows and wanted is None and not any(scratch.folder.iterdir()):
            row_bytes = _ROW_BYTES if is_long else 8 * len(fresh.columns)
            scratch.require(f"Reading {source.origin}", source.n_rows * row_bytes)
        grouping, tape = spill(source, fresh, scratch, plan.verbose)
    if not grouping.n_rows:
        raise InputError(f"There are no rows of data in {source.origin}.")
    table = partial(
        DiskTable,
        source.origin,
        conventions=conventions,
        facts=source.facts | {"scratch": str(scratch.folder)},
        point_is_usual=source.point_is_usual,
        scratch=scratch,
        total_rows=grouping.n_rows,
        parts=[(part.name, first) for part, (_, first) in zip(source.parts, grouping.parts, strict=True)],
        verbose=plan.verbose,
    )
    if isinstance(grouping, _Long):
        return _long_table(table, source, grouping, tape)
    if plan.subject is not None:
        plan.budget.require(f"A column of {source.origin}", feature_bytes(0, grouping.n_rows, 0))
    return _wide_table(table, source, grouping, tape, plan)


def _old_names(features: Sequence[str] | None, conventions: Conventions) -> list[str] | None:
    if features is None:
        return None
    wanted = set(map(folded, features))
    return sorted(wanted | {folded(old) for old, new in conventions.rename.items() if folded(new) in wanted})


def _places(table: Table, names: Sequence[str | None]) -> list[int]:
    return list(dict.fromkeys(place for name in filter(None, names) for place in table.names.matches(name)))


def _wide_columns(table: Table, plan: Plan, wanted: list[str] | None) -> list[int]:
    """Where the headers hold times, they do not say at once whose column is which."""
    if wanted is None or plan.time is None:
        return [*range(len(table.columns))]
    named = _places(table, [plan.subject, plan.time, *plan.by_subject, *plan.by_visit])
    found = [at for at, column in enumerate(table.columns) if at in named or folded(column.name) in wanted]
    # What is absent is refused with the names that are there.
    is_whole = plan.subject in table.names and plan.time in table.names
    return found if is_whole else [*range(len(table.columns))]


def _long(table: Table, plan: Plan, wanted: list[str] | None) -> _Long:
    roles = [table.names.position(name) for name in plan.roles]
    by_visit = _places(table, plan.by_visit)
    by_subject = [place for place in _places(table, plan.by_subject) if place not in by_visit]
    unit = find_unit_column(table, table.columns[roles[3]], [table.columns[place] for place in roles])
    columns = [*roles, *([table.columns.index(unit)] if unit else [])]
    columns += [place for place in (*by_subject, *by_visit) if place not in columns]
    excerpt = Excerpt([*map(columns.index, by_subject)], [*map(columns.index, by_visit)])
    return _Long(columns, excerpt, unit is not None, wanted)


def _long_table(
    table: partial[DiskTable], source: Source, grouping: _Long, tape: AppendOnlyFile
) -> DiskTable:
    cells, labels = grouping.excerpt.rows()
    n_subjects, most = len(grouping.excerpt.subjects), max(grouping.counts.values(), default=0)
    what = f"With {n_subjects:,} subjects and {most:,} readings of one feature, {source.origin}"
    tape.scratch.budget.require(what, feature_bytes(n_subjects, most, 0), n_subjects)
    # A column that was not read keeps its name, for the messages, and is empty.
    columns = [
        Column(column_name(name), packed([""]), np.zeros(len(labels), np.int8))
        for name in source.schema.names
    ]
    for place, own in zip(grouping.columns, cells.columns, strict=True):
        is_factor = source.schema.names[place] in source.factors
        columns[place] = replace(as_column(columns[place].name, own), is_factor=is_factor)
    given_ids = partial(_series, grouping.excerpt.subjects.cells)
    return table(columns, labels, given_ids=given_ids, by_feature=ByFeature(grouping, tape, source))


def _wide_table(
    table: partial[DiskTable], source: Source, grouping: Grouping, tape: AppendOnlyFile, plan: Plan
) -> DiskTable:
    def cells(place: int) -> pa.ChunkedArray:
        schema = pa.schema([("", source.schema.field(place).type)])
        return pa.Table.from_batches([piece for _, piece in grouping.fetch(tape, place, schema)]).column(0)

    def column(place: int) -> Column:
        name, is_factor = (
            column_name(source.schema.names[place]),
            source.schema.names[place] in source.factors,
        )
        load = last_loaded(lambda: replace(as_column(name, cells(place)), is_factor=is_factor))
        return LazyColumn.of(name, load, is_factor)

    rows = pd.RangeIndex(source.first_row, source.first_row + grouping.n_rows)
    return table(
        [*map(column, grouping.columns)],
        rows,
        given_ids=lambda: _series(cells(outline(source).names.position(plan.subject)).unique()),
    )


def _series(cells: pa.Array) -> pd.Series:
    return arrow_frame(pa.table({"": cells})).iloc[:, 0]

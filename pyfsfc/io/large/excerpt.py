"""A small subset of a long table's rows, from which the reader infers what it would from all of them.

It has every subject, feature and named visit; each value of a subject in a static column, at its earliest
time; rows that show the decimal marks; and all rows of some subjects.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pyfsfc.base.arrays import Flags, Floats, Integers
from pyfsfc.base.errors import InputError, silenced
from pyfsfc.data.time_units import full_years
from pyfsfc.io.cells.times import read_times
from pyfsfc.io.large.spill import as_column
from pyfsfc.io.tables.column import MISSING_TEXTS
from pyfsfc.io.tables.conventions import Conventions
from pyfsfc.io.tables.table import Table

_TOP_ROWS = 2000
_WHOLE_SUBJECTS, _MOST_WHOLE_ROWS = 50, 50_000
_MOST_TIMES = 50_000
_MOST_NAMELESS = 1000
# A subject with more spellings than this in one column surely has two values, and is refused.
_MOST_SPELLINGS = 12
# Numbers in which this mark can only be the decimal one.
_SHOWING = {
    mark: rf"^\s*[-+]?(\d*[{mark}](\d{{1,2}}|\d{{4,}})"
    rf"|(0?|\d{{4,}}|[1-9]\d{{0,2}}([{other}]\d{{3}})+)[{mark}]\d+)\s*$"
    for mark, other in (".,", ",.")
}


@dataclass
class Vocabulary:
    """The different cells of a column, in the order of their first rows."""

    cells: Any = None

    def __len__(self) -> int:
        return 0 if self.cells is None else len(self.cells)

    def add(self, column: pa.ChunkedArray) -> tuple[Integers, Integers]:
        """Give each row's position among the cells, and the first row of each cell that is new."""
        encoded = column.chunk(0).dictionary_encode(null_encoding="encode")
        own, codes = encoded.dictionary, encoded.indices.to_numpy()
        known = own[:0] if self.cells is None else self.cells
        places = pc.index_in(own, value_set=known).fill_null(-1).to_numpy(zero_copy_only=False).copy()
        is_new = places < 0
        places[is_new] = len(known) + np.arange(is_new.sum())
        self.cells = pa.concat_arrays([known, own.filter(is_new)])
        # The codes count up as the cells first appear.
        firsts = np.maximum.accumulate(codes).searchsorted(np.flatnonzero(is_new))
        return places[codes], firsts


@dataclass
class Excerpt:
    """Collects those rows, chunk by chunk. The columns are subject, time, feature, value, and any others.

    ``by_subject`` are the positions of the static columns, and ``by_visit`` those of an outcome over time.
    """

    by_subject: list[int]
    by_visit: list[int]
    subjects: Vocabulary = field(default_factory=Vocabulary)
    features: Vocabulary = field(default_factory=Vocabulary)
    times: Vocabulary = field(default_factory=Vocabulary)
    # The label of a row that shows each decimal mark.
    marks: dict[str, int] = field(default_factory=dict)
    _tables: list[pa.Table] = field(default_factory=list)
    _labels: list[Integers] = field(default_factory=list)
    # For each of those other columns, the subject and the hash of each different row so far.
    _seen: dict[int, tuple[Integers, np.ndarray]] = field(default_factory=dict)
    # For each static column and way of reading the times, the earliest time so far, by hash of the row.
    _earliest: dict[tuple[int, str], pd.Series] = field(default_factory=dict)
    _unshown: set[int] = field(default_factory=set)
    _n_whole: int = 0
    _n_nameless: int = 0

    def add(self, chunk: pa.Table, first_row: int) -> tuple[Integers, Integers]:
        """Keep the rows that show something new, and give each row's subject and feature."""
        subjects, new_subjects = self.subjects.add(chunk.column(0))
        features, new_features = self.features.add(chunk.column(2))
        rows = [new_subjects, self._named(subjects, features, new_features), self._new_times(chunk)]
        rows += [np.arange(len(chunk))[-2:]]  # The last may be a row of totals.
        rows += [np.arange(0 if self._tables else min(_TOP_ROWS, len(chunk))), self._whole(subjects)]
        rows += [self._nameless(chunk, subjects, features), self._showing_marks(chunk.column(3), first_row)]
        rows += [self._new_values(chunk, subjects, column) for column in (*self.by_subject, *self.by_visit)]
        timings = _possible_times(chunk.column(1)) if self.by_subject else {}
        for column in self.by_subject:
            rows += self._earlier(chunk, subjects, column, timings)
        kept = np.unique(np.concatenate(rows)).astype(np.int64)
        self._tables.append(chunk.take(kept))
        self._labels.append(first_row + kept)
        return subjects, features

    def rows(self) -> tuple[pa.Table, pd.Index]:
        return pa.concat_tables(self._tables), pd.Index(np.concatenate(self._labels))

    def _new_times(self, chunk: pa.Table) -> Integers:
        """Give the first row of each new time, up to a number that no set of visit names reaches."""
        if (room := _MOST_TIMES - len(self.times)) <= 0:
            return np.empty(0, np.int64)
        return self.times.add(chunk.column(1))[1][:room]

    def _whole(self, subjects: Integers) -> Integers:
        """Give all rows of the first subjects. Their order shows cyclic times, such as years 99 and 00."""
        rows = np.flatnonzero(subjects < _WHOLE_SUBJECTS)[: _MOST_WHOLE_ROWS - self._n_whole]
        self._n_whole += len(rows)
        return rows

    def _named(self, subjects: Integers, features: Integers, firsts: Integers) -> Integers:
        """Give each new feature's first row, and its first with an id, since the other may be dropped."""
        is_anonymous = _is_blank(self.subjects.cells)
        self._unshown.update(features[firsts[is_anonymous[subjects[firsts]]]].tolist())
        if not self._unshown:
            return firsts
        rows = np.flatnonzero(np.isin(features, [*self._unshown]) & ~is_anonymous[subjects])
        shown, places = np.unique(features[rows], return_index=True)
        self._unshown.difference_update(shown.tolist())
        return np.r_[firsts, rows[places]]

    def _nameless(self, chunk: pa.Table, subjects: Integers, features: Integers) -> Integers:
        """Give rows with a reading but without a subject or a feature, so that the reader can refuse them."""
        is_nameless = _is_blank(self.features.cells)[features] | _is_blank(self.subjects.cells)[subjects]
        if not is_nameless.any():
            return np.empty(0, np.int64)
        rows = np.flatnonzero(is_nameless & ~_is_blank(chunk.column(3)))[: _MOST_NAMELESS - self._n_nameless]
        self._n_nameless += len(rows)
        return rows

    def _showing_marks(self, values: pa.ChunkedArray, first_row: int) -> Integers:
        """Give a row for each decimal mark that a value shows for the first time."""
        found = {}
        for mark in _SHOWING.keys() - self.marks.keys() if _is_text(values) else ():
            rows = np.flatnonzero(_flags(pc.match_substring(values, mark)))
            found[mark] = rows[_flags(pc.match_substring_regex(values.take(rows), _SHOWING[mark]))][:1]
        self.marks |= {mark: first_row + int(rows[0]) for mark, rows in found.items() if len(rows)}
        return np.concatenate([np.empty(0, np.int64), *found.values()])

    def _new_values(self, chunk: pa.Table, subjects: Integers, column: int) -> Integers:
        """Give the rows in which a subject has a new value in this column."""
        is_by_visit = column in self.by_visit
        columns = [column, 1] if is_by_visit else [column]
        rows = np.sort(_first_rows(chunk, subjects, columns, np.arange(len(subjects))))
        hashes = _hashes(chunk, subjects, columns, rows)
        old_subjects, old_hashes = self._seen.get(column, (subjects[:0], np.empty(0, np.uint64)))
        is_new = ~hashes.isin(old_hashes)
        rows, new_hashes = rows[is_new], hashes.to_numpy()[is_new]
        if not is_by_visit:
            earlier = np.bincount(old_subjects, minlength=len(self.subjects))[subjects[rows]]
            is_kept = (
                earlier + pd.Series(rows).groupby(subjects[rows]).cumcount().to_numpy() < _MOST_SPELLINGS
            )
            rows, new_hashes = rows[is_kept], new_hashes[is_kept]
        self._seen[column] = np.r_[old_subjects, subjects[rows]], np.r_[old_hashes, new_hashes]
        return rows

    def _earlier(
        self, chunk: pa.Table, subjects: Integers, column: int, timings: dict[str, Floats]
    ) -> Iterator[Integers]:
        """Yield the rows that show a static value sooner than any so far, or at another named visit."""
        columns = [column] if timings else [column, 1]
        for reading, times in (timings or {"names": np.zeros(len(subjects))}).items():
            times = np.where(np.isnan(times), -np.inf, times)
            rows = _first_rows(chunk, subjects, columns, np.argsort(times, kind="stable"))
            rows = rows[_hashes(chunk, subjects, [column], rows).isin(self._seen[column][1])]
            found = pd.Series(times[rows], _hashes(chunk, subjects, columns, rows))
            known = self._earliest.get((column, reading), found[:0])
            is_earlier = found.to_numpy() < known.reindex(found.index, fill_value=np.inf).to_numpy()
            known = pd.concat([found[is_earlier], known])
            self._earliest[column, reading] = known[~known.index.duplicated()]
            yield rows[is_earlier]


def _possible_times(cells: pa.ChunkedArray) -> dict[str, Floats]:
    """Give a chunk's times under each reading that its cells allow, such as dmy and mdy.

    How the table writes its times is not yet known. Named visits allow no reading.
    """
    column = as_column("time", _typed(cells))
    if column.kind != "text":
        times = column.cells[column.codes].astype(np.float64)
        is_like_years = ((times >= 0) & (times < 100) & (times % 1 == 0) | np.isnan(times)).all()
        return {"plain": times} | ({"years": full_years(times)} if is_like_years else {})
    found = {}
    for order in ("dmy", "mdy", "ymd"):
        table = Table("", [column], pd.RangeIndex(len(cells)), Conventions(date_order=order))
        with suppress(InputError), silenced():
            found[order] = read_times(table, column)[0]
    return found


def _typed(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    """Cast text to numbers or ISO dates if Arrow can, which is far faster than the general reader."""
    if _is_text(cells):
        for kind in (pa.float64(), pa.timestamp("us"), pa.timestamp("us", "UTC")):
            with suppress(pa.ArrowInvalid):
                return cells.cast(kind)
    return cells


def _first_rows(chunk: pa.Table, subjects: Integers, columns: list[int], order: Integers) -> Integers:
    """Give the first row, in this order, of each subject with each set of cells in these columns."""
    places = np.empty_like(order)
    places[order] = np.arange(len(order))
    cells = {str(column): chunk.column(column) for column in columns} | {"subject": pa.array(subjects)}
    groups = pa.table(cells | {"place": pa.array(places)}).group_by([*cells], use_threads=False)
    return order[groups.aggregate([("place", "min")])["place_min"].to_numpy()]


def _hashes(chunk: pa.Table, subjects: Integers, columns: list[int], rows: Integers) -> pd.Index:
    texts = {str(column): chunk.column(column).take(rows).cast(pa.string()).to_pandas() for column in columns}
    return pd.Index(
        pd.util.hash_pandas_object(pd.DataFrame(texts | {"subject": subjects[rows]}), index=False)
    )


def _is_text(cells: pa.Array | pa.ChunkedArray) -> bool:
    return pa.types.is_string(cells.type) or pa.types.is_large_string(cells.type)


def _flags(truths: pa.Array | pa.ChunkedArray) -> Flags:
    return np.asarray(truths.fill_null(False), dtype=bool)


def _is_blank(cells: pa.Array | pa.ChunkedArray) -> Flags:
    is_null = _flags(cells.is_null(nan_is_null=True))
    if not _is_text(cells):
        return is_null
    return is_null | _flags(pc.is_in(pc.utf8_trim_whitespace(cells), pa.array(sorted(MISSING_TEXTS))))

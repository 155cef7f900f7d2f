"""The few rows of a long table that settle all that its features share.

They show every subject, feature and named visit, each value that a subject has in a static column and when
it was first written, the decimal marks, and some subjects' rows in full. So the reader decides on them as it
would on the whole table.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pyfsfc.base.arrays import Flags, Floats, Integers
from pyfsfc.io.large.time_order import possible_times
from pyfsfc.io.tables.column import MISSING_TEXTS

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
    """Its columns are the subject, the time, the feature, the value, and then any others."""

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
        subject_index, new_subjects = self.subjects.add(chunk.column(0))
        features, new_features = self.features.add(chunk.column(2))
        rows = [new_subjects, self._named(subject_index, features, new_features), self._new_times(chunk)]
        rows += [np.arange(len(chunk))[-2:]]  # The last may be a row of totals.
        rows += [np.arange(0 if self._tables else min(_TOP_ROWS, len(chunk))), self._whole(subject_index)]
        rows += [
            self._nameless(chunk, subject_index, features),
            self._showing_marks(chunk.column(3), first_row),
        ]
        rows += [
            self._new_values(chunk, subject_index, column) for column in (*self.by_subject, *self.by_visit)
        ]
        timings = possible_times(chunk.column(1)) if self.by_subject else {}
        rows += [
            own for column in self.by_subject for own in self._earlier(chunk, subject_index, column, timings)
        ]
        kept = np.unique(np.concatenate(rows)).astype(np.int64)
        self._tables.append(chunk.take(kept))
        self._labels.append(first_row + kept)
        return subject_index, features

    def rows(self) -> tuple[pa.Table, pd.Index]:
        return pa.concat_tables(self._tables), pd.Index(np.concatenate(self._labels))

    def _new_times(self, chunk: pa.Table) -> Integers:
        """So many different times are no names of visits, and need no more of their kind to be understood."""
        if (room := _MOST_TIMES - len(self.times)) <= 0:
            return np.empty(0, np.int64)
        return self.times.add(chunk.column(1))[1][:room]

    def _whole(self, subject_index: Integers) -> Integers:
        """Only the order of a subject's rows shows times that start again, such as the years 99 and 00."""
        rows = np.flatnonzero(subject_index < _WHOLE_SUBJECTS)[: _MOST_WHOLE_ROWS - self._n_whole]
        self._n_whole += len(rows)
        return rows

    def _named(self, subject_index: Integers, features: Integers, firsts: Integers) -> Integers:
        """A feature's first row may have no id, and be dropped. Give its first that has one."""
        is_anonymous = _is_blank(self.subjects.cells)
        self._unshown.update(features[firsts[is_anonymous[subject_index[firsts]]]].tolist())
        if not self._unshown:
            return firsts
        rows = np.flatnonzero(np.isin(features, [*self._unshown]) & ~is_anonymous[subject_index])
        shown, places = np.unique(features[rows], return_index=True)
        self._unshown.difference_update(shown.tolist())
        return np.r_[firsts, rows[places]]

    def _nameless(self, chunk: pa.Table, subject_index: Integers, features: Integers) -> Integers:
        """A row without a subject or a feature is refused, unless it holds no reading."""
        is_nameless = _is_blank(self.features.cells)[features] | _is_blank(self.subjects.cells)[subject_index]
        if not is_nameless.any():
            return np.empty(0, np.int64)
        rows = np.flatnonzero(is_nameless & ~_is_blank(chunk.column(3)))[: _MOST_NAMELESS - self._n_nameless]
        self._n_nameless += len(rows)
        return rows

    def _showing_marks(self, values: pa.ChunkedArray, first_row: int) -> Integers:
        found = {}
        for mark in _SHOWING.keys() - self.marks.keys() if _is_text(values) else ():
            rows = np.flatnonzero(_flags(pc.match_substring(values, mark)))
            found[mark] = rows[_flags(pc.match_substring_regex(values.take(rows), _SHOWING[mark]))][:1]
        self.marks |= {mark: first_row + int(rows[0]) for mark, rows in found.items() if len(rows)}
        return np.concatenate([np.empty(0, np.int64), *found.values()])

    def _new_values(self, chunk: pa.Table, subject_index: Integers, column: int) -> Integers:
        is_by_visit = column in self.by_visit
        columns = [column, 1] if is_by_visit else [column]
        rows = np.sort(_first_rows(chunk, subject_index, columns, np.arange(len(subject_index))))
        hashes = _hashes(chunk, subject_index, columns, rows)
        old_owners, old_hashes = self._seen.get(column, (subject_index[:0], np.empty(0, np.uint64)))
        is_new = ~hashes.isin(old_hashes)
        rows, new_hashes = rows[is_new], hashes.to_numpy()[is_new]
        if not is_by_visit:
            earlier = np.bincount(old_owners, minlength=len(self.subjects))[subject_index[rows]]
            is_kept = (
                earlier + pd.Series(rows).groupby(subject_index[rows]).cumcount().to_numpy() < _MOST_SPELLINGS
            )
            rows, new_hashes = rows[is_kept], new_hashes[is_kept]
        self._seen[column] = np.r_[old_owners, subject_index[rows]], np.r_[old_hashes, new_hashes]
        return rows

    def _earlier(
        self, chunk: pa.Table, subject_index: Integers, column: int, timings: dict[str, Floats]
    ) -> Iterator[Integers]:
        """Yield the rows that show a static value sooner than any so far, or at another named visit."""
        columns = [column] if timings else [column, 1]
        for reading, times in (timings or {"names": np.zeros(len(subject_index))}).items():
            times = np.where(np.isnan(times), -np.inf, times)
            rows = _first_rows(chunk, subject_index, columns, np.argsort(times, kind="stable"))
            rows = rows[_hashes(chunk, subject_index, [column], rows).isin(self._seen[column][1])]
            found = pd.Series(times[rows], _hashes(chunk, subject_index, columns, rows))
            known = self._earliest.get((column, reading), found[:0])
            is_earlier = found.to_numpy() < known.reindex(found.index, fill_value=np.inf).to_numpy()
            known = pd.concat([found[is_earlier], known])
            self._earliest[column, reading] = known[~known.index.duplicated()]
            yield rows[is_earlier]


def _first_rows(chunk: pa.Table, subject_index: Integers, columns: list[int], order: Integers) -> Integers:
    """Give the first row, in this order, of each subject with each set of cells in these columns."""
    places = np.empty_like(order)
    places[order] = np.arange(len(order))
    cells = {str(column): chunk.column(column) for column in columns} | {"owner": pa.array(subject_index)}
    groups = pa.table(cells | {"place": pa.array(places)}).group_by([*cells], use_threads=False)
    return order[groups.aggregate([("place", "min")])["place_min"].to_numpy()]


def _hashes(chunk: pa.Table, subject_index: Integers, columns: list[int], rows: Integers) -> pd.Index:
    texts = {str(column): chunk.column(column).take(rows).cast(pa.string()).to_pandas() for column in columns}
    return pd.Index(
        pd.util.hash_pandas_object(pd.DataFrame(texts | {"owner": subject_index[rows]}), index=False)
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

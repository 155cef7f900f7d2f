"""The one pass over a source, whose cells go to a scratch file in pieces that can be fetched by key."""

import zlib
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Protocol

import numpy as np
import pandas as pd
import pyarrow as pa

from pyfsfc.base.arrays import Integers
from pyfsfc.base.scratch import AppendOnlyFile, Checkpoint, Place, Scratch, checksum, digest
from pyfsfc.base.workers import progress_bar
from pyfsfc.io.objects.foreign import arrow_frame
from pyfsfc.io.tables.column import Column
from pyfsfc.io.tables.table import column_name

_CELLS, _STATE = "cells", "cells.state"
_CELL_BYTES = 120  # with the copies that reading and sorting make
_MOST_CELLS = 2**22


class SourcePart(NamedTuple):
    """A file or a partition. ``mark`` changes whenever its content may have. None says nothing."""

    name: str
    mark: object
    size: int


class RowSource(Protocol):
    origin: str
    # Tells it from other sources, but not from an earlier state of itself.
    place: str
    schema: pa.Schema
    # The columns that the source declares as categories.
    factors: set[str]
    parts: list[SourcePart]
    first_row: int
    # Zero where it is not known beforehand.
    n_rows: int
    facts: dict[str, str]
    point_is_usual: bool

    def read(self, part: int, columns: Sequence[int], n_rows: int) -> Iterator[tuple[pa.Table, int]]:
        """Yield these columns in about so many rows at a time, with the share of the part's size done."""


@dataclass
class Grouping(ABC):
    """The state of the pass: where each key's pieces lie. It is saved, so that a broken pass can resume."""

    # Of the source.
    columns: list[int]
    # For each chunk of rows, its first row's label, its sorted keys, and the bounds of their pieces.
    index: list[tuple[int, Integers, Integers]] = field(default_factory=list, kw_only=True)
    # For each part that was begun, its mark and the label of its first row.
    parts: list[tuple[object, int]] = field(default_factory=list, kw_only=True)
    n_rows: int = field(default=0, kw_only=True)
    is_complete: bool = field(default=False, kw_only=True)
    length: int = field(default=0, kw_only=True)
    checksum: int = field(default=0, kw_only=True)

    @abstractmethod
    def pieces(self, chunk: pa.Table, first_row: int) -> Iterable[tuple[int, pa.RecordBatch]]:
        """Cut some rows into pieces, with rising keys."""

    def add(self, chunk: pa.Table, first_row: int, file: AppendOnlyFile) -> None:
        pieces = {key: piece.serialize() for key, piece in self.pieces(chunk.combine_chunks(), first_row)}
        place = file.append(*pieces.values())
        for piece in pieces.values():
            self.checksum = zlib.crc32(piece, self.checksum)
        bounds = np.cumsum([place.start, *map(len, pieces.values())])
        self.index.append((first_row, np.array([*pieces], dtype=np.int64), bounds))
        self.n_rows, self.length = self.n_rows + len(chunk), file.length

    def fetch(
        self, file: AppendOnlyFile, key: int, schema: pa.Schema
    ) -> Iterator[tuple[int, pa.RecordBatch]]:
        """Yield a key's pieces, each with the label of its chunk's first row."""
        for first_row, keys, bounds in self.index:
            if (at := keys.searchsorted(key)) < len(keys) and keys[at] == key:
                content = file.read(Place(int(bounds[at]), int(bounds[at + 1] - bounds[at])))
                yield first_row, pa.ipc.read_record_batch(pa.py_buffer(content), schema)


def spill(
    source: RowSource, fresh: Grouping, scratch: Scratch, verbose: bool
) -> tuple[Grouping, AppendOnlyFile]:
    """Copy a source's cells to a scratch file. Resume an earlier pass if its job and parts are unchanged."""
    job = digest(fresh, source.schema.to_string(), source.facts)
    checkpoint = Checkpoint(scratch, _STATE)
    grouping = _resumed(source, job, scratch) or fresh
    if grouping is fresh:
        scratch.discard(f"{_CELLS}*")
    file = AppendOnlyFile(scratch, _CELLS, grouping.length)
    if grouping.is_complete:
        return grouping, file
    n_rows = max(1, min(_MOST_CELLS, scratch.budget.room() // _CELL_BYTES) // max(len(fresh.columns), 4))
    try:
        for chunk in _chunks(source, grouping, n_rows, verbose):
            grouping.add(chunk, source.first_row + grouping.n_rows, file)
            checkpoint.offer((job, grouping))
    finally:
        pa.default_memory_pool().release_unused()
    grouping.is_complete = True
    checkpoint.save((job, grouping))
    return grouping, file


def _resumed(source: RowSource, job: str, scratch: Scratch) -> Grouping | None:
    earlier, grouping = Checkpoint(scratch, _STATE).load() or (None, None)
    if earlier != job or grouping is None:
        return None
    marks = [part.mark for part in source.parts][: None if grouping.is_complete else len(grouping.parts)]
    is_same = None not in marks and marks == [mark for mark, _ in grouping.parts]
    is_sound = is_same and checksum(scratch.folder / _CELLS, 0, grouping.length) == grouping.checksum
    return grouping if is_sound else None


def _chunks(source: RowSource, grouping: Grouping, n_rows: int, verbose: bool) -> Iterator[pa.Table]:
    """Yield about ``n_rows`` rows at a time, across the parts, skipping those that an earlier pass took."""
    first = max(0, len(grouping.parts) - 1)
    row = grouping.parts.pop()[1] if grouping.parts else source.first_row
    start, held, n_held = source.first_row + grouping.n_rows, [], 0
    sizes = [part.size for part in source.parts[first:]]
    with progress_bar("Reading" if verbose else None, sum(sizes)) as bar:
        for number in range(first, len(source.parts)):
            grouping.parts.append((source.parts[number].mark, row))
            for table, done in source.read(number, grouping.columns, max(1, n_rows // 4)):
                held.append(table.slice(min(max(0, start - row), len(table))))
                row, n_held = row + len(table), n_held + len(held[-1])
                bar.update(done)
                if n_held >= n_rows:
                    yield pa.concat_tables(held)
                    held, n_held = [], 0
    if n_held:
        yield pa.concat_tables(held)


def as_series(cells: pa.Array | pa.ChunkedArray) -> pd.Series:
    return arrow_frame(pa.table({"": cells})).iloc[:, 0]


def as_column(name: str, cells: pa.Array | pa.ChunkedArray, factors: Collection[str] = ()) -> Column:
    """Give the column that a file with only these cells would have. ``factors`` name its categories."""
    column = Column.from_series(column_name(name), as_series(cells), np.arange(len(cells)))
    return replace(column, is_factor=name in factors)

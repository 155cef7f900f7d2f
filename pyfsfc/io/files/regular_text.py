"""Splitting delimited text with pyarrow, where that surely gives the cells that the csv module would."""

from collections.abc import Collection, Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from pyfsfc.base.arrays import Integers
from pyfsfc.base.runs import chunks
from pyfsfc.io.tables.column import MISSING_TEXTS, Column, packed
from pyfsfc.io.tables.number_cells import number_cells

_CELLS_AT_ONCE = 2**17
_SAMPLED = 1000  # rows, from which it is judged whether a column repeats its texts
_LEAST_BLOCK, _BLOCK_A_COLUMN, _MOST_BLOCK = 2**24, 2**14, 2**30  # bytes


def regular_columns(
    body: memoryview, separator: str, names: Sequence[str], keys: Collection[int]
) -> list[Column] | None:
    """Read the rows below a header. The columns at the positions ``keys`` are known to repeat their texts.

    Give None if a row has too few or too many cells, or if a quotation mark stands within a cell.
    """
    has_quotes = bool(len(quotes := np.flatnonzero(np.frombuffer(body, np.uint8) == ord('"'))))
    if separator == " " or not _enclose_cells(quotes, body, separator):
        return None
    labels = [str(position) for position in range(len(names))]
    block_size = min(max(_LEAST_BLOCK, _BLOCK_A_COLUMN * len(names)), _MOST_BLOCK)
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(body)),
            pyarrow.csv.ReadOptions(column_names=labels, use_threads=False, block_size=block_size),
            pyarrow.csv.ParseOptions(
                delimiter=separator, newlines_in_values=has_quotes, ignore_empty_lines=False
            ),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(labels, pa.string()), check_utf8=False),
        )
        return [*_columns(table.columns, names, keys)]
    except (pa.ArrowInvalid, pa.ArrowCapacityError):
        return None


def _enclose_cells(quotes: Integers, body: memoryview, separator: str) -> bool:
    """Say whether the quotation marks at these places enclose whole cells, or are doubled within those."""
    characters = np.frombuffer(body, np.uint8)
    opening, closing = quotes[::2], quotes[1::2]
    neighbours = characters[np.r_[opening[opening > 0] - 1, closing[closing < len(characters) - 1] + 1]]
    return len(opening) == len(closing) and bool(np.isin(neighbours, [*f'{separator}\r\n"'.encode()]).all())


def _columns(texts: list[pa.ChunkedArray], names: Sequence[str], keys: Collection[int]) -> Iterator[Column]:
    every_row = np.arange(len(texts[0]), dtype=np.int32)
    for part in chunks(np.full(len(names), len(every_row) + 1), _CELLS_AT_ONCE):
        positions = range(part.start, part.stop)
        coded = [
            _encoded(texts[place])
            if place in keys or _repeats(texts[place])
            else (_joined(texts[place]), every_row)
            for place in positions
        ]
        texts[part] = [None] * len(positions)  # Their memory serves the next columns.
        parsed = number_cells([cells for cells, _ in coded], MISSING_TEXTS)
        for place, (cells, codes), numbers in zip(positions, coded, parsed, strict=True):
            if numbers is not None:
                yield Column(names[place], numbers, codes)
                continue
            cells, codes = _encoded(pa.chunked_array([cells])) if codes is every_row else (cells, codes)
            yield Column(names[place], packed([*map(str.strip, cells.to_pylist())]), codes)


def _repeats(texts: pa.ChunkedArray) -> bool:
    return len(texts) > _SAMPLED and 2 * len(pc.unique(texts[:_SAMPLED])) < _SAMPLED


def _joined(texts: pa.ChunkedArray) -> pa.Array:
    return texts.chunk(0) if texts.num_chunks == 1 else texts.combine_chunks()


def _encoded(texts: pa.ChunkedArray) -> tuple[pa.Array, Any]:
    """Give the different texts, in the order of their first rows, and each row's position among them."""
    encoded = _joined(texts.dictionary_encode())
    return encoded.dictionary, encoded.indices.to_numpy()

"""A long table on disk, with its rows grouped by feature."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import pyarrow as pa

from pyfsfc.base.arrays import Integers
from pyfsfc.base.scratch import AppendOnlyFile
from pyfsfc.data.keys import folded
from pyfsfc.io.large.excerpt import Excerpt
from pyfsfc.io.large.spill import Grouping, RowSource, as_column
from pyfsfc.io.tables.table import Table


@dataclass
class LongGrouping(Grouping):
    """Cuts rows into a piece for each feature. Its columns are those of the excerpt."""

    excerpt: Excerpt
    # The positions among them of those that go to disk: the time, the value and any unit.
    stored: tuple[int, ...]
    # The folded names of the features to keep. None stands for all.
    wanted: list[str] | None
    counts: Counter[int] = field(default_factory=Counter)

    def pieces(self, chunk: pa.Table, first_row: int) -> Iterator[tuple[int, pa.RecordBatch]]:
        subject_index, features = self.excerpt.add(chunk, first_row)
        order = np.argsort(features.astype(np.min_scalar_type(len(self.excerpt.features))), kind="stable")
        if self.wanted is not None:
            is_wanted = pd.Index([*map(folded, self.spellings())]).isin(self.wanted)
            order = order[is_wanted[features[order]]]
        cells = [chunk.column(place).chunk(0).take(order) for place in self.stored]
        arrays = [order.astype(np.int32), subject_index[order].astype(np.int32), *cells]
        batch = pa.record_batch(arrays, [""] * len(arrays))
        counts, start = np.bincount(features[order]), 0
        for key in np.flatnonzero(counts).tolist():
            yield key, batch.slice(start, counts[key])
            self.counts[key] += int(counts[key])
            start += counts[key]

    def spellings(self) -> list[str]:
        return as_column("", self.excerpt.features.cells).row_texts().tolist()


class ByFeature:
    """The rows of a long table, which are fetched by the spelling of their feature."""

    def __init__(self, grouping: LongGrouping, file: AppendOnlyFile, source: RowSource) -> None:
        self._grouping, self._file, self._factors = grouping, file, source.factors
        self._fields = [source.schema.field(grouping.columns[place]) for place in grouping.stored]
        self.spellings = grouping.spellings()
        self.counts = np.array([grouping.counts[key] for key in range(len(self.spellings))])
        self.ids = as_column("", grouping.excerpt.subjects.cells).row_texts()
        cells, labels = grouping.excerpt.rows()
        self._marks = np.array(sorted(grouping.excerpt.marks.values()), dtype=np.int64)
        self._marked = cells.column(3).take(labels.get_indexer(pd.Index(self._marks)))

    def rows(self, keys: Sequence[int], like: Table) -> tuple[Integers, Table, Table]:
        """Give each row's position among ``ids``, a table of the times and any units, and one of the values.

        That one ends with the rows, of any feature, which show the column's decimal mark.
        """
        schema = pa.schema([("", pa.int32()), ("", pa.int32()), *(("", one.type) for one in self._fields)])
        found = [piece for key in keys for piece in self._grouping.fetch(self._file, key, schema)]
        cells = pa.Table.from_batches([piece for _, piece in found], schema)
        labels = np.array([first for first, _ in found], np.int64).repeat([len(piece) for _, piece in found])
        labels += cells.column(0).to_numpy()
        subject_index, (times, values, *units) = cells.column(1).to_numpy(), cells.columns[2:]
        values = pa.chunked_array([*values.chunks, *self._marked.chunks], values.type)
        named = zip(self._fields, (times, values, *units), strict=True)
        time, value, *unit = (as_column(one.name, own, self._factors) for one, own in named)
        return (
            subject_index,
            replace(like, columns=[time, *unit], rows=pd.Index(labels)),
            replace(like, columns=[value], rows=pd.Index(np.r_[labels, self._marks])),
        )

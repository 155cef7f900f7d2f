"""Subjects measured at times of their own, whose readings stay on disk."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from pyfsfc.base.scratch import Scratch, digest
from pyfsfc.data.dataset import Data
from pyfsfc.data.disk_readings import LazyReadings, ReadingsFile
from pyfsfc.data.irregular import Irregular
from pyfsfc.data.readings import Readings
from pyfsfc.data.series import PackedReadings

_LEAST_PARTS = 4
_SCORE_BYTES = 200  # for each subject, of a feature with several views


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Stored(Irregular):
    """Irregular data with the readings on disk, and only what has one value a subject in memory.

    It is pickled as an ``Irregular``, so a worker in another process gets the readings themselves.
    """

    series: LazyReadings

    @property
    def scratch(self) -> Scratch:
        return self.series.store.file.scratch

    @property
    def fingerprint(self) -> str:
        """A hash of the features and their values, whatever files they came from."""
        variables = [
            (name, repr(column.dtype), [*getattr(column.dtype, "categories", ())], _bytes(column))
            for name, column in self.variables.items()
        ]
        return digest(self.series.digest, len(self), self.clock, sorted(self.time_invariant), variables)

    def __reduce__(self) -> tuple[Any, ...]:
        return _in_memory, ({name: getattr(self, name) for name in self.__dataclass_fields__},)

    def batches(self, n_values: int, width: float) -> Iterator[Sequence[Data]]:
        """Size the batches so that the readings and the scores of one fit in the memory budget."""
        room = self.scratch.budget.room(len(self))
        n_at_once = max(
            _LEAST_PARTS, room // (4 * (16 * self.series.most_readings + _SCORE_BYTES * len(self)))
        )
        size, names = n_at_once // _LEAST_PARTS, sorted(self.features)
        for start in range(0, len(names), n_at_once):
            chunks = self.chunks(names[start : start + n_at_once], n_values, width)
            yield [
                self.only(one[first : first + size]) for one in chunks for first in range(0, len(one), size)
            ]


def irregular(*, series: Mapping[str, Readings], subjects: pd.Index, **fields: Any) -> Irregular:
    """Give ``Stored`` data for readings on disk, and else ``Irregular`` data."""
    if isinstance(series, ReadingsFile):
        on_disk = LazyReadings(series, dict.fromkeys(series), len(subjects))
        return Stored(series=on_disk, subjects=subjects, **fields)
    packed = series if isinstance(series, PackedReadings) else PackedReadings.packing(series, len(subjects))
    return Irregular(series=packed, subjects=subjects, **fields)


def _in_memory(fields: dict[str, Any]) -> Irregular:
    return irregular(**fields)


def _bytes(column: pd.Series) -> str:
    return digest((column.cat.codes if column.dtype == "category" else column).to_numpy().tobytes())

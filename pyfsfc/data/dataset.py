"""The interface through which every later stage reads data, whether it is an array, a table or on disk."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress
from typing import Any, Self

import numpy as np
import pandas as pd

from pyfsfc.base.arrays import Floats, Integers
from pyfsfc.base.errors import InputError
from pyfsfc.base.runs import chunks
from pyfsfc.base.scratch import Scratch
from pyfsfc.base.wording import listing
from pyfsfc.data.block import BLOCK_READINGS, Block
from pyfsfc.data.clock import IndexTimes, Origins, Window
from pyfsfc.data.keys import keys
from pyfsfc.data.layout import Layout
from pyfsfc.data.readings import Readings
from pyfsfc.data.schema import Schema

_SUBJECTS_A_VALUE = 8


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Data(ABC):
    """Subjects, with features that are measured over time or static, read one or a block at a time."""

    subjects: pd.Index
    # Without ids, the subjects are row numbers, and values are matched to them by position.
    has_ids: bool = True
    # The order of a table's rows is an accident, so a fit sorts its subjects. An array's is kept.
    from_table: bool = True
    clock: str = "number"
    # Whether the dates were given with a time zone, if that is known.
    has_zone: bool | None = None
    layout: Layout = field(default_factory=Layout)
    # None where the times stand as they were written.
    origins: Origins | None = None
    # If these are given, what the code calls a subject is a row: one of the ``subjects`` at an index time.
    index_times: IndexTimes | None = None
    # Keys of the subjects that indexing left behind, whose labels are therefore expected and ignored.
    # None for an object of another library, which may have been split before we saw it.
    left_behind: frozenset[str] | None = frozenset()
    # The features that have readings but count as static, since they never change within a subject.
    time_invariant: frozenset[str] = frozenset()
    # The features that are dated codes. ``codes.py`` finds them, once the window is known.
    codes: frozenset[str] = frozenset()
    # The features whose rows had no values. Each row is a reading of 1.
    valueless: frozenset[str] = frozenset()
    # The codes whose rows without a value mean that there was none, as in a wide table.
    padded: frozenset[str] = frozenset()
    # The features that the user named in reading a table, and the number of that table's rows.
    asked_for: frozenset[str] = frozenset()
    n_rows: int | None = None
    # Whether the reader of a model's new data left out readings that came after the model's window.
    had_later_readings: bool = False
    # The subjects' keys as they stood before the frame was sorted, where its row numbers show that.
    earlier_order: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.subjects)

    @property
    @abstractmethod
    def features(self) -> list[str]:
        """The features measured over time, then the static ones."""

    @property
    @abstractmethod
    def measured(self) -> list[str]:
        """The features that have :meth:`readings`."""

    @abstractmethod
    def is_static(self, name: str) -> bool:
        """Say whether a feature has one value a subject, which :meth:`static` gives."""

    @abstractmethod
    def readings(self, name: str) -> Readings: ...

    @abstractmethod
    def block(self, names: Sequence[str]) -> Block:
        """Give the readings of these features together."""

    @abstractmethod
    def static(self, name: str) -> pd.Series:
        """Give a value for each subject, by position: numbers, or a category with text levels."""

    @abstractmethod
    def rearranged(self, positions: Integers, subjects: pd.Index) -> Self:
        """Give the subjects at these positions, under these ids."""

    @abstractmethod
    def within(self, window: Window) -> "Data":
        """Give the data as if no other reading had been taken."""

    @abstractmethod
    def batches(self, n_values: int, width: float) -> Iterator[Sequence["Data"]]:
        """Split the features into parts for workers, and yield as many parts as fit in memory at once.

        A part is to make about ``n_values`` numbers, if each subject's readings of a feature make ``width``.
        """

    @abstractmethod
    def sizes(self, names: Sequence[str]) -> tuple[Integers, Integers]:
        """Give about how many subjects have each feature, and how many readings it has, without a pass."""

    @abstractmethod
    def blocks(self) -> Iterable[tuple[list[str], Floats | None]]:
        """Give the features of a part in blocks, in the order in which they are fitted.

        With each block's names come its curves, as (features, subjects, times), if all are complete on one
        grid. They may be the user's own array, and must not be changed.
        """

    def chunks(self, names: Sequence[str], n_values: int, width: float = 1) -> list[Sequence[str]]:
        """Cut a list of features into parts of the size that :meth:`batches` describes."""
        n_records, n_readings = self.sizes(names)
        # However few subjects have a feature, some steps give a number for every subject.
        weights = np.maximum(n_records * width + len(self) / _SUBJECTS_A_VALUE, n_readings)
        return [names[part] for part in chunks(weights, n_values)]

    def is_static_number(self, name: str) -> bool:
        return self.is_static(name)

    def static_block(self, names: Sequence[str]) -> Block:
        """Give static features, with one reading at time 0 for each subject who has a value."""
        return self.block(names).as_static()

    @property
    def grids(self) -> Floats | None:
        """The times at which all subjects are read, as (features, times), if there are such."""
        return None

    @property
    def scratch(self) -> Scratch | None:
        """The folder in which the readings lie, if they are not in memory. Its budget holds for a fit too."""
        return None

    def levels(self, name: str) -> tuple[str, ...]:
        """Give the levels of a category that is measured over time, and none for any other feature."""
        return ()

    @abstractmethod
    def last_times(self) -> Floats:
        """Give the time of each subject's last reading, or minus infinity for one who has none."""

    @abstractmethod
    def span(self) -> tuple[float, float] | None:
        """Give the first and the last time, if there is any."""

    def grid(self, name: str) -> Floats | None:
        """Give the times at which all subjects have this feature, if the data is an array."""
        return None

    def check_grid(self, name: str, times: Floats) -> None:
        """Refuse an array that has this feature at other times than these."""
        own = self.grid(name)
        if own is not None and (len(own) != len(times) or np.abs(own - times).max() > 1e-6 * np.ptp(times)):
            raise InputError(
                f"The times of {name!r} were {listing(times, 4)} in training, and now are "
                f"{listing(own, 4)}. Give the same times."
            )

    def subsample(self, positions: Integers, n_times: int) -> Floats | None:
        """Give some subjects of an array at a few times spread over all, as (features, subjects, times)."""
        return None

    def n_observed(self) -> int:
        """Count the features of which anybody has a value."""
        return len(self.features)

    def without_raw_cells(self) -> Self:
        """Drop the raw cells, which are needed only to apply a narrower window."""
        return self

    def with_invariant_as_static(self) -> Self:
        """Take the features that never change within a subject as static."""
        found = [
            name
            for names in self.chunks(self.maybe_time_invariant(), BLOCK_READINGS)
            for name in compress(names, self.block(names).is_time_invariant())
        ]
        return replace(self, time_invariant=self.time_invariant.union(found)) if found else self

    def maybe_time_invariant(self) -> list[str]:
        """Give the time-varying features that a cheap test cannot show to vary within a subject."""
        return self.measured

    def without(self, names: Sequence[str]) -> Self:
        """Drop features, if the data can do so without a copy."""
        return self

    @property
    def schema(self) -> Schema:
        return Schema(
            list(self.features),
            self.clock,
            self.grids,
            self.layout,
            len(self),
            codes=sorted(self.codes),
            valueless=sorted(self.codes & self.valueless),
            padded=sorted(self.codes & self.padded),
        )

    @property
    def row_noun(self) -> str:
        """What a message calls one of the subjects."""
        return "row" if self.index_times else "subject"

    @property
    def landmarks(self) -> Floats | None:
        """Each row's landmark, if the data is stacked. Its times then count from that."""
        return self.index_times.landmarks if self.index_times else None

    @cached_property
    def persons(self) -> Integers | None:
        """A number for the subject of each row, if some subjects have several index times."""
        if self.index_times is None:
            return None
        codes, distinct = pd.factorize(np.array(keys(self.subjects), dtype=object))
        return codes if len(distinct) < len(self) else None

    def with_layout(self, **changes: Any) -> Self:
        return replace(self, layout=replace(self.layout, **changes))

    def named_like(self, schema: Schema) -> Self:
        """Take the training data's names and times, where the data has none of its own."""
        return self

    def joined_by(self, names: list[str]) -> Self:
        """Add subjects who have no readings, if the data can hold such."""
        return self

    def unmeasured(self) -> list[str]:
        """Give the subjects who were listed in a table, but have no reading of any feature."""
        return []

    @property
    def lost_static(self) -> Sequence[str]:
        """The static variables that smoothing left behind."""
        return ()

    def take(self, positions: Any) -> Self:
        """Index the subjects as NumPy would."""
        chosen = np.atleast_1d(np.arange(len(self))[positions])
        part = self.rearranged(chosen, self.subjects[chosen])
        if not self.has_ids or self.left_behind is None:
            return part
        return replace(part, left_behind=self.left_behind.union(keys(self.subjects.delete(chosen))))

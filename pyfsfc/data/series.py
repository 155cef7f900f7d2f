"""The readings of a table's features by name, and the way that they are held in memory."""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Any, NamedTuple, Self

import numpy as np

from pyfsfc.base.arrays import Floats, Integers
from pyfsfc.base.lazy import lazy
from pyfsfc.data.block import Block
from pyfsfc.data.readings import Readings

# It must treat each row alone, so that it can be given the records of many features at once.
RowWise = Callable[[Readings], Readings]
_MOST_VARYING = 64


class ReadingsSummary(NamedTuple):
    """A summary from one pass over all features. That of a subset, such as a fold, needs no new pass."""

    # For each subject, over all features. They are infinite for one who has no reading.
    firsts: Floats
    lasts: Floats
    # For each feature, some of the subjects in whom it changes.
    varying: dict[str, Integers]
    # The features that had no reading when the pass was made.
    empty: set[str]

    @classmethod
    def of(cls, blocks: Iterable[tuple[Sequence[str], Block]], n_subjects: int) -> Self:
        found = cls(np.full(n_subjects, np.inf), np.full(n_subjects, -np.inf), {}, set())
        for names, block in blocks:
            starts, stops = block.records.offsets[:-1], block.records.offsets[1:] - 1
            np.minimum.at(found.firsts, block.subjects, block.times[starts])
            np.maximum.at(found.lasts, block.subjects, block.times[stops])
            changes = block.values[starts] != block.values[stops]
            for name, some in zip(
                names, block.features.where(changes).split(block.subjects[changes]), strict=True
            ):
                found.varying[name] = some[:: len(some) // _MOST_VARYING + 1].copy()
            found.empty.update(compress(names, block.features.sizes == 0))
        return found

    def take(self, positions: Integers) -> "ReadingsSummary":
        places = np.full(len(self.firsts) + 1, -1)
        places[positions] = np.arange(len(positions))
        return ReadingsSummary(
            np.append(self.firsts, np.inf)[positions],
            np.append(self.lasts, -np.inf)[positions],
            {name: places[some][places[some] >= 0] for name, some in self.varying.items()},
            self.empty,
        )


class FeatureReadings(Mapping[str, Readings]):
    """``names`` has the features in order."""

    names: Mapping[str, Any]

    def __contains__(self, name: object) -> bool:
        return name in self.names

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def __len__(self) -> int:
        return len(self.names)

    @property
    @abstractmethod
    def summary(self) -> ReadingsSummary: ...

    @abstractmethod
    def block(self, names: Sequence[str]) -> Block: ...

    @abstractmethod
    def levels(self, name: str) -> tuple[str, ...]: ...

    @abstractmethod
    def sizes(self, names: Sequence[str]) -> tuple[Integers, Integers]:
        """Give each feature's numbers of records and of readings, or estimates that need no pass."""

    @abstractmethod
    def only(self, names: Sequence[str]) -> Self:
        """Give these features, without copying their readings."""

    @abstractmethod
    def take(self, positions: Integers) -> Self:
        """Give these subjects. -1 stands for one with no readings."""

    @abstractmethod
    def with_features(self, new: Mapping[str, Readings], names: Sequence[str]) -> Self:
        """Give the features of these names, taking those in ``new`` from there."""

    @abstractmethod
    def changed(self, change: RowWise, mark: str) -> Self:
        """Apply a function to every feature's readings. ``mark`` identifies the function, for caching."""


@dataclass(frozen=True, eq=False)
class PackedReadings(FeatureReadings):
    """Features in one block, at the positions that ``names`` gives."""

    whole: Block
    names: dict[str, int]

    @classmethod
    def of(cls, names: Sequence[str], block: Block) -> Self:
        return cls(block, {name: position for position, name in enumerate(names)})

    @classmethod
    def packing(cls, series: Mapping[str, Readings], n_subjects: int) -> Self:
        return cls.of([*series], Block.of(series.values(), n_subjects))

    def __getitem__(self, name: str) -> Readings:
        return self.whole.readings(self.names[name])

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker in another process is sent no more than the features that it is to work on."""
        own = self.block([*self])
        return _unpickled, ([*self], own.n_subjects, own.features, own.subjects, own.records, own.levels)

    def _positions(self, names: Sequence[str]) -> Integers:
        return np.array([self.names[name] for name in names], dtype=np.int64)

    def block(self, names: Sequence[str]) -> Block:
        return self.whole.take(self._positions(names))

    @lazy
    def _compact(self) -> "PackedReadings":
        """The same, in a block that holds no other feature."""
        return self if len(self) == len(self.whole) else self.of([*self], self.block([*self]))

    @lazy
    def summary(self) -> ReadingsSummary:
        block, positions = self._compact.whole, self._compact.names
        return ReadingsSummary.of([(sorted(positions, key=positions.__getitem__), block)], block.n_subjects)

    def levels(self, name: str) -> tuple[str, ...]:
        return self.whole.levels[self.names[name]]

    def sizes(self, names: Sequence[str]) -> tuple[Integers, Integers]:
        positions = self._positions(names)
        return self.whole.features.sizes[positions], self.whole.by_feature.sizes[positions]

    def only(self, names: Sequence[str]) -> "PackedReadings":
        is_same = len(names) == len(self) and [*names] == [*self]
        return self if is_same else PackedReadings(self.whole, {name: self.names[name] for name in names})

    def take(self, positions: Integers) -> "PackedReadings":
        if np.array_equal(positions, np.arange(self.whole.n_subjects)):
            return self
        return PackedReadings(self._compact.whole.take_subjects(positions), self._compact.names)

    def with_features(self, new: Mapping[str, Readings], names: Sequence[str]) -> "PackedReadings":
        if not new:
            return self.only(names)
        kept = [name for name in names if name not in new]
        blocks = [self.block(kept), *map(Block.single, new.values())]
        return self.of([*kept, *new], Block.joined(blocks, self.whole.n_subjects)).only(names)

    def changed(self, change: RowWise, mark: str) -> "PackedReadings":
        categories = {name: change(self[name]) for name in self if self.levels(name)}
        block, names = self._compact.whole, self._compact.names
        return PackedReadings(block.with_records(change(block.records)), names).with_features(
            categories, [*self]
        )


def _unpickled(names: list[str], *fields: Any) -> PackedReadings:
    return PackedReadings.of(names, Block(*fields))

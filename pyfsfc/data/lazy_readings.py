"""Readings whose subsets and transformations are lazy: they apply when a block of features is read."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate
from operator import methodcaller
from typing import Any, NamedTuple, Protocol, Self

import numpy as np

from pyfsfc.base.arrays import Integers
from pyfsfc.base.runs import chunks, positions_by
from pyfsfc.data.block import BLOCK_READINGS, Block
from pyfsfc.data.readings import Readings
from pyfsfc.data.series import FeatureReadings, PackedReadings, ReadingsSummary, RowWise


class ReadingsStore(Protocol):
    def block(self, names: Sequence[str]) -> Block: ...

    def sizes(self, names: Sequence[str]) -> tuple[Integers, Integers]: ...

    def levels(self, name: str) -> tuple[str, ...]: ...


@dataclass(frozen=True, eq=False)
class Layer:
    """Some features' readings, of so many subjects, that have been through the first ``n_steps``."""

    store: ReadingsStore
    n_subjects: int
    n_steps: int = 0


class LazyStep(NamedTuple):
    """A lazy transformation. ``mark`` identifies it, and ``positions`` are given if it takes subjects."""

    apply: Callable[[Block], Block]
    mark: str
    positions: Integers | None = None


@dataclass(frozen=True, eq=False)
class LazyReadings(FeatureReadings):
    """Features with ``steps`` applied on access. A pickle holds the readings themselves."""

    names: dict[str, Layer]
    n_subjects: int
    steps: tuple[LazyStep, ...] = ()
    # The same features before the last step.
    before: "Self | None" = None

    def __getitem__(self, name: str) -> Readings:
        return self.block([name]).readings(0)

    def __reduce__(self) -> tuple[Any, ...]:
        return self.packed().__reduce__()

    def block(self, names: Sequence[str]) -> Block:
        layers, blocks = positions_by(self.names[name] for name in names), []
        for layer, places in layers.items():
            blocks.append(layer.store.block([names[place] for place in places.tolist()]))
            for step in self.steps[layer.n_steps :]:
                blocks[-1] = step.apply(blocks[-1])
        order = np.concatenate([np.empty(0, np.int64), *layers.values()])
        return Block.joined(blocks, self.n_subjects).take(np.argsort(order))

    def _chunks(self) -> list[list[str]]:
        names = [*self]
        return [names[part] for part in chunks(self.sizes(names)[1], BLOCK_READINGS)]

    def packed(self) -> PackedReadings:
        return PackedReadings.of([*self], Block.joined([*map(self.block, self._chunks())], self.n_subjects))

    def has_at_most(self, n_readings: float) -> bool:
        """Count the readings after all steps, and stop once they are too many."""
        totals = accumulate(len(self.block(names).times) for names in self._chunks())
        return all(total <= n_readings for total in totals)

    def sizes(self, names: Sequence[str]) -> tuple[Integers, Integers]:
        """Give the sizes in the store, scaled by the number of subjects. A window is not allowed for."""
        sizes = np.zeros((2, len(names)), np.int64)
        for layer, places in positions_by(self.names[name] for name in names).items():
            stored = np.array(layer.store.sizes([names[place] for place in places.tolist()]))
            sizes[:, places] = np.ceil(stored * (self.n_subjects / max(layer.n_subjects, 1)))
        return sizes[0], sizes[1]

    def levels(self, name: str) -> tuple[str, ...]:
        return self.names[name].store.levels(name) and self[name].levels

    def only(self, names: Sequence[str]) -> Self:
        kept = {name: self.names[name] for name in names if name in self.names}
        return self if [*kept] == [*self.names] else replace(self, names=kept, before=None)

    def then(self, step: LazyStep, n_subjects: int) -> Self:
        return replace(self, n_subjects=n_subjects, steps=(*self.steps, step), before=self)

    def take(self, positions: Integers) -> Self:
        if np.array_equal(positions, np.arange(self.n_subjects)):
            return self
        if self.before is not None and (earlier := self.steps[-1].positions) is not None:
            return self.before.take(np.append(earlier, -1)[positions])
        positions = positions.astype(np.int64)
        mark = hashlib.sha256(positions.data).hexdigest()
        return self.then(LazyStep(methodcaller("take_subjects", positions), mark, positions), len(positions))

    def changed(self, change: RowWise, mark: str) -> Self:
        return self.then(LazyStep(methodcaller("changed", change), mark), self.n_subjects)

    def with_features(self, new: Mapping[str, Readings], names: Sequence[str]) -> Self:
        if not new:
            return self.only(names)
        layer = Layer(self._stored(new), self.n_subjects, len(self.steps))
        layers = {name: layer if name in new else self.names[name] for name in names}
        return replace(self, names=layers, before=None)

    def _stored(self, new: Mapping[str, Readings]) -> ReadingsStore:
        return PackedReadings.packing(new, self.n_subjects)

    @cached_property
    def summary(self) -> ReadingsSummary:
        if self.before is not None and (positions := self.steps[-1].positions) is not None:
            return self.before.summary.take(positions)
        return ReadingsSummary.of(((names, self.block(names)) for names in self._chunks()), self.n_subjects)

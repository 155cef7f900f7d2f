"""Readings on disk. Subsets and transformations of them are lazy, and apply when a feature is read."""

import hashlib
import threading
from collections.abc import Callable, Iterator, Mapping, MutableMapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np

from pyfsfc.base.arrays import Integers, offsets_of
from pyfsfc.base.scratch import AppendOnlyFile, Place, Scratch, digest
from pyfsfc.data.block import Block
from pyfsfc.data.readings import Readings
from pyfsfc.data.series import FeatureReadings, ReadingsSummary, RowWise

Item = TypeVar("Item")
# A stage asks for the feature that it is working on several times. Each thread keeps its last.
_last = threading.local()


class _Entry(NamedTuple):
    place: Place
    n_readings: int
    count_type: np.dtype[Any]
    levels: tuple[str, ...]
    digest: str
    # The steps that these readings had been through when they were written.
    n_steps: int = 0


class DiskMapping(MutableMapping[str, Item]):
    """Values in a scratch file. A subclass writes and reads them, and notes in ``entries`` where they lie."""

    def __init__(self, scratch: Scratch, name: str) -> None:
        self.file, self.entries = AppendOnlyFile(scratch, name), dict[str, Any]()

    def __delitem__(self, name: str) -> None:
        del self.entries[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.entries)

    def __len__(self) -> int:
        return len(self.entries)


class ReadingsFile(DiskMapping[Readings]):
    """Each feature's times, values and counts by subject, as consecutive bytes."""

    entries: dict[str, _Entry]

    def __setitem__(self, name: str, readings: Readings) -> None:
        counts = readings.counts.astype(np.min_scalar_type(readings.counts.max(initial=0)))
        arrays, content = (readings.times, readings.values, counts), hashlib.sha256(counts.dtype.str.encode())
        pieces = [np.ascontiguousarray(array).data for array in arrays]
        for piece in pieces:
            content.update(piece)
        place = self.file.append(*pieces)
        self.entries[name] = _Entry(
            place, len(readings.times), counts.dtype, readings.levels, content.hexdigest()
        )

    def levels(self, name: str) -> tuple[str, ...]:
        return self.entries[name].levels

    def __getitem__(self, name: str) -> Readings:
        place, size, count_type, levels, *_ = self.entries[name]
        content = self.file.read(place)
        times, values = np.frombuffer(content, np.float64, 2 * size).reshape(2, size)
        counts = np.frombuffer(content, count_type, offset=16 * size).astype(np.int64)
        return Readings(offsets_of(counts), times, values, levels)


class _Step(NamedTuple):
    """A lazy transformation. ``mark`` identifies it, and ``positions`` are given if it takes subjects."""

    apply: Callable[[Readings], Readings]
    mark: str
    positions: Integers | None = None


@dataclass(frozen=True, eq=False)
class LazyReadings(FeatureReadings):
    """Some features of a file of readings, with ``steps`` applied on access. A pickle holds the readings."""

    store: ReadingsFile
    names: dict[str, None]
    n_subjects: int
    steps: tuple[_Step, ...] = ()
    # The same features before the last step.
    before: "LazyReadings | None" = None

    def __getitem__(self, name: str) -> Readings:
        if name not in self.names:
            raise KeyError(name)
        if getattr(_last, "mark", None) != (mark := self._mark(name)):
            _last.mark = _last.readings = None
            readings = self.store[name]
            for step in self.steps[self.store.entries[name].n_steps :]:
                readings = step.apply(readings)
            _last.mark, _last.readings = mark, readings
        return _last.readings

    def block(self, names: Sequence[str]) -> Block:
        return Block.of((self[name] for name in names), self.n_subjects)

    def sizes(self, names: Sequence[str]) -> tuple[Integers, Integers]:
        n_readings = np.array([self.store.entries[name].n_readings for name in names], dtype=np.int64)
        return np.full(len(names), self.n_subjects), n_readings

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)

    def _mark(self, name: str) -> tuple[object, ...]:
        """Give a key that is equal only where a feature's readings are, after all steps."""
        entry = self.store.entries[name]
        return entry.digest, entry.levels, entry.n_readings, entry.n_steps, *(one.mark for one in self.steps)

    @cached_property
    def digest(self) -> str:
        return digest(*((name, self._mark(name)) for name in self.names))

    @property
    def most_readings(self) -> int:
        """The number of readings of the largest feature, before any step."""
        return max((self.store.entries[name].n_readings for name in self.names), default=0)

    @property
    def most_levels(self) -> int:
        return max((len(self.store.entries[name].levels) for name in self.names), default=0)

    def levels(self, name: str) -> tuple[str, ...]:
        return self.store.entries[name].levels and self[name].levels

    def only(self, names: Sequence[str]) -> "LazyReadings":
        kept = dict.fromkeys(name for name in names if name in self.names)
        return self if [*kept] == [*self.names] else replace(self, names=kept, before=None)

    def take(self, positions: Integers) -> "LazyReadings":
        """-1 stands for a subject with no readings."""
        if np.array_equal(positions, np.arange(self.n_subjects)):
            return self
        if self.before is not None and (earlier := self.steps[-1].positions) is not None:
            return self.before.take(np.append(earlier, -1)[positions])
        positions = positions.astype(np.int64)
        step = _Step(lambda one: one.take(positions), hashlib.sha256(positions.data).hexdigest(), positions)
        return replace(self, n_subjects=len(positions), steps=(*self.steps, step), before=self)

    def with_features(self, new: Mapping[str, Readings], names: Sequence[str]) -> "LazyReadings":
        """Give the features of these names, taking those in ``new`` from there, with no step applied."""
        if not new:
            return self.only(names)
        store = copy(self.store)
        store.entries = dict(store.entries)
        with store.file.scratch.lock:
            for name, readings in new.items():
                store[name] = readings
                store.entries[name] = store.entries[name]._replace(n_steps=len(self.steps))
        return replace(self, store=store, names=dict.fromkeys(names), before=None)

    def changed(self, change: RowWise, mark: str) -> "LazyReadings":
        return replace(self, steps=(*self.steps, _Step(change, mark)), before=self)

    @cached_property
    def summary(self) -> ReadingsSummary:
        if self.before is not None and (positions := self.steps[-1].positions) is not None:
            return self.before.summary.take(positions)
        return ReadingsSummary.of((([name], self.block([name])) for name in self), self.n_subjects)

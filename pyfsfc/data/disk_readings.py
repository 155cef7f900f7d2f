"""Readings on disk."""

import hashlib
import threading
from collections.abc import Iterator, Mapping, MutableMapping, Sequence
from copy import copy
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, Self, TypeVar, cast

import numpy as np

from pyfsfc.base.arrays import Integers, offsets_of
from pyfsfc.base.runs import Runs
from pyfsfc.base.scratch import AppendOnlyFile, Place, Scratch, digest
from pyfsfc.data.block import Block
from pyfsfc.data.lazy_readings import Layer, LazyReadings
from pyfsfc.data.readings import Readings

Item = TypeVar("Item")
# A stage asks for the feature that it is working on several times. Each thread keeps its last.
_last = threading.local()


class _Entry(NamedTuple):
    place: Place
    n_subjects: int
    n_records: int
    n_readings: int
    integer_type: np.dtype[Any]
    levels: tuple[str, ...]
    digest: str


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
    """Each feature's times and values, and each record's subject and size, as consecutive bytes."""

    entries: dict[str, _Entry]

    def __setitem__(self, name: str, readings: Readings) -> None:
        subjects = np.flatnonzero(counts := readings.counts)
        records = np.array([subjects, counts[subjects]])
        records = records.astype(np.min_scalar_type(records.max(initial=0)))
        content = hashlib.sha256(f"{records.dtype.str} {len(readings)}".encode())
        pieces = [
            np.ascontiguousarray(one).data for one in (readings.times, readings.values, records.ravel())
        ]
        for piece in pieces:
            content.update(piece)
        sizes = len(readings), len(subjects), len(readings.times)
        place = self.file.append(*pieces)
        self.entries[name] = _Entry(place, *sizes, records.dtype, readings.levels, content.hexdigest())

    def __getitem__(self, name: str) -> Readings:
        return self._block(name).readings(0)

    def _block(self, name: str) -> Block:
        place, n_subjects, n_records, size, integer_type, levels, _ = self.entries[name]
        content = self.file.read(place)
        times, values = np.frombuffer(content, np.float64, 2 * size).reshape(2, size)
        subjects, counts = (
            np.frombuffer(content, integer_type, offset=16 * size).astype(np.int64).reshape(2, -1)
        )
        records = Readings(offsets_of(counts), times, values)
        return Block(n_subjects, Runs(np.array([0, n_records])), subjects, records, [levels])

    def block(self, names: Sequence[str]) -> Block:
        return Block.joined([*map(self._block, names)], self.entries[names[0]].n_subjects)

    def sizes(self, names: Sequence[str]) -> tuple[Integers, Integers]:
        entries = [self.entries[name] for name in names]
        return np.array([one.n_records for one in entries]), np.array([one.n_readings for one in entries])

    def levels(self, name: str) -> tuple[str, ...]:
        return self.entries[name].levels


@dataclass(frozen=True, eq=False)
class DiskReadings(LazyReadings):
    """Lazy readings whose layers all lie in the scratch file of ``store``."""

    store: ReadingsFile = field(kw_only=True)

    @classmethod
    def of(cls, store: ReadingsFile, n_subjects: int) -> Self:
        return cls(dict.fromkeys(store, Layer(store, n_subjects)), n_subjects, store=store)

    def __getitem__(self, name: str) -> Readings:
        if getattr(_last, "mark", None) != (mark := self._mark(name)):
            _last.mark = _last.readings = None
            _last.readings, _last.mark = self.block([name]).readings(0), mark
        return _last.readings

    def _entry(self, name: str) -> _Entry:
        return cast(ReadingsFile, self.names[name].store).entries[name]

    def _mark(self, name: str) -> tuple[object, ...]:
        """Give a key that is equal only where a feature's readings are, after all steps."""
        entry, steps = self._entry(name), self.steps[self.names[name].n_steps :]
        return entry.digest, entry.levels, entry.n_readings, *(one.mark for one in steps)

    @cached_property
    def digest(self) -> str:
        return digest(*((name, self._mark(name)) for name in self.names))

    @cached_property
    def most_readings(self) -> int:
        """The number of readings of the largest feature, before any window."""
        return int(self.sizes([*self])[1].max(initial=0))

    @property
    def most_levels(self) -> int:
        return max((len(self._entry(name).levels) for name in self.names), default=0)

    def _stored(self, new: Mapping[str, Readings]) -> ReadingsFile:
        store = copy(self.store)
        store.entries = {}
        with store.file.scratch.lock:
            store.update(new)
        return store

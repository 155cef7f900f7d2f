"""Readings at even steps, for the views of fine detail, which smoothing would erase."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.ndimage import uniform_filter1d

from pyfsfc.base.arrays import Flags, Floats, Integers
from pyfsfc.base.fields import Fields
from pyfsfc.base.runs import Runs, positions_by
from pyfsfc.data.block import Block
from pyfsfc.data.readings import Readings
from pyfsfc.features.aliasing import antialiased
from pyfsfc.smoothing.interpolation import interpolate

LEAST_READINGS = 8  # of a typical subject, for a feature to have any fine detail
_LEAST_OF_SUBJECT = 4
_MOST_STEPS_A_READING = 4  # of the longest record
# Past this many steps, memory is held in proportion to the readings of the average subject.
_FREE_STEPS = 10_000
_MOST_STEPS_A_MEAN_READING = 16
_MOST_STEPS = 2**27  # a gigabyte for each subject
_THINNED = 1.1  # Readings that come this many times as often as the steps are filtered first.
_LONG_GAP = 8.001  # in steps, and in the subject's own median steps
_TIE = 1e-6  # of a step. A time midway between two steps falls on the same side in any unit.


class Signal(NamedTuple):
    """``values`` is (records, steps). A record is observed from start to stop, and is 0 outside.

    ``gaps`` has the record, the start and the stop of each long gap, in which the values are only a line.
    """

    values: Floats
    starts: Integers
    stops: Integers
    gaps: Sequence[tuple[int, int, int]] = ()

    @property
    def is_known(self) -> Flags:
        return self.stops > self.starts

    @property
    def is_observed(self) -> Flags:
        steps = np.arange(self.values.shape[1])
        return (self.starts[:, None] <= steps) & (steps < self.stops[:, None])

    @property
    def is_read(self) -> Flags:
        """Mark the observed steps that lie in no long gap."""
        is_read = self.is_observed
        for record, start, stop in self.gaps:
            is_read[record, start:stop] = False
        return is_read


def typical_counts(block: Block) -> Floats:
    """Give each feature's median number of readings among the subjects who have any."""
    return np.nan_to_num(block.features.median(block.by_record.sizes))


def _usual_steps(block: Block) -> Floats:
    """Give the median steps. Near equals are averaged, since a rounding error adds up over a record."""
    by_record, steps = block.records.steps()
    runs = Runs(by_record.offsets[block.features.offsets])
    medians = runs.median(steps)
    is_alike = np.abs(steps - runs.spread(medians)) < runs.spread(1e-3 * medians)
    alike = runs.where(is_alike)
    return np.where(alike.sizes > runs.sizes / 2, alike.mean(steps[is_alike]), medians)


def _most_steps(block: Block) -> Floats:
    affordable = np.maximum(
        _FREE_STEPS, _MOST_STEPS_A_MEAN_READING * block.by_feature.sizes / block.n_subjects
    )
    return np.minimum(_MOST_STEPS_A_READING * block.features.max(block.by_record.sizes), affordable).clip(
        max=_MOST_STEPS
    )


@dataclass(frozen=True)
class Sampling:
    start: float
    step: float
    length: int
    # False in a model that was trained without the filter, and so may rely on aliased rhythms.
    antialias: bool = True
    # False in a model that was trained with the lines across long gaps taken as readings.
    marks_gaps: bool = True

    @classmethod
    def fit(cls, block: Block) -> list[Self | None]:
        """Take each feature's usual step between readings, unless they come in bursts with long pauses."""
        found: list[Self | None] = [None] * len(block)
        block = block.take(positions := np.flatnonzero(typical_counts(block) >= LEAST_READINGS))
        starts, spans = block.time_ranges[0], block.time_ranges[1] - block.time_ranges[0]
        lengths = np.minimum((spans / _usual_steps(block)).round(4).round() + 1, _most_steps(block)).astype(
            int
        )
        keys = zip(starts.tolist(), spans.tolist(), lengths.tolist(), strict=True)
        for (start, span, length), places in positions_by(keys).items():
            sampling, own = cls(start, span / (length - 1), length), block.take(places)
            # Brief records that lie far apart in time would each fall between two steps.
            is_seen = own.features.count(np.less(*sampling._observed(own.records))) > own.features.sizes / 2
            for position in positions[places[is_seen & (length >= LEAST_READINGS)]]:
                found[position] = sampling
        return found

    @property
    def times(self) -> Floats:
        return self.start + self.step * np.arange(self.length)

    def signal(self, records: Readings) -> Signal:
        """Join the readings of each record by lines. Too few readings count as none."""
        times, shape = self.times, (len(records), self.length)
        is_full = (records.counts == self.length).all()
        if is_full and np.abs(records.times.reshape(shape) - times).max(initial=0) < 1e-9 * self.step:
            return Signal(
                records.values.reshape(shape), *np.repeat([[0], [self.length]], len(records), axis=1)
            )
        records = antialiased(records, self.step, _THINNED) if self.antialias else records
        signal = Signal(interpolate(records, times[None])[0], *self._observed(records))
        signal.values[~signal.is_observed] = 0
        runs, steps = records.steps()
        may_have_gap = self.marks_gaps & signal.is_known & (runs.max(steps) >= _LONG_GAP * self.step)
        gaps = []
        for record in np.flatnonzero(may_have_gap).tolist():
            own = records.times[records.offsets[record] : records.offsets[record + 1]]
            found = self._long_gaps(own, signal.stops[record] - signal.starts[record])
            gaps += [(record, first, end) for first, end in found]
        return signal._replace(gaps=gaps)

    def _observed(self, records: Readings) -> tuple[Integers, Integers]:
        """Give each record's first step, and the first after it. Both are 0 if it has too few."""
        starts = self.times.searchsorted(records.times[records.offsets[:-1]] + self.step * (-0.5 - _TIE))
        stops = self.times.searchsorted(records.times[records.offsets[1:] - 1] + self.step * (0.5 - _TIE))
        is_known = np.minimum(records.counts, stops - starts) >= _LEAST_OF_SUBJECT
        return starts * is_known, stops * is_known

    def _long_gaps(self, times: Floats, n_observed: int) -> list[list[int]]:
        """Give the first step in each of a record's long gaps, and the first after it."""
        steps = np.diff(times)
        firsts = np.flatnonzero(steps > _LONG_GAP * max(self.step, np.median(steps)))
        places = (np.c_[times[firsts], times[firsts + 1]] - self.start) / self.step
        gaps = np.ceil(places + np.array([0.5, -0.5]) - _TIE).clip(0, self.length).astype(np.int64)
        # A record with next to nothing between its gaps has only their lines to offer.
        return gaps.tolist() if n_observed - np.diff(gaps).sum() >= LEAST_READINGS else []

    @classmethod
    def from_fields(cls, fields: Fields) -> Self:
        length = fields.value("length", int)
        fields.require(LEAST_READINGS <= length <= _MOST_STEPS, "length")
        antialias, marks_gaps = fields.value("antialias", bool), fields.value("marks_gaps", bool)
        return cls(fields.number("start"), fields.number("step", 1e-300), length, antialias, marks_gaps)


def moving_means(signal: Signal, width: int) -> Floats:
    """Average each value with its observed neighbours. Outside a subject's record the result is 0."""
    if width == 1:
        return signal.values
    is_observed = signal.is_observed
    totals, shares = (
        uniform_filter1d(part, width, mode="constant") for part in (signal.values, is_observed.astype(float))
    )
    return np.divide(totals, shares, out=np.zeros_like(totals), where=is_observed)

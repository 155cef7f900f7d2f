"""Readings at even steps, for the views of fine detail, which smoothing would erase."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.ndimage import uniform_filter1d

from pyfsfc.base.arrays import Flags, Floats, Integers
from pyfsfc.base.fields import Fields
from pyfsfc.data.readings import Readings
from pyfsfc.features.aliasing import antialiased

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
    """``values`` is (subjects, steps). A subject is observed from start to stop, and is 0 outside.

    ``gaps`` has the subject, the start and the stop of each long gap, in which the values are only a line.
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
        for subject, start, stop in self.gaps:
            is_read[subject, start:stop] = False
        return is_read


def typical_count(readings: Readings) -> float:
    """Give the median number of readings among the subjects who have any."""
    counts = readings.counts
    return float(np.median(counts[counts > 0])) if counts.any() else 0.0


def steps_between(readings: Readings) -> Floats:
    return np.diff(readings.times)[np.diff(readings.subject_index) == 0]


def _usual_step(readings: Readings) -> float:
    """Give the median step. Its near equals are averaged, since its rounding error adds up over a record."""
    steps = steps_between(readings)
    median = np.median(steps)
    alike = steps[np.abs(steps - median) < 1e-3 * median]
    return float(alike.mean() if len(alike) > len(steps) / 2 else median)


def _most_steps(counts: Integers) -> float:
    affordable = max(_FREE_STEPS, _MOST_STEPS_A_MEAN_READING * counts.mean())
    return min(_MOST_STEPS_A_READING * counts.max(), affordable, _MOST_STEPS)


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
    def fit(cls, readings: Readings) -> Self | None:
        """Take the usual step between readings, unless they come in bursts with long pauses."""
        if typical_count(readings) < LEAST_READINGS:
            return None
        start, span = float(readings.times.min()), float(np.ptp(readings.times))
        usual = round(round(span / _usual_step(readings), 4)) + 1
        length = int(min(usual, _most_steps(readings.counts)))
        sampling = cls(start, span / (length - 1), length)
        # Brief records that lie far apart in time would each fall between two steps.
        is_seen = np.count_nonzero(sampling.signal(readings).is_known) > np.count_nonzero(readings.counts) / 2
        return sampling if is_seen and length >= LEAST_READINGS else None

    @property
    def times(self) -> Floats:
        return self.start + self.step * np.arange(self.length)

    def signal(self, readings: Readings) -> Signal:
        """Join each subject's readings by lines. Too few readings count as none."""
        times, shape = self.times, (len(readings), self.length)
        starts, stops = np.zeros((2, len(readings)), dtype=np.int64)
        is_full = (readings.counts == self.length).all()
        if is_full and np.abs(readings.times.reshape(shape) - times).max(initial=0) < 1e-9 * self.step:
            return Signal(readings.values.reshape(shape), starts, stops + self.length)
        readings = antialiased(readings, self.step, _THINNED) if self.antialias else readings
        values, reach = np.zeros(shape), self.step * (np.array([-0.5, 0.5]) - _TIE)
        gaps = []
        for subject in np.flatnonzero(readings.counts >= _LEAST_OF_SUBJECT).tolist():
            own = slice(*readings.offsets[subject : subject + 2])
            own_times = readings.times[own]
            start, stop = times.searchsorted(own_times[[0, -1]] + reach)
            if stop - start >= _LEAST_OF_SUBJECT:
                values[subject, start:stop] = np.interp(times[start:stop], own_times, readings.values[own])
                starts[subject], stops[subject] = start, stop
                gaps += [(subject, first, end) for first, end in self._long_gaps(own_times, stop - start)]
        return Signal(values, starts, stops, gaps)

    def _long_gaps(self, times: Floats, n_observed: int) -> list[list[int]]:
        """Give the first step in each of a record's long gaps, and the first after it."""
        steps = np.diff(times)
        if not self.marks_gaps or steps.max() < _LONG_GAP * self.step:
            return []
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

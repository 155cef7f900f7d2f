"""Brief shapes, at whatever time they occur."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from pyfsfc.base.arrays import Flags, Floats, Integers, offsets_of
from pyfsfc.base.fields import Fields
from pyfsfc.features.components import Components
from pyfsfc.features.feature_block import FeatureBlock
from pyfsfc.features.filters import RAISED, TAPS, WEIGHTS, count_matches
from pyfsfc.features.preparation import FeatureSettings
from pyfsfc.features.rows import ViewRows
from pyfsfc.features.sampling import Sampling, Signal, moving_means
from pyfsfc.features.signal_view import SignalView
from pyfsfc.features.view import Axis, Phrases, Trait

_MOST_GAPS = 8
_QUANTILES = np.array([0.05, 0.3, 0.7, 0.95])
_SIDES = np.sign(_QUANTILES - 0.5)
_SAMPLE = 1024  # responses that a filter's thresholds come from
_UNIT = 2**20  # whole numbers to a standard deviation
_FURTHEST = 64  # standard deviations; further readings could overflow a response
_MARGIN = 16  # more than rounding adds to a response, so that tied responses all fall on one side
_SHAPES = ("peaks", "dips", "rises", "falls", "oscillations")
_ALIKE = 0.4  # A filter that is less correlated than this with each of the first four looks for the last.


def _members() -> Flags:
    """Give (filters × thresholds, shapes): the shape that each count stands for, by correlation with
    templates.

    A response below a low threshold matches the filter upside down.
    """
    slope = np.linspace(-1, 1, TAPS)
    likeness = np.corrcoef(WEIGHTS, [-np.abs(slope), np.abs(slope), slope, -slope])[: len(WEIGHTS), -4:]
    likeness = (likeness[:, None] * _SIDES[:, None]).round(9)
    shapes = np.where(likeness.max(axis=2) > _ALIKE, likeness.argmax(axis=2), len(_SHAPES) - 1)
    return shapes.reshape(-1, 1) == np.arange(len(_SHAPES))


_MEMBERS = _members()


@dataclass(frozen=True, eq=False)
class Patterns(SignalView):
    """The share of the time that each filter, at each length, responds beyond each of its thresholds.

    Its effect is summed up by shape and length: that of one standard deviation more in each of their shares.
    """

    name = kind = caption = "patterns"
    meaning = "how often its curve has each of many brief shapes"
    intricacy = 9
    components_factor = 8
    # Its variance is spread over many components, so the penalty would otherwise favour the other views.
    group_weight = 1.5
    relative_cost = 50

    centre: float
    spread: float
    thresholds: Integers  # (lengths, filters, quantiles)

    @classmethod
    def fit(cls, features: FeatureBlock, settings: FeatureSettings) -> Sequence[Self | None]:
        pairs = zip(features.singles(), features.samplings, strict=True)
        return [cls._of(feature, sampling) if sampling else None for feature, sampling in pairs]

    @classmethod
    def _of(cls, feature: FeatureBlock, sampling: Sampling) -> Self:
        signal, values = feature.signal(sampling), feature.readings.values
        centre, spread = float(values.mean()), float(values.std()) or 1.0
        subjects, times = _sample(signal)
        taps = (
            padded[subjects, times + gap * np.arange(TAPS)[:, None]]
            for gap, padded in _by_gap(signal, centre, spread)
        )
        return cls(sampling, centre, spread, np.array([_thresholds(WEIGHTS @ values) for values in taps]))

    @classmethod
    def rows(cls, views: Sequence[Self], features: FeatureBlock) -> ViewRows:
        """Each feature has its own thresholds, and takes far longer than the calls that work on it."""
        signals = [feature.signal(views[0].sampling) for feature in features.singles()]
        shares = np.concatenate([view._shares(signal) for view, signal in zip(views, signals, strict=True)])
        return ViewRows.among(
            features.readings, np.concatenate([signal.is_known for signal in signals]), shares
        )

    def _shares(self, signal: Signal) -> Floats:
        thresholds, known = self.thresholds.astype(np.int32), signal.is_known
        counts = np.empty((len(thresholds), len(signal.values), *thresholds.shape[1:]), np.int32)
        for place, (gap, padded) in enumerate(_by_gap(signal, self.centre, self.spread)):
            counts[place] = _matches(signal, padded, gap, thresholds[place])
        return counts.swapaxes(0, 1)[known].reshape(-1, self.width) / signal.is_read.sum(axis=1)[known, None]

    @property
    def axis(self) -> Axis:
        lengths = (TAPS - 1) * self.sampling.step * np.array(_gaps(self.sampling.length))
        return Axis(lengths, _SHAPES, "length of the shape, in units of time", is_logarithmic=True)

    @property
    def width(self) -> int:
        return self.thresholds.size

    def as_drawn(self, rows: Floats) -> tuple[Floats, Axis]:
        return self._pooled(rows, _MEMBERS / _MEMBERS.sum(axis=0)), self.axis

    def in_own_units(self, effects: Floats, components: Components) -> Floats:
        return self._pooled(effects * components.quadrature * components.scale, _MEMBERS)

    def _pooled(self, rows: Floats, weights: Any) -> Floats:
        pooled = rows.reshape(*rows.shape[:-1], len(self.thresholds), len(weights)) @ weights
        return pooled.swapaxes(-1, -2).reshape(*rows.shape[:-1], self.axis.width)

    def traits(self, components: Components, phrases: Phrases) -> list[Trait]:
        shifts = np.tile(_MEMBERS.T.astype(np.float64), len(self.thresholds))
        subjects = [
            f"More time in {shape} against the usual course, whenever they occur, goes" for shape in _SHAPES
        ]
        return [Trait(*pair, is_adjusted=False) for pair in zip(shifts, subjects, strict=True)]

    @classmethod
    def from_fields(cls, fields: Fields) -> Self:
        sampling = Sampling.from_fields(fields.part("sampling"))
        shape = len(_gaps(sampling.length)), len(RAISED), len(_QUANTILES)
        thresholds = fields.array("thresholds", *shape, kind="i")
        return cls(sampling, fields.number("centre"), fields.number("spread", 1e-300), thresholds)


def _gaps(length: int) -> list[int]:
    """Give the dilations: the steps between a filter's taps, from 1 to a filter as long as the signal."""
    widest = max(2, (length - 1) // (TAPS - 1))
    return np.unique(np.geomspace(1, widest, _MOST_GAPS).round().astype(int)).tolist()


def _by_gap(signal: Signal, centre: float, spread: float) -> Iterator[tuple[int, Any]]:
    """Yield each dilation, with the standardised signal smoothed over it, as padded fixed-point integers."""
    standard = ((signal.values - centre) / spread).clip(-_FURTHEST, _FURTHEST) * signal.is_observed
    for gap in _gaps(standard.shape[1]):
        whole = (moving_means(signal._replace(values=standard), gap) * _UNIT).round().astype(np.int32)
        yield gap, np.pad(whole, [(0, 0), (TAPS // 2 * gap, TAPS // 2 * gap)])


def _matches(signal: Signal, padded: Any, gap: int, thresholds: Any) -> Any:
    """Count (subjects, filters, quantiles) over each record, less its long gaps."""
    counts, unread = (np.empty((n, *thresholds.shape), np.int32) for n in (len(padded), 1))
    count_matches(padded, signal.starts, signal.stops, gap, RAISED, thresholds, counts)
    for subject, start, stop in signal.gaps:
        starts, stops = np.array([start]), np.array([stop])
        count_matches(padded[subject, None], starts, stops, gap, RAISED, thresholds, unread)
        counts[subject] -= unread[0]
    return counts


def _roughness(signal: Signal) -> Floats:
    """Sum each record's squared changes, as a share of the largest. Rounding keeps ties in any unit."""
    is_observed = signal.is_observed
    sums = np.square(np.diff(signal.values) * (is_observed[:, 1:] & is_observed[:, :-1])).sum(axis=1)
    return (sums / (sums.max() or 1.0)).round(8)


def _sample(signal: Signal) -> tuple[Integers, Integers]:
    """Choose the (subject, step) pairs whose responses give the thresholds, by a golden-ratio sequence.

    Subjects are ranked by roughness, so that their order in the data cannot matter.
    """
    known = np.flatnonzero(signal.is_known)
    ranked = known[np.argsort(_roughness(signal)[known], kind="stable")]
    subjects = ranked[np.arange(_SAMPLE) * len(ranked) // _SAMPLE]
    shares = np.arange(_SAMPLE) * (np.sqrt(5) - 1) / 2 % 1
    is_read = signal.is_read
    counts = is_read.sum(axis=1)
    places = offsets_of(counts)[subjects] + (shares * counts[subjects]).astype(int)
    return subjects, np.flatnonzero(is_read)[places] % is_read.shape[1]


def _thresholds(responses: Floats) -> Integers:
    quantiles = np.sort(responses)[:, (_QUANTILES * _SAMPLE).astype(int)]
    return (quantiles + _MARGIN * _SIDES).astype(np.int64)

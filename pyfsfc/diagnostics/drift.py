"""The checks of new data against the training data: its values, its unit of time, and its gaps."""

from collections.abc import Callable, Collection, Sequence
from functools import partial
from itertools import compress

import numpy as np

from pyfsfc.base.arrays import Flags, Floats
from pyfsfc.base.wording import counted
from pyfsfc.data.access import Lookup
from pyfsfc.diagnostics.block_summary import MARGIN, BlockSummary, block_summaries
from pyfsfc.diagnostics.centre import may_have_moved, moved_centre
from pyfsfc.diagnostics.extent import Extent, field_of, log_timing
from pyfsfc.diagnostics.feature_summary import FeatureSummary
from pyfsfc.diagnostics.finding import Alert, Finding
from pyfsfc.diagnostics.out_of_range import may_be_out_of_range, out_of_range

_OTHER_UNIT = np.log(3)  # no two units of time are closer than months and quarters
_LEAST_STRETCH = 0.8 * _OTHER_UNIT
_FEWER = np.log(2.5)
_NEARLY = 0.98  # of a shift's least size
_ERRORS = 5  # standard errors that a shift must have, beyond its least size
_FALSE_ALARMS = 0.005  # the level of the tests of the centre, over all features together


_REMEDIES = {
    "new_values": "Check the unit, and look for codes such as 999, before you trust the predictions.",
    "new_times": "Give the times in the unit of the training data.",
    "new_gaps": (
        "Missing readings are filled in, and a missing feature gets its training mean, which can change a "
        "prediction a lot. Check that the data is whole, and that its times are in the unit of training."
    ),
}


def drift(
    extents: Sequence[Extent], lookup: Lookup, silenced: Collection[str] = (), absent: Sequence[Alert] = ()
) -> list[Finding]:
    """Give at most one finding of each kind. ``absent`` says who lacks a feature, and opens ``new_gaps``."""
    level = _FALSE_ALARMS / max(len(extents), 1)
    checks: dict[str, Callable[[Extent, FeatureSummary], Alert | None]] = {
        "new_values": partial(_values, level=level),
        "new_times": _times,
        "new_gaps": _fewer_readings,
    }
    alerts = {kind: [*absent] if kind == "new_gaps" else [] for kind in checks if kind not in silenced}
    for extent in _suspects(extents, lookup) if alerts else ():
        feature = FeatureSummary(lookup.data, lookup.own_name(extent.feature))
        for kind in alerts:
            alerts[kind] += filter(None, [checks[kind](extent, feature)])
    return [Finding.of(kind, found, _REMEDIES[kind]) for kind, found in alerts.items() if found]


def _suspects(extents: Sequence[Extent], lookup: Lookup) -> list[Extent]:
    """Screen the features in blocks, and give in their order those that could raise an alert."""
    by_name, suspects = {lookup.own_name(extent.feature): extent for extent in extents}, set[str]()
    for features in block_summaries(lookup.data, [*by_name]):
        own = [by_name[name] for name in features.names]
        flags = (
            may_be_out_of_range(own, features)
            | may_have_moved(own, features)
            | _may_be_retimed(own, features)
        )
        suspects.update(compress(features.names, flags))
    return [extent for extent in extents if lookup.own_name(extent.feature) in suspects]


def _may_be_retimed(extents: Sequence[Extent], features: BlockSummary) -> Flags:
    """Flag at least the features for which :func:`_times` or :func:`_fewer_readings` gives an alert."""
    runs, (durations, _, counts) = features.block.features, log_timing(features.records)
    stretches = runs.where(features.records.counts > 1).median(durations) - field_of(extents, "durations")[0]
    has_fewer = runs.median(counts) - field_of(extents, "counts")[0] <= MARGIN - _NEARLY * _FEWER
    return has_fewer | (np.abs(stretches) >= _LEAST_STRETCH - MARGIN)


def _values(extent: Extent, feature: FeatureSummary, level: float) -> Alert | None:
    return out_of_range(extent, feature) or moved_centre(extent, feature, level)


def _shift(logs: Floats, moments: tuple[float, float], least: float) -> float:
    """Give the median's distance from the training mean, or 0 unless it exceeds ``least`` by five standard
    errors.
    """
    shift = float(np.median(logs)) - moments[0]
    return shift if abs(shift) >= _NEARLY * least + _ERRORS * moments[1] / np.sqrt(len(logs)) else 0.0


def _times(extent: Extent, feature: FeatureSummary) -> Alert | None:
    """Find another unit of time, which scales durations and intervals alike. A shorter follow-up scales
    only durations.
    """
    durations, intervals, counts = log_timing(feature)
    if extent.durations is None or not len(durations):
        return None
    stretch = float(np.median(durations)) - extent.durations[0]
    if extent.intervals:
        shift = _shift(intervals, extent.intervals, _OTHER_UNIT)
    else:
        shift = _shift(durations, extent.durations, _OTHER_UNIT) if np.median(counts) > np.log(2) else 0
    if shift * stretch <= 0 or abs(stretch) < _LEAST_STRETCH:
        return None
    new, old = np.exp([np.median(durations), extent.durations[0]])
    spans = f"{new:.3g} in time, and those in training {old:.3g}"
    text = f"The new records of {extent.feature!r} typically span {spans}"
    return Alert(extent.feature, text, {"span": new, "training_span": old})


def _fewer_readings(extent: Extent, feature: FeatureSummary) -> Alert | None:
    name, counts = extent.feature, log_timing(feature)[2]
    if extent.counts and len(counts) >= 5 and _shift(counts, extent.counts, _FEWER) < 0:
        new, old = np.exp([np.median(counts), extent.counts[0]])
        readings = f"{counted(round(new), 'reading')} of {name!r}"
        text = f"The new subjects typically have {readings}, against {old:.0f} in training"
        return Alert(name, text, {"readings": new, "training_readings": old})
    return None

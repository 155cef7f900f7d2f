"""New data that lies far outside the training data. The fewer the new subjects, the farther it must lie."""

from collections.abc import Callable, Collection, Sequence

import numpy as np
from scipy.stats import fisher_exact

from pyfsfc.base.arrays import Floats
from pyfsfc.base.wording import counted
from pyfsfc.data.access import Lookup
from pyfsfc.diagnostics.extent import Extent, log_rhythm, log_sizes
from pyfsfc.diagnostics.finding import Clue, Finding
from pyfsfc.diagnostics.kinds.missing_code import looks_like_code
from pyfsfc.diagnostics.specimen import Specimen

_LEAST_LOG_WIDTH = 0.1
_OTHER_UNIT = np.log(3)  # no two units of time are closer than months and quarters
_FEWER = np.log(2.5)
_ERRORS = 5  # standard errors that a shift must have, beyond its least size


def drift(extents: Sequence[Extent], lookup: Lookup, silenced: Collection[str] = ()) -> list[Finding]:
    kinds = [kind for kind in _CHECKS if kind not in silenced]
    clues: dict[str, list[Clue]] = {kind: [] for kind in kinds}
    for extent in extents if kinds else ():
        specimen = Specimen(lookup.data, lookup.own_name(extent.feature))
        for kind in kinds if len(specimen.values) else ():  # The prediction itself warns of an empty feature.
            clues[kind] += filter(None, [_CHECKS[kind][0](extent, specimen)])
    return [Finding.of(kind, found, _CHECKS[kind][1]) for kind, found in clues.items() if found]


def _beyond(values: Floats, bounds: tuple[float, float], least_width: float) -> Floats:
    """Give the distance outside the bounds, in multiples of their width."""
    low, high = bounds
    return np.nan_to_num(np.maximum(low - values, values - high) / max(high - low, least_width), nan=-1)


def _values(extent: Extent, specimen: Specimen) -> Clue | None:
    if extent.values is None or extent.values[0] >= extent.values[1] or specimen.is_category:
        return None
    means = specimen.means[specimen.is_present]
    distances = _beyond(means, extent.values, 0)
    if extent.values[0] >= 0:  # Positive features have long tails, and only a ratio means much.
        distances[means > 0] = -1
    if extent.sizes:
        sizes = log_sizes(specimen)
        # Where zero is usual, so are a few subjects very near it.
        if extent.values[0] <= 0 and (len(means) < 5 or np.mean(sizes < extent.sizes[0]) < 0.25):
            sizes = sizes.clip(extent.sizes[0])
        if extent.values[0] == 0:  # Rare counts: a subject's size is then mostly chance.
            sizes = np.where(means > extent.values[1], sizes, sizes.clip(max=extent.sizes[1]))
        distances = np.maximum(distances, _beyond(sizes, extent.sizes, _LEAST_LOG_WIDTH))
    margin = max(2 / len(means) ** 0.75, 0.1)
    if np.mean(distances > margin) > 0.5:
        is_far = distances > 0
    elif np.count_nonzero(distances > 1) >= max(3, 0.05 * len(means)) or distances.max() > 5:
        is_far = distances > 1
    else:
        return _codes(extent.values, specimen, extent.feature)
    count, typical, (low, high) = int(is_far.sum()), float(np.median(means[is_far])), extent.values
    text = (
        f"The new {extent.feature!r} lies far outside what the model was fitted to, in {count:,} of "
        f"{counted(len(means), 'subject')}: their readings average {typical:.3g}, and those in training ran "
        f"from about {low:.3g} to {high:.3g}"
    )
    return Clue(extent.feature, text, {"subjects": count, "typical": typical, "low": low, "high": high})


def _codes(bounds: tuple[float, float], specimen: Specimen, name: str) -> Clue | None:
    """A few readings of 999 hardly move a subject's mean."""
    values, (low, high) = specimen.distinct, bounds
    is_far = (_beyond(values, bounds, 0) > 1) & (np.abs(values) >= 99) | (low >= 0) & (values <= -7)
    codes = [value for value in values[is_far].tolist() if looks_like_code(value)]
    if not codes:
        return None
    count = int((specimen.values == codes[-1]).sum())
    text = (
        f"The new {name!r} is {codes[-1]:.10g} in {counted(count, 'reading')}, far outside what the model "
        f"was fitted to: readings in training ran from about {low:.3g} to {high:.3g}"
    )
    return Clue(name, text, {"readings": count, "code": codes[-1], "low": low, "high": high})


def _shift(logs: Floats, moments: tuple[float, float], least: float) -> float:
    """Give the distance from the training mean, or 0 if it is small or could be chance."""
    shift = float(np.median(logs)) - moments[0]
    return shift if abs(shift) >= 0.98 * least + _ERRORS * moments[1] / np.sqrt(len(logs)) else 0.0


def _times(extent: Extent, specimen: Specimen) -> Clue | None:
    """Another unit stretches a record and its intervals alike. A young record keeps the intervals."""
    durations, intervals, counts = log_rhythm(specimen)
    if extent.durations is None or not len(durations):
        return None
    stretch = float(np.median(durations)) - extent.durations[0]
    if extent.intervals:
        shift = _shift(intervals, extent.intervals, _OTHER_UNIT)
    else:
        shift = _shift(durations, extent.durations, _OTHER_UNIT) if np.median(counts) > np.log(2) else 0
    if shift * stretch <= 0 or abs(stretch) < 0.8 * _OTHER_UNIT:
        return None
    new, old = np.exp([np.median(durations), extent.durations[0]])
    text = (
        f"The new records of {extent.feature!r} typically span {new:.3g} in time, and those in training "
        f"{old:.3g}"
    )
    return Clue(extent.feature, text, {"span": new, "training_span": old})


def _gaps(extent: Extent, specimen: Specimen) -> Clue | None:
    name, lacking = extent.feature, int((~specimen.is_present).sum())
    if extent.presence and lacking:
        share, usual = lacking / len(specimen.counts), extent.presence[1] / max(sum(extent.presence), 1)
        table = np.abs([[len(specimen.starts), lacking], extent.presence]).astype(np.int64)
        if share >= usual + 0.25 and fisher_exact(table, alternative="less").pvalue < 1e-4:
            text = f"{name!r} is missing in {share:.0%} of the new subjects, against {usual:.0%} in training"
            return Clue(name, text, {"missing": share, "training_missing": usual})
    counts = log_rhythm(specimen)[2]
    if extent.counts and len(counts) >= 5 and _shift(counts, extent.counts, _FEWER) < 0:
        new, old = np.exp([np.median(counts), extent.counts[0]])
        text = (
            f"The new subjects typically have {counted(round(new), 'reading')} of {name!r}, against "
            f"{old:.0f} in training"
        )
        return Clue(name, text, {"readings": new, "training_readings": old})
    return None


_CHECKS: dict[str, tuple[Callable[[Extent, Specimen], Clue | None], str]] = {
    "new_values": (
        _values,
        "Check the unit, and look for codes such as 999, before you trust the predictions.",
    ),
    "new_times": (_times, "Give the times in the unit of the training data."),
    "new_gaps": (
        _gaps,
        "What is missing gets filled in, which makes predictions less sure. Check that the data is whole, "
        "and that its times are in the unit of the training data.",
    ),
}

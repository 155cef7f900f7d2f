"""When each subject's record begins and ends, over all features."""

from typing import Any, NamedTuple, Self

import numpy as np

from pyfsfc.base.arrays import Floats
from pyfsfc.diagnostics.feature_summary import FeatureSummary

# If a feature repeats its previous reading less often than this, a constant run at its end is padding.
_MOST_REPEATS = 0.2


class RecordEnds(NamedTuple):
    """Each has a number for each subject, or NaN for one without readings."""

    first: Floats
    last: Floats
    # The number of readings of the subject's best measured feature.
    count: Floats  # type: ignore[assignment]
    # A record that was padded with zeros, or with its last readings, in truth ends here.
    last_change: Floats

    @classmethod
    def empty(cls, n_subjects: int) -> Self:
        return cls(*np.full((4, n_subjects), np.nan))

    @classmethod
    def complete(cls, n_subjects: int, times: Any) -> Self:
        return cls(*(np.full(n_subjects, float(end)) for end in (times[0], times[-1], len(times), times[-1])))

    @classmethod
    def of(cls, feature: FeatureSummary) -> Self:
        first, last = (feature.by_subject(feature.times[ends]) for ends in (feature.starts, feature.stops))
        return cls(first, last, feature.counts.astype(np.float64), _last_changes(feature))

    def joined(self, other: Self) -> Self:
        later = (np.fmax(own, theirs) for own, theirs in zip(self[1:], other[1:], strict=True))
        return type(self)(np.fmin(self.first, other.first), *later)


def _last_changes(feature: FeatureSummary) -> Floats:
    """Give the time of each subject's last change of value, or NaN throughout for a feature that often
    repeats.
    """
    is_new = np.append(True, feature.values[1:] != feature.values[:-1])
    is_new[feature.starts] = True
    changes = np.flatnonzero(is_new)
    lasts = changes[np.searchsorted(changes, feature.stops, side="right") - 1]
    n_steps, n_changes = (lasts - feature.starts).sum(), len(changes) - len(lasts)
    keeps_changing = len(feature.distinct) > 20 and n_changes > (1 - _MOST_REPEATS) * n_steps > len(lasts)
    return feature.by_subject(feature.times[lasts] if keeps_changing else np.full(len(lasts), np.nan))

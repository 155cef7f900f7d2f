"""When each subject's record begins and ends, over all features."""

from typing import Any, NamedTuple, Self

import numpy as np

from pyfsfc.base.arrays import Floats
from pyfsfc.diagnostics.specimen import Specimen

# A feature that repeats a reading less often than this does not stand still by itself.
_LIVELY = 0.2


class Course(NamedTuple):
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
    def of(cls, specimen: Specimen) -> Self:
        first, last = (
            specimen.by_subject(specimen.times[ends]) for ends in (specimen.starts, specimen.stops)
        )
        return cls(first, last, specimen.counts.astype(np.float64), _last_changes(specimen))

    def joined(self, other: Self) -> Self:
        later = (np.fmax(own, theirs) for own, theirs in zip(self[1:], other[1:], strict=True))
        return type(self)(np.fmin(self.first, other.first), *later)


def _last_changes(specimen: Specimen) -> Floats:
    is_new = np.append(True, specimen.values[1:] != specimen.values[:-1])
    is_new[specimen.starts] = True
    changes = np.flatnonzero(is_new)
    lasts = changes[np.searchsorted(changes, specimen.stops, side="right") - 1]
    n_steps, n_changes = (lasts - specimen.starts).sum(), len(changes) - len(lasts)
    is_lively = len(specimen.distinct) > 20 and n_changes > (1 - _LIVELY) * n_steps > len(lasts)
    return specimen.by_subject(specimen.times[lasts] if is_lively else np.full(len(lasts), np.nan))

"""Which features of a large array need the full checks.

Checking every value would take longer than the fit. So a sample of a few hundred values of each feature is
screened for the signs that every fault in an array leaves.
"""

import numpy as np

from pyfsfc.base.arrays import Flags, Floats, Integers
from pyfsfc.data.dataset import Data
from pyfsfc.diagnostics.feature_summary import Context

_SUBJECTS = 64
_TIMES = 8
# An array of up to so many values is read in full.
FEW_VALUES = 200_000


def suspect_features(part: Data, context: Context) -> list[str]:
    sample = part.subsample(_spread_subjects(len(part), context), _TIMES)
    if sample is None or sample.shape[2] == 1:
        return part.features
    with np.errstate(all="ignore"):  # The fit refuses infinite values, and says where they are.
        is_suspect = _is_uneven(np.sort(sample.reshape(len(sample), -1))) | _is_monotone(sample)
    return [name for name, doubt in zip(part.features, is_suspect, strict=True) if doubt]


def _spread_subjects(n_subjects: int, context: Context) -> Integers:
    """Sample equally many subjects from each outcome group, so that a rare one is seen."""
    groups = [np.flatnonzero(members) for _, members, _ in context.sides] or [np.arange(n_subjects)]
    # At random, since every other subject of a regular pick could share a site.
    random, size = np.random.default_rng(0), max(4, _SUBJECTS // len(groups))
    return np.sort(np.concatenate([random.permutation(group)[:size] for group in groups]))


def _is_uneven(ordered: Floats) -> Flags:
    """Mark the features whose sorted sample has a missing value, many ties, or a wide gap between values."""
    run, tail = max(1, ordered.shape[1] // 25), max(1, ordered.shape[1] // 50)
    has_ties = (ordered[:, run:] == ordered[:, :-run]).any(axis=1)
    has_ties |= ordered[:, 0] == ordered[:, min(2, run)]
    has_ties |= (ordered[:, 0] < 0) & (ordered[:, 0] == np.round(ordered[:, 0])) & (ordered[:, run] >= 0)
    has_gap = np.diff(ordered).max(axis=1, initial=0) > 0.3 * (ordered[:, -1] - ordered[:, 0])
    inner = ordered[:, tail:-tail]
    has_jump = (ordered[:, 0] > 0) & (inner[:, 1:] > 1.15 * inner[:, :-1]).any(axis=1)
    return np.isnan(ordered[:, -1]) | has_ties | has_gap | has_jump


def _is_monotone(sample: Floats) -> Flags:
    """Mark the features that are monotone in time, like a clock, or often constant at the end, like
    padding.
    """
    steps = np.diff(sample)
    rises, falls = (steps > 0).mean(axis=(1, 2)), (steps < 0).mean(axis=(1, 2))
    return (np.minimum(rises, falls) < 0.03) | ((steps[:, :, -1] == 0).mean(axis=1) > 0.08)

"""New readings that are typically several times higher or lower than in training, as in another unit.

A skewed marker in another unit can stay within the training range, but the mean of its logarithms moves by
the logarithm of the factor. Each subject gives one number, since a subject's readings are not independent.
"""

from collections.abc import Sequence

import numpy as np
from scipy import stats

from pyfsfc.base.arrays import Flags
from pyfsfc.diagnostics.block_summary import MARGIN, BlockSummary
from pyfsfc.diagnostics.extent import Extent, field_of, log_magnitudes
from pyfsfc.diagnostics.feature_summary import FeatureSummary
from pyfsfc.diagnostics.finding import Alert

# Sicker subjects can have twice as much of a marker, and a factor of 4 must be caught despite chance.
_LEAST_SHIFT = np.log(2.5)
_LEAST_DEVIATION = 0.3  # A rare count may be 1 in all training subjects who have it, and 3 in a new one.
_SKEWNESS = 2  # allowed for in the logarithms; those of a normal variable's absolute values have -1.5


def may_have_moved(extents: Sequence[Extent], features: BlockSummary) -> Flags:
    """Flag at least the features for which :func:`moved_centre` gives an alert."""
    nonzero = features.block.features.where(features.records.runs.any(features.records.values != 0))
    shifts = nonzero.mean(log_magnitudes(features.records)) - field_of(extents, "magnitudes")[0]
    return np.abs(shifts) >= _LEAST_SHIFT - MARGIN


def moved_centre(extent: Extent, feature: FeatureSummary, level: float) -> Alert | None:
    """Compare geometric means by a t test at this level, if the shift is too large for case mix."""
    if extent.magnitudes is None or extent.nonzero is None or feature.is_category:
        return None
    logs, (centre, spread), n_old = log_magnitudes(feature), extent.magnitudes, extent.nonzero[0]
    if not (n_new := len(logs)) or n_old < 2:
        return None
    shift = float(logs.mean()) - centre
    pooled = np.hypot(spread * np.sqrt(n_old), logs.std() * np.sqrt(n_new)) / np.sqrt(n_old + n_new - 2)
    deviation = max(pooled, _LEAST_DEVIATION)
    if abs(shift) < _LEAST_SHIFT or abs(shift) < deviation * _critical_shift(n_old, n_new, level):
        return None
    with np.errstate(over="ignore"):
        new, old, factor = np.exp([centre + shift, centre, abs(shift)])
    text = (
        f"The new {extent.feature!r} is typically {'higher' if shift > 0 else 'lower'} than in training by a "
        f"factor of {factor:.3g}: the geometric mean of its readings, without zeros or signs, is {new:.3g} "
        f"against {old:.3g}"
    )
    return Alert(extent.feature, text, {"subjects": n_new, "centre": new, "training_centre": old})


def _critical_shift(n_old: float, n_new: int, level: float) -> float:
    """Give the critical difference of means, in standard deviations.

    The mean of a few skewed values is skewed too, so Student's quantile gets the Cornish-Fisher term.
    """
    quantile = stats.t.isf(level / 2, n_old + n_new - 2)
    quantile += _SKEWNESS * (stats.norm.isf(level / 2) ** 2 - 1) / (6 * np.sqrt(min(n_old, n_new)))
    return float(quantile * np.sqrt(1 / n_old + 1 / n_new))

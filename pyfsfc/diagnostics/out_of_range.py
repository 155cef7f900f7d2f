"""New readings far outside the training range. The fewer the subjects, the farther they must lie."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pyfsfc.base.arrays import Flags, Floats
from pyfsfc.base.wording import counted
from pyfsfc.diagnostics.block_summary import MARGIN, BlockSummary
from pyfsfc.diagnostics.extent import Extent, Pair, field_of, log_sizes
from pyfsfc.diagnostics.feature_summary import FeatureSummary
from pyfsfc.diagnostics.finding import Alert
from pyfsfc.diagnostics.kinds.missing_code import looks_like_code

Bounds = tuple[float, float]
_LEAST_LOG_WIDTH = 0.1
_FEW = 25  # The range of so many training subjects is widened by its own width at each end.
_LEAST_DISTANCE = 0.1  # widths by which most subjects must lie outside
_LEAST_CODE, _NEGATIVE_CODE = 99, -7
_LONE = 5  # widths by which one subject alone must lie outside


def may_be_out_of_range(extents: Sequence[Extent], features: BlockSummary) -> Flags:
    """Flag at least the features for which :func:`out_of_range` gives an alert. It makes no allowances."""
    runs, means, bounds = features.block.features, features.records.means, field_of(extents, "values")
    low, high = runs.spread(bounds.T).T
    by_mean = np.where((low >= 0) & (means > 0), -1, _beyond(means, (low, high), 1e-150))
    by_size = _beyond(
        log_sizes(features.records), runs.spread(field_of(extents, "sizes").T).T, _LEAST_LOG_WIDTH
    )
    distances = np.maximum(by_mean, by_size) + MARGIN
    lowest, highest = (
        end(features.block.values) for end in (features.block.by_feature.min, features.block.by_feature.max)
    )
    has_code = (np.maximum(*(_beyond(end, bounds, 1e-150) for end in (lowest, highest))) > 1) & (
        np.maximum(-lowest, highest) >= _LEAST_CODE
    )
    has_code |= (bounds[0] >= 0) & (lowest <= _NEGATIVE_CODE)
    return has_code | runs.any(distances > 1) | (runs.mean(distances > _LEAST_DISTANCE) > 0.5)


def out_of_range(extent: Extent, feature: FeatureSummary) -> Alert | None:
    bounds = extent.values
    if bounds is None or bounds[0] >= bounds[1] or feature.is_category:
        return None
    means = feature.means[feature.is_present]
    distances = _distances(extent, bounds, feature)
    has_many = np.count_nonzero(distances > 1) >= max(3, 0.05 * len(means))
    if np.mean(distances > max(2 / len(means) ** 0.75, _LEAST_DISTANCE)) > 0.5:
        is_far = distances > 0
    elif has_many or _lone_outliers(distances, means, bounds, extent.presence).any():
        is_far = distances > 1
    else:
        return _codes(extent, bounds, feature)
    count, typical, (low, high) = int(is_far.sum()), float(np.median(means[is_far])), bounds
    text = (
        f"The new {extent.feature!r} lies far outside what the model was fitted to, in {count:,} of "
        f"{counted(len(means), 'subject')}: their readings average {typical:.3g}, and those in training ran "
        f"from about {low:.3g} to {high:.3g}"
    )
    return Alert(extent.feature, text, {"subjects": count, "typical": typical, "low": low, "high": high})


def _beyond(values: Floats, bounds: Any, least_width: float) -> Floats:
    """Give the distance outside the bounds, in multiples of their width."""
    low, high = bounds
    return np.nan_to_num(
        np.maximum(low - values, values - high) / np.maximum(high - low, least_width), nan=-1
    )


def _allowance(subjects: Pair) -> float:
    """Give how far, in widths of the training range, new values may exceed it for its having few subjects."""
    return (_FEW / max(subjects[0], 1)) ** 2 if subjects else 0


def _distances(extent: Extent, bounds: Bounds, feature: FeatureSummary) -> Floats:
    """Give how far outside each subject lies: by their mean, or by the logarithm of their absolute mean."""
    means, (low, high) = feature.means[feature.is_present], bounds
    distances = _beyond(means, bounds, 0) - _allowance(extent.presence)
    if low >= 0:  # Positive features have long tails, and only a ratio means much.
        distances[means > 0] = -1
    if not extent.sizes:
        return distances
    sizes = log_sizes(feature)
    # Where zero is usual, so are a few subjects very near it.
    if low <= 0 and (len(means) < 5 or np.mean(sizes < extent.sizes[0]) < 0.25):
        sizes = sizes.clip(extent.sizes[0])
    if low == 0:  # Rare counts: a subject's size is then mostly chance.
        sizes = np.where(means > high, sizes, sizes.clip(max=extent.sizes[1]))
    allowance = _allowance(extent.nonzero or extent.presence)
    return np.maximum(distances, _beyond(sizes, extent.sizes, _LEAST_LOG_WIDTH) - allowance)


def _lone_outliers(distances: Floats, means: Floats, bounds: Bounds, presence: Pair) -> Flags:
    """Mark single outliers. The limit grows as the cube root of the sample size, as the maximum of a t(3)
    does.
    """
    growth = max(len(means) / max(presence[0], 1), 1) ** (1 / 3) if presence else 1
    is_rare_count = (bounds[0] == 0) & (means > 0) & (means <= _LONE * bounds[1])
    return (distances > _LONE * growth) & ~is_rare_count


def _codes(extent: Extent, bounds: Bounds, feature: FeatureSummary) -> Alert | None:
    """Find a missing-value code such as 999, of which a few would hardly move a subject's mean."""
    name, values, (low, high) = extent.feature, feature.distinct, bounds
    distances = _beyond(values, bounds, 0) - _allowance(extent.presence)
    is_far = (distances > 1) & (np.abs(values) >= _LEAST_CODE) | (low >= 0) & (values <= _NEGATIVE_CODE)
    candidates = [value for value in values[is_far].tolist() if looks_like_code(value)]
    codes = [code for code in candidates if _stands_apart(code, feature.values, candidates, bounds)]
    if not codes:
        return None
    count = int((feature.values == codes[-1]).sum())
    text = (
        f"The new {name!r} is {codes[-1]:.10g} in {counted(count, 'reading')}, far outside what the model "
        f"was fitted to: readings in training ran from about {low:.3g} to {high:.3g}"
    )
    return Alert(name, text, {"readings": count, "code": codes[-1], "low": low, "high": high})


def _stands_apart(code: float, values: Floats, candidates: list[float], bounds: Bounds) -> bool:
    """Say whether the code outnumbers the true readings near it. A long tail holds 99 by chance."""
    reach = abs(code - np.clip(code, *bounds)) / 2
    near = values[np.abs(values - code) <= reach]
    return bool(np.count_nonzero(near == code) > np.count_nonzero(~np.isin(near, candidates)))

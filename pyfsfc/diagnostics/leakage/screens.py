"""Which features of a block could pass a test for target leakage. Each screen names the tests that it serves.

A screen may flag a feature that its tests then clear, but must never miss one that they would report.
"""

from itertools import compress

import numpy as np

from pyfsfc.base.arrays import Flags, Floats, Integers
from pyfsfc.diagnostics.association import rank_correlations
from pyfsfc.diagnostics.block_summary import MARGIN, BlockSummary, GroupedRecords, one_against_rest
from pyfsfc.diagnostics.feature_summary import Context
from pyfsfc.diagnostics.leakage import groups, numeric
from pyfsfc.diagnostics.leakage.groups import ERROR_RATE, MOST_LEVELS
from pyfsfc.diagnostics.time_trends import are_monotone


def may_leak(features: BlockSummary, context: Context) -> Flags:
    flags = are_monotone(*features.rises_and_falls)  # numeric.countdown
    if context.series is not None:  # status.same_status
        flags |= _has_few_values(features)
    if context.responses is not None:
        flags |= _may_repeat(features, context.responses[features.block.subjects])
    for grouping in context.groupings:
        assert grouping.groups is not None
        grouped = GroupedRecords(features.block, grouping.groups)
        for screen in (_may_recode, _may_flag, may_be_missing, _may_separate):
            flags |= screen(features, grouped)
    return flags


def _has_few_values(features: BlockSummary) -> Flags:
    return (features.n_distinct > 1) & (features.n_distinct <= MOST_LEVELS)


def _has_usual_last(features: BlockSummary) -> tuple[Flags, Integers]:
    """Flag the records whose last value is their feature's median one. Also count the different ones."""
    runs, lasts = features.block.features, features.records.lasts
    ordered = runs.sort(lasts)
    return lasts == runs.spread(runs.at(ordered, runs.sizes // 2)), runs.count(runs.differs(ordered))


def _may_repeat(features: BlockSummary, responses: Floats) -> Flags:
    """For ``numeric.among_readings``, ``same_order`` and ``graded``. Each record has its response."""
    block, runs = features.block, features.block.features
    n_equal = runs.count(block.by_record.any(block.values == block.by_record.spread(responses)))
    flags = n_equal >= (1 - ERROR_RATE) * features.n_subjects
    for correlations in rank_correlations(features.records.all_summaries.values(), responses, runs):
        flags |= np.abs(correlations) >= numeric.SAME_RANKS - MARGIN
    if (is_graded := _has_few_values(features)).any():
        # No other grade may have a response within the range of the usual one.
        is_usual = _has_usual_last(features)[0]
        usual, own = runs.where(is_usual), responses[is_usual]
        is_within = (responses >= runs.spread(usual.min(own))) & (responses <= runs.spread(usual.max(own)))
        flags |= is_graded & (usual.sizes < runs.sizes) & (runs.count(is_within) <= usual.sizes)
    return flags & (features.n_subjects >= numeric.LEAST_SUBJECTS)


def _may_recode(features: BlockSummary, grouped: GroupedRecords) -> Flags:
    """For ``groups.recoding``. A value that both sides share is an error of any rule, on one side."""
    if not (flags := features.n_changes <= groups.MOST_CHANGES * features.n_subjects).any():
        return flags
    is_usual, n_levels = _has_usual_last(features)
    flags &= (n_levels > 1) & (n_levels <= MOST_LEVELS)
    errors = np.minimum(*one_against_rest(grouped.totals(is_usual), grouped.sizes))[flags]
    allowed = np.array([groups.most_errors(name) for name in compress(features.names, flags)])
    flags[flags] = (errors <= allowed[:, None] + MARGIN).any(axis=1)
    return flags


def _only_in_one(counts: Floats, grouped: GroupedRecords, least: float) -> Flags:
    inside, outside = one_against_rest(counts, grouped.n_subjects)
    return np.any((inside >= least - MARGIN) & (outside <= (ERROR_RATE + MARGIN) * inside), axis=1)


def _may_flag(features: BlockSummary, grouped: GroupedRecords) -> Flags:
    """For ``groups.flag``."""
    flags, size = features.nothing(), features.n_readings
    if not (size - features.n_distinct + 1 > groups.LEAST_RESTING * size).any():
        return flags
    lowest, highest = features.records.ranges
    for rest in map(features.sorted_at, np.array([0 * size, size // 2, size])):
        n_resting, own = features.count(rest), features.block.features.spread(rest)
        n_marked = grouped.totals((lowest != own) | (highest != own))
        is_own = _only_in_one(n_marked, grouped, groups.LEAST_MARKED)
        is_own |= _only_in_one(grouped.sizes - n_marked, grouped, 1 - ERROR_RATE)
        flags |= is_own & (groups.LEAST_RESTING * size < n_resting) & (n_resting < size)
    return flags


def may_be_missing(features: BlockSummary, grouped: GroupedRecords) -> Flags:
    """For ``groups.presence``."""
    is_measured = _only_in_one(grouped.sizes, grouped, groups.LEAST_MEASURED)
    return is_measured | _only_in_one(grouped.n_subjects - grouped.sizes, grouped, groups.LEAST_MISSING)


def _may_separate(features: BlockSummary, grouped: GroupedRecords) -> Flags:
    """For ``groups.noisy_label`` and ``cut_off``: some group's values all lie beyond all the others'."""
    n_rest = grouped.sizes.sum(axis=1, keepdims=True) - grouped.sizes
    is_large, flags = np.minimum(grouped.sizes, n_rest) >= groups.LEAST_SEPARATED, features.nothing()
    for values in features.records.all_summaries.values() if is_large.any() else ():
        lows, highs = grouped.ranges(values)
        # A group is lowest if its top is below the second lowest bottom, since the lowest is then its own.
        is_lowest, is_highest = highs < np.sort(lows)[:, 1:2], lows > -np.sort(-highs)[:, 1:2]
        flags |= (is_large & (is_lowest | is_highest)).any(axis=1)
    return flags

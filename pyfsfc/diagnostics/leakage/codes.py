"""Dated codes that are the outcome, or follow from it. Only whether a subject has one counts."""

import numpy as np

from pyfsfc.base.arrays import Flags
from pyfsfc.diagnostics.block_summary import MARGIN, BlockSummary, GroupedRecords, one_against_rest
from pyfsfc.diagnostics.feature_summary import Context, FeatureSummary
from pyfsfc.diagnostics.finding import Alert
from pyfsfc.diagnostics.leakage import groups
from pyfsfc.diagnostics.leakage.screens import may_be_missing


def may_leak(features: BlockSummary, context: Context) -> Flags:
    """Flag at least the codes for which :func:`leak` gives an alert."""
    flags = features.nothing()
    for grouping in context.groupings:
        assert grouping.groups is not None
        grouped = GroupedRecords(features.block, grouping.groups)
        inside, outside = one_against_rest(grouped.sizes, grouped.n_subjects)
        is_near = np.abs(inside - outside) >= 1 - groups.MOST_ERRORS - MARGIN
        flags |= may_be_missing(features, grouped) | is_near.any(axis=1)
    return flags


def leak(feature: FeatureSummary, context: Context) -> Alert | None:
    """Find a code that nearly all of one outcome group have and few others, or that only one group has."""
    for grouping in context.groupings:
        if found := _copy(feature, grouping) or groups.presence(feature, grouping, "it is recorded"):
            return found
    return None


def _copy(feature: FeatureSummary, context: Context) -> Alert | None:
    for group, inside, outside in reversed(context.sides) if not feature.is_present.all() else ():
        is_own, errors, p_value = groups.best_split(feature.is_present.astype(np.int64), inside, outside)
        if is_own[1] and errors <= groups.most_errors(feature.name) and p_value <= context.level:
            counts = (int(feature.is_present[side].sum()) for side in (inside, outside))
            return groups.marked_alert(feature, "it is recorded", groups.Marked(group, *counts))
    return None

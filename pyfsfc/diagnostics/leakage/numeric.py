"""Features that repeat an outcome which is a number, such as a score or a time to the event."""

from itertools import pairwise

import numpy as np

from pyfsfc.base.wording import counted
from pyfsfc.diagnostics.association import rank_correlation
from pyfsfc.diagnostics.feature_summary import Context, FeatureSummary
from pyfsfc.diagnostics.finding import Alert
from pyfsfc.diagnostics.leakage.groups import ERROR_RATE, MOST_LEVELS
from pyfsfc.diagnostics.time_trends import linear_trend

_SAME_RANKS = 0.995
_LEAST_SUBJECTS = 12


def same_order(feature: FeatureSummary, context: Context) -> Alert | None:
    """The amount in another unit, or on another scale."""
    if context.amounts is None or feature.is_category or len(feature.starts) < _LEAST_SUBJECTS:
        return None
    for summary, values in feature.summaries.items():
        correlation, count = rank_correlation(values, context.amounts)
        if abs(correlation) >= _SAME_RANKS:
            text = (
                f"{feature.name!r} alone gives the outcome: its {summary} has a rank correlation of "
                f"{correlation:.3f} with it"
            )
            return Alert(feature.name, text, {"correlation": correlation, "subjects": count})
    return None


def among_readings(feature: FeatureSummary, context: Context) -> Alert | None:
    """The outcome is the feature at one visit, and that visit was left in."""
    amounts, count = context.amounts, len(feature.starts)
    if amounts is None or feature.is_category or count < _LEAST_SUBJECTS:
        return None
    n_inside = int(feature.subjects_with(feature.values == amounts[feature.subject_index]).sum())
    if n_inside < (1 - ERROR_RATE) * count:
        return None
    # A score with few values turns up among the readings of strangers too.
    permuted = np.random.default_rng(0).permutation(np.sort(amounts))
    if feature.subjects_with(feature.values == permuted[feature.subject_index]).sum() > 0.4 * count:
        return None
    text = (
        f"{feature.name!r} holds the outcome: one of its readings equals it in {counted(n_inside, 'subject')}"
    )
    return Alert(feature.name, text, {"subjects": n_inside})


def graded(feature: FeatureSummary, context: Context) -> Alert | None:
    """The amount cut into grades, whose ranges therefore do not overlap."""
    if context.amounts is None or not 1 < len(feature.distinct) <= MOST_LEVELS:
        return None
    amounts, grades = context.amounts[feature.is_present], feature.values[feature.stops]
    ranges = sorted(
        (np.sort(amounts[grades == grade]) for grade in np.unique(grades)), key=lambda own: own[0]
    )
    n_others = len(amounts) - max(map(len, ranges))
    gaps = [high[0] - low[-1] for low, high in pairwise(ranges)]
    if n_others < _LEAST_SUBJECTS or min(gaps) <= 0:
        return None
    # Between two groups that a strong feature sets apart lies a wide gap.
    if len(np.unique(amounts)) > MOST_LEVELS and max(gaps) > 0.15 * amounts.std():
        return None
    text = (
        f"{feature.name!r} alone gives the outcome: its {len(ranges)} values cut it into ranges that do not "
        "overlap"
    )
    return Alert(feature.name, text, {"subjects": len(amounts), "grades": len(ranges)})


def countdown(feature: FeatureSummary, context: Context) -> Alert | None:
    """It keeps step with the clock towards a zero that lies ahead, which nobody could know at the time."""
    trend = linear_trend(feature)
    if trend is None or not trend.lie_ahead:
        return None
    text = (
        f"{feature.name!r} counts down to a time of each subject's own, in "
        f"{counted(trend.n_subjects, 'subject')}"
    )
    return Alert(feature.name, text, {"subjects": trend.n_subjects, "slope": trend.slope})

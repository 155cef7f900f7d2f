"""Features that repeat an outcome which is a number, such as a score or a time to the event."""

from itertools import pairwise

import numpy as np

from pyfsfc.base.wording import counted
from pyfsfc.diagnostics.association import rank_correlation
from pyfsfc.diagnostics.clockwork import zero_times
from pyfsfc.diagnostics.disguises.of_bands import MOST_LEVELS, SLIPS
from pyfsfc.diagnostics.finding import Clue
from pyfsfc.diagnostics.specimen import Context, Specimen

_SAME_RANKS = 0.995
_LEAST_SUBJECTS = 12


def same_order(specimen: Specimen, context: Context) -> Clue | None:
    """The amount in another unit, or on another scale."""
    if context.amounts is None or specimen.is_category or len(specimen.starts) < _LEAST_SUBJECTS:
        return None
    for summary, values in specimen.summaries.items():
        correlation, count = rank_correlation(values, context.amounts)
        if abs(correlation) >= _SAME_RANKS:
            text = (
                f"{specimen.name!r} alone gives the outcome: its {summary} has a rank correlation of "
                f"{correlation:.3f} with it"
            )
            return Clue(specimen.name, text, {"correlation": correlation, "subjects": count})
    return None


def among_readings(specimen: Specimen, context: Context) -> Clue | None:
    """The outcome is the feature at one visit, and that visit was left in."""
    amounts, count = context.amounts, len(specimen.starts)
    if amounts is None or specimen.is_category or count < _LEAST_SUBJECTS:
        return None
    hits = int(specimen.holders(specimen.values == amounts[specimen.subject_index]).sum())
    if hits < (1 - SLIPS) * count:
        return None
    # A score with few values turns up among the readings of strangers too.
    strangers = np.random.default_rng(0).permutation(np.sort(amounts))
    if specimen.holders(specimen.values == strangers[specimen.subject_index]).sum() > 0.4 * count:
        return None
    text = f"{specimen.name!r} holds the outcome: one of its readings equals it in {counted(hits, 'subject')}"
    return Clue(specimen.name, text, {"subjects": hits})


def graded(specimen: Specimen, context: Context) -> Clue | None:
    """The amount cut into grades, whose ranges therefore do not overlap."""
    if context.amounts is None or not 1 < len(specimen.distinct) <= MOST_LEVELS:
        return None
    amounts, grades = context.amounts[specimen.is_present], specimen.values[specimen.stops]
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
        f"{specimen.name!r} alone gives the outcome: its {len(ranges)} values cut it into ranges that do not "
        "overlap"
    )
    return Clue(specimen.name, text, {"subjects": len(amounts), "grades": len(ranges)})


def countdown(specimen: Specimen, context: Context) -> Clue | None:
    """It keeps step with the clock towards a zero that lies ahead, which nobody could know at the time."""
    zeros = zero_times(specimen)
    if zeros is None or not zeros.lie_ahead:
        return None
    text = (
        f"{specimen.name!r} counts down to a time of each subject's own, in "
        f"{counted(zeros.n_subjects, 'subject')}"
    )
    return Clue(specimen.name, text, {"subjects": zeros.n_subjects, "slope": zeros.slope})

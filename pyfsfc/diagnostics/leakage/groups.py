"""Features that name a subject's band of the outcome, such as its class."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pyfsfc.base.arrays import Flags, Floats
from pyfsfc.base.wording import counted
from pyfsfc.diagnostics.association import fisher_p_value
from pyfsfc.diagnostics.feature_summary import Context, FeatureSummary, plain
from pyfsfc.diagnostics.finding import Alert
from pyfsfc.diagnostics.naming_hints import names_an_outcome
from pyfsfc.diagnostics.time_trends import is_monotone

# The share of subjects in whom a copy may be mistyped; and may differ, if its name says what it is.
ERROR_RATE, _NAMED_ERROR_RATE = 0.03, 0.15
MOST_LEVELS = 12
# Classes that lie so many of their own deviations apart are a label with a little noise on it.
_WIDEST_MARKER = 25
# A test with a specificity of 95% is positive in some of so many others.
_MANY_OTHERS = 100
_LEAST_AT_CUT = 24
_FIRST_LOOK = 100


class Marked(NamedTuple):
    group: str
    n_inside: int
    n_outside: int


def _only_in_one(
    is_marked: Flags, least: float, context: Context, error_rate: float = ERROR_RATE
) -> Marked | None:
    """Give a band that has the mark in this share or more, and the others hardly ever."""
    for group, inside, outside in context.sides:
        share = is_marked[inside].mean()
        is_own = share >= least and is_marked[outside].mean() <= error_rate * share
        if is_own and fisher_p_value(is_marked, inside, outside) <= context.level:
            return Marked(group, int(is_marked[inside].sum()), int(is_marked[outside].sum()))
    return None


def _clue(feature: FeatureSummary, mark: str, found: Marked | None) -> Alert | None:
    if found is None:
        return None
    text = (
        f"{feature.name!r} alone gives the outcome: {mark} in {counted(found.n_inside, 'subject')} with the "
        f"outcome {found.group!r}, and in {found.n_outside or 'none'} of the others"
    )
    return Alert(feature.name, text, {"subjects": found.n_inside, "others": found.n_outside})


def spelled(feature: FeatureSummary, values: Floats) -> str:
    levels = feature.readings.levels
    return " or ".join(repr(levels[int(value)] if levels else plain(value)) for value in values)


def recoding(feature: FeatureSummary, context: Context) -> Alert | None:
    """A status, which may change once or twice: its last value names the band."""
    if feature.n_changes > 1.5 * len(feature.starts):
        return None
    levels, places = np.unique(feature.values[feature.stops], return_inverse=True)
    if not 1 < len(levels) <= MOST_LEVELS:
        return None
    for group, *sides in reversed(context.sides):
        inside, outside = (side[feature.is_present] for side in sides)
        if not inside.any() or not outside.any():
            continue
        is_own = np.bincount(places, inside / inside.sum() - outside / outside.sum()) > 0
        is_marked = is_own[places]
        errors = 1 - is_marked[inside].mean() + is_marked[outside].mean()
        if errors > _allowed_errors(feature, is_own):
            continue
        if fisher_p_value(is_marked, inside, outside) * 2 ** (len(levels) - 2) <= context.level:
            found = Marked(group, int(is_marked[inside].sum()), int(is_marked[outside].sum()))
            return _clue(feature, f"it is {spelled(feature, levels[is_own])}", found)
    return None


def _allowed_errors(feature: FeatureSummary, is_own: Flags) -> float:
    """Grades on either side of a threshold are a scale, on which a real marker can part the bands."""
    if names_an_outcome(feature.name):
        return 2 * _NAMED_ERROR_RATE
    if feature.is_category or len(feature.distinct) == 2 or np.count_nonzero(np.diff(is_own)) > 1:
        return 2 * ERROR_RATE
    is_code = feature.is_invariant and min(is_own.sum(), (~is_own).sum()) == 1
    return 1e-9 if is_code else -1


def flag(feature: FeatureSummary, context: Context) -> Alert | None:
    """One band rests at a single value, which the others leave."""
    ordered = feature.ordered
    for rest in sorted({ordered[0], ordered[len(ordered) // 2], ordered[-1]}):
        n_resting = np.searchsorted(ordered, rest, side="right") - np.searchsorted(ordered, rest)
        if 0.05 * len(ordered) < n_resting < len(ordered) and (alert := _raised(feature, rest, context)):
            return alert
    return None


def _raised(feature: FeatureSummary, rest: float, context: Context) -> Alert | None:
    is_raised = feature.values != rest
    is_marked, usual = feature.subjects_with(is_raised), spelled(feature, np.array([rest]))
    if not feature.is_invariant and is_raised[feature.stops].sum() >= (1 - ERROR_RATE) * is_raised.sum():
        found = _only_in_one(is_marked, 0.25, context)
        return _clue(feature, f"it is other than {usual} on the last row", found)
    is_record = feature.is_invariant or is_monotone(feature)  # A measurement goes up and down.
    is_graded = not feature.is_category and 2 < len(feature.distinct) <= MOST_LEVELS
    if is_graded and not is_record and rest == feature.ordered[-1] > 0:  # The ceiling of a scale.
        return None
    found = _only_in_one(is_marked, 1 - ERROR_RATE, context)
    if not found and is_record and (feature.is_category or len(feature.distinct) == 2):
        found = _part_of_group(is_marked, feature.is_present, context)
    if found or not is_record:
        return _clue(feature, f"it is other than {usual}", found)
    found = _only_in_one(feature.is_present & ~is_marked, 1 - ERROR_RATE, context)
    return _clue(feature, f"it is always {usual}", found)


def _part_of_group(is_marked: Flags, is_present: Flags, context: Context) -> Marked | None:
    """Such as one cause of death."""
    found = _only_in_one(is_marked, 0.25, context, error_rate=0)
    others = {group: (outside & is_present).sum() for group, _, outside in context.sides}
    return found if found and others[found.group] >= _MANY_OTHERS else None


def presence(feature: FeatureSummary, context: Context) -> Alert | None:
    if feature.is_present.all():
        return None
    measured = _clue(feature, "it was measured", _only_in_one(feature.is_present, 0.03, context))
    return measured or _clue(feature, "it is missing", _only_in_one(~feature.is_present, 0.5, context))


def _separated(values: Floats, context: Context, least: int) -> Iterator[tuple[str, Floats, Floats]]:
    """Yield the bands whose values all lie on one side of the others', with both in order."""
    for group, *sides in context.positions:
        if _overlap(*(values[side[:_FIRST_LOOK]] for side in sides)):
            continue
        inside, outside = (np.sort(own[~np.isnan(own)]) for own in (values[side] for side in sides))
        if min(len(inside), len(outside)) >= least and not _overlap(inside, outside):
            yield group, inside, outside


def _overlap(first: Floats, second: Floats) -> bool:
    lowest, highest = np.fmin.reduce, np.fmax.reduce
    return bool(highest(first) >= lowest(second) and highest(second) >= lowest(first))


def noisy_label(feature: FeatureSummary, context: Context) -> Alert | None:
    separated = {group for group, *_ in _separated(feature.means, context, 8)}
    for group, *sides in (side for side in context.sides if side[0] in separated):
        inside, outside = (feature.values[side[feature.subject_index]] for side in sides)
        distance, spread = abs(inside.mean() - outside.mean()), max(inside.std(), outside.std())
        if distance > _WIDEST_MARKER * spread > 0:
            text = (
                f"{feature.name!r} alone gives the outcome: it is near {inside.mean():.3g} for the outcome "
                f"{group!r}, and near {outside.mean():.3g} for the others"
            )
            return Alert(feature.name, text, {"deviations": distance / spread})
    return None


def cut_off(feature: FeatureSummary, context: Context) -> Alert | None:
    """The band is defined by a threshold. A marker that parts two bands leaves few subjects near the cut."""
    if context.amounts is not None or feature.is_category or len(feature.distinct) <= MOST_LEVELS:
        return None
    for summary, values in feature.summaries.items():
        for group, inside, outside in _separated(values, context, _LEAST_AT_CUT):
            low, high = (inside, outside) if inside[0] < outside[0] else (outside, inside)
            if _is_crowded_between(low, high):
                text = (
                    f"{feature.name!r} alone gives the outcome: a sharp cut of its {summary} near "
                    f"{(low[-1] + high[0]) / 2:.3g} parts all {len(inside):,} subjects with the outcome "
                    f"{group!r} from the others"
                )
                return Alert(feature.name, text, {"subjects": len(inside), "others": 0})
    return None


def _is_crowded_between(low: Floats, high: Floats) -> bool:
    reach = min(len(low), len(high), 120) // 4
    below, above = low[-reach] - low[-3 * reach], high[3 * reach - 1] - high[reach - 1]
    is_even = max(below, above) < 6 * min(below, above)
    return bool(is_even and high[reach - 1] - low[-reach] < 1.5 * np.sqrt(below * above))

"""Features that name a subject's band of the outcome, such as its class."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pyfsfc.base.arrays import Flags, Floats
from pyfsfc.base.wording import counted
from pyfsfc.diagnostics.association import chance_of
from pyfsfc.diagnostics.clockwork import runs_one_way
from pyfsfc.diagnostics.finding import Clue
from pyfsfc.diagnostics.naming_hints import names_an_outcome
from pyfsfc.diagnostics.specimen import Context, Specimen, plain

# The share of subjects in whom a copy may be mistyped; and may differ, if its name says what it is.
SLIPS, _NAMED_SLIPS = 0.03, 0.15
MOST_LEVELS = 12
# Classes that lie so many of their own deviations apart are a label with a little noise on it.
_WIDEST_MARKER = 25
# A test with a specificity of 95% is positive in some of so many others.
_MANY_OTHERS = 100
_LEAST_AT_CUT = 24
_FIRST_LOOK = 100


class Marked(NamedTuple):
    band: str
    hits: int
    strays: int


def _only_in_one(is_marked: Flags, least: float, context: Context, slips: float = SLIPS) -> Marked | None:
    """Give a band that has the mark in this share or more, and the others hardly ever."""
    for band, inside, outside in context.sides:
        share = is_marked[inside].mean()
        is_own = share >= least and is_marked[outside].mean() <= slips * share
        if is_own and chance_of(is_marked, inside, outside) <= context.level:
            return Marked(band, int(is_marked[inside].sum()), int(is_marked[outside].sum()))
    return None


def _clue(specimen: Specimen, mark: str, found: Marked | None) -> Clue | None:
    if found is None:
        return None
    text = (
        f"{specimen.name!r} alone gives the outcome: {mark} in {counted(found.hits, 'subject')} with the "
        f"outcome {found.band!r}, and in {found.strays or 'none'} of the others"
    )
    return Clue(specimen.name, text, {"subjects": found.hits, "others": found.strays})


def spelled(specimen: Specimen, values: Floats) -> str:
    levels = specimen.readings.levels
    return " or ".join(repr(levels[int(value)] if levels else plain(value)) for value in values)


def recoding(specimen: Specimen, context: Context) -> Clue | None:
    """A status, which may change once or twice: its last value names the band."""
    if specimen.n_changes > 1.5 * len(specimen.starts):
        return None
    levels, places = np.unique(specimen.values[specimen.stops], return_inverse=True)
    if not 1 < len(levels) <= MOST_LEVELS:
        return None
    for band, *sides in reversed(context.sides):
        inside, outside = (side[specimen.is_present] for side in sides)
        if not inside.any() or not outside.any():
            continue
        is_own = np.bincount(places, inside / inside.sum() - outside / outside.sum()) > 0
        is_marked = is_own[places]
        errors = 1 - is_marked[inside].mean() + is_marked[outside].mean()
        if errors > _allowed_errors(specimen, is_own):
            continue
        if chance_of(is_marked, inside, outside) * 2 ** (len(levels) - 2) <= context.level:
            found = Marked(band, int(is_marked[inside].sum()), int(is_marked[outside].sum()))
            return _clue(specimen, f"it is {spelled(specimen, levels[is_own])}", found)
    return None


def _allowed_errors(specimen: Specimen, is_own: Flags) -> float:
    """Grades on either side of a threshold are a scale, on which a real marker can part the bands."""
    if names_an_outcome(specimen.name):
        return 2 * _NAMED_SLIPS
    if specimen.is_category or len(specimen.distinct) == 2 or np.count_nonzero(np.diff(is_own)) > 1:
        return 2 * SLIPS
    is_code = specimen.is_steady and min(is_own.sum(), (~is_own).sum()) == 1
    return 1e-9 if is_code else -1


def flag(specimen: Specimen, context: Context) -> Clue | None:
    """One band rests at a single value, which the others leave."""
    ordered = specimen.ordered
    for rest in sorted({ordered[0], ordered[len(ordered) // 2], ordered[-1]}):
        n_resting = np.searchsorted(ordered, rest, side="right") - np.searchsorted(ordered, rest)
        if 0.05 * len(ordered) < n_resting < len(ordered) and (clue := _raised(specimen, rest, context)):
            return clue
    return None


def _raised(specimen: Specimen, rest: float, context: Context) -> Clue | None:
    is_raised = specimen.values != rest
    holders, usual = specimen.holders(is_raised), spelled(specimen, np.array([rest]))
    if not specimen.is_steady and is_raised[specimen.stops].sum() >= (1 - SLIPS) * is_raised.sum():
        found = _only_in_one(holders, 0.25, context)
        return _clue(specimen, f"it is other than {usual} on the last row", found)
    is_record = specimen.is_steady or runs_one_way(specimen)  # A measurement goes up and down.
    is_graded = not specimen.is_category and 2 < len(specimen.distinct) <= MOST_LEVELS
    if is_graded and not is_record and rest == specimen.ordered[-1] > 0:  # The ceiling of a scale.
        return None
    found = _only_in_one(holders, 1 - SLIPS, context)
    if not found and is_record and (specimen.is_category or len(specimen.distinct) == 2):
        found = _part_of_band(holders, specimen.is_present, context)
    if found or not is_record:
        return _clue(specimen, f"it is other than {usual}", found)
    found = _only_in_one(specimen.is_present & ~holders, 1 - SLIPS, context)
    return _clue(specimen, f"it is always {usual}", found)


def _part_of_band(is_marked: Flags, is_present: Flags, context: Context) -> Marked | None:
    """Such as one cause of death."""
    found = _only_in_one(is_marked, 0.25, context, slips=0)
    others = {band: (outside & is_present).sum() for band, _, outside in context.sides}
    return found if found and others[found.band] >= _MANY_OTHERS else None


def presence(specimen: Specimen, context: Context) -> Clue | None:
    if specimen.is_present.all():
        return None
    measured = _clue(specimen, "it was measured", _only_in_one(specimen.is_present, 0.03, context))
    return measured or _clue(specimen, "it is missing", _only_in_one(~specimen.is_present, 0.5, context))


def _parted(values: Floats, context: Context, least: int) -> Iterator[tuple[str, Floats, Floats]]:
    """Yield the bands whose values all lie on one side of the others', with both in order."""
    for band, *sides in context.positions:
        if _overlap(*(values[side[:_FIRST_LOOK]] for side in sides)):
            continue
        inside, outside = (np.sort(own[~np.isnan(own)]) for own in (values[side] for side in sides))
        if min(len(inside), len(outside)) >= least and not _overlap(inside, outside):
            yield band, inside, outside


def _overlap(first: Floats, second: Floats) -> bool:
    lowest, highest = np.fmin.reduce, np.fmax.reduce
    return bool(highest(first) >= lowest(second) and highest(second) >= lowest(first))


def blurred(specimen: Specimen, context: Context) -> Clue | None:
    parted = {band for band, *_ in _parted(specimen.means, context, 8)}
    for band, *sides in (side for side in context.sides if side[0] in parted):
        inside, outside = (specimen.values[side[specimen.subject_index]] for side in sides)
        distance, spread = abs(inside.mean() - outside.mean()), max(inside.std(), outside.std())
        if distance > _WIDEST_MARKER * spread > 0:
            text = (
                f"{specimen.name!r} alone gives the outcome: it is near {inside.mean():.3g} for the outcome "
                f"{band!r}, and near {outside.mean():.3g} for the others"
            )
            return Clue(specimen.name, text, {"deviations": distance / spread})
    return None


def cut_off(specimen: Specimen, context: Context) -> Clue | None:
    """The band is defined by a threshold. A marker that parts two bands leaves few subjects near the cut."""
    if context.amounts is not None or specimen.is_category or len(specimen.distinct) <= MOST_LEVELS:
        return None
    for summary, values in specimen.summaries.items():
        for band, inside, outside in _parted(values, context, _LEAST_AT_CUT):
            low, high = (inside, outside) if inside[0] < outside[0] else (outside, inside)
            if _is_crowded_between(low, high):
                text = (
                    f"{specimen.name!r} alone gives the outcome: a sharp cut of its {summary} near "
                    f"{(low[-1] + high[0]) / 2:.3g} parts all {len(inside):,} subjects with the outcome "
                    f"{band!r} from the others"
                )
                return Clue(specimen.name, text, {"subjects": len(inside), "others": 0})
    return None


def _is_crowded_between(low: Floats, high: Floats) -> bool:
    reach = min(len(low), len(high), 120) // 4
    below, above = low[-reach] - low[-3 * reach], high[3 * reach - 1] - high[reach - 1]
    is_even = max(below, above) < 6 * min(below, above)
    return bool(is_even and high[reach - 1] - low[-reach] < 1.5 * np.sqrt(below * above))

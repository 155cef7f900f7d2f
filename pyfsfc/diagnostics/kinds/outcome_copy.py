"""A feature that is the outcome in disguise. Its form gives it away: a marker may be as strong."""

import numpy as np

from pyfsfc.base.arrays import Flags, Floats
from pyfsfc.base.wording import counted
from pyfsfc.data.dataset import Data
from pyfsfc.diagnostics.association import chance_of, rank_correlation
from pyfsfc.diagnostics.check import Check, names_of
from pyfsfc.diagnostics.clockwork import zero_times
from pyfsfc.diagnostics.finding import Clue
from pyfsfc.diagnostics.specimen import Context, Specimen, leaving_out, plain

_SLIPS = 0.03  # the share of subjects in whom a copy may be mistyped
_MOST_LEVELS = 12
_SAME_RANKS = 0.995
# Classes that lie so many of their own deviations apart are a label with a little noise on it.
_WIDEST_MARKER = 25


class OutcomeCopy(Check):
    kind = "outcome_copy"

    def probe(self, specimen: Specimen, context: Context) -> Clue | None:
        forms = (_recoding, _flag, _presence, _amount, _blurred) if context.sides else ()
        return next(filter(None, (form(specimen, context) for form in (*forms, _countdown))), None)

    def remedy(self, clues: list[Clue], data: Data) -> str:
        return (
            "That may be the outcome itself, or follow from it. Unless it is known before the outcome is, "
            f"{leaving_out(data, names_of(clues))}."
        )


def _only_in_one(
    is_marked: Flags, least: float, context: Context, tries: float = 1
) -> tuple[str, int, int] | None:
    """Give a band that has the mark in this share or more, and the others hardly ever; with both counts."""
    for band, inside, outside in context.sides:
        share = is_marked[inside].mean()
        is_own = share >= least and is_marked[outside].mean() <= _SLIPS * share
        if is_own and chance_of(is_marked, inside, outside) * tries <= context.level:
            return band, int(is_marked[inside].sum()), int(is_marked[outside].sum())
    return None


def _clue(specimen: Specimen, mark: str, found: tuple[str, int, int] | None) -> Clue | None:
    if found is None:
        return None
    band, hits, strays = found
    text = (
        f"{specimen.name!r} alone gives the outcome: {mark} in {counted(hits, 'subject')} with the outcome "
        f"{band!r}, and in {strays or 'none'} of the others"
    )
    return Clue(specimen.name, text, {"subjects": hits, "others": strays})


def _recoding(specimen: Specimen, context: Context) -> Clue | None:
    """A status, which may change once: its last value names the band."""
    if np.count_nonzero(specimen.steps) > 1.1 * len(specimen.starts) or context.bands is None:
        return None
    lasts = specimen.by_subject(specimen.values[specimen.stops])
    levels, places = np.unique(lasts[specimen.is_present], return_inverse=True)
    if not 1 < len(levels) <= _MOST_LEVELS:
        return None
    bands = context.bands._replace(codes=np.where(specimen.is_present, context.bands.codes, -1))
    among = Context(context.n_features, bands)
    for _, inside, outside in among.sides:
        shares = [np.bincount(places, side[specimen.is_present]) / side.sum() for side in (inside, outside)]
        is_own = shares[0] > shares[1]
        # Several grades on either side of a threshold are a scale, on which a real marker can part the bands.
        is_scale = min(is_own.sum(), (~is_own).sum()) > 1 and np.count_nonzero(np.diff(is_own)) == 1
        if specimen.is_category or not is_scale:
            found = _only_in_one(np.isin(lasts, levels[is_own]), 1 - _SLIPS, among, 2 ** (len(levels) - 2))
            if found:
                return _clue(specimen, f"it is {_spelled(specimen, levels[is_own])}", found)
    return None


def _spelled(specimen: Specimen, values: Floats) -> str:
    levels = specimen.readings.levels
    return " or ".join(repr(levels[int(value)] if levels else plain(value)) for value in values)


def _flag(specimen: Specimen, context: Context) -> Clue | None:
    """One band rests at a single value, which the others leave."""
    ordered = specimen.ordered
    for rest in np.unique(ordered[[0, len(ordered) // 2, -1]]):
        is_raised = specimen.values != rest
        n_raised = np.count_nonzero(is_raised)
        if not 0 < n_raised < 0.95 * len(ordered):
            continue
        is_on_last_row = not specimen.is_steady and is_raised[specimen.stops].sum() >= (1 - _SLIPS) * n_raised
        holders, usual = specimen.holders(is_raised), _spelled(specimen, np.array([rest]))
        if found := _only_in_one(holders, 0.25 if is_on_last_row else 1 - _SLIPS, context):
            return _clue(
                specimen, f"it is other than {usual}{' on the last row' if is_on_last_row else ''}", found
            )
        if found := _only_in_one(specimen.is_present & ~holders, 1 - _SLIPS, context):
            return _clue(specimen, f"it is always {usual}", found)
    return None


def _presence(specimen: Specimen, context: Context) -> Clue | None:
    if specimen.is_present.all():
        return None
    return _clue(specimen, "it was measured", _only_in_one(specimen.is_present, 0.1, context)) or _clue(
        specimen, "it is missing", _only_in_one(~specimen.is_present, 0.5, context)
    )


def _amount(specimen: Specimen, context: Context) -> Clue | None:
    if context.amounts is None or specimen.is_category:
        return None
    correlation, count = rank_correlation(
        specimen.by_subject(specimen.values[specimen.stops]), context.amounts
    )
    if abs(correlation) < _SAME_RANKS or count < 12:
        return None
    text = f"{specimen.name!r} alone gives the outcome: their rank correlation is {correlation:.3f}"
    return Clue(specimen.name, text, {"correlation": correlation, "subjects": count})


def _blurred(specimen: Specimen, context: Context) -> Clue | None:
    for band, *sides in context.sides:
        inside, outside = (specimen.values[side[specimen.owners]] for side in sides)
        if min((side & specimen.is_present).sum() for side in sides) < 8:
            continue
        distance, spread = abs(inside.mean() - outside.mean()), max(inside.std(), outside.std())
        if distance > _WIDEST_MARKER * spread > 0:
            text = (
                f"{specimen.name!r} alone gives the outcome: it is near {inside.mean():.3g} for the outcome "
                f"{band!r}, and near {outside.mean():.3g} for the others"
            )
            return Clue(specimen.name, text, {"deviations": distance / spread})
    return None


def _countdown(specimen: Specimen, context: Context) -> Clue | None:
    """It keeps step with the clock towards a zero that lies ahead, which nobody could know at the time."""
    zeros = zero_times(specimen)
    if zeros is None or not zeros.lie_ahead:
        return None
    text = (
        f"{specimen.name!r} counts down to a time of each subject's own, in "
        f"{counted(zeros.n_subjects, 'subject')}"
    )
    return Clue(specimen.name, text, {"subjects": zeros.n_subjects, "slope": zeros.slope})

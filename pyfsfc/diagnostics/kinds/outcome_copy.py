"""A feature that is the outcome in disguise. Its form gives it away: a marker may be as strong."""

from collections.abc import Iterator

from pyfsfc.data.dataset import Data
from pyfsfc.diagnostics.association import lowest_band, rank_correlation
from pyfsfc.diagnostics.check import Check, names_of
from pyfsfc.diagnostics.disguises import of_amounts, of_bands, of_tracks
from pyfsfc.diagnostics.finding import Clue, Finding
from pyfsfc.diagnostics.naming_hints import names_a_followup
from pyfsfc.diagnostics.record_ends import Course
from pyfsfc.diagnostics.specimen import Context, Specimen, leaving_out

_OF_RESPONSES = (of_tracks.in_step, of_amounts.same_order, of_amounts.among_readings, of_amounts.graded)
_OF_BANDS = (of_bands.recoding, of_bands.flag, of_bands.presence, of_bands.blurred, of_bands.cut_off)
_SAME_END = 0.9


class OutcomeCopy(Check):
    kind = "outcome_copy"

    def probe(self, specimen: Specimen, context: Context) -> Clue | None:
        return next(filter(None, _attempts(specimen, context)), None)

    def conclude(self, clues: list[Clue], course: Course, data: Data, context: Context) -> Finding | None:
        known = {*names_of(clues), *context.left_out, *context.unused_ids}
        others = (name for name in data.features if data.from_table and data.is_static(name))
        found = (_followup(Specimen(data, name), course, context) for name in others if name not in known)
        return super().conclude([*clues, *filter(None, found)], course, data, context)

    def remedy(self, clues: list[Clue], data: Data) -> str:
        return (
            "That may be the outcome itself, or follow from it. Unless it is known before the outcome is, "
            f"{leaving_out(data, names_of(clues))}."
        )


def _attempts(specimen: Specimen, context: Context) -> Iterator[Clue | None]:
    yield from (form(specimen, context) for form in _OF_RESPONSES)
    yield from (form(specimen, sorting) for sorting in context.sortings for form in _OF_BANDS)
    yield of_amounts.countdown(specimen, context)


def _followup(specimen: Specimen, course: Course, context: Context) -> Clue | None:
    """The time to the event or to censoring, which is known only when the record has ended."""
    if specimen.is_category or len(specimen.distinct) <= of_bands.MOST_LEVELS:
        return None
    correlation, count = rank_correlation(specimen.means, course.last)
    # Where records begin at different times, whatever dates their beginning dates their end too.
    is_length = correlation >= _SAME_END > rank_correlation(specimen.means, course.first)[0]
    if not is_length and not names_a_followup(specimen.name):
        return None
    found = lowest_band(specimen.means, context)
    if found is None or found.p_value > context.level or found.auc < 0.6:
        return None
    sign = f"rank correlation with the last time: {correlation:.2f}" if is_length else "by its name"
    text = f"{specimen.name!r} looks like the length of follow-up ({sign}), with an AUC of {found.auc:.2f}"
    return Clue(specimen.name, text, {"auc": found.auc, "subjects": count})

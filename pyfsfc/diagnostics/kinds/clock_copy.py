"""A feature that is a visit counter, or the clock under another name."""

import numpy as np

from pyfsfc.base.wording import counted
from pyfsfc.data.dataset import Data
from pyfsfc.diagnostics.association import rank_correlation
from pyfsfc.diagnostics.check import Check, names_of
from pyfsfc.diagnostics.clockwork import runs_one_way, zero_times
from pyfsfc.diagnostics.finding import Clue, Finding
from pyfsfc.diagnostics.kinds.early_end import EarlyEnd
from pyfsfc.diagnostics.record_ends import Course
from pyfsfc.diagnostics.specimen import Context, Specimen, leaving_out

_NEARLY_ALL = 0.98


class ClockCopy(Check):
    kind = "clock_copy"

    def probe(self, specimen: Specimen, context: Context) -> Clue | None:
        if specimen.is_static or len(specimen.starts) < 5:
            return None
        forms = (_follows_time, _counter, _own_clock, _next_time) if runs_one_way(specimen) else ()
        if specimen.is_category and len(specimen.distinct) > 1:
            forms = (_follows_time,)  # type: ignore[assignment]
        return next(filter(None, (form(specimen) for form in forms)), None)

    def conclude(self, clues: list[Clue], course: Course, data: Data, context: Context) -> Finding | None:
        """Age at each visit is a sound feature, unless it can tell a model when the record ends."""
        has_own_start = any("slope" in clue.numbers for clue in clues)
        if has_own_start and not EarlyEnd().conclude([], course, data, context):
            clues = [clue for clue in clues if "slope" not in clue.numbers]
        return super().conclude(clues, course, data, context)

    def remedy(self, clues: list[Clue], data: Data) -> str:
        remedy = (
            "Such a course tells a model only when a subject was seen, so "
            f"{leaving_out(data, names_of(clues))}."
        )
        if any("slope" in clue.numbers for clue in clues):
            return f"{remedy} A value at the start, such as age at entry, is sound as a static variable."
        return remedy


def _follows_time(specimen: Specimen) -> Clue | None:
    """In the order of time, all subjects' values together pass through each value once."""
    changes = np.count_nonzero(np.diff(specimen.values[np.argsort(specimen.times, kind="stable")]))
    # Rows are in the order of subjects within a time, so subjects who differ add changes.
    if changes >= len(specimen.distinct) + (1 - _NEARLY_ALL) * np.count_nonzero(specimen.steps):
        return None
    correlation, count = rank_correlation(specimen.values, specimen.times)
    # Values that never recur prove nothing.
    if len(specimen.distinct) > count / 2 and abs(correlation) < 0.999:
        return None
    text = (
        f"{specimen.name!r} is a copy of the clock: the time alone gives its value in "
        f"{counted(count, 'reading')}"
    )
    return Clue(specimen.name, text, {"readings": count, "correlation": correlation})


def _counter(specimen: Specimen) -> Clue | None:
    """It goes up at every visit, mostly by one: from a common start, or through the rows of the table."""
    steps, firsts = specimen.steps, specimen.values[specimen.starts]
    if not specimen.is_whole or np.mean(steps > 0) < _NEARLY_ALL:
        return None
    by_one = float(np.mean(steps == np.median(steps)))
    has_one_start = np.mean(firsts == firsts.min()) >= 0.6 and by_one >= 0.6
    if not has_one_start and not (len(specimen.distinct) == len(specimen.values) and by_one >= 0.9):
        return None
    text = (
        f"{specimen.name!r} counts the visits, and so is a copy of the clock: it goes up by "
        f"{np.median(steps):g} in {by_one:.0%} of {counted(len(steps), 'step')}"
    )
    return Clue(specimen.name, text, {"steps": len(steps), "share": by_one})


def _next_time(specimen: Specimen) -> Clue | None:
    """The end of each row's interval, in a table of starts and stops. The last ends the follow-up."""
    share = np.mean((specimen.values[:-1] == specimen.times[1:])[specimen.follows])
    if share < 0.9:
        return None
    text = f"{specimen.name!r} is a copy of the clock: {share:.0%} of its values are the next visit's time"
    return Clue(specimen.name, text, {"share": share})


def _own_clock(specimen: Specimen) -> Clue | None:
    zeros = zero_times(specimen)
    if zeros is None or zeros.lie_ahead:
        return None
    text = (
        f"{specimen.name!r} is a copy of the clock, from a start of its own in each of "
        f"{counted(zeros.n_subjects, 'subject')}"
    )
    return Clue(
        specimen.name,
        text,
        {"subjects": zeros.n_subjects} | ({} if zeros.lie_at_start else {"slope": zeros.slope}),
    )

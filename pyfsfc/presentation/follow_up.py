"""The description of a cohort's follow-up: how it ended, how long it was, and how many remained at risk."""

from collections.abc import Iterator

import numpy as np

from pyfsfc.base.arrays import Floats
from pyfsfc.data.cohort import Cohort
from pyfsfc.metrics.censoring import TIE, SurvivalData
from pyfsfc.outcomes.summary import OutcomeGroups
from pyfsfc.outcomes.survival import Survival

_MOST_TICKS = 6


def endings(outcome: Survival, cohort: Cohort) -> OutcomeGroups:
    """Group the subjects by what ended their follow-up: the event, a competing cause, or censoring."""
    causes = [outcome.event, *outcome.other_causes]
    places = {cause.casefold(): place for place, cause in enumerate(causes)}
    codes = cohort.responses["event"].str.casefold().map(places).to_numpy(np.float64, na_value=np.nan)
    codes = np.where(np.isnan(codes) & outcome.is_competing(cohort), len(causes), codes)
    names = [_titled(cause) for cause in causes] if outcome.other_causes else ["event"]
    names += ["another cause"] * bool((codes == len(causes)).any())
    last = "any other end" if outcome.has_unclear_codes else "censored"
    return OutcomeGroups(np.nan_to_num(codes, nan=len(names)).astype(np.int64), [*names, last])


def _titled(cause: str) -> str:
    return cause if any(map(str.isalpha, cause)) else f"cause {cause}"


def follow_up_sentences(outcome: Survival, cohort: Cohort) -> Iterator[str]:
    """Give the median follow-up, and each cause's cumulative incidence by the horizon.

    They are for the subjects at risk at the first landmark, and need to know which codes are censoring.
    """
    rows = np.flatnonzero(outcome.risk_sets.starts(cohort.data) == outcome.landmark)
    if outcome.has_unclear_codes or not len(rows):
        return
    cohort, start = cohort.take(rows), "first landmark" if outcome.risk_sets.is_stacked else "landmark"
    groups = endings(outcome, cohort)
    censored = outcome.survival_data(cohort)._replace(event=groups.codes == len(groups.names) - 1)
    weighted = ", with the subjects' weights" * bool(np.ptp(cohort.weights))
    if np.isfinite(length := _median(censored) - outcome.landmark):
        length = round(length) if length >= 100 else float(f"{length:.3g}")
        yield f"The median follow-up after the {start} was {length:,.12g} (reverse Kaplan–Meier{weighted})."
    if (end := outcome.ends(cohort, len(outcome.horizons) // 2)[0]) <= censored.followup.max():
        method = "Aalen–Johansen" if len(groups.names) > 2 else "Kaplan–Meier"
        when = f"{'' if outcome.clock == 'date' else 'time '}{outcome.label(outcome.horizon)}"
        shares = " and ".join(_incidences(censored, groups, end))
        yield f"From the {start} to {when}, the cumulative incidence was {shares} ({method}{weighted})."


def _incidences(censored: SurvivalData, groups: OutcomeGroups, end: float) -> Iterator[str]:
    """``censored`` has censoring as its event."""
    causes = groups.names[:-1]
    for code, name in enumerate(causes):
        own = censored._replace(event=groups.codes == code)
        share = own.aalen_johansen(~censored.event & ~own.event).at(end)
        yield f"{share:.1%}" + f" for {name}" * (len(causes) > 1)


def _median(sample: SurvivalData) -> float:
    """Give the first time at which the Kaplan–Meier curve is at most a half, or NaN."""
    curve = sample.kaplan_meier()
    return float(min(curve.times[curve.values[1:] <= 0.5 + TIE], default=np.nan))


def round_times(start: float, stop: float) -> Floats:
    """Give a few times from ``start`` to at most ``stop``, a round step apart."""
    if stop <= start:
        return np.array([start])
    steps = 10 ** np.floor(np.log10((stop - start) / _MOST_TICKS)) * np.array([1, 2, 5, 10, 20])
    step = steps[(stop - start + TIE) // steps < _MOST_TICKS][0]
    return start + step * np.arange((stop - start + TIE) // step + 1)

"""The times for which a survival model predicts by default, and at which it is scored."""

from typing import Any

import numpy as np

from pyfsfc.base.arrays import Floats
from pyfsfc.base.errors import InputError, warn
from pyfsfc.base.wording import listing, option
from pyfsfc.data.clock import as_times, round_time, time_text
from pyfsfc.metrics.censoring import SurvivalData
from pyfsfc.outcomes.risk_sets import RiskSets, later_by

_VISIT_SHARE = 0.05  # of the events, at a time that counts as a visit at which they are found


def as_durations(given: Any) -> Floats:
    """Take one horizon or several, as numbers or as durations, which count in days."""
    listed = [given] if isinstance(given, str) or not np.iterable(given) else [*given]
    try:
        durations, clock = as_times(listed)
    except (TypeError, ValueError):
        durations, clock = np.zeros(0), ""
    is_positive = len(durations) and (np.isfinite(durations) & (durations > 0)).all()
    if clock != "number" or not is_positive or isinstance(given, bool):
        raise InputError(
            f"{option('horizon')} must be a positive duration from the landmark, in the unit of the "
            f"readings' times, or in days if those are dates. It is {given!r}."
        )
    return durations


def checked_horizon(given: Any, landmarks: Floats, sample: SurvivalData, clock: str) -> float | None:
    if given is None:
        return None
    if len(durations := as_durations(given)) > 1:
        raise InputError(f"A model has one {option('horizon')}. Its predictions can be for any times.")
    last = sample.followup.max()
    if (is_late := sample.snapped(landmarks + durations[0]) > last).all():
        raise InputError(
            f"The horizon, {durations[0]:.10g} after the landmark, is past everyone's follow-up, which ends "
            f"at {time_text(last, clock)}. It counts from the landmark, so give a {option('horizon')} of at "
            f"most {last - landmarks[0]:.6g}."
        )
    if is_late.any():
        warn(
            f"From the landmark {listing(time_text(one, clock) for one in landmarks[is_late])}, the horizon "
            f"is past everyone's follow-up, which ends at {time_text(last, clock)}. Its risk is unknown "
            f"there. Give a {option('horizon')} of at most {last - landmarks[-1]:.6g}, or earlier landmarks."
        )
    return float(durations[0])


def scoring_times(sample: SurvivalData, starts: Floats, sets: RiskSets) -> Floats:
    """Give the user's horizon, or else some round ones, as times after the first landmark."""
    first = sets.landmarks[0]
    if sets.horizon is not None:
        return later_by(np.array([first]), sets.horizon)
    if not sets.is_stacked:
        return _quartiles(sample.followup[sample.event], first, sample.followup.max())
    elapsed = later_by(sample.followup, -starts)[sample.event]
    return later_by(_quartiles(elapsed, 0, sample.followup.max() - sets.landmarks[-1]), first)


def _quartiles(events: Floats, start: float, last: float) -> Floats:
    """Give round times near the quartiles of the event times, before the last follow-up.

    Where many events share a time, as when they are found at visits, that time is not rounded: a day
    before a yearly visit would miss a year's events.
    """
    events = events if len(events) else np.array([last])
    quartiles = np.quantile(events, [0.25, 0.5, 0.75])
    nearest = np.quantile(events, [0.25, 0.5, 0.75], method="lower")
    is_visit = (events == nearest[:, None]).sum(axis=1) >= max(3, _VISIT_SHARE * len(events))
    times = np.unique(np.where(is_visit, nearest, round_time(quartiles, quartiles[-1] - start)))
    inside = times[(times > start) & (times < last)]
    return inside if len(inside) else round_time(np.array([(start + last) / 2]), last - start)

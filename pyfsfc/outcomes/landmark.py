"""Landmark analysis: who is at risk at the landmark, and checks of the follow-up's unit."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.stats import spearmanr

from pyfsfc.base.arrays import Floats
from pyfsfc.base.errors import InputError, warn
from pyfsfc.base.wording import counted, listing, option
from pyfsfc.data.clock import Window, as_time, round_time, time_text
from pyfsfc.data.cohort import Cohort
from pyfsfc.data.dataset import Data
from pyfsfc.data.origins import origins_of
from pyfsfc.metrics.censoring import SurvivalData

# Registers write dates such as 2999-12-31 and 9999-12-31 for a record that is still open.
_OPEN_END = as_time("followup", "2200-01-01", "date")
_OTHER_UNIT = (
    "The follow-up seems to be in another unit than the visits: it runs to {:.4g}, and they to {:.4g}. "
    "Convert it to their unit."
)


def check_unit(followup: Floats, data: Data) -> None:
    """Refuse a follow-up that seems to be in another unit than the visits, such as days against years.

    It is so if most follow-ups end before the last visit, or if they are rank-correlated with the last
    visits but many times longer. Long follow-up alone gets only a warning.
    """
    lasts = data.last_times()
    followup, lasts = followup[lasts > 0], lasts[lasts > 0]
    if data.clock == "date" or len(lasts) < 10:
        return
    message = _OTHER_UNIT.format(followup.max(), lasts.max())
    is_too_short = followup.max() < lasts.max() / 2 and np.mean(followup < lasts) > 0.5
    ends_with_it = np.ptp(lasts) > 0 and np.ptp(followup) > 0 and spearmanr(lasts, followup)[0] > 0.5
    is_far_off = data.grids is None and np.quantile(followup, 0.05) > 10 * lasts.max()
    if is_too_short or (ends_with_it and (is_far_off or np.median(followup / lasts) > 6)):
        raise InputError(message)
    if is_far_off:
        warn(f"{message} If the visits do cover only so short a first period, all is well.")


def check_open_ends(followup: Floats, data: Data) -> None:
    """Warn of end dates such as 9999-12-31, which registers write for a record that is still open."""
    origins, clock = origins_of(data, data.subjects)
    if clock == "date" and (is_open := followup + origins > _OPEN_END).any():
        warn(
            f"The follow-up of subject {listing(data.subjects[is_open])} ends on "
            f"{time_text(np.nanmax(followup + origins), clock)}, so they count as at risk until then. If "
            "that stands for a record that is still open, put in the date on which the data was taken."
        )


def checked_landmark(given: Any, sample: SurvivalData, data: Data) -> float:
    if given is None and data.index_times and np.isfinite(data.index_times.window.until):
        given = data.index_times.window.until
    if given is None:
        raise InputError(
            f"A survival model needs {option('landmark')}: the time up to which readings are used, and from "
            "which events are predicted. Whole records give the event away by when they stop. "
            f"{_suggestions(sample, data)}"
        )
    landmark, span = as_time("landmark", given, data.clock), data.span()
    if landmark >= (last := sample.followup.max()):
        fault = f"is after everyone's follow-up, which ends at {time_text(last, data.clock)}"
    elif span and landmark < span[0]:
        fault = f"is before any reading: the first is at {time_text(span[0], data.clock)}"
    else:
        return landmark
    named = time_text(landmark, data.clock)
    raise InputError(f"The landmark, {named}, {fault}. {_suggestions(sample, data)}")


def _suggestions(sample: SurvivalData, data: Data) -> str:
    """Suggest up to three round landmarks, each with its numbers at risk and of events."""
    first, last = data.span() or (0.0, 0.0)
    latest = min(last, np.quantile(sample.followup[sample.event], 0.6))
    times = first + (latest - first) * np.array([1 / 3, 2 / 3, 1]) if latest > first else np.array([first])
    times = np.unique(np.maximum(round_time(times, 4 * (latest - first)), first) if latest > first else times)
    offers = [
        f"{option('landmark', _typed(time, data.clock))} ({(at_risk := sample.followup > time).sum():,} at "
        f"risk, {counted(sample.event[at_risk].sum(), 'event')})"
        for time in times
    ]
    return f"Try {' or '.join(offers)}."


def _typed(time: float, clock: str) -> Any:
    text = time_text(time, clock)
    return text if clock == "date" else int(time) if time == int(time) else float(text)


def at_landmark(cohort: Cohort, landmark: float, sample: SurvivalData) -> Cohort:
    """Keep those still at risk, with only their readings up to the landmark."""
    has_ended = sample.followup <= landmark
    cohort = replace(cohort, data=cohort.data.within(Window(until=landmark)))
    cohort = cohort.without(has_ended & sample.event, "with the event by the landmark")
    return cohort.without(has_ended[~(has_ended & sample.event)], "censored by the landmark")

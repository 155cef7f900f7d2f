"""Who is at risk at a landmark, and whether the follow-up can be on the clock of the visits."""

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
    """Records that end with the follow-up show its unit. A short first period of readings may not."""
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
    origins, clock = origins_of(data, data.subjects)
    if clock == "date" and (is_open := followup + origins > _OPEN_END).any():
        warn(
            f"The follow-up of subject {listing(data.subjects[is_open])} ends on "
            f"{time_text(np.nanmax(followup + origins), clock)}, so they count as at risk until then. If "
            "that stands for a record that is still open, put in the date on which the data was taken."
        )


def checked_landmark(given: Any, followed: SurvivalData, data: Data) -> float:
    if given is None:
        raise InputError(
            f"A survival model needs {option('landmark')}: the time up to which readings are used, and from "
            "which events are predicted. Whole records give the event away by when they stop. "
            f"{_suggestions(followed, data)}"
        )
    landmark, span = as_time("landmark", given, data.clock), data.span()
    named = f"The landmark, {time_text(landmark, data.clock)},"
    if not (followed.followup > landmark).any():
        last = time_text(followed.followup.max(), data.clock)
        raise InputError(
            f"{named} is after everyone's follow-up, which ends at {last}. {_suggestions(followed, data)}"
        )
    if span and landmark < span[0]:
        first = time_text(span[0], data.clock)
        raise InputError(
            f"{named} is before any reading: the first is at {first}. {_suggestions(followed, data)}"
        )
    return landmark


def _suggestions(followed: SurvivalData, data: Data) -> str:
    """Offer round times through the first part of the visits, with what each leaves to learn from."""
    first, last = data.span() or (0.0, 0.0)
    latest = min(last, np.quantile(followed.followup[followed.event], 0.6))
    times = first + (latest - first) * np.array([1 / 3, 2 / 3, 1]) if latest > first else np.array([first])
    times = np.unique(np.maximum(round_time(times, 4 * (latest - first)), first) if latest > first else times)
    offers = [
        f"{option('landmark', _typed(time, data.clock))} ({(at_risk := followed.followup > time).sum():,} at "
        f"risk, {counted(followed.event[at_risk].sum(), 'event')})"
        for time in times
    ]
    return f"Try {' or '.join(offers)}."


def _typed(time: float, clock: str) -> Any:
    text = time_text(time, clock)
    return text if clock == "date" else int(time) if time == int(time) else float(text)


def at_landmark(cohort: Cohort, landmark: float, followed: SurvivalData) -> Cohort:
    """Keep those still at risk, with only their readings up to the landmark."""
    has_ended = followed.followup <= landmark
    cohort = replace(cohort, data=cohort.data.within(Window(until=landmark)))
    cohort = cohort.without(has_ended & followed.event, "with the event by the landmark")
    return cohort.without(has_ended[~(has_ended & followed.event)], "censored by the landmark")

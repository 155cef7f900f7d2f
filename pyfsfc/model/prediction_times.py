"""The argument ``at``: the time from which each subject is predicted, with the readings up to it."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pyfsfc.base.arrays import Flags, Floats, Integers
from pyfsfc.base.errors import InputError, warn
from pyfsfc.base.wording import counted, listing, option
from pyfsfc.data.block import BLOCK_READINGS
from pyfsfc.data.clock import as_time, as_times, time_text
from pyfsfc.data.dataset import Data
from pyfsfc.data.matching import Matcher
from pyfsfc.io.objects.values import as_given

LAST, VISITS = "last", "visits"


class PredictionTimes(NamedTuple):
    subjects: Integers  # positions in the data
    times: Floats
    is_inside: Flags  # whether the time is within the span of the landmarks


def prediction_times(at: Any, data: Data, landmarks: Floats, clock: str) -> PredictionTimes:
    """``at`` is a time, one for each subject, "last" for each one's last visit, or "visits" for all."""
    subjects = np.arange(len(data))
    if isinstance(at, str) and at == VISITS:
        subjects, times = _visits(data)
        is_inside = (times >= landmarks[0]) & (times <= landmarks[-1])
        subjects, times = (subjects[is_inside], times[is_inside]) if is_inside.any() else (subjects, times)
    elif isinstance(at, str) and at == LAST:
        times = data.last_times()
    elif pd.api.types.is_scalar(at):
        times = np.full(len(data), as_time("at", at, clock))
    else:
        times = _by_subject(at, data, clock)
    found = PredictionTimes(subjects, times, (times >= landmarks[0]) & (times <= landmarks[-1]))
    _check_span(found, data, landmarks, clock)
    return found


def needs_later_readings(at: Any) -> bool:
    """Say whether the times come from the visits, so that none of them may be cut beforehand."""
    return isinstance(at, str) and at in (LAST, VISITS)


def _visits(data: Data) -> tuple[Integers, Floats]:
    """Give each subject and time at which anything was read, in that order."""
    pairs = [np.empty((0, 2))]
    for names in data.chunks(data.measured, BLOCK_READINGS):
        block = data.block(names)
        pairs.append(np.unique(np.c_[block.by_record.spread(block.subjects), block.times], axis=0))
    subjects, times = np.unique(np.vstack(pairs), axis=0).T
    return subjects.astype(np.int64), times


def _by_subject(at: Any, data: Data, clock: str) -> Floats:
    values = Matcher(data).rows(as_given("at", at, data)).iloc[:, 0]
    if values.isna().any():
        raise InputError(
            f"{option('at')} has no time for subject {listing(data.subjects[values.isna().to_numpy()])}. "
            "Give one for each."
        )
    try:
        times, own_clock = as_times(values)
    except (TypeError, ValueError):
        return np.array([as_time("at", one, clock) for one in values])
    if own_clock != clock:
        raise InputError(f"{option('at')} holds {own_clock}s, but the readings have {clock}s. Give {clock}s.")
    return times


def _check_span(found: PredictionTimes, data: Data, landmarks: Floats, clock: str) -> None:
    if len(found.times) and found.is_inside.all():
        return
    first, last = (time_text(one, clock) for one in landmarks[[0, -1]])
    span = f"at its landmark, {first}" if first == last else f"between its landmarks, {first} and {last}"
    remedy = f"Give such a time as {option('at')}, or fit again with more times in {option('landmark')}."
    if not found.is_inside.any():
        raise InputError(f"The model can start a prediction only {span}. {remedy}")
    outside = data.subjects[found.subjects[~found.is_inside]]
    warn(
        f"The prediction is NaN for {counted(len(outside), 'subject')} ({listing(outside, 5)}), since the "
        f"model can start one only {span}. {remedy}"
    )

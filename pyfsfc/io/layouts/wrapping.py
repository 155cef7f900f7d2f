"""Times that start again from zero: years of two digits, and the time of day."""

import re
from typing import NamedTuple

import numpy as np

from pyfsfc.base.arrays import Floats, Integers
from pyfsfc.base.errors import InputError, warn
from pyfsfc.base.wording import listing, option
from pyfsfc.data.time_units import CENTURY_TURN, full_years
from pyfsfc.io.tables.column import Column
from pyfsfc.io.tables.table import Table

_MILITARY = re.compile(r"([01]\d|2[0-3])[0-5]\d")
# The longest pause, in years, between a study's last wave before 2000 and its next.
_LONGEST_PAUSE = 12
# In days. A longer step forward on the clock is more likely a step back.
_LONGEST_STEP = 16 / 24
_AROUND_MIDNIGHT = 3 / 24


class Runs(NamedTuple):
    """For each row its subject, and the series in which it stands: a subject's, or one feature's of them."""

    owners: Integers
    features: Integers | None = None
    are_headers: bool = False


def _steps(times: Floats, runs: Runs) -> tuple[Integers, Floats]:
    """Give the change of time from each row to the next of its series, with its subject."""
    rows, owners, features = np.flatnonzero(~np.isnan(times)), runs.owners, runs.features
    series = owners if features is None else owners * (features.max() + 1) + features
    rows = rows[np.argsort(series[rows], kind="stable")]
    steps = np.diff(times[rows])
    is_step = (np.diff(series[rows]) == 0) & (steps != 0)
    return owners[rows[1:]][is_step], steps[is_step]


def are_short_years(table: Table, column: Column, times: Floats, runs: Runs) -> bool:
    """Tell whether times such as 98, 00, 02 are surely years, and warn where they may be."""
    if not 0 <= np.nanmin(times) < CENTURY_TURN <= np.nanmax(times) < 100:
        return False
    distinct = np.unique(times[~np.isnan(times)])
    if (
        (distinct % 1).any()
        or np.diff(distinct).max() < 40
        or distinct[0] + 100 - distinct[-1] > _LONGEST_PAUSE
    ):
        return False
    is_padded = column.kind == "text" and not any(
        len(text) == 1 and text.isdigit() for text in column.texts()
    )
    steps, as_years = (_steps(version, runs)[1] for version in (times, full_years(times)))
    is_in_order = bool((as_years > 0).all() and (steps < 0).any())
    if is_padded and is_in_order and (len(distinct) > 2 or distinct[-1] > 90):
        return True
    if is_in_order or (is_padded and np.diff(distinct).max() > 75 and distinct[-1] > 90):
        names = [f"{time:02.0f}" if is_padded else f"{time:.0f}" for time in distinct]
        years = dict(zip(names, full_years(distinct).astype(int).tolist(), strict=True))
        doubt = (
            f"{table.place(column)}: the order of {listing(names)} is unclear. If they are years of two "
            f"digits, give {option('visit_times', years)}. If they are plain numbers, confirm it with "
            f"{option('visit_times', {names[-1]: int(distinct[-1])})}."
        )
        if runs.are_headers:
            raise InputError(doubt)
        warn(f"{doubt} They are taken as plain numbers now.")
    return False


def subjects_past_midnight(column: Column, times: Floats, runs: Runs) -> int:
    """Count the subjects whose times of day run through midnight, and so would be put in the wrong order."""
    if runs.are_headers or (days := _times_of_day(column, times)) is None:
        return 0
    owners = runs.owners
    whose, steps = _steps(days, runs)
    fallen, disordered = np.unique(whose[steps < 0]), np.unique(whose[steps % 1 > _LONGEST_STEP])
    wrapped = np.setdiff1d(fallen, disordered)
    if len(wrapped) > len(disordered):
        return len(wrapped)
    # The rows are in no order. A night still shows, as readings on either side of midnight and none by day.
    order = np.lexsort((days, owners))
    order = order[~np.isnan(days[order])]
    first, last = np.ones(owners.max() + 1), np.zeros(owners.max() + 1)
    np.minimum.at(first, owners[order], days[order])
    np.maximum.at(last, owners[order], days[order])
    whose, gaps = _steps(days[order], Runs(owners[order]))
    resting = np.unique(whose[gaps >= 0.5])
    return int((first[resting] + 1 - last[resting] <= _AROUND_MIDNIGHT).sum())


def _times_of_day(column: Column, times: Floats) -> Floats | None:
    """Give times such as 23:00 or 2300 in days, and None for any others."""
    if column.kind == "number" or np.nanmin(times) < 0 or np.nanmax(times) >= 2400:
        return None
    if column.kind == "duration":
        return times if np.nanmax(times) < 1 else None
    texts = column.texts()[~column.is_missing()]
    if np.nanmax(times) < 1:
        return times if any(":" in text for text in texts) else None
    if all(map(_MILITARY.fullmatch, texts)) and np.nanmin(times) < 1000:
        return (times // 100 + times % 100 / 60) / 24
    return None

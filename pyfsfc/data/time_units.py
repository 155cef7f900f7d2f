"""The units in which visits are named."""

from typing import Any

import numpy as np

from pyfsfc.base.arrays import Floats
from pyfsfc.base.errors import InputError

# A year has 365.25 days and twelve equal months.
SECONDS = {
    "second": 1,
    "minute": 60,
    "hour": 3600,
    "day": 86_400,
    "week": 604_800,
    "month": 2_629_800,
    "year": 31_557_600,
}
# Visits that are only numbered, periods such as 2019Q4, years of two digits, and months such as 201912.
NUMBERED, DATE, SHORT_YEARS, COMPACT_MONTHS = "visit number", "date", "yy", "yyyymm"
UNITS = (*SECONDS, NUMBERED, DATE, SHORT_YEARS, COMPACT_MONTHS)
# Two digits from here up stand for a year before 2000.
CENTURY_TURN = 50


def full_years(times: Floats) -> Floats:
    return np.where(times < 100, times + np.where(times < CENTURY_TURN, 2000, 1900), times)


def converted(times: Any, unit: str | None, wanted: str | None) -> Any:
    """Times without a unit are taken to have the wanted one."""
    if unit == wanted or not {unit, wanted} <= {*SECONDS, NUMBERED}:
        return times
    if NUMBERED in (unit, wanted):
        raise InputError(
            f"The visits were named by {wanted} in training, and now are by {unit}. Name them as in training."
        )
    return times * SECONDS[str(unit)] / SECONDS[str(wanted)]


def like_readings(times: Floats, unit: str | None) -> tuple[Floats, str]:
    """Read an outcome's numbers as those of the readings were, where they have that form. Give the clock."""
    known = times[~np.isnan(times)]
    if not len(known) or (known % 1).any():
        return times, "number"
    if unit == SHORT_YEARS and CENTURY_TURN <= known.max() < 100:
        return full_years(times), "number"
    years, months = np.divmod(known, 100)
    if (
        unit != COMPACT_MONTHS
        or not ((years >= 1900) & (years < 2100) & (months >= 1) & (months <= 12)).all()
    ):
        return times, "number"
    days = np.full(len(times), np.nan)
    starts = (12 * (years - 1970) + months - 1).astype(np.int64).astype("datetime64[M]")
    days[~np.isnan(times)] = starts.astype("datetime64[D]").astype(np.int64)
    return days, "date"

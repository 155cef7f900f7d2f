"""The units in which visits are named."""

from typing import Any

import numpy as np
import pandas as pd

from pyfsfc.base.arrays import Floats
from pyfsfc.base.errors import InputError
from pyfsfc.data.clock import parse_dates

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
    """Give years of two digits as 1950 to 2049."""
    return np.where(times < 100, times + np.where(times < CENTURY_TURN, 2000, 1900), times)


def converted(times: Any, unit: str | None, wanted: str | None) -> Any:
    """Convert times between units. Times without a unit are taken to have the wanted one."""
    if unit == wanted or not {unit, wanted} <= {*SECONDS, NUMBERED}:
        return times
    if NUMBERED in (unit, wanted):
        raise InputError(
            f"The visits were named by {wanted} in training, and now are by {unit}. Name them as in training."
        )
    return times * SECONDS[str(unit)] / SECONDS[str(wanted)]


def compact_dates(times: Floats, form: str) -> Floats | None:
    """Read numbers such as 20200131 or 202001 as dates, in days since 1970, if all have this form."""
    present, year = times[~np.isnan(times)], 100 ** (form.count("%") - 1)
    if (
        not (len(present) and 1900 * year < present.min() <= present.max() < 2100 * year)
        or (present % 1).any()
    ):
        return None
    codes, distinct = pd.factorize(times)
    days = parse_dates(pd.Series(distinct.astype(np.int64).astype(str)), form)
    return None if np.isnan(days).any() else np.append(days, np.nan)[codes]


def like_readings(times: Floats, unit: str | None) -> tuple[Floats, str]:
    """Read an outcome's times as years of two digits or as yyyymm, if the readings were. Give the clock."""
    if unit == COMPACT_MONTHS and (days := compact_dates(times, "%Y%m")) is not None:
        return days, "date"
    known = times[~np.isnan(times)]
    are_years = unit == SHORT_YEARS and not (known % 1).any() and CENTURY_TURN <= known.max(initial=0) < 100
    return full_years(times) if are_years else times, "number"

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

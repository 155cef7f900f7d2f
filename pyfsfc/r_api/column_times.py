"""The times that the column names of a matrix of curves stand for."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from pyfsfc.base.arrays import Floats
from pyfsfc.base.errors import warn
from pyfsfc.base.wording import listing
from pyfsfc.data.clock import as_times
from pyfsfc.data.time_units import DATE
from pyfsfc.io.cells.visit_names import schedule

_NUMBERED = re.compile(r"(.*?)(-?\d+(?:\.\d+)?(?:e[-+]\d\d)?)(\D*)")
_DATED = re.compile(r"\D*(\d{4})[-./](\d\d)[-./](\d\d)( \d\d:\d\d(?::\d\d)?)?")


class ColumnTimes(NamedTuple):
    times: Floats
    clock: str = "number"


def column_times(names: list[str] | None, feature: str, numbers_only: bool = False) -> ColumnTimes | None:
    """Read 30, X30, day_30, 900nm, Week 4 and dates. Other names stand for even steps, and give None."""
    if not names or None in names or names == [f"V{place + 1}" for place in range(len(names))]:
        return None
    numbers = pd.to_numeric(pd.Series(names, dtype=object), errors="coerce").to_numpy(np.float64)
    if np.isfinite(numbers).all():
        return ColumnTimes(np.array(names, dtype=np.float64))
    if numbers_only:
        return None
    found = _dates(names) or _alike(names) or _visits(names)
    if found is None and any(letter.isdigit() for letter in "".join(names)):
        warn(
            f"The column names of {feature!r} ({listing(names, 4)}) are not all times, so the columns are "
            "taken as even steps. Name each by its time, or remove the names."
        )
    return found


def _dates(names: list[str]) -> ColumnTimes | None:
    found = [match.expand(r"\1-\2-\3\4") for match in map(_DATED.fullmatch, names) if match]
    dates = pd.to_datetime(found, format="ISO8601", errors="coerce")
    return ColumnTimes(*as_times(dates)) if len(dates.dropna()) == len(names) else None


def _alike(names: list[str]) -> ColumnTimes | None:
    """Read names that differ only in one number."""
    # read.csv and data.frame write -7 as X.7, and 1e-04 as X1e.04.
    plain = [re.sub(r"(?<=\de)\.(?=0\d$)", "-", re.sub(r"^X\.", "X-", name)) for name in names]
    parts = [match.groups() for match in map(_NUMBERED.fullmatch, plain) if match]
    if len(parts) < len(names) or len({(before, after) for before, _, after in parts}) > 1:
        return None
    times = np.array([number for _, number, _ in parts], dtype=np.float64)
    is_hyphen = np.signbit(times).all() and (np.diff(times) < 0).all()  # as in day-1, day-2
    return ColumnTimes(-times if is_hyphen else times)


def _visits(names: list[str]) -> ColumnTimes | None:
    times, unit = schedule(dict.fromkeys(names, 1))
    if not set(names) <= set(times):
        return None
    return ColumnTimes(np.array([times[name] for name in names]), "date" if unit == DATE else "number")

"""Putting the times of an outcome on the data's clock, which may count from each subject's first visit."""

import numpy as np
import pandas as pd

from pyfsfc.base.arrays import Floats
from pyfsfc.base.errors import InputError
from pyfsfc.base.wording import option
from pyfsfc.data.clock import as_times, user_times
from pyfsfc.data.dataset import Data
from pyfsfc.data.keys import keys
from pyfsfc.data.time_units import like_readings

# If more of the times than this lie before the first visit, they cannot be on the table's own clock.
_MOST_EARLIER = 0.02
_DIGITS = 13


def origins_by_key(origins: Floats | None, ids: pd.Index, clock: str) -> pd.Series | None:
    return None if origins is None else pd.Series(user_times(origins, clock), ids)


def origins_of(data: Data, ids: pd.Index) -> tuple[Floats, str]:
    """Give these subjects' time 0, with the clock of the table. It is NaN for one without a first visit."""
    if data.origins is None:
        return np.zeros(len(ids)), data.clock
    return as_times(data.origins.reindex(keys(ids)))


def on_clock(what: str, times: Floats, clock: str, ids: pd.Index, data: Data) -> Floats:
    """Take a time for each of ``ids``. Those on the clock of the table move with its readings."""
    origins, table_clock = origins_of(data, ids)
    if clock == "number":
        times, clock = like_readings(times, data.layout.get("time_unit"))
    if clock == "date" and table_clock != "date":
        raise InputError(
            f"{what} holds dates, but the times of the readings are numbers. Give both as dates or as "
            "numbers."
        )
    if clock != "date" and data.clock == "date":
        raise InputError(
            f"{what} holds numbers, but the readings have dates. Give dates, or count days from each "
            f"subject's first reading with {option('from_first_visit', True)}."
        )
    is_counted_already = clock != table_clock or (
        clock == "number" and np.mean(times < origins) > _MOST_EARLIER
    )
    if is_counted_already or not origins.any():
        return times
    # Rounding in the subtraction would break ties. A subject without a first visit is put at time 0.
    digits = _DIGITS - int(np.log10(np.nanmax(np.abs(origins), initial=1)))
    return np.where(np.isnan(origins), 0 * times, np.round(times - origins, digits))

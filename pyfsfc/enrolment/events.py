"""The columns of follow-up and event, in the forms that users have them."""

from typing import Any

import numpy as np
import pandas as pd

from pyfsfc.base.arrays import Floats
from pyfsfc.base.errors import InputError
from pyfsfc.base.wording import listing, option
from pyfsfc.data.clock import as_times, user_times
from pyfsfc.data.dataset import Data
from pyfsfc.data.keys import folded, key
from pyfsfc.data.matching import Given, Matcher
from pyfsfc.data.origins import Timing, on_clock
from pyfsfc.io.cells.times import read_times
from pyfsfc.io.cells.variables import read_labels
from pyfsfc.io.objects.values import as_given
from pyfsfc.io.tables.subject_rows import Records
from pyfsfc.outcomes.codes import event_text
from pyfsfc.outcomes.outcome import Options

_FOLLOWUP_NAMES = ("followup", "follow_up", "follow-up", "time", "duration", "futime")
_EVENT_NAMES = ("event", "status")


def read_events(records: Records, columns: Options) -> pd.DataFrame:
    if columns["followup"] is None:
        raise InputError(f"Name the column of follow-up times with {option('followup')}.")
    column = records.table.find(columns["followup"])
    times, clock = read_times(records.table, column)
    times = records.per_subject(column, times, "A subject has one follow-up: correct it.")
    events = read_labels(records, records.table.find(columns["target"])).astype(object)
    return pd.DataFrame({"followup": user_times(times, clock), "event": events.reindex(records.ids)})


def as_events(y: Any, data: Data, options: Options) -> Given:
    """Give ``followup`` on the data's clock, and ``event`` as text, with "1" for yes and true."""
    is_structured = bool(getattr(getattr(y, "dtype", None), "names", None))
    given = as_given("y", pd.DataFrame(y) if is_structured else y, data, width=None)
    given = given._replace(is_named=given.is_named and not is_structured)
    if data.index_times:  # Each row has a time 0 of its own.
        given = Given("y", Matcher(data).rows(given).reset_index(drop=True).infer_objects(), is_named=False)
    followup, event = _columns(given.table)
    event = pd.Series([None if pd.isna(cell) else event_text(cell) or None for cell in event], dtype=object)
    try:
        times, clock = as_times(followup)
    except (TypeError, ValueError) as error:
        raise InputError(f"The follow-up must hold numbers, dates or durations ({error}).") from error
    ids = given.table.index if given.is_named or len(times) != len(data) else data.subjects
    is_labelled = event.notna().to_numpy()
    if (is_missing := is_labelled & ~np.isfinite(times)).any():
        raise InputError(
            f"The follow-up is missing or infinite for subject {listing(ids[is_missing])}. Give the last "
            "time at which each was seen, or empty their event too."
        )
    timing = Timing("The follow-up", np.where(is_labelled, times, np.nan), clock, ids)
    times, counted_from = on_clock(timing, data, options.get("followup_from"))
    if not (data.index_times and clock == "date"):  # Those who had the event before are left out later.
        _check_not_negative(times, ids, data, counted_from)
    table = pd.DataFrame({"followup": times, "event": event.array}, given.table.index)
    return given._replace(table=table, counted_from=counted_from)


def _columns(table: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """Give the follow-up and the event, by their names.

    Of two columns with other names, the event is the boolean one, or else the second, as in R's Surv.
    """
    names = [folded(name) for name in table]
    followup, event = (
        next((names.index(name) for name in known if name in names), None)
        for known in (_FOLLOWUP_NAMES, _EVENT_NAMES)
    )
    if len(names) == 2:
        is_first = event == 0 or followup == 1 or (followup is event and table.dtypes.iloc[0].kind == "b")
        followup, event = (1, 0) if is_first else (0, 1)
    if followup is None or event is None:
        raise InputError(
            f"A survival outcome needs the columns 'followup' and 'event', but y has {listing(table)}. Give "
            "a data frame with those two, indexed by subject."
        )
    return table.iloc[:, followup], table.iloc[:, event]


def _check_not_negative(times: Floats, ids: pd.Index, data: Data, counted_from: str | None) -> None:
    if data.clock != "date" and (times < 0).any():
        since = "" if data.origins is None else ", counted from the first reading,"
        refit = f", or fit with {option('followup_from', 'origin')} if it is a duration"
        other = refit if counted_from == "clock" else ""
        raise InputError(
            f"The follow-up{since} is negative for subject {listing(ids[times < 0])}. Correct it{other}."
        )


def event_counts(y: pd.DataFrame) -> list[tuple[str, str]]:
    counts, followup = y["event"].value_counts().sort_index(), y["followup"]
    rows = [(f"event {code}", f"{count:,}") for code, count in counts.items()]
    return [*rows, ("shortest follow-up", key(followup.min())), ("longest", key(followup.max()))]

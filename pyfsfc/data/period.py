"""Readings that repeat with a period, such as a day or a week.

The data keeps its own times, so windows, index times and landmarks mean what they always do. Only the views
see :func:`in_periods`, and the smoother folds those times onto one period.
"""

import datetime
import re
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pyfsfc.base.errors import InputError, warn
from pyfsfc.base.wording import option
from pyfsfc.data.block import Block
from pyfsfc.data.dataset import Data
from pyfsfc.data.keys import folded, key
from pyfsfc.data.layout import Layout
from pyfsfc.data.time_units import SECONDS

_UNITS = {
    "second": "s|secs?|seconds?",
    "minute": "mins?|minutes?",
    "hour": "h|hrs?|hours?",
    "day": "d|days?",
    "week": "w|wks?|weeks?",
}
_DURATION = re.compile(r"(\d+\.?\d*|\.\d+)? ?([a-z]*)")
_FIRST_MONDAY = 4  # in days since 1970-01-01
_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_ROUNDING = 1e-9  # of a period


def duration_text(name: str, given: Any) -> str:
    """Check an option that holds a duration, such as "24h", or a number in the unit of the times."""
    if isinstance(given, datetime.timedelta | np.timedelta64):
        given = f"{pd.Timedelta(given).total_seconds() / 60:.12g}min"
    if isinstance(given, bool) or not _parsed(text := key(given))[0]:
        raise InputError(
            f"{option(name)} must be a duration such as '24h', '7d' or '90min', or a number in the unit of "
            f"the times, not {given!r}."
        )
    return text


def _parsed(text: str) -> tuple[float, str | None]:
    """Give the number, and the unit if there is one. The number is 0 if the text is no duration."""
    if not text or not (match := _DURATION.fullmatch(text.casefold())):
        return 0, None
    unit = _unit_named(match[2])
    return (float(match[1] or 1), unit) if unit or not match[2] else (0, None)


def _unit_named(word: str) -> str | None:
    return next((unit for unit, words in _UNITS.items() if re.fullmatch(words, word)), None)


def day_length(data: Data) -> float | None:
    """Give a day in the unit of the times. Plain numbers have the unit that their column is named for."""
    if data.clock == "date" or data.layout.durations:
        return 1.0
    name = re.sub(r"of[\W_]?(day|week)|day[\W_]?time", "", folded(data.layout.time or ""))
    named = filter(None, map(_unit_named, re.findall(r"[a-z]{2,}|(?<=[a-z][_ (])[a-z]\b", name)))
    unit = data.layout.time_unit or min(named, key=SECONDS.__getitem__, default=None)
    return SECONDS["day"] / SECONDS[unit] if unit in SECONDS else None


def on_scale_of(data: Data, name: str, text: str) -> float:
    """Give the duration of the option ``name`` in the unit of the data's times."""
    (number, unit), day = _parsed(text), day_length(data)
    if unit is None and (data.clock == "date" or data.layout.durations):
        raise InputError(
            f"The times are dates or durations, so {option(name)} needs a unit, as in "
            f"{option(name, '24h')}, {option(name, '90min')} or {option(name, '30s')}."
        )
    if unit is None:
        return number
    if day is None:
        raise InputError(
            f"The times are plain numbers, whose unit is unknown. Give {option(name)} as a number in that "
            f"unit, not as {text!r}. Or name the column for its unit, as in 'hours'."
        )
    return number * SECONDS[unit] * day / SECONDS["day"]


def with_period(data: Data, text: str) -> Data:
    """Note the period in the data's layout. A week of dates starts on Monday."""
    length, span = on_scale_of(data, "period", text), data.span()
    if span is None:
        raise InputError(
            f"{option('period')} folds the readings over time onto one cycle, such as a day, and there are "
            "none: no feature is measured over time."
        )
    is_dated = (data.origins.clock if data.origins else data.clock) == "date"
    if data.layout.time_zone and not is_dated:
        raise InputError(
            f"{option('time_zone')} converts dates and Unix times, and these times are neither. Leave it out."
        )
    start = _FIRST_MONDAY if is_dated and length % 7 == 0 else 0
    return data.with_layout(period_length=length, period_start=start, day_length=day_length(data))


def periodic_as(trained: Layout, data: Data) -> Data:
    """Give new data the period of a model's training data, or none."""
    own = data.layout
    if trained.period and data.has_zone and (not own.period or own.time_zone != trained.time_zone):
        zone = f" and {option('time_zone', trained.time_zone)}" if trained.time_zone else " alone"
        if not own.period or not own.time_zone:
            raise InputError(
                "The model goes by local clock times, and the new times have a time zone. Read them with "
                f"{option('period', trained.period)}{zone}, as in training."
            )
    if trained.time_zone not in (None, "UTC") and data.has_zone is False and not own.time_zone:
        warn(
            f"The model goes by the clock in {trained.time_zone}. The new times have no zone, and are taken "
            f"as on that clock. If they are in UTC, read them with {option('period', trained.period)} and "
            f"{option('time_zone', trained.time_zone)}. If they are local, give them that zone."
        )
    learnt = {name: getattr(trained, name) for name in ("period_length", "period_start", "day_length")}
    return data.with_layout(**learnt) if trained.period or own.period else data


def on_local_clock(name: str, moment: Any, layout: Layout) -> Any:
    """With a period, readings are at their local clock times. Move an option that has a zone there too."""
    with suppress(ValueError):
        moment = datetime.datetime.fromisoformat(moment.strip()) if _has_clock(moment) else moment
    if not layout.period or getattr(moment, "tzinfo", None) is None:
        return moment
    if not layout.time_zone:
        raise zone_unknown(option(name))
    return pd.Timestamp(moment).tz_convert(layout.time_zone).tz_localize(None)


def _has_clock(moment: Any) -> bool:
    return isinstance(moment, str) and ":" in moment and "," not in moment


def zone_unknown(what: str) -> InputError:
    return InputError(
        f"With a period, the readings go by their local clock times, but there is a time zone in {what}. "
        "Give local times there, without a zone. Or name the study's zone, as in "
        f"{option('time_zone', 'Europe/Oslo')}."
    )


def in_periods(data: Data, block: Block) -> Block:
    """Count each record's times from the start of its first period, such as the last midnight before it."""
    if not (length := data.layout.period_length):
        return block
    zeros = np.full(len(data), -data.layout.period_start, np.float64)
    zeros += 0 if data.origins is None else np.nan_to_num(data.origins.of(data.subjects))
    zeros += 0 if data.index_times is None else np.nan_to_num(data.index_times.times)
    firsts = block.times[block.by_record.starts] + zeros[block.subjects]
    shifts = zeros[block.subjects] - length * np.floor(firsts / length + _ROUNDING)
    return replace(block, records=replace(block.records, times=block.times + block.by_record.spread(shifts)))


def period_noun(layout: Layout) -> str:
    days = layout.day_length and (layout.period_length or 0) / layout.day_length
    return "day" if days == 1 else "week" if days == 7 else "period"


def clock_text(time: float, layout: Layout) -> str | None:
    """Write a time within the period as 02:00, or Tue 02:00. Give None if the unit of time is unknown."""
    if not (layout.day_length and layout.period_length):
        return None
    days, minutes = divmod(round(time / layout.day_length * 1440), 1440)
    if layout.period_length <= layout.day_length:
        return f"{24 * days + minutes // 60:02}:{minutes % 60:02}"
    is_week = period_noun(layout) == "week" and layout.period_start
    return f"{_WEEKDAYS[days % 7] if is_week else f'day {days + 1},'} {minutes // 60:02}:{minutes % 60:02}"

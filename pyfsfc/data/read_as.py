"""What the reader took for features and times, in words, so that a wrong guess cannot pass unseen."""

from collections.abc import Mapping, Sequence
from typing import Any

from pyfsfc.base.wording import listing
from pyfsfc.data.clock import time_text
from pyfsfc.data.time_units import COMPACT_MONTHS, DATE, NUMBERED, SHORT_YEARS

_MOST_GROUPS = 6
_MOST_TIMES = 8
_UNITS = {None: "", DATE: " as dates", SHORT_YEARS: " as years", NUMBERED: " by their numbers"}


def describe_reading(layout: Mapping[str, Any]) -> str | None:
    sentences = [_headers(layout.get("headers", [])), _visits(layout)]
    if layout.get("time_unit") == COMPACT_MONTHS:
        sentences.append("Times such as 201912 were read as months of the calendar.")
    return " ".join(filter(None, sentences)) or None


def _ends(items: Sequence[str]) -> str:
    """Give the first few and the last."""
    return ", ".join(items if len(items) <= _MOST_TIMES else [*items[: _MOST_TIMES - 2], "...", items[-1]])


def _headers(groups: Sequence[Mapping[str, Any]]) -> str:
    groups = sorted(groups, key=lambda group: -len(group["features"]))
    phrases = [f"{listing(group['features'])} at {_ends(group['times'])}" for group in groups[:_MOST_GROUPS]]
    if others := [name for group in groups[_MOST_GROUPS:] for name in group["features"]]:
        phrases.append(f"{listing(others)} at other times")
    return f"The headers were read as features and times: {'; '.join(phrases)}." if phrases else ""


def _visits(layout: Mapping[str, Any]) -> str:
    unit, visits = layout.get("time_unit"), layout.get("visits", {})
    clock = "date" if unit == DATE else "number"
    pairs = [f"{name!r} = {time_text(time, clock)}" for name, time in visits.items()]
    return f"The visits were read{_UNITS.get(unit, f' in {unit}s')}: {_ends(pairs)}." if pairs else ""

"""Times from the names of visits, such as Baseline, Week 4, m06, V2, month_3_arm_1 and 2019Q4."""

import calendar
import datetime
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from pyfsfc.data.time_units import DATE, NUMBERED, SECONDS, converted

UNIT_WORDS = {
    "second": "sec|secs|seconds?",
    "minute": "min|mins|minutes?",
    "hour": "h|hr|hrs|hours?",
    "day": "d|dy|days?",
    "week": "w|wk|wks|weeks?",
    "month": "m|mo|mos|mon|mth|mths|months?",
    "year": "y|yr|yrs|years?",
}
BASELINE = "base[ _-]?line|base|bl|bsl|bln"
_ARM = re.compile(r"_arm_\d+[a-z]?$| ?\(arm \d+.*\)$")
_TOLERANCE = re.compile(r" ?\(?(?:±|\+/-) ?\d+ ?[a-z]*\)?$")
_BASELINE_AT = re.compile(rf"(?:{BASELINE}) ?[(/] ?((?:day|week|month) ?-?\d+)\)?")
_TOKEN = re.compile(r"(?P<number>\d{1,12}(?:[.,]\d{1,2}(?!\d))?)|(?P<word>[^\W\d_]+)|[-−+ _.:,()#]")
_PERIOD = re.compile(r"(?P<year>(?:19|20)\d\d)[-_ /]?(?P<kind>[qhmw])(?P<count>\d\d?)")
_PERIOD_FIRST = re.compile(r"(?P<kind>[qh])(?P<count>\d)[-_ /]?(?P<year>(?:19|20)\d\d)")
_MONTHS_IN = {"h": 6, "q": 3, "m": 1}
_VISIT = {"v", "vis", "visit"}
_LATER = {"follow", "up", "followup", "fu", "fup", "post", "after"}
_FILLERS = _VISIT | {"at", "of", "study", "assessment", "minus", "st", "nd", "rd", "th"}
# Beside these, a number does not count forward from the start.
_DOUBTFUL = re.compile(
    "|".join(
        [r"un(s|p).*|pre.*|before|prior|ago", *(f"{name.lower()}.*" for name in calendar.month_abbr[1:])]
    )
)
_LONGEST = 80
# Beside larger numbers without a unit, such as years or ages, Baseline is not 0.
_FIRST_AFTER_BASELINE = 36


class Visit(NamedTuple):
    """``unit`` is one of time, NUMBERED or DATE; None for a bare number; and '' for the baseline."""

    number: float
    unit: str | None
    words: frozenset[str] = frozenset()
    # What stands between a word and its number, as in Day-7, and the unit as it is written.
    joint: str | None = None
    written: str = ""


class Schedule(NamedTuple):
    """The time of each name that has one. A name that is in doubt has none."""

    times: dict[str, float]
    unit: str | None


def parse_visit(name: str) -> Visit | None:
    if len(name) > _LONGEST:
        return None
    text = _TOLERANCE.sub("", _ARM.sub("", name.casefold()))
    text = timed[1] if (timed := _BASELINE_AT.fullmatch(text)) else text
    if period := _PERIOD.fullmatch(text) or _PERIOD_FIRST.fullmatch(text):
        return _period(int(period["year"]), period["kind"], int(period["count"]))
    if first := re.fullmatch(
        rf"(?:(?:visit|v)[ _]?(\d{{0,3}})[ _(:-]+)?(?:{BASELINE})\)?(?:[ _](?:visit|assessment))?", text
    ):
        return Visit(float(first[1] or 0), "")
    if _TOKEN.sub("", text):
        return None
    tokens = [token for token in _TOKEN.finditer(text) if token.lastgroup]
    if len(tokens) > 3 and tokens[0][0] in _VISIT and tokens[1]["number"]:
        tokens = tokens[2:]  # Visit 2 (Week 4) is at week 4.
    elif len(tokens) > 3 and tokens[-2][0] in _VISIT and tokens[-1]["number"]:
        tokens = tokens[:-2]
    return _from_tokens(text, tokens)


def _period(year: int, kind: str, count: int) -> Visit | None:
    try:
        if kind == "w":
            start = datetime.date.fromisocalendar(year, count, 1)
        else:
            start = datetime.date(year, (count - 1) * _MONTHS_IN[kind] + 1, 1)
    except ValueError:
        return None
    return Visit((start - datetime.date(1970, 1, 1)).days, DATE)


def _unit_of(word: str) -> str | None:
    return next((unit for unit, words in UNIT_WORDS.items() if re.fullmatch(words, word)), None)


def _from_tokens(text: str, tokens: Sequence[re.Match[str]]) -> Visit | None:
    numbers, words = ([token for token in tokens if token[kind]] for kind in ("number", "word"))
    units = [word[0] for word in words if _unit_of(word[0])]
    if len(numbers) != 1 or len(units) > 1 or any(_DOUBTFUL.fullmatch(word[0]) for word in words):
        return None
    before, number = text[: numbers[0].start()], float(numbers[0][0].replace(",", "."))
    if re.search(r"(?:^|[ _(])[-−] ?$(?<!- )|−$|minus[ _]?$", before):
        number = -number
    elif re.search(r"(?:^|[ _])[.,]$", before):
        return None
    joint = re.search(r"[^\W\d_]([-+ _]?)$", before)
    unit = _unit_of(units[0]) if units else NUMBERED if words else None
    others = frozenset(word[0] for word in words) - _FILLERS - set(units)
    return Visit(number, unit, others, joint[1] if joint else None, units[0] if units else "")


def schedule(names: Mapping[str, int], unit: str | None = None) -> Schedule:
    """Give the times of names that agree with most of the others, in ``unit`` or else their smallest.

    ``names`` holds each name's number of rows.
    """
    visits = {name: visit for name in names if (visit := parse_visit(name))}
    visits = _with_minutes(_with_signs(visits))
    kinds: Counter[tuple[str, ...]] = Counter()
    for name, visit in visits.items():
        if visit.unit != "":
            kinds[_kind(visit)] += names[name]
    usual = max(sorted(kinds), key=kinds.__getitem__, default=None)
    counted = {name: visit for name, visit in visits.items() if visit.unit != "" and _kind(visit) == usual}
    units = {visit.unit for visit in counted.values()}
    unit = (
        unit
        if unit and units != {DATE}
        else min(units, key=lambda own: SECONDS.get(own or "", 0), default=None)
    )
    times = {name: float(converted(visit.number, visit.unit, unit)) for name, visit in counted.items()}
    if _starts_at_zero([*counted.values()]):
        # V1 (Baseline) is 1 beside V2, and 0 beside Week 4.
        times |= {
            name: visit.number * (unit == NUMBERED) for name, visit in visits.items() if visit.unit == ""
        }
    # Follow-up week 4 beside Week 4 counts from some other start.
    plain = {times[name] for name, visit in counted.items() if not visit.words & _LATER}
    if any(
        times[name] <= max(plain, default=-1e300) for name, visit in counted.items() if visit.words & _LATER
    ):
        times = {name: time for name, time in times.items() if not visits[name].words & _LATER}
    return Schedule(times, unit)


def _kind(visit: Visit) -> tuple[str, ...]:
    """Give a key that visits share if they are on one scale. Visit 2, Follow-up 2 and Week 4 all differ."""
    if visit.unit in SECONDS:
        return "time", *sorted(visit.words - _LATER)
    return visit.unit or "", *sorted(visit.words)


def _starts_at_zero(visits: Sequence[Visit]) -> bool:
    """Tell whether Baseline can be time 0 beside these visits. It cannot beside dates, years or ages."""
    if not visits:
        return True
    first = min(visit.number for visit in visits)
    return visits[0].unit != DATE and first <= (1000 if visits[0].unit in SECONDS else _FIRST_AFTER_BASELINE)


def _with_signs(visits: dict[str, Visit]) -> dict[str, Visit]:
    """Decide whether the hyphen of D-7 is a minus.

    It is beside D7, and is not if all names have one. Beside D 7 it is ambiguous, and the name is dropped.
    """
    joints = {visit.joint for visit in visits.values()} - {None, "-"}
    if not joints:
        return visits
    return {
        name: visit._replace(number=-visit.number + 0.0) if visit.joint == "-" else visit
        for name, visit in visits.items()
        if visit.joint != "-" or joints <= {"", "+"}
    }


def _with_minutes(visits: dict[str, Visit]) -> dict[str, Visit]:
    """Read 30m as minutes, not months, beside hours. Beside hours and days, drop it as ambiguous."""
    others = {visit.unit for visit in visits.values() if visit.written != "m" and visit.unit in SECONDS}
    short = others & {"second", "minute", "hour"}
    if not short:
        return visits
    return {
        name: visit._replace(unit="minute") if visit.written == "m" else visit
        for name, visit in visits.items()
        if visit.written != "m" or others == short
    }

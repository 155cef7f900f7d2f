"""Guesses at what a table's columns are for. They go into a command that the user reads, and into no fit."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import pandas as pd

from pyfsfc.base.arrays import Floats
from pyfsfc.base.errors import InputError
from pyfsfc.base.wording import counted, listing
from pyfsfc.io.cells.measured import are_dates
from pyfsfc.io.cells.numbers import holds_numbers
from pyfsfc.io.cells.variables import is_constant, read_levels
from pyfsfc.io.layouts.cyclic_times import SeriesIndex
from pyfsfc.io.layouts.timeline import Timeline, read_timeline
from pyfsfc.io.tables.column import Column
from pyfsfc.io.tables.subject_rows import Records, distinct_texts
from pyfsfc.io.tables.table import Table


def _words(*choices: str) -> list[re.Pattern[str]]:
    """Give patterns that find these words in a name. The earlier ones are the surer signs."""
    return [re.compile(rf"(^|[\W_])({words})($|[\W_])", re.I) for words in choices]


_OF_SUBJECTS = _words(
    r"(usubj|subj|subject|patient|participant|person|donor|host_subject|record|pat|pt)_?(id|no|number)?",
    "id|eid|pid|rid|seqn|hhidpn|studyid|mouse|animal|individual",
)
_OF_TIMES = _words(
    "time|timestamp|datetime|timepoint|redcap_event_name|day_of_life",
    "days?|weeks?|months?|years?|hours?|minutes?|date|ady|[a-z]{2}(dy|dtc)",
    "a?visitn?(um)?|wave|age",
)
_OF_FEATURES = _words(
    "[a-z]{0,2}test(cd)?|param(cd)?|feature|variable|analyte|assay|item(id)?|code|concept_id|measure"
)
_OF_VALUES = _words(
    "[a-z]{2}stresn|aval|npx|(numeric_)?value(num|_as_number)?", "result|[a-z]{2}(or|st)resc?"
)
_OF_OUTCOMES = _words(
    "y|outcome|target|label|^class|case|event|status|dead|died|death|dthfl|cnsr",
    "group|diagnosis|dx|disease|condition|respon(se|der)|relapse|ibd",
)
_OF_FOLLOWUPS = _words(
    "follow_?up|futime|fu_?(time|days)|surv(ival)?_?time|time_?to_[a-z]+|os_?(time|days|months)"
)
_CLOCK = re.compile(r"\d\d?:\d\d(:[\d.]+)? ?([ap]m)?", re.I)
_MOST_CLASSES = 6
_SHOWN = 5


class Guess(NamedTuple):
    """An option of ``pyfsfc fit``, with the reason for it. A value of None is for the user to fill in."""

    option: str
    value: str | bool | None
    reason: str


def _named(table: Table, patterns: list[re.Pattern[str]], taken: list[str]) -> Iterator[Column]:
    """Yield the columns whose names fit. A whole name comes before one that only holds the word."""
    free = [column for column in table.columns if column.name and column.name not in taken]
    for pattern in patterns:
        yield from sorted(
            (one for one in free if pattern.search(one.name)), key=lambda one: not pattern.fullmatch(one.name)
        )


def _n_distinct(column: Column) -> int:
    return len(distinct_texts(column)[1])


def guess_subject(table: Table) -> Guess:
    named = [one for one in _named(table, _OF_SUBJECTS, []) if _n_distinct(one) > 1]
    repeated = [one for one in named if _n_distinct(one) < len(table.rows)]
    first = next(column for column in table.columns if column.name or column is table.columns[-1])
    column = (repeated or named or [first])[0]
    why = "it is named like an id" if named else "it is the first column"
    return Guess("subject", column.name, f"{why}, and has {counted(_n_distinct(column), 'value')}")


def has_repeated_subjects(table: Table) -> bool:
    return any(1 < _n_distinct(one) < len(table.rows) for one in _named(table, _OF_SUBJECTS, []))


def guess_time(records: Records) -> tuple[Guess, Timeline] | None:
    """Take the first column that is named like a time, can be read as one, and changes within subjects."""
    table, taken = records.table, [records.subject.name]
    dated = [column for column in table.columns if holds_dates(column) and column is not records.subject]
    for column in dict.fromkeys([*_named(table, _OF_TIMES, taken), *dated]):
        with suppress(InputError):
            timeline = read_timeline(table, column, SeriesIndex(records.subject_index))
            if records.first_clash(timeline.times):
                kind = "dates" if timeline.clock == "date" else "times"
                others = [one.name for one in dated if one is not column and not is_constant(records, one)]
                also = f"; so does {listing(others, 3)}" if others else ""
                return Guess(
                    "time", column.name, f"it holds {kind} that change within a subject{also}"
                ), timeline
    return None


def holds_dates(column: Column) -> bool:
    return column.kind == "date" or (column.kind == "text" and are_dates(column.texts()[:50]))


def split_time(table: Table) -> str | None:
    """Give ``Date+Time``, if the table has the dates and the times of day in two columns."""
    names = [table.find(name).name for name in ("date", "time") if name in table.names]
    if len(names) == 2 and all(map(_CLOCK.fullmatch, table.find("time").texts()[1:20])):
        return "+".join(names)
    return None


def guess_long_roles(records: Records, time: str, times: Floats) -> list[Guess]:
    """A table is long if a column is named like features, and visits have several rows or it has no other."""
    table, taken = records.table, [records.subject.name, time]
    feature = next(_named(table, _OF_FEATURES, taken), None)
    has_repeats = pd.MultiIndex.from_arrays([records.subject_index, times]).duplicated().mean() > 0.2
    if feature is None and has_repeats:
        words = (
            one for one in table.columns if one.name not in ("", *taken) and not holds_numbers(one, table)
        )
        feature = next((one for one in words if not is_constant(records, one)), None)
    if feature is None:
        return []
    taken.append(feature.name)
    numbers = [one for one in table.columns if one.name not in ("", *taken) and holds_numbers(one, table)]
    value = next(_named(table, _OF_VALUES, taken), numbers[0] if len(numbers) == 1 and has_repeats else None)
    if not (has_repeats or value or not numbers):
        return []
    found = [
        Guess(
            "feature",
            feature.name,
            f"it seems to name each row's feature, of {_n_distinct(feature):,} in all",
        )
    ]
    return found + ([Guess("value", value.name, "it seems to hold the readings")] if value else [])


def guess_period(records: Records, timeline: Timeline) -> list[Guess]:
    """Readings at least every hour, for a day or more, are those of a device."""
    spans = pd.Series(timeline.times).groupby(records.subject_index).agg(["min", "max", "nunique"])
    days = spans["max"] - spans["min"]
    if timeline.clock != "date" or ((days > 0.9) & (spans["nunique"] >= 20 * days)).mean() <= 0.5:
        return []
    return [Guess("period", "24h", f"subjects are read around the clock, for about {days.median():.0f} days")]


def guess_outcome(records: Records, taken: list[str], is_labels: bool) -> list[Guess]:
    """Without a telling name, only a table of labels with one possible column gives a guess."""
    table = records.table
    free = [one for one in table.columns if one.name not in ("", *taken, records.subject.name)]
    free = [one for one in free[:200] if len(read_levels(table, one)[1]) > 1 and is_constant(records, one)]
    classes = [one for one in free if len(read_levels(table, one)[1]) <= _MOST_CLASSES]
    named = [one for one in _named(table, _OF_OUTCOMES, taken) if one in free]
    if not (chosen := named or (free if is_labels and len(free) == 1 else [])):
        choices = f"; it could be {listing((one.name for one in classes or free), _SHOWN)}" if free else ""
        return [Guess("target", None, f"fill in the column of outcomes{choices}")]
    target, levels = chosen[0], read_levels(table, chosen[0])[1]
    found = [Guess("target", target.name, f"each subject has one value of it: {listing(levels, 4)}")]
    if followup := next((one for one in _named(table, _OF_FOLLOWUPS, taken) if one in free), None):
        found.append(Guess("followup", followup.name, "it is named like a time of follow-up"))
        found.append(Guess("landmark", None, "fill in the time up to which readings are used"))
    elif target not in classes and holds_numbers(target, table):
        found.append(Guess("outcome", "number", f"the target has {len(levels):,} different numbers"))
    return found


def guess_composition(values: Floats) -> list[Guess]:
    """Counts are whole numbers without gaps. Intensities may be whole too, but have gaps or are all large."""
    some = values[:: 1 + len(values) // 500]
    if not (some >= 0).all() or (some % 1).any() or not (some[some > 0] < 1000).any():
        return []
    return [Guess("composition", "clr", "the matrix holds counts, whose totals depend on the sequencing")]

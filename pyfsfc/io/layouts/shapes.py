"""The three ways in which a table holds readings: wide, long, and spread over columns such as bmi_2004."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple, Protocol

import numpy as np
import pandas as pd

from pyfsfc.base.arrays import Floats, Integers, offsets_of
from pyfsfc.base.errors import InputError, warn
from pyfsfc.base.wording import counted, option
from pyfsfc.data.keys import folded
from pyfsfc.io.cells.numbers import has_reading, read_numbers
from pyfsfc.io.cells.spellings import usual_spellings
from pyfsfc.io.cells.times import read_times
from pyfsfc.io.cells.variables import warn_of_labelled_codes
from pyfsfc.io.tables.column import Column, packed
from pyfsfc.io.tables.subject_rows import Records, distinct_texts
from pyfsfc.io.tables.table import Table

_DOT_YEAR = re.compile(r"(.*[^\W\d_].*)\.((?:19|20)\d\d)")
# Tried in this order.
_SEPARATED = [
    re.compile(pattern)
    for pattern in (
        r"(?:(.+?)[_ ]+)??(\d{4}-\d\d(?:-\d\d)?)(?: 00:00:00)?",
        r"(?:(.+?)[_ ]+)??(-?\d+(?:[.,]\d+)?(?:e[-+]\d\d)?)",
        r"(.+?)[.-](\d+(?:\.\d+)?)",
    )
]
_GLUED = re.compile(r"(.*\D)(\d+)")
# The name of the feature when the headers are bare times, as the wavelengths of a spectrum are.
_UNNAMED_FEATURE = "value"


class Rows(NamedTuple):
    """One feature's readings in any order; NaN is a missing time or value."""

    owners: Integers
    times: Floats
    values: Floats


Parser = Callable[[Table, Column], Floats]


def measurements(table: Table, column: Column) -> Floats:
    values = read_numbers(table, column, f"To leave a feature out, name it with {option('exclude')}.")
    warn_of_labelled_codes(table, column)
    return values


def presence(table: Table, column: Column) -> Floats:
    """A parser for features of which only the times matter."""
    return np.where(has_reading(table, column), 0.0, np.nan)


class Layout(Protocol):
    """Offers features by name, and parses only those that are asked for."""

    names: list[str]
    clock: str

    def read(self, positions: Sequence[int], parse: Parser) -> Iterator[Rows]: ...


class Wide:
    """A row for each visit, and a column for each feature."""

    def __init__(self, records: Records, time: Column, columns: Sequence[Column]) -> None:
        self._table, self._columns = records.table, columns
        self.names = [column.name for column in columns]
        times, self.clock = read_times(records.table, time)
        # One sort here spares one for each feature.
        self._order = np.lexsort((times, records.owners))
        self._owners, self._times = records.owners[self._order], times[self._order]

    def read(self, positions: Sequence[int], parse: Parser) -> Iterator[Rows]:
        for position in positions:
            yield Rows(self._owners, self._times, parse(self._table, self._columns[position])[self._order])

    def warn_if_long(self) -> None:
        """A long table whose features are numbered would pass for a wide one."""
        repeats = int(np.sum((np.diff(self._owners) == 0) & (np.diff(self._times) == 0)))
        if repeats > 1 and 2 * repeats >= len(self._times):
            warn(
                f"In {self._table.origin}, {counted(repeats, 'row')} repeat a subject and a time, and are "
                f"averaged. If a column names the feature of each row, give {option('feature')} and "
                f"{option('value')}."
            )


class Long:
    """A row for each reading, with a column that names its feature."""

    def __init__(self, records: Records, time: Column, feature: Column, value: Column) -> None:
        self._records, self._value = records, value
        table = records.table
        self._times, self.clock = read_times(table, time)
        codes, spellings = distinct_texts(feature)
        merged, names = pd.factorize(
            np.array(usual_spellings(spellings, codes, table.place(feature)), dtype=object)
        )
        self._features, self.names = merged[codes], names.tolist()
        if "" in self.names:
            rows = np.flatnonzero(self._features == self.names.index(""))
            if len(rows := rows[has_reading(table, value.take(rows))]):
                raise InputError(
                    f"{table.place(feature, rows[0])}: the reading names no feature. "
                    "Name it, or delete the row."
                )

    def read(self, positions: Sequence[int], parse: Parser) -> Iterator[Rows]:
        counts = np.bincount(self._features)
        order, offsets = np.argsort(self._features, kind="stable"), offsets_of(counts)
        values = self._values(np.isin(np.arange(len(counts)), positions), parse)
        for position in positions:
            rows = order[offsets[position] : offsets[position + 1]]
            yield Rows(self._records.owners[rows], self._times[rows], values[rows])

    def _values(self, is_wanted: np.ndarray, parse: Parser) -> Floats:
        table = self._records.table
        if is_wanted.all():
            return parse(table, self._value)
        rows = is_wanted[self._features]
        values, table = np.full(len(rows), np.nan), table.take(rows)
        values[rows] = parse(table, table.find(self._value.name))
        return values


class Spread:
    """A row for each subject, and a column for each feature at each time."""

    def __init__(self, records: Records, stems: Mapping[str, Sequence[tuple[str, Column]]]) -> None:
        self._records, self.names = records, list(stems)
        self._columns = [[column for _, column in members] for members in stems.values()]
        suffixes = [suffix for members in stems.values() for suffix, _ in members]
        self._times: list[Floats] = []
        self.clock = "number"
        if suffixes:
            # The headers are read as a column of times, with each header as the name of its row.
            column = Column("time", packed(suffixes), np.arange(len(suffixes)))
            headers = pd.Index([column.name for columns in self._columns for column in columns])
            times, self.clock = read_times(
                Table(f"the header of {records.table.origin}", [], headers), column
            )
            self._times = np.split(times, np.cumsum([len(columns) for columns in self._columns])[:-1])

    def read(self, positions: Sequence[int], parse: Parser) -> Iterator[Rows]:
        table, owners = self._records.table, self._records.owners
        for position in positions:
            columns, times = self._columns[position], self._times[position]
            if len(twins := np.flatnonzero(pd.Index(times).duplicated(keep=False))):
                raise InputError(
                    f"{table.place(columns[twins[0]])}: another column holds {self.names[position]!r} at the "
                    "same time. Keep one of them."
                )
            values = np.concatenate([parse(table, column) for column in columns])
            yield Rows(np.tile(owners, len(columns)), np.repeat(times, len(owners)), values)


def stems_of(columns: Sequence[Column], glued: bool) -> dict[str, list[tuple[str, Column]]]:
    """Group columns such as bmi_2004 by feature, each with its time; with ``glued``, bmi2004 as well."""
    stems: dict[str, list[tuple[str, Column]]] = {}
    for stem, members in _grouped(columns, [*_SEPARATED, _GLUED] if glued else _SEPARATED).items():
        # il_6.2004 is il_6 in 2004, unless a sibling such as il_6.25 shows that 6.2004 is the time.
        are_years = all(_DOT_YEAR.fullmatch(column.name) for _, column in members)
        stems |= _grouped([column for _, column in members], [_DOT_YEAR]) if are_years else {stem: members}
    return stems


def _grouped(
    columns: Sequence[Column], patterns: Sequence[re.Pattern[str]]
) -> dict[str, list[tuple[str, Column]]]:
    groups: dict[str, list[tuple[str, str, Column]]] = {}
    for column in columns:
        if match := next(filter(None, (pattern.fullmatch(column.name) for pattern in patterns)), None):
            stem = (match[1] or _UNNAMED_FEATURE).strip()
            groups.setdefault(folded(stem), []).append((stem, match[2].replace(",", "."), column))
    return {min(stem for stem, *_ in group): [member[1:] for member in group] for group in groups.values()}


def refuse_repeated_subjects(records: Records) -> None:
    if clash := records.first_clash(np.arange(len(records.owners), dtype=np.float64)):
        first, second = records.table.rows[list(clash)]
        raise InputError(
            f"In {records.table.origin}, subject {records.ids[records.owners[clash[0]]]!r} has rows {first} "
            f"and {second}. Name the column of times with {option('time')}; without it, each subject has one "
            "row, with columns such as bmi_2004."
        )

"""A panel from a new table, read as a model's training table was."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pyfsfc.base.arrays import Flags, Floats, Integers
from pyfsfc.base.errors import InputError, warn
from pyfsfc.base.wording import counted, listing, option, suggestion
from pyfsfc.data.clock import Window
from pyfsfc.data.irregular import Irregular
from pyfsfc.data.origins import COUNTED_FROM, origins_by_key
from pyfsfc.data.schema import Schema
from pyfsfc.data.stored import irregular
from pyfsfc.data.time_units import UNITS
from pyfsfc.io.cells.measured import Interpreter
from pyfsfc.io.cells.numbers import has_reading
from pyfsfc.io.cells.variables import is_constant, read_static
from pyfsfc.io.layouts.assembly import (
    ROLES,
    Roles,
    first_visits,
    from_origins,
    match_subjects,
    read_curves,
    static_frame,
)
from pyfsfc.io.layouts.header_forms import FORMS, split_again
from pyfsfc.io.layouts.shapes import Layout, Long, Rows, Spread, Wide, refuse_repeated_subjects
from pyfsfc.io.layouts.statics import warn_of_lost_values
from pyfsfc.io.layouts.stored_long import long_layout
from pyfsfc.io.tables.column import Column
from pyfsfc.io.tables.subject_rows import Records
from pyfsfc.io.tables.table import Names

_OF_ONE_TABLE = ("units", "past_midnight", "headers", "visits")


def checked_layout(stored: Mapping[str, Any]) -> dict[str, Any]:
    """Fill in what a layout lacks, as that of a model fitted on an array lacks everything."""
    layout: dict[str, Any] = dict.fromkeys([*ROLES, "first_visit"])
    layout |= {"missing": [], "static": {}, "categorical": [], **stored}
    static = layout["static"]
    lists = [
        [layout[role] for role in ROLES if layout[role] is not None],
        [*static.values()] if isinstance(static, dict) else None,
        *(layout["missing"], layout["categorical"], layout["first_visit"] or []),
        *(layout.get("changing", []), layout.get("undeclared", []), layout.get("unused", [])),
    ]
    are_names = all(
        isinstance(names, list) and all(isinstance(name, str) for name in names) for names in lists
    )
    if not (are_names and _has_sound_times(layout)):
        raise InputError("The model's record of its columns is damaged. Copy the model file again, or refit.")
    return layout


def _has_sound_times(layout: Mapping[str, Any]) -> bool:
    mappings = {"visits": (int, float), "visit_times": (str,), "rename": (str,)}
    return (
        layout.get("time_unit") in (None, *UNITS)
        and layout.get("followup_from") in (None, *COUNTED_FROM)
        and layout.get("header_form") in (None, *FORMS)
        and all(
            isinstance(found := layout.get(name, {}), dict)
            and all(type(one) in kinds for one in found.values())
            for name, kinds in mappings.items()
        )
    )


def rebuild_data(
    records: Records,
    roles: Roles,
    schema: Schema,
    needed: Sequence[str],
    people: Records | None,
    window: Window,
) -> Irregular:
    """Read the needed features alone, under the model's names for them, from the rows inside its window."""
    stored = checked_layout(schema.layout)
    layout = _layout(records, roles, stored)
    names = Names(
        layout.names, "feature" if roles.feature or not roles.time else "column", records.table.origin
    )
    static_columns = _static_columns(schema, needed, names, people)
    wanted = [name for name in needed if name not in static_columns]
    if absent := [name for name in wanted if name not in names]:
        raise _lacking(records, absent, layout)
    origins = _origins(records, layout, names, stored["first_visit"]) if stored["first_visit"] else None
    clock = layout.clock if origins is None else "number"
    cut = _Cut(window if clock == schema.clock else Window(), origins)  # Another clock is refused later.
    positions = {name: names.position(name) for name in wanted}
    sources = {name: _source(column, records, people) for name, column in static_columns.items()}
    variables, lost = {}, {}
    for name, source in sources.items():
        column = source.table.find(static_columns[name])
        is_guessed = source is records and name in schema.undeclared
        if source is records:
            column, lost[name] = cut.static(records, column, layout.row_times, is_declared=not is_guessed)
        if is_guessed and name in names and not is_constant(records, column):
            positions[name] = names.position(name)  # The prediction says that it now changes.
        else:
            variables[name] = read_static(source, column, name in schema.categories)
    interpreter = Interpreter(schema.categories, is_settled=True)
    features = zip(positions, map(cut.rows, layout.read([*positions.values()])), strict=True)
    curves = from_origins(read_curves(records, features, interpreter), origins)
    interpreter.warn(records.table.origin)
    warn_of_lost_values(lost, window, clock)
    if people:
        _warn_of_unread(records, people, is_used=people in sources.values())
    return irregular(
        subjects=pd.Index(records.ids.tolist(), name=records.subject.name),
        series=curves,
        origins=origins_by_key(origins, records.ids, layout.clock),
        variables=static_frame(variables, records.ids),
        clock=clock,
        layout={name: fact for name, fact in stored.items() if name not in _OF_ONE_TABLE}
        | layout.facts(positions),
    )


def _static_columns(
    schema: Schema, needed: Sequence[str], names: Names, people: Records | None
) -> dict[str, str]:
    """A feature that was steady among the readings in training may now stand among the people."""
    columns = {name: column for name, column in schema.layout.get("static", {}).items() if name in needed}
    moved = [name for name in schema.steady if name in needed and name not in names]
    return columns | {name: name for name in moved if people and name in people.table.names}


@dataclass(frozen=True)
class _Cut:
    """A model's window on a table whose times may yet have to be counted from each subject's origin."""

    window: Window
    origins: Floats | None

    def rows(self, rows: Rows) -> Rows:
        return (
            rows
            if self.window.is_open
            else rows.where(self._holds(self.window, rows.subject_index, rows.times))
        )

    def static(
        self, records: Records, column: Column, times: Floats | None, is_declared: bool
    ) -> tuple[Column, Flags]:
        """Empty the cells outside the window, and flag the subjects who thereby lose their value."""
        window = Window(until=self.window.until) if is_declared else self.window
        if times is None or window.is_open:
            return column, np.zeros(len(records.ids), dtype=bool)
        is_inside, is_value = (
            self._holds(window, records.subject_index, times),
            has_reading(records.table, column),
        )
        had, has = (
            np.bincount(records.subject_index, flags) > 0 for flags in (is_value, is_value & is_inside)
        )
        return column.only(is_inside), had & ~has

    def _holds(self, window: Window, subject_index: Integers, times: Floats) -> Flags:
        times = times if self.origins is None else times - self.origins[subject_index]
        return window.holds(times) | np.isnan(times)


def _layout(records: Records, roles: Roles, stored: Mapping[str, Any]) -> Layout:
    taken = roles.columns(records)
    if "feature" in taken:
        return long_layout(records, taken, stored)
    free = [column for column in records.table.columns if column not in taken.values()]
    if "time" in taken:
        return Wide(records, taken["time"], free, stored)
    refuse_repeated_subjects(records)
    free = [column for column in free if column.name not in stored["static"].values()]
    return Spread(records, split_again(records.table, free, stored.get("header_form")), stored)


def _lacking(records: Records, absent: Sequence[str], layout: Layout) -> InputError:
    hint = suggestion(absent[0], filter(None, layout.names))
    how = "a row" if isinstance(layout, Long) else "a column"
    return InputError(
        f"The model needs {listing(absent)}, which {records.table.origin} lacks. "
        f"{hint + ' ' if hint.endswith('?') else ''}If it was never measured, "
        f"add {how} for it without values."
    )


def _origins(records: Records, layout: Layout, names: Names, features: Sequence[str]) -> Floats:
    if absent := [name for name in features if name not in names]:
        warn(
            f"The model counts time from a subject's first reading of any feature, and "
            f"{records.table.origin} lacks {listing(absent)}. "
            "If those were measured first, the times are shifted."
        )
    return first_visits(records, layout, [position for name in features for position in names.matches(name)])


def _source(column: str, records: Records, people: Records | None) -> Records:
    sources = [source for source in (people, records) if source]
    for source in sources:
        if column in source.table.names:
            return source
    raise InputError(
        f"The model needs the static variable {column!r}, which is not in "
        f"{' or '.join(source.table.origin for source in sources)}. "
        f"Add that column, or give a table that has it with {option('static_file')}."
    )


def _warn_of_unread(records: Records, people: Records, is_used: bool) -> None:
    extra = match_subjects(records, people) if is_used else people.ids.difference(records.ids, sort=False)
    if len(extra):
        warn(
            f"No prediction for {counted(len(extra), 'subject')} of {people.table.origin} with no row in "
            f"{records.table.origin}: {listing(extra)}."
        )

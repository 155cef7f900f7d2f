"""A panel from a new table, read as a model's training table was."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pyfsfc.base.arrays import Flags, Floats, Integers
from pyfsfc.base.errors import InputError, warn
from pyfsfc.base.wording import counted, listing, option, suggestion
from pyfsfc.data.clock import Window
from pyfsfc.data.irregular import Irregular
from pyfsfc.data.layout import Layout
from pyfsfc.data.schema import Schema
from pyfsfc.io.cells.measured import Interpreter
from pyfsfc.io.cells.numbers import has_reading
from pyfsfc.io.cells.variables import is_constant, read_static
from pyfsfc.io.layouts.assembly import (
    Roles,
    assemble,
    first_visits,
    match_subjects,
    read_curves,
)
from pyfsfc.io.layouts.header_forms import split_again
from pyfsfc.io.layouts.shapes import Long, Rows, Shape, Spread, Wide, refuse_repeated_subjects
from pyfsfc.io.layouts.statics import warn_of_lost_values
from pyfsfc.io.layouts.stored_long import long_shape
from pyfsfc.io.tables.column import Column
from pyfsfc.io.tables.subject_rows import Records
from pyfsfc.io.tables.table import Names


def rebuild_data(
    records: Records,
    roles: Roles,
    schema: Schema,
    needed: Sequence[str],
    people: Records | None,
    window: Window,
) -> Irregular:
    """Read the needed features alone, under the model's names for them, from the rows inside its window."""
    stored = schema.layout
    shape = _shape(records, roles, stored)
    names = Names(
        shape.names, "feature" if roles.feature or not roles.time else "column", records.table.origin
    )
    static_columns = _static_columns(schema, needed, names, people)
    wanted = [name for name in needed if name not in static_columns]
    if absent := [name for name in wanted if name not in names]:
        raise _lacking(records, absent, shape)
    origins = _origins(records, shape, names, stored.first_visit) if stored.first_visit else None
    clock = shape.timeline.clock if origins is None else "number"
    cut = _Cut(window if clock == schema.clock else Window(), origins)  # Another clock is refused later.
    positions = {name: names.position(name) for name in wanted}
    sources = {name: _source(column, records, people) for name, column in static_columns.items()}
    variables, lost = {}, {}
    for name, source in sources.items():
        column = source.table.find(static_columns[name])
        is_guessed = source is records and name in stored.undeclared
        if source is records:
            column, lost[name] = cut.static(records, column, shape.row_times, is_declared=not is_guessed)
        if is_guessed and name in names and not is_constant(records, column):
            positions[name] = names.position(name)  # The prediction says that it now changes.
        else:
            variables[name] = read_static(source, column, name in schema.categories)
    interpreter = Interpreter(schema.categories, is_settled=True)
    features = zip(positions, map(cut.rows, shape.read([*positions.values()])), strict=True)
    curves = read_curves(records, features, interpreter)
    interpreter.warn(records.table.origin)
    warn_of_lost_values(lost, window, clock)
    if people:
        _warn_of_unread(records, people, is_used=people in sources.values())
    layout = shape.noted_in(replace(stored, missing=stored.missing or ()), positions)
    return assemble(records, curves, variables, origins, shape.timeline.clock, layout)


def _static_columns(
    schema: Schema, needed: Sequence[str], names: Names, people: Records | None
) -> dict[str, str]:
    """A feature that was steady among the readings in training may now stand among the people."""
    columns = {name: column for name, column in schema.layout.static.items() if name in needed}
    moved = [name for name in schema.time_invariant if name in needed and name not in names]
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


def _shape(records: Records, roles: Roles, stored: Layout) -> Shape:
    taken = roles.columns(records)
    if "feature" in taken:
        return long_shape(records, taken, stored)
    free = [column for column in records.table.columns if column not in taken.values()]
    if "time" in taken:
        return Wide(records, taken["time"], free, stored)
    refuse_repeated_subjects(records)
    free = [column for column in free if column.name not in stored.static.values()]
    return Spread(records, split_again(records.table, free, stored.header_form), stored)


def _lacking(records: Records, absent: Sequence[str], shape: Shape) -> InputError:
    hint = suggestion(absent[0], filter(None, shape.names))
    how = "a row" if isinstance(shape, Long) else "a column"
    return InputError(
        f"The model needs {listing(absent)}, which {records.table.origin} lacks. "
        f"{hint + ' ' if hint.endswith('?') else ''}If it was never measured, "
        f"add {how} for it without values."
    )


def _origins(records: Records, shape: Shape, names: Names, features: Sequence[str]) -> Floats:
    if absent := [name for name in features if name not in names]:
        warn(
            f"The model counts time from a subject's first reading of any feature, and "
            f"{records.table.origin} lacks {listing(absent)}. "
            "If those were measured first, the times are shifted."
        )
    return first_visits(records, shape, [position for name in features for position in names.matches(name)])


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

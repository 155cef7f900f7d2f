"""A panel from a new table, read as a model's training table was."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from pyfsfc.base.arrays import Floats
from pyfsfc.base.errors import InputError, warn
from pyfsfc.base.wording import counted, listing, option, suggestion
from pyfsfc.data.irregular import Irregular
from pyfsfc.data.origins import origins_by_key
from pyfsfc.data.stored import irregular
from pyfsfc.data.time_units import UNITS
from pyfsfc.io.cells.measured import Interpreter
from pyfsfc.io.cells.variables import read_static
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
from pyfsfc.io.layouts.shapes import Layout, Long, Spread, Wide, refuse_repeated_subjects
from pyfsfc.io.layouts.stored_long import long_layout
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
        layout.get("changing", []),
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
    stored: Mapping[str, Any],
    needed: Sequence[str],
    people: Records | None,
    steady: Sequence[str],
) -> Irregular:
    """Read the needed features alone, under the model's names for them.

    Those that were ``steady`` stood among the readings in training, and may now stand among the people.
    """
    static_columns = {name: column for name, column in stored["static"].items() if name in needed}
    layout = _layout(records, roles, stored)
    names = Names(
        layout.names, "feature" if roles.feature or not roles.time else "column", records.table.origin
    )
    if people:
        moved = [name for name in steady if name in needed and name not in names]
        static_columns |= {name: name for name in moved if name in people.table.names}
    wanted = [name for name in needed if name not in static_columns]
    if absent := [name for name in wanted if name not in names]:
        raise _lacking(records, absent, layout)
    origins = _origins(records, layout, names, stored["first_visit"]) if stored["first_visit"] else None
    positions = {name: names.position(name) for name in wanted}
    interpreter = Interpreter(stored.get("changing", ()), is_settled=True)
    curves = from_origins(read_curves(records, layout, positions, interpreter), origins)
    interpreter.warn(records.table.origin)
    sources = {name: _source(column, records, people) for name, column in static_columns.items()}
    categories = {*stored["categorical"], *stored.get("changing", ())}
    variables = {
        name: read_static(source, source.table.find(static_columns[name]), name in categories)
        for name, source in sources.items()
    }
    if people:
        _warn_of_unread(records, people, is_used=people in sources.values())
    return irregular(
        subjects=pd.Index(records.ids.tolist(), name=records.subject.name),
        series=curves,
        origins=origins_by_key(origins, records.ids, layout.clock),
        variables=static_frame(variables, records.ids),
        clock=layout.clock if origins is None else "number",
        layout={name: fact for name, fact in stored.items() if name not in _OF_ONE_TABLE}
        | layout.facts(positions),
    )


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

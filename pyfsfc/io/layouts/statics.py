"""The static variables of a table that is read for the first time."""

from collections.abc import Sequence

import pandas as pd

from pyfsfc.base.errors import InputError, warn
from pyfsfc.base.wording import listing, option
from pyfsfc.data.keys import folded
from pyfsfc.io.cells.measured import are_dates, is_named_as_notes
from pyfsfc.io.cells.numbers import holds_numbers
from pyfsfc.io.cells.variables import FEW_LEVELS, is_constant, is_identifier, read_levels, read_static
from pyfsfc.io.layouts.choices import Choices
from pyfsfc.io.tables.column import Column
from pyfsfc.io.tables.subject_rows import Records
from pyfsfc.io.tables.table import Names


def declared_static(
    records: Records, people: Records | None, choices: Choices, taken: dict[str, Column]
) -> tuple[list[tuple[Records, pd.Series]], list[str]]:
    """Give the static variables that the user named, and the other names of categories."""
    sources = {records.table.find(name): records for name in choices.static}
    if people:
        sources |= {people.table.find(name): people for name in choices.other_static}
    declared = Names([column.name for column in sources], "static variable", "the data")
    categories, changing = set(), []
    for name in choices.categorical:
        if name not in declared and not _is_static(records, name, taken):
            changing.append(name)
            continue
        column = [*sources][declared.position(name)] if name in declared else records.table.find(name)
        sources.setdefault(column, records)
        categories.add(column)
    for role, column in taken.items():
        if column in sources:
            raise InputError(f"{records.table.place(column)}: it is the {role}, so it cannot be static too.")
    left_out = set(map(folded, choices.exclude))
    return [
        (source, read_static(source, column, True if column in categories else None))
        for column, source in sources.items()
        if folded(column.name) not in left_out
    ], changing


def _is_static(records: Records, name: str, taken: dict[str, Column]) -> bool:
    if name not in records.table.names:
        return False
    column = records.table.find(name)
    return "feature" in taken or column in taken.values() or is_constant(records, column)


def undeclared_static(records: Records, columns: Sequence[Column]) -> list[pd.Series]:
    """Take the remaining columns as static variables, and say so."""
    table, variables, identifiers = records.table, [], []
    for column in columns:
        table.find(column.name)
        if column.kind == "date" or (not holds_numbers(column, table) and _is_no_category(records, column)):
            identifiers.append(column.name)
        else:
            variables.append(read_static(records, column, None))
    if identifiers:
        warn(
            f"In {table.origin}, left out {listing(identifiers)}: dates, notes, or text that is nearly each "
            f"subject's own. Name them with {option('exclude')} to confirm it, "
            f"or with {option('categorical')} to use them."
        )
    if variables:
        warn(
            f"In {table.origin}, took {listing(variable.name for variable in variables)} as static. "
            f"Confirm it with {option('static')}, or leave them out with {option('exclude')}."
        )
    return variables


def _is_no_category(records: Records, column: Column) -> bool:
    levels = read_levels(records.table, column)[1]
    is_dates = len(levels) > FEW_LEVELS and are_dates(levels)
    return is_dates or is_identifier(records, column) or is_named_as_notes(column.name)

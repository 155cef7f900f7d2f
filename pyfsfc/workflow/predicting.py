"""From a front end's new tables to the data that a model needs."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from pyfsfc.base.errors import InputError
from pyfsfc.base.wording import listing, option
from pyfsfc.data.dataset import Data
from pyfsfc.data.schema import Schema
from pyfsfc.io.layouts.assembly import ROLES, Roles
from pyfsfc.io.layouts.rereading import checked_layout, rebuild_data
from pyfsfc.io.tables.conventions import Conventions
from pyfsfc.io.tables.subject_rows import Records
from pyfsfc.io.tables.table import Table

# Gives a table, from the names of the columns that are wanted of it and the model's conventions.
Reader = Callable[[Sequence[str | None], Conventions], Table]


def read_new(
    schema: Schema, needed: Sequence[str], roles: Mapping[str, Any], visits: Reader, people: Reader | None
) -> Data:
    """Read the needed features as the training data was read. ``roles`` name the columns that now differ."""
    if schema.is_numbered:
        raise InputError(
            "The model was fitted on an array without names, so it cannot read a table. Give an array."
        )
    layout = checked_layout(schema.layout)
    conventions = Conventions.remembered(layout)
    names = {role: roles.get(role) or layout[role] for role in ROLES}
    table = visits([*names.values(), *needed], conventions)
    if names["subject"] is None:
        raise no_subject(table)
    if not any(roles.get(role) or names[role] in table.names for role in ("feature", "value")):
        names |= {"feature": None, "value": None}  # A model trained on a long table reads a wide one too.
    records, others = Records.identify(table, names["subject"]), None
    if people:
        columns = [column for name, column in layout["static"].items() if name in needed]
        others = Records.identify(people([names["subject"], *columns], conventions), names["subject"])
    return rebuild_data(records, Roles(**names), layout, needed, others)


def no_subject(table: Table) -> InputError:
    names = listing((column.name for column in table.columns if column.name), most=12)
    return InputError(
        f"Name the column of subject ids with {option('subject')}. In {table.origin} are {names}."
    )

"""Units of time from R. A difftime is converted to days, so it may mix with plain numbers only where that
is safe.
"""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

from pyfsfc.base.errors import InputError
from pyfsfc.data.keys import folded
from pyfsfc.data.layout import Layout
from pyfsfc.data.schema import Schema

Vector = Mapping[str, Any]


def units_of(tables: Iterable[Mapping[str, Any]]) -> dict[str, str]:
    """Give the unit of each column that has one, for the model to keep."""
    return {
        folded(name): unit
        for table in tables
        for name, column in zip(table["names"], table["columns"], strict=True)
        if (unit := _unit(column))
    }


def _unit(vector: Vector) -> str | None:
    return "days" if vector["kind"] == ["date"] else (vector.get("unit") or [None])[0]


def check_time(what: str, vector: Vector, layout: Layout) -> None:
    """Refuse a follow-up, a landmark or the like whose unit may differ from that of the readings' times."""
    if layout.difftimes is not None:  # Only R knows of them, and its first release did not record them.
        _check(what, vector, layout.difftimes.get(folded(layout.time or "")), "the times of the readings")


def check_columns(
    tables: Iterable[Mapping[str, Any]], schema: Schema, needed: Collection[str], roles: Mapping[str, Any]
) -> None:
    """Refuse a column of new data whose unit may differ from that in training."""
    layout = schema.layout
    if layout.difftimes is None:
        return
    sources = {folded(name): folded(name) for name in (*needed, *layout.static.values())} | {
        folded(roles.get(role) or column): folded(column)
        for role, column in (("time", layout.time), ("value", layout.value))
        if column
    }
    for table in tables:
        for name, column in zip(table["names"], table["columns"], strict=True):
            if source := sources.get(folded(name)):
                _check(f"Column {name!r}", column, layout.difftimes.get(source), "its values in training")


def _check(what: str, vector: Vector, unit: str | None, other: str) -> None:
    own = _unit(vector)
    if vector["kind"] == ["number"] and unit not in (None, "days"):
        raise InputError(
            f"{what} holds plain numbers, but {other} are a difftime in {unit}, which counts in days. "
            f'Say which unit is meant, as in as.difftime(x, units = "{unit}").'
        )
    if own not in (None, "days") and unit is None:
        raise InputError(
            f"{what} is a difftime in {own}, but {other} are plain numbers, whose unit is unknown. Give "
            'numbers in their unit, as in as.numeric(x, units = "days").'
        )

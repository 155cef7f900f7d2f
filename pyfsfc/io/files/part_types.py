"""One type for each column of a table whose parts were written with different ones."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pyfsfc.base.errors import InputError
from pyfsfc.base.wording import listing
from pyfsfc.io.large.spill import as_series
from pyfsfc.io.tables.column import cell_text

Columns = tuple[tuple[str, pa.DataType], ...]


def common_schema(schemas: dict[Columns, str]) -> tuple[pa.Schema, set[str]]:
    """Give the parts' common schema, and the columns that are categories.

    ``schemas`` has each different list of names and types, with the first part that has it.
    """
    (first, first_name), types, factors = next(iter(schemas.items())), dict[str, Any](), set()
    for fields, name in schemas.items():
        own, usual = [one for one, _ in fields], [one for one, _ in first]
        if sorted(own) != sorted(usual) or len(set(own)) < len(own):
            raise other_columns(name, own, first_name, usual)
        for column, kind in fields:
            factors |= {column} if pa.types.is_dictionary(kind) else set()
            if (joint := _joint(types.get(column, pa.null()), plain_type(kind))) is None:
                raise InputError(
                    f"In {name}, column {column!r} holds {kind}, but in {first_name} {types[column]}. "
                    "Write all parts with the same types."
                )
            types[column] = joint
    plain = {column: pa.string() if pa.types.is_null(kind) else kind for column, kind in types.items()}
    return pa.schema(plain), factors


def plain_type(kind: pa.DataType) -> pa.DataType:
    """Give the type in which a column is stored: a dictionary's values, and text for extension types.

    Arrow cannot group by the latter, such as periods and UUIDs.
    """
    kind = kind.value_type if pa.types.is_dictionary(kind) else kind
    return pa.string() if isinstance(kind, pa.BaseExtensionType) else kind


def _joint(one: pa.DataType, other: pa.DataType) -> pa.DataType | None:
    """Give a type that holds both, if there is one. Numbers and text, as where a result is <5, give text."""
    one, other = (
        pa.string() if "string" in str(kind) and not kind.num_fields else kind for kind in (one, other)
    )
    try:
        schemas = [pa.schema([("", kind)]) for kind in (one, other)]
        return pa.unify_schemas(schemas, promote_options="permissive").field(0).type
    except (pa.ArrowTypeError, pa.ArrowInvalid):
        numbers = [kind for kind in (one, other) if pa.types.is_integer(kind) or pa.types.is_floating(kind)]
        return pa.string() if numbers and pa.string() in (one, other) else None


def other_columns(name: str, own: list[str], first_name: str, usual: list[str]) -> InputError:
    if len(set(own)) < len(own):
        return InputError(f"In {name}, two columns have one name. Give each a name of its own.")
    changes = {
        "lacks": [one for one in usual if one not in own],
        "has": [one for one in own if one not in usual],
    }
    words = " and ".join(f"{verb} {listing(names)}" for verb, names in changes.items() if names)
    return InputError(
        f"{name} has other columns than {first_name}: it {words}. Write it again with the same columns, or "
        "move it out of the folder."
    )


def in_schema(schema: pa.Schema, arrays: Sequence[pa.Array], part: str) -> pa.Table:
    cast = []
    for array, one in zip(arrays, schema, strict=True):
        try:
            cast.append(_cast(array, one.type))
        except pa.ArrowException as error:
            raise InputError(
                f"In {part}, column {one.name!r} holds {array.type}, where other parts have {one.type} "
                f"({error}). Give all parts the same types."
            ) from error
    return pa.Table.from_arrays(cast, schema=schema)


def _cast(array: pa.Array, kind: pa.DataType) -> pa.Array:
    if array.null_count == len(array):
        return pa.nulls(len(array), kind)
    if pa.types.is_dictionary(array.type):
        return _cast(array.dictionary, kind).take(array.indices)
    if isinstance(array.type, pa.BaseExtensionType):
        return _extension_texts(array)
    if pa.types.is_string(kind) and pa.types.is_floating(array.type):
        return _number_texts(array)
    return array.cast(kind)


def _extension_texts(array: pa.Array) -> pa.Array:
    codes, distinct = pd.factorize(as_series(array))
    return pa.array([*map(cell_text, distinct.tolist())], pa.string()).take(pa.array(codes, mask=codes < 0))


def _number_texts(numbers: pa.Array) -> pa.Array:
    """Write them as ``cell_text`` does. Arrow's own 1e+10 is another id, and 1.234 may mean a thousand."""
    wide = numbers.cast(pa.float64())
    is_whole = pc.and_(pc.equal(pc.floor(wide), wide), pc.less(pc.abs(wide), 2.0**53))
    whole = pc.if_else(is_whole, wide, None).cast(pa.int64()).cast(pa.string())
    others = pc.replace_substring_regex(numbers.cast(pa.string()), r"^-?[1-9]\d{0,2}\.\d{3}$", r"\00")
    return pc.coalesce(whole, others)

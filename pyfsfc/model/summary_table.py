"""A summary that says how an array was read, since nothing else shows that two of its axes were swapped."""

from html import escape
from typing import Any

import pandas as pd

from pyfsfc.data.schema import Schema


class _Headed(pd.DataFrame):
    """Whatever is made from it, a pickle too, is a plain frame."""

    def __repr__(self) -> str:
        return f"{self.attrs.get('read_as', '')}\n{pd.DataFrame(self)!r}"

    def _repr_html_(self) -> str:
        return f"<p>{escape(self.attrs.get('read_as', ''))}</p>{self.to_html()}"

    def __reduce__(self) -> tuple[Any, ...]:
        return pd.DataFrame, (pd.DataFrame(self),)


def with_shape(table: pd.DataFrame, schema: Schema) -> pd.DataFrame:
    if schema.read_as is None:
        return table
    table = _Headed(table)
    table.attrs = {"read_as": schema.read_as}
    if schema.grids is not None:
        table.attrs["shape"] = (schema.n_subjects, *schema.grids.shape)
    return table

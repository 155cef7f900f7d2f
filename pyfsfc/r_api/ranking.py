"""The ranking of the features, to and from R. r-bridge/R/ranking.R is the other end."""

import json
from typing import Any

import pandas as pd

from pyfsfc.base.fields import Record
from pyfsfc.inference.ranking import sets_table
from pyfsfc.r_api.naming import reworded
from pyfsfc.r_api.vectors import from_frame, to_items
from pyfsfc.report.conclusions import as_text, conclusions


def to_feature_groups(sets: Record | None) -> Any:
    if sets is None:
        return None
    if "path" in sets:
        return sets["path"][0]
    return pd.DataFrame({name: to_items(column) for name, column in sets["columns"].items()})


def from_ranking(table: pd.DataFrame) -> Record:
    """R hands the ``record`` back for a report."""
    sets = sets_table(table)
    return {
        "table": from_frame(table.reset_index()),
        "sets": None if sets is None else from_frame(sets),
        "conclusions": as_text(conclusions(table), "the table", reworded),
        "record": json.dumps([table.reset_index().to_dict("list"), table.attrs]),
    }


def to_ranking(record: str) -> pd.DataFrame:
    columns, attrs = json.loads(record)
    table = pd.DataFrame(columns).set_index("feature")
    table.attrs = attrs
    return table

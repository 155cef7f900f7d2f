"""The objects of xarray, scikit-fda, polars and pyarrow, known by what they offer."""

import re
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pyfsfc.base.errors import InputError
from pyfsfc.base.wording import listing
from pyfsfc.data.irregular import Irregular
from pyfsfc.data.keys import keys
from pyfsfc.data.layout import Layout
from pyfsfc.data.readings import Readings
from pyfsfc.data.schema import numbered_features
from pyfsfc.data.stored import irregular

# The words in the name of an axis of subjects, of features and of times.
_AXIS_WORDS = (
    "subject|subj|id|patient|participant|person|people|individual|case|instance|trial|epoch|animal|donor|country",
    "feature|variable|var|channel|marker|biomarker|gene|sensor|analyte|test|lab|electrode|measure|taxon|taxa",
    "time|t|timepoint|step|timestep|date|day|week|month|year|hour|minute|second|visit|wave|age|wavelength",
)


class LabelledArray(NamedTuple):
    """An array of (subjects, features, times), and the labels of those axes that have any."""

    array: Any
    subjects: Any = None
    features: Any = None
    times: Any = None
    layout: Layout = Layout()


def is_table(given: Any) -> bool:
    return isinstance(given, pd.DataFrame) or any(
        hasattr(type(given), name) for name in ("column_names", "collect_schema", "get_columns")
    )


def as_frame(table: Any) -> pd.DataFrame:
    """Give a table of pandas, polars or pyarrow as one of pandas."""
    if isinstance(table, pd.DataFrame):
        return table
    if hasattr(table, "collect"):
        return as_frame(table.collect())
    if hasattr(table, "column_names"):
        return arrow_frame(table)
    try:
        return arrow_frame(table.to_arrow())
    except ImportError:  # polars works without pyarrow. As objects, long ids stay exact.
        columns = {column.name: column.to_list() for column in table.get_columns()}
        return pd.DataFrame(columns, dtype=object).convert_dtypes()


def arrow_frame(table: Any) -> pd.DataFrame:
    # Without the notes of pandas, an index comes back as a column. As objects, long ids stay exact.
    frame = table.to_pandas(ignore_metadata=True, integer_object_nulls=True, date_as_object=False)
    return frame.assign(**noted_ranges(table.schema, len(frame)))


@cache
def register_periods() -> None:
    """Make pandas register its period type with Arrow, which otherwise reads periods as bare numbers."""
    import pyarrow

    pyarrow.array(pd.Series([], dtype="period[D]"))


def noted_ranges(schema: Any, n_rows: int) -> dict[str, range]:
    """Give the named range indexes, which pandas stores in a file's metadata and not as columns."""
    indexes = (schema.pandas_metadata or {}).get("index_columns", [])
    named = [index for index in indexes if isinstance(index, dict) and index.get("name")]
    ranges = {str(index["name"]): range(index["start"], index["stop"], index["step"]) for index in named}
    return {name: ids for name, ids in ranges.items() if len(ids) == n_rows and name not in schema.names}


def unpacked(X: Any) -> LabelledArray | None:
    """Give the array of an object of xarray or scikit-fda, and None for anything else."""
    if hasattr(X, "data_vars"):
        return _from_xarray(X.to_dataarray("feature"))
    if hasattr(X, "dims") and hasattr(X, "coords"):
        return _from_xarray(X)
    if hasattr(X, "to_grid") and hasattr(X, "dim_codomain"):
        return _from_grid(X if hasattr(X, "data_matrix") else X.to_grid())
    return None


def _from_xarray(X: Any) -> LabelledArray:
    if X.ndim != 3:
        raise InputError(
            f"X needs three axes, for subjects, features and times, but has {listing(X.dims)}. For one "
            "feature, add an axis with .expand_dims(feature=['name'])."
        )
    axes = _axes_in_order(X)
    labels = [X.indexes.get(axis) for axis in axes]
    if labels[2] is not None and labels[2].dtype.kind in "iufmM" and not labels[2].is_monotonic_increasing:
        X, labels[2] = X.sortby(axes[2]), labels[2].sort_values()
    layout = Layout(axes=tuple(map(str, axes)), time=str(axes[2]))
    return LabelledArray(X.transpose(*axes).data, labels[0], labels[1], _if_times(labels[2]), layout)


def _if_times(labels: pd.Index | None) -> pd.Index | None:
    """Give an axis's labels if they are numbers or dates. Others, such as 'before', mean even steps."""
    if labels is None or labels.dtype.kind in "iufmM":
        return labels
    return labels if pd.to_numeric(labels.to_series(), errors="coerce").notna().all() else None


def _axes_in_order(X: Any) -> list[Any]:
    """Order the axes as (subjects, features, times) by their names. Unclear ones keep their order."""
    roles = {axis: _role(str(axis), X.indexes.get(axis)) for axis in X.dims}
    placed = {role: axis for axis, role in roles.items() if [*roles.values()].count(role) == 1}
    placed.pop(None, None)
    others = iter(axis for axis in X.dims if axis not in placed.values())
    return [placed[role] if role in placed else next(others) for role in range(3)]


def _role(name: str, labels: pd.Index | None) -> int | None:
    if labels is not None and labels.dtype.kind in "mM":
        return 2
    # The first word decides, so that gene_id is a feature.
    for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name):
        for role, words in enumerate(_AXIS_WORDS):
            if re.fullmatch(f"({words})s?", word.lower()):
                return role
    return None


def _from_grid(X: Any) -> LabelledArray:
    """Unpack an FDataGrid of scikit-fda, whose axes are (subjects, times, features)."""
    _require_one_argument(X)
    names = _if_named(X.sample_names), _if_named(X.coordinate_names)
    return LabelledArray(X.data_matrix.transpose(0, 2, 1), *names, X.grid_points[0])


def _if_named(names: Any) -> list[Any] | None:
    return None if any(name is None for name in names) else list(names)


def _require_one_argument(X: Any) -> None:
    if X.dim_domain != 1:
        raise InputError(f"X holds functions of {X.dim_domain} arguments. Give curves, which have one.")


def is_functional_irregular(X: Any) -> bool:
    return hasattr(X, "start_indices") and hasattr(X, "dim_codomain")


def irregular_functional_data(X: Any) -> Irregular:
    """Read scikit-fda's FDataIrregular."""
    _require_one_argument(X)
    if np.isinf(X.values).any():
        raise InputError("X holds an infinity. Use NaN for a missing value.")
    counts = np.diff(X.start_indices, append=len(X.points))
    subject_index, ids = np.repeat(np.arange(len(counts)), counts), _if_named(X.sample_names)
    names = keys(_if_named(X.coordinate_names) or numbered_features(X.dim_codomain))
    return irregular(
        subjects=pd.RangeIndex(len(counts)) if ids is None else pd.Index(ids),
        has_ids=ids is not None,
        from_table=False,
        left_behind=None,
        series={
            name: Readings.from_rows(subject_index, X.points[:, 0], values, len(counts))
            for name, values in zip(names, X.values.T, strict=True)
        },
    )

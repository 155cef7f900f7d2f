"""A paper's first table: the characteristics of the subjects, in all and by outcome."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from pyfsfc.base.arrays import Flags
from pyfsfc.data.cohort import Cohort
from pyfsfc.data.dataset import Data
from pyfsfc.model.fitted import Model
from pyfsfc.report.summaries import FEWEST, common_levels, count_of, quartiles, subject_values

_MOST_GROUPS, _MOST_STATIC, _MOST_SELECTED, _MOST_LEVELS = 5, 12, 25, 6


class Characteristic(NamedTuple):
    feature: str
    statistic: str  # what the cells are, such as a level's count
    cells: list[str]


class Characteristics(NamedTuple):
    columns: list[tuple[str, int]]  # the name of each, and its number of subjects
    rows: list[Characteristic]


def characteristics(model: Model, cohort: Cohort) -> Characteristics | None:
    """Describe the static variables and the strongest features of the model.

    With several landmarks, each subject is described at the first at which they were at risk.
    """
    if model.schema.is_stacked:
        cohort = cohort.take(np.unique(cohort.positions, return_index=True)[1])
    data, groups = model.lookup(cohort.data).data, model.presentation.groups_to_describe(cohort)
    members = {"All": np.ones(len(cohort), dtype=bool)}
    if 1 < len(groups.names) <= _MOST_GROUPS:
        each = {f" {name}": groups.codes == code for code, name in enumerate(groups.names)}
        members |= {name: flags for name, flags in each.items() if flags.any()}
    rows = [row for name in _described(model, data) for row in _rows(data, name, [*members.values()])]
    columns = [(name.strip(), int(flags.sum())) for name, flags in members.items()]
    return Characteristics(columns, rows) if rows else None


def _described(model: Model, data: Data) -> list[str]:
    given = set(data.features)
    used = [
        name for name in dict.fromkeys(term.encoder.feature for term in model.ranked_terms) if name in given
    ]
    static = [name for name in model.schema.layout.static if name in given and data.is_static(name)]
    # Hundreds of static variables are candidate predictors, and no description of the cohort.
    return [*dict.fromkeys([*(static if len(static) <= _MOST_STATIC else []), *used[:_MOST_SELECTED]])]


def _rows(data: Data, name: str, members: list[Flags]) -> Iterator[Characteristic]:
    own = subject_values(data, name)
    parts = [own.values[flags] for flags in members]
    if name in data.codes:
        yield Characteristic(name, "recorded", [_count(part.notna()) for part in parts])
        return
    if own.is_number:
        statistic = "median (quartiles)" + ("" if own.n_readings is None else " of each subject's mean")
        yield Characteristic(name, statistic, [quartiles(part.dropna().to_numpy()) for part in parts])
    else:
        for level in sorted(common_levels(own.values, _MOST_LEVELS).index, key=str):
            statistic = f"{level}" + ("" if own.n_readings is None else ", at the last reading")
            yield Characteristic(name, statistic, [_count(part.dropna() == level) for part in parts])
    if own.values.isna().any():
        yield Characteristic(name, "missing", [count_of(int(part.isna().sum()), len(part)) for part in parts])


def _count(flags: pd.Series) -> str:
    count = int(flags.sum())
    return (
        f"fewer than {FEWEST}" if 0 < count < FEWEST or len(flags) < FEWEST else count_of(count, len(flags))
    )

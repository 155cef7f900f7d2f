"""A paper's first table: the characteristics of the subjects, in all and by outcome."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from pyfsfc.base.arrays import Flags
from pyfsfc.data.cohort import Cohort
from pyfsfc.data.composition import are_shallow, sample_totals
from pyfsfc.data.dataset import Data
from pyfsfc.data.irregular import Irregular
from pyfsfc.model.fitted import Model
from pyfsfc.report.summaries import FEWEST, common_levels, count_of, quartiles, subject_values

_MOST_GROUPS, _MOST_STATIC, _MOST_SELECTED, _MOST_LEVELS = 6, 25, 25, 10
_OF_COMPOSITIONS = {"clr": " centred log-ratio", "cpm": " count per million", None: ""}


class Characteristic(NamedTuple):
    feature: str
    statistic: str  # what the cells are, such as a level's count
    cells: list[str]


class Characteristics(NamedTuple):
    columns: list[tuple[str, int]]  # the name of each, and its number of subjects
    rows: list[Characteristic]
    has_static: bool  # whether all static variables are among the rows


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
    static, used = _described(model, data)
    # Hundreds of static variables are candidate predictors, and no description of the cohort.
    has_static = 0 < len(static) <= _MOST_STATIC
    rows = [*_rows_of_samples(data, [*members.values()])]
    for name in dict.fromkeys([*(static if has_static else []), *used[:_MOST_SELECTED]]):
        rows += _rows(data, name, [*members.values()])
    columns = [(name.strip(), int(flags.sum())) for name, flags in members.items()]
    return Characteristics(columns, rows, has_static) if rows else None


def _described(model: Model, data: Data) -> tuple[list[str], list[str]]:
    """Give the static variables, and the model's features from the strongest on."""
    given, used = set(data.features), dict.fromkeys(term.encoder.feature for term in model.ranked_terms)
    static = [name for name in model.schema.layout.static if name in given and data.is_static(name)]
    return static, [name for name in used if name in given]


def _rows_of_samples(data: Data, members: list[Flags]) -> Iterator[Characteristic]:
    """Of a composition, count the samples, and give their depth."""
    if not (isinstance(data, Irregular) and data.counts):
        return
    totals = sample_totals(data)
    parts = [totals.values[flags[totals.subject_index] & (totals.values > 0)] for flags in members]
    shallow = [are_shallow(totals.values)[flags[totals.subject_index]].sum() for flags in members]
    yield Characteristic(
        "Samples", "number analysed, one for each subject and time", [f"{len(part):,}" for part in parts]
    )
    if not np.allclose(parts[0], np.median(parts[0]), rtol=0.01):  # Shares tell no depth.
        yield Characteristic("Samples", "total count: median (quartiles)", [*map(quartiles, parts)])
    if shallow[0]:
        yield Characteristic("Samples", "under 1% of the median total", [f"{count:,}" for count in shallow])


def _rows(data: Data, name: str, members: list[Flags]) -> Iterator[Characteristic]:
    own = subject_values(data, name)
    parts = [own.values[flags] for flags in members]
    if name in data.codes:
        yield Characteristic(name, "recorded", _counts([part.notna() for part in parts]))
        return
    if own.is_number:
        what = _OF_COMPOSITIONS[data.layout.composition] if name in data.layout.parts else ""
        statistic = "median (quartiles)" + (
            "" if own.n_readings is None else f" of each subject's mean{what}"
        )
        yield Characteristic(name, statistic, [quartiles(part.dropna().to_numpy()) for part in parts])
    else:
        shown = sorted(common_levels(own.values, _MOST_LEVELS).index, key=str)
        when, known = (
            "" if own.n_readings is None else ", at the last reading",
            [one.dropna() for one in parts],
        )
        for level in shown:
            yield Characteristic(name, f"{level}{when}", _counts([part == level for part in known]))
        if not known[0].isin(shown).all():
            yield Characteristic(name, "any other", _counts([~part.isin(shown) for part in known]))
    if own.values.isna().any():
        yield Characteristic(name, "missing", [count_of(int(part.isna().sum()), len(part)) for part in parts])


def _counts(parts: list[pd.Series]) -> list[str]:
    counts = [int(flags.sum()) for flags in parts]
    return [
        f"fewer than {FEWEST}"
        if 0 < count < FEWEST or 0 < len(flags) < FEWEST
        else count_of(count, len(flags))
        for count, flags in zip(counts, parts, strict=True)
    ]

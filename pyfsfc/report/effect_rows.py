"""The table of effects as text, for the page."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from pyfsfc.base.arrays import Flags, Floats
from pyfsfc.base.wording import counted
from pyfsfc.data.cohort import Cohort
from pyfsfc.model.fitted import Model

_VAGUE_RATIO = 10


class EffectRow(NamedTuple):
    feature: str
    trait: str
    detail: str
    value: str
    interval: str


def effect_rows(model: Model, effects: pd.DataFrame, cohort: Cohort | None) -> Iterator[EffectRow]:
    column, is_ratio = "cause" if model.competing else model.outcome.effect_column, "ratio" in effects
    for row in effects.to_dict("records"):
        ends = np.array([row["estimate"], row["lower"], row["upper"]])
        value, low, high = _texts(np.exp(ends.clip(-700, 700)) if is_ratio else ends)
        label = f"{column.replace('_', ' ')} {row[column]}".removesuffix(" 00:00:00") if column else ""
        count = ""
        if cohort and row["n_measured"] < len(cohort):
            count = f"measured in {counted(row['n_measured'], cohort.data.row_noun)}"
        yield EffectRow(
            row["feature"],
            row["trait"],
            "; ".join(filter(None, [row["per"], label, count])),
            value,
            f"{low} to {high}",
        )


def is_bounded(effects: pd.DataFrame) -> Flags:
    """Flag the effects whose interval says something: not a ratio's that runs from under 0.1 to over 10."""
    if "ratio" not in effects:
        return np.ones(len(effects), dtype=bool)
    return ~((effects["ratio_lower"] < 1 / _VAGUE_RATIO) & (effects["ratio_upper"] > _VAGUE_RATIO)).to_numpy()


def is_quotable(effects: pd.DataFrame) -> Flags:
    return is_bounded(effects) & ~effects["rests_on_prior"].to_numpy(bool)


def _texts(figures: Floats) -> list[str]:
    """Give three digits, or as many more as tell the ends of a narrow interval from each other."""
    if np.isnan(figures).any():
        return ["–"] * 3
    width = np.ptp(figures) / np.abs(figures).max(initial=1e-300)
    digits = int(np.clip(np.ceil(1 - np.log10(width or 1)), 3, 9))
    return [
        f"{one:,.0f}" if 10**digits <= abs(one) < 1e9 else f"{one:#.{digits}g}".rstrip(".") for one in figures
    ]

"""The part of a written formula that turns log hazard ratios into a risk, with the baseline hazards."""

import numpy as np
import pandas as pd

from pyfsfc.base.writing import csv_text
from pyfsfc.outcomes.baseline_hazard import BaselineHazard
from pyfsfc.outcomes.risk_sets import RiskSets


def written_risk(
    causes: dict[str, list[list[BaselineHazard]]], sets: RiskSets, strata: list[str]
) -> list[str]:
    """The first of the ``causes`` is the event. Each has its baselines by stratum and landmark."""
    event, is_linear = next(iter(causes)), next(iter(causes.values()))[0][0].is_linear
    between = "joined by lines" if is_linear else "each of which holds until the next row"
    lines = [
        f"H(u) is the baseline cumulative hazard, u after the landmark. The table has its values, {between}."
    ]
    if sets.stratified_by:
        lines.append(f"Take the rows whose stratum is the subject's {sets.stratified_by}.")
    if sets.is_stacked:
        lines.append(
            "If s lies between the landmarks a and b, H(u) = ((b - s) * Ha(u) + (s - a) * Hb(u)) / (b - a)."
        )
    if len(causes) == 1:
        lines.append("The risk of the event within u is 1 - exp(-H(u) * exp(lp)).")
    else:
        lines += [
            f'For the risk of "{event}" within u, start with risk = 0 and S = 1. At each row up to u:',
            "    for each cause, h = exp(its lp) * the rise of its H at that row; and total = the sum of "
            "these",
            f'    risk = risk + S * (h of "{event}") / max(1, total)',
            "    S = S * max(0, 1 - total)",
        ]
    return [
        *lines,
        "After the last row the risk is unknown.",
        "",
        csv_text(_table(causes, sets, strata)).strip(),
    ]


def _table(causes: dict[str, list[list[BaselineHazard]]], sets: RiskSets, strata: list[str]) -> pd.DataFrame:
    parts = []
    for stratum, place in np.ndindex(len(strata), len(sets.landmarks)):
        own = {f"H[{name}]" if len(causes) > 1 else "H": one[stratum][place] for name, one in causes.items()}
        times, landmark = (
            np.unique(np.concatenate([one.times for one in own.values()])),
            sets.landmarks[place],
        )
        front = {"stratum": strata[stratum], "landmark": landmark, "u": np.round(times - landmark, 10)}
        parts.append(pd.DataFrame(front | {name: one.at(times).round(12) for name, one in own.items()}))
    return pd.concat(parts).drop(columns=[] if sets.stratified_by else "stratum")

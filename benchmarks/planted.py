"""Outcomes planted on curves, so that the features that matter are known.

A true feature acts through the mean and the slope of its readings' normal scores. These are worked out here,
from the readings, and not by the package: a fit sees them only as far as its own scores carry them.
"""

from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit, ndtri
from scipy.stats import rankdata

from pyfsfc import FSFCClassifier, FSFCRegressor, FSFCStatus, FSFCSurvival, Panel

KINDS = {
    "classes": FSFCClassifier,
    "rare class": FSFCClassifier,
    "three classes": FSFCClassifier,
    "number": FSFCRegressor,
    "survival": FSFCSurvival,
    "status": FSFCStatus,
}
_N_VISITS = 4  # at which a status is read
_LEAST_MEASURED = 0.5  # share of the subjects, for a feature to be a true one


class Curves(NamedTuple):
    """``means`` and ``slopes`` are (subjects, features), and 0 for a subject without readings."""

    X: Any
    means: pd.DataFrame
    slopes: pd.DataFrame
    end: float  # of the readings
    groups: pd.Series | None = None


@cache
def real_curves(folder: Path, name: str, n_subjects: int | None = None, group: str | None = None) -> Curves:
    """Read a set as ``real_sets`` lays it out, or its first subjects. ``group`` is a column of its labels."""
    table = pd.read_csv(next(folder.glob(f"{name}.csv*")), dtype={"id": str})
    table = table[table["id"].isin(table["id"].unique()[:n_subjects])]
    if "feature" not in table:
        table = table.melt(["id", "time"], var_name="feature").dropna()
    panel = Panel.from_frame(table, subject="id", time="time", feature="feature", value="value")
    by_feature = table.groupby("feature")["value"]
    table["score"] = ndtri((by_feature.rank() - 0.5) / by_feature.transform("size"))
    table["tilted"] = table["score"] * (table["time"].rank(pct=True) - 0.5)
    means, slopes = (
        table.pivot_table(column, "id", "feature").reindex(panel.subjects) for column in ("score", "tilted")
    )
    usable = (means.notna().mean() >= _LEAST_MEASURED) & (means.nunique() >= len(means) / 4)
    people = pd.read_csv(folder / f"{name}_labels.csv", dtype={"id": str}, index_col="id")
    groups = people[group].loc[panel.subjects] if group else None
    return Curves(
        panel, *(one.loc[:, usable].fillna(0) for one in (means, slopes)), table["time"].max(), groups
    )


def simulated_curves(
    generator: np.random.Generator, n_subjects: int, n_features: int, family: int = 1, module: int = 0
) -> Curves:
    """Draw curves of eight times, correlated by 0.5 in blocks of ten features.

    Subjects of one ``family`` share half of their variance. The first ``module`` features are near copies.
    """
    times = np.linspace(0, 1, 8)
    basis = np.cos(np.pi * np.arange(4)[:, None] * times) / np.arange(1, 5)[:, None]
    scores = generator.normal(size=(n_subjects, n_features, 4))
    scores += generator.normal(size=(n_subjects, -(-n_features // 10), 4)).repeat(10, axis=1)[:, :n_features]
    scores[:, :module] = 1.4 * generator.normal(size=(n_subjects, 1, 4)) + 0.3 * scores[:, :module]
    if family > 1:
        scores += 1.4 * generator.normal(size=scores[::family].shape).repeat(family, axis=0)[:n_subjects]
    X = scores @ basis + 0.3 * generator.normal(size=(n_subjects, n_features, len(times)))
    names = [f"x{place}" for place in range(n_features)]
    means, slopes = (pd.DataFrame(X @ shape / len(times), columns=names) for shape in (times**0, times - 0.5))
    return Curves(X, means, slopes, 1.0, pd.Series(np.arange(n_subjects) // family) if family > 1 else None)


def signal(generator: np.random.Generator, curves: Curves, true: list[str], size: float) -> np.ndarray:
    """Give the linear predictor. Each true feature adds a mix of its mean and its slope, of this spread."""
    total = np.zeros(len(curves.means))
    for name in true:
        angle = generator.uniform(0, 2 * np.pi)
        traits = [_standardised(one[name].to_numpy()) for one in (curves.means, curves.slopes)]
        total += size * _standardised(np.cos(angle) * traits[0] + 0.5 * np.sin(angle) * traits[1])
    return total


def outcome(generator: np.random.Generator, curves: Curves, kind: str, predictor: np.ndarray) -> Any:
    """Draw ``y``. The subjects of a group share a random effect, which no feature explains."""
    ids, count = curves.means.index, len(predictor)
    if curves.groups is not None:
        codes = pd.factorize(curves.groups)[0]
        predictor = predictor + 1.5 * generator.normal(size=codes.max() + 1)[codes]
    if kind == "number":
        return pd.Series(predictor + 1.5 * generator.standard_t(5, count), ids)
    if kind == "survival":
        event, censoring = generator.exponential(np.exp(-predictor / 1.5)), generator.exponential(2, count)
        months = np.ceil(12 * np.minimum(event, censoring))  # with ties
        return pd.DataFrame({"followup": curves.end + months, "event": event <= censoring}, ids)
    if kind == "status":
        chances = expit(predictor + generator.normal(size=count)).repeat(_N_VISITS)
        visits = pd.MultiIndex.from_product(
            [ids, curves.end + 1 + np.arange(_N_VISITS)], names=["id", "time"]
        )
        table = pd.DataFrame({"ill": (generator.random(len(chances)) < chances).astype(int)}, visits)
        return Panel.from_frame(table.reset_index(), subject="id", time="time")
    ranks = rankdata(predictor + generator.logistic(size=count)) / count
    cuts = {"classes": [0.5], "rare class": [0.88], "three classes": [0.4, 0.75]}[kind]
    return pd.Series(np.searchsorted(cuts, ranks), ids)


def _standardised(values: np.ndarray) -> np.ndarray:
    return (values - values.mean()) / (values.std() or 1)

"""Outcomes planted on curves, so that the features that matter are known.

A true feature acts through the mean and the slope of its readings' normal scores. These are worked out here,
from the readings, and not by the package: a fit sees them only as far as its own scores carry them.
"""

from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit, logit, ndtr, ndtri, stdtrit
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
_MOST_SITES = 9
_N_VISITS = 4  # at which a status is read
_LEAST_MEASURED = 0.5  # share of the subjects, for a feature to be a true one


class Curves(NamedTuple):
    """``means`` and ``slopes`` are (subjects, features), and 0 for a subject without readings."""

    X: Any
    means: pd.DataFrame
    slopes: pd.DataFrame
    end: float  # of the readings
    groups: pd.Series | None = None


def _scored_readings(folder: Path, name: str, n_subjects: int | None) -> pd.DataFrame:
    table = pd.read_csv(next(folder.glob(f"{name}.csv*")), dtype={"id": str})
    table = table[table["id"].isin(table["id"].unique()[:n_subjects])]
    if "feature" not in table:
        table = table.melt(["id", "time"], var_name="feature").dropna()
    by_feature = table.groupby("feature")["value"]
    return table.assign(score=ndtri((by_feature.rank() - 0.5) / by_feature.transform("size")))


@cache
def real_curves(folder: Path, name: str, n_subjects: int | None = None, group: str | None = None) -> Curves:
    """Read a set as ``real_sets`` lays it out, or its first subjects. ``group`` is a column of its labels."""
    table = _scored_readings(folder, name, n_subjects)
    panel = Panel.from_frame(
        table.drop(columns="score"), subject="id", time="time", feature="feature", value="value"
    )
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


@cache
def gridded_curves(
    folder: Path, name: str, n_subjects: int | None = None, group: str | None = None
) -> Curves:
    """Give the normal scores of a real set's usable features as an array, by linear interpolation.

    Here a mean is exactly the average of the curve that a fit sees, so the true effects are known.
    """
    table, real = _scored_readings(folder, name, n_subjects), real_curves(folder, name, n_subjects, group)
    times, ids, names = (
        np.quantile(table["time"], np.linspace(0.05, 0.95, 8)),
        real.means.index,
        real.means.columns,
    )
    X = np.zeros((len(ids), len(names), len(times)))
    for (subject, feature), own in (
        table[table["feature"].isin(names)].sort_values("time").groupby(["id", "feature"])
    ):
        X[ids.get_loc(subject), names.get_loc(feature)] = np.interp(times, own["time"], own["score"])
    return _of_array(X, None if real.groups is None else real.groups.reset_index(drop=True))


def _of_array(X: np.ndarray, groups: pd.Series | None) -> Curves:
    times, names = np.linspace(0, 1, X.shape[2]), [f"x{place}" for place in range(X.shape[1])]
    means, slopes = (pd.DataFrame(np.trapezoid(X * one, times), columns=names) for one in (1, times - 0.5))
    return Curves(X, means, slopes, X.shape[2], groups)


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
    return _of_array(X, pd.Series(np.arange(n_subjects) // family) if family > 1 else None)


def composite_curves(generator: np.random.Generator, n_subjects: int) -> Curves:
    """Draw eight curves, which alone can be true, and 24 that are noisy mixtures of them."""
    X = simulated_curves(generator, n_subjects, 320).X[:, ::10]
    X[:, 8:] = 0.5 * X[:, 8:] + np.einsum("sft,fm->smt", X[:, :8], generator.uniform(0, 0.6, (8, 24)))
    curves = _of_array(X, None)
    return curves._replace(means=curves.means.iloc[:, :8])


def signal(generator: np.random.Generator, curves: Curves, true: list[str], size: float) -> np.ndarray:
    """Give the linear predictor. Each true feature adds a mix of its mean and its slope, of this spread."""
    total = np.zeros(len(curves.means))
    for name in true:
        angle = generator.uniform(0, 2 * np.pi)
        traits = [_standardised(one[name].to_numpy()) for one in (curves.means, curves.slopes)]
        total += size * _standardised(np.cos(angle) * traits[0] + 0.5 * np.sin(angle) * traits[1])
    return total


def outcome(generator: np.random.Generator, curves: Curves, kind: str, predictor: np.ndarray) -> Any:
    """Draw ``y``, whose log-odds, log hazard or mean is ``predictor`` plus a constant.

    The noise is correlated by 0.5 within a group, and between the readings of a status. A few groups are
    sites instead, each with a constant of its own.
    """
    ids, count = curves.means.index, len(predictor)
    noise = generator.normal(size=count)
    if curves.groups is not None:
        codes = pd.factorize(curves.groups)[0]
        shared = generator.normal(size=codes.max() + 1)[codes]
        if codes.max() < _MOST_SITES:
            predictor = predictor + shared
        else:
            noise = (noise + shared) / 2**0.5
    if kind == "number":
        return pd.Series(predictor + 1.5 * stdtrit(5, ndtr(noise)), ids)
    if kind == "survival":
        event, censoring = -np.log(ndtr(noise)) * np.exp(-predictor), generator.exponential(2, count)
        days = np.ceil(365 * np.minimum(event, censoring))  # with ties
        return pd.DataFrame({"followup": curves.end + days, "event": event <= censoring}, ids)
    if kind == "status":
        noise = (noise[:, None] + generator.normal(size=(count, _N_VISITS))) / 2**0.5
        visits = pd.MultiIndex.from_product(
            [ids, curves.end + 1 + np.arange(_N_VISITS)], names=["id", "time"]
        )
        table = pd.DataFrame({"ill": (ndtr(noise) < expit(predictor[:, None])).ravel().astype(int)}, visits)
        return Panel.from_frame(table.reset_index(), subject="id", time="time")
    ranks = rankdata(predictor + logit(ndtr(noise))) / count
    cuts = {"classes": [0.5], "rare class": [0.88], "three classes": [0.4, 0.75]}[kind]
    return pd.Series(np.searchsorted(cuts, ranks), ids)


def estimator_for(curves: Curves, kind: str, seed: int, **options: Any) -> Any:
    landmark = {"landmark": curves.end} if kind == "survival" else {}
    return KINDS[kind](random_state=seed, n_jobs=1, silence="all", **landmark, **options)


def _standardised(values: np.ndarray) -> np.ndarray:
    return (values - values.mean()) / (values.std() or 1)

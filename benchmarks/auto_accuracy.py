"""How well `auto(random_state=0)` predicts. real_sets.py says what FOLDER holds.

    python benchmarks/auto_accuracy.py sets FOLDER [NAME ...]       # beside the default and peers
    python benchmarks/auto_accuracy.py shuffled FOLDER NAME ...     # with the labels shuffled
    python benchmarks/auto_accuracy.py simulation                   # the paper's, beside the default
    python benchmarks/auto_accuracy.py planted                      # a rhythm, a spread or a brief shape

A NAME is a set or a family of sets.
"""

import argparse
import warnings
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from measure import header, row
from peers import PEERS, peer_scores, summaries
from real_sets import SIGNALS, Case, expanded, read

from pyfsfc import DataWarning, FSFCClassifier, simulate

_LARGE = 1000  # subjects, for whom five folds are not repeated


def with_error(values: np.ndarray, sign: str = "") -> str:
    error = f" ± {np.std(values, ddof=1) / len(values) ** 0.5:.3f}" if len(values) > 1 else ""
    return f"{np.mean(values):{sign}.3f}{error}"


def one_split(case: Case, X: Any, train: np.ndarray, test: np.ndarray) -> list[float]:
    """Give the number of features of `auto`, and its score, the default's and any peers'."""
    warnings.simplefilter("ignore")
    models = [make(**case.options, n_jobs=1).fit(*case.part(train)) for make in (case.kind.auto, case.kind)]
    peers = [] if X is None else peer_scores(case, X, train, test)
    return [len(models[0].selected_features_), *(case.score(one, test) for one in models), *peers]


def results_of(folder: Path, name: str, repeats: int) -> tuple[np.ndarray, float]:
    """Give the means over the splits, and the standard error of the gain on the default.

    That has the correction of Nadeau and Bengio (2003), since the folds share their training subjects.
    """
    case = read(folder, name)
    X, outcome = None if name in SIGNALS else summaries(case), case.people.get("event", case.people.get("y"))
    repeats = 1 if len(case.people) > _LARGE else repeats
    splits = [(train, test) for train, test in case.splits(repeats) if outcome.iloc[test].nunique() > 1]
    found = np.array(Parallel(-1)(delayed(one_split)(case, X, *split) for split in splits))
    means, gains = found.mean(axis=0), found[:, 1] - found[:, 2]
    if name in SIGNALS:
        published = pd.read_csv(folder / "signals" / "published.csv", index_col="dataset")
        means = np.append(means, published.at[name, "ROCKET"])
    return means, gains.std(ddof=1) * (1 / len(gains) + 1 / 4) ** 0.5 if len(gains) > 1 else np.nan


def real_sets(folder: Path, names: list[str], repeats: int) -> None:
    def show(name: str, means: np.ndarray, error: float = np.nan) -> None:
        gain = f"{means[1] - means[2]:+.3f}" + ("" if np.isnan(error) else f" ± {error:.3f}")
        row([name, f"{means[0]:.0f}", gain, *(f"{score:.3f}".replace("nan", "") for score in means[1:])])

    for family in names:
        sets, found = expanded([family]), []
        header(
            "Set",
            "Features",
            "Gain on the default",
            "`auto`",
            "Default",
            *(["ROCKET"] if sets[0] in SIGNALS else PEERS),
        )
        for name in sets:
            found.append(results_of(folder, name, repeats))
            show(name, *found[-1])
        means = np.array([one for one, _ in found])
        show(
            "**Mean; for the features, median**", np.append(np.median(means[:, 0]), means[:, 1:].mean(axis=0))
        )


def shuffled(folder: Path, names: list[str], repeats: int) -> None:
    header("Set", "Score with shuffled labels", "Features, median")
    for name in expanded(names):
        case, results = read(folder, name), []
        outcome = case.people.columns.intersection(["y", "followup", "event"])
        for seed in range(repeats):
            order = np.random.default_rng(seed).permutation(len(case.people))
            moved = {column: case.people[column].to_numpy()[order] for column in outcome}
            null = case._replace(people=case.people.assign(**moved))
            train, test = next(null.splits(1))
            model = null.kind.auto(**null.options).fit(*null.part(train))
            results.append((null.score(model, test), len(model.selected_features_)))
        scores, sizes = np.transpose(results)
        row([name, with_error(scores), f"{np.median(sizes):g}"])


def simulation(repeats: int) -> None:
    header("True features", "`auto`", "Default", "Difference", "Features")
    for n_active in (5, 10, 20):
        results = []
        for seed in range(repeats):
            X, y, new, truth, _ = simulate(300, 800, n_active, 300, random_state=seed)
            models = [make(random_state=0).fit(X, y) for make in (FSFCClassifier.auto, FSFCClassifier)]
            results.append([(one.score(new, truth), len(one.selected_features_)) for one in models])
        scores, sizes = np.transpose(results, (2, 1, 0))
        gain, counts = (
            with_error(scores[0] - scores[1], "+"),
            ", ".join(f"{n:.1f}" for n in sizes.mean(axis=1)),
        )
        row([n_active, *(f"{score:.3f}" for score in scores.mean(axis=1)), gain, counts])


def planted_signals(trait: str, seed: int, n: int = 400, length: int = 128) -> tuple[np.ndarray, np.ndarray]:
    """Give ten features of white noise, of which "x3" has the trait."""
    random = np.random.default_rng(seed)
    X, y, times = random.normal(size=(n, 10, length)), np.arange(n) % 2, np.arange(length)
    if trait == "rhythm":
        X[:, 3] += 0.6 * np.sin(2 * np.pi * (times / np.where(y, 8, 12)[:, None] + random.random((n, 1))))
    elif trait == "spread":
        X[:, 3] *= np.where(y, 1.25, 1)[:, None]
    else:  # a rise or a fall, which hold the same values and the same frequencies
        near = (times - random.uniform(15, length - 15, (n, 1))) / 4
        X[:, 3] += 5 * np.where(y, 1, -1)[:, None] * near * np.exp(-(near**2))
    return X, y


def planted(repeats: int) -> None:
    header("The class lies in", "`auto`", "Default", "Named first", "Other features", "Its strongest view")
    for trait in ("rhythm", "spread", "shape"):
        results, views = [], Counter[str]()
        for seed in range(repeats):
            X, y = planted_signals(trait, seed)
            models = [
                make(random_state=0).fit(X[:150], y[:150]) for make in (FSFCClassifier.auto, FSFCClassifier)
            ]
            table = models[0].summary()
            is_true = (table["feature"] == "x3").to_numpy()
            results.append(
                [*(one.score(X[150:], y[150:]) for one in models), is_true[:1].any(), sum(~is_true)]
            )
            views.update(names.split(", ")[0] for names in table["views"][is_true])
        ours, default, first, others = np.mean(results, axis=0)
        named = ", ".join(f"{view} {count}" for view, count in views.most_common())
        row(
            [
                trait,
                f"{ours:.3f}",
                f"{default:.3f}",
                f"{first * repeats:.0f} of {repeats}",
                f"{others:.1f}",
                named,
            ]
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("study", choices=("sets", "shuffled", "simulation", "planted"))
    parser.add_argument("folder", type=Path, nargs="?")
    parser.add_argument("names", nargs="*", default=["cohorts", "signals"])
    parser.add_argument("--repeats", type=int, help="of five folds (default: 3), or of a simulation (10)")
    given = parser.parse_args()
    warnings.simplefilter("ignore", DataWarning)
    if given.study in ("simulation", "planted"):
        (simulation if given.study == "simulation" else planted)(given.repeats or 10)
    elif given.folder is None:
        parser.error("name the folder of the data sets")
    elif given.study == "sets":
        real_sets(given.folder, given.names, given.repeats or 3)
    else:
        shuffled(given.folder, given.names, given.repeats or 10)

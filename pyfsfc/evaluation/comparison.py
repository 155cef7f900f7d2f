"""FSFC and its rivals on the user's own data, judged on subjects that no fit has seen."""

import functools
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.metrics import roc_auc_score

from pyfsfc.base import checks
from pyfsfc.base.arrays import Integers
from pyfsfc.base.errors import InputError, warn
from pyfsfc.base.wording import counted
from pyfsfc.base.writing import PathLike, csv_text, prepare_folder, write_files
from pyfsfc.data.cohort import Cohort, align
from pyfsfc.estimators.classifier import FSFCClassifier
from pyfsfc.evaluation.charts import box_plots
from pyfsfc.evaluation.methods import (
    Split,
    Trial,
    batches,
    blaming,
    in_workers,
    method_names,
    recorded_warnings,
    require_methods,
    run_methods,
    warning_kind,
)
from pyfsfc.evaluation.summaries import figures, markdown, summarise, with_errors
from pyfsfc.selection.folds import make_folds

_SCORES = {"accuracy": "accuracy", "balanced_accuracy": "balanced accuracy", "auc": "AUC"}


def compare(
    X: Any,
    y: Any,
    methods: str | Iterable[str] = ("fsfc", "svm", "rsvm"),
    *,
    estimator: FSFCClassifier | None = None,
    groups: Any = None,
    cv: int = 5,
    out: PathLike | None = None,
    n_jobs: int | None = None,
    random_state: Any = None,
    verbose: bool = False,
) -> pd.DataFrame:
    """Give a row for each method and outer fold. Every step, from smoothing on, is refitted in each fold.

    The folds are stratified, keep ``groups`` whole, and are the same for all methods. ``estimator`` holds
    the settings of "fsfc"; "rsvm" and "rlstm" build on its fit, and every method uses its smoother.
    ``random_state`` seeds the folds and the methods, and defaults to the estimator's. The folder ``out``
    gets these rows (evaluation.csv), their means (evaluation.md) and box plots (evaluation.png).
    """
    names = method_names(methods)
    estimator = FSFCClassifier() if estimator is None else estimator
    if not isinstance(estimator, FSFCClassifier):
        raise InputError(f"estimator must be an FSFCClassifier, not {type(estimator).__name__}.")
    cv, n_jobs = checks.whole_number("The number of folds", cv, 2), checks.job_count(n_jobs)
    seed = checks.seed_of(estimator.random_state if random_state is None else random_state) % 2**31
    require_methods(names)
    folder = None if out is None else prepare_folder(out)
    with recorded_warnings() as known:
        cohort = align(X, y, groups)
        folds = make_folds(cohort.codes, cohort.groups, cv, seed)
    n_folds = int(folds.max()) + 1
    tasks = [(fold, batch) for batch in batches(names) for fold in range(n_folds)]
    work = functools.partial(_run_fold, cohort, folds, estimator, seed)
    results = in_workers(work, tasks, n_jobs, "Outer folds" if verbose else None)
    rows = sorted((row for rows in results for row in rows), key=lambda row: names.index(row["method"]))
    _pass_on(rows, n_folds, known)
    table = pd.DataFrame(rows).drop(columns="warnings").astype({"n_selected": "Int64"})
    if folder is not None:
        _write(table, folder)
    return table


def _write(results: pd.DataFrame, folder: Path) -> None:
    picture = box_plots(results, list(_SCORES), "Scores on held-out subjects, over the outer folds")
    contents: dict[str, bytes | str] = {"csv": csv_text(results), "md": describe(results), "png": picture}
    write_files({folder / f"evaluation.{suffix}": content for suffix, content in contents.items()})


def describe(results: pd.DataFrame) -> str:
    """Give the means of a comparison as a table, with what a reader needs to judge them."""
    summary = summarise(results, [], [*_SCORES, "n_selected", "seconds"])
    columns = {heading: with_errors(summary, measure) for measure, heading in _SCORES.items()}
    columns |= {"features": figures(summary["n_selected"], 1), "seconds": figures(summary["seconds"], 2)}
    folds = results.drop_duplicates("fold")
    text = (
        f"{counted(folds['n_test'].sum(), 'subject')}, each scored by a fit that had not seen them.\n"
        f"Means over {len(folds)} outer folds, ± one standard error:\n\n"
        f"{markdown(summary[['method']].assign(**columns))}\n"
        f"Always guessing the largest class has an accuracy of {folds['majority_rate'].mean():.3f}. "
        "Chance has an AUC of 0.5.\n"
    )
    if unscored := folds["auc"].isna().sum():
        text += f"The AUC leaves out {counted(unscored, 'fold')} whose subjects were all of one class.\n"
    return text


def _pass_on(rows: list[dict[str, Any]], n_folds: int, known: list[str]) -> None:
    """Give the warnings about the whole cohort, and then one for each other kind that the folds raised."""
    for message in known:
        warn(message)
    raised = [
        (row["method"], row["fold"], text, warning_kind(text)) for row in rows for text in row["warnings"]
    ]
    table = pd.DataFrame(raised, columns=["method", "fold", "text", "kind"])
    for _, part in table[~table["kind"].isin(map(warning_kind, known))].groupby("kind", sort=False):
        counts = part.groupby("method", sort=False)["fold"].nunique()
        where = ", ".join(f"{method} in {count} of {n_folds} folds" for method, count in counts.items())
        varies = "; names and counts vary" if part["text"].nunique() > 1 else ""
        warn(f"{part['text'].iloc[0]} ({where}{varies})")


def _run_fold(
    cohort: Cohort, folds: Integers, estimator: FSFCClassifier, seed: int, task: tuple[int, tuple[str, ...]]
) -> list[dict[str, Any]]:
    fold, methods = task
    train, test = np.flatnonzero(folds != fold), np.flatnonzero(folds == fold)
    labels = cohort.classes[cohort.codes]
    groups = None if cohort.groups is None else cohort.groups[train]
    split = Split(cohort.data[train], labels[train], cohort.data[test], labels[test], groups)
    majority_rate = np.mean(cohort.codes[test] == np.bincount(cohort.codes[train]).argmax())
    common = {"fold": fold + 1, "n_test": len(test), "majority_rate": majority_rate}
    with blaming(f"Outer fold {fold + 1}"):
        trials = run_methods(methods, split, estimator, reducer="fsfc", seed=seed)
        return [{"method": trial.method} | common | _measures(trial, split) for trial in trials]


def _measures(trial: Trial, split: Split) -> dict[str, Any]:
    with recorded_warnings() as messages:
        scores = trial.scores(split.X_test)
    is_right = trial.predicted == split.y_test
    members = [split.y_test == label for label in trial.model.classes_]
    # Each class against the rest. With two classes, both give the usual AUC.
    areas = [
        roc_auc_score(inside, column)
        for inside, column in zip(members, scores.T, strict=True)
        if inside.any() and not inside.all()
    ]
    return {
        "accuracy": is_right.mean(),
        "balanced_accuracy": pd.Series(is_right).groupby(split.y_test).mean().mean(),
        "auc": np.mean(areas) if areas else np.nan,
        "n_selected": trial.n_features,
        "seconds": trial.selector_seconds + trial.seconds,
        "warnings": list(dict.fromkeys(trial.warnings + messages)),
    }

"""FSFC and its rivals on the user's own data, judged on subjects that no fit has seen."""

import functools
from collections.abc import Iterable
from copy import copy
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pyfsfc.base import checks
from pyfsfc.base.arrays import Flags
from pyfsfc.base.errors import warn
from pyfsfc.base.wording import counted
from pyfsfc.base.writing import PathLike, csv_text, prepare_folder, write_files
from pyfsfc.data.cohort import Cohort
from pyfsfc.diagnostics.finding import warn_of
from pyfsfc.estimators.classifier import FSFCClassifier
from pyfsfc.estimators.estimator import Estimator, checked_estimator, study_of
from pyfsfc.estimators.review import findings_of, without_ids
from pyfsfc.estimators.settings import Settings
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
from pyfsfc.outcomes.outcome import Outcome
from pyfsfc.selection.folds import Fold
from pyfsfc.selection.splitting import split


def compare(
    X: Any,
    y: Any,
    methods: str | Iterable[str] | None = None,
    *,
    estimator: Estimator | None = None,
    groups: Any = None,
    cv: Any = 5,
    out: PathLike | None = None,
    n_jobs: int | None = None,
    random_state: Any = None,
    verbose: bool = False,
) -> pd.DataFrame:
    """Give a row for each method and outer fold. Every step, from smoothing on, is refitted in each fold.

    ``cv`` takes the forms that an estimator's does. A number gives stratified folds that keep ``groups``
    whole. All methods get the same. For classes, ``methods`` are by default "fsfc", "svm" and "rsvm".
    ``estimator`` holds the settings of "fsfc"; "rsvm" and "rlstm" build on its fit, and every method uses its
    smoother. ``random_state`` seeds the folds and the methods, and defaults to the estimator's. The folder
    ``out`` gets these rows (evaluation.csv), their means (evaluation.md) and box plots (evaluation.png).
    """
    estimator = FSFCClassifier() if estimator is None else checked_estimator(estimator)
    kind, n_jobs = estimator.outcome_kind, checks.job_count(n_jobs)
    names = methods_for(kind, ("fsfc", *kind.usual_rivals) if methods is None else methods)
    seed = checks.seed_of(estimator.random_state if random_state is None else random_state) % 2**31
    folder = None if out is None else prepare_folder(out)
    with recorded_warnings() as known:
        study = study_of(estimator, X, y, groups)
        folds = split(study, cv, seed)
        settings = Settings.of(estimator.get_params(deep=False))
        warn_of(findings_of(study, settings))
        study = without_ids(study, settings)
        inner = [] if checks.is_number(estimator.cv) else split(study, estimator.cv, seed)

    tasks = [(number, batch) for batch in batches(names) for number in range(len(folds))]
    work = functools.partial(_run_fold, study.outcome, study.cohort, folds, inner, estimator, seed)
    results = in_workers(work, tasks, n_jobs, "Outer folds" if verbose else None)
    rows = sorted((row for rows in results for row in rows), key=lambda row: names.index(row["method"]))

    _pass_on(rows, len(folds), known)
    table = pd.DataFrame(rows).drop(columns="warnings").astype({"n_selected": "Int64"})
    if folder is not None:
        _write(table, kind, folder)
    return table


def methods_for(kind: type[Outcome], methods: str | Iterable[str]) -> list[str]:
    """Give the methods by their usual names, having checked that they suit the outcome and can run here."""
    names = method_names(methods, ("fsfc", *kind.rivals))
    require_methods(names)
    return names


def _write(results: pd.DataFrame, kind: type[Outcome], folder: Path) -> None:
    picture = box_plots(
        results, list(kind.metric_titles), "Scores on held-out subjects, over the outer folds"
    )
    contents: dict[str, bytes | str] = {
        "csv": csv_text(results),
        "md": describe(results, kind),
        "png": picture,
    }
    write_files({folder / f"evaluation.{suffix}": content for suffix, content in contents.items()})


def describe(results: pd.DataFrame, kind: type[Outcome]) -> str:
    """Give the means of a comparison as a table, with what a reader needs to judge them."""
    summary = summarise(results, [], [*kind.metric_titles, "n_selected", "seconds"])
    columns = {heading: with_errors(summary, metric) for metric, heading in kind.metric_titles.items()}
    columns |= {"features": figures(summary["n_selected"], 1), "seconds": figures(summary["seconds"], 2)}
    folds = results.drop_duplicates("fold")
    return (
        f"{counted(folds['n_test'].sum(), 'subject')}, each scored by a fit that had not seen them.\n"
        f"Means over {counted(len(folds), 'outer fold')}, ± one standard error:\n\n"
        f"{markdown(summary[['method']].assign(**columns))}\n{kind.explain_metrics(folds)}"
    )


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
    outcome: Outcome,
    cohort: Cohort,
    folds: list[Fold],
    inner: list[Fold],
    estimator: Estimator,
    seed: int,
    task: tuple[int, tuple[str, ...]],
) -> list[dict[str, Any]]:
    number, methods = task
    train, test = (cohort.take(np.flatnonzero(side)) for side in folds[number])
    if inner:
        estimator = copy(estimator).set_params(cv=_among(inner, folds[number].train))
    parts, common = (
        Split(train.data, train.y, test.data, test.y, train.groups),
        {"fold": number + 1, "n_test": len(test)},
    )
    with blaming(f"Outer fold {number + 1}"):
        trials = run_methods(methods, parts, estimator, reducer="fsfc", seed=seed)
        return [
            {"method": trial.method} | common | _measures(outcome, trial, train, test) for trial in trials
        ]


def _among(folds: list[Fold], subjects: Flags) -> Any:
    """Give the user's own inner folds within an outer one. If none is left, there are the usual five."""
    pairs = [(np.flatnonzero(train[subjects]), np.flatnonzero(test[subjects])) for train, test in folds]
    return [(train, test) for train, test in pairs if len(train) and len(test)] or 5


def _measures(outcome: Outcome, trial: Trial, train: Cohort, test: Cohort) -> dict[str, Any]:
    with recorded_warnings() as messages:
        metrics = outcome.metrics(outcome.forecast(trial.model, test), test, train)
    return metrics | {
        "n_selected": trial.n_features,
        "seconds": trial.selector_seconds + trial.seconds,
        "warnings": list(dict.fromkeys(trial.warnings + messages)),
    }

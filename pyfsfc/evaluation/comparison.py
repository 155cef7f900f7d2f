"""FSFC and the baselines on the user's own data, scored on subjects that no fit has seen."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pyfsfc.base import checks
from pyfsfc.base.errors import InputError, warn
from pyfsfc.base.wording import counted, option
from pyfsfc.base.writing import PathLike, csv_text, prepare_folder, unless_taken, write_files
from pyfsfc.diagnostics.finding import warn_of
from pyfsfc.enrolment.study import Study
from pyfsfc.estimators.classifier import FSFCClassifier
from pyfsfc.estimators.estimator import Estimator, checked_estimator, settings_of, study_of
from pyfsfc.estimators.review import findings_of
from pyfsfc.evaluation.charts import box_plots
from pyfsfc.evaluation.methods import method_names, require_methods
from pyfsfc.evaluation.outer_folds import FoldResult, OuterFolds
from pyfsfc.evaluation.outside import score_outside
from pyfsfc.evaluation.pooling import FittedTo, Pooled, ValidationDesign, pool
from pyfsfc.evaluation.questions import Questions
from pyfsfc.evaluation.reference import REFERENCE
from pyfsfc.evaluation.summaries import figures, markdown, summarise, with_errors
from pyfsfc.evaluation.tasks import recorded_warnings, warning_kind
from pyfsfc.outcomes.outcome import Outcome
from pyfsfc.presentation import presentation_of, presentation_type
from pyfsfc.report.evidence import attach
from pyfsfc.selection.splitting import is_listed

_PREDICTIONS = "predictions.csv"
_UNEVEN = 1.5


def compare(
    X: Any,
    y: Any,
    methods: str | Iterable[str] | None = None,
    *,
    estimator: Estimator | None = None,
    groups: Any = None,
    sample_weight: Any = None,
    cv: Any = 5,
    reference: Any = None,
    by: Any = None,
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
    ``out`` gets these rows (evaluation.csv), their means (evaluation.md), box plots (evaluation.png) and
    each subject's held-out prediction by "fsfc" (predictions.csv). ``sample_weight`` enters our own fits,
    and every subject counts once in the scores.

    ``reference`` is a known score, given as ``y`` is, or the names of some variables. A regression on it
    alone is scored too, and ``attrs["added_value"]`` has the paired differences with intervals. ``by`` is
    each subject's subgroup, or the name of a static variable, and ``attrs["subgroups"]`` has their scores.
    Where they apply, ``attrs`` also has "landmarks", "sites" and "decision_curve". Each is a list of
    records, for ``pandas.DataFrame``.

    With ``cv="prefit"``, the fitted ``estimator`` is scored as it is on these subjects, who must be new.
    An estimator's ``report`` takes either result.
    """
    estimator = FSFCClassifier() if estimator is None else checked_estimator(estimator)
    kind, n_jobs, is_outside = estimator.outcome_kind, checks.job_count(n_jobs), _is_prefit(cv, methods)
    methods = ("fsfc", *presentation_type(kind).default_baselines) if methods is None else methods
    names = ["fsfc"] if is_outside else methods_for(kind, methods)
    seed = seed_for(estimator, random_state)
    folder = None if out is None else prepare_folder(out)
    pooled: Pooled | None
    if is_outside:
        results, pooled = score_outside(estimator, X, y, groups, reference, by)
    else:
        with recorded_warnings() as known:
            study = study_of(estimator, X, y, groups, sample_weight)
            outer = OuterFolds.of(study, cv, estimator, seed)
            warn_of(findings_of(study, settings_of(estimator)))
        if "fsfc" not in names and (reference is not None or by is not None):
            raise InputError(
                f"{option('reference')} and {option('by')} need 'fsfc' among the {option('methods')}."
            )
        questions = questions_of(study, estimator, reference, by)
        found = outer.run(names, n_jobs, verbose)
        if questions.reference:
            found[REFERENCE] = outer.of_reference(questions.reference, n_jobs)
        results = [result for name in (*names, REFERENCE) for result in found.get(name, [])]
        _pass_on(results, len(outer.folds), known)
        pooled = pooled_folds(study, outer, found, cv, questions) if "fsfc" in names else None
    table = results_table(results, pooled)
    if folder is not None:
        _write(table, pooled, kind, folder)
    return table


def _is_prefit(cv: Any, methods: str | Iterable[str] | None) -> bool:
    is_prefit = isinstance(cv, str) and cv == "prefit"
    if is_prefit and methods is not None and method_names(methods) != ["fsfc"]:
        raise InputError(
            f"A fitted model is scored alone, since no rival was fitted. Drop {option('methods')}."
        )
    return is_prefit


def seed_for(estimator: Estimator, random_state: Any = None) -> int:
    return checks.seed_of(estimator.random_state if random_state is None else random_state) % 2**31


def questions_of(study: Study, estimator: Estimator, reference: Any, by: Any) -> Questions:
    return Questions.of(reference, by, estimator, study.given, study.unstacked or study.cohort, study.cohort)


def pooled_folds(
    study: Study, outer: OuterFolds, found: dict[str, list[FoldResult]], cv: Any, questions: Questions
) -> Pooled:
    positions, is_random = [np.flatnonzero(fold.test) for fold in outer.folds], checks.is_number(cv)
    design = ValidationDesign("random" if is_random else "own", positions, is_listed(cv))
    known = FittedTo(presentation_of(study.outcome).describe(), study.schema.features)
    return pool(outer.outcome, outer.cohort, design, found, outer.estimator, known, questions)


def results_table(results: list[FoldResult], pooled: Pooled | None) -> pd.DataFrame:
    table = pd.DataFrame([result.row for result in results]).astype({"n_selected": "Int64"})
    if pooled is not None:
        attach(table, pooled.evidence)
    return table


def predictions_file(folder: Path) -> Path:
    """Give the usual name, unless the user keeps something else under it, such as the output of predict."""
    return unless_taken(folder / _PREDICTIONS, "subject,fold,", "held_out_")


def methods_for(kind: type[Outcome], methods: str | Iterable[str]) -> list[str]:
    """Give the methods by their usual names, having checked that they suit the outcome and can run here."""
    names = method_names(methods, ("fsfc", *presentation_type(kind).baselines))
    require_methods(names)
    return names


def _write(results: pd.DataFrame, pooled: Pooled | None, kind: type[Outcome], folder: Path) -> None:
    title = "Scores on held-out subjects, over the outer folds"
    files: dict[Path, bytes | str] = {
        folder / "evaluation.csv": csv_text(results),
        folder / "evaluation.md": describe(results, kind),
        folder / "evaluation.png": box_plots(results, list(presentation_type(kind).metric_titles), title),
    }
    if pooled is not None:
        files[predictions_file(folder)] = csv_text(pooled.predictions)
        files |= {folder / f"scores_{name}.csv": text for name, text in further_tables(results).items()}
    write_files(files)


def further_tables(results: pd.DataFrame) -> dict[str, str]:
    """Give the scores that were asked for beyond the usual ones, as CSV."""
    names = [name for name in ("added_value", "subgroups", "landmarks") if name in results.attrs]
    return {name: csv_text(pd.DataFrame(results.attrs[name])) for name in names}


def describe(results: pd.DataFrame, kind: type[Outcome]) -> str:
    """Give the means of a comparison as a table, with what a reader needs to judge them."""
    is_uneven = results["n_test"].max() > _UNEVEN * results["n_test"].min()
    presentation = presentation_type(kind)
    titles = presentation.metric_titles
    summary = summarise(results, [], [*titles, "n_selected", "seconds"], "n_test" if is_uneven else None)
    columns = {heading: with_errors(summary, metric) for metric, heading in titles.items()}
    columns |= {"features": figures(summary["n_selected"], 1), "seconds": figures(summary["seconds"], 2)}
    folds, weighted = results.drop_duplicates("fold"), ", weighted by their sizes" if is_uneven else ""
    return (
        f"{counted(folds['n_test'].sum(), 'row' if 'landmarks' in results.attrs else 'subject')}, each "
        f"scored by a fit that had not seen them.\nMeans over {counted(len(folds), 'outer fold')}{weighted}, "
        "± one standard "
        f"error:\n\n{markdown(summary[['method']].assign(**columns))}\n{presentation.explain_metrics(folds)}"
    )


def _pass_on(results: list[FoldResult], n_folds: int, known: list[str]) -> None:
    """Give the warnings about the whole cohort, and then one for each other kind that the folds raised."""
    for message in known:
        warn(message)
    raised = [
        (result.row["method"], result.row["fold"], text, warning_kind(text))
        for result in results
        for text in result.warnings
    ]
    table = pd.DataFrame(raised, columns=["method", "fold", "text", "kind"])
    for _, part in table[~table["kind"].isin(map(warning_kind, known))].groupby("kind", sort=False):
        counts = part.groupby("method", sort=False)["fold"].nunique()
        where = ", ".join(f"{method} in {count} of {n_folds} folds" for method, count in counts.items())
        varies = "; names and counts vary" if part["text"].nunique() > 1 else ""
        warn(f"{part['text'].iloc[0]} ({where}{varies})")

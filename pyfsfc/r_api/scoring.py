"""A fitted model's score and its report. r-bridge/R/evaluate.R and report.R are the other end."""

from collections.abc import Sequence
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pyfsfc.base.errors import silenced
from pyfsfc.base.fields import Record
from pyfsfc.base.writing import write_files
from pyfsfc.data.clock import user_times
from pyfsfc.estimators.estimator import Estimator, model_of, scored_cohort, study_of
from pyfsfc.estimators.feature_ranking import rank_again
from pyfsfc.estimators.loading import load
from pyfsfc.estimators.reporting import checked_ranking, evidence_of, page_of, shown_cohort, tested
from pyfsfc.evaluation.comparison import questions_of, results_table, seed_for
from pyfsfc.evaluation.outside import Against, is_training_data, score_outside
from pyfsfc.evaluation.reference import REFERENCE
from pyfsfc.metrics.measures import Chart
from pyfsfc.r_api.arguments import to_option
from pyfsfc.r_api.description import described, fitted
from pyfsfc.r_api.naming import reworded
from pyfsfc.r_api.ranking import to_ranking
from pyfsfc.r_api.responses import by_subject, inputs_of
from pyfsfc.r_api.subjects import Subjects
from pyfsfc.r_api.vectors import from_frame
from pyfsfc.report.evidence import SizeCurve, records_of, stored_part
from pyfsfc.report.page_options import PageOptions
from pyfsfc.report.verdict import verdict
from pyfsfc.workflow.evaluating import Evaluation, check_folds, evaluate, lineup_for_report
from pyfsfc.workflow.fitting import Inputs


def _known(
    estimator: Estimator, cohort: Record, is_whole: bool = False, also: Sequence[str] = ()
) -> tuple[Inputs, Subjects]:
    """Read subjects whose outcome is known. To repeat the fit takes every feature."""
    model, subjects = model_of(estimator), Subjects(cohort["data"], cohort["roles"])
    needed = (
        model.schema.fitted
        if is_whole
        else [*dict.fromkeys([*model.needed_features, *(one for one in also if one in model.schema.fitted)])]
    )
    data = subjects.for_model(model.schema, needed, model.window)
    return inputs_of(estimator.outcome_kind, cohort, subjects, data), subjects


def recognise(model: bytes, cohort: Record) -> Record:
    """Give these subjects' fitted values, by which R tells whether they are the training subjects."""
    estimator = load(model)
    with silenced():
        inputs, subjects = _known(estimator, cohort)
        scored = scored_cohort(estimator, inputs.data, inputs.y)
        return {
            "fitted": fitted(estimator, scored, subjects),
            "is_training": is_training_data(model_of(estimator), scored),
        }


def score(
    model: bytes,
    cohort: Record,
    folds: Record | None,
    questions: Record,
    methods: list[str] | None,
    training: Record | None,
) -> Record:
    """Repeat the fit on outer folds, or without any score the model as it is."""
    estimator = load(model)
    lineup = lineup_for_report(estimator, methods, "use compare_kernlab() or Python's compare")
    if folds is None:
        names = [name for one in questions.values() if isinstance(one, list) for name in one]
        inputs, subjects = _known(estimator, cohort, is_whole=bool(training), also=names)
        with silenced():
            given = tuple(_known(estimator, training, is_whole=True)[0]) if training else None
        against = Against.of(estimator.outcome_kind, methods or None, given, seed_for(estimator))
        results, pooled = score_outside(estimator, *inputs[:3], *_questions(questions, subjects), against)
        results = [one for one in results if one.row["method"] != REFERENCE]
        return _scored(estimator, Evaluation(results_table(results, pooled), pooled.predictions), subjects)
    with silenced():  # The fit has said what there is to say of these subjects.
        inputs, subjects = _known(estimator, cohort, is_whole=True)
    if cohort["foldid"]:
        estimator.set_params(cv=by_subject(cohort["foldid"], subjects))
    outer = by_subject(folds, subjects) if "columns" in folds else to_option("folds", folds)
    with silenced():
        study = study_of(estimator, *inputs)
    lineup.check(study.outcome)
    check_folds(estimator, study, outer)
    asked = questions_of(study, estimator, *_questions(questions, subjects))
    evaluation = evaluate(estimator, study, outer, questions=asked, rivals=lineup.rivals)
    return _scored(estimator, evaluation, subjects)


def _questions(given: Record, subjects: Subjects) -> tuple[Any, Any]:
    """Give ``reference`` and ``by``. Each is the names of features, or a value for each subject."""
    reference, by = (
        one if isinstance(one, list) else by_subject(one, subjects)
        for one in (given["reference"], given["by"])
    )
    return reference, by[0] if isinstance(given["by"], list) else by


def recalibrate(model: bytes, cohort: Record, slope: Any) -> Record:
    estimator = load(model)
    data, y, _, weights = _known(estimator, cohort)[0]
    return described(estimator.recalibrated(data, y, slope=bool(slope[0]), sample_weight=weights))


def _scored(estimator: Estimator, evaluation: Evaluation, subjects: Subjects) -> Record:
    comparison, predictions, unscored = evaluation
    if comparison is None or predictions is None:
        return {"unscored": reworded(unscored)}
    evidence = evidence_of(estimator, comparison)
    scores = pd.DataFrame(evidence["performance"]["figures"]).drop(columns="meaning")
    tables = {
        "scores": scores.rename(columns={"title": "measure"}),
        "folds": comparison[comparison["method"] == "fsfc"].drop(columns="method"),
    }
    if comparison["method"].nunique() > 1:
        tables["comparison"] = comparison
    tables |= {
        name: pd.DataFrame(rows).fillna(np.nan).infer_objects()
        for name, rows in records_of(evidence).items()
        if rows
    }
    if curve := evidence["sizes"]:
        tables["sizes"] = _sizes_table(curve)
    tables["predictions"] = predictions
    return {
        "design": evidence["design"],
        "verdict": verdict(comparison),
        "evidence": stored_part(comparison),
        "charts": {chart["title"]: _chart(chart) for chart in evidence["performance"]["charts"]} or None,
        "subjects": subjects.ids_for_r(predictions["subject"].tolist()),
        "tables": {name: from_frame(table) for name, table in tables.items()},
    }


def _chart(chart: Chart) -> Record:
    """Give the axes' titles, and a row for each point."""
    lines = [
        pd.DataFrame(
            {"line": place, "label": line.get("label", ""), "style": line["style"]}
            | {"x": user_times(np.array(line["x"], float), chart.get("clock", "number")), "y": line["y"]}
            | dict(zip(("low", "high"), line.get("ends", (np.nan, np.nan)), strict=True))
        )
        for place, line in enumerate(chart["lines"], start=1)
    ]
    return {"x": chart["x"], "y": chart["y"], "points": from_frame(pd.concat(lines, ignore_index=True))}


def _sizes_table(curve: SizeCurve) -> pd.DataFrame:
    rows = [
        {"max_features": one["size"], "n_selected": one["n_selected"], **one["figure"]}
        for one in curve["scores"]
    ]
    table = pd.DataFrame(rows).drop(columns=["meaning", "baseline"]).rename(columns={"title": "measure"})
    return table.astype({"max_features": float}).assign(smallest=table.index == curve["smallest"])


def report(
    model: bytes,
    path: list[str],
    cohort: Record | None,
    evidence: Record | None,
    words: dict[str, list[str]],
    ranking: list[str] | None,
    is_training: Any,
    page_options: dict[str, list[Any]] | None,
) -> None:
    """``words`` are the page's ``command``, and why it is ``unscored``."""
    estimator, comparison = load(model), None
    contents: dict[str, Any] = {name: text[0] for name, text in words.items()}
    contents["page_options"] = PageOptions(**{name: one[0] for name, one in (page_options or {}).items()})
    if cohort:
        # The fit has said what there is to say of its own subjects.
        with silenced() if is_training[0] else nullcontext():
            contents["cohort"] = shown_cohort(estimator, *_known(estimator, cohort, is_training[0])[0])
    if ranking:
        contents["ranking"] = checked_ranking(to_ranking(ranking[0]), model_of(estimator))
    elif cohort and is_training[0]:
        contents["ranking"], contents["untested"] = tested(partial(_ranking, estimator, cohort))
    if evidence:
        comparison = pd.DataFrame()
        comparison.attrs = {name: text[0] for name, text in evidence.items()}
    write_files({Path(path[0]): page_of(estimator, comparison, respell=reworded, **contents)})


def _ranking(estimator: Estimator, cohort: Record) -> pd.DataFrame:
    with silenced():
        return rank_again(estimator, *_known(estimator, cohort, is_whole=True)[0])

"""A fitted model's score and its report. r-bridge/R/evaluate.R is the other end."""

from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from pyfsfc.base.errors import silenced
from pyfsfc.base.fields import Record
from pyfsfc.base.writing import write_files
from pyfsfc.estimators.estimator import Estimator, model_of, scored_cohort, study_of
from pyfsfc.estimators.feature_ranking import rank_again
from pyfsfc.estimators.loading import load
from pyfsfc.estimators.reporting import checked_ranking, evidence_of, page_of, shown_cohort, tested
from pyfsfc.evaluation.comparison import results_table
from pyfsfc.evaluation.outside import is_training_data, score_outside
from pyfsfc.r_api.arguments import to_option
from pyfsfc.r_api.description import fitted
from pyfsfc.r_api.naming import reworded
from pyfsfc.r_api.ranking import to_ranking
from pyfsfc.r_api.responses import by_subject, inputs_of
from pyfsfc.r_api.subjects import Subjects
from pyfsfc.r_api.vectors import from_frame
from pyfsfc.report.evidence import SizeCurve
from pyfsfc.report.verdict import verdict
from pyfsfc.workflow.evaluating import Evaluation, check_folds, evaluate
from pyfsfc.workflow.fitting import Inputs


def _known(estimator: Estimator, cohort: Record, is_whole: bool = False) -> tuple[Inputs, Subjects]:
    """Read subjects whose outcome is known. To repeat the fit takes every feature."""
    model, subjects = model_of(estimator), Subjects(cohort["data"], cohort["roles"])
    needed = model.schema.fitted if is_whole else model.used_features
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


def score(model: bytes, cohort: Record, folds: Record | None) -> Record:
    """Repeat the fit on outer folds, or without any score the model as it is."""
    estimator = load(model)
    if folds is None:
        inputs, subjects = _known(estimator, cohort)
        result, pooled = score_outside(estimator, inputs.data, inputs.y, inputs.groups)
        return _scored(estimator, Evaluation(results_table([result], pooled), pooled.predictions), subjects)
    with silenced():  # The fit has said what there is to say of these subjects.
        inputs, subjects = _known(estimator, cohort, is_whole=True)
    if cohort["foldid"]:
        estimator.set_params(cv=by_subject(cohort["foldid"], subjects))
    outer = by_subject(folds, subjects) if "columns" in folds else to_option("folds", folds)
    with silenced():
        study = study_of(estimator, *inputs)
    check_folds(estimator, study, outer)
    return _scored(estimator, evaluate(estimator, study, outer), subjects)


def _scored(estimator: Estimator, evaluation: Evaluation, subjects: Subjects) -> Record:
    comparison, predictions, unscored = evaluation
    if comparison is None or predictions is None:
        return {"unscored": reworded(unscored)}
    evidence = evidence_of(estimator, comparison)
    scores = pd.DataFrame(evidence["performance"]["figures"]).drop(columns="meaning")
    tables = {
        "scores": scores.rename(columns={"title": "measure"}),
        "folds": comparison.drop(columns="method"),
    }
    if evidence["sites"]:
        sites = list(map(dict, evidence["sites"]))
        rows = pd.json_normalize(sites, "figures", ["name", "size"]).infer_objects()
        names = {"name": "site", "size": "n_test", "title": "measure"}
        tables["sites"] = rows[[*names, "value", "low", "high"]].rename(columns=names)
    if curve := evidence["sizes"]:
        tables["sizes"] = _sizes_table(curve)
    tables["predictions"] = predictions
    return {
        "design": evidence["design"],
        "verdict": verdict(comparison),
        "evidence": comparison.attrs,
        "subjects": subjects.ids_for_r(predictions["subject"].tolist()),
        "tables": {name: from_frame(table) for name, table in tables.items()},
    }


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
) -> None:
    """``words`` are the page's ``command``, and why it is ``unscored``."""
    estimator, comparison = load(model), None
    contents: dict[str, Any] = {name: text[0] for name, text in words.items()}
    if cohort:
        contents["cohort"] = shown_cohort(estimator, *_known(estimator, cohort)[0])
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

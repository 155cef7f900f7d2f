"""All that R shows of a model. r-bridge/R/results.R is the other end. Positions count from 1."""

from typing import Any

import numpy as np
import pandas as pd

from pyfsfc.base.errors import silenced
from pyfsfc.base.fields import Record
from pyfsfc.base.wording import counted
from pyfsfc.data.clock import user_times
from pyfsfc.data.cohort import Cohort
from pyfsfc.data.keys import key, keys
from pyfsfc.data.layout import ROLES
from pyfsfc.diagnostics.finding import Finding, silenced_kinds
from pyfsfc.estimators.estimator import Estimator, model_file, model_of
from pyfsfc.model.value_curves import drawn_table
from pyfsfc.r_api.naming import reworded
from pyfsfc.r_api.subjects import Subjects
from pyfsfc.r_api.vectors import from_frame, from_series


def described(estimator: Any, levels: list[str] | None = None) -> Record:
    model, seed = model_of(estimator), estimator.random_state
    tables = {
        "summary": estimator.summary(),
        "coefficients": with_text_classes(estimator.coefficient_curves()),
        "path": estimator.path_,
        "cv": estimator.cv_results_,
    }
    if model.is_average:
        tables["drawn"] = with_text_classes(drawn_table(model))
    axes = {term.encoder.view.name: term.encoder.view.axis.title for term in model.terms}
    left_out = [f"Left out {counted(n, 'subject')} {why}." for why, n in model.left_out.items()]
    return {
        "model": model_file(estimator),
        "outcome": model.outcome.name,
        "description": " ".join([model.description, *left_out]),
        "effect_scale": model.presentation.words.scale,
        "axis_titles": {view: title for view, title in axes.items() if title} or None,
        "labels": _labels(estimator, levels) if hasattr(estimator, "classes_") else None,
        "features": list(model.schema.features),
        "selected": list(estimator.selected_features_),
        "needed": model.needed_features,
        "causes": {one.outcome.cause: one.selected_features or None for one in (model, *model.competing)}
        if model.competing
        else None,
        "intercept": estimator.intercept_,
        "lambda": estimator.lambda_,
        "converged": estimator.converged_,
        "scoring": model.scoring,
        "seed": seed if isinstance(seed, int) else None,
        "n_subjects": model.schema.n_subjects,
        "roles": {role: getattr(model.schema.layout, role) for role in (*ROLES, "index_time")},
        "findings": {finding.kind: _finding(finding) for finding in model.findings} or None,
        "recipe": {name: _chosen(value) for name, value in model.recipe.items()} or None,
        "recipe_text": reworded(model.recipe_text) if model.recipe else None,
        "read_as": model.schema.read_as,
        "tables": {name: from_frame(table) for name, table in tables.items()},
    }


def _chosen(value: Any) -> Any:
    return list(value) if isinstance(value, tuple) else value


def _labels(estimator: Any, levels: list[str] | None) -> Record:
    classes, positive = estimator.classes_, estimator.positive_class_
    return {
        "classes": from_series(pd.Series(classes)),
        "levels": levels and np.array([levels.index(label) + 1 for label in classes]),
        "positive": None if positive is None else classes.tolist().index(positive) + 1,
    }


def _finding(finding: Finding) -> Record:
    numbers = {f"{about}: {name}": n for about, own in finding.evidence.items() for name, n in own.items()}
    return {
        "kind": finding.kind,
        "features": list(finding.features) or None,
        "measures": list(numbers),
        "evidence": np.array(list(numbers.values())),
        "problem": reworded(finding.problem),
        "remedy": reworded(finding.remedy),
    }


def with_text_classes(table: pd.DataFrame) -> pd.DataFrame:
    """Write classes as R's as.character does."""
    if "class" not in table:
        return table
    texts = [str(one).upper() if isinstance(one, bool) else key(one) for one in table["class"].tolist()]
    return table.assign(**{"class": texts})


def fitted(estimator: Estimator, cohort: Cohort, subjects: Subjects) -> Record:
    """Give the fitted values and residuals of a cohort, in the user's order."""
    model = model_of(estimator)
    with silenced():  # The fit has said all of this.
        decisions = model.decisions(cohort.data, silenced_kinds("all"))
    found = model.outcome.fitted(decisions, cohort)
    order = np.argsort(cohort.positions[found.subject_index], kind="stable")
    subject_index, index = found.subject_index[order], cohort.data.index_times
    times = None if found.times is None else pd.Series(user_times(found.times[order], model.schema.clock))
    return {
        "subjects": subjects.ids_for_r(keys(cohort.data.subjects[subject_index])),
        "positions": cohort.positions[subject_index] + 1,
        "times": None if times is None else from_series(times),
        "index_times": index and from_series(pd.Series(index.shown()[subject_index])),
        # One combination of the linear predictors is enough to recognise a training subject later.
        "decisions": decisions[subject_index] @ np.arange(1, decisions.shape[1] + 1),
        "values": found.values[order],
        "residuals": found.residuals[order],
    }

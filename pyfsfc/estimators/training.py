"""Running the stages of a fit in order, and putting names back on the result."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.exceptions import ConvergenceWarning

from pyfsfc.base.arrays import Floats
from pyfsfc.base.errors import InputError, warn
from pyfsfc.base.wording import counted, listing
from pyfsfc.base.workers import single_threaded_blas, thread_count
from pyfsfc.data.access import Lookup
from pyfsfc.data.cohort import Cohort, unmeasured
from pyfsfc.data.irregular import Panel
from pyfsfc.diagnostics.suspicions import suspicions
from pyfsfc.estimators.settings import Settings
from pyfsfc.features.learning import USELESS, Encoded, encode
from pyfsfc.model.fitted import Model, Term
from pyfsfc.selection.folds import make_folds
from pyfsfc.selection.problem import Problem
from pyfsfc.selection.scoring import Scorer
from pyfsfc.selection.separation import separating_groups
from pyfsfc.selection.tuning import HeldOut, Round, Tuned, entry_ratios, path_norms, tune
from pyfsfc.solver.dal import Solution
from pyfsfc.solver.design import Design
from pyfsfc.solver.losses import class_loss

_LAST_LAMBDA = (
    "The best λ is the last of the path, so a smaller one may predict better: the classes are nearly "
    "separable, or the features need little penalty. Lower lambda_min_ratio to look further."
)


@dataclass(frozen=True)
class Training:
    """A finished fit, with the scores behind it. Group ``j`` of the design is ``names[j]``."""

    model: Model
    problem: Problem
    tuned: Tuned
    names: list[str]


def train(cohort: Cohort, settings: Settings) -> Training:
    # Whatever can be refused is refused before the long work.
    positive = settings.positive_position(cohort.classes)
    weights = cohort.weights * settings.class_weights(cohort)[cohort.codes]
    penalty_weights = settings.feature_weights(cohort.data.features)
    folds = make_folds(cohort.codes, cohort.groups, settings.n_folds, settings.seed)
    doubts = suspicions(cohort)
    for message in doubts:
        warn(message)
    n_threads = thread_count(settings.n_jobs)
    with single_threaded_blas:
        encoded = encode(cohort.data, settings.features, settings.n_jobs, settings.verbose)
        problem = _problem(cohort, encoded, weights, penalty_weights, settings)
        trials = [
            HeldOut(
                folds != f,
                Scorer(cohort.codes, weights, np.flatnonzero(folds == f), settings.recipe.scoring),
                weights[folds == f].sum(),
            )
            for f in range(folds.max() + 1)
        ]
        tuned = tune(problem, trials, settings.recipe, n_threads, settings.verbose)
    _warn(tuned, settings)
    names = ["", *(encoder.name for encoder in encoded.encoders)]
    model = Model(
        features=list(cohort.data.features),
        form=Lookup(cohort.data).form,
        layout=cohort.data._layout if isinstance(cohort.data, Panel) else {},
        classes=cohort.classes,
        class_counts=np.bincount(cohort.codes),
        positive=positive,
        terms=_terms(problem, tuned, encoded, cohort.data.features),
        intercept=logit_coefficients(problem, tuned.solution)[0],
        lambda_=float(tuned.solution.lambda_),
        converged=bool(tuned.converged),
        weighted=bool(np.ptp(weights) > 0),
        notes=doubts + _notes(cohort, encoded, tuned, settings),
        scoring=settings.recipe.scoring,
        path=pd.concat([_path_table(*item, names) for item in enumerate(tuned.rounds)], ignore_index=True),
        tuning=_tuning_table(tuned, settings.recipe.scoring),
    )
    return Training(model, problem, tuned, names)


def _problem(
    cohort: Cohort,
    encoded: Encoded,
    weights: Floats,
    penalty_weights: Mapping[str, float],
    settings: Settings,
) -> Problem:
    design = Design(encoded.columns, np.array([1, *(encoder.size for encoder in encoded.encoders)]))
    names = [encoder.name for encoder in encoded.encoders]
    omega = np.array(
        [0 if settings.fit_intercept else np.inf, *(penalty_weights.get(name, 1.0) for name in names)]
    )
    problem = Problem(design, class_loss(cohort.codes, weights, len(cohort.classes)), omega, settings.solver)
    if separating := [names[group - 1] for group in separating_groups(problem) if group]:
        raise InputError(
            f"{listing(separating)} is always kept, but some of its values occur in one class only, so its "
            "effect would be infinite. Merge its rare levels, or let it be penalised."
        )
    return problem


def logit_coefficients(problem: Problem, solution: Solution) -> Floats:
    """Give (columns of the design, classes)."""
    coef = np.zeros((len(problem.design.columns), len(problem.loss.contrasts)))
    coef[solution.columns] = solution.coef @ problem.loss.contrasts.T
    return coef


def _terms(problem: Problem, tuned: Tuned, encoded: Encoded, features: list[str]) -> list[Term]:
    coef, offsets = logit_coefficients(problem, tuned.solution), problem.design.offsets
    groups = tuned.solution.groups[tuned.solution.groups > 0]
    terms = [
        Term(encoded.encoders[group - 1], coef[offsets[group] : offsets[group + 1]].copy(), float(ratio))
        for group, ratio in zip(groups, entry_ratios(tuned.rounds[0], groups), strict=True)
    ]
    places = {name: place for place, name in enumerate(features)}
    return sorted(terms, key=lambda term: places[term.encoder.measure.source])


def _path_table(number: int, one: Round, names: list[str]) -> pd.DataFrame:
    steps, groups, norms = path_norms(one)
    features = np.array(names, dtype=object)[groups]
    table = pd.DataFrame({"round": number, "lambda": one.lambdas[steps], "feature": features, "norm": norms})
    return table[groups > 0].astype({"feature": str})


def _tuning_table(tuned: Tuned, scoring: str) -> pd.DataFrame:
    tables = []
    for number, one in enumerate(tuned.rounds):
        columns: dict[str, Any] = {
            "round": number,
            "lambda": one.lambdas,
            "score": one.costs if scoring == "deviance" else -one.costs,
            "standard_error": one.errors,
            "n_features": [np.count_nonzero(solution.groups) for solution in one.solutions],
            "chosen": (np.arange(len(one.costs)) == one.chosen) & (number == tuned.kept),
        }
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)


def _warn(tuned: Tuned, settings: Settings) -> None:
    if not tuned.converged:
        message = (
            f"The solver did not reach tol={settings.solver.tol:g} in "
            f"max_iter={settings.solver.max_iter} steps at some penalty or in some fold, so "
            "converged_ is False. Raise max_iter or tol. If features are always kept, they may "
            "separate the classes within a fold."
        )
        warn(message, ConvergenceWarning)
    if _ends_path(tuned, settings):
        warn(_LAST_LAMBDA)


def _ends_path(tuned: Tuned, settings: Settings) -> bool:
    return tuned.rounds[tuned.kept].chosen == len(settings.recipe.ratios(tuned.kept)) - 1


def _notes(cohort: Cohort, encoded: Encoded, tuned: Tuned, settings: Settings) -> list[str]:
    n_unmeasured = len(unmeasured(cohort.data))
    notes = {
        f"Left out {counted(cohort.n_left_out, 'subject')} without a label or a weight.": cohort.n_left_out,
        f"Gave the mean curves to {counted(n_unmeasured, 'subject')} without readings.": n_unmeasured,
        f"Left out as {USELESS}: {listing(encoded.useless, 200)}.": encoded.useless,
        _LAST_LAMBDA: _ends_path(tuned, settings),
    }
    return [note for note, applies in notes.items() if applies]

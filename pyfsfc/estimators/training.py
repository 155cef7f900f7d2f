"""Tuning a prepared problem, and putting names back on the result."""

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.exceptions import ConvergenceWarning

from pyfsfc.base.errors import warn
from pyfsfc.base.wording import counted, listing, option
from pyfsfc.base.workers import single_threaded_blas, thread_count
from pyfsfc.data.cohort import Cohort
from pyfsfc.diagnostics.extent import extents_of
from pyfsfc.enrolment.study import Study, stand_in
from pyfsfc.estimators.overlaps import overlaps
from pyfsfc.estimators.preparing import Prepared, prepare, scratch_space
from pyfsfc.estimators.settings import Settings
from pyfsfc.features.learning import USELESS, Encoded, unsuited_notes
from pyfsfc.model.fitted import Model, Term
from pyfsfc.outcomes.scorers import quiet_scorers
from pyfsfc.selection.elimination import Elimination
from pyfsfc.selection.problem import Problem
from pyfsfc.selection.tuning import Round, Tuned, entry_ratios, path_norms, tune

_LAST_LAMBDA = (
    "The best λ is the last of the path, even though it was extended: the outcome is predicted almost "
    f"without error. Check for a leak, and if there is none, lower {option('lambda_min_ratio')} to look "
    "further."
)


@dataclass(frozen=True)
class Training:
    """A finished fit, with the scores behind it."""

    model: Model
    prepared: Prepared
    tuned: Tuned


def train(study: Study, settings: Settings) -> Training:
    with scratch_space(study, settings):
        prepared = prepare(study, settings)
        tuned = _tune(prepared, [settings.max_features])[0]
        _warn(tuned, settings)
        return Training(_model(study, prepared, tuned), prepared, tuned)


def train_sizes(study: Study, settings: Settings, sizes: Sequence[int | None]) -> list[Model]:
    """Give the model that each of these values of ``max_features`` would, for little more than one fit."""
    with scratch_space(study, settings):
        prepared = prepare(study, settings)
        fits = _tune(prepared, sizes)
        _warn(fits[sizes.index(settings.max_features)], settings)
        return [_model(study, prepared, tuned) for tuned in fits]


def _tune(prepared: Prepared, sizes: Sequence[int | None]) -> list[Tuned]:
    settings, features = prepared.settings, pd.factorize(np.array(prepared.entries, dtype=object))[0]
    arguments = prepared.problem, prepared.folds, settings.recipe, thread_count(settings.n_jobs)
    with single_threaded_blas, nullcontext() if settings.recipe.scoring == "deviance" else quiet_scorers():
        unlimited = tune(*arguments, settings.verbose)
        elimination = Elimination(*arguments, features, unlimited)
        return [unlimited if size is None else elimination.tuned(size) for size in sizes]


def _model(study: Study, prepared: Prepared, tuned: Tuned) -> Model:
    """Put names back on the solution."""
    outcome, cohort = study.outcome, study.cohort
    problem, encoded, settings, names = prepared.problem, prepared.encoded, prepared.settings, prepared.names
    terms = _terms(problem, tuned, encoded, cohort.data.features)
    model = Model(
        schema=study.schema,
        window=study.window,
        outcome=outcome.completed(cohort, (problem.loss.contrasts @ tuned.solution.predictor).T),
        terms=terms,
        intercept=problem.coefficients(tuned.solution)[0],
        lambda_=float(tuned.solution.lambda_),
        converged=bool(tuned.converged),
        n_iter=int(sum(solution.n_iter for one in tuned.rounds for solution in one.solutions)),
        n_folds=len(prepared.folds),
        left_out=cohort.left_out,
        weighted=bool(np.ptp(cohort.weights) > 0),
        notes=_notes(cohort, encoded, tuned) + unsuited_notes(encoded),
        scoring=settings.recipe.scoring,
        path=pd.concat([_path_table(*item, names) for item in enumerate(tuned.rounds)], ignore_index=True),
        tuning=_tuning_table(tuned, settings.recipe.scoring),
        findings=prepared.findings,
        recipe=prepared.recipe,
        grouped=0 < len(cohort.group_names) < len(cohort),
    )
    if settings.scores_only:
        return model
    sizes, proxies = overlaps(
        outcome, terms, problem.design, encoded.encoders, thread_count(settings.n_jobs), settings.verbose
    )
    extents = extents_of(cohort.data, model.used_features)
    return replace(model, joint_sizes=sizes, proxies=proxies, extents=extents)


def _terms(problem: Problem, tuned: Tuned, encoded: Encoded, features: list[str]) -> list[Term]:
    coef, offsets = problem.coefficients(tuned.solution), problem.design.offsets
    groups = tuned.solution.groups[tuned.solution.groups > 0]
    terms = [
        Term(encoded.encoders[group - 1], coef[offsets[group] : offsets[group + 1]].copy(), float(ratio))
        for group, ratio in zip(groups, entry_ratios(tuned.rounds[0], groups), strict=True)
    ]
    places = {name: place for place, name in enumerate(features)}
    return sorted(terms, key=lambda term: places[term.encoder.feature])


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
            f"The solver did not reach a gap of {settings.solver.tol:g} in {settings.solver.max_iter} steps "
            f"at some penalty or in some fold. Raise {option('max_iter')} or {option('tol')}. If features "
            "are always kept, they may separate the classes within a fold."
        )
        warn(message, ConvergenceWarning)
    if tuned.at_bound:
        warn(_LAST_LAMBDA)


def _notes(cohort: Cohort, encoded: Encoded, tuned: Tuned) -> list[str]:
    data, n_unmeasured = cohort.data, len(cohort.data.unmeasured())
    n_persons = 0 if data.persons is None else data.persons.max() + 1
    notes = {
        f"The {len(data):,} rows, which are counted as subjects here, are those of {n_persons:,} people. "
        "A person's rows share a fold, and count as one in intervals and tests.": n_persons,
        f"Gave {stand_in(data)} to {counted(n_unmeasured, data.row_noun)} without readings.": n_unmeasured,
        f"Left out as {USELESS}: {listing(encoded.useless, 200)}.": encoded.useless,
        _LAST_LAMBDA: tuned.at_bound,
    }
    return [note for note, applies in notes.items() if applies]

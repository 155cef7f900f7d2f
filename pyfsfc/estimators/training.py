"""Tuning a prepared problem, and putting names back on the result."""

from collections.abc import Iterator, Sequence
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
from pyfsfc.estimators.preparing import Prepared, for_competing, prepare, scratch_space, with_trends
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
    return _trainings(study, settings, [settings.max_features])[0]


def train_sizes(study: Study, settings: Settings, sizes: Sequence[int | None]) -> list[Model]:
    """Give the model that each of these values of ``max_features`` would, for little more than one fit."""
    return [one.model for one in _trainings(study, settings, sizes)]


def _trainings(study: Study, settings: Settings, sizes: Sequence[int | None]) -> list[Training]:
    with scratch_space(study, settings):
        shared = prepare(study, settings)
        prepared = with_trends(shared, study)
        fits = _tune(prepared, sizes)
        _warn(fits[sizes.index(settings.max_features)], settings)
        competing = [
            _competing_models(study._replace(outcome=other), shared, sizes)
            for other in study.outcome.competing(study.cohort)
        ]
        return [
            Training(_with_competing(_model(study, prepared, tuned), others), prepared, tuned)
            for tuned, *others in zip(fits, *competing, strict=True)
        ]


def _competing_models(study: Study, shared: Prepared, sizes: Sequence[int | None]) -> list[Model]:
    prepared = with_trends(for_competing(shared, study), study)
    return [_model(study, prepared, tuned) for tuned in _tune(prepared, sizes)]


def _with_competing(model: Model, others: list[Model]) -> Model:
    converged = all(one.converged for one in (model, *others))
    return replace(model, competing=others, converged=converged)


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
        grouped=0 < len(cohort.group_names) < len(cohort.data.subjects.unique()),
    )
    if settings.scores_only:
        return model
    model = replace(model, notes=[*model.notes, *_trend_notes(model)])
    sizes, proxies = overlaps(
        outcome, terms, problem.design, encoded.encoders, thread_count(settings.n_jobs), settings.verbose
    )
    extents = extents_of(cohort.data, model.used_features)
    if study.schema.is_stacked:  # A row at an early landmark has few readings, and that is no fault.
        extents = [replace(one, counts=None) for one in extents]
    return replace(model, joint_sizes=sizes, proxies=proxies, extents=extents)


def _terms(problem: Problem, tuned: Tuned, encoded: Encoded, features: list[str]) -> list[Term]:
    coef, offsets = problem.coefficients(tuned.solution), problem.design.offsets
    groups = tuned.solution.groups[tuned.solution.groups > 0]
    terms = []
    for group, ratio in zip(groups, entry_ratios(tuned.rounds[0], groups), strict=True):
        encoder = encoded.encoders[group - 1]
        own, trend = np.split(coef[offsets[group] : offsets[group + 1]].copy(), [encoder.size])
        terms.append(Term(encoder, own, float(ratio), trend if len(trend) else None))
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
        "A person's rows count as one in intervals and tests, and in drawing random folds.": n_persons,
        f"Gave {stand_in(data)} to {counted(n_unmeasured, data.row_noun)} without readings.": n_unmeasured,
        f"Left out as {USELESS}: {listing(encoded.useless, 200)}.": encoded.useless,
        _LAST_LAMBDA: tuned.at_bound,
    }
    return [note for note, applies in notes.items() if applies]


def _trend_notes(model: Model) -> Iterator[str]:
    for term in (term for term in model.ranked_terms if term.trend is not None):
        first, last = (model.at_landmark(term, place) for place in (0, -1))
        sizes = [f"{model.effect_size(one):.2f}" for one in (first, last)]
        is_turned = (term.encoder.components.variances @ (first.coef * last.coef)).sum() < 0
        turned = ", and in the opposite direction" if is_turned else ""
        yield (
            f"The effect of {term.encoder.name!r} changes with the landmark: its size is {sizes[0]} at the "
            f"first, and {sizes[1]} at the last{turned}. Plots and intervals are for its mean."
        )

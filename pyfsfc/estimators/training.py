"""Running the stages of a fit in order, and putting names back on the result."""

from collections.abc import Iterator, Mapping
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.exceptions import ConvergenceWarning

from pyfsfc.base.checks import is_number
from pyfsfc.base.errors import InputError, silenced, warn
from pyfsfc.base.wording import counted, listing, option
from pyfsfc.base.workers import single_threaded_blas, thread_count
from pyfsfc.data.cohort import Cohort
from pyfsfc.diagnostics.extent import extents_of
from pyfsfc.diagnostics.finding import warn_of
from pyfsfc.enrolment.study import Study
from pyfsfc.estimators.automatic import Search
from pyfsfc.estimators.overlaps import overlaps
from pyfsfc.estimators.review import ends_early, findings_of, unused_ids
from pyfsfc.estimators.settings import Settings
from pyfsfc.features.encoding import Encoder
from pyfsfc.features.learning import USELESS, Encoded, announce, encode, unsuited_notes
from pyfsfc.features.resources import check_resources
from pyfsfc.features.score_store import SCORE_FILES
from pyfsfc.model.fitted import Model, Term
from pyfsfc.outcomes.scorers import quiet_scorers
from pyfsfc.selection.folds import Fold
from pyfsfc.selection.paths import TuningFold
from pyfsfc.selection.problem import Problem
from pyfsfc.selection.separation import separating_groups, separating_in_folds
from pyfsfc.selection.site_folds import are_sites, site_deviances
from pyfsfc.selection.splitting import split
from pyfsfc.selection.tuning import Round, Tuned, entry_ratios, path_norms, tune
from pyfsfc.solver.design import Design

_LAST_LAMBDA = (
    "The best λ is the last of the path, even though it was extended: the outcome is predicted almost "
    f"without error. Check for a leak, and if there is none, lower {option('lambda_min_ratio')} to look "
    "further."
)


@dataclass(frozen=True)
class Training:
    """A finished fit, with the scores behind it. Group ``j`` of the design is ``names[j]``."""

    model: Model
    problem: Problem
    tuned: Tuned
    names: list[str]
    entries: list[str]  # the feature that each group counts towards


def train(study: Study, settings: Settings) -> Training:
    """For readings on disk, keep the finished scores if the fit is broken off, and else delete them."""
    data = study.cohort.data
    if data.scratch is None:
        return _train(study, settings)
    with data.scratch.working(final=(InputError,)):
        check_resources(data, settings.features)
        training = _train(study, settings)
    data.scratch.discard(SCORE_FILES)
    return training


def _train(study: Study, settings: Settings) -> Training:
    # Whatever can be refused is refused before the long work.
    outcome, cohort = study.outcome, study.cohort
    scoring = outcome.scoring(settings.recipe.scoring)
    penalty_weights = settings.group_weights(cohort.data.features)
    folds = _held_out(study, splits := split(study, settings.cv, settings.seed), scoring, settings.cv)
    warn_of(findings := findings_of(study, settings))
    penalty_weights |= dict.fromkeys(unused_ids(cohort.data, settings), np.inf)

    chosen = _chosen(study, settings, splits, penalty_weights) if settings.open else {}
    settings = settings.having(chosen)
    recipe = replace(settings.recipe, scoring=scoring)
    n_threads = thread_count(settings.n_jobs)
    with single_threaded_blas:
        encoded = encode(cohort.data, settings.features, settings.n_jobs, settings.verbose)
        announce(encoded)
        problem = _problem(study, encoded, penalty_weights, settings)
        _warn_of_rare_levels(problem, splits, encoded.encoders)
        with nullcontext() if recipe.scoring == "deviance" else quiet_scorers():
            tuned = tune(problem, folds, recipe, n_threads, settings.verbose)
    _warn(tuned, settings)

    names = ["", *(encoder.name for encoder in encoded.encoders)]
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
        n_folds=len(folds),
        left_out=cohort.left_out,
        weighted=bool(np.ptp(cohort.weights) > 0),
        notes=_notes(cohort, encoded, tuned) + unsuited_notes(encoded),
        scoring=recipe.scoring,
        path=pd.concat([_path_table(*item, names) for item in enumerate(tuned.rounds)], ignore_index=True),
        tuning=_tuning_table(tuned, recipe.scoring),
        findings=findings,
        recipe=chosen,
    )
    if not settings.scores_only:
        sizes, proxies = overlaps(
            outcome, terms, problem.design, encoded.encoders, n_threads, settings.verbose
        )
        extents = extents_of(cohort.data, model.used_features)
        model = replace(model, joint_sizes=sizes, proxies=proxies, extents=extents)
    return Training(model, problem, tuned, names, ["", *(encoder.entry for encoder in encoded.encoders)])


def _held_out(study: Study, splits: list[Fold], scoring: str, cv: Any) -> list[TuningFold]:
    """Folds that the user gave are scored as they are. Those drawn from a few groups are taken as sites."""
    outcome, cohort = study.outcome, study.cohort
    costs = None
    if scoring == "deviance" and is_number(cv) and are_sites(cohort.groups, len(splits)):
        costs = site_deviances(outcome.loss(cohort), [one.test for one in splits])
    return [
        TuningFold(one.train, cost, cohort.weights[one.test].sum())
        for one, cost in zip(
            splits, costs or [outcome.cost(cohort, *one, scoring) for one in splits], strict=True
        )
    ]


def _chosen(
    study: Study, settings: Settings, splits: list[Fold], weights: Mapping[str, float]
) -> dict[str, Any]:
    """Choose the arguments that are "auto" by held-out deviance. Any other score is far noisier."""
    problem_of = partial(_problem, study, penalty_weights=weights, settings=settings)
    folds = _held_out(study, splits, "deviance", settings.cv)
    with single_threaded_blas, silenced():  # The fit that follows has the warnings that apply.
        return Search(
            study.cohort.data, settings, folds, problem_of, partial(ends_early, study, settings)
        ).run()


def _problem(
    study: Study, encoded: Encoded, penalty_weights: Mapping[str, float], settings: Settings
) -> Problem:
    """Set up the penalised problem: the design of the scores, the loss and each group's penalty weight."""
    design = Design(encoded.columns, np.array([1, *(encoder.size for encoder in encoded.encoders)]))
    names = [encoder.name for encoder in encoded.encoders]
    intercept = 0 if settings.fit_intercept and study.outcome.has_intercept else np.inf
    omega = np.array([intercept, *_penalties(encoded.encoders, penalty_weights)])
    problem = Problem(design, study.outcome.loss(study.cohort), omega, settings.solver)
    if separating := [names[group - 1] for group in separating_groups(problem) if group]:
        raise InputError(
            f"{listing(separating)} is always kept, but some of its values go with one outcome only, so its "
            "effect would be infinite. Merge its rare levels, or let it be penalised."
        )
    return problem


def _warn_of_rare_levels(problem: Problem, splits: list[Fold], encoders: list[Encoder]) -> None:
    groups = separating_in_folds(problem, [fold.train for fold in splits])
    if names := [encoders[group - 1].name for group in groups if group]:
        warn(
            f"{listing(names)} is always kept, but in some folds one of its values goes with one outcome "
            "only, which upsets the tuning. Merge its rare levels, or let it be penalised."
        )


def _penalties(encoders: list[Encoder], given: Mapping[str, float]) -> Iterator[float]:
    """Give each group's penalty weight, which is its feature's. A weight of 0 applies to the first view
    only.
    """
    seen = set()
    for encoder in encoders:
        shared = given.get(encoder.entry, 1.0)
        yield given.get(encoder.name, 1.0 if shared == 0 and encoder.entry in seen else shared)
        seen.add(encoder.entry)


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
    n_unmeasured = len(cohort.data.unmeasured())
    notes = {
        f"Gave the mean curves to {counted(n_unmeasured, 'subject')} without readings.": n_unmeasured,
        f"Left out as {USELESS}: {listing(encoded.useless, 200)}.": encoded.useless,
        _LAST_LAMBDA: tuned.at_bound,
    }
    return [note for note, applies in notes.items() if applies]

"""Tuning a prepared problem, and putting names back on the result."""

from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from sklearn.exceptions import ConvergenceWarning

from pyfsfc.base.errors import warn
from pyfsfc.base.wording import counted, listing, option
from pyfsfc.base.workers import single_threaded_blas, thread_count
from pyfsfc.data.cohort import Cohort
from pyfsfc.diagnostics.extent import extents_of
from pyfsfc.enrolment.study import Study, stand_in
from pyfsfc.estimators.averaging import fit_average
from pyfsfc.estimators.overlaps import overlaps
from pyfsfc.estimators.preparing import (
    Prepared,
    deviance_folds,
    for_competing,
    prepare,
    scratch_space,
    with_trends,
)
from pyfsfc.estimators.recipes import Recipe, all_views, heaviest
from pyfsfc.estimators.settings import OPEN, Settings
from pyfsfc.features.learning import USELESS, Encoded, unsuited_notes
from pyfsfc.features.views import VIEWS
from pyfsfc.model.fitted import Model, Term
from pyfsfc.outcomes.scorers import quiet_scorers
from pyfsfc.selection.average import Average
from pyfsfc.selection.elimination import Elimination
from pyfsfc.selection.paths import TuningFold
from pyfsfc.selection.problem import Problem
from pyfsfc.selection.tuning import Round, Tuned, entry_ratios, path_norms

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
    fit: Average


class _Cause(NamedTuple):
    """The fit to one outcome, with all features. There are several where causes compete."""

    study: Study
    prepared: Prepared
    elimination: Elimination
    recipes: tuple[Recipe, ...]  # with their weights
    folds: list[TuningFold]  # scored by the deviance

    @classmethod
    def of(cls, study: Study, shared: Prepared) -> Self:
        prepared = with_trends(shared, study)
        folds, features = (
            deviance_folds(prepared, study),
            pd.factorize(np.array(prepared.entries, dtype=object))[0],
        )
        unlimited, recipes = fit_average(prepared, study.cohort, folds)
        elimination = Elimination(unlimited, prepared.folds, thread_count(prepared.settings.n_jobs), features)
        return cls(study, prepared, elimination, recipes, folds)

    def model(self, size: int | None) -> Model:
        return _model(self.study, self.prepared, self.elimination.limited(size))


def train(study: Study, settings: Settings) -> Training:
    return _trainings(study, settings, [])[0]


def train_sizes(study: Study, settings: Settings, sizes: Sequence[int | None]) -> list[Model]:
    """Give the model that each of these values of ``max_features`` would, for little more than one fit."""
    return [one.model for one in _trainings(study, settings, sizes)[1:]]


def _trainings(study: Study, settings: Settings, sizes: Sequence[int | None]) -> list[Training]:
    """Give the fit that the settings ask for, and then one for each of the ``sizes``."""
    is_quiet = settings.tuning.scoring != "deviance"
    with scratch_space(study, settings):
        shared = prepare(study, settings)
        with single_threaded_blas, quiet_scorers() if is_quiet else nullcontext():
            causes = _causes(study, shared)
            own = _shortest(causes) if "max_features" in settings.open else settings.max_features
            recipe = _recipe(settings, shared.settings, causes[0].recipes, own)
            _warn(causes[0].elimination.limited(own), settings)
            found = {size: _training(causes, size, recipe) for size in dict.fromkeys([own, *sizes])}
    return [found[size] for size in (own, *sizes)]


def _causes(study: Study, shared: Prepared) -> list[_Cause]:
    """The competing causes take the event's recipes and weights."""
    main = _Cause.of(study, shared)
    shared = shared._replace(settings=replace(shared.settings, average=main.recipes))
    others = (study._replace(outcome=other) for other in study.outcome.competing(study.cohort))
    return [main, *(_Cause.of(other, for_competing(shared, other)) for other in others)]


def _shortest(causes: list[_Cause]) -> int | None:
    """Give the limit that suits every cause."""
    sizes = [one.elimination.shortest(one.folds) for one in causes]
    return (
        max((size or one.elimination.n_selected for size, one in zip(sizes, causes, strict=True)))
        if any(sizes)
        else None
    )


def _recipe(asked: Settings, used: Settings, recipes: tuple[Recipe, ...], size: int | None) -> dict[str, Any]:
    """Give the arguments that repeat the fit, in place of those that were "auto"."""
    lead, features = heaviest(recipes or [used.single_recipe]), used.features
    # Naming a view of counts in ``views`` would also change which features are taken as static.
    views = tuple(view for view in all_views(recipes) if not VIEWS[view].counts_readings) or ("level",)
    values = (features.rescale, views, features.n_components, lead.ridge_ratio, lead.adaptive, size)
    recipe = {name: value for name, value in zip(OPEN, values, strict=True) if name in asked.open}
    if recipes == asked.average and asked.open.isdisjoint(Recipe._fields):
        return recipe
    # The views of dropped recipes stay among the scores, where the test of changing effects sees them.
    if used.average and (idle := tuple(view for view in features.views if view not in all_views(recipes))):
        recipes = (*recipes, lead._replace(views=idle, weight=0.0))
    return recipe | {"average": tuple(map(str, recipes))}


def _training(causes: list[_Cause], size: int | None, recipe: dict[str, Any]) -> Training:
    models = [replace(one.model(size), recipe=recipe) for one in causes]
    model = replace(models[0], competing=models[1:], converged=all(one.converged for one in models))
    return Training(model, causes[0].prepared, causes[0].elimination.limited(size))


def _model(study: Study, prepared: Prepared, fit: Average) -> Model:
    """Put names back on the solution."""
    outcome, cohort = study.outcome, study.cohort
    problem, encoded, settings, names = prepared.problem, prepared.encoded, prepared.settings, prepared.names
    solution, tuned = fit.solution, fit.lead
    terms = _terms(problem, fit, encoded, cohort.data.features)
    model = Model(
        schema=study.schema,
        window=study.window,
        outcome=outcome.completed(cohort, (problem.loss.contrasts @ solution.predictor).T),
        terms=terms,
        intercept=problem.coefficients(solution)[0],
        lambda_=float(solution.lambda_),
        converged=bool(fit.converged),
        n_iter=int(sum(step.n_iter for own in fit.fits for one in own.rounds for step in one.solutions)),
        n_folds=len(prepared.folds),
        left_out=cohort.left_out,
        weighted=bool(np.ptp(cohort.weights) > 0),
        notes=_notes(cohort, encoded, fit) + unsuited_notes(encoded),
        scoring=settings.tuning.scoring,
        path=pd.concat([_path_table(*item, names) for item in enumerate(tuned.rounds)], ignore_index=True),
        tuning=_tuning_table(tuned, settings.tuning.scoring),
        findings=prepared.findings,
        is_average=bool(settings.average),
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


def _terms(problem: Problem, fit: Average, encoded: Encoded, features: list[str]) -> list[Term]:
    coef, offsets = problem.coefficients(solution := fit.solution), problem.design.offsets
    groups = solution.groups[solution.groups > 0]
    ratios = [entry_ratios(one.rounds[0], groups) * np.isin(groups, one.solution.groups) for one in fit.fits]
    terms = []
    for group, ratio in zip(groups, np.max(ratios, axis=0), strict=True):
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


def _warn(fit: Average, settings: Settings) -> None:
    if not fit.converged:
        message = (
            f"The solver did not reach a gap of {settings.solver.tol:g} in {settings.solver.max_iter} steps "
            f"at some penalty or in some fold. Raise {option('max_iter')} or {option('tol')}. If features "
            "are always kept, they may separate the classes within a fold."
        )
        warn(message, ConvergenceWarning)
    if fit.at_bound:
        warn(_LAST_LAMBDA)


def _notes(cohort: Cohort, encoded: Encoded, fit: Average) -> list[str]:
    data, n_unmeasured = cohort.data, len(cohort.data.unmeasured())
    n_persons = 0 if data.persons is None else data.persons.max() + 1
    notes = {
        f"The {len(data):,} rows, which are counted as subjects here, are those of {n_persons:,} people. "
        "A person's rows count as one in intervals and tests, and in drawing random folds.": n_persons,
        f"Gave {stand_in(data)} to {counted(n_unmeasured, data.row_noun)} without readings.": n_unmeasured,
        f"Left out as {USELESS}: {listing(encoded.useless, 200)}.": encoded.useless,
        _LAST_LAMBDA: fit.at_bound,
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

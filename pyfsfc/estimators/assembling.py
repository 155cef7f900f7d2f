"""Putting names back on a solution: the model, its tables, its notes and its warnings."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.exceptions import ConvergenceWarning

from pyfsfc.base.errors import warn
from pyfsfc.base.wording import counted, listing, option
from pyfsfc.base.workers import thread_count
from pyfsfc.data.cohort import Cohort
from pyfsfc.diagnostics.extent import extents_of
from pyfsfc.enrolment.study import Study, stand_in
from pyfsfc.estimators.copies import notes_of_copies
from pyfsfc.estimators.overlaps import overlaps
from pyfsfc.estimators.preparing import (
    Prepared,
)
from pyfsfc.estimators.settings import Settings
from pyfsfc.features.learning import USELESS, Encoded, unsuited_notes
from pyfsfc.model.fitted import Model, Term
from pyfsfc.selection.average import Average
from pyfsfc.selection.problem import Problem
from pyfsfc.selection.tuning import Round, Tuned, entry_ratios, path_norms

_LAST_LAMBDA = (
    "The best λ is the last of the path, even though it was extended: the outcome is predicted almost "
    f"without error. Check for a leak, and if there is none, lower {option('lambda_min_ratio')} to look "
    "further."
)


def assembled(study: Study, prepared: Prepared, fit: Average) -> Model:
    """Put names back on the solution."""
    outcome, cohort = study.outcome, study.cohort
    problem, encoded, settings, names = prepared.problem, prepared.encoded, prepared.settings, prepared.names
    solution, tuned = fit.solution, fit.lead
    terms = _terms(problem, fit, encoded, cohort.data.features)
    model = Model(
        schema=replace(study.schema, rare=[*dict.fromkeys([*study.rare, *encoded.rare])]),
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
        notes=[*_rare_notes(study), *_notes(cohort, encoded, fit), *unsuited_notes(encoded)],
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
    model = replace(model, joint_sizes=sizes, proxies=proxies, extents=extents)
    return replace(model, notes=[*model.notes, *notes_of_copies(model, cohort.data)])


def _terms(problem: Problem, fit: Average, encoded: Encoded, features: list[str]) -> list[Term]:
    coef, offsets = problem.coefficients(solution := fit.solution), problem.design.offsets
    groups = solution.groups[solution.groups > 0]
    ratios, terms = np.zeros(len(groups)), []
    for one in fit.fits:  # A group's is its earliest entry, among the members that select it.
        is_own = np.isin(groups, one.solution.groups)
        ratios[is_own] = np.maximum(ratios[is_own], entry_ratios(one.rounds[0], groups[is_own]))
    for group, ratio in zip(groups, ratios, strict=True):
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


def warn_of_tuning(fit: Average, settings: Settings) -> None:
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


def _rare_notes(study: Study) -> Iterator[str]:
    if study.rare:
        yield (
            f"Left out {counted(len(study.rare), 'feature')} that too few of the subjects have. "
            f"{option('min_prevalence')} sets the share."
        )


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

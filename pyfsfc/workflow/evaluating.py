"""The outer folds that give a front end's report its scores. If they fail, the fit still stands."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from pyfsfc.base import checks
from pyfsfc.base.errors import FSFCError, InputError, silenced, warn
from pyfsfc.base.wording import listing, nameless, option
from pyfsfc.data.keys import keys
from pyfsfc.enrolment.study import Study
from pyfsfc.estimators.estimator import Estimator
from pyfsfc.evaluation.comparison import pooled_folds, results_table, seed_for
from pyfsfc.evaluation.lineup import Lineup
from pyfsfc.evaluation.methods import BASELINE
from pyfsfc.evaluation.outer_folds import OuterFolds
from pyfsfc.evaluation.questions import Questions
from pyfsfc.evaluation.reference import REFERENCE
from pyfsfc.io.tables.conventions import as_names
from pyfsfc.presentation.rivals import NAMED_RIVALS

USUAL_FOLDS = 5
_NO_QUESTIONS = Questions()
_NO_RIVALS: Mapping[str, Any] = {}


class Evaluation(NamedTuple):
    """The ``comparison`` that a report takes, with the held-out ``predictions``, or why there is none."""

    comparison: pd.DataFrame | None = None
    predictions: pd.DataFrame | None = None
    unscored: str = ""


def lineup_for_report(estimator: Estimator, methods: Any, elsewhere: str) -> Lineup:
    """The model and the baseline are always scored. ``elsewhere`` says how to run the paper's methods."""
    lineup = Lineup.of(estimator.outcome_kind, ["fsfc", *as_names(methods)])
    if others := sorted(lineup.own.keys() - {"fsfc", BASELINE}):
        raise InputError(
            f"Here {option('methods')} takes {listing(NAMED_RIVALS)}. To compare with {listing(others)}, "
            f"{elsewhere}."
        )
    return lineup


def check_folds(estimator: Estimator, study: Study, folds: Any) -> None:
    """Refuse faulty folds of the user's own before the long work."""
    if not checks.is_number(folds):
        OuterFolds.of(study, folds, estimator, 0)


def evaluate(
    estimator: Estimator,
    study: Study,
    folds: Any = USUAL_FOLDS,
    n_jobs: int | None = 1,
    questions: Questions = _NO_QUESTIONS,
    rivals: Mapping[str, Any] = _NO_RIVALS,
) -> Evaluation:
    """With one job the folds run here, one after the other, each on the estimator's own threads.

    What a fold would warn of, the fit to all subjects has said, or it concerns that fold alone.
    """
    try:
        with silenced():
            outer = OuterFolds.of(study, folds, estimator, seed_for(estimator))
            found = outer.run(["fsfc"], n_jobs, estimator.verbose, estimator.n_jobs if n_jobs == 1 else 1)
            if questions.reference:
                found[REFERENCE] = outer.of_reference(questions.reference, n_jobs)
            others = outer.of_rivals(rivals, n_jobs, estimator.verbose)
            pooled = pooled_folds(study, outer, found, folds, questions, others)
    except Exception as error:
        cause = str(error) if isinstance(error, FSFCError) else f"{type(error).__name__}: {error}"
        warn(f"The fit stands, but has no score, since its outer folds could not be run. {cause}")
        cause = nameless(cause, keys(study.given.subjects))
        return Evaluation(unscored=f"The outer folds could not be run. {cause}")
    results = [*found["fsfc"], *(found.get(BASELINE, []) if rivals else [])]
    results += [result for own in others.values() for result in own]
    return Evaluation(results_table(results, pooled), pooled.predictions)

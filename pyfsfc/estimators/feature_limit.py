"""What ``max_features`` counts, and fitting an estimator at several such limits at once."""

from collections.abc import Sequence

from pyfsfc.enrolment.study import Study
from pyfsfc.estimators.estimator import Estimator, for_scoring, model_of, settings_of, with_model
from pyfsfc.estimators.preparing import penalties
from pyfsfc.estimators.training import train_sizes
from pyfsfc.model.fitted import Model, by_entry


def fit_sizes(estimator: Estimator, study: Study, sizes: Sequence[int | None]) -> dict[int | None, Estimator]:
    """Fit in place, and give fitted copies for these values of ``max_features``, which include its own."""
    models = dict(zip(sizes, train_sizes(study, settings_of(estimator), sizes), strict=True))
    with_model(estimator, models[settings_of(estimator).max_features])
    return {size: with_model(for_scoring(estimator, max_features=size), one) for size, one in models.items()}


def kept_terms(estimator: Estimator, model: Model) -> set[str]:
    """Name the groups of scores that were not penalised."""
    encoders = [term.encoder for term in model.terms]
    weights = penalties(encoders, settings_of(estimator).group_weights(model.schema.features))
    return {one.name for one, weight in zip(encoders, weights, strict=True) if weight == 0}


def n_candidates_selected(estimator: Estimator) -> int:
    """Count the selected features that ``max_features`` applies to."""
    kept, entries = kept_terms(estimator, model_of(estimator)), by_entry(model_of(estimator).terms).values()
    return sum(kept.isdisjoint(term.encoder.name for term in terms) for terms in entries)

"""From a front end's options and data to a fit."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from pyfsfc.base.errors import InputError
from pyfsfc.base.wording import option
from pyfsfc.data.clock import as_time
from pyfsfc.data.dataset import Data
from pyfsfc.enrolment.formats import FORMATS
from pyfsfc.enrolment.study import Study
from pyfsfc.estimators.estimator import Estimator, settings_of, with_model
from pyfsfc.estimators.loading import ESTIMATORS
from pyfsfc.estimators.resuming import fit_or_resume
from pyfsfc.estimators.stable_features import StabilitySelection, select_stable
from pyfsfc.outcomes.landmark import listed_landmarks


class Inputs(NamedTuple):
    """The arguments of an estimator's ``fit``, in its order."""

    data: Data
    y: Any
    groups: Any = None
    sample_weight: Any = None


class Fit(NamedTuple):
    estimator: Estimator
    stability: StabilitySelection | None = None


def make_estimator(outcome: str, preset: str, options: Mapping[str, Any]) -> Estimator:
    """Give the estimator of an outcome, having checked its options. A preset is one of its class methods."""
    kind = ESTIMATORS[outcome]
    options = {FORMATS[outcome].synonyms.get(name, name): value for name, value in options.items()}
    foreign = [option(name) for name in options.keys() - kind().get_params(deep=False).keys()]
    if preset != "default" and not hasattr(kind, preset):
        foreign.append(option("preset", preset))
    if foreign:
        raise InputError(f"{foreign[0]} does not apply to {option('outcome', outcome)}. Leave it out.")
    estimator = (kind if preset == "default" else getattr(kind, preset))(**options)
    settings_of(estimator)
    return estimator


def fit(estimator: Estimator, study: Study, stability: Mapping[str, Any] | None = None) -> Fit:
    """Fit to an enrolled cohort. With ``stability``, the arguments of stability selection, run that too."""
    if stability is None:
        return Fit(with_model(estimator, fit_or_resume(study, settings_of(estimator))))
    return Fit(estimator, select_stable(estimator, study, **stability))


def kept_until(options: Mapping[str, Any]) -> Any:
    """Give how long after their index times rows keep readings: ``until``, or the last landmark."""
    if options.get("until") is not None:
        return options["until"]
    return max(
        [0.0, *(as_time("landmark", one, "number") for one in listed_landmarks(options.get("landmark")))]
    )

"""Checkpoints of fits to readings on disk, so that a run that was broken off need not repeat them."""

import pickle
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

import joblib

from pyfsfc.base.errors import logged_warnings, warn
from pyfsfc.base.scratch import Checkpoint, digest
from pyfsfc.data.stored import Stored
from pyfsfc.enrolment.study import Study
from pyfsfc.estimators.settings import Settings
from pyfsfc.estimators.training import train
from pyfsfc.model.fitted import Model

Result = TypeVar("Result")


def fit_or_resume(study: Study, settings: Settings) -> Model:
    return resumed("model", study, settings, lambda: train(study, settings).model)


def resumed(what: str, study: Study, settings: Settings, work: Callable[[], Result]) -> Result:
    """Do the work, or give the result of an earlier run on the same data and settings, with its warnings."""
    data = study.cohort.data
    if not isinstance(data, Stored) or not (name := _checkpoint_key(study, data, settings)):
        return work()
    checkpoint = Checkpoint(data.scratch, f"{what}-{name}")
    if earlier := checkpoint.load():
        for message, category in earlier[1]:
            warn(message, category)
        return earlier[0]
    with logged_warnings() as raised:
        result = work()
    checkpoint.save((result, raised))
    return result


def _checkpoint_key(study: Study, data: Stored, settings: Settings) -> str | None:
    """Hash all that determines the fit. None is for a splitter, which may give other folds each time."""
    if hasattr(settings.cv, "split"):
        return None
    given = {name: _ordered(one) for name, one in vars(settings).items() if name not in ("n_jobs", "verbose")}
    cohort = {name: one for name, one in vars(study.cohort).items() if name != "data"}
    facts = [[*data.subjects], [*study.given.subjects], data.layout, data.origins, sorted(data.asked_for)]
    with suppress(pickle.PicklingError, TypeError):
        things = given, cohort, study.outcome, study.window, study.schema
        return digest(data.fingerprint, facts[:2], joblib.hash((things, facts[2:])))
    return None


def _ordered(setting: Any) -> Any:
    return sorted(setting) if isinstance(setting, frozenset) else setting

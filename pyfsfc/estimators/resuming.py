"""Fits to readings on disk are refused early, and once finished are kept until the whole run is."""

import pickle
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import joblib

from pyfsfc.base.errors import InputError, warn
from pyfsfc.base.scratch import Checkpoint, digest
from pyfsfc.data.dataset import Data
from pyfsfc.data.stored import Stored
from pyfsfc.estimators.settings import Settings
from pyfsfc.features.resources import check_resources
from pyfsfc.features.score_store import SCORE_FILES
from pyfsfc.model.fitted import Model
from pyfsfc.outcomes.enrolment import Study


@contextmanager
def long_fit(data: Data, settings: Settings) -> Iterator[None]:
    """Keep the finished scores if the fit is broken off, and free their room if it is not."""
    if data.scratch is None:
        yield
        return
    with data.scratch.working(final=(InputError,)):
        check_resources(data, settings.features)
        yield
    data.scratch.discard(SCORE_FILES)


def resumed(study: Study, settings: Settings, fit: Callable[[], Model]) -> Model:
    """Give the model that an earlier run found for the very same question, with its warnings, or fit it."""
    data = study.cohort.data
    if not isinstance(data, Stored) or not (name := _question(study, data, settings)):
        return fit()
    checkpoint = Checkpoint(data.scratch, f"model-{name}")
    if earlier := checkpoint.load():
        for message, category in earlier[1]:
            warn(message, category)
        return earlier[0]
    with _overheard() as heard:
        model = fit()
    checkpoint.save((model, heard))
    return model


def _question(study: Study, data: Stored, settings: Settings) -> str | None:
    """A splitter may give other folds each time, and only the main thread can listen to warnings."""
    if hasattr(settings.cv, "split") or threading.current_thread() is not threading.main_thread():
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


@contextmanager
def _overheard() -> Iterator[list[tuple[str, type[Warning]]]]:
    """Note the warnings without holding them back, since they may be a reason to stop a long fit."""
    heard, show = [], warnings.showwarning

    def listen(message: Warning | str, category: type[Warning], *place: Any, **options: Any) -> None:
        heard.append((str(message), category))
        show(message, category, *place, **options)

    warnings.showwarning = listen
    try:
        yield heard
    finally:
        warnings.showwarning = show

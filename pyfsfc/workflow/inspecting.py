"""From a front end's options and data to the findings that a fit would have, without fitting."""

from collections.abc import Mapping
from typing import Any

from pyfsfc.base.errors import InputError, silenced
from pyfsfc.data.clock import Window
from pyfsfc.diagnostics.examination import examine
from pyfsfc.diagnostics.finding import Finding
from pyfsfc.diagnostics.specimen import Context
from pyfsfc.estimators.estimator import study_of
from pyfsfc.estimators.loading import ESTIMATORS
from pyfsfc.estimators.review import findings_of
from pyfsfc.estimators.settings import Settings
from pyfsfc.workflow.fitting import Inputs


def inspect_inputs(
    outcome: str, options: Mapping[str, Any], inputs: Inputs
) -> tuple[list[Finding], InputError | None]:
    """Where there are no labels, or a fit would refuse them, give the findings that need none, and why."""
    estimator, obstacle = ESTIMATORS[outcome](), None
    known = estimator.get_params(deep=False)
    estimator.set_params(**{name: options[name] for name in known if options.get(name) is not None})
    settings, data = Settings.of(estimator.get_params(deep=False)), inputs.data
    window = Window.of(estimator.since, estimator.until, data.clock)
    if inputs.y is not None:
        try:
            with silenced():  # The description has said who lacks a label.
                return findings_of(study_of(estimator, *inputs), settings), None
        except InputError as error:
            obstacle = error
    context = Context(len(data.features), window=window, asked_for=data.asked_for)
    return examine(data.within(window).settled(), context, settings.silenced), obstacle

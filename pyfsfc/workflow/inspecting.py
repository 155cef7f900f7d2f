"""From a front end's options and data to the findings that a fit would have, without fitting."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from pyfsfc.base.errors import InputError, silenced
from pyfsfc.data.clock import Window
from pyfsfc.data.codes import with_found_codes
from pyfsfc.data.dataset import Data
from pyfsfc.diagnostics.examination import examine
from pyfsfc.diagnostics.feature_summary import Context
from pyfsfc.diagnostics.finding import Finding
from pyfsfc.estimators.estimator import settings_of, study_of
from pyfsfc.estimators.loading import ESTIMATORS
from pyfsfc.estimators.review import findings_of
from pyfsfc.workflow.fitting import Inputs


class Inspection(NamedTuple):
    """``data`` has all subjects' readings in the window. ``obstacle`` is why a fit would be refused."""

    data: Data
    window: Window
    findings: list[Finding]
    obstacle: InputError | None = None
    left_out: Mapping[str, int] = {}


def inspect_inputs(outcome: str, options: Mapping[str, Any], inputs: Inputs) -> Inspection:
    """Where there are no labels, or a fit would refuse them, give the findings that need none."""
    estimator, obstacle = ESTIMATORS[outcome](), None
    known = estimator.get_params(deep=False)
    estimator.set_params(**{name: options[name] for name in known if options.get(name) is not None})
    settings = settings_of(estimator)
    window, index = Window.of(estimator.since, estimator.until, inputs.data.clock), inputs.data.index_times
    window = window & index.window if index else window
    if inputs.y is not None:
        try:
            with silenced():  # The description says who lacks a label.
                study = study_of(estimator, *inputs)
        except InputError as error:
            obstacle = error
        else:
            findings = findings_of(study, settings)
            data = with_found_codes(inputs.data.within(study.window))
            return Inspection(data, study.window, findings, None, study.cohort.left_out)
    data = with_found_codes(inputs.data.within(window))
    context = Context(data.n_observed(), asked_for=data.asked_for)
    findings = examine(data.with_invariant_as_static(), context, settings.silenced)
    return Inspection(data, window, findings, obstacle)

"""Feature selection for functional classification.

The names in ``__all__`` and those of ``pyfsfc.baselines`` are public; every other module is private.
They load on first use, so that the command line starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pyfsfc import former_modules
from pyfsfc.base.version import __version__ as __version__

if TYPE_CHECKING:
    from pyfsfc.base.errors import DataWarning, FSFCError
    from pyfsfc.estimators.classifier import FSFCClassifier
    from pyfsfc.estimators.feature_ranking import rank_features
    from pyfsfc.estimators.loading import load
    from pyfsfc.estimators.regressor import FSFCRegressor
    from pyfsfc.estimators.smoother import SplineSmoother
    from pyfsfc.estimators.stable_features import stability_selection
    from pyfsfc.estimators.status_over_time import FSFCStatus
    from pyfsfc.estimators.time_to_event import FSFCSurvival
    from pyfsfc.evaluation.comparison import compare
    from pyfsfc.io.meds_panel import read_meds
    from pyfsfc.io.panel import Panel, read_panel
    from pyfsfc.solver.path import solve_path
    from pyfsfc.studies.generator import simulate
    from pyfsfc.studies.share import read_share


__all__ = [
    "DataWarning",
    "FSFCClassifier",
    "FSFCError",
    "FSFCRegressor",
    "FSFCStatus",
    "FSFCSurvival",
    "Panel",
    "SplineSmoother",
    "compare",
    "load",
    "rank_features",
    "read_meds",
    "read_panel",
    "read_share",
    "simulate",
    "solve_path",
    "stability_selection",
]

_HOMES = {
    "DataWarning": "base.errors",
    "FSFCClassifier": "estimators.classifier",
    "FSFCError": "base.errors",
    "FSFCRegressor": "estimators.regressor",
    "FSFCStatus": "estimators.status_over_time",
    "FSFCSurvival": "estimators.time_to_event",
    "Panel": "io.panel",
    "SplineSmoother": "estimators.smoother",
    "compare": "evaluation.comparison",
    "load": "estimators.loading",
    "rank_features": "estimators.feature_ranking",
    "read_meds": "io.meds_panel",
    "read_panel": "io.panel",
    "read_share": "studies.share",
    "simulate": "studies.generator",
    "solve_path": "solver.path",
    "stability_selection": "estimators.stable_features",
    # Results have no public name, but pickles look for their classes here.
    "AlignedSeries": "io.objects.aligned",
    "Curves": "io.curves",
    "Finding": "diagnostics.finding",
    "Share": "studies.share.survey",
    "Simulation": "studies.generator",
    "StabilitySelection": "estimators.stable_features",
    "new_instance": "base.pickling",
}


former_modules.install()


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'pyfsfc' has no attribute {name!r}")
    return getattr(import_module(f"pyfsfc.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

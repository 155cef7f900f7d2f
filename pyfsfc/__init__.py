"""Feature selection for functional classification.

The names in ``__all__`` and those of ``pyfsfc.baselines`` are public; every other module is private.
They load on first use, so that the command line starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pyfsfc.base.version import __version__ as __version__

if TYPE_CHECKING:
    from pyfsfc.base.errors import DataWarning, FSFCError
    from pyfsfc.data.irregular import Panel
    from pyfsfc.estimators.classifier import FSFCClassifier, load
    from pyfsfc.estimators.smoother import SplineSmoother
    from pyfsfc.estimators.stable_features import stability_selection
    from pyfsfc.evaluation.comparison import compare
    from pyfsfc.io.panel import read_panel
    from pyfsfc.solver.path import solve_path
    from pyfsfc.studies.generator import simulate
    from pyfsfc.studies.share import read_share


__all__ = [
    "DataWarning",
    "FSFCClassifier",
    "FSFCError",
    "Panel",
    "SplineSmoother",
    "compare",
    "load",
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
    "Panel": "data.irregular",
    "SplineSmoother": "estimators.smoother",
    "compare": "evaluation.comparison",
    "load": "estimators.classifier",
    "read_panel": "io.panel",
    "read_share": "studies.share",
    "simulate": "studies.generator",
    "solve_path": "solver.path",
    "stability_selection": "estimators.stable_features",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'pyfsfc' has no attribute {name!r}")
    return getattr(import_module(f"pyfsfc.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

"""Feature selection for functional classification.

The names in ``__all__`` and those of ``pyfsfc.baselines`` are public; every other module is private.
They load on first use, so that the command line starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pyfsfc.data.panel import Panel
    from pyfsfc.data.reader import read_panel
    from pyfsfc.errors import DataWarning, FSFCError
    from pyfsfc.estimator import FSFCClassifier, load
    from pyfsfc.smoothing.splines import SplineSmoother
    from pyfsfc.solver.path import solve_path
    from pyfsfc.stability import stability_selection
    from pyfsfc.studies.comparison import compare
    from pyfsfc.studies.generator import simulate
    from pyfsfc.studies.share import read_share

__version__ = "0.1.0"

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
    "DataWarning": "errors",
    "FSFCClassifier": "estimator",
    "FSFCError": "errors",
    "Panel": "data.panel",
    "SplineSmoother": "smoothing.splines",
    "compare": "studies.comparison",
    "load": "estimator",
    "read_panel": "data.reader",
    "read_share": "studies.share",
    "simulate": "studies.generator",
    "solve_path": "solver.path",
    "stability_selection": "stability",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'pyfsfc' has no attribute {name!r}")
    return getattr(import_module(f"pyfsfc.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

"""The paper's rival methods, as scikit-learn classifiers.

They load on first use, and start R or TensorFlow only when they are fitted.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pyfsfc.baselines.classifiers import (
        AttributeLSTM,
        AttributeSVM,
        CurveLSTM,
        CurveSVM,
        ReducedLSTM,
        ReducedSVM,
    )
    from pyfsfc.baselines.kernlab import KernlabSVM

__all__ = [
    "AttributeLSTM",
    "AttributeSVM",
    "CurveLSTM",
    "CurveSVM",
    "KernlabSVM",
    "ReducedLSTM",
    "ReducedSVM",
]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'pyfsfc.baselines' has no attribute {name!r}")
    home = "kernlab" if name == "KernlabSVM" else "classifiers"
    return getattr(import_module(f"pyfsfc.baselines.{home}"), name)


def __dir__() -> list[str]:
    return list(__all__)

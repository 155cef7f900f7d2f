"""The modules that released pickles name, and that have since moved.

A public class leads to today's, whose ``__setstate__`` takes the old state. A private one becomes a relic.
"""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

from pyfsfc.base.pickling import Relic

# The module that holds each one's names today. None gives relics.
_HOMES = {
    "pyfsfc.baselines.rivals": "baselines.classifiers",
    "pyfsfc.data.curves": "io.curves",
    "pyfsfc.data.lookup": None,
    "pyfsfc.data.panel": "io.panel",
    "pyfsfc.errors": "base.errors",
    "pyfsfc.estimator": "estimators.classifier",
    "pyfsfc.features.encoder": None,
    "pyfsfc.fpca": None,
    "pyfsfc.smoothing.fits": "smoothing.spline_fit",
    "pyfsfc.smoothing.splines": "estimators.smoother",
    "pyfsfc.stability": "estimators.stable_features",
    "pyfsfc.studies.share.reader": "studies.share.survey",
    # Not for pickles: released R packages import these.
    "pyfsfc.r": "r_api",
    "pyfsfc.r.guest": "r_api.server",
    "pyfsfc.r_api.guest": "r_api.server",
}


class _Finder:
    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        loader: Any = self
        return ModuleSpec(name, loader, is_package=True) if name in _HOMES else None

    def create_module(self, _: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        home = _HOMES[module.__name__]
        names = vars(import_module(f"pyfsfc.{home}")) if home else dict.fromkeys(_PRIVATE, Relic)
        vars(module).update({name: item for name, item in names.items() if not name.startswith("__")})


_PRIVATE = ("Components", "Encoder", "Form", "Measure")


def install() -> None:
    sys.meta_path.append(_Finder())

"""R inside this process. This is the only module that imports rpy2."""

import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from pyfsfc.base.errors import DependencyError
from pyfsfc.r_engine.installation import find_r, find_rpy2, try_start

_FILES = ("wire.R", "answer.R", "fda.R", "kernlab.R")


def start() -> Callable[[bytearray], bytes]:
    """Start R, unless the user's own rpy2 has, and give its function ``answer``."""
    _refuse_inside_r()
    state = sys.modules.get("rpy2.rinterface_lib.embedded")
    if state is None or not state.isinitialized():
        _initialise()
    from rpy2 import rinterface
    from rpy2.rinterface_lib.openrlib import rlock

    with rlock:
        function = _load_code(rinterface.baseenv)

    def answer(request: bytearray) -> bytes:
        with rlock:
            reply = function(rinterface.ByteSexpVector.from_memoryview(memoryview(request).cast("c")))
            return np.asarray(reply).tobytes()

    return answer


def _refuse_inside_r() -> None:
    # reticulate gives the Python that it starts this module, to call back through.
    if "rpycall" in sys.modules or "rpycall" in sys.builtin_module_names:
        raise DependencyError(
            "This Python runs inside R, through reticulate, where starting rpy2 can crash the session. "
            'Use the R package instead: fsfc::spline_smoother(engine = "fda") and fsfc::compare_kernlab() '
            "run fda and kernlab in R itself."
        )


def _initialise() -> None:
    r = find_r()
    try_start(r, find_rpy2())
    os.environ["R_HOME"] = str(r.home)
    libraries = os.environ.get("LD_LIBRARY_PATH")
    on_interrupt = signal.getsignal(signal.SIGINT)
    with warnings.catch_warnings():
        # rpy2 remarks on each variable that R redefines, and on starting in a thread. Both are harmless.
        warnings.filterwarnings("ignore", module="rpy2")
        from rpy2 import rinterface

        rinterface.initr(interactive=False)
    # R puts the system's libraries first, and a Python started later would load the system's libpython.
    os.environ.pop("LD_LIBRARY_PATH", None)
    if libraries is not None:
        os.environ["LD_LIBRARY_PATH"] = libraries
    if on_interrupt is not None and threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGINT, on_interrupt)


def _load_code(base: Any) -> Any:
    """Read our R code into an environment of its own, which neither sees nor touches the user's."""
    package = Path(__file__).resolve().parent
    in_wheel, in_checkout = package / "code", package.parents[1] / "r-bridge" / "R"
    folder = in_wheel if in_wheel.is_dir() else in_checkout
    home = base["new.env"](parent=base)
    for name in _FILES:
        code = base["parse"](text=(folder / name).read_text(encoding="utf-8"))
        base["eval"](code, home)
    return home["answer"]

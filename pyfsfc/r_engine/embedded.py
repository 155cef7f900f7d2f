"""R inside this process. This is the only module that imports rpy2."""

import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController, threadpool_info

from pyfsfc.base.errors import DependencyError
from pyfsfc.r_engine.installation import code_files, find_r, find_rpy2, try_start


def start() -> Callable[[bytearray], bytes]:
    """Start R, unless the user's own rpy2 has, and give its function ``answer``."""
    _refuse_inside_r()
    ours = {one["filepath"] for one in threadpool_info()}
    state = sys.modules.get("rpy2.rinterface_lib.embedded")
    if state is None or not state.isinitialized():
        _initialise()
    from rpy2 import rinterface
    from rpy2.rinterface_lib.openrlib import rlock

    with rlock:
        function = _load_code(rinterface.baseenv)
    # On fda's small matrices BLAS's threads only wait for each other, and on a busy machine for very long.
    libraries = ThreadpoolController().select(user_api="blas")
    of_r = libraries.select(filepath=list({one["filepath"] for one in libraries.info()} - ours))

    def answer(request: bytearray) -> bytes:
        with _holding_interrupt(), rlock, of_r.limit(limits=1):
            reply = function(rinterface.ByteSexpVector.from_memoryview(memoryview(request).cast("c")))
            return np.asarray(reply).tobytes()

    return answer


@contextmanager
def _holding_interrupt() -> Iterator[None]:
    """Keep Ctrl-C until R returns. Raised in one of rpy2's callbacks, it would be lost."""
    handler, caught = signal.getsignal(signal.SIGINT), []
    if not callable(handler) or threading.current_thread() is not threading.main_thread():
        yield
        return
    signal.signal(signal.SIGINT, lambda *arguments: caught.append(arguments))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if caught:
            handler(*caught[0])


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
    home = base["new.env"](parent=base)
    for path in code_files():
        base["eval"](base["parse"](text=path.read_text(encoding="utf-8")), home)
    return home["answer"]

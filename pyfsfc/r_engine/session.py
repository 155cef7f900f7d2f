"""Having R do a task: the R that rpy2 starts, or the R that started this Python."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from pyfsfc.base.errors import DependencyError, FSFCError, warn
from pyfsfc.r_engine import embedded, wire
from pyfsfc.r_engine.installation import remedy_for_clash

Answer = Callable[[bytearray], bytes]


class RError(FSFCError, RuntimeError):
    """R stopped with an error."""


class RWarning(UserWarning):
    """R gave a warning."""


class _Session:
    """R has one thread, so callers take turns."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._answer: Answer | None = None
        self._host: tuple[Answer, threading.Thread] | None = None

    def exchange(self, request: bytearray) -> bytes:
        if self._host:
            answer, thread = self._host
            if threading.current_thread() is not thread:
                raise RError("The R session can be called from its own thread only. Set n_jobs to 1.")
            return answer(request)
        with self._lock:
            self._answer = self._answer or embedded.start()
            return self._answer(request)

    @contextmanager
    def hosted_by(self, answer: Answer) -> Iterator[None]:
        """Meanwhile, send tasks to the R session that is calling us, and leave rpy2 alone."""
        earlier, self._host = self._host, (answer, threading.current_thread())
        try:
            yield
        finally:
            self._host = earlier


session = _Session()


def call(task: str, **arguments: Any) -> Any:
    """Run a task of r-bridge/R/answer.R. R's warnings and errors become Python's."""
    return value_of(task, session.exchange(request_for(task, arguments)))


def request_for(task: str, arguments: dict[str, Any]) -> bytearray:
    return wire.encode({"task": task, "arguments": arguments})


def value_of(task: str, message: bytes) -> Any:
    reply = wire.decode(message)
    if "interrupted" in reply:
        raise KeyboardInterrupt
    for message in reply["warnings"]:
        warn(f"R says: {message}", RWarning)
    if "error" in reply:
        raise RError(f"R stopped in {task}: {reply['error'][0].strip()}")
    return reply["value"]


def require(package: str) -> str:
    """Give the version of an R package, or raise a DependencyError that says how to get it."""
    remedy = (
        f'In R, run: install.packages("{package}"). If R came from conda, run: conda install -c conda-forge '
        f"r-{package.lower()}"
    )
    try:
        version = call("load_package", name=package)
    except RError as error:
        remedy = remedy_for_clash(error) or remedy
        raise DependencyError(f"The R package {package} does not load ({error}). {remedy}") from None
    if version is None:
        raise DependencyError(f"The R package {package} is not installed. {remedy}")
    return str(version[0])

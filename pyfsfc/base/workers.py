"""Running independent tasks through joblib, with progress, and without oversubscribing BLAS."""

import functools
import math
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, TypeVar

import joblib
import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS, so that the controller sees it)
from threadpoolctl import ThreadpoolController
from tqdm import tqdm

from pyfsfc.base.errors import DependencyError, InputError

Item = TypeVar("Item")
Result = TypeVar("Result")


_LOG_SECONDS = 60


class _Log(tqdm):
    """Progress as whole lines, for a job without a terminal."""

    def display(self, msg: str | None = None, pos: int | None = None) -> None:
        if msg is None:
            form = "{desc}: {percentage:.0f}% done, {remaining} left"
            print(self.format_meter(**self.format_dict | {"bar_format": form}), file=sys.stderr, flush=True)


class _BlasLimit:
    """Holds BLAS to one thread while anybody needs that. The limit is global, hence the count."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._holders = 0
        self._undo = ExitStack()
        self._usual_threads = 1

    @functools.cached_property
    def _libraries(self) -> ThreadpoolController:
        return ThreadpoolController().select(user_api="blas")

    def usual_threads(self) -> int:
        """The number of threads that BLAS has apart from this limit."""
        if self._holders:
            return self._usual_threads
        counts = [library["num_threads"] for library in self._libraries.info()]
        return min([*counts, joblib.cpu_count()])

    def __enter__(self) -> None:
        with self._lock:
            if not self._holders:
                self._usual_threads = self.usual_threads()
                self._undo.enter_context(self._libraries.limit(limits=1))
            self._holders += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._holders -= 1
            if not self._holders:
                self._undo.close()


# Our matrices are small, so tasks make better use of cores than BLAS does. With BLAS on one thread the
# numbers are also the same for any number of workers.
single_threaded_blas = _BlasLimit()


def thread_count(n_jobs: int | None) -> int:
    """Resolve ``n_jobs`` on this machine. None means as many threads as BLAS was allowed."""
    if n_jobs is None:
        return single_threaded_blas.usual_threads()
    with joblib.parallel_config(backend="threading"):  # A cluster's cores are not this machine's.
        return joblib.effective_n_jobs(n_jobs)


def local_jobs(n_jobs: int | None) -> int | None:
    """Give the number of workers that :func:`run_tasks` would start here, or None on a cluster."""
    backend, configured_jobs = joblib.parallel.get_active_backend()
    return None if hasattr(backend, "client") else thread_count(configured_jobs if n_jobs is None else n_jobs)


def progress_bar(description: str | None, total: int | None, items: Iterable[Any] | None = None) -> tqdm:
    """Give a bar on standard error. It shows only if it has a description. A log gets a line a minute."""
    if description and sys.stderr and not sys.stderr.isatty():
        return _Log(
            items,
            desc=description,
            total=total,
            leave=False,
            delay=_LOG_SECONDS,
            mininterval=_LOG_SECONDS,
            maxinterval=math.inf,
            miniters=0,
            smoothing=0,
        )
    return tqdm(items, desc=description, total=total, leave=False, disable=None if description else True)


def run_tasks(
    task: Callable[[Item], Result],
    items: Iterable[Item],
    *,
    n_jobs: int | None,
    total: int | None = None,
    progress: str | None = None,
    prefer: str = "threads",
    is_brief: bool = False,
) -> Iterator[Result]:
    """Yield ``task(item)`` for each item, in order, from whichever joblib backend is active.

    Brief work does not repay starting workers, so it gets them only if the user asks.
    """
    backend, configured_jobs = joblib.parallel.get_active_backend()
    if n_jobs is None:
        local_jobs = 1 if is_brief else thread_count(None)
        n_jobs = configured_jobs or (-1 if hasattr(backend, "client") else local_jobs)
    calls = (joblib.delayed(_run_limited)(task, item) for item in items)
    with single_threaded_blas:
        return_as = "generator" if backend.supports_return_generator else "list"
        pool = joblib.Parallel(n_jobs=n_jobs, prefer=prefer, return_as=return_as)
        yield from progress_bar(progress, total, pool(calls))


def _run_limited(task: Callable[[Item], Result], item: Item) -> Result:
    with single_threaded_blas:
        return task(item)


@contextmanager
def dask_cluster(address: str | None) -> Iterator[None]:
    """Send joblib's tasks to the Dask scheduler at this address, if one is given."""
    if address is None:
        yield
        return
    try:
        from distributed import Client
    except ImportError as error:
        raise DependencyError('A scheduler needs Dask. Install it with: pip install ".[dask]"') from error
    try:
        client = Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address} ({error}). Check the address.") from error
    with client, joblib.parallel_config(backend="dask"):
        yield

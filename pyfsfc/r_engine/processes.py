"""Further R processes, for work that one R would take long over. They give the same numbers."""

import atexit
import os
import struct
import subprocess
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from time import monotonic
from typing import Any

from pyfsfc.base.workers import single_threaded_blas, thread_count
from pyfsfc.r_engine.installation import code_files
from pyfsfc.r_engine.session import RError, call, request_for, value_of

# A worker takes about this long to start and load fda, so less work than this never starts one.
_SECONDS_ALONE = 3.0
_MOST_WORKERS = 8
_SIZE = struct.Struct("<i")
_PROGRAM = "given <- commandArgs(TRUE); for (path in given[-1]) source(path); answer_all(given[1])"
_jobs: ContextVar[int | None] = ContextVar("jobs", default=None)


class _Worker:
    """An Rscript process. It replies through a pipe of its own, so that what R prints cannot corrupt a
    reply.
    """

    def __init__(self, r: dict[str, list[str]]) -> None:
        ours, theirs = os.pipe()
        self._replies = os.fdopen(ours, "rb")
        variables = {"R_LIBS": os.pathsep.join(r["libraries"]), "OPENBLAS_NUM_THREADS": "1"}
        try:
            self._process = subprocess.Popen(
                [*r["program"], "--vanilla", "-e", _PROGRAM, f"/dev/fd/{theirs}", *code_files()],
                env=os.environ | variables,
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                pass_fds=[theirs],
                start_new_session=True,  # Ctrl-C is for the caller, who then sends no more.
            )
        finally:
            os.close(theirs)

    def exchange(self, request: bytearray) -> bytes:
        assert self._process.stdin
        with suppress(OSError, struct.error):
            self._process.stdin.write(_SIZE.pack(len(request)) + request)
            self._process.stdin.flush()
            (size,) = _SIZE.unpack(self._replies.read(_SIZE.size))
            if len(reply := self._replies.read(size)) == size:
                return reply
        self.close()
        raise RError("An R process ended early, most likely for want of memory. Run again with fewer jobs.")

    def close(self) -> None:
        with suppress(OSError):
            self._process.communicate()  # At the end of its input it leaves.
        self._replies.close()


class _Pool:
    """Workers stay until Python ends, since each feature comes as a call of its own."""

    def __init__(self) -> None:
        self.seconds_alone = 0.0
        self.idle: list[_Worker] = []
        atexit.register(self.close)

    def exchange(self, r: dict[str, list[str]], request: bytearray) -> bytes:
        try:
            worker = self.idle.pop()
        except IndexError:
            worker = _Worker(r)
        reply = worker.exchange(request)
        self.idle.append(worker)
        return reply

    def close(self) -> None:
        while self.idle:
            self.idle.pop().close()


pool = _Pool()


@contextmanager
def r_jobs(n_jobs: int | None) -> Iterator[None]:
    """Meanwhile, let :func:`call_each` use so many processes. Otherwise it has as many as BLAS threads."""
    token = _jobs.set(n_jobs)
    try:
        yield
    finally:
        _jobs.reset(token)


def call_each(task: str, calls: Sequence[dict[str, Any]]) -> Iterator[Any]:
    """Yield the task's value for each set of arguments, in order."""
    n_workers = min(thread_count(_jobs.get()), _MOST_WORKERS) if os.name == "posix" else 1
    for done, arguments in enumerate(calls):
        if min(n_workers, len(calls) - done) > 1 and pool.seconds_alone >= _SECONDS_ALONE:
            yield from _in_workers(task, calls[done:], n_workers)
            return
        start = monotonic()
        with single_threaded_blas:
            value = call(task, **arguments)
        pool.seconds_alone += monotonic() - start
        yield value


def _in_workers(task: str, calls: Sequence[dict[str, Any]], n_workers: int) -> Iterator[Any]:
    r, threads = call("describe_r"), ThreadPoolExecutor(n_workers)
    try:
        for reply in threads.map(lambda arguments: pool.exchange(r, request_for(task, arguments)), calls):
            yield value_of(task, reply)
    finally:
        threads.shutdown(cancel_futures=True)

"""Where compiled code is kept between runs, and the notice that it is being compiled."""

import atexit
import functools
import hashlib
import os
import shutil
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core import event
from numba.core.errors import NumbaError

_BASE = Path(__file__).parent
_CONFIG: Any = numba.config
_LOCK = threading.Lock()
_NOTICE = (
    "pyfsfc is compiling its numerical code, which can take half a minute. This happens once for each kind "
    "of outcome, since the result is kept. `pyfsfc compile` does it all ahead."
)


class _Announcer(event.Listener):
    """Numba starts this event only when it finds nothing in the cache."""

    def __init__(self) -> None:
        self.dispatchers: set[Any] = set()
        self._has_spoken = False

    def on_start(self, event: event.Event) -> None:
        if not self._has_spoken and event.data["dispatcher"] in self.dispatchers:
            self._has_spoken = True
            print(_NOTICE, file=sys.stderr, flush=True)

    def on_end(self, event: event.Event) -> None:
        pass


_ANNOUNCER = _Announcer()
event.register("numba:compile", _ANNOUNCER)


def announce(dispatcher: Any) -> Any:
    """Have the first compilation of this function, or of any like it, print a notice."""
    _ANNOUNCER.dispatchers.add(dispatcher)
    return dispatcher


def cached(
    build: Callable[[bool], Any], function: Callable[..., Any], signature: Any, source: Path | None = None
) -> Any:
    """Give ``build(cache)``, which loads or compiles a function for one signature, in a folder of its own.

    Numba watches only the file that defines a function, though the compiled code holds a copy of all that it
    calls. And two processes that add signatures to one cache at once can mix them up. So the folder is named
    after the signature, and after every file in the subpackage of ``source``.
    """
    file = source or Path(function.__code__.co_filename)
    sources = next((folder for folder in file.parents if folder.parent == _BASE.parent), file.parent)
    name = hashlib.sha256(f"{_digest(sources)} {signature}".encode()).hexdigest()[:16]
    with _LOCK:
        folder, usual = _writable_folder(f"pyfsfc-{function.__name__}-{name}"), _CONFIG.CACHE_DIR
        for _ in range(2 if folder else 0):
            try:
                _CONFIG.CACHE_DIR = str(folder)
                return build(True)
            except NumbaError:
                raise
            except Exception:  # A damaged file raises errors of every type, and so does a full disk.
                shutil.rmtree(str(folder), ignore_errors=True)
            finally:
                _CONFIG.CACHE_DIR = usual
        return build(False)


@functools.cache
def _digest(folder: Path) -> str:
    files = [_BASE / "compiled.py", _BASE / "structs.py", *sorted(folder.rglob("*.py"))]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files if file.is_file())).hexdigest()


def _writable_folder(name: str) -> Path | None:
    """Numba ignores a cache that it cannot write to, so a read-only one is copied to where it can."""
    installed = Path(_CONFIG.CACHE_DIR or _BASE.parent / "__pycache__", name)
    for folder in _places(installed):
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            for file in installed.glob("*/*.nb[ci]"):
                _copy_if_absent(file, folder / file.relative_to(installed))
            return folder
    return None


def _places(installed: Path) -> Iterator[Path]:
    yield installed
    with suppress(RuntimeError):  # There may be no home.
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "pyfsfc", installed.name)
    with suppress(OSError):
        temporary = tempfile.mkdtemp(prefix="pyfsfc-")
        atexit.register(shutil.rmtree, temporary, ignore_errors=True)
        yield Path(temporary)


def _copy_if_absent(source: Path, target: Path) -> None:
    if not target.exists():
        target.parent.mkdir(exist_ok=True)
        # Another process must never see half a file.
        shutil.copyfile(source, target.with_suffix(f".{os.getpid()}")).replace(target)

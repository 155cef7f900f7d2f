"""A private folder for what does not fit in memory. It outlives a failure, so that the work can resume."""

import hashlib
import os
import pickle
import shutil
import stat
import sys
import tempfile
import threading
import time
import weakref
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

from pyfsfc.base.budget import Budget, size_text
from pyfsfc.base.errors import FSFCError, OutputError
from pyfsfc.base.version import __version__
from pyfsfc.base.wording import option
from pyfsfc.base.writing import PathLike

_REMEDY = f"Make room there, or name another folder with {option('scratch')}."
_WORK_PER_SAVE = 50
# The folders of each command that is running.
_commands: list[list["Scratch"]] = []


@dataclass
class _Claim:
    folder: Path
    lock: int | None
    process: int
    is_unfinished: bool = False

    def end(self) -> None:
        if os.getpid() != self.process:  # A forked child must not remove its parent's files.
            return
        if not self.is_unfinished:
            shutil.rmtree(self.folder, ignore_errors=True)
        with suppress(OSError):
            self.folder.rmdir()  # if it is empty
        if self.lock is not None:
            os.close(self.lock)


class Scratch:
    """The same ``source`` gets the same folder, unless another run is using that one.

    The folder goes when the last object that needs it does, unless work in it was broken off.
    """

    def __init__(self, source: str, budget: Budget, place: PathLike | None = None) -> None:
        # Fits in several threads take turns to write.
        self.budget, self.lock = budget, threading.RLock()
        root = Path(tempfile.gettempdir() if place is None else os.path.expanduser(place)).absolute()
        with _explained(root):
            root.mkdir(parents=True, exist_ok=True)
            stem = f"pyfsfc-{digest(source)[:12]}"
            self._claim = next(filter(None, (_claimed(root / f"{stem}-{number}") for number in count())))
        self.folder = self._claim.folder
        self.close = weakref.finalize(self, self._claim.end)
        for held in _commands:
            held.append(self)

    @contextmanager
    def working(self, final: tuple[type[Exception], ...] = ()) -> Iterator[None]:
        """Keep the files if this block fails, unless with an error that a second try would have too."""
        try:
            yield
        except final:
            raise
        except BaseException as error:
            self._claim.is_unfinished = True
            if not isinstance(error, FSFCError):
                error.add_note(kept_note(self.folder))
            raise
        self._claim.is_unfinished = False

    def require(self, what: str, size: float) -> None:
        if size > (free := shutil.disk_usage(self.folder).free):
            raise OutputError(
                f"{what} needs about {size_text(size)} of disk in {self.folder.parent}, which has "
                f"{size_text(free)} free. {_REMEDY}"
            )

    def discard(self, pattern: str) -> None:
        with self.lock:
            for path in self.folder.glob(pattern):
                with suppress(OSError):
                    path.unlink()


class Checkpoint:
    """A record of how far some work has come. It is replaced whole, or not at all."""

    def __init__(self, scratch: Scratch, name: str) -> None:
        self._scratch, self._path, self._due = scratch, scratch.folder / name, 0.0

    def offer(self, state: Any) -> None:
        """Save as often as costs a small share of the time."""
        if (start := time.monotonic()) >= self._due:
            self.save(state)
            self._due = start + _WORK_PER_SAVE * (time.monotonic() - start)

    def save(self, state: Any) -> None:
        content, draft = pickle.dumps(state), AppendOnlyFile(self._scratch, f"{self._path.name}.part")
        draft.append(zlib.crc32(content).to_bytes(4), content)
        with _explained(self._scratch.folder):
            draft.path.replace(self._path)

    def load(self) -> Any:
        """Give the record, or None if there is no sound one. Only this user can have written it."""
        with suppress(Exception):  # A pickle of other versions of a library raises errors of every type.
            content = self._path.read_bytes()
            if zlib.crc32(content[4:]).to_bytes(4) == content[:4]:
                return pickle.loads(content[4:])
        return None


class Place(NamedTuple):
    start: int
    size: int


class AppendOnlyFile:
    """A scratch file that only grows. Its first ``length`` bytes are kept from an earlier run."""

    def __init__(self, scratch: Scratch, name: str, length: int = 0) -> None:
        self.scratch, self.path, self.length = scratch, scratch.folder / name, length
        with _explained(scratch.folder):
            if not length:  # A map of the old file may still be in use, and must keep its pages.
                self.path.unlink(missing_ok=True)
            with open(self.path, "ab", opener=_private) as file:
                file.truncate(length)

    def append(self, *pieces: Any) -> Place:
        start = self.length
        with _explained(self.scratch.folder), open(self.path, "r+b") as file:
            file.seek(start)
            size = sum(map(file.write, pieces))
        self.length += size
        return Place(start, size)

    def read(self, place: Place) -> bytearray:
        content = bytearray(place.size)
        with suppress(FileNotFoundError), open(self.path, "rb") as file:
            file.seek(place.start)
            if file.readinto(content) == place.size:
                return content
        raise OutputError(f"The scratch file {self.path} was removed or cut short. Read the data again.")


def checksum(path: Path, start: int, stop: int, earlier: int = 0) -> int | None:
    """Continue a CRC over these bytes of a file, or give None if it lacks them."""
    with suppress(OSError), open(path, "rb") as file:
        file.seek(start)
        while start < stop and (block := file.read(min(2**22, stop - start))):
            earlier, start = zlib.crc32(block, earlier), start + len(block)
    return earlier if start == stop else None


def kept_note(folder: Path) -> str:
    return (
        f"The work so far is kept in {folder}, and the same run goes on from it. It holds subjects' data, so "
        "delete it if you stop here."
    )


def digest(*things: object) -> str:
    """Name plain values, in a way that another version of pyfsfc does not."""
    return hashlib.sha256(repr((__version__, *things)).encode()).hexdigest()[:32]


@contextmanager
def scratch_of_command(tell: Callable[[str], None]) -> Iterator[None]:
    """Remove a command's folders if it succeeds. If it fails, keep them, and ``tell`` where they are."""
    _commands.append(held := list[Scratch]())
    has_failed = True
    try:
        yield
        has_failed = False
    finally:
        _commands.pop()
        for scratch in held:
            scratch._claim.is_unfinished = has_failed
            scratch.close()
            if has_failed and scratch.folder.exists():
                tell(kept_note(scratch.folder))


def _private(path: str, flags: int) -> int:
    return os.open(path, flags, 0o600)


def _claimed(folder: Path) -> _Claim | None:
    """Give None for a folder that is in use, or that anyone else could have read or written."""
    try:
        folder.mkdir(mode=0o700)
    except FileExistsError:
        found = folder.lstat()
        if sys.platform == "win32" or (found.st_uid, found.st_mode & ~0o2000) != (
            os.getuid(),
            stat.S_IFDIR | 0o700,
        ):
            return None
    if sys.platform == "win32":
        return _Claim(folder, None, os.getpid())
    import fcntl

    lock = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)  # It ends with the process, however that ends.
    except BlockingIOError:
        os.close(lock)
        return None
    except OSError:  # Without locks, as on some network disks, only an empty folder is surely free.
        if any(folder.iterdir()):
            os.close(lock)
            return None
    return _Claim(folder, lock, os.getpid())


@contextmanager
def _explained(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise OutputError(
            f"Cannot write scratch files in {folder}: {error.strerror or error}. Earlier results and "
            f"finished blocks are untouched. {_REMEDY}"
        ) from error

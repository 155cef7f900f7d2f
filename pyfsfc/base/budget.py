"""How much memory the work on a table on disk may take, and how it is shared out."""

import math
import os
import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from pyfsfc.base.checks import is_number
from pyfsfc.base.errors import InputError
from pyfsfc.base.wording import option

USUAL = 1_500_000_000
# Python, its libraries and the compiled code, before any data.
FIXED = 450_000_000
# The ids, labels, folds and solvers' vectors, for each subject.
_SUBJECT_BYTES = 1500
# While a feature is read, checked or smoothed, each of its readings is held in this many bytes.
_READING_BYTES = 160
_CURVE_COPIES = 3
_LEAST_ROOM = 30_000_000
_SIZE = re.compile(r"(\d+\.?\d*|\.\d+) *([kmgt])(i?)b?", re.I)
_GROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


@dataclass(frozen=True)
class Budget:
    """``stated`` is the user's limit in bytes. Without one, the usual grows to what one feature needs."""

    stated: int | None = None

    @classmethod
    def of(cls, memory: Any) -> Self:
        if memory is None:
            return cls()
        if isinstance(memory, str) and (match := _SIZE.fullmatch(memory.strip())):
            return cls(
                round(float(match[1]) * (1024 if match[3] else 1000) ** " kmgt".index(match[2].lower()))
            )
        if is_number(memory) and 1e6 <= memory < math.inf:
            return cls(int(memory))
        raise InputError(f"{option('memory')} must be a size such as 4GB or 800MB, not {memory!r}.")

    @property
    def limit(self) -> int:
        return int(min(USUAL, machine_memory())) if self.stated is None else self.stated

    def room(self, n_subjects: int = 0) -> int:
        """Give the bytes that are left for readings, curves and scores."""
        return max(self.limit - FIXED - _SUBJECT_BYTES * n_subjects, _LEAST_ROOM)

    def require(self, what: str, size: float = 0, n_subjects: int = 0) -> None:
        """Refuse work of which one indivisible step, of this many bytes, cannot fit."""
        need = FIXED + _SUBJECT_BYTES * n_subjects + max(size, _LEAST_ROOM)
        enough = f"{math.ceil(need / 1e8) / 10:g}GB"
        if self.stated is not None and need > self.stated:
            raise InputError(
                f"{what} needs {size_text(need)} of memory, and the budget is {size_text(self.stated)}. "
                f"Give {option('memory', enough)} or more."
            )
        if self.stated is None and need > machine_memory():
            raise InputError(
                f"{what} needs {size_text(need)} of memory, and this machine allows "
                f"{size_text(machine_memory())}. Use a larger machine, or fewer subjects."
            )


def feature_bytes(n_subjects: int, n_readings: int, width: int) -> float:
    """Give what one worker holds for a feature whose widest view has this many values a subject."""
    return _READING_BYTES * n_readings + _CURVE_COPIES * 8 * n_subjects * width


def machine_memory() -> float:
    """Give the machine's memory, or the container's limit if that is less."""
    sizes = [math.inf]
    with suppress(AttributeError, OSError, ValueError):
        sizes.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for path in _GROUP_LIMITS:
        with suppress(OSError, ValueError):
            sizes.append(int(Path(path).read_text()))
    return min(sizes)


def size_text(size: float) -> str:
    return f"{size / 1e9:,.2f} GB" if size >= 1e9 else f"{size / 1e6:,.0f} MB"

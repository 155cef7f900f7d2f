"""A matrix in a scratch file, of which only so many rows are in memory at once.

The pages of a memory map count as the process's own once they are touched, until they are given back.
"""

import mmap
import uuid
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import chain

import numpy as np

from pyfsfc.base.arrays import Floats
from pyfsfc.base.scratch import AppendOnlyFile

# On a file's map it drops pages and loses nothing. Without it, the system takes pages back as it needs them.
GIVE_BACK = getattr(mmap, "MADV_DONTNEED", None)
_SHARE_OF_ROOM = 0.6
_IN_MEMORY = 0.25


class Paged:
    def __init__(self, tape: AppendOnlyFile, width: int) -> None:
        with open(tape.path, "rb") as file:
            self._map = mmap.mmap(file.fileno(), tape.length, access=mmap.ACCESS_READ)
        self._scratch = tape.scratch
        self.array = np.frombuffer(self._map).reshape(-1, width)
        self.most_rows = max(1, int(_SHARE_OF_ROOM * tape.scratch.budget.room(width)) // (8 * width))

    def __len__(self) -> int:
        return len(self.array)

    def __getitem__(self, rows: Sequence[int]) -> "Paged | Floats":
        return self._written(self.array[row] for row in rows)

    def followed_by(self, rows: Floats) -> "Paged | Floats":
        return self._written(chain(self.array, rows))

    def _written(self, rows: Iterable[Floats]) -> "Paged | Floats":
        tape = AppendOnlyFile(self._scratch, f"scores-{uuid.uuid4().hex}")
        for row in rows:
            tape.append(row.data)
            self.release()
        chosen = matrix_of(tape, self.array.shape[1])
        with suppress(OSError):
            tape.path.unlink()  # The map keeps it for as long as it is needed.
        return chosen

    def release(self) -> None:
        if GIVE_BACK is not None:
            self._map.madvise(GIVE_BACK)


def matrix_of(tape: AppendOnlyFile, width: int) -> Paged | Floats:
    """A small matrix is loaded, since the solver is quicker with a second copy in single precision."""
    paged = Paged(tape, width)
    return paged if len(paged) > _IN_MEMORY * paged.most_rows else paged.array.copy()

"""Where scores gather as features are finished: in memory, or in a file from which a broken run goes on."""

import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext

import joblib
import numpy as np

from pyfsfc.base.arrays import Floats
from pyfsfc.base.paging import Paged, matrix_of
from pyfsfc.base.scratch import AppendOnlyFile, Checkpoint, checksum, digest
from pyfsfc.data.dataset import Data
from pyfsfc.data.stored import Stored
from pyfsfc.features.encoding import Encoder
from pyfsfc.features.preparation import FeatureSettings

SCORE_FILES = "scores-*"
# By feature, its encoders and the views that do not suit it.
Finished = dict[str, tuple[list[Encoder], Sequence[str]]]


class Scores:
    """A buffer grows in place. Joining a list of arrays would hold all scores twice."""

    def __init__(self, n_subjects: int) -> None:
        self.finished: Finished = {}
        self._n_subjects, self._buffer = n_subjects, bytearray()

    def append(self, scores: Floats) -> None:
        self._buffer += np.ascontiguousarray(scores).data

    def finish(self, name: str, groups: Sequence[tuple[Encoder, Floats]], unsuited: Sequence[str]) -> None:
        for _, scores in groups:
            self.append(scores)
        self.finished[name] = [encoder for encoder, _ in groups], unsuited

    def columns(self) -> Floats | Paged:
        return np.frombuffer(self._buffer).reshape(-1, self._n_subjects)


class _ScoreFile(Scores):
    """Scores on disk. The file is named by a hash of the readings and settings, so only the same fit
    resumes it.
    """

    _sum: int

    def __init__(self, data: Stored, settings: FeatureSettings) -> None:
        super().__init__(len(data))
        name = SCORE_FILES.replace("*", digest(data.fingerprint, joblib.hash(settings)))
        self._checkpoint = Checkpoint(data.scratch, f"{name}.state")
        self.finished, length, self._sum = self._checkpoint.load() or ({}, 0, 0)
        if checksum(data.scratch.folder / name, 0, length) != self._sum:
            self.finished, length, self._sum = {}, 0, 0
        self._file = AppendOnlyFile(data.scratch, name, length)

    def append(self, scores: Floats) -> None:
        self._file.append(content := np.ascontiguousarray(scores).data)
        self._sum = zlib.crc32(content, self._sum)

    def finish(self, name: str, groups: Sequence[tuple[Encoder, Floats]], unsuited: Sequence[str]) -> None:
        super().finish(name, groups, unsuited)
        self._checkpoint.offer((self.finished, self._file.length, self._sum))

    def columns(self) -> Floats | Paged:
        self._checkpoint.save((self.finished, self._file.length, self._sum))
        return matrix_of(self._file, self._n_subjects)


@contextmanager
def score_store(data: Data, settings: FeatureSettings) -> Iterator[Scores]:
    """Give a store that holds the intercept's column, and any features that an earlier run finished."""
    with data.scratch.lock if data.scratch else nullcontext():
        scores = _ScoreFile(data, settings) if isinstance(data, Stored) else Scores(len(data))
        if not scores.finished:
            scores.append(np.ones(len(data)))
        yield scores

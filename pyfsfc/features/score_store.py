"""Where scores gather as features are finished: in memory, or in a file from which a broken run goes on."""

import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext

import joblib
import numpy as np
from scipy.sparse import csr_array, vstack

from pyfsfc.base.arrays import Floats
from pyfsfc.base.paging import matrix_of
from pyfsfc.base.scratch import AppendOnlyFile, Checkpoint, checksum, digest
from pyfsfc.data.dataset import Data
from pyfsfc.data.stored import Stored
from pyfsfc.features.encoding import Encoder
from pyfsfc.features.preparation import FeatureSettings
from pyfsfc.solver.design import Columns

SCORE_FILES = "scores-*"
# If subjects have at most this share of the features, sparse scores are the faster as well as the smaller.
_SPARSE_SHARE = 0.1
# By feature, its encoders and the views that do not suit it.
Finished = dict[str, tuple[list[Encoder], Sequence[str]]]


class Scores:
    """A buffer grows in place. Joining a list of arrays would hold all scores twice."""

    def __init__(self, n_subjects: int) -> None:
        self.finished: Finished = {}
        self._n_subjects, self._buffer = n_subjects, bytearray()

    def append(self, columns: Floats | csr_array) -> None:
        self._write(
            np.ascontiguousarray(columns.toarray() if isinstance(columns, csr_array) else columns)
            .ravel()
            .data
        )

    def _write(self, content: memoryview) -> None:
        self._buffer += content

    def finish(self, features: Finished, columns: Floats | csr_array) -> None:
        """Add some features, with the scores of all their encoders."""
        self.append(columns)
        self.finished |= features

    def columns(self) -> Columns:
        return np.frombuffer(self._buffer).reshape(-1, self._n_subjects)


class _SparseScores(Scores):
    """For features that few subjects have. The others have scores of zero, which are not stored."""

    def __init__(self, n_subjects: int) -> None:
        super().__init__(n_subjects)
        self._parts: list[csr_array] = []

    def append(self, columns: Floats | csr_array) -> None:
        self._parts.append(csr_array(columns))

    def columns(self) -> Columns:
        return vstack(self._parts, format="csr")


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

    def _write(self, content: memoryview) -> None:
        self._file.append(content)
        self._sum = zlib.crc32(content, self._sum)

    def finish(self, features: Finished, columns: Floats | csr_array) -> None:
        super().finish(features, columns)
        self._checkpoint.offer((self.finished, self._file.length, self._sum))

    def columns(self) -> Columns:
        self._checkpoint.save((self.finished, self._file.length, self._sum))
        return matrix_of(self._file, self._n_subjects)


@contextmanager
def score_store(data: Data, settings: FeatureSettings) -> Iterator[Scores]:
    """Give a store that holds the intercept's column, and any features that an earlier run finished."""
    with data.scratch.lock if data.scratch else nullcontext():
        scores = _ScoreFile(data, settings) if isinstance(data, Stored) else _in_memory(data)
        if not scores.finished:
            scores.append(np.ones((1, len(data))))
        yield scores


def _in_memory(data: Data) -> Scores:
    is_sparse = data.sizes(data.features)[0].sum() <= _SPARSE_SHARE * len(data) * len(data.features)
    return (_SparseScores if is_sparse else Scores)(len(data))

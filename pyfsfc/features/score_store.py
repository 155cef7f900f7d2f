"""Where scores gather as features are finished: in memory, or in a file from which a broken run goes on."""

import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from itertools import compress

import joblib
import numpy as np

from pyfsfc.base.arrays import Floats
from pyfsfc.base.paging import matrix_of
from pyfsfc.base.scratch import AppendOnlyFile, Checkpoint, checksum, digest
from pyfsfc.data.dataset import Data
from pyfsfc.data.stored import Stored
from pyfsfc.features.encoding import Encoder
from pyfsfc.features.preparation import FeatureSettings
from pyfsfc.solver.storage import DenseColumns, SparseColumns, dense_columns

SCORE_FILES = "scores-*"
# If at most this share of the subjects has a feature, sparse scores are the faster as well as the smaller.
_SPARSE_SHARE = 0.1
_RECORD_BYTES = 120  # of sparse scores, with the copy that joining them takes
# By feature, its encoders and the views that do not suit it.
Finished = dict[str, tuple[list[Encoder], Sequence[str]]]


def sparse_features(data: Data) -> list[str]:
    """Give the features that few subjects have, if they are most. Their scores are kept sparse, in memory."""
    names = data.features
    counts = data.sizes(names)[0]
    is_rare = counts <= _SPARSE_SHARE * len(data)
    if data.scratch and _RECORD_BYTES * counts[is_rare].sum() > data.scratch.budget.room(len(data)):
        return []
    return [*compress(names, is_rare)] if is_rare.mean() > 0.5 else []


class Scores:
    """Dense scores, in a buffer that grows in place. Joining a list of arrays would hold them twice."""

    def __init__(self, n_subjects: int) -> None:
        self.finished: Finished = {}
        self._n_subjects, self._buffer = n_subjects, bytearray()

    def append(self, columns: Floats | SparseColumns) -> None:
        dense = columns.dense(np.arange(len(columns))) if isinstance(columns, SparseColumns) else columns
        self._write(np.ascontiguousarray(dense).ravel().data)

    def _write(self, content: memoryview) -> None:
        self._buffer += content

    def finish(self, features: Finished, columns: Floats | SparseColumns) -> None:
        """Add some features, with the scores of all their encoders."""
        self.append(columns)
        self.finished |= features

    def columns(self) -> DenseColumns:
        return DenseColumns(np.frombuffer(self._buffer).reshape(-1, self._n_subjects))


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

    def finish(self, features: Finished, columns: Floats | SparseColumns) -> None:
        super().finish(features, columns)
        self._checkpoint.offer((self.finished, self._file.length, self._sum))

    def columns(self) -> DenseColumns:
        self._checkpoint.save((self.finished, self._file.length, self._sum))
        return dense_columns(matrix_of(self._file, self._n_subjects))


@contextmanager
def score_store(data: Data, settings: FeatureSettings) -> Iterator[Scores]:
    """Give a store that holds the intercept's column, and any features that an earlier run finished."""
    with data.scratch.lock if data.scratch else nullcontext():
        scores = _ScoreFile(data, settings) if isinstance(data, Stored) else Scores(len(data))
        if not scores.finished:
            scores.append(np.ones((1, len(data))))
        yield scores

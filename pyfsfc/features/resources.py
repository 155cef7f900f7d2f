"""The memory and disk that a fit to readings on disk needs, against its budget and the free space."""

from pyfsfc.base.budget import feature_bytes
from pyfsfc.base.workers import local_jobs
from pyfsfc.data.dataset import Data
from pyfsfc.data.stored import Stored
from pyfsfc.features.preparation import FeatureSettings
from pyfsfc.features.score_store import SCORE_FILES, sparse_features
from pyfsfc.features.views import VIEWS
from pyfsfc.smoothing.grids import SplineSettings, grid_size

_USUAL_COMPONENTS = 5
_TIMES_A_LEVEL = 40  # of a category over time, with the copies that its components take
_PLAIN_WIDTH = 20  # of a view that needs no curves


def check_resources(data: Data, settings: FeatureSettings) -> None:
    """Refuse a fit that one worker could not do within the budget, or whose scores the disk cannot hold."""
    if not isinstance(data, Stored):
        return
    what = f"A fit to {len(data):,} subjects, with up to {data.series.most_readings:,} readings of a feature,"
    data.scratch.budget.require(what, _worker_bytes(data, settings), len(data))
    count = settings.n_components if settings.n_components >= 1 else _USUAL_COMPONENTS
    n_dense = len(set(data.measured).difference(sparse_features(data)))
    n_columns = n_dense * count * sum(VIEWS[view].components_factor for view in settings.views)
    written = sum(path.stat().st_size for path in data.scratch.folder.glob(SCORE_FILES))
    data.scratch.require("Keeping the scores", 8 * len(data) * n_columns - written)


def affordable_jobs(data: Data, settings: FeatureSettings, n_jobs: int | None) -> int | None:
    """Use no more of this machine's workers than the budget has room for. A cluster's have their own."""
    if not isinstance(data, Stored) or (wanted := local_jobs(n_jobs)) is None:
        return n_jobs
    most = max(1, int(data.scratch.budget.room(len(data)) // _worker_bytes(data, settings)))
    return n_jobs if wanted <= most else most


def _worker_bytes(data: Stored, settings: FeatureSettings) -> float:
    needs_curves = any(VIEWS[view].needs_curves for view in settings.views)
    width = grid_size((settings.splines or SplineSettings()).grid) if needs_curves else _PLAIN_WIDTH
    width = max(width, _TIMES_A_LEVEL * data.series.most_levels)
    return feature_bytes(len(data), data.series.most_readings, width)

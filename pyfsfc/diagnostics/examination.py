"""Running the checks of a cohort: features are screened in blocks, and what is kept of them is small."""

from collections.abc import Collection
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from itertools import compress

from pyfsfc.base.workers import progress_bar, single_threaded_blas
from pyfsfc.data.block import BLOCK_READINGS
from pyfsfc.data.dataset import Data
from pyfsfc.diagnostics.block_summary import block_summaries
from pyfsfc.diagnostics.feature_summary import Context, FeatureSummary
from pyfsfc.diagnostics.finding import KINDS, Alert, Finding
from pyfsfc.diagnostics.kinds import CHECKS
from pyfsfc.diagnostics.kinds.second_id import SecondId, second_ids
from pyfsfc.diagnostics.prescreening import FEW_VALUES, suspect_features
from pyfsfc.diagnostics.record_ends import RecordEnds

_SAMPLED_READINGS = 16 * BLOCK_READINGS  # in a part of a large array, of which few are read


def examine(
    data: Data, context: Context, silenced: Collection[str] = (), n_threads: int = 1, verbose: bool = False
) -> list[Finding]:
    """Give at most one finding of each kind."""
    alerts: dict[str, list[Alert]] = {kind: [] for kind in KINDS if kind in CHECKS and kind not in silenced}
    if not alerts:
        return []
    context = replace(context, unused_ids=frozenset(second_ids(data, context.asked_for)))
    ends = RecordEnds.empty(len(data))
    is_large = data.grids is not None and len(data) * data.grids.size > FEW_VALUES
    check = partial(_check_part, context=context, prescreen=is_large, kinds=[*alerts])
    bar = progress_bar("Checking" if verbose else None, len(data.features))
    with single_threaded_blas, ThreadPoolExecutor(n_threads) as pool, bar:
        for parts in data.batches(_SAMPLED_READINGS if is_large else BLOCK_READINGS, 1):
            # The memory budget of readings on disk allows for one feature at a time.
            mapper = pool.map if n_threads > 1 and len(parts) > 1 and not data.scratch else map
            for part, (own_ends, found) in zip(parts, mapper(check, parts), strict=True):
                ends = ends.joined(own_ends)
                for kind, alert in found:
                    alerts[kind].append(alert)
                bar.update(len(part.features))
    for own in alerts.values():
        own.sort(key=lambda alert: alert.about)
    findings = (CHECKS[kind].conclude(own, ends, data, context) for kind, own in alerts.items())
    return [finding for finding in findings if finding]


def _check_part(
    part: Data, context: Context, prescreen: bool, kinds: list[str]
) -> tuple[RecordEnds, list[tuple[str, Alert]]]:
    """Give when the records of some features begin and end, and their alerts with the kind of each."""
    ends, used = RecordEnds.empty(len(part)), [name for name in part.features if name not in context.left_out]
    doubtful = set(suspect_features(part, context) if prescreen else used)
    if sound := [name for name in used if name not in doubtful]:
        ends = RecordEnds.complete(len(part), part.grid(sound[0]))
    alerts = []
    for features in block_summaries(part, [name for name in used if name in doubtful]):
        if not features.is_static:
            ends = ends.joined(RecordEnds.of(features))
        suspected: dict[str, list[str]] = {}
        for kind in (kind for kind in kinds if CHECKS[kind].reads_codes or not features.is_code):
            for name in compress(features.names, CHECKS[kind].suspects(features, context)):
                if kind == SecondId.kind or name not in context.unused_ids:
                    suspected.setdefault(name, []).append(kind)
        for name, own in suspected.items():
            feature = FeatureSummary(part, name)
            alerts += [
                (kind, alert) for kind in own if (alert := CHECKS[kind].check_feature(feature, context))
            ]
    return ends, alerts

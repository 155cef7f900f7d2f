"""Running the checks of a cohort: each feature is read once, and what is kept of it is small."""

from collections.abc import Collection
from dataclasses import replace
from itertools import chain

from pyfsfc.base.workers import single_threaded_blas
from pyfsfc.data.dataset import Data
from pyfsfc.diagnostics.feature_summary import Context, FeatureSummary
from pyfsfc.diagnostics.finding import KINDS, Alert, Finding
from pyfsfc.diagnostics.kinds import CHECKS
from pyfsfc.diagnostics.kinds.second_id import SecondId, second_ids
from pyfsfc.diagnostics.prescreening import FEW_VALUES, suspect_features
from pyfsfc.diagnostics.record_ends import RecordEnds

_FEATURES_A_BLOCK = 64


def examine(data: Data, context: Context, silenced: Collection[str] = ()) -> list[Finding]:
    """Give at most one finding of each kind."""
    alerts: dict[str, list[Alert]] = {kind: [] for kind in KINDS if kind in CHECKS and kind not in silenced}
    if not alerts:
        return []
    context = replace(context, unused_ids=frozenset(second_ids(data, context.asked_for)))
    ends = RecordEnds.empty(len(data))
    is_large = data.grids is not None and len(data) * data.grids.size > FEW_VALUES
    with single_threaded_blas:
        for part in chain.from_iterable(data.batches(_FEATURES_A_BLOCK)):
            ends = ends.joined(_check_block(part, context, is_large, alerts))
    for own in alerts.values():
        own.sort(key=lambda alert: alert.about)
    findings = (CHECKS[kind].conclude(own, ends, data, context) for kind, own in alerts.items())
    return [finding for finding in findings if finding]


def _check_block(part: Data, context: Context, prescreen: bool, alerts: dict[str, list[Alert]]) -> RecordEnds:
    """Add to ``alerts``, by kind, those of a block of features. Give when its records begin and end."""
    ends = RecordEnds.empty(len(part))
    suspect = set(suspect_features(part, context) if prescreen else part.features)
    if sound := [name for name in part.features if name not in suspect and name not in context.left_out]:
        ends = RecordEnds.complete(len(part), part.grid(sound[0]))
    for name in suspect.difference(context.left_out):
        feature = FeatureSummary(part, name)
        if not len(feature.values):
            continue
        if not feature.is_static:
            ends = ends.joined(RecordEnds.of(feature))
        for kind in (kind for kind in alerts if kind == SecondId.kind or name not in context.unused_ids):
            if alert := CHECKS[kind].check_feature(feature, context):
                alerts[kind].append(alert)
    return ends

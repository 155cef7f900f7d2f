"""Running the checks of a cohort: each feature is read once, and what is kept of it is small."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace

from pyfsfc.base.workers import single_threaded_blas
from pyfsfc.data.dataset import Data
from pyfsfc.diagnostics.feature_summary import Context, FeatureSummary
from pyfsfc.diagnostics.finding import KINDS, Alert, Finding
from pyfsfc.diagnostics.kinds import CHECKS
from pyfsfc.diagnostics.kinds.second_id import SecondId, second_ids
from pyfsfc.diagnostics.prescreening import FEW_VALUES, suspect_features
from pyfsfc.diagnostics.record_ends import RecordEnds

_FEATURES_A_BLOCK = 64


@dataclass
class Evidence:
    """What some features showed. That of several parts adds up, in any order."""

    ends: RecordEnds
    alerts: dict[str, list[Alert]] = field(default_factory=lambda: defaultdict(list))

    def add(self, other: "Evidence") -> None:
        self.ends = self.ends.joined(other.ends)
        for kind, alerts in other.alerts.items():
            self.alerts[kind] += alerts


def examine(data: Data, context: Context, silenced: Collection[str] = ()) -> list[Finding]:
    """Give at most one finding of each kind."""
    kinds = [kind for kind in KINDS if kind in CHECKS and kind not in silenced]
    if not kinds:
        return []
    context = replace(context, unused_ids=frozenset(second_ids(data, context.asked_for)))
    evidence = Evidence(RecordEnds.empty(len(data)))
    is_large = data.grids is not None and len(data) * data.grids.size > FEW_VALUES
    with single_threaded_blas:
        for batch in data.batches(_FEATURES_A_BLOCK):
            for part in batch:
                evidence.add(survey(part, context, kinds, is_large))
    found = (
        CHECKS[kind].conclude(sorted(evidence.alerts[kind], key=_about), evidence.ends, data, context)
        for kind in kinds
    )
    return [finding for finding in found if finding]


def survey(part: Data, context: Context, kinds: Iterable[str], is_screened: bool) -> Evidence:
    evidence = Evidence(RecordEnds.empty(len(part)))
    suspect = set(suspect_features(part, context) if is_screened else part.features)
    if sound := [name for name in part.features if name not in suspect and name not in context.left_out]:
        evidence.ends = RecordEnds.complete(len(part), part.grid(sound[0]))
    for name in suspect.difference(context.left_out):
        feature = FeatureSummary(part, name)
        if not len(feature.values):
            continue
        if not feature.is_static:
            evidence.ends = evidence.ends.joined(RecordEnds.of(feature))
        is_unused = name in context.unused_ids
        for kind in (kind for kind in kinds if kind == SecondId.kind or not is_unused):
            if alert := CHECKS[kind].check_feature(feature, context):
                evidence.alerts[kind].append(alert)
    return evidence


def _about(alert: Alert) -> str:
    return alert.about

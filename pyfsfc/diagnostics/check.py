"""What a check must offer."""

from typing import ClassVar

from pyfsfc.data.dataset import Data
from pyfsfc.diagnostics.feature_summary import Context, FeatureSummary
from pyfsfc.diagnostics.finding import Alert, Finding
from pyfsfc.diagnostics.record_ends import RecordEnds


class Check:
    """Probes each feature alone, and then concludes from the clues and from the records as a whole."""

    kind: ClassVar[str]

    def check_feature(self, feature: FeatureSummary, context: Context) -> Alert | None:
        return None

    def conclude(self, alerts: list[Alert], ends: RecordEnds, data: Data, context: Context) -> Finding | None:
        return Finding.of(self.kind, alerts, self.remedy(alerts, data)) if alerts else None

    def remedy(self, alerts: list[Alert], data: Data) -> str:
        raise NotImplementedError


def names_of(alerts: list[Alert]) -> list[str]:
    return [alert.about for alert in alerts]

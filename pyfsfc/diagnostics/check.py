"""What a check must offer."""

from typing import ClassVar

from pyfsfc.base.arrays import Flags
from pyfsfc.data.dataset import Data
from pyfsfc.diagnostics.block_summary import BlockSummary
from pyfsfc.diagnostics.feature_summary import Context, FeatureSummary
from pyfsfc.diagnostics.finding import Alert, Finding
from pyfsfc.diagnostics.record_ends import RecordEnds


class Check:
    """``suspects`` screens a block, ``check_feature`` sees each suspect, and ``conclude`` all alerts."""

    kind: ClassVar[str]
    # Whether it looks at dated codes too. They have no values to check.
    reads_codes: ClassVar[bool] = False

    def suspects(self, features: BlockSummary, context: Context) -> Flags:
        """Flag at least the features for which :meth:`check_feature` gives an alert, and few others."""
        return features.nothing()

    def check_feature(self, feature: FeatureSummary, context: Context) -> Alert | None:
        return None

    def conclude(self, alerts: list[Alert], ends: RecordEnds, data: Data, context: Context) -> Finding | None:
        """Give the finding, if any, from the features' alerts and from when the subjects' records end."""
        return Finding.of(self.kind, alerts, self.remedy(alerts, data)) if alerts else None

    def remedy(self, alerts: list[Alert], data: Data) -> str:
        """Say what the user can do about these alerts."""
        raise NotImplementedError


def names_of(alerts: list[Alert]) -> list[str]:
    return [alert.about for alert in alerts]

"""What a front end gives the report, beside the model."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

import pandas as pd

from pyfsfc.data.cohort import Cohort
from pyfsfc.report.evidence import Evidence
from pyfsfc.report.page_options import PageOptions


class Stability(Protocol):
    """What a page reads of the result of stability selection."""

    @property
    def frequencies(self) -> pd.Series: ...
    @property
    def threshold(self) -> float: ...
    @property
    def bands(self) -> pd.DataFrame: ...


@dataclass(frozen=True)
class PageContents:
    """What a page draws on beside the model."""

    page_options: PageOptions = field(default_factory=PageOptions)
    cohort: Cohort | None = None
    stability: Stability | None = None
    evidence: Evidence | None = None
    ranking: pd.DataFrame | None = None
    effects: pd.DataFrame | None = None
    hazard_checks: pd.DataFrame | None = None
    untested: str = ""  # why there is no ranking, if one was wanted
    whole_table: str = "the table of rank_features"  # where the user finds every feature's q-values
    # Why there is no evidence, and how to get it, in the words of the user's front end.
    unscored: str = "To measure it, give `report` the result of `compare` for this model."
    command: str = ""  # that repeats the fit
    # Puts the options that a note names in the words of the user's front end.
    respell: Callable[[str], str] = str
    verbose: bool = False  # whether a long step shows progress

"""The score and the calibration at each site: one of a few large groups, or a fold that the user named."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pyfsfc.base.arrays import Integers
from pyfsfc.data.cohort import Cohort
from pyfsfc.metrics.bootstrap import bootstraps
from pyfsfc.metrics.measures import FoldAssignment
from pyfsfc.metrics.performance import estimates
from pyfsfc.outcomes.outcome import Outcome
from pyfsfc.presentation import presentation_of
from pyfsfc.report.evidence import SiteScore

_MOST_SITES = 100
# Smaller groups could be families, or be named after a subject.
_USUAL_SIZE, _LEAST_SIZE = 10, 5
_NAMED_SIZE = 30


def can_be_sites(codes: Integers) -> bool:
    sizes = np.unique(codes, return_counts=True)[1]
    return 1 < len(sizes) <= _MOST_SITES and bool(np.median(sizes) >= _USUAL_SIZE)


def site_scores(
    outcome: Outcome,
    forecast: pd.DataFrame,
    scored: Cohort,
    held_out: FoldAssignment,
    sites: Integers,
    names: Sequence[str],
) -> list[SiteScore]:
    """``sites`` has each scored subject's position among the ``names``."""
    found = []
    for site in np.flatnonzero(np.bincount(sites) >= _LEAST_SIZE).tolist():
        rows = np.flatnonzero(sites == site)
        own, part = scored.take(rows), forecast[forecast.index.isin(rows)]
        part = part.set_axis(rows.searchsorted(part.index))
        main, *others = presentation_of(outcome).pooled_metrics(part, own, held_out.take(rows)).measures
        calibration = [one for one in others if one.tolerance and np.isnan(one.chance)]
        # These describe the one fit that predicted the site, so the variance is not inflated.
        shown = estimates([main, *calibration], bootstraps(own.positions, own.groups, 1), outcome.strata(own))
        found.append(SiteScore(name=names[site], size=len(rows), figures=shown))
    return sorted(found, key=lambda site: (len(site["name"]) * site["name"].isdigit(), site["name"]))


def anonymised(groups: list[SiteScore]) -> list[SiteScore]:
    """Hide groups that may be single people with several recordings, whom a page must not name.

    If most groups have one outcome only, none is shown. If most are small, they are numbered.
    """
    if not groups or np.mean([np.isnan(one["figures"][0]["value"]) for one in groups]) > 0.5:
        return []
    if np.median([one["size"] for one in groups]) >= _NAMED_SIZE:
        return groups
    return [one | {"name": f"group {number}"} for number, one in enumerate(groups, start=1)]

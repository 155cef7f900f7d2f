"""The score and the calibration at each site: one of a few large groups, or a fold that the user named."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pyfsfc.base.arrays import Integers
from pyfsfc.base.errors import InputError
from pyfsfc.base.wording import counted, option
from pyfsfc.data.cohort import Cohort
from pyfsfc.data.keys import key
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
_MOST_VALUES = 30  # of a number that names subgroups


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
    in_full: bool = False,
    variance_factor: float = 1,
) -> list[SiteScore]:
    """``sites`` has each scored subject's position among the ``names``.

    Each gets the main score and those of calibration, and ``in_full`` all that have an interval. A site is
    predicted by one fit, but a subgroup by all, so that its ``variance_factor`` is the whole cohort's.
    """
    found = []
    sizes = pd.Series(scored.positions).groupby(sites).nunique()
    for site in sizes.index[sizes >= _LEAST_SIZE].tolist():
        rows = np.flatnonzero(sites == site)
        own, part = scored.take(rows), forecast[forecast.index.isin(rows)]
        part = part.set_axis(rows.searchsorted(part.index))
        main, *others = presentation_of(outcome).pooled_metrics(part, own, held_out.take(rows)).measures
        wanted = (
            [one for one in others if callable(one.score)]
            if in_full
            else [one for one in others if one.tolerance and np.isnan(one.chance)]
        )
        shown = estimates(
            [main, *wanted],
            bootstraps(
                own.positions if own.data.persons is None else own.data.persons, own.groups, variance_factor
            ),
            outcome.strata(own),
        )
        found.append(SiteScore(name=names[site], size=len(np.unique(own.positions)), figures=shown))
    return (
        found
        if in_full
        else sorted(found, key=lambda site: (len(site["name"]) * site["name"].isdigit(), site["name"]))
    )


def anonymised(groups: list[SiteScore]) -> list[SiteScore]:
    """Hide groups that may be single people with several recordings, whom a page must not name.

    If most groups have one outcome only, none is shown. If most are small, they are numbered.
    """
    if not groups or np.mean([np.isnan(one["figures"][0]["value"]) for one in groups]) > 0.5:
        return []
    if np.median([one["size"] for one in groups]) >= _NAMED_SIZE:
        return groups
    return [one | {"name": f"group {number}"} for number, one in enumerate(groups, start=1)]


def subgroups(values: pd.Series, name: str) -> tuple[Integers, list[str]]:
    """Give each row's subgroup and their names. A number with many values is cut into thirds."""
    numbers = pd.to_numeric(values, errors="coerce")
    if numbers.count() == values.count() and numbers.nunique() > _MOST_VALUES:
        thirds = numbers.quantile([1 / 3, 2 / 3]).to_numpy()
        cuts = np.unique(thirds.round(1 - int(np.floor(np.log10(np.ptp(thirds) or numbers.std())))))
        names = [*(f"up to {cut:.12g}" for cut in cuts), f"above {cuts[-1]:.12g}"]
        codes = np.where(numbers.isna(), -1, cuts.searchsorted(numbers))
    else:
        codes, found = pd.factorize(values.map(key, na_action="ignore"), sort=True)
        names = [*map(str, found)]
    codes = np.where(codes < 0, len(names), codes)
    if not can_be_sites(codes):
        raise InputError(
            f"{name} gives {counted(len(np.unique(codes)), 'subgroup')}, but scores need from 2 to "
            f"{_MOST_SITES}, most of them with {_USUAL_SIZE} subjects or more. Merge some, or name another "
            f"variable as {option('by')}."
        )
    return codes, [*names, "missing"]

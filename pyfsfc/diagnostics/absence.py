"""New subjects who lack a selected feature, and so get its training mean."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.stats import fisher_exact

from pyfsfc.base.wording import counted, listing
from pyfsfc.data.access import Lookup
from pyfsfc.diagnostics.extent import Extent, Pair
from pyfsfc.diagnostics.finding import Alert

# If this share of the training subjects lacked a feature, the model was fitted and scored with such gaps.
_OFTEN = 0.1
_FAR_MORE = 0.25
_LEVEL = 1e-4
_MOST_NAMED = 8


def absences(
    missing: pd.DataFrame, extents: Sequence[Extent], lookup: Lookup, where: str = ""
) -> list[Alert]:
    """Say who lacks a feature that few lacked in training, and who lacks every feature.

    ``missing`` holds flags as (subjects, features). ``where`` names the window.
    """
    presence = {extent.feature: extent.presence for extent in extents}
    counts = {
        name: count
        for name, count in zip(missing.columns, missing.sum(), strict=True)
        if count and _is_unusual(count, len(missing), presence.get(name))
    }
    alerts = []
    if counts:
        subjects = np.flatnonzero(missing[list(counts)].any(axis=1))
        whom = f"{lookup.subjects(subjects)} out of {len(missing):,}"
        text = f"There is no usable value of {_alternatives(counts)}{where} for {whom}"
        alerts.append(Alert("missing features", text, {"subjects": len(subjects)}))
    blank = np.flatnonzero(missing.all(axis=1))
    if missing.size and len(blank) and (missing.shape[1] > 1 or not counts):
        text = f"No selected feature has a value{where} for {lookup.subjects(blank)}"
        alerts.append(Alert("no features", text, {"subjects": len(blank)}))
    return alerts


def unseen_codes(extents: Sequence[Extent], lookup: Lookup) -> list[Alert]:
    """Name the codes that no new subject has, though so many had them in training that it is no chance."""
    data, codes = lookup.data, [one for one in extents if lookup.own_name(one.feature) in lookup.data.codes]
    n_persons = len(data) if data.persons is None else data.persons.max() + 1
    shares = {one.feature: one.presence[0] / sum(one.presence) for one in codes if one.presence}
    expected = [name for name, share in shares.items() if (1 - share) ** n_persons < _LEVEL / len(shares)]
    if not (names := [name for name in expected if not len(lookup.block([name]).times)]):
        return []
    text = (
        f"No new subject has the code {listing(names)}, which was common in training. A code "
        "that is spelt in another way counts as absent"
    )
    return [Alert("absent codes", text, {"codes": len(names)})]


def _is_unusual(count: int, n_subjects: int, presence: Pair) -> bool:
    """Say whether ``count`` missing subjects are worth a warning.

    If the feature was often missing in training, it must now be missing far more often, by Fisher's exact
    test.
    """
    if presence is None or (usual := presence[1] / max(sum(presence), 1)) < _OFTEN:
        return True
    if count / n_subjects < usual + min(_FAR_MORE, (1 - usual) / 2):
        return False
    table = np.abs([[n_subjects - count, count], presence]).astype(np.int64)
    return bool(fisher_exact(table, alternative="less").pvalue < _LEVEL)


def _alternatives(counts: dict[str, int]) -> str:
    """Name one feature, or several with the number of subjects who lack each, the most first."""
    if len(counts) == 1:
        return listing(counts)
    names = sorted(counts, key=lambda name: -counts[name])
    parts = [f"{name!r} (in {counts[name]:,})" for name in names[:_MOST_NAMED]]
    if rest := names[_MOST_NAMED:]:
        parts.append(counted(len(rest), "more feature"))
    return f"{', '.join(parts[:-1])} or {parts[-1]}"

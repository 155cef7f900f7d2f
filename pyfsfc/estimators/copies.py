"""Selected features that have exactly the readings of another, as when an export repeats a column."""

import joblib
import numpy as np

from pyfsfc.base.errors import warn
from pyfsfc.base.runs import positions_by
from pyfsfc.base.wording import listing, option
from pyfsfc.data.dataset import Data
from pyfsfc.model.fitted import Model

_MOST_CHECKED = 50
_FEWEST_VALUES = 10  # distinct ones. Features with fewer, such as rare counts, can be equal by chance.


def notes_of_copies(model: Model, data: Data) -> list[str]:
    """Warn of each set of copies among the strongest features and their proxies, and give a note for each."""
    strongest = [*dict.fromkeys(term.encoder.feature for term in model.ranked_terms)][:_MOST_CHECKED]
    proxies = (other for name in strongest for other in (model.proxies or {}).get(name, {}))
    known = set(data.features)
    names = [name for name in dict.fromkeys([*strongest, *proxies]) if name in known]
    notes = []
    for fingerprint, places in positions_by(_fingerprint(data, name) for name in names).items():
        if fingerprint and len(places) > 1:
            copies = [names[place] for place in places]
            notes.append(f"{listing(copies)} have identical readings, so they hide each other's effect.")
            warn(f"{notes[-1]} Check the data, and leave out all but one with {option('exclude')}.")
    return notes


def _fingerprint(data: Data, name: str) -> str | None:
    if data.is_static(name):
        values = data.static(name)
        return joblib.hash(values.to_numpy()) if values.nunique() >= _FEWEST_VALUES else None
    readings = data.readings(name)
    if len(np.unique(readings.values)) < _FEWEST_VALUES:
        return None
    return joblib.hash([np.array(one) for one in (readings.offsets, readings.times, readings.values)])

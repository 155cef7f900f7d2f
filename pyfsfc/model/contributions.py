"""What each feature adds to each subject's decision value."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from pyfsfc.base.arrays import Floats
from pyfsfc.data.dataset import Data
from pyfsfc.model.fitted import Model

INTERCEPT = "intercept"


def contributions(
    model: Model, data: Data, times: Floats | None = None, silenced: Collection[str] = ()
) -> pd.DataFrame:
    """Give a row for each row of the outcome's predictions, and a column for the intercept and each feature.

    Where a row has several decision values, the columns have those as a second level.
    """
    average = np.broadcast_to(model.intercept, (len(data), model.outcome.width))
    added: dict[str, Floats] = {}
    scored = model.scored(data, silenced)
    for term, scores in zip(model.terms, scored.blocks, strict=True):
        name = f"{INTERCEPT} (feature)" if term.encoder.entry == INTERCEPT else term.encoder.entry
        added[name] = added.get(name, 0) + term.added(scores, scored.modifier)
    base = model.outcome.decision_table(average, times)
    parts = {name: model.outcome.decision_table(average + own, times) - base for name, own in added.items()}
    table = pd.concat({INTERCEPT: base} | parts, axis=1, names=["feature", model.outcome.effect_column])
    return table.droplevel(1, axis=1) if base.shape[1] == 1 else table


def by_subject(table: pd.DataFrame, data: Data) -> pd.DataFrame:
    """Put the subjects' ids in place of their positions."""
    ids = data.subjects[table.index.get_level_values(0)].rename("subject")
    others = [table.index.get_level_values(level) for level in range(1, table.index.nlevels)]
    return table.set_axis(pd.MultiIndex.from_arrays([ids, *others]) if others else ids)


def flat_columns(table: pd.DataFrame) -> pd.DataFrame:
    """Name the columns for a CSV file, in which they follow those of the predictions."""

    def flat(feature: str, *label: object) -> str:
        return "_".join(map(str, [feature if feature == INTERCEPT else f"contribution_{feature}", *label]))

    return table.set_axis([flat(*row) for row in table.columns.to_frame().to_numpy(object)], axis=1)

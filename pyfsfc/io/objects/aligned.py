"""Labels in a panel's order, which can tell a shuffle from a mistake."""

from typing import Any, ClassVar, Self

import pandas as pd

from pyfsfc.base.pickling import public


@public
class AlignedSeries(pd.Series):
    """A Series that remembers in whose places its values stand, as long as it is only indexed by position.

    ``permutation_test_score`` shuffles the labels with their index, and then splits them as it does the
    panel. Matching by subject would undo that shuffle. Any other operation gives a plain Series.
    """

    _metadata: ClassVar[list[str]] = ["_name", "panel_order", "places"]
    panel_order: pd.Index
    places: pd.Index

    @classmethod
    def of(
        cls, series: pd.Series, panel_order: pd.Index | None = None, places: pd.Index | None = None
    ) -> Self:
        aligned = cls(series)
        aligned.panel_order = series.index if panel_order is None else panel_order
        aligned.places = series.index if places is None else places
        return aligned

    def take(self, indices: Any, axis: Any = 0, **options: Any) -> Any:  # type: ignore[misc]
        places = self.panel_order if len(self) == len(self.panel_order) else self.places
        taken = super().take(indices, axis, **options)
        return self.of(taken, self.panel_order, places.take(indices)) if len(places) == len(self) else taken

    def sample(self, *arguments: Any, **options: Any) -> Any:  # type: ignore[misc]
        return pd.Series(self).sample(*arguments, **options)

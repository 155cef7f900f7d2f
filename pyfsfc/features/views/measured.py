"""Whether a feature was measured at all. It tells what clinicians suspected, more than what they found."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from pyfsfc.features.components import Components
from pyfsfc.features.feature_block import FeatureBlock
from pyfsfc.features.preparation import FeatureSettings
from pyfsfc.features.rows import ViewRows
from pyfsfc.features.view import Axis, Phrases, Trait, View


class Measured(View):
    name = kind = "measured"
    meaning = "whether it has any reading"
    caption = "whether it was measured"
    caution = (
        "Whether a feature was measured reflects practice: whom this site tests, and when. That may not "
        "carry to another site, or to a later time."
    )
    requirement = "some subjects with readings and some without"
    needs_preparation = False
    is_zero_if_absent = True
    counts_readings = True

    @classmethod
    def fit(cls, features: FeatureBlock, settings: FeatureSettings) -> Sequence[Self | None]:
        counts, n_subjects = features.readings.features.sizes, features.readings.n_subjects
        return [cls() if min(count, n_subjects - count) > 1 else None for count in counts.tolist()]

    @classmethod
    def rows(cls, views: Sequence[Self], features: FeatureBlock) -> ViewRows:
        return ViewRows.of(features.readings, np.ones((len(features.readings.subjects), 1)))

    @property
    def axis(self) -> Axis:
        return Axis(parts=("measured",))

    def traits(self, components: Components, phrases: Phrases) -> list[Trait]:
        return [Trait(np.ones(1), "Being measured at all goes", per=" against not being measured")]

    def inputs(self, feature: str) -> list[str] | None:
        return [f"1 if {feature} was measured, else 0"]

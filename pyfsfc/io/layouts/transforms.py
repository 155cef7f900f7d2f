"""What the options of reading do to a training table's readings: non-wear, a period, and a composition."""

from itertools import compress
from typing import cast

import numpy as np

from pyfsfc.base.errors import InputError, warn
from pyfsfc.base.wording import listing, option
from pyfsfc.data.block import BLOCK_READINGS
from pyfsfc.data.composition import composed, warn_of_poor_samples, with_counts
from pyfsfc.data.irregular import Irregular
from pyfsfc.data.non_wear import without_non_wear
from pyfsfc.data.period import on_scale_of, with_period
from pyfsfc.io.tables.conventions import Conventions
from pyfsfc.io.tables.table import Names

_LEAST_UNCHANGED = 3  # subjects, in whom a count must stay the same to be taken for something else


def transformed(data: Irregular, conventions: Conventions) -> Irregular:
    if conventions.time_zone and not conventions.period:
        raise InputError(f"{option('time_zone')} sets the clock of a period. Give {option('period')} too.")
    if conventions.non_wear:
        data = _without_non_wear(data, conventions.non_wear)
    if conventions.period:
        data = cast(Irregular, with_period(data, conventions.period))
    if conventions.composition:
        data = with_counts(data, _parts(data))
        warn_of_poor_samples(data)
        data = composed(data)
    return data


def _numbers(data: Irregular) -> list[str]:
    return [name for name in data.series if not data.levels(name) and name not in data.valueless]


def _without_non_wear(data: Irregular, rule: str) -> Irregular:
    """``rule`` is a duration, or names the feature to go by as in ``counts=90min``."""
    name, _, duration = rule.rpartition("=")
    numbers = _numbers(data)
    watched = [numbers[Names(numbers, "numeric feature", "the data").position(name)]] if name else numbers
    if not watched:
        raise InputError(
            f"{option('non_wear')} looks for runs of zeros, and no number is measured over time."
        )
    worn = without_non_wear(data, watched, on_scale_of(data, "non_wear", duration))
    if len(watched) > 1 and worn.sizes(watched)[1].sum() == data.sizes(watched)[1].sum():
        warn(
            f"No non-wear was found, since {listing(watched)} are never all zero for that long. To detect "
            f"non-wear from one of them alone, give {option('non_wear', f'{watched[0]}={duration}')}."
        )
    return worn


def _parts(data: Irregular) -> list[str]:
    """Give the features that are counts. In a table, an age or a weight may stand beside them."""
    numbers = _numbers(data)
    if data.layout.is_matrix or not numbers:
        return _enough(numbers)
    is_static, is_whole = [], []
    for some in data.chunks(numbers, BLOCK_READINGS):
        block = data.block(some)
        is_repeated = (block.by_record.sizes > 1) & block.by_record.any(block.values != 0)
        is_static += [*(block.is_time_invariant() & (block.features.count(is_repeated) >= _LEAST_UNCHANGED))]
        is_whole += [*~block.by_feature.any(block.values != block.values.round())]
    is_part = ~np.array(is_static)
    if 0 < len(odd := [*compress(numbers, is_part & ~np.array(is_whole))]) < 0.1 * is_part.sum():
        warn(
            f"The composition includes {listing(odd)}, which unlike its other parts is not whole numbers. If "
            f"that is another measurement, leave it out with {option('exclude', odd[:8])}."
        )
    return _enough([*compress(numbers, is_part)])


def _enough(parts: list[str]) -> list[str]:
    if len(parts) < 2:
        raise InputError(f"{option('composition')} needs at least two features that are counts or shares.")
    return parts

"""A matrix as a column of a data frame, which is how R's packages for functional data hold a curve."""

import re
from typing import Any

_NUMBER = re.compile(r"(?:^-)?\d+(?:\.\d+)?(?:e[-+]\d\d)?")


def spread_matrix(name: str, labels: Any, width: int) -> list[str]:
    """Name its columns as in bmi_2004: by the last number in each label, as in '900 nm', or else 1, 2, ..."""
    if width == 1:  # as scale() leaves it
        return [name]
    found = [_NUMBER.findall(str(label)) for label in ([] if labels is None else labels)]
    times = [numbers[-1] for numbers in found if numbers]
    return [
        f"{name}_{time}" for time in (times if len({*map(float, times)}) == width else range(1, width + 1))
    ]

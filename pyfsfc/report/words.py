"""Sentences on each selected feature: the view names the trait, and the outcome what it goes with."""

import numpy as np

from pyfsfc.data.cohort import Cohort
from pyfsfc.model.fitted import Model
from pyfsfc.report.directions import Direction, Directions, supported_directions


def sentences(model: Model, cohort: Cohort) -> dict[str, list[str]]:
    """Give, by the name of a term, a sentence for each direction that resampling supports."""
    return worded(model, supported_directions(model, cohort), cohort.target)


def worded(model: Model, directions: Directions, target: str | None) -> dict[str, list[str]]:
    return {name: [_sentence(model, one, target) for one in own] for name, own in directions.items() if own}


def _sentence(model: Model, direction: Direction, target: str | None) -> str:
    tendency = model.presentation.tendency(direction.effect, direction.change, target)
    claim = f"{'Both low and high values go' if direction.low else direction.trait.subject} with {tendency}"
    if direction.per is None:
        return f"{claim}."
    sizes = ", and ".join(_size(model, one) for one in (direction.low, direction) if one)
    return f"{claim} ({sizes}{model.presentation.words.against})."


def _size(model: Model, direction: Direction) -> str:
    change, words = direction.change, model.presentation.words
    size = f"{words.ratio} {_ratio(change)}" if words.ratio else f"{words.scale} {change:+.3g}"
    return f"{size}{direction.per}"


def _ratio(change: float) -> str:
    ratio = float(np.exp(np.clip(change, -500, 500)))
    if ratio < 0.1:
        return f"{ratio:.2g}"
    return f"{ratio:,.{2 if ratio < 10 else 1 if ratio < 100 else 0}f}"

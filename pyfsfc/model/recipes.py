"""The recipes that the argument ``average`` lists, each as text such as "views=level+last ridge_ratio=3"."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

from pyfsfc.base import checks
from pyfsfc.base.errors import InputError
from pyfsfc.base.wording import listing, option
from pyfsfc.features.views import CHOICES, in_order
from pyfsfc.io.tables.conventions import as_names

ADAPTIVE = ("reweight", "refit", None)


class Recipe(NamedTuple):
    """How one member of an average is fitted. Without a ``weight``, stacking gives it one."""

    views: tuple[str, ...]
    ridge_ratio: float
    adaptive: str | None
    weight: float | None = None

    def __str__(self) -> str:
        views, adaptive = "+".join(self.views), self.adaptive or "none"
        text = f"views={views} ridge_ratio={self.ridge_ratio:.15g} adaptive={adaptive}"
        return text if self.weight is None else f"{text} weight={self.weight!r}"

    def changed_by(self, text: Any) -> Self:
        """Give this recipe with the settings that the text names."""
        pairs = [part.partition("=") for part in text.split()] if isinstance(text, str) else []
        if not pairs or not all(name in self._fields and value for name, _, value in pairs):
            raise InputError(
                f"Each recipe of {option('average')} is text such as 'views=level+last ridge_ratio=3', with "
                f"any of {listing(self._fields)}. One is {text!r}."
            )
        return self._replace(**{name: _setting(name, value) for name, _, value in pairs})


def _setting(name: str, text: str) -> Any:
    if name == "views":
        return in_order([checks.one_of("Each of the views", one, CHOICES) for one in text.split("+")])
    if name == "adaptive":
        return checks.one_of(name, None if text.lower() == "none" else text, ADAPTIVE)
    try:
        if 0 <= (number := float(text)) < float("inf"):
            return number
    except ValueError:
        pass
    raise InputError(f"A recipe's {name} must be zero or a positive number, not {text!r}.")


def read_recipes(given: Any, usual: Recipe) -> tuple[Recipe, ...]:
    """``usual`` has the estimator's own arguments, which stand for those that a recipe leaves out."""
    recipes = tuple(map(usual.changed_by, as_names(given)))
    if len({one.weight is None for one in recipes}) > 1:
        raise InputError(f"Give a weight to every recipe of {option('average')}, or to none.")
    if recipes and all(one.weight == 0 for one in recipes):
        raise InputError(f"Give a positive weight to some recipe of {option('average')}.")
    return recipes


def all_views(recipes: Sequence[Recipe]) -> tuple[str, ...]:
    return in_order({view for recipe in recipes for view in recipe.views})


def heaviest(recipes: Sequence[Recipe]) -> Recipe:
    return max(recipes, key=lambda recipe: recipe.weight or 0)

"""The options that R sends, as an estimator and the arguments of a panel."""

import inspect
from typing import Any

from pyfsfc.base.errors import InputError
from pyfsfc.base.wording import suggestion
from pyfsfc.estimators.classifier import FSFCClassifier
from pyfsfc.estimators.estimator import Estimator
from pyfsfc.estimators.smoother import SplineSmoother
from pyfsfc.io.layouts.assembly import ROLES
from pyfsfc.io.panel import Panel
from pyfsfc.r_api.vectors import to_items
from pyfsfc.workflow.fitting import make_estimator

_OF_MODEL = set(FSFCClassifier().get_params()) - {"random_state"}
_OF_TABLE = set(inspect.signature(Panel.from_frame).parameters) - {"frame", "static", *ROLES}
_BY_NAME = ("class_weight", "penalty_weights", "visit_times", "rename")
_RENAMED = {
    "random_state": "seed",
    "sample_weight": "weights",
    "nfolds": "cv",
    "penalty.factor": "penalty_weights",
}


def split_settings(settings: dict[str, Any]) -> tuple[Estimator, dict[str, Any]]:
    """Give the estimator, and the options for reading a data frame."""
    options = to_options(settings["options"])
    for name in options.keys() - _OF_MODEL - _OF_TABLE:
        hint = (
            f"Use `{_RENAMED[name]}`."
            if name in _RENAMED
            else suggestion(name, sorted(_OF_MODEL | _OF_TABLE))
        )
        raise InputError(f"There is no option {name!r}. {hint}")
    of_model = {name: value for name, value in options.items() if name in _OF_MODEL}
    of_table = {name: value for name, value in options.items() if name in _OF_TABLE and value is not None}
    return make_estimator(
        "class", settings["preset"][0], of_model | {"random_state": to_option("seed", settings["seed"])}
    ), of_table


def to_options(options: dict[str, Any] | None) -> dict[str, Any]:
    return {name: to_option(name, option) for name, option in (options or {}).items()}


def to_option(name: str, option: dict[str, Any] | None) -> Any:
    """R has no scalars, so a vector of one is taken for one."""
    if option is None:
        return None
    if "smoother" in option:
        return SplineSmoother(**to_options(option["smoother"]))
    items = to_items(option["column"])
    if None in items:
        raise InputError(f"`{name}` holds NA. Give a value, or leave the option out.")
    if option["names"] and name in _BY_NAME:
        return dict(zip(option["names"], items, strict=True))
    return items[0] if len(items) == 1 else items

"""The options that set up a model, shared by the commands that fit one."""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING, Any

from pyfsfc.base.errors import InputError

if TYPE_CHECKING:
    from pyfsfc.estimators.classifier import FSFCClassifier


def _count_or_share(text: str) -> float:
    return int(text) if text.isdigit() else float(text)


def add_model_options(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("model").add_argument
    add("--preset", choices=("default", "paper"), default="default", help="our recipe, or the published one")
    add("--seed", type=int, default=0, metavar="N", help="seeds the folds (default: 0)")
    add("--positive", metavar="LABEL", help="the class that effects and probabilities are for")
    add("--smoother", choices=("spline", "pace"), default="spline", help="pace suits few readings a subject")
    add("--engine", choices=("native", "fda"), default="native", help="who fits the splines: we, or R's fda")
    add("--grid", type=int, default=100, metavar="N", help="the splines' number of times (default: 100)")
    add("--extrapolate", choices=("constant", "linear"), default="constant", help="past a subject's readings")
    add("--components", type=_count_or_share, metavar="K", help="for each curve: a count (5) or a share")
    add("--clip", type=float, metavar="SHARE", help="clip each feature's tails, such as 0.01")
    add("--count-readings", action="store_true", help="let each curve's number of readings predict too")
    add("--keep", action="append", default=[], metavar="A,B", help="features that are always in the model")
    add("--no-reweighting", action="store_true", help="skip the adaptive step: more features, often more AUC")
    add("--balanced", action="store_true", help="give each class the same total weight")
    add("--scoring", choices=("deviance", "accuracy", "auc"), help="what tuning goes by")
    add("--rule", choices=("min", "1se"), help="1se takes the sparsest model within one standard error")


def add_parallel_options(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("speed").add_argument
    add("--jobs", type=int, metavar="N", help="the number of workers (default: all cores)")
    add("--scheduler", metavar="ADDRESS", help="run on the Dask cluster at this address")


def build_model(arguments: Namespace) -> "FSFCClassifier":
    """Give the estimator that the options describe, having checked them."""
    from pyfsfc.estimators.classifier import FSFCClassifier
    from pyfsfc.estimators.settings import Settings

    kept = [name.strip() for names in arguments.keep for name in names.split(",") if name.strip()]
    given = {
        "smoother": _smoother(arguments),
        "n_components": arguments.components,
        "scoring": arguments.scoring,
        "rule": arguments.rule,
        "class_weight": "balanced" if arguments.balanced else None,
        "penalty_weights": dict.fromkeys(kept, 0) or None,
        "positive_class": arguments.positive,
        "clip": arguments.clip,
        "count_readings": arguments.count_readings,
        "n_jobs": getattr(arguments, "jobs", None),
        "random_state": arguments.seed,
        "verbose": True,
    }
    make = FSFCClassifier.paper if arguments.preset == "paper" else FSFCClassifier
    model = make(**{name: value for name, value in given.items() if value is not None})
    if arguments.no_reweighting:
        model.set_params(adaptive=None)
    Settings.of(model.get_params(deep=False))
    return model


def _smoother(arguments: Namespace) -> Any:
    from pyfsfc.estimators.smoother import SplineSmoother

    splines = SplineSmoother(arguments.engine, grid=arguments.grid, extrapolate=arguments.extrapolate)
    is_usual = splines.get_params() == SplineSmoother().get_params()
    if arguments.smoother == "spline":
        return None if is_usual else splines
    if not is_usual:
        raise InputError(
            "--engine, --grid and --extrapolate apply to splines. Drop them, or --smoother pace."
        )
    return "pace"

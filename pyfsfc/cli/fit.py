"""``pyfsfc fit``: select features, and write the model, a table and a report."""

from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pyfsfc.base.errors import InputError
from pyfsfc.base.wording import counted, listing
from pyfsfc.base.writing import csv_text, prepare_folder, refuse_overwriting, write_files
from pyfsfc.cli.data_options import add_data_options
from pyfsfc.cli.flags import as_flags
from pyfsfc.cli.model_options import add_model_options, add_parallel_options, build_estimator

if TYPE_CHECKING:
    import pandas as pd

    from pyfsfc.enrolment.study import Study
    from pyfsfc.estimators.stable_features import StabilitySelection
    from pyfsfc.model.fitted import Model
    from pyfsfc.workflow.evaluating import Evaluation
    from pyfsfc.workflow.fitting import Fit

_FILES = ("model.fsfc", "selected.csv", "coefficients.csv", "report.html", "stability.csv")


def add_parser(commands: Any) -> None:
    parser = commands.add_parser(
        "fit",
        help="select the features that predict an outcome",
        description="Write model.fsfc, selected.csv, coefficients.csv and report.html into a folder. Outer "
        "folds repeat the whole fit to score it, and their predictions go into predictions.csv.",
    )
    add_data_options(parser)
    parser.add_argument("--out", metavar="DIR", required=True, help="the folder for the results")
    parser.add_argument("--no-evaluate", action="store_true", help="skip the outer folds, and so the scores")
    add_model_options(parser)
    add = parser.add_argument_group("stability selection").add_argument
    add("--stability", action="store_true", help="refit on 100 half-samples, and write stability.csv")
    add("--max-false", type=float, metavar="N", help="the most false selections to expect (default: 1)")
    add_parallel_options(parser)
    parser.set_defaults(run=run)


def run(arguments: Namespace) -> None:
    from pyfsfc.base.workers import dask_cluster
    from pyfsfc.cli.reading import read_with_folds
    from pyfsfc.estimators.estimator import study_of
    from pyfsfc.workflow.evaluating import USUAL_FOLDS, Evaluation, check_folds, evaluate
    from pyfsfc.workflow.fitting import fit

    if arguments.max_false is not None and not arguments.stability:
        raise InputError("--max-false applies to stability selection. Add --stability.")
    if arguments.folds is not None and arguments.no_evaluate:
        raise InputError("--folds names the outer folds, which --no-evaluate skips. Drop one of them.")
    estimator, folder = build_estimator(arguments), prepare_folder(arguments.out)
    refuse_overwriting([folder / name for name in _FILES], [arguments.data, arguments.labels])
    with dask_cluster(arguments.scheduler):
        inputs, folds = read_with_folds(arguments, USUAL_FOLDS)
        study = study_of(estimator, *inputs)
        check_folds(estimator, study, folds)
        limits = {} if arguments.max_false is None else {"max_false": arguments.max_false}
        result = fit(estimator, study, limits if arguments.stability else None)
        evaluation = Evaluation(unscored="To measure it, fit again without --no-evaluate.")
        if not arguments.no_evaluate:
            evaluation = evaluate(estimator, study, folds, arguments.jobs if arguments.scheduler else 1)
    _write_results(folder, study, result, evaluation, arguments.command)


def _write_results(
    folder: Path, study: "Study", result: "Fit", evaluation: "Evaluation", command: str
) -> None:
    from pyfsfc.estimators.estimator import model_file, model_of
    from pyfsfc.estimators.reporting import page_of
    from pyfsfc.evaluation.comparison import predictions_file
    from pyfsfc.report.verdict import terminal_verdict

    estimator, stability = result
    model, summary = model_of(estimator.set_params(verbose=False)), estimator.summary()
    if stability is not None:
        summary["frequency"] = stability.frequencies[summary["feature"]].to_numpy()
    words = {"unscored": evaluation.unscored, "command": command, "respell": as_flags, "verbose": True}
    contents = [
        model_file(estimator),
        csv_text(summary),
        csv_text(estimator.coefficient_curves() if stability is None else stability.bands),
        page_of(estimator, evaluation.comparison, cohort=study.observed, stability=stability, **words),
        None if stability is None else csv_text(_stability_table(stability)),
        None if evaluation.predictions is None else csv_text(evaluation.predictions),
    ]
    paths = [*(folder / name for name in _FILES), predictions_file(folder)]
    files = {path: content for path, content in zip(paths, contents, strict=True) if content is not None}
    write_files(files)
    for path in paths:
        if path not in files and path.exists():
            print(f"Note: {path} is from an earlier run, and does not belong to this model.")
    _describe(model, summary, stability)
    if evaluation.comparison is not None:
        print(terminal_verdict(evaluation.comparison))
    print(f"Wrote {', '.join(path.name for path in files)} in {folder}")


def _stability_table(stability: "StabilitySelection") -> "pd.DataFrame":
    table = stability.frequencies.sort_index().sort_values(ascending=False, kind="stable").reset_index()
    return table.assign(stable=table["feature"].isin(stability.selected_features))


def _describe(model: "Model", summary: "pd.DataFrame", stability: "StabilitySelection | None") -> None:
    print(*filter(None, [model.schema.read_as, model.presentation.describe()]), sep="\n")
    if model.recipe:
        print(f"Chose {as_flags(model.recipe_text).strip()}")
    for reason, count in model.left_out.items():
        print(f"Left out {counted(count, 'subject')} {reason}.")
    if len(summary):
        print(f"Selected {len(summary)} of {counted(len(model.schema.features), 'feature')}:\n")
        shown = summary.drop(columns="components")
        print(shown.to_string(index=False, float_format="{:.2f}".format), end="\n\n")
    else:
        print(f"Selected none of {counted(len(model.schema.features), 'feature')}: none helped enough.")
    if stability is not None:
        stable = listing(stability.selected_features, 30) or "none"
        print(f"Chosen in at least {stability.threshold:.0%} of half-samples: {stable}.")
        print(f"Expected false among those: at most {stability.bound:.2f}. See the report's assumptions.")

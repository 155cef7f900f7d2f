"""``pyfsfc fit``: select features, and write the model, a table and a report."""

from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pyfsfc.base.errors import InputError
from pyfsfc.base.wording import counted, listing
from pyfsfc.base.writing import csv_text, prepare_folder, refuse_overwriting, write_files
from pyfsfc.cli.data_options import Training, add_data_options, read_training
from pyfsfc.cli.model_options import add_model_options, add_parallel_options, build_model

if TYPE_CHECKING:
    import pandas as pd

    from pyfsfc.estimators.classifier import FSFCClassifier
    from pyfsfc.estimators.stable_features import StabilitySelection

_FILES = ("model.fsfc", "selected.csv", "coefficients.csv", "report.html", "stability.csv")


def add_parser(commands: Any) -> None:
    parser = commands.add_parser(
        "fit",
        help="select the features that predict an outcome",
        description="Write model.fsfc, selected.csv, coefficients.csv and report.html into a folder.",
    )
    add_data_options(parser)
    parser.add_argument("--out", metavar="DIR", required=True, help="the folder for the results")
    add_model_options(parser)
    add = parser.add_argument_group("stability selection").add_argument
    add("--stability", action="store_true", help="refit on 100 half-samples, and write stability.csv")
    add("--max-false", type=float, metavar="N", help="the most false selections to expect (default: 1)")
    add_parallel_options(parser)
    parser.set_defaults(run=run)


def run(arguments: Namespace) -> None:
    from pyfsfc.base.workers import dask_cluster
    from pyfsfc.estimators.stable_features import stability_selection

    if arguments.max_false is not None and not arguments.stability:
        raise InputError("--max-false applies to stability selection. Add --stability.")
    model, folder = build_model(arguments), prepare_folder(arguments.out)
    refuse_overwriting([folder / name for name in _FILES], [arguments.data, arguments.labels])
    with dask_cluster(arguments.scheduler):
        training, stability = read_training(arguments), None
        panel, labels, groups = training
        if arguments.stability:
            max_false = 1 if arguments.max_false is None else arguments.max_false
            stability = stability_selection(panel, labels, max_false, groups=groups, estimator=model)
            model = stability.model
        else:
            model.fit(panel, labels, groups=groups)
    _write_results(folder, model, training, stability)


def _write_results(
    folder: Path, model: "FSFCClassifier", training: Training, stability: "StabilitySelection | None"
) -> None:
    from pyfsfc.model import file as storage
    from pyfsfc.report.page import render

    summary, settings = model.summary(), model.get_params(deep=False)
    if stability is not None:
        summary["frequency"] = stability.frequencies[summary["feature"]].to_numpy()
    contents = [
        storage.to_bytes(model._fitted, settings | {"verbose": False}),
        csv_text(summary),
        csv_text(model.coefficient_curves() if stability is None else stability.bands),
        render(model._fitted, settings, training.panel, training.labels, stability),
        None if stability is None else csv_text(_stability_table(stability)),
    ]
    files = {
        folder / name: content for name, content in zip(_FILES, contents, strict=True) if content is not None
    }
    write_files(files)
    if stability is None and (folder / "stability.csv").exists():
        print(f"Note: {folder / 'stability.csv'} is from an earlier run, and does not belong to this model.")
    _describe(model, summary, stability)
    print(f"Wrote {', '.join(path.name for path in files)} in {folder}")


def _stability_table(stability: "StabilitySelection") -> "pd.DataFrame":
    table = stability.frequencies.sort_index().sort_values(ascending=False, kind="stable").reset_index()
    return table.assign(stable=table["feature"].isin(stability.selected_features))


def _describe(
    model: "FSFCClassifier", summary: "pd.DataFrame", stability: "StabilitySelection | None"
) -> None:
    from pyfsfc.data.keys import key

    counts = model._fitted.class_counts
    tally = ", ".join(
        f"{key(label)!r}: {count:,}" for label, count in zip(model.classes_, counts, strict=True)
    )
    positive = (
        "" if model.positive_class_ is None else f" The positive class is {key(model.positive_class_)!r}."
    )
    print(f"Fitted to {counted(counts.sum(), 'subject')} ({tally}).{positive}")
    if len(summary):
        print(f"Selected {len(summary)} of {counted(model.n_features_in_, 'feature')}:\n")
        print(
            summary.drop(columns="components").to_string(index=False, float_format="{:.2f}".format),
            end="\n\n",
        )
    else:
        print(f"Selected none of {counted(model.n_features_in_, 'feature')}: none helped enough.")
    if stability is not None:
        stable = listing(stability.selected_features, 30) or "none"
        print(f"Chosen in at least {stability.threshold:.0%} of half-samples: {stable}.")
        print(f"Expected false among those: at most {stability.bound:.2f}. See the report's assumptions.")

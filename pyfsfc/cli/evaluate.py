"""``pyfsfc evaluate``: how well the model predicts subjects that it has not seen."""

from argparse import Namespace
from typing import Any

from pyfsfc.cli.data_options import add_data_options, read_training
from pyfsfc.cli.model_options import add_model_options, add_parallel_options, build_estimator
from pyfsfc.cli.reproduce import whole


def add_parser(commands: Any) -> None:
    parser = commands.add_parser(
        "evaluate",
        help="score the model on held-out subjects",
        description="Hold out each outer fold in turn, repeat the whole fit on the other subjects, and "
        "score the fold. Give the options that you gave to fit.",
    )
    add_data_options(parser)
    parser.add_argument(
        "--against",
        metavar="A,B",
        action="append",
        default=[],
        help="rivals to score on the same folds: 'all', or any of last-value, fsfc-paper, svm, rsvm, fesvm "
        "(these three need R), lstm, rlstm and felstm (these need TensorFlow)",
    )
    parser.add_argument(
        "--outer-folds", type=whole(2), default=5, metavar="N", help="their number (default: 5)"
    )
    parser.add_argument(
        "--out", metavar="DIR", help="write evaluation.csv, evaluation.md and evaluation.png (box plots) here"
    )
    add_model_options(parser)
    add_parallel_options(parser)
    parser.set_defaults(run=run)


def run(arguments: Namespace) -> None:
    from pyfsfc.base.workers import dask_cluster
    from pyfsfc.base.writing import prepare_folder, refuse_overwriting
    from pyfsfc.evaluation.comparison import compare, describe, methods_for
    from pyfsfc.evaluation.methods import BASELINE

    # Reading a large table takes time, so every other fault is found first.
    estimator = build_estimator(arguments)
    usual = {BASELINE}.intersection(estimator.outcome_kind.usual_rivals)  # The others need R.
    methods = methods_for(estimator.outcome_kind, ",".join(["fsfc", *arguments.against, *usual]))
    if arguments.out is not None:
        table = prepare_folder(arguments.out) / "evaluation.csv"
        refuse_overwriting([table], [arguments.data, arguments.labels])
    with dask_cluster(arguments.scheduler):
        data, y, groups, _ = read_training(arguments)
        results = compare(
            data,
            y,
            methods,
            estimator=estimator,
            groups=groups,
            cv=arguments.outer_folds,
            out=arguments.out,
            n_jobs=arguments.jobs,
            verbose=True,
        )
    print(describe(results, estimator.outcome_kind), end="")
    if arguments.out is not None:
        print(f"\nEach fold's scores, and box plots of them, are in {arguments.out}.")
    elif arguments.against:
        print("\nFor each fold's scores, and box plots of them, add --out DIR.")

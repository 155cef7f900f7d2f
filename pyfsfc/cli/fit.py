"""``pyfsfc fit``: select features, and test them, and write the model, tables and a report."""

from argparse import Namespace
from functools import partial
from typing import Any

from pyfsfc.base.errors import InputError
from pyfsfc.base.writing import prepare_folder, refuse_overwriting
from pyfsfc.cli.data_options import add_data_options, add_question_options
from pyfsfc.cli.model_options import add_model_options, add_parallel_options, build_estimator
from pyfsfc.cli.page_options import add_page_options, page_options_of


def add_parser(commands: Any) -> None:
    parser = commands.add_parser(
        "fit",
        help="select the features that predict an outcome",
        description="Write model.fsfc, report.html, features.csv (every feature's q-values), effects.csv, "
        "selected.csv and coefficients.csv into a folder. Nested cross-validation repeats the whole fit in "
        "outer folds to score it, and the held-out predictions go into predictions.csv.",
    )
    add_data_options(parser)
    parser.add_argument("--out", metavar="DIR", required=True, help="the folder for the results")
    parser.add_argument(
        "--no-evaluate",
        action="store_true",
        help="skip the outer folds of the cross-validation, and so the performance estimates",
    )
    parser.add_argument(
        "--feature-groups",
        metavar="FILE",
        help="sets of features to test as wholes: a table of a feature and its set, a GMT file, or an "
        "annotation such as genus",
    )
    parser.add_argument(
        "--against",
        metavar="A,B",
        help="forest, boosting or both: score them on the same folds, and put them in the report",
    )
    add_question_options(parser)
    add_page_options(parser)
    add_model_options(parser)
    add = parser.add_argument_group("stability selection").add_argument
    add("--stability", action="store_true", help="refit on 100 half-samples, and write stability.csv")
    add(
        "--max-false",
        type=float,
        metavar="N",
        help="the bound on the expected number of falsely selected features (default: 1)",
    )
    add_parallel_options(parser)
    parser.set_defaults(run=run)


def run(arguments: Namespace) -> None:
    from pyfsfc.base.workers import dask_cluster
    from pyfsfc.cli.fit_results import FitResults, result_paths
    from pyfsfc.cli.reading import read_with_folds
    from pyfsfc.estimators.estimator import study_of
    from pyfsfc.estimators.feature_ranking import rank_after_fit, sets_of
    from pyfsfc.estimators.reporting import tested
    from pyfsfc.evaluation.comparison import questions_of
    from pyfsfc.workflow.evaluating import USUAL_FOLDS, Evaluation, check_folds, evaluate, lineup_for_report
    from pyfsfc.workflow.fitting import fit

    if arguments.max_false is not None and not arguments.stability:
        raise InputError("--max-false applies to stability selection. Add --stability.")
    if arguments.folds is not None and arguments.no_evaluate:
        raise InputError(
            "--folds names the outer folds of the cross-validation, which --no-evaluate skips. Drop one of "
            "them."
        )
    if (arguments.reference or arguments.by or arguments.against) and arguments.no_evaluate:
        raise InputError(
            "--against, --reference and --by need the outer folds of the cross-validation, which "
            "--no-evaluate skips. Drop --no-evaluate."
        )
    estimator, folder = build_estimator(arguments), prepare_folder(arguments.out)
    paths, page_options = result_paths(folder), page_options_of(arguments)
    lineup = lineup_for_report(estimator, arguments.against, "use pyfsfc evaluate")
    refuse_overwriting(
        paths.values(),
        [
            arguments.data,
            arguments.labels,
            arguments.samples,
            arguments.annotations,
            arguments.feature_groups,
        ],
    )
    with dask_cluster(arguments.scheduler):
        inputs, folds, reference, by = read_with_folds(arguments, USUAL_FOLDS)
        study = study_of(estimator, *inputs)
        check_folds(estimator, study, folds)
        lineup.check(study.outcome)
        questions = questions_of(study, estimator, reference, by)
        sets = sets_of(study, arguments.feature_groups)
        limits = {} if arguments.max_false is None else {"max_false": arguments.max_false}
        stability = fit(estimator, study, limits if arguments.stability else None).stability
        ranking, untested = tested(partial(rank_after_fit, estimator, study, sets))
        evaluation = Evaluation(unscored="To measure it, fit again without --no-evaluate.")
        if not arguments.no_evaluate:
            evaluation = evaluate(
                estimator,
                study,
                folds,
                arguments.jobs if arguments.scheduler else 1,
                questions,
                lineup.rivals,
            )
    results = FitResults(
        estimator.set_params(verbose=False), study, stability, ranking, untested, evaluation, paths
    )
    written = results.write(arguments.command, page_options)
    results.print()
    print(f"Wrote {', '.join(path.name for path in written)} in {folder}")

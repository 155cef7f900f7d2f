"""``pyfsfc evaluate``: how well the model predicts subjects that it has not seen."""

from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pyfsfc.base.errors import InputError
from pyfsfc.base.wording import option
from pyfsfc.cli.data_options import add_data_options, add_question_options
from pyfsfc.cli.flags import as_flags
from pyfsfc.cli.model_options import add_model_options, add_parallel_options, build_estimator
from pyfsfc.cli.page_options import add_page_options, page_options_of
from pyfsfc.cli.reproduce import whole

if TYPE_CHECKING:
    from pyfsfc.estimators.estimator import Estimator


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
        help="rivals to score on the same folds: forest and boosting, which are fitted to summaries of each "
        "feature; and 'all' of the following, or any of last-value, fsfc-paper, svm, rsvm, fesvm (these "
        "three need R), lstm, rlstm and felstm (these need TensorFlow)",
    )
    parser.add_argument("--outer-folds", type=whole(2), metavar="N", help="their number (default: 5)")
    parser.add_argument(
        "--model",
        metavar="FILE",
        help="score this saved model as it is on DATA, a cohort that it has not seen",
    )
    parser.add_argument(
        "--training",
        metavar="DATA",
        help="with --model: the data that it was fitted to; the baseline and any rivals are fitted to that",
    )
    parser.add_argument("--training-labels", metavar="FILE", help="the labels file of that data")
    parser.add_argument("--training-samples", metavar="FILE", help="its sample sheet, if it is a matrix")
    parser.add_argument(
        "--out",
        metavar="DIR",
        help="write predictions.csv, evaluation.csv, evaluation.md and evaluation.png (box plots) here, and "
        "with --model validation.html",
    )
    add_question_options(parser)
    add_page_options(parser)
    add_model_options(parser)
    add_parallel_options(parser)
    parser.set_defaults(run=run)


def run(arguments: Namespace) -> None:
    from pyfsfc.base.workers import dask_cluster
    from pyfsfc.base.writing import prepare_folder, refuse_overwriting
    from pyfsfc.cli.reading import read_with_folds
    from pyfsfc.evaluation.comparison import compare, describe
    from pyfsfc.evaluation.lineup import Lineup
    from pyfsfc.evaluation.methods import BASELINE
    from pyfsfc.presentation import presentation_type
    from pyfsfc.report.verdict import terminal_verdict
    from pyfsfc.workflow.evaluating import USUAL_FOLDS

    _check_training(arguments)
    has_page_options = arguments.title or arguments.time_unit or arguments.pdf_figures
    if has_page_options and not (arguments.model and arguments.out):
        raise InputError(
            "--title, --time-unit and --pdf-figures are for the report, which evaluate writes only with "
            "--model and --out. Drop them, or give them to pyfsfc fit."
        )
    if arguments.out is not None:
        table = prepare_folder(arguments.out) / "evaluation.csv"
        refuse_overwriting(
            [table], [arguments.data, arguments.labels, arguments.training, arguments.training_labels]
        )
    if arguments.model is not None:
        _score_saved(arguments)
        return
    if arguments.folds is not None and arguments.outer_folds is not None:
        raise InputError(
            "--folds names the outer folds, so --outer-folds cannot count them. Drop one of them."
        )
    # Reading a large table takes time, so every other fault is found first.
    estimator = build_estimator(arguments)
    defaults = presentation_type(estimator.outcome_kind).default_baselines
    usual = {BASELINE}.intersection(defaults)  # The others need R.
    methods = ["fsfc", *arguments.against, *usual]
    Lineup.of(estimator.outcome_kind, methods)
    with dask_cluster(arguments.scheduler):
        (data, y, groups, _), folds, reference, by = read_with_folds(
            arguments, arguments.outer_folds or USUAL_FOLDS
        )
        running = {
            "out": arguments.out,
            "n_jobs": arguments.jobs,
            "verbose": True,
            "reference": reference,
            "by": by,
        }
        results = compare(data, y, methods, estimator=estimator, groups=groups, cv=folds, **running)
    print(describe(results, estimator.outcome_kind), end="")
    print(f"\nOver all folds:\n{terminal_verdict(results)}")
    if arguments.out is not None:
        print(f"\nEach fold's scores, box plots of them and the predictions are in {arguments.out}.")
    elif arguments.against:
        print("\nFor each fold's scores, and box plots of them, add --out DIR.")


def _check_training(arguments: Namespace) -> None:
    if arguments.training is None and (arguments.training_labels or arguments.training_samples):
        raise InputError("The training cohort's measurements are missing. Give them with --training DATA.")
    if arguments.training is not None and arguments.model is None:
        raise InputError("--training is for scoring a saved model. Give --model FILE too, or drop it.")


def _score_saved(arguments: Namespace) -> None:
    from pyfsfc.base.writing import write_files
    from pyfsfc.cli.evaluate_training import read_training
    from pyfsfc.cli.reading import read_outside
    from pyfsfc.estimators.estimator import model_of
    from pyfsfc.estimators.loading import load
    from pyfsfc.estimators.reporting import page_of, shown_cohort
    from pyfsfc.evaluation.comparison import compare, describe
    from pyfsfc.evaluation.outside import Against
    from pyfsfc.report.verdict import terminal_verdict

    estimator, page_options = load(arguments.model), page_options_of(arguments)
    if arguments.followup_from and "followup_from" in estimator.get_params():  # It describes the new table.
        estimator.set_params(followup_from=arguments.followup_from)
    _refuse_changes(arguments, estimator)
    model, methods, training = model_of(estimator), arguments.against or None, None
    # Reading takes time, so a faulty rival is found first.
    Against.of(estimator.outcome_kind, methods, arguments.training, 0).lineup.check(model.outcome)
    if arguments.training is not None:
        training = read_training(arguments, model)
    (data, y, groups, _), _, reference, by = read_outside(arguments, model, is_whole=training is not None)
    results = compare(
        data,
        y,
        methods,
        estimator=estimator,
        groups=groups,
        cv="prefit",
        training=training,
        random_state=arguments.seed or estimator.random_state or 0,
        reference=reference,
        by=by,
        out=arguments.out,
    )
    if training is not None:
        print(describe(results, estimator.outcome_kind))
    print(terminal_verdict(results))
    if arguments.out is None:
        print("For the report and the predictions, add --out DIR.")
        return
    cohort, path = shown_cohort(estimator, data, y, groups), Path(arguments.out) / "validation.html"
    write_files(
        {path: page_of(estimator, results, cohort=cohort, page_options=page_options, respell=as_flags)}
    )
    print(f"Wrote {path}, with the predictions beside it.")


def _refuse_changes(arguments: Namespace, saved: "Estimator") -> None:
    """The options of its fit may be given again, but no others."""
    from pyfsfc.estimators.parameters import to_record
    from pyfsfc.report.evidence import IMMATERIAL

    arguments.outcome = arguments.outcome or saved.outcome_kind.name
    estimators = build_estimator(arguments), type(saved)(), saved
    asked, usual, own = (to_record(one.get_params(deep=False)) for one in estimators)
    material = [name for name in asked if name not in IMMATERIAL]
    changed = [name for name in material if asked[name] not in (usual.get(name), own.get(name))]
    changed += [name for name in ("folds", "outer_folds") if getattr(arguments, name)]
    if arguments.outcome != saved.outcome_kind.name:
        changed.insert(0, "outcome")
    if changed:
        raise InputError(f"A saved model is scored as it is, so {option(changed[0])} cannot apply. Drop it.")

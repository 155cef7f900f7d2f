"""What ``pyfsfc fit`` writes and prints."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pandas as pd

from pyfsfc.base.wording import counted, listing
from pyfsfc.base.writing import csv_text, unless_taken, write_files
from pyfsfc.cli.flags import as_flags
from pyfsfc.enrolment.study import Study
from pyfsfc.estimators.effects import effects_if_possible, hazard_checks_if_any
from pyfsfc.estimators.estimator import Estimator, model_file, model_of
from pyfsfc.estimators.reporting import page_of
from pyfsfc.estimators.stable_features import StabilitySelection
from pyfsfc.evaluation.comparison import further_tables, predictions_file
from pyfsfc.inference.ranking import sets_table
from pyfsfc.model.formula import has_formula
from pyfsfc.report.conclusions import as_text, conclusions, helpful_features
from pyfsfc.report.evidence import evidence_in
from pyfsfc.report.page_options import PageOptions
from pyfsfc.report.verdict import terminal_verdict
from pyfsfc.workflow.evaluating import Evaluation

_FILES = ("model.fsfc", "selected.csv", "coefficients.csv", "report.html", "stability.csv")
# The user's own files may well have these names. Ours are known by how they start.
_COMMON_NAMES = {
    "features.csv": "feature,p_alone,",
    "effects.csv": "feature,trait,",
    "feature_groups.csv": "cluster,cluster_size,",
    "proportional_hazards.csv": "feature,chisq,",
    "formula.txt": "# The model",
    "scores_added_value.csv": "measure,value,",
    "scores_rivals.csv": "method,",
    "scores_subgroups.csv": "subgroup,n_test,",
    "scores_landmarks.csv": "landmark,n_test,",
}
_MOST_PRINTED = 20


def result_paths(folder: Path) -> dict[str, Path]:
    """Give the path of each file, by its usual name."""
    paths = {name: folder / name for name in _FILES}
    paths |= {name: unless_taken(folder / name, start, "fit_") for name, start in _COMMON_NAMES.items()}
    return paths | {"predictions.csv": predictions_file(folder)}


@dataclass(frozen=True)
class FitResults:
    estimator: Estimator
    study: Study
    stability: StabilitySelection | None
    ranking: pd.DataFrame | None
    untested: str  # why there is no ranking
    evaluation: Evaluation
    paths: dict[str, Path]

    def write(self, command: str, page_options: PageOptions) -> list[Path]:
        """Write all files or none, and give their paths."""
        stability, ranking = self.stability, self.ranking
        effects = effects_if_possible(self.estimator, self.study.observed)
        tables = {
            "selected.csv": self._summary(),
            "coefficients.csv": self.estimator.coefficient_curves() if stability is None else stability.bands,
            "stability.csv": None if stability is None else _stability_table(stability),
            "features.csv": None if ranking is None else ranking.reset_index(),
            "effects.csv": effects,
            "feature_groups.csv": None if ranking is None else sets_table(ranking),
            "predictions.csv": self.evaluation.predictions,
            "proportional_hazards.csv": self._hazard_checks,
        }
        contents: dict[str, bytes | str] = {
            "model.fsfc": model_file(self.estimator),
            "report.html": self._page(effects, command, page_options),
        }
        contents |= {name: csv_text(table) for name, table in tables.items() if table is not None}
        if has_formula(model_of(self.estimator)):
            contents["formula.txt"] = self.estimator.formula()
        if (scores := self.evaluation.comparison) is not None:
            contents |= {f"scores_{name}.csv": text for name, text in further_tables(scores).items()}
        files = {path: contents[name] for name, path in self.paths.items() if name in contents}
        write_files(files)
        for path in self.paths.values():
            if path not in files and path.exists():
                print(f"Note: {path} is from an earlier run, and does not belong to this model.")
        return list(files)

    @cached_property
    def _hazard_checks(self) -> pd.DataFrame | None:
        return hazard_checks_if_any(self.estimator, self.study.observed)

    def _page(self, effects: pd.DataFrame | None, command: str, page_options: PageOptions) -> str:
        return page_of(
            self.estimator,
            self.evaluation.comparison,
            cohort=self.study.observed,
            stability=self.stability,
            ranking=self.ranking,
            effects=effects,
            hazard_checks=self._hazard_checks,
            untested=self.untested,
            whole_table=self.paths["features.csv"].name,
            unscored=self.evaluation.unscored,
            command=command,
            page_options=page_options,
            respell=as_flags,
            verbose=True,
        )

    def _summary(self) -> pd.DataFrame:
        summary = self.estimator.summary()
        if self.stability is not None:
            summary["frequency"] = self.stability.frequencies[summary["feature"]].to_numpy()
        return summary

    def print(self) -> None:
        """Lead with the evidence. Then give the model, and how well it predicts."""
        model, scores = model_of(self.estimator), self.evaluation.comparison
        if self.ranking is not None:
            helpful = helpful_features(model, None if scores is None else evidence_in(scores))
            found = conclusions(self.ranking, model.selected_features, helpful)
            print(as_text(found, self.paths["features.csv"].name, as_flags), end="\n\n")
        print(*filter(None, [model.schema.read_as, model.description]), sep="\n")
        for reason, count in model.left_out.items():
            print(f"Left out {counted(count, 'subject')} {reason}.")
        for note in (
            model.notes if model.schema.codes or model.schema.rare or model.schema.layout.index_time else ()
        ):
            print(as_flags(note))
        _print_selected(self._summary(), len(model.schema.candidates))
        if model.recipe:
            print(f"Chose {as_flags(model.recipe_text).strip()}", end="\n\n")
        for other in model.competing:
            print(
                f"For the competing cause {other.outcome.cause!r}: "
                f"{listing(other.selected_features, 30) or 'none'}."
            )
        if (checks := self._hazard_checks) is not None and len(
            names := checks["feature"][checks["p_adjusted"] <= 0.05]
        ):
            print(f"The hazards are not proportional for {listing(names)}. See the report.")
        if self.stability is not None:
            _print_stability(self.stability)
        if scores is not None:
            print(terminal_verdict(scores))


def _stability_table(stability: StabilitySelection) -> pd.DataFrame:
    table = stability.frequencies.sort_index().sort_values(ascending=False, kind="stable").reset_index()
    return table.assign(stable=table["feature"].isin(stability.selected_features))


def _print_selected(summary: pd.DataFrame, n_features: int) -> None:
    if summary.empty:
        print(f"Selected none of {counted(n_features, 'feature')}: none helped enough in cross-validation.")
        return
    print(f"Selected {len(summary)} of {counted(n_features, 'feature')}:\n")
    shown = summary.drop(columns="components").head(_MOST_PRINTED)
    print(shown.to_string(index=False, float_format="{:.2f}".format))
    if n_more := len(summary) - len(shown):
        print(f"The other {n_more:,} are in selected.csv. For a short panel, give --max-features 10.")
    print()


def _print_stability(stability: StabilitySelection) -> None:
    stable = listing(stability.selected_features, 30) or "none"
    print(f"Chosen in at least {stability.threshold:.0%} of half-samples: {stable}.")
    print(
        f"Expected false among those: at most {stability.bound:.2f} features. See the report's assumptions."
    )
    if stability.note:
        print(as_flags(stability.note))

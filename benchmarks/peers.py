"""What users would otherwise fit to each family of sets, on the same splits."""

from pathlib import Path

import numpy as np
import pandas as pd
from real_sets import LANDMARKS, SIGNALS, Case, expanded
from sklearn.cross_decomposition import PLSRegression
from sklearn.ensemble import RandomForestClassifier
from sklearn.impute import SimpleImputer
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import make_pipeline

from pyfsfc.evaluation.methods import baseline_for


def peer_score(folder: Path, case: Case, train: np.ndarray, test: np.ndarray) -> float:
    """Give ROCKET's published accuracy, or the score of a last-value Cox model, PLS or a random forest."""
    if case.name in SIGNALS:
        return pd.read_csv(folder / "signals" / "published.csv", index_col="dataset").at[case.name, "ROCKET"]
    if case.name in LANDMARKS:
        return case.score(baseline_for(case.kind(**case.options)).fit(*case.part(train)), test)
    y = case.people["y"].to_numpy()
    if case.name in expanded(["numbers"]):
        X, folds = _raw_curves(_long_table(folder, case)), KFold(5, shuffle=True, random_state=0)
        search = GridSearchCV(PLSRegression(), {"n_components": range(1, 21)}, cv=folds)
        return make_pipeline(SimpleImputer(), search).fit(X[train], y[train]).score(X[test], y[test])
    if case.name in expanded(["omics"]):
        return forest_panel_score(folder, case, train, test)
    return np.nan


def forest_panel_score(
    folder: Path, case: Case, train: np.ndarray, test: np.ndarray, size: int | None = None
) -> float:
    """Give the AUC of a random forest, or of one refitted to its ``size`` most important features."""
    X, y = _period_means(_long_table(folder, case)), case.people["y"].to_numpy()
    forest = RandomForestClassifier(200, random_state=0).fit(X.to_numpy()[train], y[train])
    if size:
        importances = pd.Series(forest.feature_importances_, X.columns).groupby(level=0).sum()
        X = X[importances.nlargest(size).index]
        forest.fit(X.to_numpy()[train], y[train])
    return roc_auc_score(y[test], forest.predict_proba(X.to_numpy()[test])[:, 1])


def _long_table(folder: Path, case: Case) -> pd.DataFrame:
    """The ids are a category, in the order of the subjects."""
    table = pd.read_csv(next(folder.glob(f"{case.name}.csv*")), dtype={"id": str})
    table = table if "feature" in table else table.melt(["id", "time"], var_name="feature")
    return table.assign(id=pd.Categorical(table["id"], case.people.index))


def _raw_curves(table: pd.DataFrame) -> np.ndarray:
    return _by_subject(table, ["feature", "time"]).to_numpy()


def _period_means(table: pd.DataFrame) -> pd.DataFrame:
    """Give each feature's mean, overall and in each third of the time. Its four columns have its name."""
    thirds = _by_subject(table.assign(third=pd.cut(table["time"], 3, labels=False)), ["feature", "third"])
    return pd.concat([_by_subject(table, ["feature"]), thirds.droplevel("third", axis=1)], axis=1)


def _by_subject(table: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    return table.pivot_table("value", "id", columns, observed=True).reindex(table["id"].cat.categories)

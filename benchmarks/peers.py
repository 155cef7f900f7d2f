"""What users would otherwise fit to each set, on the same splits."""

from typing import Any

import numpy as np
import pandas as pd
from real_sets import LANDMARKS, NUMBERS, Case
from sklearn import ensemble
from sklearn.impute import SimpleImputer
from sklearn.linear_model import ElasticNetCV, LogisticRegressionCV
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sksurv.ensemble import GradientBoostingSurvivalAnalysis, RandomSurvivalForest
from sksurv.linear_model import CoxnetSurvivalAnalysis
from sksurv.util import Surv

from pyfsfc.evaluation.methods import baseline_for

PEERS = ("Elastic net", "Forest", "Boosting", "Last-value Cox")


def summaries(case: Case) -> pd.DataFrame:
    """Give each feature's first, last, mean, least, most, spread and count, and the static variables."""
    values = case.readings.sort_values("time").groupby(["id", "feature"], observed=True)["value"]
    table = values.agg(["first", "last", "mean", "min", "max", "std", "count"]).unstack()
    table = table.reindex(case.people.index)
    table["count"] = table["count"].fillna(0)
    static = [] if case.static.empty else [pd.get_dummies(case.static).to_numpy(float)]
    return pd.DataFrame(np.hstack([table.to_numpy(float), *static]))


def _peers(case: Case) -> list[Any]:
    """Give a tuned elastic net, a forest and boosting."""
    trees = {
        "learning_rate": 0.05,
        "max_depth": 3,
        "min_samples_leaf": 5,
        "max_features": 0.3,
        "random_state": 0,
    }
    if case.name in LANDMARKS:
        alphas, folds = [[one] for one in np.geomspace(0.3, 0.003, 7)], KFold(5, shuffle=True, random_state=0)
        net = GridSearchCV(CoxnetSurvivalAnalysis(l1_ratio=0.5), {"alphas": alphas}, cv=folds)
        forest = RandomSurvivalForest(200, min_samples_leaf=10, low_memory=True, random_state=0)
        return [net, forest, GradientBoostingSurvivalAnalysis(**trees)]
    if case.name in NUMBERS:
        forest = ensemble.RandomForestRegressor(300, max_features=0.33, random_state=0)
        return [ElasticNetCV(), forest, ensemble.GradientBoostingRegressor(**trees)]
    net = LogisticRegressionCV(
        Cs=np.geomspace(0.01, 3, 6), l1_ratios=[0.5], solver="saga", scoring="neg_log_loss", tol=1e-2, cv=3
    )
    forest = ensemble.RandomForestClassifier(300, random_state=0)
    return [net, forest, ensemble.GradientBoostingClassifier(**trees)]


def peer_scores(case: Case, X: pd.DataFrame, train: np.ndarray, test: np.ndarray) -> list[float]:
    """Score the ``PEERS``, of which the first three see these summaries."""
    values, people = X.loc[:, X.iloc[train].nunique() > 1].to_numpy(), case.people
    is_survival = case.name in LANDMARKS
    y = Surv.from_arrays(people["event"] > 0, people["followup"]) if is_survival else people["y"].to_numpy()
    fits = [
        make_pipeline(SimpleImputer(), StandardScaler(), one).fit(values[train], y[train])
        for one in _peers(case)
    ]
    if is_survival:
        last = case.score(baseline_for(case.kind(**case.options)).fit(*case.part(train)), test)
        return [*(fit.score(values[test], y[test]) for fit in fits), last]
    if case.name in NUMBERS:
        return [*(fit.score(values[test], y[test]) for fit in fits), np.nan]
    return [*(roc_auc_score(y[test], fit.predict_proba(values[test])[:, 1]) for fit in fits), np.nan]


def forest_panel_score(case: Case, train: np.ndarray, test: np.ndarray, size: int) -> float:
    """Give the AUC of a random forest that is refitted to its ``size`` most important features."""
    X, y = _period_means(case.readings), case.people["y"].to_numpy()
    forest = ensemble.RandomForestClassifier(200, random_state=0).fit(X.to_numpy()[train], y[train])
    importances = pd.Series(forest.feature_importances_, X.columns).groupby(level=0).sum()
    X = X[importances.nlargest(size).index]
    forest.fit(X.to_numpy()[train], y[train])
    return roc_auc_score(y[test], forest.predict_proba(X.to_numpy()[test])[:, 1])


def _period_means(table: pd.DataFrame) -> pd.DataFrame:
    """Give each feature's mean, overall and in each third of the time. Its four columns have its name."""
    thirds = _by_subject(table.assign(third=pd.cut(table["time"], 3, labels=False)), ["feature", "third"])
    return pd.concat([_by_subject(table, ["feature"]), thirds.droplevel("third", axis=1)], axis=1)


def _by_subject(table: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    return table.pivot_table("value", "id", columns, observed=True).reindex(table["id"].cat.categories)

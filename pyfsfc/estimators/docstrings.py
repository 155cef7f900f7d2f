"""The texts that the docstrings of the estimators, and of the functions that take one, share."""

from pyfsfc.base.docstrings import filled_from

_TEXTS = {
    "X": """
    X : Panel or array-like of shape (n_subjects, n_features, n_times)
        The subjects' measurements. An array may hold NaN for missing values, and may be a memory map or come
        from Zarr, Dask, xarray or scikit-fda.
""",
    "y": """
    y : Series, DataFrame, dict, array-like or Panel
        The outcome, in the form that the estimator's class describes. If ``X`` has subject ids, a Series,
        data frame or dict is matched by id. An array or list is matched by position.
""",
    "groups": """
    groups : Series, dict or array-like of shape (n_subjects,), default=None
        The cluster of each subject, such as a family or a site, matched as ``y`` is. The subjects of a group
        stay together in cross-validation and resampling.
""",
    "groups_again": """
    groups : Series, dict or array-like of shape (n_subjects,), default=None
        The cluster of each subject, such as a family or a site. If the model was fitted with groups, give
        them again, since confidence intervals and tests must allow for them.
""",
    "sample_weight": """
    sample_weight : Series, dict or array-like of shape (n_subjects,), default=None
        The weight of each subject, matched as ``y`` is. None weights all subjects equally.
""",
    "at": """
    at : number, date, Series, "last" or None, default=None
        The time from which to predict, given no event by then and using only the readings up to it. It is one
        time for all, a Series with a time for each subject, or "last" for each subject's last visit. It must
        lie between the first and last landmark: a subject whose time does not gets NaN, with a warning, and
        it is an error if none does.
""",
    "explain": """
    {X}
    times : time or list of times, default=None
        For :class:`~pyfsfc.FSFCStatus`, the times at which the status is explained. None takes a few times
        within the period of the training statuses.
    at : number, date, Series, "last" or None, default=None
        For :class:`~pyfsfc.FSFCSurvival` only, the time from which to predict, as in
        :meth:`~pyfsfc.FSFCSurvival.predict_risk`. None is the last landmark.
""",
    "report": """
    path : str or path-like, default=None
        The HTML file to write. None writes no file.
    X : Panel or array-like of shape (n_subjects, n_features, n_times), default=None
        The subjects' measurements. With ``X`` and ``y``, the report tests the features, gives their effects
        and describes the cohort.
    y : Series, DataFrame, dict, array-like or Panel, default=None
        The outcome, as in ``fit``. Give both ``X`` and ``y``, or neither.
    comparison : DataFrame, default=None
        The result of :func:`~pyfsfc.compare` for this estimator, from which the report takes its measures of
        predictive performance.
    {groups_again}
    {sample_weight}
    ranking : DataFrame, default=None
        A table of :func:`~pyfsfc.rank_features` to show instead of a new one, such as one with your pathways.
    title : str, default=None
        The heading of the page. None asks which features predict the outcome, by its name if it has one.
    time_unit : str, default=None
        The unit of times that are plain numbers, such as "hours" or "years since enrolment". The page states
        it, and converts nothing. None takes the unit from the name of the time column, if that has one.
    pdf_figures : bool, default=False
        Whether each figure gets a link that saves it as a vector PDF, for a journal. The page holds them.
""",
    "page": """
    InlineReport
        An object that a notebook shows inline. Its attribute ``html`` is the whole page, as a string.
""",
    "paper": """
    - Boschi et al. (2024). A New Computationally Efficient Algorithm to solve Feature Selection for
      Functional Data Classification in High-dimensional Spaces. ICML 2024, arXiv:2401.05765.
""",
    "fitted_classifier": """
    >>> from pyfsfc import FSFCClassifier, simulate
    >>> X, y, X_test, y_test, _ = simulate(n=100, p=10, n_active=2, random_state=0)
    >>> model = FSFCClassifier(max_features=2, random_state=0).fit(X, y)
""",
    "survival_data": """
    >>> import numpy as np
    >>> import pandas as pd
    >>> from pyfsfc import FSFCSurvival, simulate
    >>> X, _, X_test, _, _ = simulate(n=100, p=10, n_active=2, random_state=0)  # read at times 0 to 99
    >>> rng = np.random.default_rng(0)
    >>> wait = rng.exponential(50 * np.exp(-X[:, 3].mean(axis=1)))
    >>> y = pd.DataFrame({"followup": 99 + wait, "event": rng.random(100) < 0.8})
""",
}

documented = filled_from(_TEXTS)

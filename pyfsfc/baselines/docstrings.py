"""The texts that the docstrings of the paper's baselines share."""

from pyfsfc.base.docstrings import filled_from

_TEXTS = {
    "curves": """
    Each feature is smoothed to a curve, and standardised at each time by the training subjects. A static
    variable is a constant curve, and what is missing gets the training mean.
""",
    "attributes": """
    Each curve is smoothed and standardised, and then reduced to its mean, variance, median, maximum,
    minimum, skewness, kurtosis, zero crossings, spectral entropy, spectral kurtosis, area and
    autocorrelation.
""",
    "svm": """
    The SVM has a Gaussian kernel and kernlab's defaults, and is not tuned. It needs R and kernlab.
""",
    "network": """
    The network has two LSTM layers of 50 ReLU units and a softmax layer. Adam trains it on batches of 32,
    and nothing is tuned. It needs TensorFlow, which the ``lstm`` extra installs.
""",
    "smoother": """
    smoother : SplineSmoother, default=None
        How readings become curves. None is ``SplineSmoother()``. In an array, only the features with gaps
        are smoothed.
""",
    "selector": """
    selector : FSFCClassifier, default=None
        The model that selects the features. None is ``FSFCClassifier.paper()``. It is cloned and fitted
        anew; to reuse a fitted one, wrap it in scikit-learn's ``FrozenEstimator``.
""",
    "epochs": """
    epochs : int, default=200
        The number of passes over the training subjects.
""",
    "classes": """
    classes_ : ndarray, shape = (n_classes,)
        The labels of the classes, in sorted order.
""",
    "paper": """
    .. [1] Boschi et al., "A New Computationally Efficient Algorithm to solve Feature Selection for
           Functional Data Classification in High-dimensional Spaces", ICML, 2024.
""",
    "svm_data": """
    >>> from pyfsfc import simulate
    >>> X, y, X_new, y_new, *_ = simulate(n=60, p=3, n_active=1, n_test=20, random_state=0)
""",
    "network_data": """
    One epoch keeps this example quick. A real fit needs many more.

    >>> from pyfsfc import simulate
    >>> X, y, *_ = simulate(n=40, p=2, n_active=1, random_state=0)
    >>> X = X[:, :, ::10]
""",
}

documented = filled_from(_TEXTS)

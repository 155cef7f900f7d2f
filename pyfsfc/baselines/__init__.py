"""The methods that the paper compares FSFC with, as scikit-learn classifiers.

They start R or TensorFlow only when they are fitted.
"""

from pyfsfc.baselines.classifiers import (
    AttributeLSTM,
    AttributeSVM,
    CurveLSTM,
    CurveSVM,
    ReducedLSTM,
    ReducedSVM,
)
from pyfsfc.baselines.kernlab import KernlabSVM

__all__ = [
    "AttributeLSTM",
    "AttributeSVM",
    "CurveLSTM",
    "CurveSVM",
    "KernlabSVM",
    "ReducedLSTM",
    "ReducedSVM",
]

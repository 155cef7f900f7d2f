"""The paper's recurrent network. This is the only module that imports TensorFlow."""

import os
from typing import Any, Self

import numpy as np
from scipy.special import softmax
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import check_random_state

from pyfsfc.base import checks
from pyfsfc.base.arrays import Floats, Integers, Singles
from pyfsfc.base.errors import DependencyError, warn

_UNITS = 50
_BATCH_SIZE = 32


def require_tensorflow() -> Any:
    """Import TensorFlow, or say how to get it."""
    os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "2")
    try:
        import tensorflow
    except ImportError as error:
        raise DependencyError(
            f'The LSTM methods need TensorFlow ({error}). Install it with: pip install ".[lstm]"'
        ) from error
    return tensorflow


class Network(ClassifierMixin, BaseEstimator):
    """Two LSTM layers of 50 ReLU units and a softmax layer, trained by Adam on batches of 32.

    It takes (subjects, features, steps). Only the weights are kept, so a fitted network can be pickled,
    and all randomness comes from ``random_state``: no global generator is seeded.
    """

    classes_: Integers
    weights_: list[Singles]

    def __init__(self, epochs: int = 200, random_state: Any = None) -> None:
        self.epochs = epochs
        self.random_state = random_state

    def fit(self, X: Floats, y: Integers) -> Self:
        checks.whole_number("epochs", self.epochs, 1)
        self.classes_, codes = np.unique(y, return_inverse=True)
        generator = check_random_state(self.random_state)
        sequences = _sequences(X)
        model = _build(sequences.shape[1:], len(self.classes_), int(generator.randint(2**30)))
        step = _training_step(model)
        self.weights_ = model.get_weights()
        for epoch in range(self.epochs):
            for batch in _batches(generator.permutation(len(codes))):
                step(sequences[batch], codes[batch])
            weights = model.get_weights()
            if not all(np.isfinite(array).all() for array in weights):
                # ReLU leaves the cell state unbounded, so long sequences can overflow.
                message = f"The LSTM overflowed in epoch {epoch + 1}; it keeps the weights from before that."
                warn(message, ConvergenceWarning)
                break
            self.weights_ = weights
        return self

    def predict_proba(self, X: Floats) -> Floats:
        model = _build((X.shape[2], X.shape[1]), len(self.classes_), seed=0)
        model.set_weights(self.weights_)
        forward = _compiled(model, _batch_of(model))
        logits = np.concatenate([forward(_sequences(X[batch])) for batch in _batches(np.arange(len(X)))])
        overflowed = ~np.isfinite(logits).all(axis=1)
        if overflowed.any():
            message = f"The LSTM overflowed on {overflowed.sum()} of the subjects; they get equal odds."
            warn(message, ConvergenceWarning)
        return softmax(np.where(overflowed[:, None], 0, logits.astype(np.float64)), axis=1)

    def predict(self, X: Floats) -> Integers:
        return self.classes_[self.predict_proba(X).argmax(axis=1)]


def _sequences(X: Floats) -> Singles:
    return np.ascontiguousarray(X.transpose(0, 2, 1), dtype=np.float32)


def _batches(order: Integers) -> list[Integers]:
    return [order[start : start + _BATCH_SIZE] for start in range(0, len(order), _BATCH_SIZE)]


def _build(shape: tuple[int, ...], n_classes: int, seed: int) -> Any:
    """Give the network up to its logits; the loss and ``predict_proba`` apply the softmax."""
    keras = require_tensorflow().keras
    glorot, orthogonal = keras.initializers.GlorotUniform, keras.initializers.Orthogonal
    recurrent = [
        keras.layers.LSTM(
            _UNITS,
            activation="relu",
            return_sequences=depth == 0,
            kernel_initializer=glorot(seed=seed + depth),
            recurrent_initializer=orthogonal(seed=seed + 2 + depth),
            seed=seed,
        )
        for depth in range(2)
    ]
    last = keras.layers.Dense(n_classes, kernel_initializer=glorot(seed=seed + 4))
    return keras.Sequential([keras.Input(shape), *recurrent, last])


def _training_step(model: Any) -> Any:
    tensorflow = require_tensorflow()
    optimizer = tensorflow.keras.optimizers.Adam()
    optimizer.build(model.trainable_weights)
    entropy = tensorflow.keras.losses.SparseCategoricalCrossentropy(from_logits=True)

    def step(sequences: Any, codes: Any) -> None:
        with tensorflow.GradientTape() as tape:
            loss = entropy(codes, model(sequences, training=True))
        optimizer.apply(tape.gradient(loss, model.trainable_weights), model.trainable_weights)

    return _compiled(step, _batch_of(model), tensorflow.TensorSpec([None], "int64"))


def _batch_of(model: Any) -> Any:
    return require_tensorflow().TensorSpec(model.input_shape, "float32")


def _compiled(function: Any, *signature: Any) -> Any:
    return require_tensorflow().function(function, autograph=False).get_concrete_function(*signature)

import numpy as np
import pytest
from sklearn.exceptions import ConvergenceWarning

from pyfsfc.baselines.lstm import Network

tensorflow = pytest.importorskip("tensorflow")


def test_training_equals_keras_fit_on_the_papers_architecture():
    keras = tensorflow.keras
    generator = np.random.default_rng(0)
    # One batch an epoch, so that the order of subjects does not matter.
    X, y = generator.normal(size=(30, 2, 4)), generator.integers(3, size=30)
    state = np.random.get_state()[1].copy()  # noqa: NPY002
    ours = Network(epochs=8, random_state=0).fit(X, y)
    np.testing.assert_array_equal(np.random.get_state()[1], state)  # noqa: NPY002

    layers = [keras.layers.LSTM(50, activation="relu", return_sequences=more) for more in (True, False)]
    reference = keras.Sequential([keras.Input((4, 2)), *layers, keras.layers.Dense(3, activation="softmax")])
    reference.compile("adam", "sparse_categorical_crossentropy")
    reference.set_weights(overflowing_network().weights_)
    reference.fit(X.transpose(0, 2, 1), y, epochs=8, batch_size=32, verbose=0)
    np.testing.assert_allclose(ours.predict_proba(X), reference(X.transpose(0, 2, 1)), atol=1e-5)


def overflowing_network():
    """It overflows at once, with a warning, and so keeps the first weights of seed 0."""
    with pytest.warns(ConvergenceWarning, match="overflowed in epoch 1"):
        return Network(epochs=3, random_state=0).fit(np.full((3, 2, 4), np.inf), np.arange(3))

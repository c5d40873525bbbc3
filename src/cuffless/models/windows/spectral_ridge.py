"""A cheap linear model on windows, which needs no PyTorch."""

from typing import Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.linear_model import Ridge

from cuffless.models.windows.learner import blocks
from cuffless.models.windows.spectral_weights import SpectralWeights, describe


class SpectralRidge(RegressorMixin, BaseEstimator):
    """Ridge regression on what does not depend on where in a beat the window starts. `penalty` is per window."""

    input_kind = "windows"
    reads_batches = has_plain_weights = True

    def __init__(self, penalty: float = 0.1) -> None:
        self.penalty = penalty

    def fit(self, X: NDArray, y: NDArray) -> Self:
        values = np.concatenate([describe(block) for block in blocks(X)])
        scale = np.where(values.std(axis=0) > 1e-9, values.std(axis=0), np.inf)
        ridge = Ridge(self.penalty * len(values)).fit(values / scale, np.asarray(y, float))
        self.weights_ = SpectralWeights(ridge.coef_ / scale, float(ridge.intercept_))
        return self

    def predict(self, X: NDArray) -> NDArray:
        return self.weights_.predict(X)

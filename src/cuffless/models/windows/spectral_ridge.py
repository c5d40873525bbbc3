"""A cheap linear model on windows, which needs no PyTorch."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.linear_model import Ridge

from cuffless.models.windows.learner import blocks, standardised

_BANDS, _LAGS = 16, 32


@dataclass(frozen=True, eq=False)
class SpectralWeights:
    slopes: NDArray
    intercept: float

    def predict(self, windows: NDArray) -> NDArray:
        return describe(windows) @ self.slopes + self.intercept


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


def describe(windows: NDArray) -> NDArray:
    """Each channel's log power in bands and its skewness; and the correlation of the first channel's square with
    the last channel, at lags of up to a quarter of the window."""
    windows = standardised(np.asarray(windows, float))
    spectra, length = np.fft.rfft(windows), windows.shape[2]
    edges = np.unique(np.geomspace(1, length // 4, _BANDS).astype(int))
    power = np.log(np.add.reduceat(np.abs(spectra) ** 2, edges, axis=2) + 1e-6)
    across = np.fft.irfft(np.fft.rfft(windows[:, 0] ** 2).conj() * spectra[:, -1], length) / length
    lags = np.linspace(0, length // 4, _LAGS).astype(int)
    return np.hstack([power.reshape(len(windows), -1), (windows**3).mean(axis=2), across[:, lags]])

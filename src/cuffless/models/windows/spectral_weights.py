"""A fitted `SpectralRidge` as bare arrays, and the spectral features that it reads."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cuffless.models.windows.learner import standardised

_BANDS, _LAGS = 16, 32


@dataclass(frozen=True, eq=False)
class SpectralWeights:
    slopes: NDArray
    intercept: float

    def predict(self, windows: NDArray) -> NDArray:
        return describe(windows) @ self.slopes + self.intercept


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

"""A trained residual network as bare arrays, so that it is saved without code and runs without PyTorch."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from cuffless.models.windows.learner import standardised


@dataclass(frozen=True, eq=False)
class Convolution:
    """`kernel` is outputs × inputs × taps. Batch normalisation has been folded in."""

    kernel: NDArray
    bias: NDArray
    stride: int

    def __call__(self, values: NDArray) -> NDArray:
        taps = self.kernel.shape[2]
        padded = np.pad(values, ((0, 0), (0, 0), (taps // 2, taps // 2)))
        spans = sliding_window_view(padded, taps, axis=2)[:, :, :: self.stride]
        return (np.tensordot(spans, self.kernel, ([1, 3], [1, 2])) + self.bias).transpose(0, 2, 1)


@dataclass(frozen=True, eq=False)
class NetworkWeights:
    """Each of the `blocks` is two convolutions and that of its shortcut. The result is in mmHg."""

    stem: Convolution
    blocks: list[list[Convolution]]
    slopes: NDArray
    intercept: float

    def predict(self, windows: NDArray) -> NDArray:
        values = np.maximum(self.stem(standardised(np.asarray(windows, np.float32))), 0)
        for first, second, shortcut in self.blocks:
            values = np.maximum(second(np.maximum(first(values), 0)) + shortcut(values), 0)
        return values.mean(axis=2) @ self.slopes + self.intercept

"""A small one-dimensional residual network (He et al., Deep residual learning for image recognition, CVPR 2016)."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, RegressorMixin

from cuffless.common.errors import CufflessError


class ResNet(RegressorMixin, BaseEstimator):
    """It stops once the MAE on held-out subjects has not fallen for `patience` epochs, and keeps its best weights.

    Args:
        widths: The channels after the stem, which quarters the rate, and after each block, which halves it.
        held_out: The share of the subjects, or of a single subject's latest windows, that it does not learn from.
        device: A PyTorch device. By default a GPU, if there is one.
    """

    input_kind = "windows"
    reads_batches = has_plain_weights = True

    def __init__(
        self,
        widths: Sequence[int] = (16, 24, 32, 48),
        epochs: int = 20,
        patience: int = 4,
        batch_size: int = 64,
        learning_rate: float = 0.002,
        held_out: float = 0.2,
        device: str | None = None,
        random_state: int = 0,
    ) -> None:
        self.widths, self.epochs, self.patience, self.batch_size = widths, epochs, patience, batch_size
        self.learning_rate, self.held_out = learning_rate, held_out
        self.device, self.random_state = device, random_state

    def check_params(self) -> None:
        counts = [*np.ravel(self.widths), self.epochs, self.patience, self.batch_size - 1]
        if not (
            np.ndim(self.widths) == 1 and len(self.widths) and min(counts) >= 1 and 0 < self.held_out < 1
        ):
            raise CufflessError(
                "widths must be a list of whole numbers, epochs and patience at least 1, batch_size at least 2, "
                "and held_out between 0 and 1."
            )

    def fit(self, X: NDArray, y: NDArray, groups: NDArray | None = None) -> Self:
        from cuffless.models.windows.training import (  # PyTorch is optional and slow to import.
            Schedule,
            train,
        )

        groups = np.zeros(len(y), int) if groups is None else groups
        subjects = np.random.default_rng(self.random_state).permutation(np.unique(groups))
        count = min(len(subjects) - 1, max(1, round(self.held_out * len(subjects))))
        is_held_out = np.isin(groups, subjects[:count])
        if len(subjects) == 1:
            is_held_out = np.arange(len(y)) >= int((1 - self.held_out) * len(y))
        rows, self.held_out_ = np.flatnonzero(~is_held_out), np.flatnonzero(is_held_out)
        if len(rows) < 2:
            raise ValueError("too few windows are left to learn from")
        schedule = Schedule(*(getattr(self, name) for name in Schedule._fields))
        self.weights_, self.learning_curves_ = train(
            schedule, X, np.asarray(y, np.float32), rows, self.held_out_
        )
        return self

    def predict(self, X: NDArray) -> NDArray:
        return self.weights_.predict(X)

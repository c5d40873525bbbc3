"""The regressions of Wang et al. (2014): least squares that refits without its outliers."""

from functools import cache
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy import special
from sklearn.base import BaseEstimator, RegressorMixin

from cuffless.models.data import PREVIOUS_PRESSURE

_MAX_FEEDBACK = 0.99  # At one or more, a model that runs on its estimates would diverge.


@cache
def _t_quantiles(count: int) -> NDArray:
    """For 95% intervals, by the degrees of freedom."""
    return special.stdtrit(np.arange(count), 0.975)


class TrimmedRegression(RegressorMixin, BaseEstimator):
    """Refit without outliers until none is left, R² passes `target_r2`, or under `min_share` of the rows would stay.

    A column `previous_pressure`, or an array's last, may hold the measured pressure of the row before. Where it is
    missing, prediction feeds in the model's own previous estimate, so the rows must be in time order, and a table
    indexed by subject. Running so, a feedback coefficient of one or more would diverge; it is then held at 0.99.
    With `hold_to_range`, each input is held within its range in the training rows, the fed-back estimate too.
    """

    sequential = True

    def __init__(self, target_r2: float = 0.85, min_share: float = 0.7, hold_to_range: bool = False) -> None:
        self.target_r2 = target_r2
        self.min_share = min_share
        self.hold_to_range = hold_to_range

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        from cuffless.models.regressors.trimming_loops import trim  # numba is slow to import.

        inputs = np.asarray(X, float)
        complete = ~np.isnan(inputs).any(axis=1)
        inputs, pressure = inputs[complete], np.asarray(y, float)[complete]
        if not len(pressure):
            raise ValueError("no training row follows another, so the previous pressure is never known")
        self.centre_, self.mean_ = inputs.mean(axis=0), float(pressure.mean())
        self.limits_ = np.array([inputs.min(axis=0), inputs.max(axis=0)]) if self.hold_to_range else None
        design = np.ones((1 + inputs.shape[1], len(inputs)))
        design[1:] = (inputs - self.centre_).T
        floor = max(self.min_share * len(pressure), len(design) + 2.0)
        quantiles = _t_quantiles(2 ** len(pressure).bit_length())
        solution, self.rows_kept_ = trim(
            design, pressure - self.mean_, floor, float(self.target_r2), quantiles
        )
        self.coef_ = solution[1:]
        self.intercept_ = float(self.mean_ + solution[0] - solution[1:] @ self.centre_)
        return self

    def predict(self, X: ArrayLike) -> NDArray:
        from cuffless.models.regressors.trimming_loops import feed_back

        inputs, column, restarts = np.array(X, float), -1, np.arange(len(X)) == 0  # type: ignore[arg-type]
        if isinstance(X, pd.DataFrame):
            column = X.columns.get_indexer([PREVIOUS_PRESSURE])[0]
            restarts = np.diff(pd.factorize(X.index)[0], prepend=-1) != 0
        unknown = np.isnan(inputs[:, column])
        inputs[unknown, column] = self.centre_[column]
        low, high = -np.inf, np.inf
        if self.limits_ is not None:
            inputs = inputs.clip(*self.limits_)
            (low, high) = (self.limits_[:, column] - self.centre_[column]).tolist()
        estimate = inputs @ self.coef_ + self.intercept_
        if not unknown.any():
            return estimate
        feedback = min(max(float(self.coef_[column]), -_MAX_FEEDBACK), _MAX_FEEDBACK)
        changes = estimate - self.centre_[column]
        feed_back(changes, unknown & ~restarts, feedback, low, high)
        return self.centre_[column] + changes

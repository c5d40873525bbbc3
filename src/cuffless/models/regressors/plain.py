"""Fitted regressors as bare arrays, so that a saved model outlives the versions of scikit-learn and XGBoost.

Every model file is read through this module, so scikit-learn is imported only where a kind of regressor needs it.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

from cuffless.models.data import Beats, Calibration, Estimates
from cuffless.models.interface import FittedModel
from cuffless.models.scaling import Scaler

_BLOCK_ROWS = 500  # Bounds the memory of a kernel matrix.


@dataclass(frozen=True, eq=False)
class Linear:
    slopes: NDArray
    intercept: float
    limits: NDArray | None = None

    def predict(self, values: NDArray) -> NDArray:
        return (values if self.limits is None else values.clip(*self.limits)) @ self.slopes + self.intercept


@dataclass(frozen=True, eq=False)
class Feedback:
    """A linear model whose last input is its own previous estimate. It is given the others."""

    slopes: NDArray
    intercept: float
    centre: NDArray
    limits: NDArray | None = None

    def predict(self, values: NDArray) -> NDArray:
        from cuffless.models.regressors.trimmed_regression import TrimmedRegression

        model = TrimmedRegression()
        model.coef_, model.intercept_, model.centre_ = self.slopes, self.intercept, self.centre
        model.limits_ = self.limits
        return model.predict(np.column_stack([values, np.full(len(values), np.nan)]))


@dataclass(frozen=True, eq=False)
class Trees:
    """The nodes of all trees, end to end. A value up to the threshold goes left; a leaf has no left child.

    The trees' answers are added up by their `weights`, or with `median` their weighted median is taken.
    """

    roots: NDArray
    feature: NDArray
    threshold: NDArray
    left: NDArray
    right: NDArray
    value: NDArray
    weights: NDArray
    intercept: float
    median: bool

    def predict(self, values: NDArray) -> NDArray:
        answers = np.vstack([self._answers(block.astype(np.float32)) for block in _blocks(values)])
        if self.median:
            weights = np.broadcast_to(self.weights, answers.shape)
            return np.quantile(answers, 0.5, axis=1, weights=weights, method="inverted_cdf")
        return answers @ self.weights + self.intercept

    def _answers(self, values: NDArray) -> NDArray:
        nodes = np.tile(self.roots, (len(values), 1))
        # No path is longer than the nodes are many, so even a corrupt tree ends.
        for _ in self.left:
            rows, trees = np.nonzero(self.left[nodes] >= 0)
            if not len(rows):
                break
            at = nodes[rows, trees]
            goes_left = values[rows, self.feature[at]] <= self.threshold[at]
            nodes[rows, trees] = np.where(goes_left, self.left[at], self.right[at])
        return self.value[nodes]


@dataclass(frozen=True, eq=False)
class KernelSum:
    """A support vector machine or a Gaussian process: a weighted sum of kernel values to stored points."""

    points: NDArray
    weights: NDArray
    intercept: float
    kernel: str
    parameters: dict[str, float]

    def predict(self, values: NDArray) -> NDArray:
        return (
            np.concatenate([self._kernel(block) @ self.weights for block in _blocks(values)]) + self.intercept
        )

    def _kernel(self, values: NDArray) -> NDArray:
        from sklearn.metrics import pairwise_kernels

        from cuffless.models.regressors.gaussian_process import KERNELS

        if not len(self.points):
            return np.empty((len(values), 0))
        if self.kernel in KERNELS:
            squared = cdist(values, self.points, "sqeuclidean") / self.parameters["length"] ** 2
            return KERNELS[self.kernel](squared, self.parameters["shape"])[0]
        return pairwise_kernels(values, self.points, self.kernel, filter_params=True, **self.parameters)


@dataclass(frozen=True, eq=False)
class NeighbourMean:
    points: NDArray
    pressures: NDArray
    count: int
    weighting: str
    power: float

    def predict(self, values: NDArray) -> NDArray:
        from sklearn.neighbors import KNeighborsRegressor

        model = KNeighborsRegressor(self.count, weights=self.weighting, p=self.power)
        return model.fit(self.points, self.pressures).predict(values)


@dataclass(frozen=True, eq=False)
class Affine:
    """The linear steps of a scikit-learn pipeline, such as a scaler or PCA, before its regressor."""

    matrix: NDArray
    offset: NDArray
    regressor: "PlainRegressor"

    def predict(self, values: NDArray) -> NDArray:
        return self.regressor.predict(values @ self.matrix + self.offset)


PlainRegressor = Linear | Feedback | Trees | KernelSum | NeighbourMean | Affine


@dataclass(frozen=True, eq=False)
class PlainPipeline(FittedModel):
    """Fill in and standardise `columns`, form the physics model's terms if asked, and give `terms` to the regressor."""

    columns: list[str]
    median: NDArray
    mean: NDArray
    sd: NDArray
    velocity_terms: bool
    terms: list[str]
    regressor: PlainRegressor

    def estimate(self, beats: Beats, calibration: Calibration | None) -> Estimates:
        scaled = Scaler(self.median, self.mean, self.sd).transform(beats.values)
        inputs = pd.DataFrame(scaled, columns=self.columns)
        if self.velocity_terms:
            from cuffless.models.regressors.velocity_terms import VelocityTerms

            inputs = VelocityTerms().fit(inputs).transform(inputs)
        return Estimates.of(self.regressor.predict(inputs[self.terms].to_numpy()))


def _blocks(values: NDArray) -> list[NDArray]:
    return np.split(values, range(_BLOCK_ROWS, len(values), _BLOCK_ROWS))

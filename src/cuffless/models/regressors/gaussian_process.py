"""Gaussian process regression that is practical on thousands of rows."""

from collections.abc import Callable
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import linalg, optimize
from sklearn.base import BaseEstimator, RegressorMixin

from cuffless.common.errors import UnsuitableDataError, unknown_choice

# A kernel takes squared distances over the squared length scale, and the rational quadratic's shape. It returns
# the correlation and its derivatives by the logarithms of the length scale and, if it has one, the shape.
Kernel = Callable[[NDArray, float], tuple[NDArray, ...]]


def _squared_exponential(squared: NDArray, shape: float) -> tuple[NDArray, ...]:
    value = np.exp(-squared / 2)
    return value, value * squared


def _exponential(squared: NDArray, shape: float) -> tuple[NDArray, ...]:
    distance = np.sqrt(squared)
    value = np.exp(-distance)
    return value, value * distance


def _matern52(squared: NDArray, shape: float) -> tuple[NDArray, ...]:
    reach = np.sqrt(5 * squared)
    decay = np.exp(-reach)
    linear, quadratic = (1 + reach) * decay, squared * (5 / 3)
    return linear + quadratic * decay, quadratic * linear


def _rational_quadratic(squared: NDArray, shape: float) -> tuple[NDArray, ...]:
    base = 1 + squared / (2 * shape)
    exponent = -shape * np.log(base)
    value = np.exp(exponent)
    by_length = value * squared / base
    return value, by_length, value * exponent + by_length / 2


KERNELS: dict[str, Kernel] = {
    "rational_quadratic": _rational_quadratic,
    "squared_exponential": _squared_exponential,
    "matern52": _matern52,
    "exponential": _exponential,
}
_BLOCK_ROWS = 64  # Their kernel values stay in the processor's cache.
_LOG_BOUNDS = [(-3.0, 7.0), (-12.0, 5.0), (-5.0, 5.0)]  # Wide limits on length scale, noise and shape.


class GaussianProcess(RegressorMixin, BaseEstimator):
    """A constant mean, one length scale and white noise, by maximum likelihood.

    The kernel is fitted on a random `kernel_rows` of the training rows; prediction is exact, on them all. The
    mean and the signal variance have closed forms, so the search has two or three dimensions. Memory grows with
    the square of the rows, hence `max_rows`.
    """

    def __init__(
        self,
        kernel: str = "rational_quadratic",
        kernel_rows: int = 1000,
        max_rows: int = 20_000,
        random_state: int = 0,
    ) -> None:
        self.kernel = kernel
        self.kernel_rows = kernel_rows
        self.max_rows = max_rows
        self.random_state = random_state

    def check_params(self) -> None:
        if self.kernel not in KERNELS:
            raise unknown_choice("kernel", self.kernel, KERNELS)

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        inputs, pressure = np.asarray(X, float), np.asarray(y, float)
        if len(inputs) > self.max_rows:
            raise UnsuitableDataError(
                f"A Gaussian process on {len(inputs)} rows needs {8e-9 * len(inputs) ** 2:.1f} GB. Average the beats "
                "(features.rows=average), or raise its params.max_rows."
            )
        self.centre_ = inputs.mean(axis=0)
        self.inputs_ = inputs - self.centre_
        subset = np.random.default_rng(self.random_state).permutation(len(inputs))[: self.kernel_rows]
        self.length_scale_, self.noise_ratio_, self.shape_ = self._fit_kernel(
            self.inputs_[subset], pressure[subset]
        )
        covariance = np.zeros((len(inputs), len(inputs)))
        for start in range(0, len(inputs), _BLOCK_ROWS):
            stop = start + _BLOCK_ROWS
            covariance[start:stop, :stop] = self._correlation(self.inputs_[start:stop], self.inputs_[:stop])
        np.fill_diagonal(covariance, 1 + self.noise_ratio_)
        # The transpose is in Fortran order, which LAPACK factors in place.
        factor = linalg.cho_factor(covariance.T, overwrite_a=True, check_finite=False)
        self.mean_, self.weights_ = _solve(factor, pressure)
        return self

    def predict(self, X: ArrayLike) -> NDArray:
        inputs = np.asarray(X, float) - self.centre_
        blocks = np.split(inputs, range(_BLOCK_ROWS, len(inputs), _BLOCK_ROWS))
        return self.mean_ + np.concatenate(
            [self._correlation(block, self.inputs_) @ self.weights_ for block in blocks]
        )

    def _correlation(self, one: NDArray, other: NDArray) -> NDArray:
        return KERNELS[self.kernel](_squared_distances(one, other) / self.length_scale_**2, self.shape_)[0]

    def _fit_kernel(self, inputs: NDArray, pressure: NDArray) -> list[float]:
        squared = _squared_distances(inputs, inputs)
        np.fill_diagonal(squared, 0)
        scale = np.sqrt(squared.mean()) or 1.0
        free = 3 if self.kernel == "rational_quadratic" else 2
        logs = np.array([-0.5, -2.0, 0.0])
        if np.ptp(pressure) > 0:
            logs[:free] = optimize.minimize(
                negative_log_likelihood,
                logs[:free],
                args=(squared / scale**2, pressure, KERNELS[self.kernel]),
                jac=True,
                method="L-BFGS-B",
                bounds=_LOG_BOUNDS[:free],
                options={"ftol": 1e-4, "gtol": 1e-3, "maxiter": 40},
            ).x
        # Three digits lose nothing, and give the same model on every processor.
        return [float(f"{value:.3g}") for value in np.exp(logs) * (scale, 1, 1)]


def negative_log_likelihood(
    logs: NDArray, squared: NDArray, pressure: NDArray, kernel: Kernel
) -> tuple[float, NDArray]:
    """Per row and up to a constant, with its gradient, at the logarithms of length scale, noise ratio and shape."""
    length, noise, *shape = np.exp(logs)
    rows = len(pressure)
    covariance, *derivatives = kernel(squared / length**2, shape[0] if shape else 1.0)
    np.fill_diagonal(covariance, 1 + noise)
    factor = linalg.cholesky(covariance.T, overwrite_a=True, check_finite=False)
    mean, weights = _solve((factor, False), pressure)
    variance = (pressure - mean) @ weights / rows
    cost = np.log(variance) / 2 + np.log(factor.diagonal()).mean()
    # One triangle of the inverse suffices: the derivatives are symmetric, with zeros on the diagonal.
    triangle = linalg.lapack.dpotri(factor, overwrite_c=True)[0].T
    gradient = [
        2 * np.vdot(triangle, change) - weights @ change @ weights / variance for change in derivatives
    ]
    gradient.insert(1, noise * (triangle.trace() - weights @ weights / variance))
    return cost, np.array(gradient) / (2 * rows)


def _solve(factor: tuple[NDArray, bool], pressure: NDArray) -> tuple[float, NDArray]:
    """The most likely constant mean, and the weights of the residuals from it."""
    both = np.column_stack([np.ones(len(pressure)), pressure])
    ones, values = linalg.cho_solve(factor, both, check_finite=False).T
    mean = float(values.sum() / ones.sum())
    return mean, values - mean * ones


def _squared_distances(one: NDArray, other: NDArray) -> NDArray:
    return np.maximum((one**2).sum(axis=1)[:, None] + (other**2).sum(axis=1) - 2 * one @ other.T, 0)

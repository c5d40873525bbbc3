"""The loops of `TrimmedRegression`, compiled: a run makes ten thousand fits of a few hundred rows each."""

import numpy as np
from numba import njit
from numpy.typing import NDArray

_NEGLIGIBLE = 1e-14  # Of a term's squared length: what rounding leaves of a dependent term.


@njit(cache=True)
def least_squares(design: NDArray, pressure: NDArray, kept: NDArray) -> tuple[NDArray, NDArray, NDArray]:
    """The solution, residuals and leverages on the `kept` rows, by Gram–Schmidt. `design` has a row a term.

    A term that adds nothing to those before it gets no weight.
    """
    terms, rows = design.shape
    basis, recipe = np.zeros((terms, rows)), np.eye(terms)
    solution, residuals, leverage = np.zeros(terms), pressure * kept, np.zeros(rows)
    for term in range(terms):
        column = design[term] * kept
        size = _dot(column, column)
        for earlier in range(term):
            overlap = _dot(column, basis[earlier])
            _add(column, -overlap, basis[earlier])
            _add(recipe[term], -overlap, recipe[earlier])
        if _dot(column, column) > _NEGLIGIBLE * size:
            scale = _dot(column, column) ** -0.5
            weight = scale**2 * _dot(column, residuals)
            _add(residuals, -weight, column)
            _add(solution, weight, recipe[term])
            _add(basis[term], scale, column)
            _add(recipe[term], scale - 1, recipe[term])
            _add(leverage, 1.0, basis[term] ** 2)
    return solution, residuals, leverage


@njit(cache=True)
def residual_outliers(leverage: NDArray, residuals: NDArray, freedom: int, quantile: float) -> NDArray:
    """Rows whose residual interval excludes zero. `quantile` is that of Student's t at these degrees of freedom."""
    total, outliers = _dot(residuals, residuals), np.empty(len(residuals), np.bool_)
    for row, residual in enumerate(residuals):
        spread = max(total * (1 - leverage[row]) - residual**2, 0.0) / (freedom - 1)
        outliers[row] = residual**2 > quantile**2 * spread
    return outliers


@njit(cache=True)
def trim(
    design: NDArray, pressure: NDArray, floor: float, target_r2: float, quantiles: NDArray
) -> tuple[NDArray, int]:
    """The last solution and its number of rows. `quantiles` are indexed by the degrees of freedom."""
    kept, rows = np.ones(len(pressure)), len(pressure)
    while True:
        solution, residuals, leverage = least_squares(design, pressure, kept)
        scatter = _dot(pressure * kept, pressure) - _dot(pressure, kept) ** 2 / rows
        if rows <= floor or _dot(residuals, residuals) <= (1 - target_r2) * scatter + 1e-12 * rows:
            return solution, rows
        freedom, before = rows - len(design), rows
        for row, is_outlier in enumerate(residual_outliers(leverage, residuals, freedom, quantiles[freedom])):
            if is_outlier:
                kept[row], rows = 0, rows - 1
        if not floor <= rows < before:
            return solution, before


@njit(cache=True)
def feed_back(changes: NDArray, follows: NDArray, feedback: float, low: float, high: float) -> None:
    """Add to each row that `follows` the one before, in place, that one's result held within the limits."""
    for row in range(1, len(changes)):
        if follows[row]:
            changes[row] += feedback * min(max(changes[row - 1], low), high)


@njit(cache=True)
def _dot(one: NDArray, other: NDArray) -> float:
    total = 0.0
    for k in range(len(one)):
        total += one[k] * other[k]
    return total


@njit(cache=True)
def _add(total: NDArray, factor: float, other: NDArray) -> None:
    for k in range(len(total)):
        total[k] += factor * other[k]

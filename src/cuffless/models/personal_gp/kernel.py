"""How alike two beats of one person are, and learning that from a cohort by maximum likelihood."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, optimize

from cuffless.models.data import Beats

_LEVEL_VARIANCE = 10.0  # Like all variances here, in units of a person's factor. It leaves the level free.
_PRIOR = {"linear": 0.4, "radial": 1.0, "amplitude": 1.5, "drift": 5.0, "noise": 0.1}
_PRIOR_STRENGTH = 8.0  # The precision of each parameter's logarithm, or an SD of about 40%.
_MIN_NOISE = 0.03  # Keeps the covariance well conditioned.
_DRIFT_S = 1200.0  # The time constant of the drift. Stretches are too short to learn it.
# Likelihood judges each beat by its neighbours in time, and so trusts too much what fades within seconds.
# A forecast does better nearer the prior, with less of the drift and more of the slow features.
_PRIOR_SHARE = 0.3
_LASTING_SHARE = 0.07  # Of the drift's variance, which is carried forward.
_LEVEL_EMPHASIS = 1.5  # The factor on the linear weights of the slow features.
_CLIP = 4.0  # SDs, so that nothing is extrapolated far.
_STEPS = 12  # Of the optimiser. The result is blended with the prior, so it need not converge.


@dataclass(frozen=True, eq=False)
class BeatKernel:
    """The covariance of two beats' pressures, up to a factor for each person. Features are standardised.

    It adds up an unknown level, a linear response to the features, a response of any shape that fades with the
    distance between them, a drift that fades with the time between them, and noise. `linear` and `radial` weigh
    each feature in the two responses, and `amplitude` is the variance of the second.
    `wander` is further drift, which widens intervals but is not carried forward. `level_amplitude` is the variance
    of a further response of any shape, to the features that `radial` leaves out. Features count up to `clip` SDs.
    """

    linear: NDArray
    radial: NDArray
    amplitude: float
    drift: float
    noise: float
    drift_s: float
    wander: float = 0.0
    level_amplitude: float = 0.0
    clip: float = 6.0

    @classmethod
    def fit(cls, stretches: list[tuple[Beats, NDArray]], is_radial: NDArray) -> Self:
        """From stretches of standardised beats with their pressures. With few, it stays near its prior."""
        features = len(is_radial)
        prior = np.log(np.repeat(list(_PRIOR.values()), [features, features, 1, 1, 1]))

        def cost(logs: NDArray) -> tuple[float, NDArray]:
            kernel = cls.from_logarithms(logs, is_radial)
            costs = [kernel.negative_log_likelihood(*stretch) for stretch in stretches]
            values, gradients = zip(*costs, strict=True)
            pull = _PRIOR_STRENGTH * (logs - prior)
            return sum(values) + pull @ (logs - prior) / 2, sum(gradients) + pull

        if not stretches:
            return cls.from_logarithms(prior, is_radial)
        bounds = np.column_stack([prior - 6, prior + 6])
        found = optimize.minimize(
            cost, prior, jac=True, method="L-BFGS-B", bounds=bounds, options={"maxiter": _STEPS}
        )
        blend = np.log((1 - _PRIOR_SHARE) * np.exp(found.x) + _PRIOR_SHARE * np.exp(prior))
        # Two decimals lose nothing, and hide last-bit differences between processors.
        kernel = cls.from_logarithms(blend.round(2), is_radial)
        return replace(
            kernel,
            linear=kernel.linear * np.where(is_radial, 1, _LEVEL_EMPHASIS),
            drift=_LASTING_SHARE * kernel.drift,
            wander=(1 - _LASTING_SHARE) * kernel.drift,
            level_amplitude=0.0 if is_radial.all() else kernel.amplitude,
            clip=_CLIP,
        )

    @classmethod
    def from_logarithms(cls, logs: NDArray, is_radial: NDArray) -> Self:
        linear, radial = np.exp(logs[:-3]).reshape(2, -1)
        amplitude, drift, noise = np.exp(logs[-3:]).tolist()
        return cls(
            linear / len(linear),
            radial * is_radial / is_radial.sum(),
            amplitude,
            drift,
            noise + _MIN_NOISE,
            _DRIFT_S,
        )

    def between(self, one: Beats, other: Beats) -> NDArray:
        """Without the noise."""
        covariance = self._parts(one, other)[0]
        if self.level_amplitude:
            weights = self.linear * (self.radial == 0)
            covariance += self.level_amplitude * np.exp(-_distances(one, other, weights / weights.sum()) / 2)
        return covariance

    def variance(self, beats: Beats) -> NDArray:
        """Of each beat's pressure, with the noise."""
        return (
            _LEVEL_VARIANCE
            + beats.values**2 @ self.linear
            + self.amplitude
            + self.level_amplitude
            + self.drift
            + self.noise
        )

    def wandered(self, seconds: NDArray) -> NDArray:
        """The variance that so many seconds without a reference add."""
        return -2 * self.wander * np.expm1(-seconds / self.drift_s)

    def negative_log_likelihood(self, beats: Beats, pressure: NDArray) -> tuple[float, NDArray]:
        """At the person's best factor of the kernel, with its gradient by the logarithms of the parameters."""
        covariance, distance, nonlinear, drift = self._parts(beats, beats)
        count, values, pressure = len(pressure), beats.values, pressure - pressure.mean()
        covariance[np.diag_indices(count)] += self.noise
        factor = linalg.cholesky(covariance, lower=True, check_finite=False)
        triangle = linalg.lapack.dpotri(factor, lower=True)[0]
        inverse = triangle + np.tril(triangle, -1).T
        weights = inverse @ pressure
        variance = pressure @ weights / count
        by_covariance = (inverse - np.outer(weights, weights) / variance) / 2
        by_square = -by_covariance * nonlinear / (4 * np.maximum(distance, 1e-4))
        np.fill_diagonal(by_square, 0)
        gradient = np.r_[
            self.linear * (by_covariance @ values * values).sum(axis=0),
            2 * self.radial * (by_square.sum(axis=1) @ values**2 - (by_square @ values * values).sum(axis=0)),
            np.vdot(by_covariance, nonlinear),
            np.vdot(by_covariance, drift),
            (self.noise - _MIN_NOISE) * by_covariance.trace(),
        ]
        return count / 2 * np.log(variance) + np.log(factor.diagonal()).sum(), gradient

    def _parts(self, one: Beats, other: Beats) -> tuple[NDArray, NDArray, NDArray, NDArray]:
        distance = _distances(one, other, self.radial)
        nonlinear = self.amplitude * np.exp(-distance / 2)
        drift = self.drift * np.exp(-np.abs(one.clock[:, None] - other.clock) / self.drift_s)
        total = _LEVEL_VARIANCE + (one.values * self.linear) @ other.values.T + nonlinear + drift
        return total, distance, nonlinear, drift


def _distances(one: Beats, other: Beats, weights: NDArray) -> NDArray:
    squares = (one.values * (-2 * weights)) @ other.values.T
    squares += (one.values**2 @ weights)[:, None]
    squares += other.values**2 @ weights
    return np.sqrt(np.maximum(squares, 0, out=squares), out=squares)

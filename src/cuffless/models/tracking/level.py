"""The trend of a person's pressure: a level that drifts, and their own slopes on the trends of a few features."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from cuffless.models.data import Beats
from cuffless.models.tracking.trend import Trends

# For SBP: the SD in mmHg and the time constant in seconds of two drifts, and the SD of a reading's error.
_DRIFTS = ((7.0, 3600.0), (15.0, 36_000.0))
_READING_SD = 3.0
_SETTLING_S = 300.0  # Within about this time of a reading, the noise gate is stricter.
_UNKNOWN_SD = 50.0  # mmHg: so wide that the readings alone set the level.
_OUTLIER_SDS = 4.0  # A reading so far from the others is weighted down.
# The assumed size of errors counts as much as this many of the person's own readings.
_PRIOR_READINGS = 3.0


class CuffObservations(NamedTuple):
    """Cuff readings in time order: the features' trends at each, and its pressure."""

    trends: Trends
    pressures: NDArray

    def take(self, positions: slice) -> "CuffObservations":
        return CuffObservations(self.trends.take(positions), self.pressures[positions])


class Forecast(NamedTuple):
    """The trend of pressure, its SD, and whether a feature has left the range."""

    trend: NDArray
    sd: NDArray
    out_of_range: NDArray


@dataclass(frozen=True, eq=False)
class LevelModel:
    """A Gaussian process on readings. It equals a Kalman filter whose state is the level and the slopes.

    Departures: the inputs pass a noise gate, the innovations scale the variances, and an outlying reading is
    weighted down.

    Attributes:
        slopes, slope_sds: In mmHg for each unit of a feature: what people share, and how far one may differ.
        noise_gate, saturation: A feature's change counts for little below `noise_gate` times its scatter, where
            it may be noise, and beyond `saturation`, where it may be a fault of the signals.
        size: The drift and the error of this pressure, as a share of those of SBP.
        min_sd: The trend's SD is never less, since some people's pressure jumps within minutes of a reading.
        unrelated_share: The share of people in whom the features are assumed to say nothing of the pressure.
    """

    slopes: NDArray
    slope_sds: NDArray
    noise_gate: NDArray
    saturation: NDArray
    size: float
    min_sd: float = 0.0
    unrelated_share: float = 0.0

    def learn(self, cohort: list[CuffObservations]) -> Self:
        """Move the shared slopes as far toward the cohort's as its slow changes bear out."""
        information, evidence = np.diag(self.slope_sds**-2.0), np.zeros(len(self.slopes))
        for readings in cohort:
            known = self._from(readings.trends, readings.trends.take([0]))
            weighted = linalg.solve(self._among(known), known.values, assume_a="pos").T
            information += weighted @ known.values
            evidence += weighted @ (readings.pressures - readings.pressures[0] - known.values @ self.slopes)
        return replace(self, slopes=self.slopes + np.linalg.solve(information, evidence))

    def forecast(self, readings: CuffObservations, anchor: int, trends: Trends) -> Forecast:
        """As seen from one of the readings. So far as they contradict the slopes, it falls back to their level."""
        found, log_likelihood, slopes = self._posterior(readings, anchor, trends)
        if not self.unrelated_share or len(readings.pressures) < 2:
            return found
        zeros = np.zeros(len(self.slopes))
        level, rival, _ = replace(self, slopes=zeros, slope_sds=zeros)._posterior(readings, anchor, trends)
        odds = np.exp(min(rival - log_likelihood, 30)) * self.unrelated_share / (1 - self.unrelated_share)
        reversed_slopes = np.sum(slopes * self.slopes / self.slope_sds**2) < 0
        # One reading is no evidence either way, so the prior odds alone move nothing.
        share = (
            1.0
            if reversed_slopes
            else max(odds / (1 + odds) - self.unrelated_share, 0) / (1 - self.unrelated_share)
        )
        return found._replace(trend=found.trend + share * (level.trend - found.trend))

    def _posterior(
        self, readings: CuffObservations, anchor: int, trends: Trends
    ) -> tuple[Forecast, float, NDArray]:
        """Also the log-likelihood of the readings, and the person's slopes."""
        origin, level = readings.trends.take([anchor]), readings.pressures[anchor]
        known, wanted = self._from(readings.trends, origin), self._from(trends, origin)
        pressures, covariance = readings.pressures - level - known.values @ self.slopes, self._among(known)
        scale = _error_scale(covariance, pressures)
        covariance += np.diag(_outlier_variances(covariance, pressures, scale, anchor))
        factor = linalg.cholesky(covariance, lower=True)
        links = linalg.solve_triangular(factor, self._between(known, wanted), lower=True)
        innovations = linalg.solve_triangular(factor, pressures, lower=True)
        trend = level + wanted.values @ self.slopes + innovations @ links
        changes = np.nan_to_num(np.abs(trends.values - origin.values))
        # A change that is discounted may yet be real.
        discounted = np.maximum(np.minimum(changes, self.saturation) - np.abs(wanted.values), 0)
        variance = (_UNKNOWN_SD**2 + self.size**2 * sum(sd**2 for sd, _ in _DRIFTS)) - (links**2).sum(axis=0)
        variance += (wanted.values**2 + discounted**2) @ self.slope_sds**2
        sd = np.sqrt(scale * np.maximum(variance, self.min_sd**2))
        # With the scale of the errors integrated out, as in Student's t.
        squares = np.log(_PRIOR_READINGS + innovations @ innovations)
        log_likelihood = (
            -np.log(factor.diagonal()).sum() - (_PRIOR_READINGS + len(pressures) - 1) / 2 * squares
        )
        slopes = self.slopes + self.slope_sds**2 * (
            linalg.cho_solve((factor, True), pressures) @ known.values
        )
        return Forecast(trend, sd, (changes > self.saturation).any(axis=1)), float(log_likelihood), slopes

    def _from(self, trends: Trends, origin: Trends) -> Beats:
        """The changes that count."""
        changes = np.nan_to_num(trends.values - origin.values)
        noise = self.noise_gate**2 * np.nan_to_num(trends.scatter**2 + origin.scatter**2)
        # Soon after a reading, a real change is less likely than later.
        noise *= 1 + _SETTLING_S / (np.abs(trends.clock - origin.clock)[:, None] + 1)
        trust = changes**2 / (changes**2 + noise + 1e-30) / (1 + (changes / self.saturation) ** 4)
        return Beats(changes * trust, trends.clock)

    def _between(self, one: Beats, other: Beats) -> NDArray:
        seconds = np.abs(one.clock[:, None] - other.clock)
        drift = sum((self.size * sd) ** 2 * np.exp(-seconds / lasting) for sd, lasting in _DRIFTS)
        return _UNKNOWN_SD**2 + drift + (one.values * self.slope_sds**2) @ other.values.T

    def _among(self, known: Beats) -> NDArray:
        return self._between(known, known) + (self.size * _READING_SD) ** 2 * np.eye(len(known.clock))


def _error_scale(covariance: NDArray, pressures: NDArray) -> float:
    """The factor on all variances, from the standardised innovations of the readings."""
    innovations = (
        linalg.solve_triangular(linalg.cholesky(covariance, lower=True), pressures, lower=True)[1:] ** 2
    )
    return float(
        (_PRIOR_READINGS + np.minimum(innovations, _OUTLIER_SDS**2).sum())
        / (_PRIOR_READINGS + len(innovations))
    )


def _outlier_variances(covariance: NDArray, pressures: NDArray, scale: float, anchor: int) -> NDArray:
    """For the reading that the others contradict most. The anchor may be the first sign of a real change, and
    so always keeps half its say."""
    inverse = linalg.inv(covariance)
    precision = inverse.diagonal()
    excess = np.maximum((inverse @ pressures) ** 2 / precision / (_OUTLIER_SDS**2 * min(scale, 2)) - 1, 0)
    excess[excess < excess.max()] = 0
    excess[anchor] = min(excess[anchor], 1)
    return excess / precision

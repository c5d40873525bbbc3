"""Gaussian process regression (Rasmussen and Williams, 2006, algorithm 2.1) on one person's calibration.

Departures: the kernel's scale is shrunk toward the cohort's, and references with a large leave-one-out error get
more noise.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from cuffless.models.data import Beats, Calibration, spaced
from cuffless.models.intervals import CUFF_SD_MMHG, KnownRange
from cuffless.models.personal_gp.kernel import BeatKernel
from cuffless.models.scaling import centre_and_spread

_SOFT_CLIP = 5.0  # Within-subject SDs, beyond which a change levels off.
_RANGE_SPREADS = 4.0  # SDs beyond the calibration's range: where the kernel clips.
_MAX_ROWS = 1200  # The cost grows with their cube.
_OUTLIER_SD = 3.5  # A reference whose leave-one-out error is larger gets more noise.
_PERSONAL_VARIANCE_SHARE = 0.7  # The most weight that a person's variance gets against the cohort's.
_HALF_TRUST_ROWS = 10  # With so many calibration rows, it gets half of that.
_MAX_DOUBLINGS = 12  # Of the variance, which covers any pressure.
_BLOCK_ROWS = 2000  # Bounds the memory of a kernel matrix.
_TREES = 15  # They give only a quarter of the estimate, so few will do.


class PersonalScaler(NamedTuple):
    """Measures features from a person's own median. `within_sd` is their within-subject SD."""

    centre: NDArray
    scale: NDArray
    within_sd: NDArray

    @classmethod
    def of(cls, values: NDArray, within_sd: NDArray) -> "PersonalScaler":
        centre, spread = centre_and_spread(values)
        return cls(centre, np.hypot(spread, within_sd), within_sd)

    def standardise(self, beats: Beats, clip: float = 6.0) -> Beats:
        """Clipped, so that nothing is extrapolated far. A missing value counts as the median."""
        return Beats(
            np.nan_to_num(((beats.values - self.centre) / self.scale).clip(-clip, clip)), beats.clock
        )

    def changes(self, beats: Beats) -> NDArray:
        """In units that are the same for everyone, levelling off for large changes."""
        return np.nan_to_num(_SOFT_CLIP * np.tanh((beats.values - self.centre) / self.within_sd / _SOFT_CLIP))


class Forecast(NamedTuple):
    """The estimate is `level + changes @ slopes`, for any slopes that the cohort shares.

    `changes` holds the part of each feature's change that the person's own calibration does not account for.
    `sd` is the predictive SD, in mmHg.
    """

    level: NDArray
    changes: NDArray
    sd: NDArray


class PersonalProcess:
    """`typical_variance` is the kernel's factor for a typical person, in mmHg²."""

    def __init__(
        self, kernel: BeatKernel, within_sd: NDArray, typical_variance: float, calibration: Calibration
    ) -> None:
        self._kernel, self._scaler = kernel, PersonalScaler.of(calibration.beats.values, within_sd)
        self.known_range = KnownRange.of(calibration.beats.values, _RANGE_SPREADS * self._scaler.scale)
        calibration = calibration.take(_affordable(calibration))
        self._beats = self._scaler.standardise(calibration.beats, kernel.clip)
        self._references = calibration.references
        self._averaging, self._seconds_from = None, calibration.seconds_from
        if calibration.readings is not None:
            members = np.unique(calibration.readings)[:, None] == calibration.readings
            self._averaging = members / members.sum(axis=1, keepdims=True)
        covariance = self._observed(self._observed(kernel.between(self._beats, self._beats)).T)
        known = self._observed(
            np.column_stack([calibration.references, self._scaler.changes(calibration.beats)])
        )
        self._mean = known.mean(axis=0)
        known = known - self._mean
        if calibration.readings is None:
            noise, self._variance = _weigh_references(covariance, kernel.noise, known[:, 0], typical_variance)
        else:
            self._variance = _weigh_readings(covariance, known[:, 0], typical_variance)
            noise = np.full(len(known), CUFF_SD_MMHG**2 / self._variance)
        self._factor = linalg.cholesky(covariance + np.diag(noise), lower=True, check_finite=False)
        self._whitened = self._whiten(known)

    def forecast(self, beats: Beats) -> Forecast:
        starts = range(0, max(len(beats.clock), 1), _BLOCK_ROWS)
        blocks = [self._forecast(beats.take(slice(start, start + _BLOCK_ROWS))) for start in starts]
        return Forecast(*map(np.concatenate, zip(*blocks, strict=True)))

    def by_trees(self, beats: Beats) -> NDArray:
        """A second opinion, from extremely randomised trees. Unlike the process, they never extrapolate."""
        if not np.ptp(self._references):  # As in the check of a model that is being opened.
            return np.full(len(beats.clock), self._references[0])
        from sklearn.tree import ExtraTreeRegressor  # Slow to import, and of no use with cuff readings.

        tree = ExtraTreeRegressor(max_features=0.2, min_samples_leaf=3, random_state=np.random.RandomState(0))
        wanted = self._scaler.standardise(beats, self._kernel.clip).values.astype(np.float32)
        known = np.asfortranarray(self._beats.values, np.float32)
        fits = (tree.fit(known, self._references, check_input=False) for _ in range(_TREES))
        return np.sum([fit.predict(wanted, check_input=False) for fit in fits], axis=0) / _TREES

    def _forecast(self, beats: Beats) -> Forecast:
        standard = self._scaler.standardise(beats, self._kernel.clip)
        links = self._whiten(self._observed(self._kernel.between(self._beats, standard)))
        expected = self._mean + links.T @ self._whitened
        variance = np.maximum(self._kernel.variance(standard) - (links**2).sum(axis=0), self._kernel.noise)
        variance += self._kernel.wandered(self._seconds_from(beats.clock))
        return Forecast(
            expected[:, 0],
            self._scaler.changes(beats) - expected[:, 1:],
            np.sqrt(self._variance * variance),
        )

    def _observed(self, rows: NDArray) -> NDArray:
        return rows if self._averaging is None else self._averaging @ rows

    def _whiten(self, rows: NDArray) -> NDArray:
        return linalg.solve_triangular(self._factor, rows, lower=True, check_finite=False)


def _affordable(calibration: Calibration) -> NDArray:
    """The cost grows with the cube of the rows, so of very many keep the latest and a sample of the rest."""
    count = len(calibration.references)
    if count <= _MAX_ROWS:
        return np.arange(count)
    latest = _MAX_ROWS // 4 if calibration.readings is None else 0
    return np.r_[spaced(count - latest, _MAX_ROWS - latest), np.arange(count - latest, count)]


def _weigh_readings(covariance: NDArray, pressure: NDArray, typical_variance: float) -> float:
    """The person's factor of the kernel: the typical one, or the likeliest larger one if their readings differ much."""
    spectrum, directions = linalg.eigh(covariance)
    factors = typical_variance * 2.0 ** np.arange(_MAX_DOUBLINGS)
    variances = np.outer(factors, np.maximum(spectrum, 0)) + CUFF_SD_MMHG**2
    negative_log_likelihoods = ((pressure @ directions) ** 2 / variances + np.log(variances)).sum(axis=1)
    return float(factors[negative_log_likelihoods.argmin()])


def _weigh_references(
    covariance: NDArray, noise: float, pressure: NDArray, typical_variance: float
) -> tuple[NDArray, float]:
    """Each reference's noise, larger where all the others contradict it; and the person's factor of the kernel."""
    count = len(pressure)
    root = linalg.lapack.dtrtri(linalg.cholesky(covariance + noise * np.eye(count), check_finite=False))[0]
    weights, precision = root @ (pressure @ root), (root**2).sum(axis=1)
    squared_errors = weights**2 / precision
    # The median of a squared standard normal is 0.455.
    limit = _OUTLIER_SD**2 * max(float(np.median(squared_errors)) / 0.455, 1e-9)
    variance = max(pressure @ weights / count, typical_variance / 100)
    share = _PERSONAL_VARIANCE_SHARE * (count - 1) / (count + _HALF_TRUST_ROWS)
    return noise + np.maximum(
        squared_errors / limit - 1, 0
    ) / precision, variance**share * typical_variance ** (1 - share)

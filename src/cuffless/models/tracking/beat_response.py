"""How a beat's pressure departs from the trend. A cuff cannot show that, so it is learnt from other people."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, optimize

from cuffless.models.data import Beats, Calibration, spaced
from cuffless.models.intervals import SDS_TO_COVER, covering_size
from cuffless.models.tracking.trend import moving_mean

# Stretches of a few minutes, of which neighbouring beats add little.
_STRETCH_ROWS, _MAX_STRETCHES, _FITTED_ROWS = 240, 4, 120
_SOFT_CLIP = 2.0  # Within-subject SDs, beyond which a departure levels off.
_PENALTY = 200.0  # In rows. The many features are strongly correlated.
_HUBER_MMHG = 2.0  # Larger residuals count linearly.
_REWEIGHTINGS = 5  # Enough for Huber's weights to settle.
_DEFAULT_SD_MMHG = 3.0  # Of a beat around its trend, where the cohort does not show it.


@dataclass(frozen=True, eq=False)
class BeatResponse:
    """A robust ridge regression of pressure less its trend on each feature less its trend.

    Attributes:
        within_sd: Each feature's within-subject SD.
        sd_weights: Weights of the residual SD model:
            `sd = w0 + w1 * sqrt(local response) + w2 * sqrt(local feature scatter)`.
    """

    within_sd: NDArray
    slopes: NDArray
    sd_weights: NDArray

    @classmethod
    def fit(cls, cohort: list[Calibration], within_sd: NDArray) -> Self:
        stretches = [stretch for person in cohort for stretch in _stretches(person)]
        inputs, scatter = zip(*(_inputs(part.beats, within_sd) for part in stretches), strict=True)
        wanted = [part.references - moving_mean(part.references, part.beats.clock) for part in stretches]
        if not any(np.ptp(part) > 1e-6 for part in wanted):
            return cls(within_sd, np.zeros(len(within_sd)), np.array([_DEFAULT_SD_MMHG, 0, 0]))
        rows = [spaced(len(part), _FITTED_ROWS) for part in wanted]

        def sample(parts: list[NDArray] | tuple[NDArray, ...]) -> NDArray:
            return np.concatenate([part[kept] for part, kept in zip(parts, rows, strict=True)])

        values, pressure = sample(inputs), sample(wanted)
        stretch = np.repeat(np.arange(len(rows)), [len(kept) for kept in rows])
        slopes = np.zeros(len(within_sd))
        for _ in range(_REWEIGHTINGS):
            weighted = values.T * _weights(np.abs(pressure - values @ slopes), stretch)
            slopes = linalg.solve(
                weighted @ values + _PENALTY * np.eye(len(within_sd)), weighted @ pressure, assume_a="pos"
            )
        residuals = np.abs(pressure - values @ slopes)
        parts = zip(inputs, scatter, stretches, strict=True)
        terms = sample([_sd_terms(x @ slopes, spread, part.beats.clock) for x, spread, part in parts])
        trust = 1 / _stretch_sizes(residuals, stretch)
        weights = optimize.nnls(terms * trust[:, None], residuals * trust)[0] + [1e-3, 0, 0]
        return cls(within_sd, slopes, weights * covering_size(residuals / (terms @ weights)) / SDS_TO_COVER)

    def predict(self, beats: Beats) -> tuple[NDArray, NDArray]:
        """Each beat's departure from the trend, and the SD of its error, in mmHg."""
        inputs, scatter = _inputs(beats, self.within_sd)
        response = inputs @ self.slopes
        return response, _sd_terms(response, scatter, beats.clock) @ self.sd_weights


def _stretches(person: Calibration) -> list[Calibration]:
    """A long record counts for more than a short one, but not for much more."""
    starts = np.arange(0, max(1, len(person.references) + 1 - _STRETCH_ROWS), _STRETCH_ROWS)
    return [
        person.take(slice(start, start + _STRETCH_ROWS))
        for start in starts[spaced(len(starts), _MAX_STRETCHES)]
    ]


def _inputs(beats: Beats, within_sd: NDArray) -> tuple[NDArray, NDArray]:
    """A feature that scatters more than is typical is partly noise, and is scaled down. Also the mean scatter."""
    departures = beats.values - moving_mean(beats.values, beats.clock)
    departures /= within_sd
    departures[~np.isfinite(departures)] = 0
    scatter = moving_mean(np.abs(departures), beats.clock)
    departures /= _SOFT_CLIP * np.sqrt(1 + scatter)
    return _SOFT_CLIP * np.tanh(departures), scatter.mean(axis=1)


def _sd_terms(response: NDArray, scatter: NDArray, clock: NDArray) -> NDArray:
    return np.sqrt(np.column_stack([np.ones(len(clock)), moving_mean(np.abs(response), clock), scatter]))


def _stretch_sizes(residuals: NDArray, stretch: NDArray) -> NDArray:
    return (1 + np.bincount(stretch, residuals) / np.bincount(stretch))[stretch]


def _weights(residuals: NDArray, stretch: NDArray) -> NDArray:
    """Huber's for each beat, and less for a stretch that fits badly, as when its pulses are paired wrongly."""
    weights = 1 / np.maximum(residuals / _HUBER_MMHG, 1) / _stretch_sizes(residuals, stretch)
    return weights / weights.mean()

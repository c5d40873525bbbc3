"""Estimates that use no sensor. A model has skill only where it beats them all."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cuffless.features.readings import READING_S, latest_reading
from cuffless.models.estimating import Readings
from cuffless.records.record import DEMOGRAPHICS

BASELINES = (
    "population_mean",
    "last_reading",
    "subject_mean",
    "subject_recent",
    "time_only",
    "demographics",
    "previous_reference",
)
_RECENT_REFERENCES = 30  # Beats: about as long as a cuff reading.


def from_training_rows(known_clock: NDArray, references: NDArray, clock: NDArray) -> dict[str, NDArray]:
    """A subject's own baselines at the times in `clock`, from their training references in time order."""
    mean, recent = references.mean(), np.median(references[-_RECENT_REFERENCES:])
    return {
        "subject_mean": np.full(len(clock), mean),
        "subject_recent": np.full(len(clock), (mean + recent) / 2),
        "time_only": np.interp(clock, known_clock, references),
    }


def from_readings(readings: Readings, clock: NDArray) -> dict[str, NDArray]:
    """The same from the cuff readings that came before each time. A reading is itself a mean of recent beats."""
    latest, pressures = latest_reading(readings.clock, clock), readings.pressures
    last, mean = pressures[latest], (np.cumsum(pressures) / np.arange(1, len(pressures) + 1))[latest]
    return {
        "last_reading": last,
        "subject_mean": mean,
        "subject_recent": (mean + last) / 2,
        "time_only": last,
    }


def latest_pressure(known_clock: NDArray, references: NDArray, clock: NDArray) -> NDArray:
    """The mean of the last 30 s of references that were known at each time; NaN before the first."""
    last, sums = np.searchsorted(known_clock, clock, "right"), np.append(0, np.cumsum(references))
    first = np.searchsorted(known_clock, known_clock[last - 1] - READING_S, "right")
    return np.where(last > 0, (sums[last] - sums[first]) / np.maximum(last - first, 1), np.nan)


def fit_demographics(train: pd.DataFrame, target: str) -> Callable[[pd.DataFrame], NDArray] | None:
    """Least squares on whichever of age, sex, height and weight are known. A missing value counts as the mean."""
    names = [name for name in DEMOGRAPHICS if name in train and train[name].nunique() > 1]
    if not names:
        return None
    centre, scale, mean = train[names].mean().to_numpy(), train[names].std().to_numpy(), train[target].mean()

    def standardise(rows: pd.DataFrame) -> NDArray:
        return np.nan_to_num((rows[names].to_numpy(float) - centre) / scale)

    slopes = np.linalg.lstsq(standardise(train), train[target].to_numpy() - mean, rcond=1e-6)[0]
    return lambda rows: mean + standardise(rows) @ slopes

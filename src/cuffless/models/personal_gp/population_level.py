"""The estimate for a person of whom no pressure is known."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from cuffless.models.data import Calibration, spaced
from cuffless.models.intervals import uncalibrated_half_width
from cuffless.models.scaling import centre_and_spread
from cuffless.models.selection.inner_folds import inner_folds

_ROWS_A_SUBJECT = 40  # More add little to a subject's level.
_CLIP = 3.0  # SDs, so that an odd feature is not extrapolated.
# In units of subjects, strongest first. The first leaves the cohort's mean alone.
_PENALTIES = (1e6, 1000.0, 300.0, 100.0, 30.0, 10.0)
_MIN_SUBJECTS = 5  # Fewer cannot choose a penalty. It is also the number of folds.


@dataclass(frozen=True, eq=False)
class PopulationLevel:
    """Ridge regression in which each subject weighs the same. Held-out subjects set its penalty and `half_width`."""

    centre: NDArray
    scale: NDArray
    slopes: NDArray
    intercept: float
    half_width: float

    @classmethod
    def fit(cls, cohort: list[Calibration], target: str) -> Self:
        from sklearn.linear_model import Ridge  # Slow to import, and `predict` has no use for it.

        samples = [person.take(spaced(len(person.references), _ROWS_A_SUBJECT)) for person in cohort]
        values = np.vstack([person.beats.values for person in samples])
        pressure = np.concatenate([person.references for person in samples])
        subject = np.repeat(np.arange(len(samples)), [len(person.references) for person in samples])
        weights = 1 / np.bincount(subject)[subject]
        centre, spread = centre_and_spread(values)
        scale = np.where(spread > 0, spread, np.inf)
        inputs, penalty, errors = _standardise(values, centre, scale), _PENALTIES[0], []
        if len(samples) >= _MIN_SUBJECTS:
            residuals = np.empty((len(pressure), len(_PENALTIES)))
            for train, test in inner_folds(subject, _MIN_SUBJECTS):
                repeated = np.tile(pressure[train, None], len(_PENALTIES))
                ridges = Ridge(np.array(_PENALTIES)).fit(inputs[train], repeated, weights[train])
                residuals[test] = ridges.predict(inputs[test]) - pressure[test, None]
            best = int((weights @ np.abs(residuals)).argmin())
            penalty = _PENALTIES[best]
            errors = np.split(residuals[:, best], np.flatnonzero(np.diff(subject)) + 1)
        ridge = Ridge(penalty).fit(inputs, pressure, weights)
        return cls(
            centre, scale, ridge.coef_, float(ridge.intercept_), uncalibrated_half_width(errors, target)
        )

    def predict(self, values: NDArray) -> NDArray:
        return _standardise(values, self.centre, self.scale) @ self.slopes + self.intercept


def _standardise(values: NDArray, centre: NDArray, scale: NDArray) -> NDArray:
    return np.nan_to_num(((values - centre) / scale).clip(-_CLIP, _CLIP))

"""The 90% prediction intervals, and the flag for unfamiliar inputs.

Intervals are sized as in split conformal prediction (Lei et al., 2018). Departures: the held-out errors come from
backtests in time within the training rows, and the quantile has no correction for their number.
"""

from dataclasses import dataclass
from statistics import NormalDist
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cuffless.features.readings import READING_S
from cuffless.models.data import Calibration, spaced

COVERAGE = 0.9
CUFF_SD_MMHG = 3.0  # The random error of a good cuff reading.
SDS_TO_COVER = NormalDist().inv_cdf((1 + COVERAGE) / 2)
# Half of a 90% prediction interval without calibration, in mmHg, until a cohort is large enough to show it: that
# of normal errors with the MAE of published models on unseen subjects of PulseDB (13.9 and 8.5); MAP lies between.
DEFAULT_HALF_WIDTH = {"sbp": 29.0, "dbp": 18.0, "map": 21.0}
_ENOUGH_SUBJECTS = 20  # With these, the tenth that an interval may miss is two people.
_HALF_TRUST_SUBJECTS = 5  # Validation rows of so many move the intervals half of the way.
_DRIFT_POWER = 0.25  # Slower than a random walk's 0.5, since pressure returns to its level.
_RANGE_MARGIN = 0.1  # Of the training range, so that a value just beyond it is not flagged.
_CALIBRATION_SHARES = (0.35, 0.6)  # Of a subject's rows: a short calibration, and one as long as a run's.
_MAX_SCORED_ROWS = 100  # For each backtest, so that long records do not dominate.


class Backtest(NamedTuple):
    """Within one subject's training rows: calibrate on the earlier ones, and score the later."""

    calibration: Calibration
    later: Calibration


def backtests(person: Calibration, *, by_reading: bool) -> list[Backtest]:
    """With a stretch of beats as the calibration, or with one cuff-like reading."""
    count, clock, found = len(person.references), person.beats.clock, []
    if np.ptp(person.references) == 0:
        return []
    for share in (0, _CALIBRATION_SHARES[0]) if by_reading else _CALIBRATION_SHARES:
        if by_reading:
            start = int(share * count)
            cut = int(np.searchsorted(clock, clock[start] + READING_S))
            beats, references, _ = person.take(slice(start, cut))
            known = Calibration(beats, np.full(cut - start, references.mean()), np.zeros(cut - start, int))
        else:
            cut = max(1, int(share * count))
            known = person.take(slice(cut))
        if cut < count:
            found.append(Backtest(known, person.take(cut + spaced(count - cut, _MAX_SCORED_ROWS))))
    return found


def covering_size(errors: NDArray) -> float:
    """The size that 90% of the errors stay within."""
    return float(np.quantile(np.abs(errors), COVERAGE))


def uncalibrated_half_width(errors: list[NDArray], target: str) -> float:
    """From the errors of each held-out subject. A few subjects do not show how far people differ."""
    found = covering_size(np.concatenate(errors)) if errors else 0.0
    return found if len(errors) >= _ENOUGH_SUBJECTS else max(found, DEFAULT_HALF_WIDTH[target])


def with_cuff_error(half_width: NDArray) -> NDArray:
    """The backtests' readings have no error, and a real cuff has."""
    return np.hypot(half_width, SDS_TO_COVER * CUFF_SD_MMHG)


@dataclass(frozen=True)
class ConformalScale:
    """What turns a model's predictive SD into a prediction interval.

    Attributes:
        factor: Found from backtests. It is 0 if there was none, and calibration then narrows nothing.
        horizon_s: The time since calibration that those backtests cover. Past it the interval keeps growing,
            up to its width without calibration.
    """

    factor: float
    horizon_s: float

    @classmethod
    def from_backtests(cls, tests: list[Backtest], ratios: NDArray) -> Self:
        """`ratios` are the errors of their later rows, in predictive SDs."""
        if not tests:
            return cls(0.0, READING_S)
        reach = [test.later.beats.clock[-1] - test.calibration.beats.clock[-1] for test in tests]
        return cls(covering_size(ratios), max(float(np.median(reach)), READING_S))

    from_trials = from_backtests  # Its name in the first release.

    def half_width(self, sd: NDArray, seconds: NDArray, uncalibrated: float) -> NDArray:
        if not self.factor:
            return np.full(len(seconds), uncalibrated)
        tried = self.factor * sd
        grown = tried * np.maximum(seconds / self.horizon_s, 1) ** _DRIFT_POWER
        return np.maximum(tried, np.minimum(grown, uncalibrated))


def size_on_validation(table: pd.DataFrame) -> pd.DataFrame:
    """Stretch each model's prediction intervals so that they cover 90% of its validation rows. No estimate changes.

    The validation rows of a few subjects say little, so they move the intervals only part of the way.
    """
    half_width = (table["upper"] - table["lower"]) / 2
    ratios = (table["reference"] - table["estimate"]) / half_width
    held_out = table[~table["test"] & (half_width > 0)]
    for (model, target), rows in held_out.groupby(["model", "target"]):
        subjects = rows["subject"].nunique()
        trust = subjects / (subjects + _HALF_TRUST_SUBJECTS)
        stretch = 1 + trust * (covering_size(ratios[rows.index].to_numpy()) - 1)
        half_width[(table["model"] == model) & (table["target"] == target)] *= stretch
    return table.assign(lower=table["estimate"] - half_width, upper=table["estimate"] + half_width)


@dataclass(frozen=True, eq=False)
class KnownRange:
    """For each feature, the values that a model was trained on, with a margin."""

    lowest: NDArray
    highest: NDArray

    @classmethod
    def of(cls, values: NDArray, margin: NDArray | None = None) -> Self:
        """The margin is by default a tenth of the range. A feature that was never known has no limits."""
        lowest, highest = np.fmin.reduce(values), np.fmax.reduce(values)
        margin = _RANGE_MARGIN * (highest - lowest) if margin is None else margin
        return cls(lowest - margin, highest + margin)

    @classmethod
    def unlimited(cls) -> Self:
        return cls(np.empty(0), np.empty(0))

    def excludes(self, values: NDArray) -> NDArray:
        if not len(self.lowest):
            return np.zeros(len(values), bool)
        return np.asarray(((values < self.lowest) | (values > self.highest)).any(axis=1))

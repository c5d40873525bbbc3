"""95% confidence intervals. Readings of one person are not independent, so whole subjects are resampled."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd
from numpy.typing import NDArray

MIN_UNITS = 5
RESAMPLES = 2000
BLOCKS_PER_SUBJECT = 10
SUBJECTS, BLOCKS = "subjects", "blocks of time"
# Beyond this, subjects are pooled at random into as many groups, which leaves the variance of a sum as it is.
_MAX_UNITS = 2000


@dataclass(frozen=True, eq=False)
class Units:
    """What is resampled: its kind, how many there are, and the one that each row belongs to."""

    kind: str
    size: int
    member: NDArray[np.int64]

    @classmethod
    def of(cls, rows: pd.DataFrame) -> "Units":
        """Subjects, or with fewer than five, consecutive blocks of their rows, which are in time order."""
        _, person, sizes = np.unique(rows["person"], return_inverse=True, return_counts=True)
        if len(sizes) >= MIN_UNITS:
            return cls(SUBJECTS, len(sizes), person)
        rank = np.arange(len(rows)) - (np.cumsum(sizes) - sizes)[person]
        block = person * BLOCKS_PER_SUBJECT + rank * BLOCKS_PER_SUBJECT // sizes[person]
        blocks, member = np.unique(block, return_inverse=True)
        return cls(BLOCKS, len(blocks), member)

    def sums(self, values: NDArray) -> NDArray:
        return np.bincount(self.member, values, minlength=self.size)

    def resampled_sums(self, *columns: NDArray) -> NDArray[np.float64]:
        """The total of each column in each resample. The draws are the same for every model."""
        sums = np.array([self.sums(column) for column in columns])
        if self.size > _MAX_UNITS:
            group = np.random.default_rng(0).permutation(self.size) % _MAX_UNITS
            sums = np.array([np.bincount(group, column) for column in sums])
        return sums @ _draws(sums.shape[1])

    def interval(self, resampled: NDArray) -> tuple[float, float]:
        """The expanded percentile interval, since the plain one is too narrow for few subjects."""
        from scipy.special import ndtr, stdtrit

        known = resampled[~np.isnan(resampled)]
        if self.size < MIN_UNITS or len(known) < RESAMPLES / 2:
            return np.nan, np.nan
        tail = ndtr(np.sqrt(self.size / (self.size - 1)) * stdtrit(self.size - 1, 0.025))
        low, high = np.quantile(known, [tail, 1 - tail], method="nearest")
        return float(low), float(high)


@lru_cache(maxsize=2)
def _draws(size: int) -> NDArray[np.float64]:
    """How often each unit (row) is drawn in each resample (column)."""
    drawn = np.random.default_rng(0).integers(size, size=(RESAMPLES, size))
    return np.array([np.bincount(resample, minlength=size) for resample in drawn], dtype=float).T


def error_intervals(error: NDArray, units: Units) -> dict[str, float]:
    """`me_low`, `me_high` and their like, for ME, SD, MAE and RMSE."""
    centre = error.mean()
    n, total, squares, absolute = units.resampled_sums(
        np.ones(len(error)), error - centre, (error - centre) ** 2, np.abs(error)
    )
    scatter = np.maximum(squares - total**2 / n, 0)
    me = centre + total / n
    resampled = {
        "me": me,
        "sd": np.sqrt(scatter / np.maximum(n - 1, 1)),
        "mae": absolute / n,
        "rmse": np.sqrt(scatter / n + me**2),
    }
    return {
        f"{name}_{end}": value
        for name, values in resampled.items()
        for end, value in zip(("low", "high"), units.interval(values), strict=True)
    }

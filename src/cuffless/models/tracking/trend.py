"""The trend of a series of beats: what is left when breathing and single beats are averaged out."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

TREND_REACH_S = 45.0  # To either side: many breaths, and about one tooth of a monitor's sawtooth.
_OUTLIER_DEVIATIONS = 2.5  # Mean absolute deviations, or about 2 SD.


def moving_mean(values: NDArray, clock: NDArray) -> NDArray:
    """Of each column, over the known values within `TREND_REACH_S` to either side; NaN where there is none."""
    first = clock.searchsorted(clock - TREND_REACH_S)
    last = clock.searchsorted(clock + TREND_REACH_S, "right")

    def sums(terms: NDArray) -> NDArray:
        total = np.zeros((len(terms) + 1, *terms.shape[1:]))
        np.cumsum(terms, axis=0, out=total[1:])
        return total[last] - total[first]

    known = np.isfinite(values)
    with np.errstate(invalid="ignore", divide="ignore"):
        return sums(np.where(known, values, 0)) / sums(known)


class Trends(NamedTuple):
    """At each time, the trend of each feature, and the mean distance from it of the beats nearby."""

    values: NDArray
    scatter: NDArray
    clock: NDArray

    @classmethod
    def of(cls, values: NDArray, clock: NDArray) -> "Trends":
        """The moving mean, once values far from it have been pulled in."""
        centre = moving_mean(values, clock)
        scatter = moving_mean(np.abs(values - centre), clock)
        reach = _OUTLIER_DEVIATIONS * scatter
        return cls(moving_mean(values.clip(centre - reach, centre + reach), clock), scatter, clock)

    def take(self, positions: NDArray | slice | list[int]) -> "Trends":
        return Trends(self.values[positions], self.scatter[positions], self.clock[positions])

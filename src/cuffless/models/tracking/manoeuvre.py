"""Signs of a manoeuvre, such as a strain. They widen the prediction interval at once, and move no estimate."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cuffless.models.data import Beats

# For a quick change of each feature: the SD of SBP in mmHg for each unit, and the size that breathing stays within.
# In a Valsalva overshoot, SBP rises by about 1 mmHg for each millisecond, or each per cent of the heart rate.
_QUICK_CHANGES = {"pat_slope": (800.0, 0.012), "log_rr": (100.0, 0.07)}
_QUICK_BEATS, _RESTING_BEATS = 5, 151
_SCATTERS = 3.0  # Median deviations that a change must exceed, which matters in an irregular rhythm.
_ONSET_S, _RECOVERY_S = 5.0, 20.0  # Pressure moves so long before the signs, and after them.


@dataclass(frozen=True, eq=False)
class Manoeuvre:
    """Changes within a few beats, which a trend is too slow to follow. Nothing here is learnt.

    Attributes:
        inputs: The positions of the features that are watched.
        weights, dead_zones: The SD of the error in mmHg for each unit of a feature's change beyond its dead zone.
    """

    inputs: list[int]
    weights: NDArray
    dead_zones: NDArray

    @classmethod
    def of(cls, columns: list[str], size: float) -> Self:
        """`size` is that of this pressure's changes, as a share of SBP's."""
        names = [name for name in _QUICK_CHANGES if name in columns]
        weights, dead_zones = np.array([_QUICK_CHANGES[name] for name in names]).reshape(-1, 2).T
        return cls([columns.index(name) for name in names], size * weights, dead_zones)

    def sd(self, beats: Beats) -> NDArray:
        values = beats.values[:, self.inputs].astype(float)
        both = pd.DataFrame(np.hstack([values, np.abs(np.diff(values, axis=0, prepend=np.nan))]))
        resting, scatter = np.hsplit(
            both.rolling(_RESTING_BEATS, min_periods=1, center=True).median().to_numpy(), 2
        )
        padded = np.pad(values, ((_QUICK_BEATS // 2,) * 2, (0, 0)), constant_values=np.nan)
        quick = np.array([padded[shift : shift + len(values)] for shift in range(_QUICK_BEATS)])
        # All of the few beats must have moved the same way, which a cluster of ectopic beats does not.
        change = np.maximum(quick.min(axis=0) - resting, resting - quick.max(axis=0))
        excess = np.nan_to_num(change - np.maximum(self.dead_zones, _SCATTERS * scatter)).clip(0)
        return _highest_nearby(np.linalg.norm(excess * self.weights, axis=1), beats.clock)


def _highest_nearby(values: NDArray, clock: NDArray) -> NDArray:
    first, last = clock.searchsorted(clock - _RECOVERY_S), clock.searchsorted(clock + _ONSET_S, "right")
    return np.maximum.reduceat(np.append(values, 0), np.column_stack([first, last]).ravel())[::2]

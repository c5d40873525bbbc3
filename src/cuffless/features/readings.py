"""A cuff reading, and the beats that it stands for."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

PRESSURES = ["sbp", "dbp", "map"]
READING_S = 30.0  # About as long as a cuff takes to deflate.
# So that a window which is meant to begin at a beat holds that beat, however its end was rounded.
_SLACK_S = 1e-5


def beats_before(time: NDArray, ends: NDArray, window_s: float = READING_S) -> tuple[NDArray, NDArray]:
    """For each of `ends`, the first position in the sorted `time` within the window before it, and the one past it."""
    return np.searchsorted(time, ends - window_s - _SLACK_S), np.searchsorted(time, ends - _SLACK_S)


def latest_reading(ends: NDArray, time: NDArray) -> NDArray:
    """For each time, the last of the sorted readings that had ended by then; -1 before the first."""
    return np.searchsorted(ends - _SLACK_S, time, side="right") - 1


def arterial_readings(
    time: NDArray, pressures: NDArray, ends: NDArray, window_s: float, fewest_beats: int
) -> pd.DataFrame:
    """What a cuff would have read at each of `ends`: the mean `PRESSURES` of the window, if it has enough beats."""
    known = np.isfinite(pressures).all(axis=1)
    pressures, means = pressures[known], np.full((len(ends), len(PRESSURES)), np.nan)
    for row, (first, last) in enumerate(zip(*beats_before(time[known], ends, window_s), strict=True)):
        if last - first >= fewest_beats:
            means[row] = pressures[first:last].mean(axis=0)
    return pd.DataFrame(means, columns=PRESSURES).assign(time=ends).dropna()


def with_mean_pressure(cuff: pd.DataFrame) -> pd.DataFrame:
    """Where a reading has no mean pressure, take diastolic plus a third of the pulse pressure."""
    estimate = (cuff["sbp"] + 2 * cuff["dbp"]) / 3
    return cuff.assign(map=cuff["map"].fillna(estimate) if "map" in cuff else estimate)

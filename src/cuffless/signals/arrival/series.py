"""Arrival times as a slowly wandering level under beat-to-beat scatter, and the jumps in that level."""

from typing import NamedTuple

import numpy as np
from numba import njit
from scipy import ndimage

from cuffless.signals.filters import Indices, Signal
from cuffless.signals.peaks import running_median

# The variance that a calm body adds to its arrival time each second: about 5 ms in a minute.
_WANDER = 0.4e-6
MEDIAN_CHI_SQUARE = 0.455  # With one degree of freedom.
_SHORT_PERIOD_S = 30.0  # For shorter teeth, the calm level would not forget one fall before the next.
_MIN_SCATTER_S = 0.0015  # About how precisely a point can be timed.


class Series(NamedTuple):
    """A value a beat: its time and its arrival time in seconds, and the variance of the scatter around it."""

    time: Signal
    arrival: Signal
    variance: Signal
    wander: float = _WANDER

    def minus(self, offsets: Signal) -> "Series":
        return self._replace(arrival=self.arrival - offsets)

    def take(self, rows: slice | Indices) -> "Series":
        return Series(self.time[rows], self.arrival[rows], self.variance[rows], self.wander)

    def at_scale(self, period: float) -> "Series":
        """The same, with a level that forgets fast enough to tell apart jumps `period` seconds from each other."""
        return self._replace(wander=max(self.wander, _WANDER * (_SHORT_PERIOD_S / period) ** 3))

    def jumps(self) -> tuple[Signal, Signal]:
        """For each beat but the last, the level after it less the level up to it; and that jump's variance."""
        before, before_variance, _ = _kalman_filter(*self, 1)
        after, after_variance, _ = _kalman_filter(*self, -1)
        variance = after_variance[1:] + before_variance[:-1] + self.wander * np.diff(self.time)
        return after[1:] - before[:-1], variance

    def negative_log_likelihood(self) -> float:
        """Of a level without jumps, at the pace of wander that suits it best."""
        costs = []
        for pace in (0.25, 1.0, 4.0, 16.0, 64.0):
            _, spread, innovations = _kalman_filter(*self._replace(wander=_WANDER * pace), 1)
            costs.append(innovations.sum() - np.log(1 - spread[1:] / self.variance[1:]).sum())
        return float(min(costs)) / 2


def steady_series(time: Signal, arrival: Signal, causes: Signal) -> Series:
    """Arrival times without their outliers, and without the scatter that the rows of `causes` explain.

    Intervals and pulse heights explain most of the scatter of an irregular rhythm, and some of breathing's.
    """
    departures = np.array([_departure(cause) for cause in causes])
    changes, change = np.diff(departures), np.diff(arrival)
    limit = 5 * np.median(np.abs(change))
    weights = np.linalg.lstsq(changes @ changes.T, changes @ change.clip(-limit, limit), rcond=1e-9)[0]
    arrival = arrival - weights @ departures
    # A median keeps a jump sharp.
    level = running_median(arrival, 9)
    scatter = np.abs(arrival - level)
    scatter = ndimage.uniform_filter1d(np.minimum(scatter, 4 * np.percentile(scatter, 75)), 41)
    scatter = np.maximum(1.4 * scatter, _MIN_SCATTER_S)
    series = Series(time, arrival.clip(level - 3 * scatter, level + 3 * scatter), scatter**2)
    # Some bodies wander much more. The median jump shows how much, and a few large ones do not move it.
    for _ in range(3):
        jump, variance = series.jumps()
        excess = np.median((jump - np.median(jump)) ** 2 / variance) / MEDIAN_CHI_SQUARE
        if excess < 1.2:
            break
        series = series._replace(wander=series.wander * min(excess**2, 10))
    return series


def _departure(values: Signal) -> Signal:
    known = np.isfinite(values)
    if not known.any():
        return np.zeros(len(values))
    low, middle, high = np.percentile(values[known], [1, 50, 99])
    values = np.where(known, values, middle).clip(low, high)
    return values - ndimage.uniform_filter1d(values, 15)


@njit(cache=True, error_model="numpy")
def _kalman_filter(time: Signal, arrival: Signal, variance: Signal, wander: float, direction: int) -> Signal:
    """A Kalman filter of a random walk. Its rows: the level, its variance, and the squared standardised innovation."""
    result = np.zeros((3, len(time)))
    last = 0 if direction > 0 else len(time) - 1
    level, spread = arrival[last], 1.0
    for count in range(len(time)):
        k = count if direction > 0 else len(time) - 1 - count
        spread += wander * abs(time[k] - time[last])
        innovation, precision = arrival[k] - level, 1 / (spread + variance[k])
        level, spread, last = level + spread * precision * innovation, spread * variance[k] * precision, k
        result[0, k], result[1, k], result[2, k] = level, spread, innovation * innovation * precision
    return result

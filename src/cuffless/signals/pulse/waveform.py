"""A smoothed pulse signal that can be measured between its samples."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numba import njit

from cuffless.signals.filters import Signal, differentiate

_BATCH = 256  # Positions whose samples fit into the processor's first cache.


@dataclass(frozen=True, eq=False)
class Waveform:
    """An upright pulse signal with its derivatives. Times are seconds; a NaN time gives a NaN result."""

    level: Signal
    fs: float
    derivative: str = "central"

    @cached_property
    def slope(self) -> Signal:
        return differentiate(self.level, self.fs, self.derivative)

    @cached_property
    def acceleration(self) -> Signal:
        return differentiate(self.slope, self.fs, self.derivative)

    def level_at(self, times: Signal) -> Signal:
        return self._at(self.level, times)

    def slope_at(self, times: Signal) -> Signal:
        return self._at(self.slope, times)

    def acceleration_at(self, times: Signal) -> Signal:
        return self._at(self.acceleration, times)

    def _at(self, samples: Signal, times: Signal) -> Signal:
        return _interpolate(samples, np.ravel(times * self.fs)).reshape(np.shape(times))

    def area(self, start: Signal, stop: Signal, floor: Signal, power: int = 1) -> Signal:
        """The integral of (level - floor) ** power from each start to its stop; `power` is 1 or 2."""
        return _integrate(self.level, start * self.fs, stop * self.fs, floor, power == 2) / self.fs

    def extremes(self, start: Signal, stop: Signal) -> tuple[Signal, Signal]:
        """The lowest and the highest sample from each start to its stop."""
        lowest, highest = _extremes(self.level, start * self.fs, stop * self.fs)
        return lowest, highest

    def crossing(self, start: Signal, limit: Signal, height: Signal) -> Signal:
        """When the level first falls to `height`, going from `start` toward `limit`, forward or back.

        `height` may hold several columns, highest first, which takes one walk along each pulse.
        """
        heights = np.ascontiguousarray(height if np.ndim(height) == 2 else np.reshape(height, (-1, 1)))
        return (
            _cross(self.level, start * self.fs, limit * self.fs, heights).reshape(np.shape(height)) / self.fs
        )


@njit(cache=True, error_model="numpy")
def _interpolate(samples: Signal, positions: Signal) -> Signal:
    """Cubic interpolation, or linear beside an end or a gap."""
    values, last, near = np.full(len(positions), np.nan), len(samples) - 1, np.empty((4, _BATCH))
    for start in range(0, len(positions) if last > 0 else 0, _BATCH):
        batch, results = positions[start : start + _BATCH], values[start : start + _BATCH]
        # A loop that only reads lets the processor wait for many distant samples at once.
        for n in range(len(batch)):
            k = min(int(batch[n] if 0 <= batch[n] <= last else 0.0), last - 1)
            near[0, n], near[1, n] = samples[np.uint64(max(k - 1, 0))], samples[np.uint64(k)]
            near[2, n], near[3, n] = samples[np.uint64(k + 1)], samples[np.uint64(min(k + 2, last))]
        for n in range(len(batch)):
            whole = min(np.floor(batch[n]), last - 1.0)
            a = near[0, n]
            b = near[1, n]
            c = near[2, n]
            d = near[3, n]
            t = batch[n] - whole
            cubic = b + 0.5 * t * (c - a + t * (2 * a - 5 * b + 4 * c - d + t * (3 * (b - c) + d - a)))
            value = b + t * (c - b) if np.isnan(cubic) | (whole < 1) | (whole + 2 > last) else cubic
            results[n] = value if (batch[n] >= 0) & (batch[n] <= last) else np.nan
    return values


@njit(cache=True, error_model="numpy", fastmath={"reassoc"})
def _sum_above(samples: Signal, first: int, stop: int, floor: float, squared: bool) -> float:
    total = 0.0
    for k in range(first, stop):
        height = samples[np.uint64(k)] - floor
        total += height * height if squared else height
    return total


@njit(cache=True, error_model="numpy")
def _integrate(samples: Signal, starts: Signal, stops: Signal, floors: Signal, squared: bool) -> Signal:
    """The trapezoid rule."""
    areas = np.full(len(starts), np.nan)
    for n in range(len(starts)):
        if not 0 <= starts[n] <= stops[n] < len(samples) - 1:
            continue
        i, j, floor = int(starts[n]), int(stops[n]), floors[n]
        first = samples[i] + (starts[n] - i) * (samples[i + 1] - samples[i]) - floor
        last = samples[j] + (stops[n] - j) * (samples[j + 1] - samples[j]) - floor
        first, last = (first * first, last * last) if squared else (first, last)
        if i == j:
            areas[n] = (first + last) * (stops[n] - starts[n]) / 2
            continue
        total = _sum_above(samples, i + 1, j + 1, floor, squared)
        left, right = samples[i + 1] - floor, samples[j] - floor
        left, right = (left * left, right * right) if squared else (left, right)
        margins = (first + left) * (i + 1 - starts[n]) + (right + last) * (stops[n] - j)
        areas[n] = total + (margins - left - right) / 2
    return areas


@njit(cache=True, error_model="numpy")
def _extremes(samples: Signal, starts: Signal, stops: Signal) -> Signal:
    values = np.full((2, len(starts)), np.nan)
    for n in range(len(starts)):
        if 0 <= starts[n] <= stops[n] <= len(samples) - 1:
            low = high = samples[round(starts[n])]
            for k in range(round(starts[n]), round(stops[n]) + 1):
                low, high = min(low, samples[np.uint64(k)]), max(high, samples[np.uint64(k)])
            values[0, n], values[1, n] = low, high
    return values


@njit(cache=True, error_model="numpy")
def _cross(samples: Signal, starts: Signal, limits: Signal, heights: Signal) -> Signal:
    positions = np.full(heights.shape, np.nan)
    for n in range(len(starts)):
        if not (0 <= starts[n] <= len(samples) - 1 and 0 <= limits[n] <= len(samples) - 1):
            continue
        step = 1 if limits[n] > starts[n] else -1
        end = int(np.ceil(limits[n])) if step > 0 else int(limits[n])
        first = k = round(starts[n])
        for column in range(heights.shape[1]):
            height = heights[n, column]
            while k != end and samples[np.uint64(k)] > height:
                k += step
            if k != first and samples[k] <= height:
                positions[n, column] = k - step * (height - samples[k]) / (samples[k - step] - samples[k])
    return positions

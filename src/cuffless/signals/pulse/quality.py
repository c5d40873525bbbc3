"""Signal quality indices of each pulse, which the quality checks of the PPG and of the pressure read.

The shape is judged by template matching (Orphanidou et al., 2015). Departures: the templates are the pulses nearby
and not their mean, so that a bigeminy passes; and slopes are compared, so that the baseline plays no part.
"""

from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from cuffless.signals.filters import Mask, Signal
from cuffless.signals.peaks import running_percentile
from cuffless.signals.pulse.waveform import Waveform

_SHAPE_OFFSETS_S = np.arange(-3, 15) * 0.03  # From the steepest point: the upstroke and all of systole.
_SHORTEST_SHAPE = 9  # Of those offsets, so that the peak is always compared.
_NEIGHBOURS = 10  # Pulses to either side, so that a recurring ectopic shape finds its like.
_WEAK = 0.45  # Of the typical height. A smaller pulse is most likely a premature beat's.


class QualityIndices(NamedTuple):
    """A value a pulse. Heights are in the signal's units.

    Attributes:
        height: From the foot to the peak.
        typical_height: That of the stronger pulses nearby, so that an arrhythmia's weak ones do not set it.
        closure: How far the pulse ends from the level at which it began.
        rebound: All that it rises after its peak.
        noise, spike: The root mean square, and the largest value, of what smoothing took away.
        template_distance: One minus its correlation with the second most similar pulse nearby. NaN if it is weak.
        mean_distance: The same with all the pulses nearby, on average.
    """

    height: Signal
    typical_height: Signal
    closure: Signal
    rebound: Signal
    noise: Signal
    spike: Signal
    template_distance: Signal
    mean_distance: Signal


def measure_quality(
    raw: Signal, wave: Waveform, outline: dict[str, Signal], until: Signal | None = None
) -> QualityIndices:
    """Each pulse's shape is compared up to its end, or up to its time in `until`."""
    foot, steepest, peak, end = (outline[name] for name in ("foot", "slope", "peak", "end"))
    start = wave.level_at(foot)
    height = wave.level_at(peak) - start
    rebound, noise, spike = _scan(raw, wave.level, foot * wave.fs, peak * wave.fs, end * wave.fs)
    # Pulses are compared only for as long as both last, so that an irregular rhythm costs nothing.
    lengths = np.searchsorted(
        _SHAPE_OFFSETS_S, np.fmin((end if until is None else until) - steepest, 1)
    ).clip(_SHORTEST_SHAPE)
    # A premature beat's weak pulse has a shape of its own, so it is judged by the company that it keeps.
    typical_height = running_percentile(height, 41, 75)
    compared = np.flatnonzero(~(height < _WEAK * typical_height))
    shapes = wave.slope_at(steepest[compared, None] + _SHAPE_OFFSETS_S)
    template_distance, mean_distance = np.full((2, len(height)), np.nan)
    template_distance[compared], mean_distance[compared] = _compare(shapes, lengths[compared])
    closure = np.abs(wave.level_at(end) - start)
    return QualityIndices(
        height, typical_height, closure, rebound, noise, spike, template_distance, mean_distance
    )


def spans_any(moments: Signal, start: Signal, stop: Signal) -> Mask:
    """Whether one of the sorted `moments` lies between each start and stop."""
    return (np.searchsorted(moments, stop) > np.searchsorted(moments, start)) & np.isfinite(start + stop)


@njit(cache=True, error_model="numpy", fastmath={"reassoc"})
def _scan(raw: Signal, smooth: Signal, feet: Signal, peaks: Signal, ends: Signal) -> Signal:
    measures = np.full((3, len(feet)), np.nan)
    for n in range(len(feet)):
        if not feet[n] < peaks[n] < ends[n]:
            continue
        rebound = power = spike = 0.0
        for k in range(int(feet[n]) + 1, int(ends[n]) + 1):
            residue = raw[np.uint64(k)] - smooth[np.uint64(k)]
            power, spike = power + residue * residue, max(spike, abs(residue))
        for k in range(int(peaks[n]) + 2, int(ends[n]) + 1):
            rebound += max(smooth[np.uint64(k)] - smooth[np.uint64(k - 1)], 0.0)
        measures[0, n], measures[1, n], measures[2, n] = rebound, np.sqrt(power / (ends[n] - feet[n])), spike
    return measures


@njit(cache=True, error_model="numpy")
def _compare(shapes: Signal, lengths: NDArray[np.int64]) -> tuple[Signal, Signal]:
    """For each row, its second smallest and its mean distance to the rows nearby."""
    count, width = shapes.shape
    sums, squares = np.zeros((count, width + 1)), np.zeros((count, width + 1))
    closest = np.full(count, np.inf)
    second = np.full(count, np.inf)
    total = np.zeros(count)
    seen = np.zeros(count)
    for n in range(count):
        for k in range(width):
            sums[n, k + 1], squares[n, k + 1] = sums[n, k] + shapes[n, k], squares[n, k] + shapes[n, k] ** 2
        for m in range(max(n - _NEIGHBOURS, 0), n):
            length, product = min(lengths[n], lengths[m]), 0.0
            for k in range(length):
                product += shapes[n, k] * shapes[m, k]
            one, other = sums[n, length], sums[m, length]
            spread = (length * squares[n, length] - one * one) * (length * squares[m, length] - other * other)
            if not spread > 0:
                continue
            distance = 1 - (length * product - one * other) / np.sqrt(spread)
            for side in range(2):
                row = m if side else n
                second[row] = min(second[row], max(closest[row], distance))
                closest[row] = min(closest[row], distance)
                total[row] += distance
                seen[row] += 1
    for n in range(count):
        total[n] = total[n] / seen[n] if seen[n] else np.nan
        second[n] = second[n] if seen[n] > 3 else np.nan
    return second, total

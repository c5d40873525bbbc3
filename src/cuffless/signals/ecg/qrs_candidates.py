"""Every burst in a lead that may be a QRS complex, with the measures by which it is judged."""

from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.lib.stride_tricks import sliding_window_view

from cuffless.signals.ecg.trace import RATE, Trace
from cuffless.signals.filters import Indices, Mask, Signal

SHAPE_REACH = 14  # Samples: 110 ms to either side holds a wide complex.
_SPACING = 10  # Samples: summits within 80 ms belong to one complex.
_BLOCK = 64  # Samples: the background is renewed every half second.


class Candidates(NamedTuple):
    """The peaks of the envelope.

    Attributes:
        times: In seconds.
        height: The envelope at the peak.
        background: The envelope's lower third in the two seconds around it.
        amplitude: The ECG's range within 110 ms of it, less any trend.
        span: The source's range in that second, hum and drift included.
        sharpness: `height` against the RMS there: high for a narrow QRS, low for a P or T wave.
        shapes: That piece of ECG at unit length, a row each, so that a dot product is a correlation.
        intact: Whether it lies clear of gaps and ends, where a filter rings.
    """

    times: Signal
    height: Signal
    background: Signal
    amplitude: Signal
    span: Signal
    sharpness: Signal
    shapes: Signal
    intact: Mask


def find_candidates(trace: Trace) -> Candidates:
    positions = _summits(trace.envelope, trace.level)
    nearest = np.round(positions).astype(np.int64)
    shapes, amplitude, rms = cut_shapes(trace.level, positions)
    height = trace.envelope[nearest]
    background = _background(trace.envelope)[nearest // _BLOCK]
    span = trace.span[nearest // RATE]
    intact = (nearest >= _SPACING) & (nearest < len(trace.level) - _SPACING)
    cuts, times = trace.gaps.ravel(), positions / RATE
    intact &= np.searchsorted(cuts, times - _SPACING / RATE) == np.searchsorted(cuts, times + _SPACING / RATE)
    return Candidates(times, height, background, amplitude, span, height / rms, shapes, intact)


def cut_shapes(level: Signal, positions: Signal) -> tuple[Signal, Signal, Signal]:
    """The ECG around each position (in samples) as a unit row without its trend, with its range and RMS."""
    shapes = np.empty((len(positions), 2 * SHAPE_REACH + 1))
    amplitude, rms = np.empty(len(positions)), np.empty(len(positions))
    _cut_shapes(level, positions, shapes, amplitude, rms)
    return shapes, amplitude, rms


def _background(envelope: Signal) -> Signal:
    thinned = np.pad(envelope[::4], (24, 64), constant_values=np.nan)
    windows = np.sort(sliding_window_view(thinned, 64)[:: _BLOCK // 4], axis=1)
    return windows[np.arange(len(windows)), np.isfinite(windows).sum(axis=1) // 3]


@njit(cache=True, error_model="numpy")
def _summits(envelope: Signal, level: Signal) -> Signal:
    """Positions, finer than a sample, of maxima that top their surroundings and are no rounding error."""
    found = np.empty(len(envelope) // _SPACING + 1)
    count = 0
    for k in range(1, len(envelope) - 1):
        before, here, after = envelope[k - 1], envelope[k], envelope[k + 1]
        if not (here > before) & (here >= after):
            continue
        rivals = 0
        for j in range(max(k - _SPACING, 0), k):
            rivals += envelope[np.uint64(j)] >= here
        for j in range(k + 1, min(k + _SPACING + 1, len(envelope))):
            rivals += envelope[np.uint64(j)] > here
        if not rivals and here > 1e-10 * abs(level[k]):
            found[count] = k + 0.5 * (after - before) / ((here - before) + (here - after))
            count += 1
    return found[:count]


@njit(cache=True, error_model="numpy", fastmath={"reassoc"})
def _cut_shapes(level: Signal, positions: Signal, shapes: Signal, amplitude: Signal, rms: Signal) -> None:
    width = 2 * SHAPE_REACH + 1
    for n in range(len(positions)):
        whole = int(positions[n])
        fraction, shape = positions[n] - whole, shapes[n]
        first, last = whole, whole + 1
        while first > max(whole - SHAPE_REACH, 0) and level[first - 1] == level[first - 1]:
            first -= 1
        while last < min(whole + SHAPE_REACH + 1, len(level) - 1) and level[last + 1] == level[last + 1]:
            last += 1
        mean = trend = 0.0
        for j in range(width):
            k = min(max(whole + j - SHAPE_REACH, first), last - 1)
            shape[j] = level[k] - level[whole] + fraction * (level[k + 1] - level[k])
            mean += shape[j]
            trend += shape[j] * (j - SHAPE_REACH)
        mean, trend = mean / width, trend * 12 / (width * (width * width - 1))
        energy = high = low = 0.0
        for j in range(width):
            shape[j] -= mean + trend * (j - SHAPE_REACH)
            energy += shape[j] * shape[j]
            high, low = max(high, shape[j]), min(low, shape[j])
        scale = 1 / np.sqrt(energy) if energy > 0 else 0.0
        for j in range(width):
            shape[j] *= scale
        amplitude[n], rms[n] = high - low, np.sqrt(energy / width) if energy > 0 else np.inf


@njit(cache=True, inline="always")
def _correlate(shapes: Signal, one: int, other: int) -> float:
    total = 0.0
    for j in range(shapes.shape[1]):
        total += shapes[np.uint64(one), j] * shapes[np.uint64(other), j]
    return total


@njit(cache=True, error_model="numpy", fastmath={"reassoc"})
def best_correlation(shapes: Signal, asked: Indices, models: Indices, reach: int) -> Signal:
    """For each of `asked`, its best correlation with the `reach` models before it and after. Both are sorted."""
    best = np.zeros(len(asked))
    place = 0
    for n in range(len(asked)):
        while place < len(models) and models[place] < asked[n]:
            place += 1
        for m in range(max(place - reach, 0), min(place + reach + 1, len(models))):
            if models[m] != asked[n]:
                best[n] = max(best[n], _correlate(shapes, asked[n], models[m]))
    return best


@njit(cache=True, error_model="numpy")
def have_discordant_t(times: Signal, amplitude: Signal, sharpness: Signal, shapes: Signal) -> Mask:
    """Whether a smaller, blunter wave of the opposite sign follows each, as a T wave follows a wide complex."""
    followed = np.zeros(len(times), np.bool_)
    for n in range(len(times)):
        for m in range(n + 1, len(times)):
            if times[m] - times[n] > 0.4 or amplitude[m] > amplitude[n]:
                break
            if (
                times[m] - times[n] > 0.17
                and amplitude[m] > 0.12 * amplitude[n]
                and sharpness[m] < 1.2 * sharpness[n]
            ):
                followed[n] |= _correlate(shapes, n, m) < -0.7
    return followed


@njit(cache=True, error_model="numpy")
def highest_near(times: Signal, values: Signal, reach_s: float) -> Signal:
    """The highest of the other values within `reach_s` of each; zero where there is none."""
    highest = np.zeros(len(times))
    for n in range(len(times)):
        for m in range(n + 1, len(times)):
            if times[m] - times[n] > reach_s:
                break
            highest[n], highest[m] = max(highest[n], values[m]), max(highest[m], values[n])
    return highest

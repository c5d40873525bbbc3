"""Zero-phase filters and derivatives that never reach across a gap. Gaps are NaN, before and after."""

from functools import cache

import numpy as np
from numba import njit
from numpy.typing import NDArray
from scipy import ndimage, signal

Signal = NDArray[np.float64]
Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]

_HIGHEST_CUTOFF = 0.45  # Of the sampling rate: just under Nyquist's limit.


def find_runs(mask: Mask) -> Indices:
    """Start and stop (exclusive) of each run of true values, as rows."""
    padded = np.concatenate([[False], mask, [False]])
    return np.flatnonzero(padded[1:] != padded[:-1]).reshape(-1, 2)


def lowpass(samples: Signal, fs: float, cutoff_hz: float, cuts: Indices | None = None) -> Signal:
    """A fourth-order Butterworth filter, forward and back. `cuts`, rows of start and stop, become gaps."""
    sections = _butterworth(min(cutoff_hz, _HIGHEST_CUTOFF * fs), fs)
    # NumPy's own allocation gets huge pages, which a day's signal needs; numba's does not.
    result = np.array(samples, dtype=np.float64)
    for start, stop in [] if cuts is None else cuts.tolist():
        result[start:stop] = np.nan
    _filter_runs(result, *sections, max(round(3 * fs / cutoff_hz), 1))
    return result


def differentiate(samples: Signal, fs: float, method: str = "central") -> Signal:
    """The derivative per second, by central differences or by a least-squares FIR differentiator of 30 ms."""
    if method == "fir":
        taps = signal.savgol_coeffs(max(5, round(0.03 * fs) | 1), 3, deriv=1, delta=1 / fs)
        return ndimage.convolve1d(samples, taps, mode="nearest")
    slope = np.full(len(samples), np.nan) if len(samples) < 3 else np.empty(len(samples))
    if len(samples) >= 3:
        _central_differences(samples, fs / 2, slope)
        slope[0], slope[-1] = fs * (samples[1] - samples[0]), fs * (samples[-1] - samples[-2])
    return slope


@njit(cache=True)
def _central_differences(samples: Signal, scale: float, slope: Signal) -> None:
    for k in range(len(samples) - 2):
        slope[k + 1] = (samples[k + 2] - samples[k]) * scale


@cache
def _butterworth(cutoff_hz: float, fs: float) -> tuple[Signal, Signal]:
    sections = signal.butter(4, cutoff_hz, fs=fs, output="sos")
    return sections, signal.sosfilt_zi(sections).ravel()


@njit(cache=True)
def _filter_runs(samples: Signal, sections: Signal, resting: Signal, padding: int) -> None:
    """SciPy's `sosfiltfilt` in place on each finite run, of which a record may hold thousands."""
    head, tail, state = np.empty(padding), np.empty(padding), np.empty(4)
    start = 0
    while start < len(samples):
        stop = start
        while stop < len(samples) and np.isfinite(samples[stop]):
            stop += 1
        pad = min(padding, stop - start - 1)
        for k in range(pad):
            head[pad - 1 - k] = 2 * samples[start] - samples[start + 1 + k]
            tail[k] = 2 * samples[stop - 1] - samples[stop - 2 - k]
        for step in range(1, -2 if pad > 0 else 1, -2):
            before = head if step > 0 else tail
            for k in range(4):
                state[k] = resting[k] * before[0 if step > 0 else pad - 1]
            _sweep(before[:pad], step, sections, state)
            _sweep(samples[start:stop], step, sections, state)
            if step > 0:
                _sweep(tail[:pad], step, sections, state)
        if stop < len(samples):
            samples[stop] = np.nan
        start = stop + 1


@njit(cache=True, fastmath={"contract"})
def _sweep(work: Signal, step: int, sections: Signal, state: Signal) -> None:
    """Both sections in one pass, in place, so that the processor can overlap them."""
    b0, b1, b2, a1, a2 = sections[0, 0], sections[0, 1], sections[0, 2], sections[0, 4], sections[0, 5]
    d0, d1, d2, c1, c2 = sections[1, 0], sections[1, 1], sections[1, 2], sections[1, 4], sections[1, 5]
    z0, z1, z2, z3 = state[0], state[1], state[2], state[3]
    y = y_before = out = out_before = 0.0
    for count in range(len(work)):
        k = np.uint64(count if step > 0 else len(work) - 1 - count)
        x = work[k]
        # Earlier outputs enter last, so that each sample waits for one operation alone.
        y, y_before = (b0 * x + z0) - a2 * y_before - a1 * y, y
        z0, z1 = b1 * x + z1, b2 * x
        out, out_before = (d0 * y + z2) - c2 * out_before - c1 * out, out
        z2, z3 = d1 * y + z3, d2 * y
        work[k] = out
    state[0], state[1] = z0 - a2 * y_before - a1 * y, z1 - a2 * y
    state[2], state[3] = z2 - c2 * out_before - c1 * out, z3 - c2 * out

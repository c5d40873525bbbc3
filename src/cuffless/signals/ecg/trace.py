"""An ECG lead made ready for detection: without spikes, jumps and hum, at one fixed rate."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numba import njit

from cuffless.signals.filters import Indices, Signal, find_runs

RATE = 125  # Hz: about four samples a cycle at the cut-off.

_CUTOFF_HZ = 32.0  # Above the QRS complex's band, and below the mains.
_KERNEL_REACH_S = 0.064  # Long enough to stop the mains.
_TIME_STEPS_PER_S = 32_000  # Resampling then errs by under 0.02 ms.
_PIECE_S = 600  # Bounds the working memory.
_OVERLAP_S = 4  # Twice the longest context below.
_FLAT_S = 2.0  # A live lead is never constant for so long.
_SPIKE_S = 0.006  # A pacing spike, as a monitor's filter widens it.
_JUMP_CONTEXT_S = 0.04  # A QRS complex has other steep steps this near, and a jump has none.
_BEAT_CONTEXT_S = 2.0  # Holds a QRS complex.


class Trace(NamedTuple):
    """A lead at `RATE`. Gaps and flat stretches are NaN.

    Attributes:
        level: The ECG below 32 Hz.
        envelope: Its running RMS in the band of the QRS complex.
        span: The source's range in each second, hum and drift included.
        gaps: Start and stop, in seconds, of each missing or flat stretch, as rows.
        jump_times: Seconds at which a step was taken out.
        jump_sizes: The size of each step.
        resolution: The step to which the source was rounded; zero where that does not show.
    """

    level: Signal
    envelope: Signal
    span: Signal
    gaps: Signal
    jump_times: Signal
    jump_sizes: Signal
    resolution: float


def prepare_trace(ecg: Signal, fs: float) -> Trace:
    """Works through the lead in overlapping pieces, so that a long one is never copied whole."""
    length = int((len(ecg) - 1) * RATE / fs) + 1 if len(ecg) else 0
    level, envelope, span = np.empty(length), np.empty(length), np.empty(-(-length // RATE))
    missing, jumps, resolution = np.zeros(len(ecg), bool), [np.empty((2, 0))], np.inf
    for second in range(0, len(span), _PIECE_S):
        first, end = max(0, int((second - _OVERLAP_S) * fs)), int((second + _PIECE_S + _OVERLAP_S) * fs)
        samples = np.array(ecg[first:end], dtype=np.float64)
        resolution = min(resolution, _blank_unusable(samples, round(_FLAT_S * fs)))
        absent = np.isnan(samples)
        missing[first:end] |= absent
        runs = find_runs(~absent)
        times, sizes = _mend(samples, runs, fs)
        times += first / fs
        jumps.append(np.array([times, sizes])[:, (times >= second) & (times < second + _PIECE_S)])

        start, stop = second * RATE, min((second + _PIECE_S) * RATE, length)
        origin = max(0, start - RATE)
        piece = np.full((2, min(stop + RATE, length) - origin), np.nan)
        _filter(samples, runs, origin * fs / RATE - first, fs / RATE, _resampling_kernels(fs), *piece)
        # Jumps taken out of the pieces before have moved the level.
        offset = np.nan_to_num(level[start - 1] - piece[0, RATE - 1]) if second else 0.0
        level[start:stop] = piece[0, start - origin : stop - origin] + offset
        envelope[start:stop] = piece[1, start - origin : stop - origin]

        seconds = np.arange(second, min(second + _PIECE_S, len(span)))
        inside, edges = (
            samples[: int((second + _PIECE_S) * fs) - first],
            (seconds * fs).astype(np.int64) - first,
        )
        span[seconds] = np.fmax.reduceat(inside, edges) - np.fmin.reduceat(inside, edges)
    resolution = resolution if np.isfinite(resolution) else 0.0
    jump_times, jump_sizes = np.hstack(jumps)
    return Trace(level, envelope, span, find_runs(missing) / fs, jump_times, jump_sizes, resolution)


def _mend(samples: Signal, runs: Indices, fs: float) -> tuple[Signal, Signal]:
    """Bridge pacing spikes and level out jumps, in place. Returns the jumps' times and sizes."""
    # At low rates a QRS complex is as brief as a spike.
    spike = round(_SPIKE_S * fs + 0.01) if fs >= 200 else 0
    jumps, sizes = np.empty(len(samples) // 3 + 1, np.int64), np.empty(len(samples) // 3 + 1)
    # At still lower rates its edge is a single step, so a jump must outdo the complexes around it.
    context_s, excess = (_JUMP_CONTEXT_S, 4.0) if fs >= 100 else (_BEAT_CONTEXT_S, 2.0)
    count = _mend_runs(samples, runs, spike, round(context_s * fs), excess, 1 / fs, jumps, sizes)
    return (jumps[:count] - 0.5) / fs, sizes[:count]


@lru_cache(maxsize=16)
def _resampling_kernels(fs: float) -> Signal:
    """A windowed sinc for each fraction of a sample. It stops 50 and 60 Hz by more than 50 dB."""
    reach = 2 * max(2, int(np.ceil(_KERNEL_REACH_S * fs / 2)))
    phases = int(np.ceil(_TIME_STEPS_PER_S / fs))
    lag = np.arange(1 - reach, reach + 1) - np.arange(phases + 1)[:, None] / phases
    window = np.i0(5.5 * np.sqrt(1 - (lag / reach) ** 2))
    kernels = np.sinc(2 * min(_CUTOFF_HZ / fs, 0.42) * lag) * window
    # Rounding hides the last bits, in which maths libraries differ.
    kernels = np.round(kernels * 2**24)
    return kernels / kernels.sum(axis=1, keepdims=True)


@njit(cache=True, error_model="numpy")
def _blank_unusable(samples: Signal, shortest: int) -> float:
    """Turn infinities and long constant stretches into gaps.

    Returns the smallest step if samples often repeat, as coarsely rounded ones do, and otherwise infinity.
    """
    resolution, same, repeats = np.inf, 0, 0
    for k in range(1, len(samples) + 1):
        step = abs(samples[k] - samples[k - 1]) if k < len(samples) else np.inf
        if same >= shortest and step != 0:
            for j in range(k - same - 1, k):
                samples[j] = np.nan
        if np.isinf(samples[k - 1]):
            samples[k - 1] = np.nan
        same = (same + 1) * (step == 0)
        repeats += step == 0
        resolution = min(resolution, step if step > 0 else np.inf)
    return resolution if 20 * repeats > len(samples) else np.inf


@njit(cache=True, error_model="numpy")
def _steepest(samples: Signal, first: int, last: int) -> float:
    steepest = 0.0
    for k in range(first, last):
        steepest = max(steepest, abs(samples[k + 1] - samples[k]))
    return steepest


@njit(cache=True, error_model="numpy")
def _mend_runs(
    samples: Signal,
    runs: Indices,
    spike: int,
    context: int,
    excess: float,
    period: float,
    jumps: Indices,
    sizes: Signal,
) -> int:
    """A sudden step is a spike if it comes back within `spike` samples, and a jump if it has no like nearby."""
    count = 0
    for run in range(len(runs)):
        start, stop, first_jump = runs[run, 0], runs[run, 1], count
        typical = 0.0
        for k in range(start + context + 1, stop - context):
            step = abs(samples[np.uint64(k)] - samples[np.uint64(k - 1)])
            sudden = (step > 6 * typical) & (
                step > 3 * abs(samples[np.uint64(k - 1)] - samples[np.uint64(k - 2)])
            )
            typical = typical * (1 - period) + step * period
            if not sudden:
                continue
            before, end = samples[k - 1], k + spike + 1
            height = 0.0
            for j in range(k, end):
                height = max(height, min(abs(samples[j] - before), abs(samples[j] - samples[end])))
            around = max(_steepest(samples, k - spike - 2, k - 1), _steepest(samples, end, end + spike))
            if spike and height > 3 * spike * around:
                for j in range(k, end):
                    samples[j] = before + (samples[end] - before) * (j - k + 1) / (end - k + 1)
            elif step > excess * max(
                _steepest(samples, k - context, k - 1), _steepest(samples, k, k + context)
            ):
                jumps[count], sizes[count] = k, samples[k] - before
                count += 1
        offset = 0.0
        for n in range(first_jump, count):
            offset += sizes[n]
            for k in range(jumps[n], jumps[n + 1] if n + 1 < count else stop):
                samples[k] -= offset
    return count


@njit(cache=True, error_model="numpy")
def _filter(
    samples: Signal,
    runs: Indices,
    origin: float,
    stride: float,
    kernels: Signal,
    level: Signal,
    envelope: Signal,
) -> None:
    """Fill `level` and `envelope`, whose sample n lies at `origin + n * stride` in `samples`."""
    phases, taps = kernels.shape[0] - 1, kernels.shape[1]
    edge = np.empty(taps)
    for run in range(len(runs)):
        start, stop = runs[run, 0], runs[run, 1]
        first = max(int(np.ceil((start - origin) / stride - 1e-6)), 0)
        end = min(int(np.floor((stop - 1 - origin) / stride + 1e-6)) + 1, len(level))
        for n in range(first, end):
            position = origin + n * stride
            whole = int(position)
            phase, left = int((position - whole) * phases + 0.5), whole + 1 - taps // 2
            if start <= left <= stop - taps:
                level[n] = _weigh(samples, left, kernels, phase)
            else:
                for j in range(taps):
                    edge[j] = samples[min(max(left + j, start), stop - 1)]
                level[n] = _weigh(edge, 0, kernels, phase)
        if end > first:
            _envelop(level[first:end], envelope[first:end])


@njit(cache=True, fastmath={"reassoc"})
def _weigh(values: Signal, first: int, kernels: Signal, phase: int) -> float:
    """A dot product, summed in any order so that it runs in vectors. Unsigned indices skip a test each."""
    total = 0.0
    for j in range(kernels.shape[1]):
        total += values[np.uint64(first + j)] * kernels[np.uint64(phase), j]
    return total


@njit(cache=True, error_model="numpy")
def _envelop(level: Signal, envelope: Signal) -> None:
    """The RMS, over a triangle 150 ms wide, of a band-pass that peaks near 15 Hz and ignores any ramp."""
    power = np.zeros(len(level) + 18)
    for k in range(len(level) - 8):
        centre = level[k + 3] + 2 * level[k + 4] + level[k + 5]
        band = centre - (level[k + 1] + level[k + 2] + level[k + 6] + level[k + 7])
        power[k + 13] = band * band / 16
    for k in range(len(level)):
        total = 10 * power[k + 9]
        for j in range(9):
            total += (j + 1) * (power[k + j] + power[k + 18 - j])
        envelope[k] = np.sqrt(total / 100)

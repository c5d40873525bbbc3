"""The detector of Wang et al. (2014): wavelet drift removal, then the maximum in each window.

Departures: the peak level is the median of nearby windows' maxima, not the largest of all, which one artefact
would set; the ECG is first turned upright; and the second search repeats until it finds nothing more.
"""

import numpy as np
import pywt
from scipy import ndimage

from cuffless.signals.filters import Indices, Signal, find_runs
from cuffless.signals.peaks import refine_all
from cuffless.signals.pulse.upstrokes import Upstrokes
from cuffless.signals.pulse.waveform import Waveform

_WAVELET = "db6"
_DRIFT_HZ = 0.5  # Below the heart rate.
_WINDOW_S = 2.0  # Holds at least one beat.
_THRESHOLD = 0.6  # Of the way from the trough level to the peak level, which leaves out T waves.
_SUDDEN = 1.3  # Times the mean interval, beyond which a beat may be missing.
_REFRACTORY_S = 0.3  # 200 bpm.


def remove_drift(samples: Signal, fs: float) -> Signal:
    """Zero the wavelet approximation below about 0.5 Hz. A run too short for that loses only its mean."""
    level = round(np.log2(fs / _DRIFT_HZ)) - 1
    result = np.full(len(samples), np.nan)
    for start, stop in find_runs(np.isfinite(samples)):
        run = samples[start:stop] - samples[start:stop].mean()
        if pywt.dwt_max_level(len(run), _WAVELET) >= level:
            run -= _approximation(run, level)
        result[start:stop] = run
    return result


def _approximation(run: Signal, level: int) -> Signal:
    """Subtracting this equals rebuilding the run from its details, at half the cost."""
    if not level:
        return run
    return pywt.idwt(_approximation(pywt.downcoef("a", run, _WAVELET), level - 1), None, _WAVELET)[: len(run)]


def find_r_peaks(ecg: Signal, fs: float) -> Signal:
    level = remove_drift(ecg, fs)
    known = level[np.isfinite(level)]
    low, high = np.percentile(known, [0.5, 99.5], overwrite_input=True) if len(known) else (0, 0)
    if -low > 1.5 * high:
        level = -level
    return refine_all(level, _find_maxima(level, fs)) / fs


def find_pulses(wave: Waveform) -> Upstrokes:
    peaks = _find_maxima(remove_drift(wave.level, wave.fs), wave.fs)
    before = np.maximum(peaks[:, None] - np.arange(round(_REFRACTORY_S * wave.fs)), 0)
    steepest = np.unique(before[np.arange(len(peaks)), np.nan_to_num(wave.slope[before]).argmax(axis=1)])
    steepest = steepest[wave.slope[steepest] > 0]
    count = len(steepest)
    return Upstrokes(refine_all(wave.slope, steepest) / wave.fs, np.ones(count), np.ones(count, bool))


def _find_maxima(samples: Signal, fs: float) -> Indices:
    found = [start + _search_run(samples[start:stop], fs) for start, stop in find_runs(np.isfinite(samples))]
    return np.concatenate([np.empty(0, np.int64), *found])


def _search_run(samples: Signal, fs: float) -> Indices:
    width, refractory = round(_WINDOW_S * fs), round(_REFRACTORY_S * fs)
    starts = np.arange(0, len(samples), width)
    low, high = (
        ndimage.median_filter(extreme.reduceat(samples, starts), min(15, len(starts)))
        for extreme in (np.minimum, np.maximum)
    )
    threshold = np.where(high - low > 1e-9, low + _THRESHOLD * (high - low), np.inf)
    summits = _summits(
        samples, np.flatnonzero(samples > threshold.repeat(width)[: len(samples)]), refractory // 2
    )
    peaks = _highest(samples, summits, summits // width)
    # One peak a window says nothing of the rhythm yet, so at first any interval may hide a beat. Only tall
    # summits count there, or T waves would. After that, only a sudden increase in the interval is searched.
    tall = summits[samples[summits] > _THRESHOLD * high[summits // width]]
    return _search_again(
        samples, _search_again(samples, peaks, tall, 0.9, refractory), summits, _SUDDEN, refractory
    )


def _summits(samples: Signal, among: Indices, reach: int) -> Indices:
    """Those of the positions that no sample within `reach` exceeds."""
    last = len(samples) - 1
    for step in (-1, 1):
        among = among[samples[among] >= samples[(among + step).clip(0, last)]]
    around = samples.take(among[:, None] + np.arange(-reach, reach + 1), mode="clip")
    return among[samples[among] >= around.max(axis=1)]


def _search_again(
    samples: Signal, peaks: Indices, summits: Indices, longer_than: float, refractory: int
) -> Indices:
    """Search the intervals of over `longer_than` times the mean, with a window of that mean, until none yields."""
    while len(peaks) > 1:
        mean_interval = round(np.diff(peaks).mean())
        following = peaks.searchsorted(summits, "right").clip(1, len(peaks) - 1)
        start, stop = peaks[following - 1] + refractory, peaks[following] - refractory
        searched = (
            (stop - start + 2 * refractory >= longer_than * mean_interval)
            & (start <= summits)
            & (summits < stop)
        )
        if not searched.any():
            break
        window = summits - (summits - start) % mean_interval
        peaks = np.union1d(peaks, _highest(samples, summits[searched], window[searched]))
    return peaks


def _highest(samples: Signal, summits: Indices, window: Indices) -> Indices:
    """In each window, the first of its highest summits."""
    order = np.lexsort((-samples[summits], window))
    return summits[order[np.diff(window[order], prepend=-1) != 0]]

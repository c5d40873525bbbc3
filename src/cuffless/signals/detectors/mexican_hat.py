"""The detector of Sanuki et al. (2017): a Mexican-hat wavelet transform finds R peaks and pulse feet.

The paper gives neither its scales nor its thresholds. Ours match the width of a QRS complex and of a foot.
"""

import numpy as np
from scipy import ndimage

from cuffless.signals.filters import Indices, Signal
from cuffless.signals.peaks import local_maxima, refine_all, typical_height
from cuffless.signals.pulse.upstrokes import Upstrokes
from cuffless.signals.pulse.waveform import Waveform

_QRS_SCALE_S = 0.015
_FOOT_SCALE_S = 0.04
_REFRACTORY_S = 0.3  # 200 bpm.
_LONGEST_RISE_S = 0.25  # From a foot to the steepest point.


def transform(samples: Signal, fs: float, scale_s: float) -> Signal:
    """The continuous wavelet transform at one scale, up to a constant factor."""
    time = np.arange(-round(5 * scale_s * fs), round(5 * scale_s * fs) + 1) / (scale_s * fs)
    wavelet = (1 - time**2) * np.exp(-(time**2) / 2)
    return ndimage.convolve1d(samples, wavelet - wavelet.mean(), mode="nearest")


def find_r_peaks(ecg: Signal, fs: float) -> Signal:
    response = transform(ecg, fs, _QRS_SCALE_S)
    if np.nansum(response**3) < 0:
        response = -response
    return refine_all(response, _strong_maxima(response, ecg, fs, 0.4)) / fs


def find_pulses(wave: Waveform) -> Upstrokes:
    response = -transform(wave.level, wave.fs, _FOOT_SCALE_S)
    feet = _strong_maxima(response, wave.level, wave.fs, 0.3)
    after = np.minimum(feet[:, None] + np.arange(1, round(_LONGEST_RISE_S * wave.fs)), len(response) - 1)
    steepest = after[np.arange(len(feet)), np.nan_to_num(wave.slope[after]).argmax(axis=1)]
    slopes = np.nan_to_num(wave.slope[steepest])
    # A dicrotic notch answers the wavelet as a foot does, but no steep rise follows it.
    rising = slopes > 0.35 * np.abs(typical_height(steepest / wave.fs, slopes))
    count = int(rising.sum())
    times, foot_times = refine_all(wave.slope, steepest[rising]), refine_all(response, feet[rising])
    return Upstrokes(times / wave.fs, np.ones(count), np.ones(count, bool), foot_times / wave.fs)


def _strong_maxima(response: Signal, samples: Signal, fs: float, threshold: float) -> Indices:
    peaks = local_maxima(response, round(_REFRACTORY_S * fs))
    peaks = peaks[response[peaks] > 1e-9 * np.abs(samples[peaks])]
    return peaks[response[peaks] > threshold * typical_height(peaks / fs, response[peaks])]

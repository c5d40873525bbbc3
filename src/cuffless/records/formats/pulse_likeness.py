"""Whether samples look like a pulse wave, for choosing among channels that their names do not tell apart."""

import numpy as np
from numpy.typing import NDArray

_WINDOW_S, _WINDOWS = 10.0, 12
_BAND_HZ = (0.6, 6.0)  # Holds nearly all of a pulse wave's power, and about half of an ECG's.
_PERIODS_S = (0.3, 2.0)


def has_pulses(samples: NDArray, fs: float) -> bool:
    """Whether a fifth of some evenly spread windows are both smooth and periodic."""
    size = min(round(_WINDOW_S * fs), len(samples))
    starts = np.linspace(0, len(samples) - size, _WINDOWS).astype(int)
    windows = samples[starts[:, None] + np.arange(size)].astype(float)
    windows = windows[np.isfinite(windows).all(axis=1)]
    if size < 2 * _PERIODS_S[1] * fs or not len(windows):
        return False
    power = np.abs(np.fft.rfft((windows - windows.mean(axis=1, keepdims=True)) * np.hanning(size))) ** 2
    hertz = np.fft.rfftfreq(size, 1 / fs)
    power[:, (hertz < _BAND_HZ[0]) | (hertz > 45)] = 0  # Mains hum says nothing.
    in_band = power * (hertz < _BAND_HZ[1])
    autocorrelation = np.fft.irfft(in_band)
    repeat = autocorrelation[:, round(_PERIODS_S[0] * fs) : round(_PERIODS_S[1] * fs)].max(axis=1)
    smooth = in_band.sum(axis=1) > 0.85 * power.sum(axis=1)
    return bool(np.mean(smooth & (repeat > 0.5 * autocorrelation[:, 0])) >= 0.2)

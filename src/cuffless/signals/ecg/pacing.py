"""Pacing spikes at rates so low that one takes a single sample, with ringing around it."""

import numpy as np
from scipy import ndimage

from cuffless.signals.filters import Indices, Mask, Signal

# Below this, a QRS complex is as brief as a spike.
LOWEST_RATE_HZ = 100
_FOURTH_DIFFERENCE = np.array([1.0, -4, 6, -4, 1])
# The fourth difference over the height is 6 for one sample, 3.2 between two, and under 2 for a narrow R wave.
_SPIKY = 2.5
# In samples, on either side of a spike.
_REACH, _RINGING = 3, 12
# What follows a deflection sooner than this is the rest of the same QRS complex.
_SHORTEST_CAPTURE_S = 0.05
_LONGEST_AV_DELAY_S = 0.35  # From an atrial spike to the QRS complex.


def are_spikes(ecg: Signal, fs: float, times: Signal) -> Mask:
    """Whether the deflection at each time is too brief for a heart."""
    return _are_spikes(ecg, np.round(times * fs).astype(np.int64))


def bridge_spikes(ecg: Signal, fs: float, known: Signal) -> Signal:
    """The ECG without the spikes that are at least a fifth as sharp as those at the `known` times."""
    sharpness = np.nan_to_num(np.abs(ndimage.convolve1d(ecg, _FOURTH_DIFFERENCE)))
    sharpest = ndimage.maximum_filter1d(sharpness, 2 * _REACH + 1)
    typical = np.median(sharpest[np.round(known * fs).astype(np.int64).clip(0, len(ecg) - 1)])
    spikes = np.flatnonzero((sharpness == sharpest) & (sharpness > 0.2 * typical))
    spikes = spikes[(spikes > _REACH + 2) & (spikes < len(ecg) - _REACH - 3)]
    spikes = spikes[_are_spikes(ecg, spikes), None]
    # Ringing alternates from sample to sample, so the mean of two is free of it.
    left = (ecg[spikes - _REACH - 1] + ecg[spikes - _REACH - 2]) / 2
    right = (ecg[spikes + _REACH + 1] + ecg[spikes + _REACH + 2]) / 2
    bridged, offsets = np.array(ecg, dtype=np.float64), np.arange(-_REACH, _REACH + 1)
    bridged[spikes + offsets] = left + (right - left) * (0.5 + offsets / (2 * _REACH + 3))
    ringing = (spikes + np.arange(-_RINGING, _RINGING + 1)).clip(1, len(ecg) - 2)
    for _ in range(2):
        bridged[ringing] = (bridged[ringing - 1] + 2 * bridged[ringing] + bridged[ringing + 1]) / 4
    return bridged


def are_captured(spikes: Signal, beats: Signal, sharp: Mask) -> bool:
    """Whether most spikes set off a beat. What follows a narrow QRS complex is only its blunt T wave."""
    following = np.searchsorted(beats, spikes + 0.02).clip(0, len(beats) - 1)
    lag = beats[following] - spikes
    captured = (lag > _SHORTEST_CAPTURE_S) & (lag < np.where(sharp[following], _LONGEST_AV_DELAY_S, 0.15))
    return bool(captured.mean() > 0.7)


def keeps_rhythm(before: Signal, after: Signal) -> bool:
    """Whether beats are as even without the spikes. Without sharp QRS complexes, P and T waves take turns."""
    if min(len(before), len(after)) < 3:
        return False
    was, now = (np.minimum(np.abs(np.diff(times, 2)), 0.1).mean() for times in (before, after))
    return bool(now < was + 0.04)


def _are_spikes(ecg: Signal, centres: Indices) -> Mask:
    around = ecg[(centres[:, None] + np.arange(-4, 5)).clip(0, len(ecg) - 1)]
    with np.errstate(invalid="ignore"):
        height = np.abs(around[:, 2:7] - around[:, [0, 1, 7, 8]].mean(axis=1, keepdims=True)).max(axis=1)
        curvatures = np.abs(np.diff(around, 4, axis=1)).max(axis=1)
    return curvatures > _SPIKY * height

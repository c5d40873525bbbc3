"""Drawing ECG, PPG and pressure waveforms through the true beats."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cuffless.records.simulator.physiology import Person

Signal = NDArray[np.float64]

# Offset from the R peak (s), height (mV) and width (s) of the P, Q, R, S and T waves.
_NARROW = (
    (-0.16, 0.12, 0.025),
    (-0.03, -0.1, 0.008),
    (0, 1, 0.011),
    (0.03, -0.2, 0.009),
    (0.23, 0.25, 0.045),
)
_WIDE = ((0, 1.3, 0.028), (0.22, -0.45, 0.06))


def draw_ecg(beats: pd.DataFrame, time: Signal, rng: np.random.Generator) -> Signal:
    ecg = 0.08 * np.sin(2 * np.pi * 0.21 * time) + rng.normal(0, 0.015, len(time))
    shapes = {"ventricular": _WIDE, "fibrillation": _NARROW[1:]}
    for kind, group in beats.groupby("beat_type"):
        peaks = group["time"].to_numpy()[:, None]
        window = _samples_around(peaks, time)
        offset = time[window] - peaks
        waves = shapes.get(str(kind), _NARROW)
        np.add.at(ecg, window, sum(h * np.exp(-0.5 * ((offset - at) / w) ** 2) for at, h, w in waves))
    return np.round(ecg, 3)


def _samples_around(peaks: Signal, time: Signal) -> NDArray[np.int64]:
    step = time[1] - time[0]
    reach = np.arange(-round(0.3 / step), round(0.45 / step))
    return np.clip(np.round(peaks / step).astype(np.int64) + reach, 0, len(time) - 1)


def draw_pressure(beats: pd.DataFrame, time: Signal, person: Person, rng: np.random.Generator) -> Signal:
    onsets = (beats["time"] + beats["pressure_delay"]).to_numpy()
    start, peak = beats["start_pressure"].to_numpy(), beats["sbp"].to_numpy()
    pressure = _draw_pulses(time, onsets, start, peak, np.full(len(beats), 0.11), person.reflection / 3, 0.2)
    return np.round(pressure + rng.normal(0, 0.15, len(time)), 2)


def draw_ppg(
    beats: pd.DataFrame, time: Signal, person: Person, rng: np.random.Generator, gain: Signal | float = 1.0
) -> Signal:
    """Light absorbed by a vessel that stiffens as it fills, times `gain`, on top of a drifting DC component."""
    onsets = (beats["time"] + beats["pat"]).to_numpy()
    tone = beats["tone"].to_numpy()
    start = np.log(beats["start_pressure"].to_numpy() / person.mean_pressure)
    peak = start + (np.log(beats["sbp"].to_numpy() / person.mean_pressure) - start) * np.exp(-2 * tone)
    rise = (0.125 + 0.0006 * person.age) * np.exp(tone) * (np.gradient(onsets) / 0.8).clip(0.6, 1.1) ** 0.3
    volume = _draw_pulses(time, onsets, start, peak, rise, person.reflection / 1.6, 0.29 - 0.001 * person.age)
    wander = 0.03 * np.sin(2 * np.pi * person.breathing_hz * time) + 0.1 * np.sin(2 * np.pi * time / 97)
    return np.round(rng.uniform(0.6, 1.6) * (6 + gain * volume + wander + rng.normal(0, 0.003, len(time))), 4)


def _draw_pulses(
    time: Signal, onsets: Signal, start: Signal, peak: Signal, rise: Signal, echo: float, echo_delay: float
) -> Signal:
    """A half cosine from each onset up to its peak, then a fall with one reflected wave to the next onset."""
    beat = np.clip(np.searchsorted(onsets, time, side="right") - 1, 0, len(onsets) - 1)
    length = np.append(np.diff(onsets), 1.0)[beat]
    since = np.clip(time - onsets[beat], 0, length)
    low, high, end = start[beat], peak[beat], np.append(start[1:], start[-1])[beat]
    rise = np.minimum(rise[beat], 0.6 * length)
    rising = low + (high - low) * (1 - np.cos(np.pi * since / rise)) / 2
    falling_for, fall = np.maximum(since - rise, 0), length - rise

    def remaining(seconds: Signal) -> Signal:
        return 1 / (1 + (seconds / 0.16) ** 2) * 0.55 + 0.45 * np.exp(-((seconds / 0.55) ** 2))

    level = (remaining(falling_for) - remaining(fall)) / (1 - remaining(fall))
    taper = np.clip((fall - falling_for) / 0.15, 0, 1) * np.clip(falling_for / 0.1, 0, 1)
    reflected = echo * np.exp(-0.5 * ((falling_for - echo_delay) / 0.045) ** 2) * taper
    return np.where(since < rise, rising, end + (high - end) * (level + reflected))

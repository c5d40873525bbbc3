"""A heart rate beyond what the detectors allow, of which they find only every second or third beat."""

import numpy as np

from cuffless.signals.filters import Signal

FASTEST_BPM = 220
TOO_FAST_NOTE = (
    f"The {{}} repeats at about {{:.0f}} bpm, beyond the {FASTEST_BPM} bpm that the detectors are made for. Beats are "
    "missed, so the heart rate is too low. Check the sampling rate (--fs). Small animals are not supported."
)
_MIN_EXCESS = 1.4  # Look-alikes for each beat that was found.
_MIN_REGULAR = 0.7  # The share of their intervals that lie within a fifth of the median. Noise has fewer.
_MIN_COUNT = 20


def excessive_rate(beats: int, look_alikes: Signal) -> float:
    """The rate in bpm of the waves that look like the beats, if it is too fast to be followed; or else 0."""
    if len(look_alikes) < max(_MIN_EXCESS * beats, _MIN_COUNT):
        return 0.0
    intervals = np.diff(look_alikes)
    median = float(np.median(intervals))
    regular = np.mean(np.abs(intervals / median - 1) < 0.2) > _MIN_REGULAR
    return 60 / median if regular and median < 60 / FASTEST_BPM else 0.0

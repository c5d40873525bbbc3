"""Finding the pulses of a PPG or pressure signal by their upstrokes."""

from typing import NamedTuple

import numpy as np
from numba import njit

from cuffless.signals.filters import Mask, Signal
from cuffless.signals.peaks import NEAR_TIE, local_maxima, refine_all, typical_height
from cuffless.signals.pulse.waveform import Waveform


class Upstrokes(NamedTuple):
    """Every rise that may be a pulse.

    Attributes:
        times: The steepest point of each, in seconds.
        strength: Its slope against that of the usual pulse nearby.
        sure: Whether it is a pulse on its own evidence. The others count only when a heartbeat explains them.
        feet: The foot of each, where the detector finds its own.
    """

    times: Signal
    strength: Signal
    sure: Mask
    feet: Signal | None = None


def find_upstrokes(wave: Waveform) -> Upstrokes:
    candidates = local_maxima(wave.slope, round(0.2 * wave.fs))
    # A flat line leaves only rounding error in its slope.
    candidates = candidates[wave.slope[candidates] > 1e-9 * np.abs(wave.level[candidates])]
    strength = wave.slope[candidates] / typical_height(candidates / wave.fs, wave.slope[candidates])
    candidates, strength = candidates[strength > 0.08], strength[strength > 0.08]
    # A second push on the way up belongs to the same pulse.
    apart = np.minimum.reduceat(wave.slope, candidates) < 0.2 * np.roll(wave.slope[candidates], -1)
    apart = np.roll(apart | (np.diff(candidates, append=0) > 0.5 * wave.fs), 1) | (np.arange(len(apart)) == 0)
    pulse = np.cumsum(apart) - 1
    steepest = np.flatnonzero(
        NEAR_TIE * strength > np.maximum.reduceat(strength, np.flatnonzero(apart))[pulse]
    )
    steepest = steepest[np.diff(pulse[steepest], prepend=-1) > 0]
    candidates, strength = candidates[steepest], strength[steepest]
    times = refine_all(wave.slope, candidates) / wave.fs
    return Upstrokes(times, strength, _stand_alone(times, strength))


def strong_rises(wave: Waveform) -> Signal:
    """The times of all rises of about full strength, however closely they follow each other."""
    rises = local_maxima(wave.slope, max(round(0.08 * wave.fs), 1))
    return rises[wave.slope[rises] > 0.6 * typical_height(rises / wave.fs, wave.slope[rises])] / wave.fs


@njit(cache=True)
def _stand_alone(times: Signal, strength: Signal) -> Mask:
    """Strong rises, except those that follow a stronger one as its dicrotic wave would."""
    sure = np.zeros(len(times), np.bool_)
    last = -1
    for k in range(len(times)):
        dicrotic = last >= 0 and times[k] - times[last] < 0.45 and strength[k] < 0.55 * strength[last]
        if strength[k] > 0.33 and not dicrotic:
            sure[k] = True
            last = k
    return sure

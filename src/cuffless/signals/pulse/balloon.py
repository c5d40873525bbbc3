"""An aortic balloon pump, which inflates when systole ends and lifts the pressure above the systolic."""

import numpy as np
from numba import njit
from scipy import ndimage

from cuffless.signals.filters import Mask, Signal
from cuffless.signals.peaks import running_median
from cuffless.signals.pulse.waveform import Waveform

BALLOON_NOTE = (
    "The pressure rises a second time in diastole, as under an aortic balloon pump. The highest pressure is "
    "then not the systolic, so those beats have no reference."
)
# The heart's own peak comes within this time of the foot at 70 beats a minute, and sooner at higher rates.
_SYSTOLE_S, _RESTING_CYCLE_S = 0.28, 0.86
# A balloon adds 10 mmHg or more within about a tenth of a second. A damped line's ripples are far gentler.
_MIN_RISE_MMHG, _MIN_SLOPE_MMHG_S = 10.0, 80.0
_NEARBY = 61  # Pulses: about a minute, since a pump runs for longer.


def find_assisted_beats(
    wave: Waveform, outline: dict[str, Signal], pulse_pressure: Signal, in_manoeuvre: Mask
) -> Mask:
    """The pulses whose maximum is the balloon's. It may assist every beat, or every second or third."""
    length = outline["end"] - outline["foot"]
    cycle = running_median(length, _NEARBY)
    systole = _SYSTOLE_S * np.sqrt(np.minimum(cycle / _RESTING_CYCLE_S, 1))
    bounds = (outline[name] * wave.fs for name in ("foot", "slope", "end"))
    late, clear = _find_second_rises(wave.level, wave.slope, *bounds, systole * wave.fs, pulse_pressure)
    # A long cycle may hold the pulse of a second heartbeat.
    clear &= length < 1.25 * cycle
    # During a strain, the dicrotic wave can be as tall as the heart's own. So the beats around it tell if a pump runs.
    if not len(calm := np.flatnonzero(~in_manoeuvre)):
        return np.zeros(len(late), bool)
    share = np.interp(np.arange(len(late)), calm, ndimage.uniform_filter1d(1.0 * clear[calm], _NEARBY))
    return (late | clear) & (share > 0.25)


@njit(cache=True, error_model="numpy")
def _find_second_rises(
    level: Signal,
    slope: Signal,
    feet: Signal,
    middles: Signal,
    ends: Signal,
    systole: Signal,
    pulse_pressure: Signal,
) -> tuple[Mask, Mask]:
    """Whether each maximum comes after systole, and whether a second upstroke is clear. Times are in samples."""
    late, clear = np.zeros(len(feet), np.bool_), np.zeros(len(feet), np.bool_)
    for n in range(len(feet)):
        if not feet[n] < middles[n] < ends[n]:
            continue
        foot, middle, end = round(feet[n]), round(middles[n]), round(ends[n])
        top = bottom = middle
        highest = lowest = level[middle]
        for k in range(middle, end):
            here = level[np.uint64(k)]
            top, highest = (k, here) if here > highest else (top, highest)
            bottom, lowest = (k, here) if here < lowest else (bottom, lowest)
        late[n] = top - foot > systole[n]
        if late[n]:
            # A late systolic peak is reached ever more slowly. The balloon's has an upstroke of its own.
            gentlest, renewed = slope[middle], 0.0
            for k in range(middle, top):
                gentlest = min(gentlest, slope[k])
                if k - foot > 0.7 * systole[n]:
                    renewed = max(renewed, slope[k] - gentlest)
            clear[n] = renewed > max(0.15 * slope[middle], _MIN_SLOPE_MMHG_S)
        # Where the balloon's upstroke was taken for the heart's, the cycle runs from notch to notch.
        if bottom > top and level[bottom] < min(level[foot], level[end]) - 0.2 * pulse_pressure[n]:
            clear[n] |= level[bottom:end].max() - level[bottom] > max(
                0.35 * pulse_pressure[n], _MIN_RISE_MMHG
            )
    return late, clear

"""A cuff on the PPG's arm. It stops the pulses, and lets them back late as it empties (Nitzan et al., 2005).

Lost pulses alone may be motion, and late ones a fall in pressure. An inflation has both, in that order, while the
heart keeps its rate; and then the lateness wears off.
"""

import numpy as np
from scipy import ndimage

from cuffless.signals.filters import Indices, Mask, Signal, find_runs
from cuffless.signals.peaks import running_median
from cuffless.signals.rate_changes import near_rate_change
from cuffless.signals.settings import CUFF_FILLING_S

_STOPPED_S = (4.0, 50.0)  # For how long a cuff stays above the systolic pressure, with a second try.
_EMPTYING_S = 50.0  # From the first pulse that comes back, at most.
_RESTING_S = 45.0  # Of beats before the cuff, which give the arrival time at rest.
_MIN_LATENESS_S = 0.05  # Of the first pulses, which are typically 80 ms late. A moving arm delays them less.
_FIRST_PULSES, _RETURNING_S = 7, 15.0  # So many come back within this time.
_MIN_RESTING_BEATS = 8
_SETTLED = 0.1  # Of the first lateness.


def find_inflations(time: Signal, arrival: Signal, lost: Mask, rate_changes: Signal) -> Mask:
    """The beats under a cuff. `lost` marks those whose pulse is missing, faint or misshapen."""
    found = np.zeros(len(time), bool)
    # Among lost pulses, a stray wave may pass for one.
    stopped = find_runs(ndimage.uniform_filter1d(1.0 * lost, 5) > 0.5)
    seconds = time[stopped[:, 1] - 1] - time[stopped[:, 0]]
    sound = np.flatnonzero(~lost & np.isfinite(arrival))
    sound_time = time[sound]

    def between(start: float, stop: float) -> Indices:
        return sound[slice(*sound_time.searchsorted([start, stop]))]

    for first, last in stopped[(seconds >= _STOPPED_S[0]) & (seconds <= _STOPPED_S[1])]:
        start, back = time[first] - CUFF_FILLING_S, time[last - 1]
        resting, after = between(start - _RESTING_S, start), between(back, back + _EMPTYING_S)
        resting = resting[~found[resting]]
        if len(between(back, back + _RETURNING_S)) < _FIRST_PULSES:
            continue
        if len(resting) < _MIN_RESTING_BEATS:  # As when the recording starts with a reading.
            resting = after[-2 * _FIRST_PULSES :]
        if near_rate_change(rate_changes, time[first:last], 0, 0).mean() > 0.3:
            continue
        # The very first pulses are often too faint or too blunt to pass.
        early = np.arange(last - _FIRST_PULSES // 2, last)
        after = np.union1d(early[np.isfinite(arrival[early])], after)
        if settled := _count_late(arrival[after], arrival[resting]):
            found |= (time >= start) & (time <= time[after[settled - 1]])
    return found


def _count_late(after: Signal, resting: Signal) -> int:
    """How many of the pulses that came back are held up by a cuff. None are, if the lateness is small or stays."""
    level = np.median(resting)
    lateness = running_median(after - level, _FIRST_PULSES)
    first = np.median(after[:_FIRST_PULSES]) - level
    # About twice the standard error of that median, which matters in an irregular rhythm.
    if first < max(_MIN_LATENESS_S, 1.4 * np.median(np.abs(resting - level))):
        return 0
    # The level afterwards may differ from that at rest, by a sawtooth or by a change of pressure.
    final = max(np.median(lateness[-2 * _FIRST_PULSES :]), 0)
    if final > 0.5 * first:
        return 0
    settled = int(np.argmax(lateness <= final + _SETTLED * (first - final)))
    return min(settled + _FIRST_PULSES // 2, len(after))

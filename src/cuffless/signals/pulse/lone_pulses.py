"""Which rises of a PPG are pulses, where no ECG says so: not diastolic waves, but early beats' weak pulses."""

import numpy as np
from numba import njit
from scipy import ndimage

from cuffless.signals.filters import Mask, Signal
from cuffless.signals.peaks import running_median, running_percentile
from cuffless.signals.pulse.upstrokes import Upstrokes

_LATEST_WAVE_S = 0.45  # From an upstroke to its diastolic wave.
_SAME_PLACE_S = 0.045  # How much that time varies from pulse to pulse.
_NEARBY = 31  # Pulses: about half a minute.
_MIN_FOR_A_RHYTHM = 10  # Pulses. Fewer do not show the short intervals.
_SHORTEST_INTERVAL_S = 0.24  # 250 bpm.
_FAST_S = 0.55  # After a shorter interval, the ventricle may not have filled enough for a pulse.


def choose_lone_pulses(upstrokes: Upstrokes) -> Upstrokes:
    """The same upstrokes, with `sure` judged by the pattern of the rises around each."""
    times, strength = upstrokes.times, upstrokes.strength
    leaders = np.flatnonzero(_without_waves(times, strength, strength > 0.33, 0 * times, _LATEST_WAVE_S, 0.9))
    if len(leaders) < 4:
        return upstrokes
    # A diastolic wave follows nearly every pulse, at one distance, and is clearly the weaker.
    follower = np.minimum(leaders + 1, len(times) - 1)
    gap = times[follower] - times[leaders]
    gap[(gap > _LATEST_WAVE_S) | np.isin(follower, leaders)] = np.nan
    typical_gap = running_median(gap, _NEARBY)
    share = ndimage.uniform_filter1d(1.0 * (np.abs(gap - typical_gap) < _SAME_PLACE_S), _NEARBY)
    weaker = running_median(strength[follower] / strength[leaders] + 0 * gap, _NEARBY) < 0.75
    leader = (np.searchsorted(leaders, np.arange(len(times)), side="right") - 1).clip(0)
    place = np.where((share > 0.6) & weaker, typical_gap, np.nan)[leader]
    sure = _without_waves(times, strength, upstrokes.sure, place, 1.5 * _SAME_PLACE_S, 1.2)
    if sure.sum() < _MIN_FOR_A_RHYTHM:
        return upstrokes._replace(sure=sure)

    short = np.full(len(times), np.nan)
    short[sure] = running_percentile(np.diff(times[sure], prepend=np.nan), 41, 25)
    return upstrokes._replace(sure=_with_weak_pulses(times, sure, np.isnan(place), short))


def ends_without_weak_pulses(outline: dict[str, Signal], upstrokes: Upstrokes) -> Signal:
    """Where each pulse would end if only the sure ones counted. Cut at every weak rise, noise looks like pulses."""
    sure = np.flatnonzero(np.isin(outline["slope"], upstrokes.times[upstrokes.sure]))
    rows = np.arange(len(outline["end"]))
    return outline["end"][np.append(sure, len(rows))[np.searchsorted(sure, rows, side="right")] - 1]


def may_miss_pulses(interval: Signal) -> Mask:
    """Where the rhythm is so fast and irregular that some beats have no time to fill, and leave no pulse."""
    unevenness = running_median(np.abs(np.diff(interval, prepend=np.nan)) / interval, _NEARBY)
    return (unevenness > 0.12) & (running_percentile(interval, _NEARBY, 15) < _FAST_S)


@njit(cache=True)
def _without_waves(
    times: Signal, strength: Signal, sure: Mask, place: Signal, reach: float, ratio: float
) -> Mask:
    """Drop each rise that lies within `reach` of `place` after a pulse, with under `ratio` of its strength."""
    kept, last = sure.copy(), -1
    for k in range(len(times)):
        if (
            last >= 0
            and abs(times[k] - times[last] - place[k]) < reach
            and strength[k] < ratio * strength[last]
        ):
            kept[k] = False
        if kept[k]:
            last = k
    return kept


@njit(cache=True)
def _with_weak_pulses(times: Signal, sure: Mask, allowed: Mask, short: Signal) -> Mask:
    """Add the weak rises that leave room on both sides for nearly one of the `short` intervals nearby."""
    kept, pulses = sure.copy(), np.flatnonzero(sure)
    for n in range(len(pulses) - 1):
        last, room = pulses[n], max(0.7 * short[pulses[n]], _SHORTEST_INTERVAL_S)
        # More rises than there is room for are noise.
        if (pulses[n + 1] - pulses[n]) * room > times[pulses[n + 1]] - times[last]:
            continue
        for k in range(pulses[n] + 1, pulses[n + 1]):
            if allowed[k] and times[k] - times[last] > room and times[pulses[n + 1]] - times[k] > room:
                kept[k], last = True, k
    return kept

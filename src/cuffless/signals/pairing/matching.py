"""Giving each heartbeat its own pulse."""

from typing import NamedTuple

import numpy as np
from numba import njit

from cuffless.signals.filters import Indices, Mask, Signal
from cuffless.signals.pairing.delay import DelayRange, estimate_delay, nearest
from cuffless.signals.pairing.hypotheses import TOLERANCE_S, Train
from cuffless.signals.peaks import running_median, running_percentile
from cuffless.signals.pulse.quality import spans_any
from cuffless.signals.pulse.upstrokes import Upstrokes

_GIVEN_TOLERANCE_S = 0.3  # How rough a delay that the user gives may be.
_WEAK_EARLY_S = 0.06  # A weak beat's pulse comes no earlier than this before its time.
_LATEST_DICROTIC_S = 0.55  # After the upstroke, even at a slow rate.


class Pairing(NamedTuple):
    """For each beat: its upstroke's index (-1 for none), the delay expected, and whether that is certain."""

    pulse: Indices
    delay: Signal
    certain: Mask


def pair_pulses(
    beats: Signal, upstrokes: Upstrokes, reach: DelayRange, splices: Signal, given_delay: float | None = None
) -> Pairing:
    pulses = upstrokes.times[upstrokes.sure]
    if not len(beats) or not len(pulses):
        return Pairing(np.full(len(beats), -1), np.full(len(beats), np.nan), np.zeros(len(beats), bool))
    if given_delay is None:
        trains = Train.cut(beats, splices), Train.cut(pulses, splices)
        delay, certain = estimate_delay(*trains, upstrokes.strength[upstrokes.sure], reach)
    else:
        lags = pulses[nearest(pulses, beats + given_delay)] - beats
        delay = running_median(np.where(np.abs(lags - given_delay) < _GIVEN_TOLERANCE_S, lags, np.nan), 21)
        delay, certain = np.nan_to_num(delay, nan=given_delay), np.ones(len(beats), bool)
    expected = beats + delay
    first = np.searchsorted(upstrokes.times, expected - TOLERANCE_S)
    pulse = _match(expected, first, upstrokes.times, upstrokes.strength, upstrokes.sure)
    pulse[np.isin(pulse, _dicrotic_waves(upstrokes, pulse))] = -1
    return Pairing(pulse, delay, certain)


def select_pulses(beats: Signal, upstrokes: Upstrokes, pulse: Indices) -> Indices:
    """The upstrokes that begin a pulse: a heartbeat's own, and sure ones where an R peak may be missing."""
    intervals = np.diff(beats)
    complete = (pulse[:-1] >= 0) & (pulse[1:] > pulse[:-1]) & (intervals < 1.3 * running_median(intervals, 9))
    complete &= ~_hold_another_pulse(intervals, upstrokes, pulse)
    edges = np.zeros(len(upstrokes.sure), np.int64)
    edges[pulse[:-1][complete]] += 1
    edges[pulse[1:][complete]] -= 1
    keep = upstrokes.sure & (np.cumsum(edges) == 0)
    keep[pulse[pulse >= 0]] = True
    return np.flatnonzero(keep)


def _hold_another_pulse(intervals: Signal, upstrokes: Upstrokes, pulse: Indices) -> Mask:
    """The intervals with a full pulse a whole short interval from either end, even where most are doubled."""
    holds = np.zeros(len(intervals), bool)
    unclaimed = upstrokes.sure & (upstrokes.strength > 0.5)
    unclaimed[pulse[pulse >= 0]] = False
    strong = upstrokes.times[unclaimed]
    if len(strong) and len(intervals):
        times, room = upstrokes.times[pulse], 0.7 * running_percentile(intervals, 61, 15)
        holds = spans_any(strong, times[:-1] + room, times[1:] - room)
    return holds


def _dicrotic_waves(upstrokes: Upstrokes, pulse: Indices) -> Indices:
    """Weak rises that follow a pulse just as they do the pulses nearby, where no heartbeat explains them."""
    follower = np.flatnonzero(upstrokes.sure[:-1] & ~upstrokes.sure[1:]) + 1
    follower = follower[upstrokes.times[follower] - upstrokes.times[follower - 1] < _LATEST_DICROTIC_S]
    offset, strength = upstrokes.times[follower] - upstrokes.times[follower - 1], upstrokes.strength[follower]
    idle = ~np.isin(follower, pulse)
    idle_times, times = upstrokes.times[follower[idle]], upstrokes.times[follower]
    habitual = np.searchsorted(idle_times, times + 6) - np.searchsorted(idle_times, times - 6) >= 4
    habitual &= np.abs(offset - running_median(np.where(idle, offset, np.nan), 9)) < 0.04
    return follower[habitual & (strength < 1.6 * running_median(np.where(idle, strength, np.nan), 9))]


@njit(cache=True, error_model="numpy")
def _match(expected: Signal, first: Indices, times: Signal, strength: Signal, sure: Mask) -> Indices:
    """The best upstroke near each expected time. Two beats never share one: the nearer keeps it."""
    pulse = np.full(len(expected), -1)
    owner = np.full(len(times), -1)
    for i in range(len(expected)):
        best, best_score = -1, 0.0
        for j in range(first[i], len(times)):
            distance = (times[j] - expected[i]) / TOLERANCE_S
            if distance > 1:
                break
            # A weak beat's pulse is late, if anything. A weak, early rise is the last pulse's dicrotic wave.
            credible = sure[j] or times[j] > expected[i] - _WEAK_EARLY_S
            if credible and strength[j] * (1 - distance * distance) > best_score:
                best, best_score = j, strength[j] * (1 - distance * distance)
        if best < 0:
            continue
        rival = owner[best]
        if rival < 0 or abs(times[best] - expected[i]) < abs(times[best] - expected[rival]):
            if rival >= 0:
                pulse[rival] = -1
            pulse[i], owner[best] = best, i
    return pulse

"""Whether the rhythm confirms a pairing of beats and pulses, against the pairings whole beats away.

It is a paired z-test on each beat's cost. Departure: only beats near a clear change of rhythm count as evidence.
"""

from typing import NamedTuple

import numpy as np
from numba import njit
from scipy import ndimage

from cuffless.signals.ecg.leads import could_hide_a_beat
from cuffless.signals.filters import Indices, Mask, Signal

TOLERANCE_S = 0.16  # How far from its expected time a pulse may come: under half of a fast R–R interval.
# Enough to prefer a pairing, but not to call it confirmed.
LIKELY_Z = 1.5
_JITTER_S = 0.01  # The beat-to-beat scatter of arrival time under the right pairing.
_SHORT_DELAY_S = 1.5  # With a longer delay, too many beats would lie across a splice to be left out.
_EVENT_S = 0.025  # A change of R–R interval beyond what breathing does to arrival time.
_NO_PULSE_COST = 4.0  # As much as a lag that is off by about 70 ms.
_CERTAIN_Z = 3.0  # Standard errors by which every rival must lose.
_CERTAIN_EVIDENCE = 12.0  # In summed cost: three beats without a pulse. A tiny steady lead is no evidence.
_MIN_EVENTS = 3  # Changes of rhythm. With fewer, all beats are judged.


class Train(NamedTuple):
    """Beats or pulses: their times in seconds, and for each the number of possible splices before it."""

    times: Signal
    part: Indices

    @classmethod
    def cut(cls, times: Signal, splices: Signal) -> "Train":
        return cls(times, np.searchsorted(splices, times))

    def changes(self) -> Signal:
        """How much longer each interval is than the one before. A splice is no change of rhythm."""
        intervals = np.diff(self.times, prepend=np.nan)
        intervals[1:][np.diff(self.part) != 0] = np.nan
        return np.diff(intervals, prepend=np.nan)

    def events(self) -> Mask:
        """Where the rhythm changes by more than breathing moves an arrival time."""
        return np.abs(self.changes()) > _EVENT_S


class Candidate(NamedTuple):
    """One pairing: its median delay and, for each beat, its pulse (-1 for none), lag and cost."""

    delay: float
    pulse: Indices
    lags: Signal
    cost: Signal


class PairingTest:
    """Tests pairing hypotheses for the same beats against each other."""

    def __init__(self, beats: Train, pulses: Train, strength: Signal) -> None:
        self._beats, self._pulses, self._strength = beats, pulses, strength
        self._changes = beats.changes()
        self._lengthening = self._changes / np.diff(beats.times, prepend=np.nan)
        self._events = np.abs(self._changes) > _EVENT_S
        self._eventful = ndimage.maximum_filter1d(self._events, 9)

    def evaluate(self, median_delay: float, delay: Signal) -> Candidate:
        """The pairing in which each beat's pulse is due `delay` seconds after it."""
        return Candidate(
            median_delay, *_pair(*self._beats, *self._pulses, self._strength, delay, self._lengthening)
        )

    def not_rejected(self, candidates: list[Candidate], z: float = _CERTAIN_Z) -> list[Candidate]:
        """Those that are not worse than the best by `z` standard errors."""
        if len(candidates) < 2:
            return candidates
        totals = [_moments(candidate.cost) for candidate in candidates]
        row = int(np.argmin([total / max(count, 1e-9) for count, total, _ in totals]))
        best = candidates[row].cost
        # Breathing moves both the rhythm and the arrival time a little, and can flatter a wrong pairing. So the
        # evidence must come from changes of rhythm that are too large for that, or overwhelm every rival.
        not_rejected = [
            each for each in candidates if not _significant((each.cost - best)[self._eventful], z)
        ]
        close = [
            each
            for each in not_rejected
            if not _significant(each.cost - best, _CERTAIN_Z, least=totals[row][1])
        ]
        return close if len(close) == 1 else not_rejected

    def confirms(self, candidate: Candidate) -> bool:
        """Whether the pulses repeat the changes of rhythm. The best of several wrong pairings does not."""
        paired = np.flatnonzero(candidate.pulse >= 0)
        if len(paired) < max(4, 0.3 * len(candidate.pulse)):
            return False
        change, slip = np.abs(self._changes[paired[1:]]), np.abs(np.diff(candidate.lags[paired]))
        pulse = candidate.pulse[paired]
        seen = np.isfinite(change) & (np.diff(self._pulses.part[pulse]) == 0)
        # Where an R peak was missed, the intervals change and the rhythm does not.
        undetected = (
            could_hide_a_beat(np.diff(self._beats.times[paired])) & (np.diff(pulse) > 1) & (slip < _EVENT_S)
        )
        seen &= ~(undetected | np.roll(undetected, 1))
        telling = seen & (change > _EVENT_S)
        telling = telling if telling.sum() >= _MIN_EVENTS else seen
        # A pulse left over shows a wrong pairing. A beat left over may just have been too weak.
        slip = np.where(np.diff(pulse) == 1, slip, np.inf)
        return bool(np.minimum(slip / np.maximum(change, 1e-6), 1)[telling].sum() < 0.6 * telling.sum())


@njit(cache=True, error_model="numpy")
def _pair(
    beats: Signal,
    beat_part: Indices,
    pulses: Signal,
    pulse_part: Indices,
    strength: Signal,
    delay: Signal,
    lengthening: Signal,
) -> tuple[Indices, Signal, Signal]:
    """Each beat's pulse, its lag, and how ill it fits. The true pairing has a steady lag, and weak early beats."""
    pulse, lags, cost = np.full(len(beats), -1), np.full(len(beats), np.nan), np.full(len(beats), np.nan)
    last = second = third = force_before = np.nan
    j, part_before = max(np.searchsorted(pulses, beats[0] + delay[0]) - 1, 0), -1
    for k in range(len(beats)):
        due = beats[k] + delay[k]
        while j + 1 < len(pulses) and pulses[j + 1] - due < due - pulses[j]:
            j += 1
        if beat_part[k] + pulse_part[j] != part_before:
            last = second = third = force_before = np.nan
            part_before = beat_part[k] + pulse_part[j]
        jitter, force = _NO_PULSE_COST, 0.0
        if abs(pulses[j] - due) < TOLERANCE_S:
            pulse[k], lags[k], force = j, pulses[j] - beats[k], min(strength[j], 1.5)
            near = 0.0 if np.isnan(last) else (lags[k] - last) / _JITTER_S
            far = near if np.isnan(third) else (lags[k] - third) / _JITTER_S
            jitter = np.log((1 + near * near) * (1 + far * far)) / 2
            last, second, third = lags[k], last, second
        # A splice between a beat and its pulse would count against every delay but zero.
        spliced = beat_part[k] != pulse_part[j] and abs(delay[k]) < _SHORT_DELAY_S
        if (
            not (spliced or np.isnan(force_before))
            and pulses[0] - TOLERANCE_S < due < pulses[-1] + TOLERANCE_S
        ):
            longer = 0.0 if np.isnan(lengthening[k]) else min(max(lengthening[k] / 0.3, -1.0), 1.0)
            cost[k] = jitter - longer * min(max((force - force_before) / 0.5, -1.0), 1.0)
        force_before = force
    return pulse, lags, cost


@njit(cache=True)
def _moments(values: Signal) -> tuple[int, float, float]:
    """The count, the sum and the sum of squares of the finite values."""
    count, total, squares = 0, 0.0, 0.0
    for value in values:
        if np.isfinite(value):
            count, total, squares = count + 1, total + value, squares + value * value
    return count, total, squares


def _significant(excess: Signal, z: float, least: float = 0.0) -> bool:
    count, total, squares = _moments(excess)
    if count < 4:
        return False
    return total > max(_CERTAIN_EVIDENCE, least, z * max(squares - total**2 / count, 0) ** 0.5)

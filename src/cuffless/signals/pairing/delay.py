"""How late the pulses are, although they may be more than a beat late.

A pulse train repeats the heart's pattern of intervals. Every beat and pulse within reach of each other vote
for their lag, the more strongly the better their next intervals agree. The best path through these votes
follows the delay in time. Each stretch of it is then tested against the pairings whole beats away.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from cuffless.signals.filters import Indices, Mask, Signal
from cuffless.signals.pairing.hypotheses import LIKELY_Z, TOLERANCE_S, Candidate, PairingTest, Train
from cuffless.signals.peaks import running_median

_LAG_STEP_S = 0.02  # The grid of lags: about the scatter of arrival time.
_CREEP_COST = 4.0  # In votes, of which a beat gives up to 3: a step must be borne out by two beats.
_JUMP_COST = 40.0  # In votes: a jump must be borne out by over a dozen beats.
_MAX_SHIFTS = 30  # Whole beats to either side, which bounds the time at fast rates.
_TRIAL_BEATS, _HOPELESS_Z = (
    1000,
    8.0,
)  # A pairing that loses by so many standard errors on so many beats is dropped.


class DelayRange(NamedTuple):
    """The lags to search, in seconds.

    Where the rhythm cannot tell, the lag nearest to `known` is taken. Without one, it is the first at or
    after `plausible`, or with a `direction` of -1 the last at or before it. Lags up to `margin` outside the
    range are taken only if the rhythm confirms them, and no other is confirmed unless they are ruled out.
    """

    shortest: float
    plausible: float
    longest: float
    direction: int = 1
    known: float | None = None
    margin: float = 0.0

    def later(self, seconds: float) -> "DelayRange":
        return self._replace(
            shortest=self.shortest + seconds,
            plausible=self.plausible + seconds,
            longest=self.longest + seconds,
        )


def estimate_delay(beats: Train, pulses: Train, strength: Signal, reach: DelayRange) -> tuple[Signal, Mask]:
    """For each beat, the delay of its pulse, and whether the rhythm confirms it."""
    delay, confirmed = _delay_path(beats, pulses, strength, reach, 0.0)
    # In an irregular rhythm, a delay outside the range leaves no path within it, or only scraps of one.
    settled = (confirmed & (delay >= reach.shortest) & (delay <= reach.longest)).mean()
    if reach.margin and settled < 0.8 and (confirmed.any() or beats.events().mean() > 0.05):
        wider, also_confirmed = _delay_path(beats, pulses, strength, reach, reach.margin)
        if also_confirmed.mean() > settled + 0.15:
            return wider, also_confirmed
    return delay, confirmed


def _delay_path(
    beats: Train, pulses: Train, strength: Signal, reach: DelayRange, margin: float
) -> tuple[Signal, Mask]:
    states = round((reach.longest - reach.shortest + 2 * margin) / _LAG_STEP_S) + 1
    shortest = reach.shortest - margin
    delay = shortest + _viterbi(beats.times, pulses.times, shortest, states) * _LAG_STEP_S
    stretches = np.split(
        np.arange(len(delay)), np.flatnonzero(np.abs(np.diff(delay)) > 1.5 * _LAG_STEP_S) + 1
    )
    options = [
        _options(Train(beats.times[rows], beats.part[rows]), pulses, strength, delay[rows], reach)
        for rows in stretches
    ]
    sizes = np.array([len(rows) for rows in stretches])
    confirmed = np.array([sure for _, sure in options])
    # Stretches that cannot tell follow the nearest that can, or else the longest.
    anchors = np.flatnonzero(confirmed) if confirmed.any() else np.array([sizes.argmax()])
    centres = np.array([beats.times[rows].mean() for rows in stretches])
    for rows, centre, (rivals, _) in zip(stretches, centres, options, strict=True):
        if rivals:
            distances = np.abs(centres[anchors] - centre) / np.sqrt(sizes[anchors])
            anchor, _ = options[anchors[np.argmin(distances)]]
            target = _default(anchor or rivals, reach).delay
            chosen = min(rivals, key=lambda rival: abs(rival.delay - target))
            delay[rows] = np.nan_to_num(running_median(chosen.lags, 21), nan=chosen.delay)
    return delay, np.repeat(confirmed, sizes)


def nearest(times: Signal, wanted: Signal) -> Indices:
    after = np.searchsorted(times, wanted).clip(0, len(times) - 1)
    before = np.maximum(after - 1, 0)
    return np.where(wanted - times[before] <= times[after] - wanted, before, after)


def _default(options: list[Candidate], reach: DelayRange) -> Candidate:
    def distance(option: Candidate) -> tuple[bool, float]:
        if reach.known is not None:
            return False, abs(option.delay - reach.known)
        beyond = reach.direction * (option.delay - reach.plausible)
        return beyond < 0, abs(beyond)

    return min(options, key=distance)


def _options(
    beats: Train, pulses: Train, strength: Signal, delay: Signal, reach: DelayRange
) -> tuple[list[Candidate], bool]:
    """The pairings, whole beats apart, that the rhythm cannot rule out; and whether it confirms one."""
    times = beats.times
    arrival = pulses.times[nearest(pulses.times, times + delay)]
    arrival[np.abs(arrival - times - delay) >= TOLERANCE_S] = np.nan
    if np.isfinite(arrival).sum() < 2:
        return [], False
    shortest, longest = reach.shortest - reach.margin, reach.longest + reach.margin
    widest = min(int(2 + (longest - shortest) / np.median(np.diff(times))), _MAX_SHIFTS, len(times) - 1)
    stride, shifts = 1 + len(times) // 300, {}
    for shift in range(-widest, widest + 1):
        lags = _shifted(arrival, shift)[::stride] - times[::stride]
        sample = np.sort(lags[np.isfinite(lags)])
        if len(sample) and shortest <= (median := float(sample[len(sample) // 2])) <= longest:
            shifts[shift] = median

    def evaluate(rows: slice) -> tuple[PairingTest, list[Candidate]]:
        test = PairingTest(Train(times[rows], beats.part[rows]), pulses, strength)
        lags = {median: (_shifted(arrival, shift) - times)[rows] for shift, median in shifts.items()}
        return test, [test.evaluate(median, running_median(lag, 21)) for median, lag in lags.items()]

    if len(times) > 3 * _TRIAL_BEATS:
        # Most pairings of a long stretch are hopeless, as a part of it shows.
        test, candidates = evaluate(slice((len(times) - _TRIAL_BEATS) // 2, (len(times) + _TRIAL_BEATS) // 2))
        hopeful = [each.delay for each in test.not_rejected(candidates, _HOPELESS_Z)]
        shifts = {shift: median for shift, median in shifts.items() if median in hopeful or shift == 0}
    test, candidates = evaluate(slice(None))
    not_rejected = test.not_rejected(candidates)
    if len(not_rejected) == 1 and test.confirms(not_rejected[0]):
        return not_rejected, True
    return test.not_rejected(
        [each for each in candidates if _is_in_range(each.delay, reach)], LIKELY_Z
    ), False


def _is_in_range(delay: float, reach: DelayRange) -> bool:
    near_known = reach.known is not None and abs(delay - reach.known) < TOLERANCE_S
    return near_known or reach.shortest <= delay <= reach.longest


def _shifted(values: Signal, shift: int) -> Signal:
    padding = np.full(abs(shift), np.nan)
    return np.concatenate([values[shift:], padding] if shift >= 0 else [padding, values[:shift]])


@njit(cache=True, error_model="numpy")
def _viterbi(beats: Signal, pulses: Signal, shortest: float, states: int) -> Indices:
    """The Viterbi algorithm, with votes for log-likelihoods. The lag may creep by a step, or jump at a price."""
    origin = np.empty((len(beats), states), np.uint16)
    score, before = np.zeros(states + 2), np.zeros(states + 2)
    first = leader = 0
    for i in range(len(beats)):
        score, before = before, score
        before[0] = before[states + 1] = -np.inf
        jump = before[leader + 1] - _JUMP_COST
        for lag in range(states):
            stay, down, up = before[lag + 1], before[lag] - _CREEP_COST, before[lag + 2] - _CREEP_COST
            best = max(max(stay, jump), max(down, up))
            origin[i, lag] = (
                lag if stay == best else lag - 1 if down == best else lag + 1 if up == best else leader
            )
            score[lag + 1] = best
        while first < len(pulses) and pulses[first] < beats[i] + shortest:
            first += 1
        for j in range(first, len(pulses)):
            centre = (pulses[j] - beats[i] - shortest) / _LAG_STEP_S
            if centre >= states:
                break
            weight = 1.0
            if i + 1 < len(beats) and j + 1 < len(pulses):
                mismatch = ((beats[i + 1] - beats[i]) - (pulses[j + 1] - pulses[j])) / _LAG_STEP_S
                weight += 2 / (1 + mismatch * mismatch)
            for lag in range(max(int(centre) - 4, 0), min(int(centre) + 6, states)):
                score[lag + 1] += weight * (1 - (lag - centre) * (lag - centre) / 25)
        top = -np.inf
        for lag in range(states):
            if score[lag + 1] > top:
                top, leader = score[lag + 1], lag
    path = np.empty(len(beats), np.int64)
    for i in range(len(beats) - 1, -1, -1):
        path[i] = leader
        leader = int(origin[i, leader])
    return path

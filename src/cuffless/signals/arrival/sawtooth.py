"""The sawtooth that an oximeter adds to arrival time, found from its falls. docs/sawtooth.md has the method.

Only jumps are measured. The climb between two falls is drawn straight, so no swing of the body's is fitted.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg, ndimage

from cuffless.signals.arrival.falls import LONG_GAP, Guess, find_falls, guess_sawtooth, measure_fall_time
from cuffless.signals.arrival.series import MEDIAN_CHI_SQUARE, Series
from cuffless.signals.filters import Indices, Mask, Signal
from cuffless.signals.pairing.delay import nearest
from cuffless.signals.peaks import running_median

MIN_BEATS = 60  # Fewer cannot hold several teeth.
_LOWEST_S, _HIGHEST_S = 0.010, 0.060  # Heights of a tooth. Monitors give 20 to 35 ms.
# How far teeth differ in their height and their slope, as shares of these. Their floors hardly differ.
_TOP_SPREAD, _SLOPE_SPREAD, _MIN_SPREAD = 0.12, 0.25, 0.04
_SLOWEST_FALL_S = 6.0  # A slower fall may be the body's.
_CUT_Z, _CLEAR_Z = (
    3.5,
    2.0,
)  # Standard errors, for a jump that cuts a tooth and for a beat caught in mid-fall.
_EVIDENCE, _EVIDENCE_A_FALL = (
    8.0,
    3.0,
)  # The log-likelihood ratio that teeth must earn, in all and for each fall.


class Sawtooth(NamedTuple):
    """In seconds. `offsets` has a value a beat: centred on zero, and exactly zero where there are no teeth."""

    height: float
    period: float
    offsets: Signal


def find_sawtooth(series: Series, broken: Mask) -> Sawtooth | None:
    """`broken` marks the beats after which a gap or a splice may have cut a tooth."""
    guess = guess_sawtooth(series)
    if guess is None or not _LOWEST_S < guess.height < 1.5 * _HIGHEST_S:
        return None
    series = series.at_scale(guess.period)
    offsets, heights, lengths = np.zeros(len(series.time)), [], []
    guess, runs = find_falls(series, guess)
    for falls in runs:
        rows, fades = _extent(series.time, falls, guess.period)
        # A few jumps in a long record may be chance.
        if len(falls) < 5 and rows.stop - rows.start < 0.6 * len(offsets):
            continue
        part, falls = series.take(rows), falls - rows.start
        fall_time = measure_fall_time(part, falls, guess.period)
        if fall_time > min(_SLOWEST_FALL_S, 0.15 * guess.period):
            continue
        teeth, height = _fit_teeth(part, falls, fall_time, broken[rows], guess)
        if _LOWEST_S < height < _HIGHEST_S and _is_confirmed(part, len(falls), teeth, height):
            teeth = _follow_falls(part, falls, teeth)
            if fades[0]:
                teeth[: falls[0]] = teeth[: falls[0]].clip(0)
            if fades[1]:
                teeth[falls[-1] + 2 :] = teeth[falls[-1] + 2 :].clip(None, 0)
            offsets[rows] += teeth
            heights.append(height)
            lengths += list(np.diff(part.time[falls]))
    return Sawtooth(float(np.median(heights)), float(np.median(lengths)), offsets) if heights else None


def _extent(time: Signal, falls: Indices, period: float) -> tuple[slice, tuple[bool, bool]]:
    """The beats of a run of teeth, and for each end whether beats go on beyond it without a sawtooth."""
    reach = np.array([0.5, 1.5, 2.0]) * period
    before = np.searchsorted(time, time[falls[0]] - reach)
    after = np.searchsorted(time, time[falls[-1] + 1] + reach)
    fades = bool(before[2] < before[1]), bool(after[2] > after[1])
    return slice(before[0 if fades[0] else 1], after[0 if fades[1] else 1]), fades


def _fit_teeth(
    series: Series, falls: Indices, fall_time: float, broken: Mask, guess: Guess
) -> tuple[Signal, float]:
    """The sawtooth at each beat, and its height. Beats caught in mid-fall are left out of the fit."""
    middles = (series.time[falls] + series.time[falls + 1]) / 2
    settled = np.abs(series.time - middles[nearest(middles, series.time)]) >= fall_time / 2
    settled[[0, -1]] = True
    part, broken = series.take(np.flatnonzero(settled)), broken[settled][:-1]
    time, rate = part.time, guess.height / guess.period
    falls = np.unique(np.searchsorted(time, middles) - 1)
    cuts = np.flatnonzero(np.diff(time) > LONG_GAP * guess.period)
    broken[(falls[:, None] + np.arange(-1, 2)).clip(0, len(broken) - 1)] = False
    teeth = rate * time - guess.height * np.searchsorted(falls, np.arange(len(time)))
    # Each turn measures the jumps in what the last one left, and so with less of the climb in the way.
    for turn in range(4):
        jump, variance = part.minus(teeth).jumps()
        # Where the body moves fast, a jump is measured less well.
        variance *= (running_median(jump**2 / variance, 41) / MEDIAN_CHI_SQUARE).clip(1)
        if turn in (1, 2):
            surprise = np.abs(jump) / np.sqrt(variance)
            sharpest = surprise > 0.9 * ndimage.maximum_filter1d(surprise, 15)
            cuts = np.union1d(cuts, np.flatnonzero(broken & sharpest & (surprise > _CUT_Z)))
        jump += np.diff(teeth)
        guess = guess._replace(height=max(float(np.median(rate * np.diff(time)[falls] - jump[falls])), 1e-3))
        teeth = _join_pieces(time, falls, cuts, jump, variance, guess)
    return np.interp(series.time, time, teeth), guess.height


def _join_pieces(
    time: Signal, falls: Indices, cuts: Indices, jump: Signal, variance: Signal, guess: Guess
) -> Signal:
    """Straight pieces between falls and cuts, whose ends best agree with the jumps and with the typical tooth."""
    height, rate = guess.height, guess.height / guess.period
    # The more alike the teeth are in length, the more alike they are taken to be in slope and height.
    unevenness = np.percentile(np.abs(np.diff(time[falls]) / guess.period - 1), 70) if len(falls) > 2 else 1
    slope_spread, top_spread = np.clip(
        [2 * unevenness, unevenness], _MIN_SPREAD, [_SLOPE_SPREAD, _TOP_SPREAD]
    )
    breaks = np.union1d(falls, cuts)
    ends = np.column_stack([np.append(0, breaks + 1), np.append(breaks, len(time) - 1)]).ravel()
    # Beside a cut, a tooth may be at any level. Beside a fall it is at its top, or at its floor.
    level, level_spread = np.zeros(len(ends)), np.full(len(ends), 0.35 * height)
    top, hidden = 2 * np.searchsorted(breaks, falls) + 1, rate * np.diff(time)[falls] / 2
    level[top], level[top + 1] = height / 2 - hidden, hidden - height / 2
    level_spread[top] = np.hypot(top_spread * height, hidden / 2)
    level_spread[top + 1] = np.hypot(_MIN_SPREAD * height, hidden / 2)
    change = rate * np.diff(time[ends])
    change_spread = slope_spread * change + 0.01 * height
    change[1::2], change_spread[1::2] = jump[breaks], np.sqrt(variance[breaks])
    # Across a long gap the body may have changed, and a jump higher than a tooth is no cut in one.
    unrelated = (np.diff(time)[breaks] > LONG_GAP * guess.period) | (np.abs(jump[breaks]) > 1.5 * height)
    change_spread[1::2] += unrelated * np.hypot(0.3 * height, jump[breaks] / 2)

    link, pull = change_spread**-2, level_spread**-2
    for _ in range(4):
        bands = np.array([np.append(0, -link), pull + np.append(0, link) + np.append(link, 0)])
        fitted = linalg.solveh_banded(bands, pull * level - np.diff(link * change, prepend=0, append=0))
        # A tooth that was cut short is far from the typical one, and is then let go.
        pull = 1 / (level_spread**2 + (fitted - level) ** 2 / 3)
    return np.interp(time, time[ends], fitted.clip(-0.8 * height, 0.8 * height))


def _is_confirmed(series: Series, falls: int, teeth: Signal, height: float) -> bool:
    """Whether the teeth explain the arrival times, and the falls are made up for by a steady climb."""
    changes = np.diff(teeth, prepend=teeth[0])
    climb = np.cumsum(np.where(np.abs(changes) < 0.15 * height, changes.clip(0), 0))
    gain = series.negative_log_likelihood() - series.minus(teeth).negative_log_likelihood()
    # What the climb leaves must lie nearer to level than to the staircase that the jumps alone would leave.
    left = running_median(series.arrival - teeth, 21)
    drift = np.median(np.diff(np.interp(np.linspace(0, climb[-1], 2 * falls + 1), climb, left)))
    return bool(
        gain > _EVIDENCE + _EVIDENCE_A_FALL * falls
        and climb[-1] > 0.5 * height * (falls - 1)
        and drift > -0.5 * climb[-1] / (2 * falls)
    )


def _follow_falls(series: Series, falls: Indices, teeth: Signal) -> Signal:
    """A beat beside a fall may have had any part of it. Where that shows above the scatter, it is taken."""
    rows = (falls[:, None] + np.arange(-5, 7)).clip(0, len(teeth) - 1)
    left = (series.arrival - teeth)[rows]
    excess, beside = (left - np.median(left, axis=1, keepdims=True))[:, 4:8], rows[:, 4:8]
    excess[excess**2 < _CLEAR_Z**2 * series.variance[beside]] = 0
    floor, top = teeth[rows].min(axis=1, keepdims=True), teeth[rows].max(axis=1, keepdims=True)
    teeth = teeth.copy()
    teeth[beside] = (teeth[beside] + excess).clip(floor, top)
    return teeth

"""Where a sawtooth falls back: the best chain of downward jumps that lie about a period apart."""

from typing import NamedTuple

import numpy as np
from numba import njit
from scipy import ndimage, signal

from cuffless.signals.arrival.series import Series
from cuffless.signals.filters import Indices, Mask, Signal

# In periods. Nothing shows where a sawtooth fell within a longer gap.
LONG_GAP = 0.3
_PERIODS_S = np.geomspace(10, 150, 10)  # Monitors give 50 to 110 s, and a few far less.
_FALL_TIMES_S = (0.0, 1.5, 3.0, 4.5, 6.0, 8.0, 12.0, 20.0)  # Slow ones are tried so that they can be refused.
_MIN_BEATS_A_TOOTH = 10  # Fewer do not show a climb.
_CELLS_A_PERIOD = 24  # As fine as the 4% by which regular teeth differ in length.
# Evidence and costs are log-likelihood ratios. No single jump may decide.
_MAX_EVIDENCE = 18.0
_MAX_DOUBT = 8.0  # Nor may one fall that does not show end a run.
_START_COST = 12.0  # Of a new run, so that chance jumps make none.
# Jumps of about this size are common: channels slip by a sample against each other.
_SLIP_S = 0.004


class Guess(NamedTuple):
    height: float
    period: float


class Chain(NamedTuple):
    """Runs of falls, each as the beats that a fall follows, and the evidence for them all."""

    runs: list[Indices]
    score: float


def guess_sawtooth(series: Series) -> Guess | None:
    """The height and period, in seconds, of recurring falls that rises do not match, as a body's would."""
    periods = _PERIODS_S[_MIN_BEATS_A_TOOTH * np.median(np.diff(series.time)) <= _PERIODS_S]
    if not len(periods):
        return None
    views: dict[float, tuple[Signal, Signal, Signal]] = {}
    tried = []
    for period in periods:
        scaled = series.at_scale(period)
        if scaled.wander not in views:
            jump, variance = scaled.jumps()
            # The climb makes every jump a little more upward.
            surprise = (jump - np.median(jump)) / np.sqrt(variance + _SLIP_S**2)
            views[scaled.wander] = jump, surprise, _strength(-surprise)
        tried.append((_chain(series.time, views[scaled.wander][2], period, regular=0.0), period, scaled))
    chain, period, series = max(tried, key=lambda trial: trial[0].score)
    jump, surprise, _ = views[series.wander]
    lengths = [length for run in chain.runs for length in np.diff(series.time[run])]
    if not lengths or chain.score < 1.2 * _chain(series.time, _strength(surprise), period, regular=0.0).score:
        return None
    period, falls = float(np.median(lengths)), np.concatenate(chain.runs)
    # The climb on either side hides part of a fall, so a sawtooth of height 1 is measured in the same way.
    teeth = np.searchsorted(falls, np.arange(len(series.time)))
    unit = series._replace(arrival=series.time / period - teeth).jumps()[0]
    height = float(np.median(jump[falls]) / min(np.median(unit[falls]), -0.2))
    return Guess(height, period) if height > 0 else None


def find_falls(series: Series, guess: Guess) -> tuple[Guess, list[Indices]]:
    """Runs of falls, each as the beats that a fall follows. The guess may have missed every second fall."""
    halved = [guess._replace(period=guess.period / 2)] * bool(guess.period > 4 * _PERIODS_S[0])
    tried = [(each, _chain_of_height(series, each)) for each in (guess, *halved)]
    guess, chain = max(tried, key=lambda trial: trial[1].score)
    return guess, chain.runs


def _chain_of_height(series: Series, guess: Guess) -> Chain:
    jump, variance = series.minus(series.time * guess.height / guess.period).jumps()
    # Falls differ in height, too.
    variance += (_SLIP_S / 2) ** 2
    wider = variance + (0.15 * guess.height) ** 2
    evidence = (jump**2 / variance - (jump + guess.height) ** 2 / wider - np.log(wider / variance)) / 2
    evidence = evidence.clip(-_MAX_DOUBT, _MAX_EVIDENCE * _is_peak(evidence))
    return _chain(series.time, evidence, guess.period, regular=0.5)


def measure_fall_time(series: Series, falls: Indices, period: float) -> float:
    """The seconds that the falls take, from all of them laid over each other. Zero is within one beat."""
    rows = (falls[:, None] + np.arange(-15, 17)).clip(0, len(series.time) - 1)
    since = series.time[rows] - (series.time[falls] + series.time[falls + 1])[:, None] / 2
    scatter = np.median(series.variance)
    ratio = series.wander * np.median(np.diff(series.time)) / scatter
    memory = 1 + ratio / 2 - np.sqrt(ratio + ratio**2 / 4)
    weight = (np.abs(since) < 0.4 * period) * np.sqrt(memory / series.variance[rows])

    def innovations(values: Signal) -> Signal:
        """What the beats before do not foretell, so that the body's wander does not pass for a slow fall."""
        start = values[:, :4].mean(axis=1, keepdims=True)
        return (signal.lfilter([1, -1], [1, -memory], values - start) * weight).ravel()

    arrival, climb, explained = innovations(series.arrival[rows]), innovations(since), []
    for seconds in _FALL_TIMES_S:
        shapes = np.array([climb, innovations((since / max(seconds, 1e-6)).clip(-0.5, 0.5))])
        explained.append(np.linalg.lstsq(shapes @ shapes.T, shapes @ arrival)[0] @ shapes @ arrival)
    return _FALL_TIMES_S[np.argmax(explained)]


def _is_peak(values: Signal) -> Mask:
    """The beats around a jump show it too, and must not count as more jumps."""
    return values == ndimage.maximum_filter1d(values, 2 * _MIN_BEATS_A_TOOTH - 1)


def _strength(surprise: Signal) -> Signal:
    return np.minimum(surprise.clip(0) ** 2 / 2, _MAX_EVIDENCE) * _is_peak(surprise)


def _chain(time: Signal, evidence: Signal, period: float, regular: float) -> Chain:
    """`regular` is the share of teeth expected to last just one period. Others vary, or are cut short."""
    lengths = np.arange(1, 2.2 * _CELLS_A_PERIOD) / _CELLS_A_PERIOD

    def around_one(spread: float) -> Signal:
        weights = np.exp(-0.5 * (np.log(lengths) / spread) ** 2)
        return weights / weights.sum()

    chance = regular * around_one(0.04) + (0.9 - regular) * around_one(0.25) + 0.1 / len(lengths)
    cost = np.where(lengths < 0.2, np.inf, -np.log(chance))
    beats, starts, score = _best_chain(time, evidence, period / _CELLS_A_PERIOD, LONG_GAP * period, cost)
    runs = [run[run >= 0] for run in np.split(beats, np.flatnonzero(starts)[1:])]
    return Chain([run for run in runs if len(run) > 1], score)


@njit(cache=True, error_model="numpy")
def _best_chain(
    time: Signal, evidence: Signal, cell_s: float, gap_s: float, cost: Signal
) -> tuple[Indices, Indices, float]:
    """Dynamic programming over cells of time. Gives each fall's beat (-1 in a gap), and if it starts a run."""
    cells = int((time[-1] - time[0]) / cell_s) + 1
    gain, beat = np.full(cells, -np.inf), np.full(cells, -1)
    for k in range(len(evidence)):
        first, last = int((time[k] - time[0]) / cell_s), int((time[k + 1] - time[0]) / cell_s)
        middle = (first + last) // 2
        if time[k + 1] - time[k] > gap_s:
            for cell in range(first + 1, last):
                gain[cell] = 0.0
        elif evidence[k] > gain[middle]:
            gain[middle], beat[middle] = evidence[k], k
    score, origin, fresh = np.empty(cells), np.full(cells, -1), np.ones(cells, np.int64)
    ended, ended_score, best, best_score = -1, 0.0, -1, 0.0
    for cell in range(cells):
        if cell > len(cost) and score[cell - len(cost) - 1] > ended_score:
            ended, ended_score = cell - len(cost) - 1, score[cell - len(cost) - 1]
        top, origin[cell] = ended_score - _START_COST, ended
        link = -1
        for back in range(min(len(cost), cell) if gain[cell] > -np.inf else 0):
            through = score[np.uint64(cell - back - 1)] - cost[back]
            top, link = (through, cell - back - 1) if through > top else (top, link)
        if link >= 0:
            origin[cell], fresh[cell] = link, 0
        score[cell] = top + gain[cell]
        if score[cell] > best_score:
            best, best_score = cell, score[cell]
    beats, starts, place = np.empty(cells, np.int64), np.empty(cells, np.int64), cells
    while best >= 0:
        place -= 1
        beats[place], starts[place], best = beat[best], fresh[best], origin[best]
    return beats[place:], starts[place:], best_score

"""Deciding which candidates are heartbeats.

Anchors, the candidates that are plainly beats, show where the lead holds an ECG and what a beat looks like
there. Each candidate then earns evidence by its size and shape, and the sequence with the most evidence wins,
less what it pays for lying where a P or T wave would and for leaving the rhythm. Evidence and costs are
natural logarithms: a cost of 0.7 asks for a complex twice as large.
"""

import numpy as np
from numba import njit

from cuffless.signals.ecg.qrs_candidates import Candidates, best_correlation, have_discordant_t, highest_near
from cuffless.signals.filters import Indices, Mask, Signal
from cuffless.signals.peaks import running_quantile
from cuffless.signals.rate_limit import FASTEST_BPM

_REFRACTORY_S = 0.2  # The ventricles cannot beat again sooner.

_FASTEST_S = 60 / FASTEST_BPM  # Shorter intervals are possible, at a cost.
_LONGEST_PR_S = 0.3  # A smaller wave within this before a beat may be its P wave.
_SHORTEST_COUPLING_S = 0.35  # Of a premature wide beat. An earlier blunt wave is a T wave.
_SLOWEST_S = 2.0  # 30 bpm.
_BRIDGE_S = 15.0  # A longer stretch without an anchor is taken to hold no ECG.
# The size that a beat needs against the usual beat: the first in a clean lead, rising with noise to the second.
_BAR = (0.2, 0.7)
# The sharpness of a bell a quarter of a second wide at its foot.
BLUNTEST_QRS = 0.19
_ORDINARY_CORRELATION = 0.7  # With the beats nearby. More adds evidence, and less takes some away.
_RHYTHM_WEIGHT = 0.6  # Under 1, so that size outweighs rhythm and premature beats stay.
_SHADOW_WEIGHT = 2.5  # Over 1, so that lying where a P or T wave would outweighs size.
# A pause costs no more than one missed beat, so that nothing is invented to fill it.
_PAUSE = float(np.log(2))
# In seconds at 60 beats a minute: a T wave has mostly peaked by the first, and always by the second.
_T_WAVE_S = (0.33, 0.5)
_T_WAVE_SHARPNESS = 0.45  # Against its QRS complex, at most, even where the T wave is peaked.


def select_beats(found: Candidates, resolution: float) -> Indices:
    """Indices of the beats. `resolution` is the source's smallest step, which no beat is as small as."""
    beats, holds_ecg = _find_anchors(found, resolution)
    # The first pass ignores the rhythm: the anchors of a bigeminy may be every second beat.
    for rhythm_weight in (0.0, _RHYTHM_WEIGHT):
        if len(beats):
            beats = _reselect(found, beats, holds_ecg, rhythm_weight)
    return beats


def _find_anchors(found: Candidates, resolution: float) -> tuple[Indices, Mask]:
    """The plain beats, and for every candidate whether it lies among them."""
    times, height = found.times, found.height
    peaks = np.flatnonzero(
        (height > highest_near(times, height, _REFRACTORY_S))
        & (height > 0.4 * highest_near(times, height, 0.55 * _SLOWEST_S))
    )
    peaks = peaks[~_are_tall_t_waves(times[peaks], height[peaks], found.sharpness[peaks])]
    if not len(peaks):
        return peaks, np.zeros(len(times), bool)
    height, span, count = height[peaks], found.span[peaks], min(11, len(peaks))
    contrast = height / np.maximum(found.background[peaks], 1e-3 * height)
    # The peaks of Gaussian noise reach about twice its background; a median of few needs a wider margin.
    stand_out = running_quantile(contrast, count, 0.5) > 2.1 + 2.7 / np.sqrt(count)
    # A fast wide rhythm has no quiet background, but it repeats. So do drift and hum, with next to no height.
    repeat = running_quantile(best_correlation(found.shapes, peaks, peaks, 2), count, 0.4) > 0.92
    repeat &= (running_quantile(contrast, count, 0.5) > 1.1) & (found.amplitude[peaks] > 0.2 * span)
    plain = (stand_out & (height > 1e-3 * span)) | ((repeat | (contrast > 8)) & (height > 0.015 * span))
    plain &= found.intact[peaks] & (found.amplitude[peaks] > 2.5 * resolution)
    plain[plain] = ~_are_lone_p_waves(found.amplitude[peaks[plain]], found.sharpness[peaks[plain]])
    bounds = np.concatenate([[-np.inf], times[peaks[plain]], [np.inf]])
    bridged = np.diff(bounds)[np.searchsorted(bounds, times) - 1] < _BRIDGE_S
    return peaks[plain], bridged | (np.interp(times, times[peaks], plain) > 0)


def _are_tall_t_waves(times: Signal, height: Signal, sharpness: Signal) -> Mask:
    """Much blunter than the peak just before. As anchors they would halve the interval, and so pass for beats."""
    blunter = sharpness[1:] < _T_WAVE_SHARPNESS * sharpness[:-1]
    follows = (np.diff(times) < _T_WAVE_S[1]) & (height[1:] < 2 * height[:-1])
    return np.append(False, blunter & follows)[: len(times)]


def _are_lone_p_waves(amplitude: Signal, sharpness: Signal) -> Mask:
    """When the ventricles stop, what remains is smaller and blunter. A fall in gain is only smaller."""
    # Every seventh beat is sample enough, and is out of step with a bigeminy or trigeminy.
    typical_amplitude, typical_sharpness = (
        running_quantile(values[::7].copy(), 43, 0.75).repeat(7)[: len(values)]
        for values in (amplitude, sharpness)
    )
    return (amplitude < 0.25 * typical_amplitude) & (sharpness < 0.75 * typical_sharpness)


def _reselect(found: Candidates, beats: Indices, holds_ecg: Mask, rhythm_weight: float) -> Indices:
    """Judge every candidate against the `beats` around it."""

    def typical(values: Signal, quantile: float) -> Signal:
        return np.interp(found.times, found.times[beats], running_quantile(values[beats], 15, quantile))

    # The lower third, so that large ectopic beats do not set the standard for small normal ones.
    height = typical(found.height, 0.35)
    size, sharpness = found.height / height, found.sharpness
    # A smooth wide beat has as little height as a T wave. It comes later, and has a T wave of its own.
    previous = np.append(-np.inf, found.times[beats])[np.searchsorted(found.times[beats], found.times)]
    amplitude = found.amplitude / typical(found.amplitude, 0.5)
    wide = have_discordant_t(found.times, found.amplitude, sharpness, found.shapes)
    wide &= (found.times - previous > _SHORTEST_COUPLING_S) & (amplitude > 0.35) & (sharpness > BLUNTEST_QRS)
    size = np.where(wide, np.maximum(size, np.minimum(amplitude, 1.5)), size)
    sharpness = np.where(wide, np.maximum(sharpness, typical(sharpness, 0.5)), sharpness)
    margin = size / np.clip(3 * found.background / height, *_BAR)
    hopeful = np.flatnonzero(holds_ecg & (margin > 0.35))
    shape = np.maximum(best_correlation(found.shapes, hopeful, beats, 4), 0.4) - _ORDINARY_CORRELATION
    times, intervals = found.times[hopeful], np.diff(found.times[beats])
    short, long = (
        np.interp(times, found.times[beats[1:]], running_quantile(intervals, 11, quantile))
        if len(intervals)
        else np.ones(len(times))
        for quantile in (0.3, 0.7)
    )
    chosen = _best_sequence(
        times,
        np.log(margin[hopeful]) + shape,
        (size * height)[hopeful],
        sharpness[hopeful],
        np.minimum(short, _SLOWEST_S),
        np.minimum(long, _SLOWEST_S),
        rhythm_weight,
    )
    return hopeful[chosen]


@njit(cache=True, error_model="numpy")
def _best_sequence(
    times: Signal,
    evidence: Signal,
    height: Signal,
    sharpness: Signal,
    short: Signal,
    long: Signal,
    rhythm_weight: float,
) -> Mask:
    """Dynamic programming over the candidates. Intervals from `short` to `long` are free."""
    total, origin = np.empty(len(times)), np.empty(len(times), np.int64)
    # Beats before `settled` all lie a full pause back, so only the best of them, the leader, can matter.
    settled, leader, lead = 0, -1, 0.0
    for j in range(len(times)):
        pause_s = max(0.7, 2 * long[j])
        while settled < j and times[j] - times[settled] > pause_s:
            if total[settled] > lead:
                leader, lead = settled, total[settled]
            settled += 1
        best, origin[j] = lead - rhythm_weight * _PAUSE * (times[j] > pause_s), leader
        for i in range(settled, j):
            gap = times[j] - times[i]
            if gap < _REFRACTORY_S:
                break
            score = total[i] - _neighbour_cost(
                gap, short[j], height[j] / height[i], sharpness[j] / sharpness[i]
            )
            if rhythm_weight and not short[j] <= gap <= long[j]:
                score -= rhythm_weight * np.log(max(short[j] / gap, min(gap / long[j], 2.0)))
            if score > best:
                best, origin[j] = score, i
        total[j] = best + evidence[j]
    for i in range(settled, len(times)):
        if total[i] > lead:
            leader, lead = i, total[i]
    chosen = np.zeros(len(times), np.bool_)
    while leader >= 0:
        chosen[leader] = True
        leader = origin[leader]
    return chosen


@njit(cache=True, error_model="numpy")
def _neighbour_cost(gap: float, interval: float, height_ratio: float, sharpness_ratio: float) -> float:
    """The cost of two beats `gap` seconds apart, of which one may be the other's P or T wave.

    The ratios are of the later to the earlier. The T wave's lag follows Bazett's square root of the interval.
    """
    cost = 1.5 * max(_FASTEST_S - gap, 0.0) / (_FASTEST_S - _REFRACTORY_S)
    lag = gap / np.sqrt(min(interval, 1.7))
    t_wave = 0.5 * min((_T_WAVE_S[1] - lag) / (_T_WAVE_S[1] - _T_WAVE_S[0]), 1.0)
    if height_ratio * sharpness_ratio < t_wave:
        cost += _SHADOW_WEIGHT * np.log(t_wave / (height_ratio * sharpness_ratio))
    if gap < _LONGEST_PR_S and height_ratio > 2:
        cost += _SHADOW_WEIGHT * np.log(height_ratio / 2)
    return cost

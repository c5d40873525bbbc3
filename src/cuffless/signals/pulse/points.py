"""The points of each pulse, finer than a sample. An absent point is NaN."""

import numpy as np
from numba import njit

from cuffless.signals.filters import Indices, Signal
from cuffless.signals.peaks import refine_all
from cuffless.signals.pulse.waveform import Waveform

LONGEST_PULSE_S = 3.0  # 20 bpm.
_ONSET_SLOPE = 0.04  # Of the steepest slope. The foot lies here, since a flat minimum is badly timed.
_CREEP_SLOPE = 0.3  # Of the steepest slope. A dip in the slope above this is part of the upstroke.


def outline_pulses(wave: Waveform, upstrokes: Signal, feet: Signal | None = None) -> dict[str, Signal]:
    """Times of `minimum`, `foot`, `tangent_foot`, `slope`, `peak` and `end` (the next foot) of each pulse."""
    steepest = np.round(upstrokes * wave.fs).astype(np.int64)
    minimum, foot, peak, reach = _outline(wave.level, wave.slope, steepest, wave.fs)
    minimum, peak = refine_all(wave.level, minimum) / wave.fs, refine_all(wave.level, peak) / wave.fs
    foot = foot / wave.fs if feet is None else feet
    end = np.append(foot[1:], np.nan)[: len(foot)]
    end[~((end * wave.fs <= reach) & (end > peak))] = np.nan
    floor = wave.level_at(np.where(np.isnan(minimum), foot, minimum))
    return {
        "minimum": minimum,
        "foot": foot,
        "tangent_foot": upstrokes - (wave.level_at(upstrokes) - floor) / wave.slope_at(upstrokes),
        "slope": upstrokes,
        "peak": peak,
        "end": end,
    }


def find_contour_points(wave: Waveform, outline: dict[str, Signal]) -> dict[str, Signal]:
    """Times of the `notch`, the `diastolic` peak or inflection, and the second derivative's `a` to `e`."""
    bounds = [outline[name] * wave.fs for name in ("foot", "slope", "peak", "end")]
    points = _contour(wave.level, wave.slope, wave.acceleration, *bounds, wave.fs) / wave.fs
    return dict(zip(("notch", "diastolic", "a", "b", "c", "d", "e"), points, strict=True))


@njit(cache=True, error_model="numpy")
def _outline(level: Signal, slope: Signal, steepest: Indices, fs: float) -> Signal:
    """Positions of the minimum, the foot, the peak, and the last sample that the pulse can reach."""
    points = np.full((4, len(steepest)), np.nan)
    for n in range(len(steepest)):
        middle = steepest[n]
        earliest = max(middle - int(0.4 * fs), steepest[n - 1] if n else 0)
        onset, k = _ONSET_SLOPE * slope[middle], middle
        # On a rising baseline the slope never gets that low: the foot is then where it is lowest.
        while k > earliest and slope[k] > onset:
            if slope[k] < _CREEP_SLOPE * slope[middle] and slope[k - 1] > slope[k]:
                break
            k -= 1
        if slope[k] <= onset < slope[k + 1]:
            points[1, n] = k + (onset - slope[k]) / (slope[k + 1] - slope[k])
        elif k > earliest and slope[k] > onset:
            points[1, n] = k + 0.5 * (slope[k - 1] - slope[k + 1]) / (
                slope[k - 1] - 2 * slope[k] + slope[k + 1]
            )
        k += 1
        while k > earliest and level[k - 1] < level[k]:
            k -= 1
        if k > earliest and level[k - 1] >= level[k]:
            points[0, n] = k

        latest = min(middle + int(LONGEST_PULSE_S * fs), len(level) - 1)
        latest = min(latest, steepest[n + 1]) if n + 1 < len(steepest) else latest
        # The highest summit of systole; a slower pulse peaks at its first.
        top, k = -1, middle + 1
        while k < latest and k - middle < (0.22 if top >= 0 else 0.7) * fs and not np.isnan(level[k]):
            if level[k - 1] < level[k] >= level[k + 1] and (top < 0 or level[k] > level[top]):
                top = k
            k += 1
        if top >= 0:
            points[2, n] = top
        while k < latest and not np.isnan(level[np.uint64(k)]):
            k += 1
        points[3, n] = k
    return points


@njit(cache=True, error_model="numpy")
def _summit(samples: Signal, first: int, last: int, sign: float, highest: bool) -> float:
    """The first (or the highest) local maximum of sign * samples strictly between two indices, else -1."""
    best = -1
    for k in range(max(first, 0) + 1, min(last, len(samples) - 1)):
        here = sign * samples[np.uint64(k)]
        tops = (sign * samples[np.uint64(k - 1)] < here) & (here >= sign * samples[np.uint64(k + 1)])
        if tops and (best < 0 or here > sign * samples[best]):
            best = k
            if not highest:
                break
    if best < 0:
        return -1.0
    before, after = samples[best - 1] - samples[best], samples[best + 1] - samples[best]
    return best + 0.5 * (before - after) / (before + after)


@njit(cache=True, error_model="numpy")
def _shoulder(samples: Signal, first: int, last: int) -> float:
    """Where a rising stretch slackens most before it steepens again, else -1."""
    best, gentlest = -1.0, np.inf
    for k in range(first + 2, last - 1):
        before, here = samples[k] - samples[k - 2], samples[k + 1] - samples[k - 1]
        after = samples[k + 2] - samples[k]
        if before > here <= after and here < gentlest:
            best, gentlest = k + 0.5 * (before - after) / (before - 2 * here + after), here
    return best


@njit(cache=True, error_model="numpy")
def _contour(
    level: Signal,
    slope: Signal,
    second_derivative: Signal,
    feet: Signal,
    middles: Signal,
    peaks: Signal,
    ends: Signal,
    fs: float,
) -> Signal:
    points = np.full((7, len(feet)), np.nan)
    # Variables rather than literals, which numba would compile a helper for again.
    up, down, highest, first = 1.0, -1.0, len(feet) > 0, len(feet) < 0
    for n in range(len(feet)):
        if np.isnan(feet[n]):
            continue
        foot, middle = int(feet[n]), round(middles[n])
        if np.isnan(ends[n]):
            end = middle
            while end < min(foot + int(0.8 * fs), len(level) - 1) and not np.isnan(
                second_derivative[end + 1]
            ):
                end += 1
            latest, floor = end, level[foot]
        else:
            end = int(ends[n])
            latest, floor = foot + int(0.85 * (end - foot)), level[end]
        a = _summit(second_derivative, foot - int(0.05 * fs) - 1, middle + 1, up, highest)
        b = _summit(second_derivative, middle - 1, latest, down, first)
        c = d = e = notch = diastolic = -1.0
        if b >= 0 and not np.isnan(peaks[n]):
            peak = round(peaks[n])
            systole_end = min(max(foot + int(0.48 * fs), peak + int(0.25 * fs)), latest)
            # The e wave brakes the fall, so it is not a ripple on the summit.
            e = _summit(second_derivative, max(int(b), peak + int(0.04 * fs)), systole_end, up, highest)
        if e >= 0:
            c = _summit(second_derivative, round(b), round(e), up, first)
            d = _summit(second_derivative, round(c), round(e), down, highest) if c >= 0 else -1.0
            if c < 0:
                c = d = _shoulder(second_derivative, round(b), round(e))
            limit = min(int(e + 0.25 * fs), end)
            flattest = _summit(slope, int(e) - 1, limit, up, first)
            if flattest < 0:
                flattest = _summit(second_derivative, round(e), limit, down, first)
            if flattest >= 0:
                notch, diastolic, k = (e + flattest) / 2, flattest, round(flattest)
                rebound = 0.0
                if slope[k] > 0:
                    trough = _summit(level, peak if slope[int(e)] > 0 else int(e) - 2, k + 1, down, first)
                    crest = _summit(level, k - 1, end, up, first)
                    notch, diastolic = trough if trough >= 0 else notch, crest if crest >= 0 else flattest
                    rebound = level[round(diastolic)] - level[round(notch)]
                # A pulse that just settles on its baseline has no second wave, though its filter rings.
                height = level[peak] - level[foot]
                if level[round(notch)] - floor < 0.06 * height and rebound < 0.04 * height:
                    notch = diastolic = -1.0
        for row, position in enumerate((notch, diastolic, a, b, c, d, e)):
            if position >= 0:
                points[row, n] = position
    return points

"""Peak-picking steps that the detectors share."""

import numpy as np
from numba import njit
from scipy import ndimage

from cuffless.signals.filters import Indices, Mask, Signal

# Of two maxima this close the first wins, so that rounding never decides.
NEAR_TIE = 1.01
# Beyond this, SciPy's heaps are faster than a sorted window.
_WIDEST_SORTED_WINDOW = 201


@njit(cache=True)
def local_maxima(samples: Signal, spacing: int) -> Indices:
    """Positive maxima, keeping the higher of two that lie within `spacing` samples."""
    found = np.empty(len(samples) // max(spacing, 2) + 1, np.int64)
    count = 0
    for k in range(1, len(samples) - 1):
        if samples[k] > 0 and samples[k] > samples[k - 1] and samples[k] >= samples[k + 1]:
            if count and k - found[count - 1] < spacing:
                if samples[k] > NEAR_TIE * samples[found[count - 1]]:
                    found[count - 1] = k
            else:
                found[count] = k
                count += 1
    return found[:count]


def refine_all(samples: Signal, indices: Signal | Indices) -> Signal:
    """The positions of the extrema at `indices`, finer than a sample. A NaN index stays NaN."""
    positions = indices.astype(np.float64)
    inside = np.flatnonzero((positions >= 1) & (positions <= len(samples) - 2))
    k = positions[inside].astype(np.int64)
    before, after = samples[k - 1] - samples[k], samples[k + 1] - samples[k]
    shift = np.divide(before - after, before + after, out=np.zeros(len(k)), where=np.abs(before + after) > 0)
    positions[inside] += 0.5 * shift.clip(-1, 1)
    return positions


def typical_height(times: Signal, heights: Signal, block_s: float = 2.0, blocks: int = 7) -> Signal:
    """For each peak, the median over nearby blocks of time of the block's highest peak."""
    if not len(times):
        return heights
    block = (times // block_s).astype(np.int64)
    starts = np.diff(block, prepend=-1) > 0
    highest = np.maximum.reduceat(heights, np.flatnonzero(starts))
    return ndimage.median_filter(highest, min(blocks, len(highest)), mode="reflect")[np.cumsum(starts) - 1]


def running_median(values: Signal, size: int) -> Signal:
    """The centred median of the nearest `size` finite values, at every position."""
    return running_percentile(values, size, 50)


def running_percentile(values: Signal, size: int, percent: float) -> Signal:
    """Of the nearest `size` finite values, which are mirrored at the ends."""
    finite = np.isfinite(values)
    known = values[finite].astype(np.float64, copy=False)
    if not len(known):
        return np.full(len(values), np.nan)
    size = min(size, len(known))
    if size > _WIDEST_SORTED_WINDOW:
        ranked = ndimage.percentile_filter(known, percent, size, mode="reflect")
    else:
        mirrored = np.concatenate([known[:size][::-1], known, known[-size:][::-1]])
        quantile = (int(size * percent / 100) + 0.5) / size
        ranked = running_quantile(mirrored, size, quantile)[size + size % 2 - 1 :][: len(known)]
    return ranked if len(known) == len(values) else _fill_between(ranked, finite)


@njit(cache=True, error_model="numpy")
def _fill_between(known: Signal, places: Mask) -> Signal:
    """`known` at the true `places`, straight lines between them, and level ends."""
    filled, count, last = np.empty(len(places)), 0, -1
    for k in range(len(places)):
        if places[k]:
            before = known[max(count - 1, 0)]
            for j in range(last + 1, k):
                filled[j] = (known[count] - before) / (k - last) * (j - last) + before
            filled[k], count, last = known[count], count + 1, k
    for k in range(last + 1, len(places)):
        filled[k] = known[-1]
    return filled


@njit(cache=True, error_model="numpy")
def running_quantile(values: Signal, size: int, quantile: float) -> Signal:
    """The quantile of the `size` values nearest to each. The window stops at the ends and does not shrink."""
    size = min(size, len(values))
    window, rest, result = np.empty(size + 1), np.empty(size + 1), np.empty(len(values))
    for j in range(size + 1):
        window[j], rest[j] = np.inf, -np.inf
    for k in range(len(values)):
        # The oldest value leaves the sorted window and the newest enters, with no branch to mispredict.
        oldest, newest = values[k - size] if k >= size else np.inf, values[k]
        for j in range(size):
            here, above = window[j], window[j + 1]
            rest[j + 1] = here if here < oldest else above
        for j in range(size):
            window[j] = max(rest[j], min(rest[j + 1], newest))
        if k >= size - 1:
            centre = k - size // 2
            for j in range(centre if k >= size else 0, centre + 1 if k < len(values) - 1 else len(values)):
                result[j] = window[int(quantile * size)]
    return result

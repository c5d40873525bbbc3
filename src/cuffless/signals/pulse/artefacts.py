"""What the raw samples of a pulse signal show by themselves: gaps, flat lines, clipping and jumps."""

from dataclasses import dataclass

import numpy as np
from numba import njit
from scipy import ndimage

from cuffless.signals.filters import Indices, Mask, Signal, find_runs

_BLOCK_S = 2.0  # Holds a whole pulse at 30 bpm, and so gives the local range.
_FLAT_S = 1.5  # Longer than a slow heart rests on its baseline.
_HOLD_S = 0.4  # Longer than any sound pulse stays level above its baseline.
_CLIP_S = 0.06  # Longer than a rounded peak stays level.
_RIPPLE = 0.004  # Of the signal's range: what resampling leaves on a level stretch.
_SHOULDER_S = 0.03  # How far beside a plateau its corners are measured.
_SMALLEST_JUMP = 0.04  # Of the local range, in one sample.
_SLOW_HZ = 100  # Below this, an upstroke can pass for a jump.


@dataclass(frozen=True, eq=False)
class Artefacts:
    """The stretches of one signal that hold an artefact.

    Attributes:
        spans: For each reason, sorted rows of start and stop sample.
        cuts: The stretches, other than gaps, that no filter may reach across.
    """

    spans: dict[str, Indices]
    cuts: Indices
    fs: float

    def between(self, start: Signal, stop: Signal) -> dict[str, Mask]:
        """For each reason, whether such an artefact lies between each start and stop, in seconds."""
        return {reason: overlaps(rows / self.fs, start, stop) for reason, rows in self.spans.items()}


def overlaps(spans: Signal, start: Signal, stop: Signal) -> Mask:
    """Whether one of the sorted, disjoint `spans` reaches between each start and stop."""
    return (np.searchsorted(spans[:, 0], stop) > np.searchsorted(spans[:, 1], start)) & (start <= stop)


def find_artefacts(samples: Signal, fs: float, smallest_jump: float = _SMALLEST_JUMP) -> Artefacts:
    width = max(round(_BLOCK_S * fs), 8)
    # At a low rate, an ordinary upstroke bends sharply from one sample to the next.
    blocks, jumps = _scan_blocks(samples, width, max(round(0.1 * fs), 4), max(smallest_jump, (15 / fs) ** 2))
    if fs < _SLOW_HZ and len(jumps):
        jumps = jumps[_stand_out(samples, jumps, width)]
    sizes = (blocks[1] - blocks[0])[blocks[1] > blocks[0]]
    ripple = _RIPPLE * float(np.percentile(sizes, 90)) if len(sizes) else 0.0
    found = _find_plateaus(samples, max(round(_CLIP_S * fs), 4), ripple)
    plateaus = found[:, :2]
    flat, clipped = _judge_plateaus(samples, fs, found, blocks, width, ripple)
    long = plateaus[:, 1] - plateaus[:, 0] >= _FLAT_S * fs
    splices = np.column_stack([jumps, jumps + 1])
    spans = {
        "gap": find_runs(~np.isfinite(samples)),
        "clipping": plateaus[clipped],
        "flat line": plateaus[flat & ~clipped],
        "splice or jump": splices,
    }
    return Artefacts(spans, np.concatenate([plateaus[long | (flat & ~clipped)], splices]), fs)


def _stand_out(samples: Signal, jumps: Indices, width: int) -> Mask:
    """At a low rate, a sharp upstroke or notch falls in one step. Then the pulses around it bend as sharply."""
    curvatures = np.abs(np.nan_to_num(np.diff(samples, 2, prepend=np.nan, append=np.nan), posinf=0, neginf=0))
    typical = ndimage.median_filter(np.maximum.reduceat(curvatures, np.arange(0, len(curvatures), width)), 7)
    return np.minimum(curvatures[jumps - 1], curvatures[jumps]) > 1.5 * typical[jumps // width]


def _judge_plateaus(
    samples: Signal, fs: float, plateaus: Indices, blocks: Signal, width: int, ripple: float
) -> tuple[Mask, Mask]:
    """Tell flat lines and clipping from the plateaus that a sound pulse has at its turns."""
    start, stop, repeats, pinned = plateaus.T
    if not len(start):
        return np.zeros(0, bool), np.zeros(0, bool)
    middle, seconds, reach = (start + stop) // 2, (stop - start) / fs, max(round(_SHOULDER_S * fs), 1)
    low = ndimage.minimum_filter1d(blocks[0], 3)[middle // width]
    high = ndimage.maximum_filter1d(blocks[1], 3)[middle // width]
    level, size = samples[middle], np.maximum(high - low, 0)
    step = np.maximum(np.nan_to_num(blocks[2, middle // width], posinf=0), ripple)
    before = samples[np.maximum(start - reach, 0)] - level
    after = samples[np.minimum(stop - 1 + reach, len(samples) - 1)] - level
    lower, higher = np.minimum(before, after), np.maximum(before, after)

    # Clipping has corners, and happens at a rail: the signal's extreme, or a level that the next plateau shares.
    level_enough = (pinned >= 2 * _CLIP_S * fs) | (np.minimum(pinned, 1.3 * repeats) >= _CLIP_S * fs)
    slack = 0.04 * size + step
    top = level_enough & (level >= high - slack) & (higher < -1.5 * step) & (lower < -5.5 * step)
    bottom = level_enough & (level <= low + slack) & (lower > np.maximum(6.5 * step, 0.03 * size))
    at_ceiling, at_floor = level >= blocks[1].max() - slack, level <= blocks[0].min() + slack
    clipped = (top & (at_ceiling | _recurs(level, top, step))) | (
        at_ceiling & (seconds >= 0.25) & (lower < -step)
    )
    clipped |= bottom & (seconds < _FLAT_S) & (at_floor | _recurs(level, bottom, step))
    # A slow heart can rest on its baseline for a second, but never halfway up a pulse.
    stuck = (seconds >= _HOLD_S) & (level > low + 0.25 * size) & (size > 50 * step)
    return stuck | (seconds >= _FLAT_S), clipped


def _recurs(level: Signal, among: Mask, step: Signal) -> Mask:
    change = np.abs(np.diff(level[among], prepend=np.nan, append=np.nan))
    recurs = np.zeros(len(level), bool)
    recurs[among] = np.fmin(change[1:], change[:-1]) < step[among] / 2
    return recurs


@njit(cache=True, error_model="numpy")
def _find_plateaus(samples: Signal, shortest: int, ripple: float) -> Indices:
    """Runs that stay within `ripple` or take only two values.

    A dead sensor often flickers by its last bit, and resampling leaves a ripple on what was level. The columns
    are start, stop, the samples that repeat the one before, and the samples at the run's commoner extreme.
    """
    runs = np.empty((len(samples) // shortest + 1, 4), np.int64)
    count = start = 0
    while start < len(samples):
        low = high = before = samples[np.uint64(start)]
        stop, repeats = start + 1, 0
        while stop < len(samples):
            here = samples[np.uint64(stop)]
            lower, higher = min(low, here), max(high, here)
            leaves = (low < high) & (higher - lower > ripple) & (here != low) & (here != high)
            if leaves | (not abs(here + low) < np.inf):
                break
            low, high, repeats, before = lower, higher, repeats + (here == before), here
            stop += 1
        if stop - start >= shortest:
            upper = lower = 0
            for k in range(start, stop):
                upper, lower = upper + (samples[k] >= high - ripple), lower + (samples[k] <= low + ripple)
            runs[count, 0], runs[count, 1], runs[count, 2] = start, stop, repeats
            runs[count, 3] = max(upper, lower)
            count += 1
        start = stop
    return runs[:count]


@njit(cache=True, error_model="numpy")
def _scan_blocks(samples: Signal, width: int, reach: int, smallest: float) -> tuple[Signal, Indices]:
    """Each block's minimum, maximum and finest step; and the samples that follow a jump.

    A jump is one step unlike both its neighbours, and unlike all others within `reach`.
    """
    count = len(samples)
    blocks = np.empty((3, (count + width - 1) // width))
    jumps, found = np.empty(count // 2 + 1, np.int64), 0
    finest_yet = np.inf
    for block in range(blocks.shape[1]):
        first, last = max(block * width, 2), min((block + 1) * width, count)
        low, high, finest, sharpest = np.inf, -np.inf, np.inf, 0.0
        window = samples[first - 2 : last]
        for k in range(len(window) - 2):
            step = window[k + 2] - window[k + 1]
            curvature = abs(step - window[k + 1] + window[k])
            if curvature < np.inf:
                low, high, sharpest = (
                    min(low, window[k + 2]),
                    max(high, window[k + 2]),
                    max(sharpest, curvature),
                )
                finest = min(finest, abs(step) if step != 0 else np.inf)
        blocks[0, block], blocks[1, block], blocks[2, block] = low, high, finest
        finest_yet = min(finest_yet, finest)
        threshold = max(smallest * (high - low), 4.5 * (finest if finest < high - low else finest_yet))
        if not sharpest > threshold:
            continue
        for k in range(first, min(last, count - 1)):
            step = samples[k] - samples[k - 1]
            into, out = step - samples[k - 1] + samples[k - 2], step - samples[k + 1] + samples[k]
            size = min(abs(into), abs(out))
            if not (size > threshold and into * out > 0) or (found and jumps[found - 1] == k - 1):
                continue
            alone = True
            for j in range(max(k - reach, 2), min(k + reach + 2, count)):
                if (
                    not k - 1 <= j <= k + 2
                    and abs(samples[j] - 2 * samples[j - 1] + samples[j - 2]) > 0.4 * size
                ):
                    alone = False
                    break
            if alone:
                jumps[found] = k
                found += 1
    return blocks, jumps[:found]

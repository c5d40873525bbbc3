"""Lasting steps in the delay between the ECG and the PPG, too large and sudden to be a body's."""

from typing import NamedTuple

import numpy as np

from cuffless.signals.filters import Signal, find_runs
from cuffless.signals.peaks import running_median

SMALLEST_STEP_S = 0.06  # Above the highest sawtooth.
_LASTING_BEATS = 21  # On either side: several breaths.
_NEAR_BEATS = 4  # Within these, most of a step must have happened.


class Step(NamedTuple):
    """The delay grows by `size` seconds from the beat in row `beat` on."""

    beat: int
    size: float


def find_steps(arrival: Signal) -> list[Step]:
    """The steps in the arrival times of usable beats, in seconds."""
    width, half = _LASTING_BEATS, _LASTING_BEATS // 2
    if len(arrival) < 2 * width:
        return []
    level = running_median(arrival, width)[half:-half]
    change = level[width:] - level[:-width]
    runs = [*find_runs(change > 0.7 * SMALLEST_STEP_S), *find_runs(change < -0.7 * SMALLEST_STEP_S)]
    steps = {}
    for start, stop in runs:
        strongest = start + np.abs(change[start:stop]).argmax()
        # The best place to switch from one level to the other.
        first, nearby = start + half, arrival[start + half : stop + width + half]
        preference = np.abs(nearby - level[strongest]) - np.abs(nearby - level[strongest + width])
        beat = int(first + np.cumsum(preference).argmin() + 1)
        if width <= beat <= len(arrival) - width:
            steps[beat] = _size(arrival[beat - width : beat][::-1], arrival[beat : beat + width])
    return [Step(beat, size) for beat, size in sorted(steps.items()) if abs(size) > SMALLEST_STEP_S]


def accumulate_steps(steps: list[Step], beats: int) -> Signal:
    """For each beat, the sum of the steps up to it."""
    sizes = np.zeros(beats)
    sizes[[step.beat for step in steps]] = [step.size for step in steps]
    return np.cumsum(sizes)


def _size(before: Signal, after: Signal) -> float:
    """Both sides run away from the step. Zero unless the change is sudden, lasting, and clear of the scatter."""
    size = float(np.median(after) - np.median(before))
    before, after = before * np.sign(size), after * np.sign(size)
    sudden = np.median(after[:_NEAR_BEATS]) - np.median(before[:_NEAR_BEATS]) > 0.75 * abs(size)
    clear = np.percentile(after, 20) - np.percentile(before, 80) > 0.5 * abs(size)
    lasting = np.median(after[-_NEAR_BEATS:]) - np.median(before[-_NEAR_BEATS:]) > 0.5 * abs(size)
    return size if sudden and clear and lasting else 0.0

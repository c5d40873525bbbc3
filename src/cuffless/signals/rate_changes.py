"""Where the heart rate shows that the body is at work, as in a Valsalva manoeuvre.

No fault of a pressure line, a PPG sensor or a monitor moves the heart rate. So where it moves, a change in those
signals may well be real.
"""

import numpy as np

from cuffless.signals.filters import Mask, Signal, find_runs
from cuffless.signals.peaks import running_median

_MIN_CHANGE = 0.1  # As a logarithm: a tenth of the rate. A strain raises it by 15% to 100%.
_MIN_BEATS = 6  # For which the change must last: longer than half a breath.
_MAX_JITTER = 0.035  # From one beat to the next. A reflex moves the rate smoothly, and fibrillation does not.
_SMOOTHED_BEATS, _RESTING_BEATS = 7, 151  # Over a breath; and four times the beats of a strain.


def find_rate_changes(beats: Signal) -> Signal:
    """Rows of start and stop, in seconds, between which the rate is smoothly and lastingly off its resting level."""
    if len(beats) < 2 * _MIN_BEATS:
        return np.empty((0, 2))
    interval = np.log(np.maximum(np.diff(beats), 1e-3))
    change = running_median(interval, _SMOOTHED_BEATS) - running_median(interval, _RESTING_BEATS)
    smooth = running_median(np.abs(np.diff(interval, prepend=np.nan)), _SMOOTHED_BEATS) < _MAX_JITTER
    runs = find_runs(smooth & (np.abs(change) > _MIN_CHANGE))
    return beats[runs[runs[:, 1] - runs[:, 0] >= _MIN_BEATS]]


def near_rate_change(changes: Signal, times: Signal, before_s: float, after_s: float) -> Mask:
    """Whether each time lies in one of the changes, or up to so many seconds before or after it."""
    return np.searchsorted(changes[:, 0] - before_s, times) > np.searchsorted(changes[:, 1] + after_s, times)

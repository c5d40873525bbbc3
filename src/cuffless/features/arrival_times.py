"""The features that need the ECG. They stand apart so that settings can know them without the beat engine."""

from collections.abc import Callable
from typing import Any

ARRIVAL_TIMES: dict[str, Callable[[Any], Any]] = {
    "pat_foot": lambda p: p.foot - p.r_peak,
    "pat_slope": lambda p: p.steepest - p.r_peak,
    "pat_peak": lambda p: p.peak - p.r_peak,
}

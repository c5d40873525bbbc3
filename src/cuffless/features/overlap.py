"""Finding records that are pieces of one recording. Some public data sets file those under different names.

Runs of intervals between pulses are hashed. Records that share runs vote for an offset, as in audio fingerprinting
(Wang, 2003), and the offset counts if nearly all their pulses, and their pressures, then agree.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

_RUN = 5  # Intervals, in whole milliseconds. Two hearts seldom share so many.
_MIN_RANGE_MS = 3  # Within a run. A paced heart's runs are like another's.
_MAX_HOLDERS = 8  # A run that more records hold is no fingerprint.
_MIN_VOTES = 3
_SAME_PULSE_S, _SAME_SHARE = (
    0.002,
    0.7,
)  # Resampling moves a pulse by less; and some are found in one copy only.
_MIN_PULSES = 15
_SAME_MMHG = 1.0


class Fingerprint(NamedTuple):
    """Of one record: the sorted times of its pulses' steepest points, and the SBP of each or NaN."""

    time: NDArray
    sbp: NDArray

    @classmethod
    def of(cls, beats: pd.DataFrame) -> "Fingerprint":
        found = (
            beats.reindex(columns=["ppg_slope", "sbp"]).dropna(subset="ppg_slope").sort_values("ppg_slope")
        )
        return cls(found["ppg_slope"].to_numpy(), found["sbp"].to_numpy(np.float32))


class Overlap(NamedTuple):
    """The record at position `second` starts `lag` seconds after that at `first`, or before it if negative."""

    first: int
    second: int
    lag: float


def find_overlaps(records: Sequence[Fingerprint]) -> list[Overlap]:
    if len(records) < 2:
        return []
    hashes, times = zip(*map(_runs, records), strict=True)
    owner = np.repeat(np.arange(len(records)), list(map(len, times)))
    runs = pd.DataFrame({"hash": np.concatenate(hashes), "time": np.concatenate(times), "record": owner})
    runs = runs[runs["hash"].duplicated(keep=False)]
    runs = runs[runs.groupby("hash")["hash"].transform("size") <= _MAX_HOLDERS]
    pairs = runs.merge(runs, on="hash", suffixes=("", "_other")).query("record < record_other")
    lags = pairs["time"] - pairs["time_other"]
    votes = lags.groupby([pairs["record"], pairs["record_other"], lags.round(1)]).agg(["median", "size"])
    votes = votes[votes["size"] >= _MIN_VOTES].sort_values("size", kind="stable").groupby(level=[0, 1]).last()
    proposed = (Overlap(first, second, float(lag)) for (first, second), lag in votes["median"].items())
    return [each for each in proposed if _agree(records[each.first], records[each.second], each.lag)]


def _runs(pulses: Fingerprint) -> tuple[NDArray, NDArray]:
    """The hash of each run, and its time."""
    if len(pulses.time) <= _RUN:
        return np.empty(0, np.int64), np.empty(0)
    runs = sliding_window_view(np.round(1000 * np.diff(pulses.time)).astype(np.int64).clip(max=4095), _RUN)
    varied = np.ptp(runs, axis=1) >= _MIN_RANGE_MS
    return (runs @ 4096 ** np.arange(_RUN))[varied], pulses.time[:-_RUN][varied]


def _agree(first: Fingerprint, second: Fingerprint, lag: float) -> bool:
    time = second.time + lag
    inside = (time >= first.time[0]) & (time <= first.time[-1])
    nearest = np.searchsorted((first.time[1:] + first.time[:-1]) / 2, time[inside])
    apart = np.abs(first.time[nearest] - time[inside])
    # One record may have a gap where the other has pulses.
    same, near = apart < _SAME_PULSE_S, apart < 1
    pressures = np.abs(first.sbp[nearest] - second.sbp[inside])[same]
    pressures = pressures[np.isfinite(pressures)]
    # In a regular rhythm, two copies may give a pulse the pressure of its neighbour, but not another level.
    levels = [np.nanmedian(sbp[same]) for sbp in (first.sbp[nearest], second.sbp[inside]) if len(pressures)]
    agree = not len(pressures) or min(np.median(pressures), np.ptp(levels)) < _SAME_MMHG
    return bool(same.sum() >= max(_MIN_PULSES, _SAME_SHARE * near.sum()) and agree)

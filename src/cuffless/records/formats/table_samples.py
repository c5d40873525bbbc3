"""From a column's values and the rows' times to an evenly sampled signal."""

import numpy as np
from numpy.typing import NDArray

from cuffless.common.notes import Aside
from cuffless.records.formats.assembly import LONGEST_KEPT_GAP_S, Signal, bridge
from cuffless.records.formats.timebase import Timebase, is_gap


def place_column(name: str, unit: str, values: NDArray, timebase: Timebase, notes: list[str]) -> Signal:
    values, positions, fs = values[timebase.rows], timebase.positions, timebase.fs
    stride = _stride(positions[np.isfinite(values)])
    if stride > 1:
        notes.append(Aside(f"{name} has a value in one row of {stride}, so its rate is {fs / stride:g} Hz."))
        positions = positions[np.isfinite(values)] / stride
        values = values[np.isfinite(values)]
        fs = fs / stride
    cuts = np.flatnonzero(np.diff(positions) > max(LONGEST_KEPT_GAP_S * fs, 2)) + 1
    pieces, filled = [], 0
    for places, part in zip(np.split(positions, cuts), np.split(values, cuts), strict=True):
        first = int(np.ceil(places[0]))
        grid = np.arange(first, int(places[-1]) + 1)
        if places.dtype.kind == "f":
            samples = np.interp(grid, places, part)
            after = np.searchsorted(places, grid)
            samples[np.append(False, is_gap(places, 0.02 * fs))[after] & (places[after] != grid)] = np.nan
        else:
            samples = np.full(len(grid), np.nan)
            samples[places - first] = part
        with np.errstate(all="ignore"):
            filled += bridge(samples, fs)
        pieces.append((first, samples))
    if filled:
        notes.append(
            Aside(f"{filled} missing samples of {name}, in holes of at most 20 ms, were interpolated.")
        )
    return Signal(name, unit, fs, pieces)


def _stride(positions: NDArray) -> int:
    """How many rows apart the values of a slower signal stand, in a table that has the fastest one's rate."""
    if len(positions) < 3 or positions.dtype.kind == "f":
        return 1
    steps = np.diff(positions)
    typical = int(np.median(steps))
    return typical if np.mean(steps == typical) > 0.9 else 1

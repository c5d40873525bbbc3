"""From a column of times to a sampling rate and a place for each row.

Time columns are rounded, repeat, jitter and jump. The rate is therefore fitted to the whole column, and never
taken from a typical step.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter, uniform_filter1d

from cuffless.common.errors import CufflessError, abridge

Floats = NDArray[np.float64]
Rows = NDArray[np.intp]
_RESTART_GAP_S = 1.0


class Timebase(NamedTuple):
    """Row `rows[i]` lies `positions[i]` samples after the first. Positions are whole if sampling was even."""

    fs: float
    rows: Rows
    positions: NDArray
    notes: list[str]


def fit_timebase(
    times: Floats, values: list[Floats], place: Callable[[int], str], *, exact_gaps: bool = False
) -> Timebase:
    """`values` are the signals, by which a repeated row is told from a repeated time. `place` names a row.

    A gap is rounded to whole samples, which keeps their values. That would shift this signal against one with
    another clock, so `exact_gaps` keeps the fraction.
    """
    notes: list[str] = []
    times = _fill_missing(times, place)
    rows, times = _put_in_order(times, values, place, notes)
    steps = np.diff(times)
    typical = np.sort(steps)[len(steps) // 2]
    if (
        typical > 0
        and np.mean(np.abs(steps - typical) <= 0.26 * typical) > 0.9
        and np.mean(steps <= 0) < 0.01
    ):
        positions: NDArray = _count_steps(steps, typical)
        kept = np.diff(np.maximum.accumulate(positions), prepend=-1) > 0
        starts = np.flatnonzero(np.diff(positions[kept]) > 50) + 1
        step, errors = _fit(times[kept], positions[kept], starts, place(0))
        # The filter, which forgives single stray times, is slow, and even times do not need it.
        far = 0.75 * step
        if np.abs(errors).max() > far and np.abs(median_filter(errors, 5, mode="mirror")).max() > far:
            step, positions = _believe(times, notes)
        else:
            if not kept.all():
                notes.append(f"{(~kept).sum()} rows were left out because another row has their time.")
            rows = rows[kept]
            positions = _place_pieces(times[kept] / step, positions[kept], starts, exact_gaps)
    else:
        step, positions = _follow_trend(times, place(0), notes)
    jumps = np.flatnonzero(is_gap(positions, 1 + 0.02 / step))
    if len(jumps):
        gaps = (
            f"{(positions[j + 1] - positions[j] - 1) * step:.4g} s at {positions[j] * step:.1f} s"
            for j in jumps
        )
        notes.append(f"Jumps in time were taken as gaps: {abridge(gaps, 4)}.")
    return Timebase(1 / step, rows, positions, notes)


def is_gap(positions: NDArray, shortest: float) -> NDArray[np.bool_]:
    """For each step from row to row, whether it is over `shortest` samples and far longer than those around it."""
    steps = np.diff(positions)
    around = median_filter(steps, 9, mode="mirror") if steps.dtype.kind == "f" and len(steps) else 1
    return steps > np.maximum(shortest, 2.5 * np.maximum(around, 1))


def _believe(times: Floats, notes: list[str]) -> tuple[float, Floats]:
    """Each row at its own time, on a grid as fine as the fastest rate that is kept up for a while."""
    times = np.maximum.accumulate(times - times[0])
    reach = min(50, len(times) - 1)
    spans = times[reach:] - times[:-reach]
    step = 1 / float(f"{reach / np.quantile(spans[spans > 0], 0.1):.3g}")
    notes.append(f"The rows are unevenly spaced in time, and were resampled at {1 / step:.4g} Hz.")
    return step, times / step


def _place_pieces(due: Floats, positions: NDArray, starts: Rows, exact: bool) -> NDArray:
    """Move each piece to where its times say it is `due`, so that the rounding of many gaps does not add up."""
    late = np.array([part.mean() for part in np.split(due - positions, starts)])
    shifts = np.round(late - late[0], 1)
    if not exact or (shifts == shifts.round()).all():
        shifts = shifts.round().astype(np.int64)
    return positions + np.repeat(shifts, np.diff([0, *starts, len(positions)]))


def _fill_missing(times: Floats, place: Callable[[int], str]) -> Floats:
    """Rows without a time lie evenly between their neighbours."""
    known = np.flatnonzero(np.abs(times) < 1e20)
    steps = np.diff(times[known]) / np.diff(known)
    if not (np.abs(steps) > 1e-12).any():
        raise CufflessError(f"{place(0)}: the time does not advance, so it gives no rate.")
    if len(known) == len(times):
        return times
    rows = np.arange(len(times))
    return np.interp(rows, known, times[known]) + (rows - rows.clip(known[0], known[-1])) * np.median(steps)


def _put_in_order(
    times: Floats, values: list[Floats], place: Callable[[int], str], notes: list[str]
) -> tuple[Rows, Floats]:
    rows = np.arange(len(times))
    steps = np.diff(times)
    if (steps < 0).sum() > 10 * (steps > 0).sum():
        notes.append("The rows run from last to first, and were reversed.")
        rows = rows[::-1]
    elif (steps < 0).any():
        order = _drop_copies(np.argsort(times, kind="stable"), times, values)
        ordered = np.diff(times[order])
        typical = np.median(ordered) if len(ordered) else 0
        fits = typical > 0 and ordered.min() > 0.7 * typical and np.mean(ordered < 1.3 * typical) > 0.99
        # A clock that was set back leaves pieces that do not meet when sorted, and samples that run on as they stand.
        if fits and (ordered.max() < 1.3 * typical or not _run_on(values, np.flatnonzero(steps < 0))):
            notes.append("The rows were out of order, and were sorted by time.")
            rows = order
    rows = _drop_copies(rows, times, values)
    if len(rows) < len(times):
        notes.append(f"{len(times) - len(rows)} rows were left out as copies of another.")
    times = times[rows] - times[rows[0]]
    steps = np.diff(times)
    if not (steps > 1e-12).any():
        raise CufflessError(f"{place(0)}: the time does not advance, so it gives no rate.")
    back = np.flatnonzero(steps < -5 * np.median(steps[steps > 0]))
    if len(back) > 1 + len(times) / 500:
        raise CufflessError(
            f"{place(rows[back[0] + 1])}: the time runs backwards, as it does {len(back)} times."
        )
    if len(back):
        notes.append(
            f"The time runs backwards {len(back)} times, first {times[back[0]]:.1f} s in. "
            f"What follows was placed after a gap of {_RESTART_GAP_S:g} s."
        )
        shifts = np.zeros(len(times))
        shifts[back + 1] = _RESTART_GAP_S - steps[back]
        times = times + np.cumsum(shifts)
    return rows, times


def _run_on(values: list[Floats], seams: Rows) -> bool:
    """Whether no signal steps further at any of the seams than it does elsewhere."""
    steps = [np.nan_to_num(np.abs(np.diff(column))) for column in values]
    return all((step[seams] <= np.quantile(step, 0.999)).all() for step in steps)


def _drop_copies(rows: Rows, times: Floats, values: list[Floats]) -> Rows:
    """Where times repeat because they are rounded, a row equal to the last is chance, and stays."""
    repeats = np.flatnonzero(np.diff(times[rows]) == 0) + 1
    same = np.ones(len(repeats), bool)
    for column in values:
        later, earlier = column[rows[repeats]], column[rows[repeats - 1]]
        same &= (later == earlier) | (np.isnan(later) & np.isnan(earlier))
    return np.delete(rows, repeats) if same.all() else rows


def _count_steps(steps: Floats, typical: float) -> NDArray[np.int64]:
    """Positions for times that are finer than a sample, where even one lost row shows."""
    step = steps[np.abs(steps - typical) <= 0.5 * typical].mean()
    lost = np.append(0, np.cumsum(np.round(np.clip(steps / step, -1e12, 1e12)) - 1))
    # One misprinted time is early and then late, and loses nothing.
    return np.arange(len(lost)) + median_filter(lost - lost[0], 3, mode="nearest").astype(np.int64)


def _follow_trend(times: Floats, where: str, notes: list[str]) -> tuple[float, NDArray]:
    """The step and positions for times that are coarser than a sample, or that jitter."""
    steps = np.diff(times)
    widest = np.quantile(steps[steps > 0], 0.9, method="lower")
    rough = max(steps[steps <= 1.6 * widest].mean(), 1e-12)
    rows = np.arange(len(times))
    lag = times - rows * rough
    breaks = []
    for row in np.flatnonzero(steps > 1.6 * widest) + 1:
        # After a late packet the times catch up. After a gap they stay late.
        reach = int(min(4 * max(widest, min(steps[row - 1], 1)) / rough, len(times))) + 1
        shift = np.median(lag[row : row + reach]) - np.median(lag[max(0, row - reach) : row])
        if shift > 0.5 * (steps[row - 1] - rough):
            breaks.append(row)
    starts = np.array(breaks, dtype=np.intp)
    step, errors = _fit(times, rows, starts, where)
    window = int(min(8 * widest / step, len(times))) + 1
    drift = np.concatenate(
        [uniform_filter1d(part, window, mode="reflect") for part in np.split(errors, starts)]
    )
    if np.abs(drift).max() > max(1.5 * step, 0.6 * widest):
        return _believe(times if steps.min() > 0 else times - errors + drift, notes)
    even = np.diff(times - errors) / step
    positions = np.append(0, np.cumsum(np.round(even.clip(1, 1e12)))).astype(np.int64)
    # A spell at a much lower rate looks like a gap after every row, and rounding those would add up.
    if steps.min() > 0 and (np.diff(starts) == 1).sum() > 10:
        return _believe(times, notes)
    notes.append(
        f"The times are rounded or jitter. The rows were taken as evenly spaced, at {1 / step:.6g} Hz."
    )
    return step, positions


def _fit(times: Floats, positions: NDArray, starts: Rows, where: str) -> tuple[float, Floats]:
    """The step of one line through all the pieces, each at its own height, and each time's error from it."""
    x, y = (
        np.concatenate([part - part.mean() for part in np.split(column.astype(np.float64), starts)])
        for column in (positions, times)
    )
    step = float(x @ y / (x @ x)) if x.any() else 0.0
    if not step > 1e-12:
        raise CufflessError(f"{where}: the time does not advance steadily, so it gives no rate.")
    # Prefer a round rate if the times cannot tell it from the fitted one.
    slack = max(0.1 * np.std(y - step * x), 1e-3 * step) / np.abs(x).max()
    for digits in range(5):
        if (rate := round(1 / step, digits)) and abs(1 / rate - step) <= slack:
            step = 1 / rate
            break
    return step, y - step * x

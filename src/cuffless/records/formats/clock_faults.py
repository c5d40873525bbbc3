"""Time stamps that contradict the samples: they wrap, are put back, stray, or are coarse or late.

The rows of a table are its samples in their order. A stamp is believed only where it cannot be explained so.
"""

import numpy as np
from numpy.typing import NDArray

from cuffless.records.tables.times import DAY_S, Times

Floats = NDArray[np.float64]
_HOUR_S = 3600
_COUNTER_SPANS = np.outer(2.0 ** np.array([8, 10, 12, 15, 16, 24, 31, 32]), [1, 1e-3, 1e-6, 1e-9]).ravel()
_JUMP_STEPS = 5  # A step of so many typical ones is a jump.
_LONGEST_STRAY_RUN = 500  # Rows.
_COARSE_ROWS = 10  # That share a stamp.
_FEW_TICKS = 30  # With more, a line through the staircase of stamps is as good as one through its edges.
_WINDOW_S = 2.0  # In so long, some row arrives without waiting in a buffer.


def without_strays(seconds: Floats) -> tuple[Floats, NDArray[np.intp]]:
    """NaN for each run of stamps that leaves the line and rejoins it, or is 0 far from all others; and its rows."""
    known = np.flatnonzero(np.abs(seconds) < 1e20)
    times = seconds[known]
    steps = np.diff(times) / np.diff(known)
    typical = _typical(steps)
    jumps, stray = np.flatnonzero(np.abs(steps) > _JUMP_STEPS * typical), np.zeros(len(known), bool)
    if not len(jumps):
        return seconds, known[stray]
    for away, back in zip(jumps.tolist(), jumps[1:].tolist(), strict=False):
        count = back - away
        rejoins = (
            abs(abs(times[back + 1] - times[away]) - (count + 1) * typical) < (3 + 0.1 * count) * typical
        )
        if rejoins and count <= _LONGEST_STRAY_RUN and steps[away] * steps[back] < 0 and not stray[away]:
            stray[away + 1 : back + 1] = True
    if (zero := times == 0).mean() < 0.1 and np.abs(times[~zero]).min() > 100 * typical:
        stray |= zero
    seconds = seconds.copy()
    seconds[known[stray]] = np.nan
    return seconds, known[stray]


def unwrap(times: Times) -> tuple[Floats, list[tuple[int, float]], list[str]]:
    """Carry the times across each point where the clock starts again or changes to or from summer time.

    Also returns each such change of a wall clock, as its row and size, and notes.
    """
    seconds, known = times.seconds.copy(), np.flatnonzero(np.abs(times.seconds) < 1e20)
    values, changes, notes = seconds[known], [], []
    steps = np.diff(values)
    typical, shifts = _typical(steps), np.zeros(len(known))
    if times.kind in ("clock", "short") and len(known) and values.max() <= DAY_S:
        turn = DAY_S if times.kind == "clock" else _HOUR_S
        shifts[1:] = -turn * np.round(steps / turn).clip(max=0) * (steps < -0.75 * turn)
    slack = 3 * typical
    for seam in np.flatnonzero((np.abs(steps) > _JUMP_STEPS * typical) & (shifts[1:] == 0))[
        :100_000
    ].tolist():
        before, lost = values[seam], typical - steps[seam]
        if times.kind == "clock":
            on_the_hour = _HOUR_S - before % _HOUR_S < slack
            if times.utc_offset is None and abs(abs(lost) - _HOUR_S) < slack and (on_the_hour or lost > 0):
                shifts[seam + 1] = np.sign(lost) * _HOUR_S
                changes.append((int(known[seam + 1]), -float(shifts[seam + 1])))
                notes.append(
                    f"The clock goes {'back' if lost > 0 else 'forward'} an hour. The samples run on."
                )
            continue
        at_the_top = np.minimum(np.abs(_COUNTER_SPANS - before), np.abs(_COUNTER_SPANS / 2 - before)) < slack
        if (fits := at_the_top & (np.abs(_COUNTER_SPANS - lost) < slack)).any():
            shifts[seam + 1] = _COUNTER_SPANS[fits][np.abs(_COUNTER_SPANS[fits] - lost).argmin()]
            notes.append("The time is a counter that overflows and starts again. The samples run on.")
    seconds[known] += np.cumsum(shifts)
    return seconds, changes, list(dict.fromkeys(notes))


def fit_coarse(seconds: Floats, given: float | None) -> tuple[float, float] | None:
    """The rate and first time of even rows that share each stamp with many others, if the stamps allow that.

    The rate is NaN where too few stamps tell it.
    """
    steps = np.diff(seconds)
    if (
        not np.isfinite(seconds).all()
        or not 0 < np.count_nonzero(steps) * _COARSE_ROWS < len(steps)
        or steps.min() < 0
    ):
        return None
    edges = np.flatnonzero(steps) + 1
    tick, rates = steps[edges - 1].min(), [given] if given else []
    if 1 < len(edges) < _FEW_TICKS:
        rates.append((edges[-1] - edges[0]) / (seconds[edges[-1]] - seconds[edges[0]]))
    for rate in rates:
        early = seconds - np.arange(len(seconds)) / rate
        if np.ptp(early) < tick + 0.5 / rate:
            return float(rate), float(early.max())
    return (np.nan, np.nan) if len(edges) == 1 else None


def fit_bursts(
    seconds: Floats, counter: NDArray | None, given: float | None
) -> tuple[float, NDArray, float] | None:
    """The rate, positions and first time of rows that were stamped on arrival, and so late by a varying time.

    `counter` is the device's number of each sample, which shows lost rows. Without it the rows must keep closer to
    their stamps.
    """
    steps = np.diff(seconds)
    if not np.isfinite(seconds).all() or np.mean(steps < 0.25 * steps.mean()) < 0.1:
        return None
    positions = np.arange(len(seconds)) if counter is None else counter
    fitted = 1 / np.polyfit(positions, seconds - seconds[0], 1)[0]
    for rate in filter(None, (given, fitted)):
        late = seconds - seconds[0] - positions / rate
        least = np.minimum.reduceat(late, np.arange(0, len(late), max(round(_WINDOW_S * rate), 1)))
        if np.ptp(least) < (0.1 if counter is None else 1.0) + 1e-3 * positions[-1] / rate:
            return float(rate), positions, float(seconds[0] + np.median(least))
    return None


def count_samples(counter: Floats) -> NDArray[np.int64] | None:
    """Each row's sample number, from a counter that may run round; or None if the column is no counter."""
    if not np.isfinite(counter).all() or (counter % 1).any():
        return None
    steps = np.diff(counter) % 2 ** np.ceil(np.log2(np.ptp(counter) + 2))
    steps[np.diff(counter) == -np.ptp(counter)] = 1
    return (
        np.append(0, np.cumsum(steps)).astype(np.int64) if np.mean(steps == 1) > 0.9 and steps.all() else None
    )


def _typical(steps: Floats) -> float:
    some = np.abs(steps[:20_000] if np.count_nonzero(steps[:20_000]) > 100 else steps)
    return float(np.quantile(some[some > 0], 0.5, method="lower")) if some.any() else np.inf

"""Whether an estimate follows a subject's pressure when it moves, after ISO 81060-3."""

from typing import Any

import numpy as np
import pandas as pd

from cuffless.evaluation.rows import codes, reading_times
from cuffless.evaluation.standards import MIN_CHANGE, ROUNDING, meets_change_limits
from cuffless.evaluation.wording import time_unit

_INTERVALS = (1, 2, 5, 10, 20, 30, 60, 120, 300, 600, 1200, 1800)
_TIE = 1e-4  # So that a reading exactly between two goes the same way wherever the clock starts.
_ROUNDING_S = 1e-3


def choose_interval(rows: pd.DataFrame) -> float:
    """The seconds over which a change is taken, from the times alone. NaN if no two readings differ in time.

    It is a round figure near half the median stretch between cuff readings, at most 30 min. For rows further apart
    than that, it is their usual step.
    """
    if "time" not in rows:
        return np.nan
    stretch = codes(rows.assign(read_at=reading_times(rows)), "stretch", "read_at")
    times = (
        rows[["time"]]
        .assign(stretch=stretch)
        .drop_duplicates()
        .sort_values("time")
        .groupby("stretch")["time"]
    )
    spans, steps = times.max() - times.min(), times.diff().dropna()
    if steps.empty:
        return np.nan
    half = spans[spans > 0].median() / 2
    interval = max((seconds for seconds in _INTERVALS if seconds <= half), default=0)
    step = steps.median()
    unit = time_unit(step)[1]
    return float(interval) if step <= 1.5 * interval else float(f"{step / unit:.2g}") * unit


def pair_changes(rows: pd.DataFrame, interval: float) -> pd.DataFrame:
    """`person`, and the change in `reference` and `estimate` from each reading to a later one.

    That is the one in the same record and fold that is nearest to `interval` seconds later, if it is no more
    than half an interval off. A change across a cuff reading shows the cuff and not the model, and is left out.
    """
    if np.isnan(interval) or "time" not in rows:
        return rows[["person", "reference", "estimate"]].iloc[:0]
    stretch, time = rows["stretch"].to_numpy(), rows["time"].to_numpy(float)
    order = np.lexsort((time, stretch))
    # On one axis, with stretches too far apart to pair, a single search finds every partner.
    axis = (time - time.min() + stretch * (np.ptp(time) + 3 * interval + 1))[order]
    wanted = axis + interval
    later = np.searchsorted((axis[:-1] + axis[1:]) / 2, wanted - _TIE * interval)
    paired = np.abs(axis[later] - wanted) <= (0.5 + _TIE) * interval
    first, second = order[paired], order[later[paired]]
    if "since_reading" in rows:
        crossed = rows["since_reading"].to_numpy(float)[second] < time[second] - time[first] - _ROUNDING_S
        first, second = first[~crossed], second[~crossed]
    changes = {
        name: rows[name].to_numpy()[second] - rows[name].to_numpy()[first]
        for name in ("reference", "estimate")
    }
    return pd.DataFrame({"person": rows["person"].to_numpy()[first], **changes})


def measure_change(rows: pd.DataFrame, target: str, interval: float) -> dict[str, Any]:
    """The median and 85th percentile of the errors of changes, in percent, each averaged over subjects."""
    changes = pair_changes(rows, interval)
    person, true, estimated = (changes[name].to_numpy() for name in ("person", "reference", "estimate"))
    size = np.maximum(np.abs(true), np.abs(estimated))
    counts = size >= MIN_CHANGE.get(target, np.inf) - ROUNDING
    errors = 100 * np.abs(estimated - true)[counts] / size[counts]
    by_subject = pd.Series(errors).groupby(person[counts])
    median, percentile_85 = by_subject.median().mean(), by_subject.quantile(0.85).mean()
    return {
        "change_interval": interval,
        "change_n": len(errors),
        "change_subjects": by_subject.ngroups,
        "change_median": median,
        "change_p85": percentile_85,
        "tracks_change": meets_change_limits(median, percentile_85) if len(errors) else None,
    }

"""When a new cuff reading is due, and why."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cuffless.common.errors import abridge

JUDGED_S = 120.0  # A sign must hold for half of this time, so that a passing manoeuvre asks for nothing.
_GROWTH = 1.5  # Of the prediction interval, against its narrowest since the reading.
_RECOVERY_S = 10.0  # A cuff on the PPG's arm may disturb the pulses for so long after its reading.
WIDENED = "the prediction interval has widened"
UNFAMILIAR = "the signals are out of the model's range"


def unexplained_changes(
    changes: Iterable[Mapping[str, Any]], readings: pd.DataFrame | None
) -> list[Mapping[str, Any]]:
    """The changes of sensor, less those that are only a reading's own inflation."""
    if readings is None:
        return list(changes)
    inflated = readings[readings["lead_s"] > 0]
    start, stop = inflated["end"] - inflated["lead_s"], inflated["end"] + _RECOVERY_S
    return [change for change in changes if not ((start <= change["time"]) & (change["time"] <= stop)).any()]


def due_reasons(
    estimates: pd.DataFrame, ends: NDArray, changes: Iterable[Mapping[str, Any]], target: str
) -> pd.Series:
    """For each estimate, the first reason that has arisen since the last of the sorted `ends`; or an empty text."""
    time = estimates["time"].to_numpy()
    reasons = np.full(len(time), "", object)
    starts = time.searchsorted(ends)
    for start, stop, end in zip(starts, [*starts[1:], len(time)], ends, strict=False):
        onsets = [
            (time.searchsorted(change["time"]), change["cause"]) for change in changes if change["time"] > end
        ]
        rows = estimates.iloc[start:stop]
        width = (rows[f"{target}_upper"] - rows[f"{target}_lower"]).to_numpy()
        signs, _ = find_signs(
            np.array([rows["time"], width, rows["out_of_range"]], float), time[start:stop][:1]
        )
        onsets += [(start + sign.argmax(), reason) for reason, sign in signs.items() if sign.any()]
        onset, reason = min(onsets, key=lambda pair: pair[0], default=(stop, ""))
        reasons[onset:stop] = reason
    return pd.Series(reasons, estimates.index, "str")


def find_signs(
    estimates: NDArray, since: NDArray | float, narrowest: float = np.inf, context: int = 0
) -> tuple[dict[str, NDArray], NDArray]:
    """Where each reason holds, and the narrowest prediction interval so far.

    The rows of `estimates` are the time, the width and `out_of_range` of those `since` a reading. The first `context`
    of them have been judged before.
    """
    signs = pd.DataFrame(estimates[1:].T, pd.DatetimeIndex((1e9 * estimates[0]).astype("M8[ns]")))
    width, outside = signs.rolling(pd.Timedelta(seconds=JUDGED_S)).median().to_numpy()[context:].T
    judged = estimates[0, context:] - since > 0.75 * JUDGED_S
    so_far = np.minimum.accumulate(np.where(judged, width, np.inf)).clip(max=narrowest)
    return {UNFAMILIAR: judged & (outside > 0.5), WIDENED: width > _GROWTH * so_far}, so_far


def uncalibrated_changes(changes: Sequence[Mapping[str, Any]], ends: NDArray) -> list[str]:
    """A warning for each cause of a change that no reading follows before the next change."""
    times = [change["time"] for change in changes]
    followed = np.diff(np.searchsorted(ends, [*times, np.inf])) > 0
    causes: dict[str, list[str]] = {}
    for change in (change for change, done in zip(changes, followed, strict=True) if not done):
        causes.setdefault(change["cause"], []).append(f"{change['time']:.0f} s")
    return [
        f"At {abridge(moments, 4)}, {cause}. Later estimates may be off until a new cuff reading."
        for cause, moments in causes.items()
    ]

"""When a new cuff reading is due, and why."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cuffless.common.errors import abridge

_BEATS = 30  # Judged together, so that one odd beat asks for nothing.
_GROWTH = 1.45  # Of the prediction interval since just after the reading.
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
    estimates: pd.DataFrame, ends: NDArray, changes: Iterable[Mapping[str, Any]], targets: Sequence[str]
) -> pd.Series:
    """For each estimate, the first reason that has arisen since the last of the sorted `ends`; or an empty text."""
    time = estimates["time"].to_numpy()
    reasons = np.full(len(time), "", object)
    starts = time.searchsorted(ends)
    for start, stop, end in zip(starts, [*starts[1:], len(time)], ends, strict=False):
        onsets = [
            (time.searchsorted(change["time"]), change["cause"]) for change in changes if change["time"] > end
        ]
        signs = _signs(estimates.iloc[start:stop], targets)
        onsets += [(start + sign.argmax(), reason) for reason, sign in signs.items() if sign.any()]
        onset, reason = min(onsets, key=lambda pair: pair[0], default=(stop, ""))
        reasons[onset:stop] = reason
    return pd.Series(reasons, estimates.index, "str")


def _signs(rows: pd.DataFrame, targets: Sequence[str]) -> dict[str, NDArray]:
    widened = np.zeros(len(rows), bool)
    for target in targets[:1]:
        width = (rows[f"{target}_upper"] - rows[f"{target}_lower"]).rolling(_BEATS).median()
        widened |= width > _GROWTH * width.iloc[:_BEATS].max()
    return {
        UNFAMILIAR: (rows["out_of_range"].astype(float).rolling(_BEATS).mean() > 0.5).to_numpy(),
        WIDENED: widened,
    }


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

"""Applying a reviewer's corrections to the beats of one stretch of signal."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from cuffless.records.record import Channel
from cuffless.signals.ecg.leads import Heartbeats
from cuffless.signals.filters import Mask, Signal
from cuffless.signals.pulse.upstrokes import Upstrokes

SAME_BEAT_S = 0.15  # As when beat detectors are scored (ANSI/AAMI EC57).
_SNAP_S = 0.06  # An added beat moves to the QRS complex's apex within this, since no click is exact.
_RISE_S = 0.08  # From a pulse's foot, which is its time without an ECG, to its steepest point.


class Edit(NamedTuple):
    action: str
    start: float
    stop: float


class Changes(NamedTuple):
    """The times of the beats that edits have added and removed."""

    added: Signal = np.empty(0)
    removed: Signal = np.empty(0)


def edits_within(table: pd.DataFrame | None, start: float, duration: float) -> list[Edit]:
    """Those of `Record.edits` that touch a stretch, with times from its start."""
    if table is None:
        return []
    edits = (Edit(row.action, row.start - start, row.stop - start) for row in table.itertuples())
    return [edit for edit in edits if edit.start <= duration and np.fmax(edit.start, edit.stop) >= 0]


def edit_heartbeats(
    heart: Heartbeats, leads: Sequence[Channel], edits: Sequence[Edit]
) -> tuple[Heartbeats, Changes]:
    times = heart.times
    for action, time, _ in edits:
        near = np.abs(times - time) <= SAME_BEAT_S
        if action == "remove_beat" and near.any():
            times = np.delete(times, np.abs(times - time).argmin())
        elif action == "add_beat" and not near.any():
            times = np.union1d(times, [_apex_near(time, heart, leads)])
    if times is heart.times:
        return heart, Changes()
    noisy, unseen = (np.isin(times, heart.times[marked]) for marked in (heart.noisy, heart.unseen))
    changes = Changes(np.setdiff1d(times, heart.times), np.setdiff1d(heart.times, times))
    return heart._replace(times=times, noisy=noisy, unseen=unseen), changes


def edit_upstrokes(upstrokes: Upstrokes, edits: Sequence[Edit]) -> tuple[Upstrokes, Changes]:
    """Without an ECG, a beat can be added only where the PPG rises."""
    sure = upstrokes.sure.copy()
    for action, time, _ in edits if len(sure) else ():
        distance = np.abs(upstrokes.times - _RISE_S - time)
        if action in ("add_beat", "remove_beat") and distance.min() <= SAME_BEAT_S + _RISE_S:
            sure[distance.argmin()] = action == "add_beat"
    times = upstrokes.times - _RISE_S
    return upstrokes._replace(sure=sure), Changes(
        times[sure & ~upstrokes.sure], times[upstrokes.sure & ~sure]
    )


def marked_by(action: str, edits: Sequence[Edit], time: Signal, steepest: Signal) -> Mask:
    """The beats whose R peak or upstroke lies in a stretch with this action. A later row overrules an earlier one."""
    marked = np.zeros(len(time), bool)
    for edit in (edit for edit in edits if edit.action in ("exclude", "include")):
        inside = [(edit.start <= moment) & (moment <= edit.stop) for moment in (time, steepest)]
        marked[inside[0] | inside[1]] = edit.action == action
    return marked


def _apex_near(time: float, heart: Heartbeats, leads: Sequence[Channel]) -> float:
    lead = next((lead for lead in leads if lead.name == heart.state.lead), leads[0])
    first = max(round((time - _SNAP_S) * lead.fs), 0)
    samples = lead.samples[first : round((time + _SNAP_S) * lead.fs) + 1]
    if not np.isfinite(samples).any() or not np.nanmax(samples) > np.nanmin(samples):
        return time
    upright = heart.state.qrs is None or heart.state.qrs.upright
    return float(first + np.nanargmax(samples if upright else -samples)) / lead.fs

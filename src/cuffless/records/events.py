"""The conditions of an experiment: from a table or a recording's own marks to `Record.events`, and to each beat."""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cuffless.common.errors import AnnotationError, abridge
from cuffless.records.moments import Moment, place_moments
from cuffless.records.record import Record

_COLUMNS = {"start": float, "stop": float, "condition": "str"}
_ROUNDING_S, _END_S = 1e-3, 1.0
_LONGEST_OPEN_S = (
    3600  # An event without a stop that began so long before a recording belongs to another visit.
)


class Event(NamedTuple):
    """A row of an events table. Without a `stop` it lasts until the next. A `shared` row serves several records."""

    condition: str
    start: Moment
    stop: Moment | None = None
    shared: bool = False


def marks_table(marks: Iterable[tuple[float, float | None, str]]) -> pd.DataFrame | None:
    """From each mark's time, duration and text. A mark without a duration has no stop until `settle_marks`."""
    rows = [(time, time + (length or math.nan), text.strip()) for time, length, text in marks if text.strip()]
    return _table(rows)


def settle_marks(marks: pd.DataFrame | None, duration: float, notes: list[str]) -> pd.DataFrame | None:
    """Each lasts until its own stop or the next mark, whichever comes first. Marks at one time are joined."""
    if marks is None:
        return None
    marks = marks.groupby("start", as_index=False).agg(
        {"stop": "max", "condition": lambda texts: "; ".join(texts.unique())}
    )
    following = marks["start"].shift(-1, fill_value=math.inf)
    if (cut := marks["stop"] > following + _ROUNDING_S).any():
        notes.append(
            f"These marks overlap the next one, and end where it starts: {abridge(marks['condition'][cut], 4)}."
        )
    marks = marks.assign(
        start=marks["start"].clip(0), stop=np.fmin(marks["stop"], following).clip(upper=duration)
    )
    if (outside := marks["stop"] <= marks["start"]).any():
        notes.append(
            f"These marks lie outside the recording, and were left out: {abridge(marks['condition'][outside], 4)}."
        )
    return _table(marks[~outside].itertuples(index=False))


def place_events(events: Sequence[Event], record: Record, notes: list[str]) -> pd.DataFrame | None:
    times = place_moments(
        [moment for event in events for moment in (event.start, event.stop or Moment())], record, notes
    )
    timed = sorted(zip(times[::2], times[1::2], events, strict=True), key=lambda item: item[0])
    for (start, stop, event), (following, _, other) in pairwise(timed):
        if stop > following + _ROUNDING_S or start == following:
            raise AnnotationError(
                f"{other.start.place}: '{other.condition}' overlaps '{event.condition}' of {event.start.place}. "
                "A moment can have one condition only, so correct a time or remove a row."
            )
    rows, outside = [], []
    for (start, stop, event), following in zip(
        timed, [*(item[0] for item in timed[1:]), math.inf], strict=True
    ):
        if stop < start:
            raise AnnotationError(
                f"{event.start.place}: '{event.condition}' stops before it starts. Correct a time."
            )
        if math.isnan(stop):
            stop = following if start > -_LONGEST_OPEN_S else start
        if start < record.duration and stop > 0:
            rows.append((max(start, 0), min(stop, record.duration), event.condition))
        elif abs(start - record.duration) < _END_S:  # The row marks the recording's end.
            continue
        elif event.condition and event.shared:
            outside.append(f"'{event.condition}' ({event.start.place})")
        elif event.condition:
            raise AnnotationError(
                f"{event.start.place}: '{event.condition}' starts at {start:.0f} s, outside {record.name}, which lasts "
                f"{record.duration:.0f} s. Correct its time, or remove the row."
            )
    if not any(event.condition for event in events):
        notes.append(f"No row names a condition, from {events[0].start.place} on, so there are none.")
    if outside:
        notes.append(f"Events outside this record were left out: {abridge(outside, 4)}.")
    return _table(row for row in rows if row[2])


def conditions_at(events: pd.DataFrame, time: NDArray) -> "pd.api.extensions.ExtensionArray":
    """For each time its condition, or an empty text."""
    events = events.sort_values("start")
    row = np.searchsorted(events["start"], time, side="right") - 1
    row[time >= np.append(events["stop"], np.inf)[row]] = -1
    return pd.array([*events["condition"], ""], dtype="str").take(row)


def _table(rows: Iterable[tuple[float, float, str]]) -> pd.DataFrame | None:
    table = pd.DataFrame(list(rows), columns=list(_COLUMNS)).astype(_COLUMNS)
    return table if len(table) else None

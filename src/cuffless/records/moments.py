"""Between the times in a user's table, the seconds of a recording, and its clock."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from cuffless.common.errors import AnnotationError, CufflessError
from cuffless.records.record import Record
from cuffless.records.tables.times import DAY_S

MARGIN_S = 300  # A cuff is often read, and a sheet begun, just before or after the recording.
HOURS_OR_MINUTES = "hours or minutes"  # A time such as 09:17, which is held as minutes and seconds.


class Moment(NamedTuple):
    """A time as a table gives it.

    Attributes:
        kind: That of `Times`; `HOURS_OR_MINUTES`; `whole` for the whole record, or `end` for its end.
        utc_offset: As in `Record`.
        swapped: The time with day and month swapped, where the table's dates allow both readings.
        place: The file's name and the line, for messages.
        optional: Whether the column is not named as a time, and so is passed over for a record without a clock.
    """

    kind: str = "whole"
    time: float = 0.0
    utc_offset: float | None = None
    swapped: float | None = None
    place: str = ""
    optional: bool = False

    @property
    def counts_seconds(self) -> bool:
        """From a recording's start, so that it can be for one recording only."""
        return self.kind not in ("whole", "clock", HOURS_OR_MINUTES)


def place_moments(moments: Sequence[Moment], record: Record, notes: list[str]) -> list[float]:
    """Seconds from the record's start, which may lie outside it. NaN stands for the whole record."""
    moments = _settle_hours(moments, record, notes)
    times = [_seconds_in(moment, record) for moment in moments]
    dated = [
        (moment, time) for moment, time in zip(moments, times, strict=True) if moment.swapped is not None
    ]
    if dated and not any(is_near(time, record) for _, time in dated):
        swapped = [
            _seconds_in(moment._replace(time=moment.swapped or moment.time), record) for moment in moments
        ]
        if any(is_near(new, record) and new != old for new, old in zip(swapped, times, strict=True)):
            notes.append(
                f"The dates of {_file(dated[0][0])} were read with the month first, as the recording's date shows."
            )
            times = swapped
    clocks = [moment for moment in moments if moment.kind == "clock"]
    if record.start_clock is None:
        notes += [
            f"The recording has no clock, so the clock times of {_file(moment)} were not used."
            for moment in clocks[:1]
            if moment.optional
        ]
    elif odd := [moment for moment in clocks if (moment.utc_offset is None) != (record.utc_offset is None)]:
        notes.append(
            f"Only one of the recording and {_file(odd[0])} has a time zone, so both were taken to show the same "
            f"clock. On that clock the recording begins at {clock_times(record, np.zeros(1))[0]}."
        )
    return times


def is_near(time: float, record: Record) -> bool:
    return -MARGIN_S <= time <= record.duration + MARGIN_S


def clock_times(record: Record, time: NDArray) -> "pd.api.extensions.ExtensionArray":
    """The clock of a record that has one, as text, with the date and the zone where they are known."""
    start = record.start_clock or 0.0
    clock = start + time + sum(shift * (time >= when) for when, shift in record.clock_changes)
    milliseconds = np.round(1000 * clock).astype(np.int64)
    if start > DAY_S:
        stamps = pa.array(milliseconds, pa.timestamp("ms"))
    else:
        stamps = pa.array((milliseconds % (1000 * DAY_S)).astype(np.int32), pa.time32("ms"))
    text = pd.array(stamps.cast(pa.large_string()), dtype="str")
    if record.utc_offset is None:
        return text
    hours, minutes = divmod(round(abs(record.utc_offset) / 60), 60)
    return text + f"{'-' if record.utc_offset < 0 else '+'}{hours:02d}:{minutes:02d}"


def _settle_hours(moments: Sequence[Moment], record: Record, notes: list[str]) -> Sequence[Moment]:
    """Times such as 09:17 are hours and minutes if the recording's clock showed them."""
    hours = {
        moment: moment._replace(kind="clock", time=60 * moment.time)
        for moment in moments
        if moment.kind == HOURS_OR_MINUTES
    }
    if not hours:
        return moments
    first = next(iter(hours))
    # A clock that starts at midnight may be no more than a count of seconds.
    if not (record.start_clock or 0) % DAY_S or not any(
        is_near(_seconds_in(one, record), record) for one in hours.values()
    ):
        raise AnnotationError(
            f"{first.place}: the time {first.time // 60:.0f}:{first.time % 60:02.0f} may be hours or minutes. "
            "Put the unit in the column's name, as in 'time (hh:mm)' or 'time (mm:ss)'."
        )
    notes.append(
        f"The times of {_file(first)} were read as hours and minutes, which fit the recording's clock."
    )
    return [hours.get(moment, moment) for moment in moments]


def _file(moment: Moment) -> str:
    return moment.place.rpartition(", ")[0]


def _seconds_in(moment: Moment, record: Record) -> float:
    if moment.kind in ("whole", "end"):
        return math.nan if moment.kind == "whole" else record.duration
    if moment.kind != "clock":
        return moment.time
    if record.start_clock is None:
        if moment.optional:
            return math.nan
        if moment.time > record.duration + MARGIN_S:
            raise CufflessError(
                f"{moment.place} has a clock time, but {record.name} does not say when it began. "
                "Give the times in seconds from its start."
            )
        return moment.time
    elapsed = moment.time - record.start_clock
    if moment.utc_offset is not None and record.utc_offset is not None:
        elapsed += record.utc_offset - moment.utc_offset
    days = [0.0]
    if min(moment.time, record.start_clock) <= DAY_S:
        elapsed, days = elapsed % DAY_S, [DAY_S * day for day in range(-1, int(record.duration // DAY_S) + 2)]
    return _only_fit([elapsed + day for day in days], moment, record)


def _only_fit(candidates: list[float], moment: Moment, record: Record) -> float:
    """Of the times at which the record's clock may have shown the moment, the one in the record, or the nearest."""
    starts = [-math.inf, *(when for when, _ in record.clock_changes), math.inf]
    shifts = np.cumsum([0, *(shift for _, shift in record.clock_changes)]).tolist()
    times = [
        time - shift
        for time in candidates
        for start, stop, shift in zip(starts, starts[1:], shifts, strict=False)
        if start <= time - shift < stop
    ]
    if len(inside := [time for time in times if 0 <= time <= record.duration]) > 1:
        raise AnnotationError(
            f"{moment.place}: the clock of {record.name} shows that time twice, at {inside[0]:.0f} s and at "
            f"{inside[1]:.0f} s. Add the date, or give the time in seconds from the recording's start."
        )
    return min(times or candidates, key=lambda time: max(-time, time - record.duration))

"""The cuff readings of a table, placed in a recording."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from cuffless.common.errors import abridge
from cuffless.records.moments import Moment, is_near, place_moments
from cuffless.records.record import Record

_REPEATED_ROWS = 4  # A cuff hardly ever reads the same two numbers so often in a row.


class Reading(NamedTuple):
    sbp: float
    dbp: float
    moment: Moment = Moment()


def place_cuff(readings: Sequence[Reading], record: Record, notes: list[str]) -> pd.DataFrame | None:
    """As `Record.cuff`. What is left out is added to `notes`."""
    times = place_moments([reading.moment for reading in readings], record, notes)
    table = pd.DataFrame(
        [(time, *reading[:2]) for time, reading in zip(times, readings, strict=True)], dtype=float
    )
    table = _without_repeats(
        table.set_axis(["time", "sbp", "dbp"], axis=1).sort_values("time", kind="stable"), notes
    )
    near = table["time"].map(lambda time: math.isnan(time) or is_near(time, record))
    if not near.all():
        outside = (
            f"{sbp:g}/{dbp:g} at {time:.0f} s ({readings[row].moment.place})"
            for row, time, sbp, dbp in table[~near].itertuples()
        )
        notes.append(
            f"Cuff readings over 5 min outside this record were not used for it: {abridge(outside, 4)}."
        )
    return table[near].reset_index(drop=True) if near.any() else None


def _without_repeats(table: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """A monitor's log repeats its last reading in every row, until it takes the next."""
    repeated = table[["sbp", "dbp"]].diff().eq(0).all(axis=1) & table["time"].notna()
    if repeated.mean() < 0.5 or (~repeated).cumsum().value_counts().max() < _REPEATED_ROWS:
        return table
    notes.append(
        f"{repeated.sum()} rows of the cuff table only repeat the row before, as a monitor's log does. "
        "They were not taken for new readings."
    )
    return table[~repeated]

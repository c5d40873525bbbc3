"""Records that hold the same beats become one subject, and their shared beats count once."""

from collections import Counter
from typing import NamedTuple

import pandas as pd

from cuffless.common.errors import abridge
from cuffless.features.overlap import find_overlaps
from cuffless.features.rows import RecordRows

_REASON = "the same beats as in another record"


class Merged(NamedTuple):
    records: pd.DataFrame
    rows: dict[int, RecordRows]
    notes: list[str]


def merge_same_recordings(records: pd.DataFrame, found: dict[int, RecordRows]) -> Merged:
    """`found` has the rows of some `records`, by their number. Of shared beats, the earlier record's stay."""
    numbers, records, found, pairs = list(found), records.copy(), dict(found), []
    for first, second, lag in find_overlaps([rows.pulses for rows in found.values()]):
        first, second = numbers[first], numbers[second]
        # On the subject's clock, the second record and all of its subject move to their true place.
        moved = records["subject"] == records.at[second, "subject"]
        if records.at[first, "subject"] == records.at[second, "subject"]:
            moved = records.index == second
        records.loc[moved, "offset"] += records.at[first, "offset"] + lag - records.at[second, "offset"]
        records.loc[moved, "subject"] = records.at[first, "subject"]
        earlier, later = (first, second) if lag > -1e-3 else (second, first)
        found[later] = _after(found[later], records.at[earlier, "duration"] - abs(lag))
        if found[later].table.empty:
            records.at[later, "reason"] = f"It holds the same beats as {records.at[earlier, 'record']}."
        pairs.append(f"{records.at[first, 'record']} and {records.at[second, 'record']}")
    note = (
        f"Some records hold the same beats: {abridge(pairs, 12)}. Each such pair is one subject in every split, and "
        "its shared beats count once."
    )
    return Merged(records, found, [note] * bool(pairs))


def _after(rows: RecordRows, start: float) -> RecordRows:
    shared = rows.table["time"] < start
    lost = Counter({("features", _REASON): int(rows.table.loc[shared, "beats"].sum())})
    return rows._replace(
        table=rows.table[~shared],
        unreferenced=rows.unreferenced[rows.unreferenced["time"] >= start],
        cuff=None if rows.cuff is None else rows.cuff[~(rows.cuff["time"] < start)],
        set_aside=rows.set_aside + lost,
    )

"""A study's tables of events: which condition held from when to when."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from cuffless.common.errors import CufflessError, abridge
from cuffless.records.channels import conventional_role
from cuffless.records.events import Event
from cuffless.records.formats import TABLE_SUFFIXES, format_of
from cuffless.records.formats.assembly import record_name
from cuffless.records.layouts.study_tables import Row, column_meaning
from cuffless.records.layouts.table_times import find_time_column, read_moments
from cuffless.records.moments import HOURS_OR_MINUTES, Moment
from cuffless.records.tables.header import fold, lift_units, load_table, split_unit
from cuffless.records.tables.values import locate, to_text

EVENTS_WORD = r"events|conditions"
_TIME = r"(time|timestamp|clock|secs?|seconds|mins?|minutes)?"
# For each meaning its names, the likeliest first.
_COLUMNS = {
    "start": (rf"{_TIME}(start|onset|begin|from){_TIME}",),
    "stop": (rf"{_TIME}(stop|end|offset|until|to|finish){_TIME}",),
    "duration": (rf"(duration|length){_TIME}",),
    "condition": (
        r"conditions?(name)?",
        r"(event|phase|stage|activity|task|state|trial)(name|type|label)?",
        r"label|name|type|marker|annotation|description|comment|text",
    ),
}


def is_events_table(path: Path) -> bool:
    """By its name, unless it holds waveforms, as a recording called cardiac_events.csv would."""
    if format_of(path) not in TABLE_SUFFIXES or not re.fullmatch(
        rf"(?i)(.*[ _.-])?({EVENTS_WORD})", record_name(path)
    ):
        return False
    try:
        table = load_table(
            path, lambda cell: bool(_meaning(cell) or conventional_role(cell)), max_bytes=16_000
        )
    except CufflessError:
        return True
    if record_name(path).lower().endswith("conditions") and not any(map(_is_start, table)):
        return False  # It may list the subjects' diagnoses.
    return len(table) <= 20 or not any(map(conventional_role, table))


def read_events_table(path: Path) -> list[Row]:
    return _read_rows(load_table(path, lambda cell: bool(_meaning(cell) or column_meaning(cell))), path)


def read_events_sheet(workbook: Path) -> list[Row]:
    """Those of a workbook of subjects or readings, if one of its sheets has a start and a condition."""
    table = load_table(workbook, lambda cell: (_meaning(cell) or ("", 2))[1] < 2)
    meanings = {meaning for meaning, rank in filter(None, map(_meaning, table)) if rank < 2}
    if not {"start", "condition"} <= meanings or {"sbp", "both", "age"} & set(map(column_meaning, table)):
        return []
    # Its rows' places must differ from those on the other sheets.
    table.attrs["place"] = "events row"
    return _read_rows(table, workbook)


def _read_rows(table: pd.DataFrame, path: Path) -> list[Row]:
    columns = _find_columns(table, path)
    table = lift_units(table, [columns[key] for key in ("start", "stop", "duration") if key in columns])
    subjects, records, conditions = (
        to_text(table, columns[key]).fillna("").tolist() if key in columns else [""] * len(table)
        for key in ("subject", "record", "condition")
    )
    starts, stops, durations = (
        read_moments(table.filter([columns[key]]) if key == "duration" else table, columns[key])
        if key in columns
        else [None] * len(table)
        for key in ("start", "stop", "duration")
    )
    rows = []
    for number, (label, start, stop, length) in enumerate(
        zip(table.index, starts, stops, durations, strict=True)
    ):
        place, subject, record = locate(table, label), subjects[number], records[number]
        if start is None:
            raise CufflessError(f"{place} has no start. Fill that cell in, or remove the row.")
        if not (subject or record) and columns.keys() & {"subject", "record"}:
            raise CufflessError(f"{place} names no subject or record. Fill that cell in.")
        stop = stop or _later(start, length)
        event = Event(conditions[number], start, None if stop and stop[:2] == start[:2] else stop)
        rows.append(Row(path, place, subject or None, record or None, event=event))
    return rows


def _later(start: Moment, length: Moment | None) -> Moment | None:
    if length is None:
        return None
    if HOURS_OR_MINUTES in (start.kind, length.kind):
        raise CufflessError(
            f"{length.place}: a time such as 5:00 may be hours or minutes. Put the unit in the column's name, as in "
            "'start (hh:mm)' or 'duration (mm:ss)'."
        )
    return start._replace(
        time=start.time + length.time, swapped=start.swapped and start.swapped + length.time
    )


def _meaning(name: str) -> tuple[str, int] | None:
    """What a column holds, and the rank of its name."""
    spellings = fold(split_unit(name)[0]), fold(name)
    found = (
        (key, rank)
        for key, patterns in _COLUMNS.items()
        for rank, pattern in enumerate(patterns)
        if any(re.fullmatch(pattern, spelling) for spelling in spellings)
    )
    return next(found, None)


def _is_start(name: str) -> bool:
    return (_meaning(name) or ("",))[0] == "start" or column_meaning(name) == "time"


def _find_columns(table: pd.DataFrame, path: Path) -> dict[str, str]:
    columns: dict[str, str] = {}
    for meaning, name in sorted((meaning, name) for name in table if (meaning := _meaning(name))):
        if _meaning(columns.setdefault(meaning[0], name)) == meaning and columns[meaning[0]] != name:
            raise CufflessError(
                f"{path}: both '{columns[meaning[0]]}' and '{name}' could be the {meaning[0]}. Keep one."
            )
    spare = [name for name in table if name not in columns.values()]
    whose = {column_meaning(name): name for name in reversed(spare)}
    columns |= {key: whose[key] for key in ("subject", "record") if key in whose}
    # An id that never repeats numbers the events.
    if "id" in whose and np.any(table[whose["id"]].duplicated()):
        columns.setdefault("subject", whose["id"])
    if "start" not in columns and (time := find_time_column(table, spare)):
        columns["start"] = time
    if not {"start", "condition"} <= columns.keys():
        raise CufflessError(
            f"{path} has the columns {abridge(table)}. A table of events needs start and condition, and may have "
            "stop, subject and record."
        )
    return columns

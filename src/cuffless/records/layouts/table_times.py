"""The times in a study's tables: which column holds them, and what each row's is."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from cuffless.common.errors import CufflessError
from cuffless.records.moments import HOURS_OR_MINUTES, Moment
from cuffless.records.tables.header import fold, words_of
from cuffless.records.tables.times import (
    UNIX_S,
    holds_clock_times,
    is_time_name,
    may_be_time_name,
    parse_times,
)
from cuffless.records.tables.values import not_a_number, to_text

_DATE_WORDS = {"date", "datum", "fecha", "day"}
_ANOTHER_DAY = re.compile(r"birth|dob|born|admi|dischar|export|upload|sync|creat|modif|consent")


def find_time_column(table: pd.DataFrame, names: Sequence[str]) -> str | None:
    """Of the columns `names`, the one that is called the time; or else one whose values show that it is."""
    names = [
        name for name in names if not _ANOTHER_DAY.search(fold(name)) and not _is_date_alone(table, name)
    ]
    tests = (
        is_time_name,
        lambda name: holds_clock_times(table, name) and _reads_as(table, name) == "clock",
        lambda name: may_be_time_name(name) and _reads_as(table, name) in ("stated", "short"),
    )
    return next((name for test in tests for name in sorted(names, key=_names_a_date) if test(name)), None)


def read_moments(table: pd.DataFrame, column: str, optional: bool = False) -> list[Moment | None]:
    """Each row's time, or None where its cell is empty. A column of dates completes the times of day."""
    dates = [name for name in table if _is_date_alone(table, name) and not _ANOTHER_DAY.search(fold(name))]
    cells, unit = to_text(table, column), fold(table.attrs["units"][column])
    if dates and holds_clock_times(table, column) and unit != "mmss":
        day = to_text(table, dates[0]).str.removesuffix(" 00:00:00").fillna("")
        undated = cells.str.match(r"\d\d?:").fillna(False)
        table = table.assign(**{column: cells.mask(undated, (day + " " + cells).str.strip())})
    times = parse_times(table, column)
    if times.bad.any():
        raise not_a_number(table, column, times.bad)
    if times.kind == "short" and unit == "hhmm":
        times = times._replace(seconds=times.seconds * 60, kind="clock")
    if times.kind == "short" and unit != "mmss":
        times = times._replace(kind=HOURS_OR_MINUTES)
    kind = "clock" if (times.seconds > UNIX_S[0]).any() else times.kind
    swapped = [None] * len(table) if times.swapped is None else times.swapped.tolist()
    file = f"{Path(table.attrs['path']).name}, {table.attrs['place']}"
    return [
        None if np.isnan(time) else Moment(kind, time, times.utc_offset, other, f"{file} {label}", optional)
        for time, other, label in zip(times.seconds.tolist(), swapped, table.index, strict=True)
    ]


def _names_a_date(name: str) -> bool:
    return bool(_DATE_WORDS & set(words_of(name)))


def _is_date_alone(table: pd.DataFrame, name: str) -> bool:
    """A workbook gives a date as its midnight."""
    if not _names_a_date(name):
        return False
    cells = to_text(table, name).dropna().str.removesuffix(" 00:00:00")
    return not cells.str.contains(r"\d:\d\d").any() and (
        fold(name) == "date" or cells.str.contains(r"\d\D+\d").all()
    )


def _reads_as(table: pd.DataFrame, name: str) -> str:
    try:
        times = parse_times(table, name)
    except CufflessError:
        return ""
    return "" if times.bad.any() else times.kind

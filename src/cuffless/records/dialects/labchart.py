"""LabChart's text export: blocks of rows, each under lines such as `Interval=` and `ChannelTitle=`."""

import re
from collections.abc import Iterator
from itertools import zip_longest
from pathlib import Path

import numpy as np
import pandas as pd

from cuffless.common.errors import CufflessError
from cuffless.records.dialects.block import (
    PADDING,
    Block,
    name_rows,
    rate_from_interval,
    read_number,
    read_rows,
    split_line,
    time_last,
)
from cuffless.records.events import marks_table
from cuffless.records.tables.times import DAY_S, holds_clock_times
from cuffless.records.tables.values import parse_numbers

_HEADER = re.compile(r'(?m)^"?[A-Za-z]+=.*\n?(?:(?:"?[A-Za-z]+=.*|[ \t,;]*)(?:\n|\Z))*')
# A comment or an event marker ends its row: `#*` for all channels, or `#` and a channel's number.
_COMMENT = re.compile(r'[ \t,;]"?#[*\d].*')
_DATE = r"\d+([-./])\d+\1\d+"
_EXCEL_DAY_OF_1970 = 25_569


def recognises(head: str, path: Path) -> bool:
    return all(re.search(rf'(?m)^"?{key}=', head) for key in ("Interval", "ChannelTitle"))


def read(text: str, path: Path) -> Iterator[Block]:
    comments = _comments(text) if "#" in text else {}
    text = _COMMENT.sub("", text) if comments else text
    mark = re.search(r'Interval="? *([\t,;])', text)
    separator = mark[1] if mark else "\t"
    headers = list(_HEADER.finditer(text))
    fields: dict[str, list[str]] = {}
    lines = counted = 0
    for header, following in zip_longest(headers, headers[1:]):
        fields.pop("ExcelDateTime", None)
        for line in header[0].split("\n"):
            key, *values = split_line(line, separator) or [""]
            key, _, attached = key.partition("=")
            fields[key] = [attached.strip(), *values] if attached.strip() else values
        lines, counted = lines + text.count("\n", counted, header.end()), header.end()
        rows = read_rows(text[header.end() : following and following.start()], path, lines, separator)
        if len(rows):
            yield _block(rows, fields, path, comments)


def _comments(text: str) -> dict[int, list[str]]:
    """Those of each line that has any."""
    comments, line, counted = {}, 1, 0
    for found in _COMMENT.finditer(text):
        line, counted = line + text.count("\n", counted, found.start()), found.start()
        comments[line] = [
            part.strip(PADDING) for part in re.split(r'(?:^|[ \t,;"])#(?:\*|\d+)', found[0])[1:]
        ]
    return comments


def _block(
    rows: pd.DataFrame, fields: dict[str, list[str]], path: Path, comments: dict[int, list[str]]
) -> Block:
    if not fields.get("Interval") or not fields.get("ChannelTitle"):
        raise CufflessError(
            f"{path}, line {rows.index[0]}: the block lacks its Interval= or ChannelTitle=. "
            "Export it again, with block headers."
        )
    rate, titles = rate_from_interval(fields["Interval"][0], path), fields["ChannelTitle"]
    leading = _leading_columns(rows, len(titles), rate)
    units = [""] * len(leading) + _units(fields, len(titles))
    if "time" in leading:
        units[leading.index("time")] = "s"
    table = name_rows(rows, [*leading, *titles], units, rate=rate, may_end_empty=True)
    day = read_number("".join(fields.get("ExcelDateTime", [])[:1]))
    table = time_last(table, len(leading)).drop(columns=["date"] * ("date" in leading))
    places = rows.index.get_indexer(pd.Index(comments))
    marks = (
        (row / rate, None, text)
        for row, texts in zip(places, comments.values(), strict=True)
        if row >= 0
        for text in texts
    )
    return Block(table, day and (day - _EXCEL_DAY_OF_1970) * DAY_S, marks=marks_table(marks))


def _leading_columns(rows: pd.DataFrame, channels: int, rate: float) -> list[str]:
    """The date and the time are optional, and have no titles. Channels that were off leave empty columns."""
    start = rows.iloc[:200]
    dates = [place for place in start.columns[:2] if re.fullmatch(_DATE, str(start[place].iloc[0]))][:1]
    rest = [place for place in start.columns if place not in dates]
    timed = bool(rest) and holds_clock_times(start, rest[0])
    if rest and not timed:
        steps = np.diff(parse_numbers(start, rest[0])[0]) * rate
        spare_column = start[rest].iloc[:, channels:].notna().any(axis=1).mean() > 0.5
        # A column that someone added at the end must not push the names along.
        timed = (spare_column and (steps < 0).sum() <= 1) or (
            len(steps) > 2 and bool((np.abs(steps - 1) < 0.01).all())
        )
    names = dict.fromkeys(dates, "date") | dict.fromkeys(rest[: int(timed)], "time")
    return [names[place] for place in sorted(names)]


def _units(fields: dict[str, list[str]], count: int) -> list[str]:
    """A calibrated channel has its own `UnitName`. The others, marked `*`, are in the unit of their `Range`."""
    named = [*fields["UnitName"], *[""] * count] if "UnitName" in fields else ["*"] * count
    ranges = [*fields.get("Range", ()), *[""] * count]
    return [ranges[n].partition(" ")[2] if named[n] == "*" else named[n] for n in range(count)]

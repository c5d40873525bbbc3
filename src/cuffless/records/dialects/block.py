"""What the dialects share: the rows beneath a header as a table, and the header's numbers and dates."""

import csv
import re
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from cuffless.common.errors import CufflessError
from cuffless.records.record import check_size
from cuffless.records.tables.cells import find_separator, split_text
from cuffless.records.tables.header import name_columns, split_unit
from cuffless.records.tables.times import seconds_in_unit
from cuffless.records.tables.values import find_decimal_mark

# What a spreadsheet adds to the short lines of a header.
PADDING = ' \t,;"'


class Block(NamedTuple):
    """An unbroken run of rows, with any start and marks that its file gives, as `Record` keeps them."""

    table: pd.DataFrame
    start_clock: float | None = None
    start_time: float | None = None
    marks: pd.DataFrame | None = None
    utc_offset: float | None = None


def split_line(line: str, separator: str) -> list[str]:
    """The cells of a header's line, up to the last that is filled."""
    cells = [cell.strip() for cell in next(csv.reader([line[:100_000]], delimiter=separator), [])]
    return cells[: max((place + 1 for place, cell in enumerate(cells) if cell), default=0)]


def read_rows(text: str, path: Path, lines_before: int, separator: str | None = None) -> pd.DataFrame:
    """Rows of cells, up to the last column that is filled. The index is the line in the file."""
    separator = separator or find_separator(text if text.strip() else "0", lambda cell: False)
    cells = split_text(text, path, separator)
    width = min(cells.widths.max(initial=0), 1000)
    columns = {place: pd.array(cells.column(place), dtype="string[pyarrow]") for place in range(width)}
    rows = pd.DataFrame(columns, index=cells.lines + lines_before)
    filled = rows.notna()
    rows = rows.loc[filled.any(axis=1), filled.any().iloc[::-1].cummax().iloc[::-1].to_numpy(bool)]
    rows.attrs = {
        "path": str(path),
        "place": "line",
        "units": {},
        "decimal": find_decimal_mark(rows, separator),
    }
    return rows


def name_rows(
    rows: pd.DataFrame,
    names: Sequence[str],
    units: Sequence[str] = (),
    *,
    rate: float | None = None,
    notes: Sequence[str] = (),
    may_end_empty: bool = False,
) -> pd.DataFrame:
    """The table that the table reader takes. Each column must have its name, or they might have shifted."""
    count = rows.shape[1]
    if count > len(names) or (0 < count < len(names) and not may_end_empty):
        line = rows.iloc[:, -1].first_valid_index()
        raise CufflessError(
            f"{rows.attrs['path']}, line {line}: {count} columns, where the header names {len(names)}. "
            "Export it again, or correct the line."
        )
    if rate is not None:
        check_size(rows.attrs["path"], len(rows), rate)
    columns = name_columns(list(names))
    table = rows.set_axis(columns[:count], axis=1).reindex(columns=columns)
    stated = dict(zip(columns, units, strict=False))
    column_units = {name: stated.get(name) or split_unit(name)[1] for name in columns}
    table.attrs = rows.attrs | {
        "units": column_units,
        "notes": list(notes),
        "named": True,
        "title": "",
        "rate": rate,
    }
    return table


def time_last(table: pd.DataFrame, leading: int) -> pd.DataFrame:
    """Move the leading columns of date and time to the end, so that channel 1 is the instrument's own."""
    return table[[*table.columns[leading:], *table.columns[:leading]]]


def read_number(text: str) -> float | None:
    """The number that opens a header's value. It may have a decimal comma."""
    found = re.match(r"\s*(\d+(?:[.,]\d*)?(?:[eE][-+]?\d{1,2})?)", text)
    return float(found[1].replace(",", ".")) if found else None


def rate_from_interval(text: str, path: Path) -> float:
    """The rate in Hz from such as `0.001 s` or `8 msec`."""
    interval, unit = read_number(text), re.search(r"[^\W\d]+$", text)
    factor = unit and seconds_in_unit(unit[0])
    if not interval or not factor:
        raise CufflessError(f"{path}: cannot read the sampling interval '{text}'. Write it as '0.001 s'.")
    rate = 1 / (interval * factor)
    # 1/512 s is printed as 0.00195313.
    return float(round(rate)) if abs(round(rate) / rate - 1) < 1e-5 else rate


def read_clock(text: str) -> float | None:
    """Seconds since 1970 from a year, month, day, hour, minute and second, whatever stands between them."""
    found = re.search(r"(\d{4})" + r"\D(\d\d?)" * 5 + r"(?:[.,](\d+))?", text)
    try:
        year, month, day, hour, minute, second = map(int, found.groups()[:6] if found else ())
        moment = datetime(year, month, day, hour, minute, second, tzinfo=UTC)
    except ValueError:
        return None
    return moment.timestamp() + float(f"0.{(found and found[7]) or 0}")

"""Empatica E4: a file a signal, whose first row is the start in Unix time and whose second is the rate."""

import re
from collections.abc import Iterator
from pathlib import Path

from cuffless.records.dialects.block import Block, name_rows, read_clock, read_number, read_rows
from cuffless.records.record import MAX_RATE_HZ

# Each of the two rows repeats its value for every column.
_VALUE = (
    r'"?(\d[\d :T-]*(?:[.,]\d*)??(?:[eE]\+?\d\d?)?)"?(?: *[,;] *"?\{}"?)*[,; \t]*(?:\n[\s,;]*(?<=\n)|\n|\Z)'
)
_HEADER = re.compile(r'\s*(?:"?sep=."?\s+)?' + _VALUE.format(1) + _VALUE.format(2))
_UNIX_TIMES = (1e9, 4e9)
_BVP_RATE_HZ = 64
_OTHER_FILES = re.compile(r"(ACC|EDA|HR|IBI|TEMP|tags)\.csv|info\.txt")


def recognises(head: str, path: Path) -> bool:
    if not (header := _HEADER.match(head)):
        return False
    start, rate = _start(header), read_number(header[2]) or 0.0
    return _UNIX_TIMES[0] < start < _UNIX_TIMES[1] and rate.is_integer() and 0 < rate < MAX_RATE_HZ


def _start(header: re.Match[str]) -> float:
    return read_clock(header[1]) or read_number(header[1]) or 0.0


def read(text: str, path: Path) -> Iterator[Block]:
    header = next(_HEADER.finditer(text))
    rate = read_number(header[2])
    body = text[header.end() :]
    # The pulse wave is one column of fractions, so without any point a comma is the decimal mark.
    separator = ";" if rate == _BVP_RATE_HZ and "." not in body else None
    rows = read_rows(body, path, header[0].count("\n"), separator)
    # No other signal of the E4 has this rate, so a renamed file is still known. The skin's is no finger's TEMP.
    name = "BVP" if rate == _BVP_RATE_HZ else path.name.partition(".")[0].replace("TEMP", "wrist TEMP")
    names = [name] if rows.shape[1] < 2 else [f"{name} {place + 1}" for place in rows.columns]
    yield Block(name_rows(rows, names, rate=rate), _start(header), utc_offset=0.0)


def is_other_file(path: Path) -> bool:
    """Whether it is one of the files without a pulse wave that come with BVP.csv."""
    return bool(_OTHER_FILES.fullmatch(path.name)) and path.with_name("BVP.csv").is_file()

"""From the bytes of a text file or workbook to rows of text cells."""

import codecs
import csv
import gzip
import io
import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from cuffless.common.errors import CufflessError
from cuffless.records.failures import reading

HEAD_ROWS = 300
NUMBER = re.compile(r"[-+−]?(\d[\d.,]*|[.,]\d+)([eE][-+]?\d+)?")
# Ahead of the comma, which may be a decimal mark.
_SEPARATORS = "\t;|,"
_PADDING = " \t\r\n\0\x1a\xa0\u200b\u202f\u3000\ufeff"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)}

IsName = Callable[[str], bool]


@dataclass(frozen=True)
class Cells:
    """Ragged rows in one Arrow array, since an hour of signals has too many cells for Python strings."""

    flat: pa.Array
    widths: NDArray[np.int64]
    lines: NDArray[np.int64]
    separator: str = ""
    notes: tuple[str, ...] = ()

    @property
    def starts(self) -> NDArray[np.int64]:
        return np.cumsum(self.widths) - self.widths

    def head(self) -> list[list[str]]:
        """The first rows. Their first thousand cells are enough to tell names from values."""
        widths = self.widths[:HEAD_ROWS]
        return [
            self.flat.slice(start, min(width, 1000)).to_pylist()
            for start, width in zip(np.cumsum(widths) - widths, widths, strict=True)
        ]

    def column(self, position: int, first_row: int = 0) -> pa.Array:
        """One cell of each row; null where it is empty or the row is too short."""
        short = self.widths[first_row:] <= position
        cells = self.flat.take(pa.array(self.starts[first_row:] + position, mask=short))
        return pc.if_else(pc.equal(cells, ""), None, cells)

    def transposed(self) -> "Cells":
        positions = np.arange(self.widths.max())[:, None]
        order = pa.array((self.starts + positions).ravel(), mask=(positions >= self.widths).ravel())
        widths = np.full(len(positions), len(self.widths))
        flat = self.flat.take(order).fill_null("")
        return Cells(flat, widths, positions.ravel() + 1, self.separator, self.notes)


def read_cells(path: Path, is_name: IsName, max_bytes: int = -1) -> Cells:
    """Split a file into cells. `is_name` knows column names, which help to choose sheet and separator."""
    with reading(path, "a table"):
        if _is_workbook(path):
            return _read_workbook(path, is_name)
        text, notes = read_text(path, max_bytes)
        return _split(text, path, is_name, notes)


def read_text(path: Path, max_bytes: int = -1) -> tuple[str, tuple[str, ...]]:
    """The whole lines among a file's first bytes, and notes. A workbook gives its first sheet, with tabs."""
    with reading(path, "a table"):
        if _is_workbook(path):
            return _sheet_as_text(path, None if max_bytes < 0 else HEAD_ROWS), ()
        with gzip.open(path) if path.suffix.lower() == ".gz" else path.open("rb") as stream:
            content = stream.read(max_bytes)
        if content.startswith(b"\xd0\xcf\x11\xe0"):
            raise CufflessError(f"{path} is an old or encrypted Excel workbook. Save it as .xlsx or CSV.")
        text, notes = _decode(content, path)
    return text[: text.rindex("\n")] if len(content) == max_bytes and "\n" in text else text, notes


def _is_workbook(path: Path) -> bool:
    with path.open("rb") as stream:
        return stream.read(4) == b"PK\x03\x04"


def _sheet_as_text(path: Path, max_rows: int | None) -> str:
    import openpyxl

    with path.open("rb") as stream:
        sheet = openpyxl.load_workbook(stream, read_only=True, data_only=True).worksheets[0]
        sheet.reset_dimensions()
        rows = islice(sheet.values, max_rows)
        return "\n".join("\t".join("" if cell is None else str(cell) for cell in row) for row in rows)


def _decode(content: bytes, path: Path) -> tuple[str, tuple[str, ...]]:
    start = content[:2000]
    encoding = next((name for mark, name in _MARKS if start.startswith(mark)), None)
    even, odd = start[::2].count(0), start[1::2].count(0)
    if encoding is None and max(even, odd) > len(start) / 4 > 5 * min(even, odd):
        encoding = "utf-16-le" if odd > even else "utf-16-be"
    notes: tuple[str, ...] = ()
    try:
        text = content.decode(encoding or "utf-8-sig", "replace" if encoding else "strict")
    except UnicodeDecodeError:
        # Numbers read the same in every code page, and names that differ stay different.
        text = content.decode("utf-8-sig", "surrogateescape").translate(_WESTERN)
        notes = (
            f"{path.name} is not UTF-8 and was read as Windows-1252. If names look wrong, save it as UTF-8.",
        )
    if len(re.findall("[\x01-\x08\x0e-\x19]", text[:2000])) > len(text[:2000]) / 50 + 1:
        raise CufflessError(f"{path} holds binary data, not a table. Export it as CSV.")
    return text.replace("\r\n", "\n").replace("\r", "\n"), notes


def _split(text: str, path: Path, is_name: IsName, notes: tuple[str, ...]) -> Cells:
    if declared := re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE):
        separator, text = declared[1], text[declared.end() - 1 :]
    else:
        separator = find_separator(text, is_name)
    return split_text(text, path, separator, notes)


def split_text(text: str, path: Path, separator: str, notes: tuple[str, ...] = ()) -> Cells:
    if separator == " ":
        text = re.sub(r"(?m)^[ \t]*(?:[#%][ \t]*)?", "", text.replace("\t", " "))
        # A unit in brackets belongs to the name before it.
        text = re.sub(r"(?<=\w) +(?=[(\[][^\d\s])", "", text[:20_000]) + text[20_000:]
    # Mostly only the header has quotation marks, and what follows them splits much faster.
    cut = text.find("\n", text.rfind('"')) + 1 if '"' in text else 0
    if text.count('"') % 2 or ('"' in text and not cut):
        cut = len(text)
    quoted = _split_quoted(text[:cut], path, separator)
    plain = _split_plain(text[cut:], separator, text.count("\n", 0, cut))
    flat = pa.concat_arrays([quoted[0], plain[0]]) if cut else plain[0]
    return _tidy(flat, np.append(quoted[1], plain[1]), np.append(quoted[2], plain[2]), separator, notes)


def _split_plain(text: str, separator: str, lines_before: int) -> tuple[pa.Array, NDArray, NDArray]:
    """The cells, and each row's width and line."""
    lines = pc.split_pattern(pa.array([text], pa.large_string()), "\n").flatten()
    rows = pc.ascii_split_whitespace(lines) if separator == " " else pc.split_pattern(lines, separator)
    widths = pc.list_value_length(rows).to_numpy().astype(np.int64)
    return rows.flatten(), widths, np.arange(len(widths)) + lines_before + 1


def _split_quoted(text: str, path: Path, separator: str) -> tuple[pa.Array, NDArray, NDArray]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    ends = [0]

    def rows() -> Iterable[list[str]]:
        for row in reader:
            ends.append(reader.line_num)
            yield row

    try:
        flat, widths = _gather(rows())
        unclosed = ends[-2] + 1 if text.count('"') % 2 and ends[-1] - ends[-2] > 1 else None
    except csv.Error:
        unclosed = ends[-1] + 1
    if unclosed:
        raise CufflessError(f"{path}, line {unclosed}: a quotation mark is never closed. Close or remove it.")
    return flat, widths, np.array(ends[:-1], dtype=np.int64) + 1


def find_separator(text: str, is_name: IsName) -> str:
    """The mark that cuts most lines into equally many cells. A single column has the line end for one."""
    sample = re.sub(r'"[^"]*"', lambda quoted: re.sub(r"[\s;|,]", "_", quoted[0][1:-1]), text[:200_000])
    lines = [line for line in sample.split("\n") if line.strip()][:HEAD_ROWS]
    last = lines[len(lines) // 2 :]
    plain = [line.split() for line in last]
    numeric = [words for words in plain if all(NUMBER.fullmatch(w) and w[-1] != "," for w in words[:50])]
    if len(numeric) > 0.8 * len(last) and not any("\t" in line for line in last):
        if all(len(words) > 1 for words in numeric):
            return " "
        named = [line for line in lines if not NUMBER.fullmatch(line.strip())]
        if named and "," not in named[-1] and all(line.count(",") <= 1 for line in last):
            return "\x1f"

    def agreement(mark: str) -> int:
        return max(Counter(line.count(mark) for line in lines if mark in line).values(), default=0)

    def names_found(mark: str) -> int:
        return max(sum(map(is_name, line.split(mark, 200)[:200])) for line in lines[:50])

    best = max(map(agreement, _SEPARATORS))
    common = [mark for mark in _SEPARATORS if sum(mark in line for line in last) > 0.3 * len(last)]
    if likely := [mark for mark in common if agreement(mark) >= 0.7 * best] or common:
        return max(likely, key=names_found)
    return " " if sum(len(words) > 1 for words in plain) > len(last) / 2 else ","


def _read_workbook(path: Path, is_name: IsName) -> Cells:
    import openpyxl

    def names_found(sheet: "openpyxl.worksheet.worksheet.Worksheet") -> tuple[int, bool]:
        sheet.reset_dimensions()  # Some programs write a wrong size.
        rows = [[str(cell) for cell in row if cell is not None] for row in islice(sheet.values, HEAD_ROWS)]
        return max((sum(map(is_name, row)) for row in rows), default=0), any(rows)

    with path.open("rb") as stream:
        book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
        scores = [names_found(sheet) for sheet in book.worksheets]
        sheet = book.worksheets[scores.index(max(scores))]
        flat, widths = _gather(["" if cell is None else str(cell) for cell in row] for row in sheet.values)
    several = sum(filled for _, filled in scores) > 1
    notes = (f"Of the sheets in {path.name}, only '{sheet.title}' was read.",) if several else ()
    return _tidy(flat, widths, np.arange(1, len(widths) + 1), "", notes)


def _gather(rows: Iterable[Sequence[str]]) -> tuple[pa.Array, NDArray[np.int64]]:
    parts, remaining = [pa.array([], pa.large_string())], iter(rows)
    widths: list[int] = []
    while batch := list(islice(remaining, 50_000)):
        parts.append(pa.array([cell for row in batch for cell in row], pa.large_string()))
        widths += map(len, batch)
    return pa.concat_arrays(parts), np.array(widths, dtype=np.int64)


def _tidy(flat: pa.Array, widths: NDArray, lines: NDArray, separator: str, notes: tuple[str, ...]) -> Cells:
    """Trim the cells and undo apostrophes, which quote a cell or keep it from running as a formula."""
    flat = pc.utf8_trim(flat, _PADDING)
    if pc.any(pc.starts_with(flat, "'")).as_py():
        flat = pc.replace_substring_regex(flat, r"(?s)^'(?:([^']*)'|([=+\-@\t\r\n].*))$", r"\1\2")
    return Cells(flat, widths, lines, separator, notes)

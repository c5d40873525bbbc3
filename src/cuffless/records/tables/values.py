"""From a column of cells to numbers or names."""

import re
import unicodedata

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from cuffless.common.errors import CufflessError

MISSING = frozenset(
    {
        "",
        "-",
        "--",
        "---",
        "–",
        "—",
        ".",
        "?",
        "na",
        "n/a",
        "n.a.",
        "nan",
        "-nan",
        "nat",
        "<na>",
        "null",
        "none",
    }
    | {"#n/a", "#div/0!", "#value!", "#num!", "#ref!", "#name?", "#null!"}
)
_PLAIN = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"


def locate(table: pd.DataFrame, label: object) -> str:
    """The file and line of the row with this index label, to open a message."""
    return f"{table.attrs.get('path', 'The table')}, {table.attrs.get('place', 'row')} {label}"


def to_text(table: pd.DataFrame, column: str) -> pd.Series:
    """A column as names, in Unicode's composed form. Empty cells are NA, and a stored 7.0 is `7`."""

    def spell(cell: object) -> str | None:
        whole = isinstance(cell, float | np.floating) and float(cell).is_integer()
        return unicodedata.normalize("NFC", f"{cell:.0f}" if whole else str(cell)).strip() or None

    return table[column].astype(object).map(spell, na_action="ignore").astype("string")


def to_numbers(table: pd.DataFrame, column: str) -> pd.Series:
    """A column as floats. Empty cells, `NA` and the like are NaN; any other text is an error."""
    numbers, bad = parse_numbers(table, column)
    if bad.any():
        raise not_a_number(table, column, bad)
    return pd.Series(numbers, index=table.index, name=column)


def not_a_number(table: pd.DataFrame, column: str, bad: NDArray[np.bool_]) -> CufflessError:
    first = int(bad.argmax())
    others = f" (nor are {bad.sum() - 1} more)" if bad.sum() > 1 else ""
    return CufflessError(
        f"{locate(table, table.index[first])}: '{str(table[column].iloc[first])[:60]}' in column '{column}' "
        f"is not a finite number{others}. Correct the cell or empty it."
    )


def parse_numbers(table: pd.DataFrame, column: str) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """The numbers of a column, and where a cell held something else. Those are NaN."""
    if pd.api.types.is_any_real_numeric_dtype(table[column]):
        numbers = table[column].to_numpy(np.float64, na_value=np.nan)
    else:
        cells = pa.array(table[column].astype("string[pyarrow]"))
        numbers = None if table.attrs.get("decimal") == "," else _parse_plain(cells)
        if numbers is None:
            numbers, bad = _parse_written(cells.fill_null(""), table, column)
            return np.where(bad, np.nan, numbers), bad
    return np.where(np.isinf(numbers), np.nan, numbers), np.isinf(numbers)


def find_decimal_mark(table: pd.DataFrame, separator: str) -> str | None:
    """The decimal mark that the first rows confirm, for columns of values such as `1,234`."""
    marks = set()
    for column in table.columns[:50]:
        marks |= _confirmed_marks(pa.array(table[column].iloc[:500]))
    if len(marks) == 1:
        return marks.pop()
    return None if marks else {",": ".", ";": ";"}.get(separator)


def _grouped(mark: str) -> str:
    """The pattern of a number with `mark` between its thousands."""
    decimal = re.escape("," if mark == "." else ".")
    return rf"^[-+]?[1-9]\d{{0,2}}({re.escape(mark)}\d{{3}})+({decimal}\d*)?$"


def _confirmed_marks(cells: pa.Array) -> set[str]:
    marks = set()
    for mark, other in (".,", ",."):
        decimal = pc.match_substring_regex(cells, rf"^[-+]?[\d{other}]*\d[{mark}]\d+([eE][-+]?\d+)?$")
        if pc.any(pc.and_not(decimal, pc.match_substring_regex(cells, _grouped(mark)))).as_py():
            marks.add(mark)
    return marks


def _parse_plain(cells: pa.Array) -> NDArray | None:
    try:
        return pc.cast(cells, pa.float64()).to_numpy(zero_copy_only=False)
    except pa.ArrowInvalid:
        return None


def _parse_written(cells: pa.Array, table: pd.DataFrame, column: str) -> tuple[NDArray, NDArray]:
    """Numbers as people and their spreadsheets write them."""
    if not pc.all(pc.string_is_ascii(cells)).as_py():
        cells = pc.replace_substring_regex(pc.utf8_normalize(cells, "NFKC"), r"^[−–](\d)", r"-\1")
    cells = pc.utf8_trim_whitespace(cells)
    spaced = pc.match_substring_regex(cells, r"^[-+]?\d{1,3}([ '’]\d{3})+([.,]\d*)?$")
    if pc.any(spaced).as_py():
        cells = pc.if_else(spaced, pc.replace_substring_regex(cells, "[ '’]", ""), cells)
    missing = pc.is_in(pc.utf8_lower(cells), pa.array(sorted(MISSING), cells.type))
    marks = _confirmed_marks(cells)
    mark = "," if marks == {","} else "." if marks else table.attrs.get("decimal")
    doubtful = pc.match_substring_regex(cells, _grouped(","))
    if mark is None and pc.any(doubtful).as_py():
        first = pc.index(doubtful, True).as_py()
        raise CufflessError(
            f"{locate(table, table.index[first])}: the comma in '{cells[first]}' "
            f"(column '{column}') may mark "
            "decimals or thousands. Save the numbers with a decimal point and no other mark."
        )
    # Semicolons between the columns say that a comma is decimal, and nothing about a point.
    if mark != ";":
        thousands = "." if mark == "," else ","
        grouped = pc.match_substring_regex(cells, _grouped(thousands))
        cells = pc.if_else(grouped, pc.replace_substring(cells, thousands, ""), cells)
    cells = pc.replace_substring(cells, ",", ".")
    plain = pc.match_substring_regex(cells, _PLAIN)
    numbers = pc.cast(pc.if_else(plain, cells, None), pa.float64()).to_numpy(zero_copy_only=False)
    return numbers, ~np.isfinite(numbers) & ~missing.to_numpy(zero_copy_only=False)

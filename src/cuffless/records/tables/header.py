"""Finding the header, the units and the body among the rows of a table."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq

from cuffless.common.errors import CufflessError, abridge
from cuffless.records.failures import reading
from cuffless.records.tables.cells import NUMBER, Cells, IsName, read_cells
from cuffless.records.tables.values import MISSING, find_decimal_mark

_UNIT = re.compile(
    r"[(\[].*[)\]]|[mµμun]?(s|secs?|v)|(milli|micro|nano)?(seconds?|volts?)|min(utes?)?|h|hours?|mm ?hg|k?pa"
    r"|cm ?h2o|n\.?u\.?|a\.?u\.?|adu|counts?|units?|bpm|hz|%|[cm]?m|kg|lbs?|y|yrs?|years?|°? ?[cf]|deg ?[cf]"
    r"|(h+:)?mm:ss.*",
    re.IGNORECASE,
)
_CLOCK = re.compile(r"\[?(\d[\d./-]+[ T])?\d+:\d\d.*")
_SUMMARY = r"(?i)(grand )?totals?:?|sum:?|mean:?|average:?"
_WIDEST = 5000


def read_table(path: Path, expected: Collection[str] = ()) -> pd.DataFrame:
    """Read a CSV, TSV, text, xlsx or Parquet table that has at least one row.

    Cells stay text (Parquet keeps its types), and empty ones are NA. The index is the line in the file. The
    `expected` names help to find the header, and a column that has one of them, in any case and with any
    unit, gets that spelling. Nothing checks that they are all there. `attrs["units"]` maps columns to the
    units that the file gives, and `attrs["notes"]` says what was left out or assumed.
    """
    spelling = {fold(name): name for name in expected}
    table = load_table(path, lambda cell: fold(split_unit(cell)[0]) in spelling)
    for key, name in spelling.items():
        found = [column for column in table if fold(split_unit(column)[0]) == key]
        plain = [column for column in found if fold(column) == key]
        chosen = plain if len(plain) == 1 and not any(re.search(r"\(#\d+\)$", c) for c in found) else found
        if len(chosen) > 1:
            raise CufflessError(f"{path}: several columns could be '{name}': {abridge(found)}. Keep one.")
        if chosen:
            table = table.rename(columns={chosen[0]: name})
            table.attrs["units"][name] = table.attrs["units"].pop(chosen[0])
    if table.empty:
        raise CufflessError(f"{path} has column names but no rows. Export it again.")
    return table


def load_table(path: Path, is_name: IsName, *, signals: bool = False, max_bytes: int = -1) -> pd.DataFrame:
    """`read_table` before any renaming. With `signals`, a few very long rows are taken as columns."""
    with reading(path, "a table"), path.open("rb") as stream:
        parquet = stream.read(4) == b"PAR1"
    if parquet:
        return _read_parquet(path)
    cells = read_cells(path, is_name, max_bytes)
    sideways = signals and len(cells.widths) <= 40 and cells.widths.max(initial=0) > 100
    table = _shape(cells.transposed() if sideways else cells, path, is_name)
    table.attrs["place"] = "column" if sideways else "line" if cells.separator else "row"
    return table


def fold(name: str) -> str:
    """A name without its case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())


def words_of(name: str) -> list[str]:
    """The words and numbers of a name, in lower case: `ECG100C_rawSignal` has ecg, 100, c, raw and signal."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", name)
    return re.findall(r"\d+|[^\W\d_]+", unicodedata.normalize("NFKC", spaced).casefold())


def split_unit(name: str) -> tuple[str, str]:
    """Part `ABP (kPa)`, `ABP [kPa]`, `ABP/kPa` or `abp_kpa` into name and unit."""
    name = re.sub(r" \(#\d+\)$", "", name.strip())
    if len(name) > 200:
        return name, ""
    if bracketed := re.fullmatch(r"(.+?)\s*[(\[]([^()\[\]]*)[)\]]", name):
        return bracketed[1], bracketed[2].strip()
    suffixed = re.fullmatch(r"(.+?)(?:[ _]in)?[ _/,]+([^ _/,]+)", name)
    if suffixed and _UNIT.fullmatch(suffixed[2]) and suffixed[2].lower() not in ("v", "f", "h", "y", "count"):
        return suffixed[1], suffixed[2]
    return name, ""


def lift_units(table: pd.DataFrame, columns: Collection[str]) -> pd.DataFrame:
    """Where a column's cells end in one unit, as `135 mmHg` does, make it the column's."""
    table = table.copy()
    for name in (name for name in columns if pd.api.types.is_string_dtype(table[name])):
        parts = table[name].str.extract(r"^([-+]?[\d.,/\s]*\d)\s*([^\W\d][^\d]*)$")
        units = {fold(unit): unit for unit in parts[1].dropna()}
        if (
            len(units) == 1
            and _UNIT.fullmatch(unit := units.popitem()[1])
            and fold(table.attrs["units"][name]) in ("", fold(unit))
        ):
            table[name], table.attrs["units"][name] = parts[0].fillna(table[name]), unit
    return table


def _read_parquet(path: Path) -> pd.DataFrame:
    with reading(path, "Parquet"), path.open("rb") as stream:
        arrow = pq.read_table(stream)
        table = arrow.to_pandas()
        stored = {
            key.decode(errors="replace"): value[:200].decode(errors="replace")
            for key, value in (arrow.schema.metadata or {}).items()
        }
        title = "\n".join(f"{key} = {value}" for key, value in (stored | table.attrs).items())
        if isinstance(table.index, pd.DatetimeIndex | pd.TimedeltaIndex) and table.index.name is None:
            table.index.name = "time"
        table = table.reset_index(drop=not any(table.index.names), allow_duplicates=True)
    table.columns = name_columns([str(name).strip() for name in table.columns])
    table.index += 1
    units = {name: split_unit(name)[1] for name in table}
    table.attrs = {
        "path": str(path),
        "place": "row",
        "units": units,
        "notes": [],
        "named": True,
        "title": title,
    }
    return table


def _shape(cells: Cells, path: Path, is_name: IsName) -> pd.DataFrame:
    head = cells.head()
    if not any(map(any, head)):
        raise CufflessError(f"{path} is empty. Export it again.")
    if cells.widths.max() > _WIDEST:
        raise CufflessError(f"{path} has a row of {cells.widths.max()} cells. Save it with a row a sample.")
    header, first = _find_header(head, is_name)
    names = [] if header is None else [head[header][0].lstrip("#% "), *head[header][1:]]
    units: list[str] = []
    following = next((row for row in range(first, len(head)) if any(head[row])), None)
    if header is not None and following is not None and _is_units(head[following]):
        units, first = [unit.strip("()[] ") for unit in head[following]], following + 1
    width = max(len(names), cells.widths[first:].max(initial=0))
    columns = name_columns(names + [""] * (width - len(names)))
    table = pd.DataFrame(
        {name: pd.array(cells.column(n, first), dtype="string[pyarrow]") for n, name in enumerate(columns)}
    ).set_axis(cells.lines[first:])
    table, notes = _drop_extras(table, names)
    if names and (comments := [c for c in columns[len(names) :] if _holds_comments(table[c])]):
        notes.append("the comments after the last column were left out.")
        table[comments] = None
    if names and cells.separator and (spill := table.iloc[:, len(names) :].notna().any(axis=1)).any():
        raise CufflessError(
            f"{path}, line {spill.idxmax()}: more cells than the {len(names)} column names. If numbers have "
            "decimal commas, separate the columns with semicolons; otherwise name every column."
        )
    table = table[[c for n, c in enumerate(columns) if any(names[n : n + 1]) or table[c].notna().any()]]
    stated = dict(zip(columns, units, strict=False))
    table.attrs = {
        "path": str(path),
        "units": {name: stated.get(name) or split_unit(name)[1] for name in table},
        "notes": [*cells.notes, *(f"{path.name}: {note}" for note in notes)],
        "named": header is not None,
        "title": "\n".join(" ".join(row) for row in head[: first if header is None else header]),
        "decimal": find_decimal_mark(table, cells.separator),
    }
    return table


def _holds_comments(cells: pd.Series) -> bool:
    filled = cells.dropna()
    return len(filled) > 0 and bool(filled.str.startswith("#").all())


def _find_header(head: list[list[str]], is_name: IsName) -> tuple[int | None, int]:
    """The header's row, if there is one, and the first row after it."""
    filled = [sum(map(bool, row)) for row in head]
    values = [sum(bool(NUMBER.fullmatch(c) or _CLOCK.fullmatch(c)) for c in row) for row in head]
    rows = [row for row, count in enumerate(filled) if count]
    typical = Counter(filled[row] for row in rows[len(rows) // 2 :]).most_common(1)[0][0]
    wide = [row for row in rows if filled[row] > typical / 2]
    found = {row: sum(map(is_name, head[row])) for row in rows if values[row] <= filled[row] / 2}
    if known := [
        row for row, count in found.items() if count > 1 or (count and row in wide and not values[row])
    ]:
        header = max(known, key=lambda row: (found[row], not values[row], filled[row]))
        return header, header + 1
    numeric = [row for row in wide if values[row]]
    if not numeric:
        return wide[0], wide[0] + 1
    # Lines such as "Rate, 250" above the header hold numbers too, but fewer than the body does.
    typical = np.median([values[row] for row in numeric])
    first = next(row for row in numeric if values[row] >= typical)
    # Channels may be named by numbers, as in "Time,1,2".
    for row in [row for row in wide if row < first and filled[row] == typical][-2:]:
        if any(map(is_name, head[row])) and sum(map(str.isdecimal, head[row])) == values[row] > 0:
            return row, row + 1
    above = [row for row in wide if row < first and not values[row]]
    if len(above) > 1 and _is_units(head[above[-1]]):
        above.pop()
    return (above[-1], above[-1] + 1) if above else (None, first)


def _is_units(row: list[str]) -> bool:
    if set(row) - {""} == {"-"}:
        return True
    cells = [cell for cell in row if cell.lower() not in MISSING]
    units = sum(bool(_UNIT.fullmatch(cell)) for cell in cells)
    return units >= max(1, len(cells) / 2) and not any(NUMBER.fullmatch(cell) for cell in cells)


def name_columns(names: list[str]) -> list[str]:
    unique: dict[str, None] = {}
    for position, given in enumerate(names, 1):
        name = " ".join(given.split()) or f"column {position}"
        while name in unique:
            name = f"{name} (#{position})"
        unique[name] = None
    return list(unique)


def _drop_extras(table: pd.DataFrame, names: list[str]) -> tuple[pd.DataFrame, list[str]]:
    """Leave out empty rows, comments, the header where it comes again, and a closing row of totals."""
    if table.empty:
        return table, []
    filled, lead = table.notna().to_numpy().sum(axis=1), table.iloc[:, 0].fillna("")
    extra = (filled == 1) & lead.str.match(r"```|#+( |$)").to_numpy(bool)
    if any(names) and (same := np.flatnonzero((lead == names[0]).to_numpy(bool) & (filled > 0))).size:
        extra[same] = (table.iloc[same, : len(names)].fillna("") == names).all(axis=1)
    body = np.flatnonzero((filled > 0) & ~extra)
    if len(body) > 1 and lead.iloc[body[-50:]].str.fullmatch(_SUMMARY).tolist()[-2:] == [False, True]:
        extra[body[-1]] = True
    notes = [f"comments, totals or repeated names were left out (line {abridge(table.index[extra])})."]
    return table[(filled > 0) & ~extra], notes if extra.any() else []

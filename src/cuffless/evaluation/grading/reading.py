"""From a user's table to typed rows under our own names, a row for each estimate."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from cuffless.common.errors import CufflessError, abridge, unknown_choice
from cuffless.evaluation.grading.spellings import (
    COLUMNS,
    PRESSURES,
    SPLITS,
    TARGETS,
    TRUTHS,
    find_columns,
    look_up,
)
from cuffless.evaluation.rows import GROUP, subject_clock
from cuffless.evaluation.wording import UNNAMED, UNSPECIFIED, count
from cuffless.records.layouts.people import SEXES
from cuffless.records.tables import locate, to_numbers, to_text
from cuffless.records.tables.header import fold, split_unit
from cuffless.records.tables.times import DAY_S, parse_times
from cuffless.records.tables.values import parse_numbers

_LARGEST_PRESSURE = 1e100  # Its square must still be a number.
_SPREADSHEET_DAYS = (32_874, 54_789)  # 1990 to 2050.


@dataclass(frozen=True, eq=False)
class GivenRows:
    """`rows` has `subject`, `target`, `model`, `split`, `reference`, `estimate`, and whatever else was given.

    Its `place` is the line of the file, or the label of the frame's row. `given` has the columns found.
    """

    rows: pd.DataFrame
    given: set[str]
    source: str
    place: str
    notes: list[str] = field(default_factory=list)


def read_estimates(frame: pd.DataFrame, by: str | None = None) -> GivenRows:
    """`by` names a column whose values the rows carry along, as their group."""
    table = _plain_copy(frame)
    source = table.attrs.get("path", "The table")
    if table.empty:
        raise CufflessError(f"{source} has no rows to grade.")
    columns = find_columns(table.columns, source)
    # A column without a single value says nothing, unless it is one that must.
    optional = [name for name in columns if name.split()[-1] not in ("subject", "reference", "estimate")]
    columns = {k: name for k, name in columns.items() if k not in optional or table[name].notna().any()}
    pressures = _pressure_columns(columns, table, source)
    notes = list(table.attrs.get("notes", []))
    rows = _describe_rows(table, columns, notes)
    if by:
        columns[GROUP] = _grouping_column(by, columns, table)
        rows[GROUP] = _group_values(table, columns[GROUP])
    parts = [
        rows.assign(**{name: _pressures(table, column) for name, column in pair.items()}).assign(
            **({"target": target} if target else {})
        )
        for target, pair in pressures.items()
    ]
    used = {name for meaning, name in columns.items() if " " not in meaning or "" not in pressures}
    if unused := [name for name in table if name not in used and name != "format_version"]:
        notes.append(f"These columns were not used: {abridge(unused, 20)}.")
    columns.pop(GROUP, None)
    if renamed := [f"'{name}' as {meaning}" for meaning, name in columns.items() if name in used - {meaning}]:
        notes.append(f"Columns were read thus: {abridge(renamed, 20)}.")
    given = set(columns) | ({"target"} if "" not in pressures else set())
    given |= {"split"} if given & {"train", "calibration"} else set()
    return GivenRows(
        pd.concat(parts, ignore_index=True), given, source, table.attrs.get("place", "row"), notes
    )


def _grouping_column(by: str, columns: dict[str, str], table: pd.DataFrame) -> str:
    """By its name in the table, or by ours."""
    named = (name for name in table if fold(by) in (fold(name), fold(split_unit(name)[0])))
    if column := by if by in table else next(named, None) or columns.get(look_up(by, COLUMNS) or ""):
        return column
    raise CufflessError(
        f"{table.attrs.get('path', 'The table')}: {unknown_choice('column', by, table.columns)}"
    )


def _group_values(table: pd.DataFrame, column: str) -> pd.Series:
    """As numbers if they all are, unless they are codes such as 007."""
    names = _names(table, column)
    numbers = pd.to_numeric(names, errors="coerce").astype(float)
    is_numeric = numbers.notna().equals(names.notna()) and not names.str.match(r"0\d").any()
    return numbers if is_numeric and look_up(column, COLUMNS) not in ("subject", "record") else names


def _plain_copy(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with its named index as columns, and with names that are text and unique."""
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    table = frame.reset_index(levels) if levels else frame.copy(deep=False)
    names = [" ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in table.columns]
    table.columns = [f"{name} (#{n + 1})" if name in names[:n] else name for n, name in enumerate(names)]
    stated = frame.attrs.get("units")
    units = {name: split_unit(name)[1] for name in table} | (stated if isinstance(stated, dict) else {})
    table.attrs = {**frame.attrs, "units": units}
    return table


def _pressure_columns(columns: dict[str, str], table: pd.DataFrame, source: str) -> dict[str, dict[str, str]]:
    """By target, the columns of pressures. The target is empty for a table that has one set for all."""
    found: dict[str, dict[str, str]] = {}
    for meaning, name in columns.items():
        target, _, kind = meaning.rpartition(" ")
        if kind in PRESSURES:
            found.setdefault(target, {})[kind] = name
    if not found or {"reference", "estimate"} & set(found.get("", {})) or "target" in columns:
        found = {"": found.get("", {})}
    elif "" in found:
        raise CufflessError(
            f"{source}: say which target {abridge(found[''].values())} bound, as in sbp_lower."
        )
    missing = ["subject"] if "subject" not in columns else []
    for target, pair in found.items():
        needed = ("reference", "estimate", *(("lower", "upper") if {"lower", "upper"} & set(pair) else ()))
        missing += [f"{target}_{kind}".lstrip("_") for kind in needed if kind not in pair]
    if missing:
        raise CufflessError(
            f"{source} has no column for {abridge(missing)}. It has {abridge(table.columns, 12)}. "
            "Name the columns subject, reference and estimate, with the pressures in mmHg."
        )
    return found


def _describe_rows(table: pd.DataFrame, columns: dict[str, str], notes: list[str]) -> pd.DataFrame:
    """All but the pressures."""
    place = table.index.to_flat_index().to_numpy()
    rows = pd.DataFrame({"place": place, "target": UNSPECIFIED, "model": UNNAMED, "split": "test"})
    rows["subject"] = _filled(table, columns["subject"], _names(table, columns["subject"]))
    for name, choices in (("target", TARGETS), ("split", SPLITS)):
        if name in columns:
            rows[name] = _filled(table, columns[name], _choices(table, columns[name], choices))
    for name in ("train", "calibration", "headline", "simulated"):
        if name in columns:
            marked = _choices(table, columns[name], TRUTHS).eq("true").fillna(False).astype(bool)
            if name in SPLITS:
                rows["split"] = rows["split"].mask(marked, name)
            else:
                rows[name] = marked
    for name in ("model", "fold", "record"):
        if name in columns:
            # Training rows without a model or fold belong to them all.
            needed = (rows["split"] == "test") & (name != "record")
            rows[name] = _filled(table, columns[name], _names(table, columns[name]), needed)
    if "time" in columns:
        rows["time"], dated = _times(table, columns["time"], notes)
        has_clock = "clock" in columns and pd.api.types.is_float_dtype(table[columns["clock"]])
        clock = table[columns["clock"]].to_numpy() if has_clock else rows["time"] if dated else None
        rows["clock"] = subject_clock(rows) if clock is None or np.isnan(clock).any() else clock
        if not has_clock and not rows["clock"].equals(rows["time"]):
            notes.append(
                "Time starts anew in a subject's records, so they were laid end to end in order of name."
            )
    for name in ("since_calibration", "calibration_pressure"):
        if name in columns:
            rows[name] = to_numbers(table, columns[name]).to_numpy()
    if "condition" in columns:
        rows["condition"] = _names(table, columns["condition"])
    for name in ("age", "sex", "height", "weight"):
        if name in columns:
            rows[name] = _demographic(table, columns[name], name, notes)
    return rows


def _names(table: pd.DataFrame, column: str) -> pd.Series:
    """`to_text`, on the distinct cells only, since a million rows have few."""
    member, distinct = pd.factorize(table[column])
    names = to_text(pd.DataFrame({column: distinct}), column).array
    return pd.Series(names.take(member, allow_fill=True))


def _choices(table: pd.DataFrame, column: str, meanings: dict[str, str]) -> pd.Series:
    names = _names(table, column)
    known = {}
    for name in names.dropna().unique():
        known[name] = look_up(name, meanings)
        if known[name] is None or name.startswith("-"):
            where = locate(table, table.index[names.eq(name).fillna(False).argmax()])
            error = unknown_choice(f"value of '{column}',", name, set(meanings.values()) - {UNSPECIFIED})
            raise CufflessError(f"{where}: {error} If the column means something else, rename it.")
    return names.map(known).astype("string")


def _filled(
    table: pd.DataFrame, column: str, values: pd.Series, needed: pd.Series | bool = True
) -> pd.Series:
    if (empty := values.isna() & needed).any():
        others = f", as in {count(empty.sum() - 1, 'more row')}" if empty.sum() > 1 else ""
        raise CufflessError(
            f"{locate(table, table.index[empty.argmax()])}: '{column}' is empty{others}. Fill it in."
        )
    return values


def _pressures(table: pd.DataFrame, column: str) -> np.ndarray:
    if (unit := table.attrs["units"].get(column)) and fold(unit) not in ("mmhg", "torr", ""):
        source = table.attrs.get("path", "The table")
        raise CufflessError(f"{source}: column '{column}' is in {unit}. Give it in mmHg (1 kPa is 7.5006).")
    values = to_numbers(table, column).to_numpy()
    if (wild := np.abs(values) > _LARGEST_PRESSURE).any():
        where = locate(table, table.index[wild.argmax()])
        raise CufflessError(
            f"{where}: {values[wild][0]:g} in '{column}' is no pressure. Correct or empty it."
        )
    return values


def _times(table: pd.DataFrame, column: str, notes: list[str]) -> tuple[pd.Series, bool]:
    """Seconds, and whether they are on one clock for all records."""
    seconds, kind, bad = parse_times(table, column)[:3]
    cells = table[column]
    if bad.any():
        days = pd.to_datetime(cells.astype("string"), format="%Y-%m-%d", errors="coerce")
        if (bad := bad & days.isna().to_numpy()).any():
            raise CufflessError(
                f"{locate(table, table.index[bad.argmax()])}: cannot read '{cells.iloc[bad.argmax()]}' as a "
                "time. Give seconds, or a date such as 2024-01-31 or 2024-01-31 14:05:00."
            )
        seconds, kind = (days - pd.Timestamp(0)).dt.total_seconds().to_numpy(), "clock"
    if (
        kind == "bare"
        and _SPREADSHEET_DAYS[0] < np.nanmin(seconds) <= np.nanmax(seconds) < _SPREADSHEET_DAYS[1]
    ):
        if "date" in fold(column):
            notes.append(f"'{column}' was read as a spreadsheet's dates.")
            seconds, kind = seconds * DAY_S, "clock"
        else:
            notes.append(f"'{column}' was read as seconds. If it holds a spreadsheet's dates, name it date.")
    elif kind in ("bare", "short"):
        notes.append(f"'{column}' was read as {'seconds' if kind == 'bare' else 'minutes:seconds'}.")
    elif cells.dtype.kind not in "fiumM" and cells.astype("string").str.match(r"\d\d?[/.-]\d\d?[/.-]").any():
        notes.append("Of day first and month first, dates were read in the order that keeps them closest.")
    return _filled(table, column, pd.Series(seconds)), kind == "clock" and bool(seconds.min() > 1e8)


def _demographic(table: pd.DataFrame, column: str, name: str, notes: list[str]) -> np.ndarray:
    values, bad = parse_numbers(table, column)
    if name == "sex":
        spelt = _names(table, column).str.lower().map(SEXES).to_numpy(float, na_value=np.nan)
        values = np.where(bad, spelt, values)
    if unread := int((bad & np.isnan(values)).sum()):
        notes.append(f"'{column}' could not be read in {count(unread, 'row')}, and counts as unknown there.")
    return values

"""A study's own tables of subjects and of cuff readings: finding and checking them."""

import re
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from cuffless.common.errors import CufflessError, abridge
from cuffless.records.channels import LOOSE_PRESSURE, conventional_role
from cuffless.records.cuff import Reading
from cuffless.records.dialects import find_dialect
from cuffless.records.events import Event
from cuffless.records.formats import TABLE_SUFFIXES, format_of
from cuffless.records.formats.assembly import MMHG_PER_KPA
from cuffless.records.layouts.people import FACTORS, RANGES, SEXES, UNKNOWN_SEX
from cuffless.records.layouts.table_times import find_time_column, read_moments
from cuffless.records.moments import Moment
from cuffless.records.record import MIN_RATE_HZ
from cuffless.records.tables import locate, to_numbers, to_text
from cuffless.records.tables.header import fold, lift_units, load_table, split_unit
from cuffless.records.tables.times import is_time_name, parse_times

PERSON = r"subject|subj|sub|patient|pat|participant|volunteer|person|proband"
_COLUMNS = {
    "subject": rf"({PERSON})(id|no|number|code|name)?|pid",
    "record": r"(record|recording|file)(id|name)?",
    "id": r"id|name",
    "group": r"group|cohort",
    "age": r"age",
    "sex": r"sex|gender",
    "height": r"(body)?height",
    "weight": r"(body)?(weight|mass)",
    "sbp": r"(cuff|nibp|bp)?(sbp|sys|syst|systol(?:ic|e|isch))(bp|bloodpressure|pressure)?",
    "dbp": r"(cuff|nibp|bp)?(dbp|dia|diast|diastol(?:ic|e|isch))(bp|bloodpressure|pressure)?",
    "both": r"bp|bloodpressure|nibp|cuff|sbpdbp|sysdia",
}
_SURE_NAME = r"subjects|participants|patients|demographics|cuff(readings)?"
_LIKELY_NAME = r"subject|participant|patient|demograph|cuff|bp|pressure|reading|reference|meta|info|label"
_LARGEST_TABLE_BYTES = 20_000_000
_CUFF_MMHG = (15, 320)


@dataclass(frozen=True)
class Row:
    """What one row says. With neither subject nor record it refers to the records beside its `table`."""

    table: Path
    place: str
    subject: str | None
    record: str | None
    demographics: dict[str, float] = field(default_factory=dict)
    reading: Reading | None = None
    group: str = ""
    event: Event | None = None
    unused_columns: tuple[str, ...] = ()


def is_study_table(path: Path) -> bool:
    """Told by the file's name, and then by its columns, since subject1.csv may well be a recording."""
    if format_of(path) not in TABLE_SUFFIXES or not re.search(_LIKELY_NAME, path.stem.lower()):
        return False
    sure = bool(re.fullmatch(_SURE_NAME, fold(path.stem)))
    try:
        if path.stat().st_size > _LARGEST_TABLE_BYTES or find_dialect(path):
            return False
        table = load_table(
            path, lambda cell: bool(column_meaning(cell) or conventional_role(cell)), max_bytes=16_000
        )
    except (CufflessError, OSError):
        return sure
    found = set(map(column_meaning, table))
    # A column such as "BP device" is no waveform.
    found_roles = (conventional_role(name) for name in table if not column_meaning(name))
    roles = {role for role, rank in filter(None, found_roles) if rank < LOOSE_PRESSURE}
    # A monitor's export may carry columns such as age or SBP beside its waveforms.
    if not sure and len(table) > 20 and roles - {"temperature"}:
        return False
    if not sure and len(table) > 20 and "time" in found and _is_sampled_fast(table):
        return False
    about_people = found & {"subject", "record", "id"} and found & {*RANGES, "sex", "group", "both"}
    return sure or bool(about_people) or {"sbp", "dbp"} <= found or {"subject", "record"} <= found


def _is_sampled_fast(table: pd.DataFrame) -> bool:
    try:
        seconds = parse_times(table, next(name for name in table if column_meaning(name) == "time"))
    except CufflessError:
        return False
    steps = np.diff(seconds.seconds)
    return seconds.kind != "short" and bool(np.mean((steps > 0) & (steps < 1 / MIN_RATE_HZ)) > 0.5)


def read_study_table(path: Path) -> list[Row]:
    """The checked rows. A workbook may keep subjects on one sheet and readings on another."""
    tables = [load_table(path, lambda cell: bool(column_meaning(cell)))]
    if format_of(path) == ".xlsx":
        for wanted in ({*RANGES, "sex"}, {"sbp", "dbp", "both"}):
            if not wanted & set(map(column_meaning, tables[0])):
                sheet = load_table(path, partial(_means_one_of, wanted))
                tables += [sheet] if wanted & set(map(column_meaning, sheet)) else []
    return [row for table in tables for row in rows_of_table(table, path)]


def _means_one_of(meanings: set[str], name: str) -> bool:
    return column_meaning(name) in meanings


def column_meaning(name: str) -> str | None:
    for bare in (fold(split_unit(name)[0]), fold(name)):
        if found := next((key for key, pattern in _COLUMNS.items() if re.fullmatch(pattern, bare)), None):
            return found
    return "time" if is_time_name(name) else None


def rows_of_table(table: pd.DataFrame, path: Path) -> list[Row]:
    columns: dict[str | None, str] = {}
    for name in sorted(table, key=lambda name: fold(name) == "name"):
        meaning = column_meaning(name)
        if meaning in columns and meaning in ("sbp", "dbp", *RANGES):
            raise CufflessError(
                f"{path}: both '{columns[meaning]}' and '{name}' could be {meaning}. Keep one."
            )
        columns.setdefault(meaning, name)
    table = lift_units(
        table, [name for name in table if column_meaning(name) in (*RANGES, "sbp", "dbp", "both", "time")]
    )
    spare = [name for name in table if column_meaning(name) in (None, "time")]
    columns["time"] = find_time_column(table, spare) or ""
    if not columns.keys() & {*RANGES, "sex", "group", "sbp", "dbp", "both"} and not {
        "subject",
        "record",
    } <= set(columns):
        raise CufflessError(
            f"{path} has the columns {abridge(table)}. A table of subjects needs subject and any of record, "
            "age, sex, height and weight; one of cuff readings needs sbp and dbp."
        )
    if "subject" not in columns and "id" in columns:
        columns["subject"] = columns["id"]
    subjects, records, groups = (
        to_text(table, columns[key]).fillna("").tolist() if key in columns else [""] * len(table)
        for key in ("subject", "record", "group")
    )
    facts = {key: _read_measure(table, columns[key], key) for key in RANGES if key in columns}
    if "sex" in columns:
        facts["sex"] = _read_sex(table, columns["sex"])
    rows = []
    for number, (label, reading) in enumerate(zip(table.index, _read_cuff(table, columns), strict=True)):
        known = {key: float(values[number]) for key, values in facts.items() if np.isfinite(values[number])}
        if subjects[number] or records[number] or not columns.keys() & {"subject", "record"}:
            rows.append(
                Row(
                    path,
                    locate(table, label),
                    subjects[number] or None,
                    records[number] or None,
                    known,
                    reading,
                    groups[number],
                    unused_columns=() if columns["time"] else tuple(spare),
                )
            )
        elif known or reading:
            raise CufflessError(f"{locate(table, label)} names no subject or record. Fill that cell in.")
    return rows


def _refuse(table: pd.DataFrame, wrong: np.ndarray, message: str) -> CufflessError:
    others = f" The same goes for {table.attrs['place']} {abridge(table.index[wrong][1:])}." * int(
        wrong.sum() > 1
    )
    return CufflessError(f"{locate(table, table.index[wrong.argmax()])}: {message}{others}")


def _read_measure(table: pd.DataFrame, column: str, key: str) -> np.ndarray:
    written = to_numbers(table, column).to_numpy()
    values = written * FACTORS[key].get(fold(table.attrs["units"][column]), 1)
    low, high, unit = RANGES[key]
    if (wrong := (values < low) | (values > high)).any():
        value = written[wrong.argmax()]
        if key == "height" and 0.25 <= value <= 2.6:
            raise _refuse(
                table,
                wrong,
                f"the height {value:g} seems to be in metres. "
                "Give it in cm, or call the column 'height (m)'.",
            )
        raise _refuse(
            table,
            wrong,
            f"the {key} {value:g} is not between {low} and {high} {unit}. Correct it or empty the cell.",
        )
    if (
        key == "height"
        and not table.attrs["units"][column]
        and len(known := values[values > 0])
        and known.max() < 85
    ):
        raise _refuse(
            table,
            values > 0,
            f"the height {known[0]:g} may be in inches. Call the column 'height (in)' or 'height (cm)'.",
        )
    return values


def _read_sex(table: pd.DataFrame, column: str) -> np.ndarray:
    cells = to_text(table, column).fillna("").str.lower()
    # Numbers are a code that differs from study to study, unless they are our own +1 and -1.
    signed = {"1": 1.0, "+1": 1.0, "-1": -1.0} if cells.isin(["-1", "+1"]).any() else {}
    values = cells.map(lambda cell: (SEXES | signed).get(cell, np.nan)).to_numpy(float)
    if (wrong := np.isnan(values) & ~cells.isin(UNKNOWN_SEX).to_numpy()).any():
        raise _refuse(
            table,
            wrong,
            f"the sex '{cells.iloc[wrong.argmax()]}' is unclear. Write M or F, or empty the cell.",
        )
    return values


def _read_cuff(table: pd.DataFrame, columns: dict[str | None, str]) -> list[Reading | None]:
    if not columns.keys() & {"sbp", "dbp"}:
        if "both" not in columns:
            return [None] * len(table)
        pair = to_text(table, columns["both"]).str.extract(r"^([^/]*)/?(.*)$")
        units = dict.fromkeys(("sbp", "dbp"), table.attrs["units"][columns["both"]])
        table = table.assign(sbp=pair[0], dbp=pair[1])
        table.attrs["units"] |= units
        columns = columns | {"sbp": "sbp", "dbp": "dbp"}
    if missing := {"sbp", "dbp"} - set(columns):
        raise CufflessError(
            f"{table.attrs['path']} has no column {missing.pop()}. Cuff readings need sbp and dbp."
        )
    sbp, dbp = (
        to_numbers(table, name).to_numpy()
        * (MMHG_PER_KPA if fold(table.attrs["units"][name]) == "kpa" else 1)
        for name in (columns["sbp"], columns["dbp"])
    )
    for wrong, fault in (
        (np.isnan(sbp) != np.isnan(dbp), "lacks one of its pressures"),
        (dbp >= sbp, "has a diastolic pressure that is not below the systolic"),
        (
            (dbp < _CUFF_MMHG[0]) | (sbp > _CUFF_MMHG[1]) | (sbp < 35),
            "is no pressure in mmHg; for kPa, write 'sbp (kPa)'",
        ),
    ):
        if wrong.any():
            first = wrong.argmax()
            raise _refuse(
                table, wrong, f"the reading {sbp[first]:g}/{dbp[first]:g} {fault}. Correct or remove it."
            )
    moments: list[Moment | None] = [None] * len(table)
    if time := columns.get("time"):
        moments = read_moments(table, time, optional=not is_time_name(time))
    return [
        None if np.isnan(high) else Reading(high, low, moment or Moment())
        for high, low, moment in zip(sbp.tolist(), dbp.tolist(), moments, strict=True)
    ]

"""Signals in the columns of a table, with the rate from a time column, the title or the user."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cuffless.common.errors import CufflessError, abridge
from cuffless.records.channels import (
    NAME_BY_HAND,
    ROLES,
    NoWaveformError,
    PartOptions,
    ReadOptions,
    assign_roles,
    conventional_role,
    is_bare_lead,
)
from cuffless.records.dialects import find_dialect
from cuffless.records.dialects.block import Block
from cuffless.records.formats import format_of
from cuffless.records.formats.assembly import (
    build_segments,
    finish,
    record_name,
)
from cuffless.records.formats.held_cuff import cuff_column, looks_like_cuff_log, new_readings
from cuffless.records.formats.marker_codes import are_inserted, find_codes
from cuffless.records.formats.table_clocks import (
    GIVE_RATE,
    MAX_BAD_CELLS,
    Clock,
    find_clock,
    share_out,
    stated_rate,
    time_columns,
)
from cuffless.records.formats.table_samples import place_column
from cuffless.records.formats.uci import is_uci_shaped, uci_record
from cuffless.records.record import SIMULATED_TITLE, Record, check_size
from cuffless.records.tables.cells import read_text
from cuffless.records.tables.header import fold, load_table
from cuffless.records.tables.times import is_time_name, may_be_time_name
from cuffless.records.tables.values import not_a_number, parse_numbers
from cuffless.records.timeline import overlay, read_blocks, retime

_WHOSE = r"(subject|patient|participant)(id)?"
_MAX_HEADER_ROWS = 5
_BLAND_NAMES = [[name] for name in ("value", "values", "signal", "data", "amplitude", "voltage", "raw", "mv")]


def read_signal_table(path: Path, options: ReadOptions) -> Record:
    if dialect := find_dialect(path):
        text, notes = read_text(path)
        record = read_blocks(dialect.read(text, path), lambda block: _read_block(block, path, options), path)
        return replace(record, notes=(*notes, *record.notes))
    by_hand = {fold(name) for role in ROLES if (name := getattr(options, role)) and not name.isdecimal()}

    def is_name(cell: str) -> bool:
        plain = len(cell) < 80 and any(letter.isalpha() for letter in cell)
        return plain and bool(conventional_role(cell) or is_time_name(cell) or fold(cell) in by_hand)

    table = load_table(path, is_name, signals=True)
    try:
        return table_to_record(table, path, options)
    except CufflessError as error:
        if not looks_like_cuff_log(table):
            raise
        raise NoWaveformError(
            f"{path} holds no waveform, and looks like a table of cuff readings. To use it as one, call it "
            f"cuff{format_of(path)}."
        ) from error


def _read_block(block: Block, path: Path, options: ReadOptions) -> Record:
    record = table_to_record(block.table, path, options)
    return replace(
        record,
        events=block.marks,
        utc_offset=record.utc_offset if block.start_clock is None else block.utc_offset,
        start_clock=record.start_clock if block.start_clock is None else block.start_clock,
        start_time=record.start_time if block.start_time is None else block.start_time,
    )


def table_to_record(table: pd.DataFrame, path: Path, options: ReadOptions) -> Record:
    """`table` has the attributes that `load_table` gives, and may have a `rate` that an instrument stated."""
    if table.empty:
        raise NoWaveformError(f"{path} has column names but no samples. Export it again.")
    names, notes = list(table.columns), list(table.attrs["notes"])
    if not table.attrs["named"] and not any(getattr(options, role) for role in ROLES):
        if len(names) == 3 and is_uci_shaped(rows := [parse_numbers(table, name)[0] for name in names]):
            return uci_record(rows, path, options)
        remedy = "Put its BIDS .json beside it" if "_physio." in path.name else "Add a header row"
        raise CufflessError(
            f"{path} has {len(names)} columns of numbers and no names. {remedy}, or {NAME_BY_HAND} "
            f"by position from 1, and {GIVE_RATE}."
        )
    roles = _find_roles(names, path, options, notes)
    for name in names:
        if re.fullmatch(_WHOSE, fold(name)) and table[name].nunique() > 1:
            raise CufflessError(
                f"{path} holds {table[name].nunique()} people, by its column '{name}'. Save a file for each."
            )
    wanted = {names[index] for found in roles.values() for index in found}
    times = time_columns(table, [name for name in names if name not in wanted])
    table = _without_header_rows(table, times, notes)
    parts = _read_parts(table, roles, times, options, notes)
    whole = parts[0] if len(parts) == 1 else _join_parts(parts, path)
    spare = [
        name for name in names if name not in times and not (whole.cuff is not None and cuff_column(name))
    ]
    record = finish(whole.segments, path, spare, options, [*notes, *whole.notes])
    simulated = SIMULATED_TITLE in table.attrs["title"]
    return replace(whole, name=record.name, notes=record.notes, simulated=simulated)


def _find_roles(names: list[str], path: Path, options: ReadOptions, notes: list[str]) -> dict[str, list[int]]:
    """A file such as ecg.csv, whose one signal is called `value`, says by its own name what it holds."""
    try:
        return assign_roles(names, options, path)
    except NoWaveformError:
        signals = [name for name in names if not may_be_time_name(name)]
        role = (conventional_role(record_name(path)) or ("",))[0]
        if (
            role not in ROLES
            or getattr(options, role)
            or [fold(name) for name in signals] not in _BLAND_NAMES
        ):
            raise
    notes.append(f"The column {signals[0]} was taken for {role}, by the file's name.")
    return assign_roles(names, options.model_copy(update={role: signals[0]}), path)


def _without_header_rows(table: pd.DataFrame, times: list[str], notes: list[str]) -> pd.DataFrame:
    """Rows such as a count of samples may stand under the names. They are told by having no time."""
    if not times:
        return table
    start = table[times].iloc[:50].astype("string")
    timed = np.any([start[name].str.match(r"[-+−\[]?[.,]?\d").fillna(False) for name in times], axis=0)
    first = int(timed.argmax())
    if not 0 < first <= _MAX_HEADER_ROWS or not timed[first:].all():
        return table
    notes.append(f"The first {first} rows under the names have no time, and were left out.")
    return table.iloc[first:]


def _read_parts(
    table: pd.DataFrame, roles: dict[str, list[int]], times: list[str], options: ReadOptions, notes: list[str]
) -> list[Record]:
    """A record for each of the table's clocks."""
    names, path = list(table.columns), Path(table.attrs["path"])
    columns = {names[index]: values for index, values in _read_columns(table, roles, notes).items()}
    table, columns = _without_codes(table, columns, bool(times), notes)
    others = [name for name in names if name not in columns]
    given = stated_rate(table, others) or options.fs
    served = share_out(table, times, list(columns))

    def read(clocks: tuple[str, ...], signals: list[str], rows: NDArray | slice, exact: bool) -> Record:
        part, values = table.iloc[rows], [columns[name][rows] for name in signals]
        clock = find_clock(part, clocks, others, values, given, exact)
        check_size(str(path), float(clock.timebase.positions[-1]) + 1, clock.timebase.fs)
        said = list(clock.timebase.notes)
        placed = {
            names.index(name): place_column(name, table.attrs["units"][name], samples, clock.timebase, said)
            for name, samples in zip(signals, values, strict=True)
        }
        segments = tuple(build_segments(placed, roles, path, said))
        record = Record(segments, cuff=_monitor_cuff(part, clock, said), notes=tuple(said))
        record = replace(record, start_clock=clock.start_clock, start_time=clock.start_time)
        return replace(record, utc_offset=clock.utc_offset, clock_changes=clock.changes)

    filled = {name: np.isfinite(values) for name, values in columns.items()}
    if len(served) > 1:
        pairs = (f"{abridge(signals)} by '{clocks[0]}'" for clocks, signals in served.items())
        notes.append(f"Each signal was timed by its own column: {'; '.join(pairs)}.")
        jobs = [(clocks, signals, table[clocks[0]].notna().to_numpy()) for clocks, signals in served.items()]
    elif times and len(columns) > 1 and _take_turns(list(filled.values())):
        jobs = [(tuple(times), [name], rows) for name, rows in filled.items()]
    else:
        return [read(next(iter(served), ()), list(columns), slice(None), isinstance(options, PartOptions))]
    if empty := [name for _, signals, rows in jobs if not rows.any() for name in signals]:
        notes.append(f"{abridge(empty)} was left out: it has no rows with both a time and a value.")
    return [read(*job, True) for job in jobs if job[2].any()]


def _without_codes(
    table: pd.DataFrame, columns: dict[str, NDArray], timed: bool, notes: list[str]
) -> tuple[pd.DataFrame, dict[str, NDArray]]:
    """A marker's code is a missing sample, or no sample at all if it has a row of its own."""
    for name, values in columns.items():
        if (coded := find_codes(values)).any():
            notes.append(
                f"{name} holds the code {abridge(f'{code:g}' for code in np.unique(values[coded]))} among its samples, "
                f"{coded.sum()} times from {table.attrs['place']} {table.index[coded.argmax()]} on. It was left out."
            )
            if not timed and len(columns) == 1 and are_inserted(values, coded):
                return table[~coded], {name: values[~coded]}
            columns[name] = np.where(coded, np.nan, values)
    return table, columns


def _take_turns(filled: list[NDArray]) -> bool:
    """Whether the rows are the merged times of several clocks, so that no signal has a value in most of them."""
    turns = [np.count_nonzero(np.diff(rows)) > 0.2 * rows.sum() for rows in filled if rows.any()]
    return (
        all(turns)
        and len(turns) > 1
        and bool(np.mean(np.any(filled, axis=0) != np.all(filled, axis=0)) > 0.2)
    )


def _join_parts(parts: list[Record], path: Path) -> Record:
    sound = [part for part in parts if part.segments]
    if not sound:
        return Record((), notes=tuple(note for part in parts for note in part.notes))
    starts = [part.start_time if part.start_clock is None else part.start_clock for part in sound]
    placed = [
        retime(part, (start or 0) - (starts[0] or 0)) for part, start in zip(sound, starts, strict=True)
    ]
    if (
        max(part.segments[0].start for part in placed) > min(part.duration for part in placed)
        and len(placed) > 1
    ):
        raise CufflessError(
            f"{path}: its time columns begin at {abridge(f'{start or 0:.3f}' for start in starts)} s, so its signals "
            "do not overlap. Count all times from one moment, or save a file for each device and align by rhythm."
        )
    whole = overlay(placed)
    return replace(whole, notes=(*whole.notes, *(note for part in parts for note in part.notes)))


def _monitor_cuff(table: pd.DataFrame, clock: Clock, notes: list[str]) -> pd.DataFrame | None:
    names = {cuff_column(name): name for name in reversed(table.columns)}
    if not {"sbp", "dbp"} <= names.keys():
        return None
    sbp, dbp = (parse_numbers(table, names[key])[0][clock.timebase.rows] for key in ("sbp", "dbp"))
    readings = new_readings(clock.timebase.positions / clock.timebase.fs, sbp, dbp)
    if readings is not None:
        notes.append(
            f"{len(readings)} changes of {names['sbp']} and {names['dbp']} were taken as cuff readings."
        )
    return readings


def _read_columns(table: pd.DataFrame, roles: dict[str, list[int]], notes: list[str]) -> dict[int, NDArray]:
    """Words such as "lead off" count as missing samples. Many garbled numbers are an error."""
    columns, refusals = {}, []
    for index in sorted({index for found in roles.values() for index in found}):
        name = table.columns[index]
        values, bad = parse_numbers(table, name)
        if bad.any() and not np.isfinite(values).any():
            refusals.append(not_a_number(table, name, bad))
            notes.append(f"{name} was left out: it holds text, such as '{table[name].iloc[bad.argmax()]}'.")
            continue
        if bad.any():
            garbled = bad & table[name].astype("string").str.contains(r"\d", na=False).to_numpy(bool)
            if garbled.sum() > 1 + MAX_BAD_CELLS * len(table):
                raise not_a_number(table, name, garbled)
            notes.append(
                f"{bad.sum()} cells of {name} are not numbers and count as missing, the first "
                f"'{table[name].iloc[bad.argmax()]}' in {table.attrs['place']} {table.index[bad.argmax()]}."
            )
        if is_bare_lead(name) and ((np.diff(values) == 1).all() or ((values == 0) | (values == 1)).all()):
            notes.append(
                f"{name} was left out: it counts the rows or holds only 0 and 1, so it is no ECG lead."
            )
        else:
            columns[index] = values
    if refusals and not columns:
        raise refusals[0]
    return columns

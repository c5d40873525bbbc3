"""A reviewer's corrections to a recording, which NAME_edits.csv keeps beside it."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from cuffless.common.errors import AnnotationError, CufflessError, abridge, unknown_choice
from cuffless.records.tables.header import fold, load_table, split_unit
from cuffless.records.tables.times import parse_times
from cuffless.records.tables.values import locate, not_a_number, to_text

COLUMNS = ("action", "start", "stop", "note")
STRETCH_ACTIONS, BEAT_ACTIONS = ("exclude", "include"), ("add_beat", "remove_beat")
SUFFIX = "_edits.csv"


def find_edits(folder: Path, names: Sequence[str]) -> Path:
    """The file of the first of a recording's names that has one; or else where the first name's would be."""
    files = [folder / f"{name}{SUFFIX}" for name in names]
    return next(filter(Path.is_file, files), files[0])


def column_of(name: str) -> str | None:
    """Which of `COLUMNS` a header's cell stands for."""
    return next((key for key in (fold(split_unit(name)[0]), fold(name)) if key in COLUMNS), None)


def read_edits(path: Path, duration: float) -> pd.DataFrame | None:
    """As `Record.edits`, for a record that lasts `duration` seconds."""
    if not path.is_file() or not path.stat().st_size:
        return None
    try:
        table = load_table(path, lambda cell: bool(column_of(cell)))
        edits = _parse(table)
        _check(edits, table, duration)
    except CufflessError as error:
        raise AnnotationError(str(error)) from error
    return edits.reset_index(drop=True) if len(edits) else None


def _parse(table: pd.DataFrame) -> pd.DataFrame:
    meanings = [column_of(name) for name in table]
    if not {"action", "start"} <= set(meanings) or any(meanings.count(key) > 1 for key in COLUMNS):
        raise CufflessError(
            f"{table.attrs['path']} has the columns {abridge(table)}. Its first line must name {', '.join(COLUMNS)}, "
            "each once."
        )
    names, edits = dict(zip(meanings, table, strict=True)), pd.DataFrame(index=table.index)
    actions = to_text(table, names["action"]).fillna("").astype("str")
    edits["action"] = actions.map(lambda cell: re.sub(r"[\s-]+", "_", cell.lower()))
    for key in ("start", "stop"):
        edits[key] = np.nan
        if key in names and table[names[key]].notna().any():
            times = parse_times(table, names[key])
            if times.kind in ("clock", "short") or times.bad.any():
                raise not_a_number(
                    table, names[key], times.bad if times.bad.any() else np.isfinite(times.seconds)
                )
            edits[key] = times.seconds
    return edits.assign(
        note=to_text(table, names["note"]).fillna("").astype("str") if "note" in names else ""
    )


def _check(edits: pd.DataFrame, table: pd.DataFrame, duration: float) -> None:
    for line, action, start, stop, _ in edits.itertuples():
        if action not in (*STRETCH_ACTIONS, *BEAT_ACTIONS):
            fault = str(unknown_choice("action", action, (*STRETCH_ACTIONS, *BEAT_ACTIONS)))
        elif np.isnan(start):
            fault = f"{action} has no start. Give it in seconds from the recording's start."
        elif action in STRETCH_ACTIONS and not stop > start:
            fault = f"{action} needs a stop that comes after its start. Correct the row."
        elif action in BEAT_ACTIONS and stop > start:
            fault = f"{action} is for one beat. Empty its stop, or use exclude for a stretch."
        elif start > duration or np.fmax(start, stop) < 0:
            fault = f"{start:g} s is outside the recording, which lasts {duration:.0f} s. Correct or remove the row."
        else:
            continue
        raise CufflessError(f"{locate(table, line)}: {fault}")

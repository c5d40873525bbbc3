"""What a layout knows of a record before its signals are read."""

import json
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from cuffless.common.errors import CufflessError, abridge
from cuffless.records.channels import ReadOptions
from cuffless.records.dialects import bids
from cuffless.records.failures import reading
from cuffless.records.formats import format_of, read_format
from cuffless.records.formats.wfdb_header import record_files
from cuffless.records.joining import Aligner, read_together
from cuffless.records.record import Record
from cuffless.records.source import Source
from cuffless.records.tables.times import DAY_S

# A cuff is often read just before or after the recording.
_CUFF_MARGIN_S = 300


class Reading(NamedTuple):
    """A cuff reading. `kind` is that of `Times`, or `whole` for the whole record, or `end` for its end."""

    sbp: float
    dbp: float
    kind: str = "whole"
    time: float = 0.0


@dataclass(frozen=True)
class Entry:
    """A Source in the making.

    Attributes:
        subject: None until the data set, a table or a folder's name tells.
        read: Called with the path, the options and `part`, which picks one record from a file of several.
        layout: The data set that the record was recognised as part of.
        companions: The recording's other files.
        consulted: Files of other records that `read` opens too.
    """

    path: Path
    name: str
    subject: str | None = None
    subject_known: bool = False
    demographics: dict[str, float] = field(default_factory=dict)
    cuff: tuple[Reading, ...] = ()
    notes: tuple[str, ...] = ()
    read: Callable[..., Record] = read_format
    part: tuple[object, ...] = ()
    layout: str = "folder"
    companions: tuple[Path, ...] = ()
    consulted: tuple[Path, ...] = ()
    group: str = ""

    def to_source(self, options: ReadOptions, align: Aligner | None = None) -> Source:
        align = align if self.companions else None
        files = (
            *(file for path in (self.path, *self.companions) for file in _files_of(path)),
            *self.consulted,
        )
        files = tuple(file for file in files if _can_open(file))
        facts = [
            self.name,
            self.subject,
            self.demographics,
            self.cuff,
            self.notes,
            self.read.__name__,
            self.part,
            "rhythm" if align else "timestamps",
        ]
        recipe = json.dumps([*facts, [file.name for file in files], options.model_dump()], sort_keys=True)
        subject = self.subject or self.name
        return Source(
            self.name,
            subject,
            partial(self.load, options, align),
            files,
            recipe,
            self.subject_known,
            self.group,
        )

    def load(self, options: ReadOptions, align: Aligner | None = None) -> Record:
        with reading(self.path, "a recording"):
            if self.companions:
                record = read_together((self.path, *self.companions), options, self.read, align)
            else:
                record = self.read(self.path, options, *self.part)
        notes = [*record.notes, *self.notes]
        return replace(
            record,
            name=self.name,
            subject=self.subject,
            demographics={**record.demographics, **self.demographics},
            cuff=_place_readings(self.cuff, record, notes) if self.cuff else record.cuff,
            notes=tuple(notes),
        )


def _files_of(path: Path) -> tuple[Path, ...]:
    return record_files(path) if format_of(path) == ".hea" else (path, *bids.sidecars(path))


def _can_open(file: Path) -> bool:
    try:
        file.open("rb").close()
    except OSError:
        return False
    return True


def _place_readings(readings: tuple[Reading, ...], record: Record, notes: list[str]) -> pd.DataFrame | None:
    rows, outside = [], []
    for cuff in readings:
        time = seconds_in(cuff, record)
        if math.isnan(time) or -_CUFF_MARGIN_S <= time <= record.duration + _CUFF_MARGIN_S:
            rows.append((time, cuff.sbp, cuff.dbp))
        else:
            outside.append(f"{cuff.sbp:g}/{cuff.dbp:g} at {time:.0f} s")
    if outside:
        notes.append(f"Cuff readings over 5 min outside this record were left out: {abridge(outside, 4)}.")
    table = pd.DataFrame(rows, columns=["time", "sbp", "dbp"], dtype=float)
    return table.sort_values("time", ignore_index=True, kind="stable") if rows else None


def seconds_in(cuff: Reading, record: Record) -> float:
    if cuff.kind in ("whole", "end"):
        return math.nan if cuff.kind == "whole" else record.duration
    if cuff.kind != "clock":
        return cuff.time
    if record.start_clock is None:
        if cuff.time > record.duration + _CUFF_MARGIN_S:
            raise CufflessError(
                f"{record.name}: its cuff readings have clock times, but the recording does not say when it "
                "began. Give the readings' times in seconds from its start."
            )
        return cuff.time
    elapsed = cuff.time - record.start_clock
    if min(cuff.time, record.start_clock) > DAY_S:
        return elapsed
    return (elapsed + _CUFF_MARGIN_S) % DAY_S - _CUFF_MARGIN_S

"""What a layout knows of a record before its signals are read."""

import json
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from cuffless.records.channels import ReadOptions
from cuffless.records.cuff import Reading, place_cuff
from cuffless.records.dialects import bids
from cuffless.records.edits import find_edits, read_edits
from cuffless.records.events import Event, marks_table, place_events, settle_marks
from cuffless.records.failures import reading
from cuffless.records.formats import format_of, read_format
from cuffless.records.formats.assembly import record_name
from cuffless.records.formats.wfdb_header import record_files
from cuffless.records.joining import Aligner, read_together
from cuffless.records.record import Record
from cuffless.records.source import Source


@dataclass(frozen=True)
class Entry:
    """A Source in the making.

    Attributes:
        subject: None until the data set, a table or a folder's name tells.
        read: Called with the path, the options and `part`, which picks one record from a file of several.
        layout: The data set that the record was recognised as part of.
        companions: The recording's other files.
        consulted: Files of other records that `read` opens too.
        events: The rows of an events table, which take the place of the recording's own marks.
        condition: That of the whole record, which takes the place of both.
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
    events: tuple[Event, ...] = ()
    condition: str = ""

    @property
    def edits_file(self) -> Path:
        """It need not exist. A file of several records has one for each."""
        names = [] if self.part else [record_name(path) for path in (self.path, *self.companions)]
        name = self.name.rpartition("/")[2]
        return find_edits(
            self.path.parent, [name, *names] if self.companions or self.part else [*names, name]
        )

    def to_source(self, options: ReadOptions, align: Aligner | None = None) -> Source:
        align = align if self.companions else None
        files = (
            *(file for path in (self.path, *self.companions) for file in _files_of(path)),
            *self.consulted,
            self.edits_file,
        )
        files = tuple(file for file in files if _can_open(file))
        facts = [
            self.name,
            self.subject,
            self.demographics,
            [(*reading[:2], *reading.moment[:2], *filter(None, reading.moment[2:])) for reading in self.cuff],
            self.notes,
            self.read.__name__,
            self.part,
            "rhythm" if align else "timestamps",
            *filter(None, (self.events, self.condition)),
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
        return self.annotate(self.read_signals(options, align))

    def read_signals(self, options: ReadOptions, align: Aligner | None = None) -> Record:
        with reading(self.path, "a recording"):
            if self.companions:
                record = read_together((self.path, *self.companions), options, self.read, align)
            else:
                record = self.read(self.path, options, *self.part)
        notes = [*record.notes, *self.notes]
        record = replace(
            record, name=self.name, subject=self.subject, demographics=record.demographics | self.demographics
        )
        return replace(
            record,
            cuff=place_cuff(self.cuff, record, notes) if self.cuff else record.cuff,
            notes=tuple(notes),
        )

    def annotate(self, record: Record) -> Record:
        """With its conditions and edits, whose times count from the start of the whole recording."""
        notes = list(record.notes)
        if self.events and not self.condition:
            events = place_events(self.events, record, notes)
        else:
            marks = marks_table([(0, None, self.condition)]) if self.condition else record.events
            events = settle_marks(marks, record.duration, notes)
        edits = read_edits(self.edits_file, record.duration)
        return replace(record, events=events, edits=edits, notes=tuple(dict.fromkeys(notes)))


def _files_of(path: Path) -> tuple[Path, ...]:
    return (
        record_files(path)
        if format_of(path) == ".hea"
        else (path, *bids.sidecars(path), *bids.event_files(path))
    )


def _can_open(file: Path) -> bool:
    try:
        file.open("rb").close()
    except OSError:
        return False
    return True

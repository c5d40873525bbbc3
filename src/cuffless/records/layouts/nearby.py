"""The cuff readings and events of a recording that is read alone, from the tables in its folder or the one above."""

import re
from dataclasses import replace
from pathlib import Path

from cuffless.common.errors import AnnotationError, CufflessError
from cuffless.records.cuff import place_cuff
from cuffless.records.dialects.exports import without_side_files
from cuffless.records.formats import TABLE_SUFFIXES, format_of
from cuffless.records.formats.assembly import record_name
from cuffless.records.layouts.entry import Entry
from cuffless.records.layouts.event_tables import EVENTS_WORD, is_events_table
from cuffless.records.layouts.files import Surroundings, find_files
from cuffless.records.layouts.folder import read_rows
from cuffless.records.layouts.study import Study
from cuffless.records.layouts.study_tables import is_study_table
from cuffless.records.layouts.subjects import assign_subjects
from cuffless.records.record import Record

_KINDS = rf"(cuff([ _-]?readings)?|{EVENTS_WORD})"


def annotate_alone(record: Record, entry: Entry) -> Record:
    """A table that is not named after the recording may be another's, so a fault in it only draws a note."""
    notes, folder = list(record.notes), entry.path.parent
    names = "|".join(re.escape(name) for name in {entry.name.rpartition("/")[2], record_name(entry.path)})
    general = [table for place in (folder.parent, folder) for table in _tables(place, _KINDS)]
    for table in [*general, *_tables(folder, rf"({names})[ _.-]{_KINDS}")]:
        try:
            found = _describe(entry, table, table in general)
            if found.cuff:
                record = replace(record, cuff=place_cuff(found.cuff, record, notes))
            entry = replace(entry, events=found.events or entry.events)
        except CufflessError as error:
            if is_events_table(table) and table not in general:
                raise
            notes.append(f"{table.name} was not used. {error}")
    try:
        return entry.annotate(replace(record, notes=tuple(notes)))
    except CufflessError as error:
        if isinstance(error, AnnotationError) or not any(event.shared for event in entry.events):
            raise
        return replace(entry, events=()).annotate(
            replace(record, notes=(*notes, f"The events were not used. {error}"))
        )


def _tables(folder: Path, name: str) -> list[Path]:
    try:
        files = sorted(folder.iterdir())
    except OSError:
        return []
    tables = [
        file
        for file in files
        if format_of(file) in TABLE_SUFFIXES and re.fullmatch(name, record_name(file), re.I)
    ]
    return without_side_files(tables)


def _describe(entry: Entry, table: Path, general: bool) -> Entry:
    """A general table is matched to the folder's other recordings too, since a row may be meant for one of them."""
    rows, folder, others = read_rows(table), entry.path.parent, []
    if general:
        files = without_side_files(find_files(folder, Surroundings(), deep=False))
        others = [file for file in files if file not in (entry.path, *entry.companions)]
        others = [file for file in others if not (is_events_table(file) or is_study_table(file))]
    anonymous = not any(row.subject or row.record for row in rows)
    if anonymous and table.parent != folder and not is_events_table(table):
        return replace(entry, cuff=(), events=())
    entries = [replace(entry, cuff=()), *(Entry(file, record_name(file)) for file in others)]
    entries = [replace(one, name=f"{folder.name or '_'}/{one.name}") for one in entries]
    study = Study(rows)
    found = study.describe(assign_subjects(entries, study, "folder" if anonymous else "auto"))[0]
    return replace(found, events=tuple(event._replace(shared=general) for event in found.events))

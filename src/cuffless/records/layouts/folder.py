"""Listing a folder: the public data sets in it by their own layouts, and the rest as a study of one's own."""

import logging
from collections import Counter, defaultdict
from dataclasses import replace
from pathlib import Path

from cuffless.common.errors import CufflessError, abridge
from cuffless.records.dialects.exports import without_side_files
from cuffless.records.formats import format_of
from cuffless.records.layouts import physionet
from cuffless.records.layouts.entry import Entry
from cuffless.records.layouts.event_tables import is_events_table, read_events_sheet, read_events_table
from cuffless.records.layouts.files import Surroundings, find_files
from cuffless.records.layouts.groups import group_entries
from cuffless.records.layouts.ppg_bp import ppg_bp
from cuffless.records.layouts.pulsedb import pulsedb
from cuffless.records.layouts.study import Study, is_stray
from cuffless.records.layouts.study_tables import Row, is_study_table, read_study_table
from cuffless.records.layouts.subjects import assign_subjects
from cuffless.records.layouts.uci import uci

# Each layout, and the suffixes of its recordings.
LAYOUTS = {
    "challenge2015": (physionet.challenge2015, (".hea", ".mat")),
    "mimic4wdb": (physionet.mimic4wdb, (".hea",)),
    "mimic3": (physionet.mimic3, (".hea", ".mat")),
    "mimic1": (physionet.mimic1, (".hea", ".mat")),
    "bidmc": (physionet.bidmc, (".hea", ".csv")),
    "pulse-transit-time-ppg": (physionet.pulse_transit_time_ppg, (".hea", ".csv")),
    "vitaldb": (physionet.vitaldb, (".vital",)),
    "ppg-bp": (ppg_bp, (".txt",)),
    "pulsedb": (pulsedb, (".mat",)),
    "uci": (uci, (".csv", ".mat")),
}
_log = logging.getLogger(__name__)


def recognise(path: Path, around: Surroundings, layout: str = "folder") -> list[Entry] | None:
    """The file's records if it belongs to a public data set, by preference to `layout`."""
    for name in sorted(LAYOUTS, key=lambda name: name != layout):
        entries = LAYOUTS[name][0](path, around, name == layout)
        if entries is not None:
            return [replace(entry, layout=name) for entry in entries]
    return None


def list_entries(
    root: Path, layout: str, subject_from: str, tables: list[Path], group_by: str = "auto"
) -> list[Entry]:
    """The records under `root`, sorted by name. `tables` are study tables beyond those found there."""
    around = Surroundings()
    base = root.parent if root.is_file() else root
    entries, strangers, given, tables = [], [], tables, list(tables)
    for path in sorted(without_side_files(find_files(root, around)) if root.is_dir() else [root]):
        if (found := recognise(path, around, layout)) is not None:
            entries += found
        elif is_events_table(path) or is_study_table(path):
            tables.append(path)
        elif path not in tables:
            strangers.append(
                Entry(path, path.relative_to(base).as_posix()[: -len(format_of(path) or "") or None])
            )
    if layout != "folder":
        entries, strangers = _keep_layout(entries, strangers, layout)
        folders = {parent for entry in (*entries, *strangers) for parent in entry.path.parents}
        tables = [table for table in tables if table.parent in folders or base not in table.parents]
    entries = _drop_second_copies(entries) + group_entries(strangers, group_by)
    if strays := [table for table in tables if table not in given and is_stray(table, entries)]:
        _log.warning("%s: no recording beside it has that name, so it was not used.", abridge(strays))
    tables = [table for table in dict.fromkeys(tables) if table not in strays]
    rows = [row for table in tables for row in read_rows(table)]
    for table in set(tables) - {row.table for row in rows}:
        _log.warning("%s has no rows.", table)
    study = Study(rows)
    entries = [
        replace(entry, name=entry.name.rstrip("/"), subject=entry.subject and entry.subject.rstrip("/"))
        for entry in assign_subjects(entries, study, subject_from)
    ]
    entries = _keep_apart(entries, base)
    entries = study.describe(entries)
    if entries:
        _report_unused(study.unused(), rows, entries)
    return sorted(entries, key=lambda entry: entry.name)


def read_rows(table: Path) -> list[Row]:
    if is_events_table(table):
        return read_events_table(table)
    return read_study_table(table) + (read_events_sheet(table) if format_of(table) == ".xlsx" else [])


def _keep_layout(
    entries: list[Entry], strangers: list[Entry], layout: str
) -> tuple[list[Entry], list[Entry]]:
    """Only this data set, and the files of its kind that lie among it: renamed or damaged records."""
    matching = [entry for entry in entries if entry.layout == layout]
    folders = {entry.path.parent for entry in matching}
    return matching, [
        entry
        for entry in strangers
        if format_of(entry.path) in LAYOUTS[layout][1] and (entry.path.parent in folders or not matching)
    ]


def _drop_second_copies(entries: list[Entry]) -> list[Entry]:
    """Some sets publish each record twice. WFDB is the one to keep, since it rounds nothing."""
    in_wfdb = {(entry.layout, entry.name) for entry in entries if entry.path.suffix == ".hea"}
    return [e for e in entries if e.path.suffix == ".hea" or (e.layout, e.name) not in in_wfdb]


def _keep_apart(entries: list[Entry], base: Path) -> list[Entry]:
    """Namesakes take their whole path, and a subject id that two data sets use takes the set's name."""
    names = Counter(entry.name for entry in entries)
    users = defaultdict(set)
    for entry in entries:
        users[entry.subject].add(entry.layout)
    unique = []
    for entry in entries:
        if names[entry.name] > 1:
            number = f"/{entry.name.rpartition('/')[2]}" if entry.part else ""
            entry = replace(entry, name=entry.path.relative_to(base).as_posix() + number)
        if len(users[entry.subject] - {"folder"}) > 1:
            entry = replace(entry, subject=f"{entry.layout}/{entry.subject}")
        unique.append(entry)
    return unique


def _report_unused(unused: list[Row], rows: list[Row], entries: list[Entry]) -> None:
    totals = Counter(row.table for row in rows)
    for table, count in Counter(row.table for row in unused).items():
        names = abridge(
            dict.fromkeys(row.record or row.subject or "no one" for row in unused if row.table == table), 5
        )
        if count == totals[table]:
            raise CufflessError(
                f"{table} matches no record: it names {names}, and the records are "
                f"{abridge((entry.name for entry in entries), 5)}. "
                "Give it a column 'record' with these names."
            )
        _log.warning("%s: no record matches the rows of %s.", table, names)

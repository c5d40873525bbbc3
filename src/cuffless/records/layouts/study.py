"""Matching the rows of a study's tables to its records."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import groupby
from pathlib import Path

from cuffless.common.errors import CufflessError
from cuffless.records.formats import SUFFIXES
from cuffless.records.formats.assembly import record_name
from cuffless.records.layouts.entry import Entry
from cuffless.records.layouts.event_tables import EVENTS_WORD
from cuffless.records.layouts.study_tables import PERSON, Row


class Study:
    """The rows of all the tables. It keeps count of those that found a record."""

    def __init__(self, rows: Sequence[Row]) -> None:
        self._rows = rows = _unify_spellings(rows)
        self._has_facts = any(not row.event for row in rows)
        self._used: set[str] = set()
        self._owners: dict[str, str | None] = {}
        self._timed: dict[str, str] = {}
        self._by_subject: dict[str, list[Row]] = defaultdict(list)
        self._by_record: dict[str, list[Row]] = defaultdict(list)
        self._by_place: dict[Path, list[Row]] = defaultdict(list)
        self._by_number: dict[str, set[str]] = defaultdict(set)
        for row in rows:
            if not row.subject and not row.record:
                self._by_place[row.table].append(row)
            if row.record:
                self._by_record[_record_key(row.record)].append(row)
            if row.subject:
                self._by_subject[row.subject].append(row)
                self._by_number[_parts(row.subject)[1]].add(row.subject)

    def subject_of(self, entry: Entry) -> str | None:
        """The subject that a row gives this very record."""
        rows = [row for row in self._rows_of_record(entry) if row.subject]
        if other := next((row for row in rows if row.subject != rows[0].subject), None):
            raise CufflessError(
                f"{other.place} gives {entry.name} to subject {other.subject}, and {rows[0].place} to "
                f"{rows[0].subject}. Correct one, or write the record with its folder."
            )
        return rows[0].subject if rows else None

    def find_subject(self, names: Iterable[str]) -> str | None:
        """The tables' spelling of the first name that they list. A spreadsheet may have made 7 of S007."""
        names = [unicodedata.normalize("NFC", name) for name in names]
        exact = (name for name in names if name in self._by_subject)
        close = (found for name in names if (found := _same_id(name, self._by_number)))
        return next(exact, None) or next(close, None)

    def describe(self, entries: Sequence[Entry]) -> list[Entry]:
        """The entries with their demographics, cuff readings and events."""
        entries, rows = (
            [self._describe(entry) for entry in entries],
            [self._events_of(entry) for entry in entries],
        )
        users = Counter(row.place for found in rows for row in found)
        return [
            replace(
                entry,
                events=tuple(row.event._replace(shared=users[row.place] > 1) for row in found if row.event),
            )
            for entry, found in zip(entries, rows, strict=True)
        ]

    def _events_of(self, entry: Entry) -> list[Row]:
        """The rows for this very record, or else those for its subject, or else those of the nearest general table."""
        subject = self.find_subject([entry.subject or entry.name])
        beside = [row for row in self._rows_beside(entry) if row.event]
        nearest = max(
            (row.table.parent for row in beside), key=lambda folder: len(folder.parts), default=None
        )
        choices = (
            [row for row in beside if _record_named_by(row.table)],
            [row for row in self._rows_of_record(entry) if row.event and row.subject in (None, subject)],
            [row for row in self._by_subject.get(subject or "", []) if row.event and not row.record],
            [row for row in beside if row.table.parent == nearest],
        )
        return next(filter(None, choices), [])

    def _describe(self, entry: Entry) -> Entry:
        subject = self.find_subject([entry.subject or entry.name])
        personal = self._by_subject.get(subject or "", [])
        record_rows = [row for row in self._rows_of_record(entry) if row.subject in (None, subject)]
        record_rows += self._rows_beside(entry)
        general = [row for row in personal if not row.record]
        demographics = dict(entry.demographics)
        for rows in (general, record_rows):
            demographics |= _agreed_demographics(rows)
        demographics = {
            key: value for row in personal for key, value in row.demographics.items()
        } | demographics
        readings = [row for row in (*general, *record_rows) if row.reading]
        for row in (*general, *record_rows):
            self._check_unambiguous(row, entry)
        self._used |= {row.place for row in (*general, *record_rows)}
        cuff = tuple(row.reading for row in readings if row.reading)
        notes = ("The study's tables have no row for this record.",) * bool(
            self._has_facts and not (personal or record_rows)
        )
        group = next((row.group for row in (*record_rows, *personal) if row.group), "")
        return replace(
            entry, demographics=demographics, cuff=cuff or entry.cuff, notes=entry.notes + notes, group=group
        )

    def unused(self) -> list[Row]:
        return [row for row in self._rows if row.place not in self._used]

    def _rows_beside(self, entry: Entry) -> list[Row]:
        return [row for table, rows in self._by_place.items() if _lies_beside(table, entry) for row in rows]

    def _rows_of_record(self, entry: Entry) -> list[Row]:
        """A row may leave out the record's folders. Its subject then tells namesakes apart."""
        parts = _record_key(entry.name).split("/")
        keys = ("/".join(parts[first:]) for first in range(len(parts)))
        rows = [row for key in keys for row in self._by_record.get(key, ())]
        if len({row.subject for row in rows} - {None}) > 1 and (
            subject := self.find_subject(entry.name.split("/")[:-1])
        ):
            return [row for row in rows if row.subject in (None, subject)]
        return rows

    def _check_unambiguous(self, row: Row, entry: Entry) -> None:
        if not (row.subject or row.record or row.event):
            first = self._owners.setdefault(row.place, entry.subject)
            if first != entry.subject:
                raise CufflessError(
                    f"{row.place} could be about {first} or {entry.subject}. Add a column called subject."
                )
        # Seconds in a general table of events are the schedule of every record.
        scheduled = row.event and not (row.subject or row.record)
        moment = row.reading.moment if row.reading else row.event and row.event.start
        if moment and moment.counts_seconds and not scheduled:
            first = self._timed.setdefault(row.place, entry.name)
            if first != entry.name:
                raise CufflessError(
                    f"{row.place}: the time could count from the start of {first} or of {entry.name}. "
                    "Say which in a column called record."
                )


def _parts(name: str) -> tuple[str, str]:
    """S007 is `s` and `7`. A name without a number is all the second part."""
    numbered = re.fullmatch(rf"((?:{PERSON}|s|p)?)[\W_]*0*(\d+)", name.casefold())
    return (numbered[1], numbered[2]) if numbered else ("", name.casefold())


def _same_id(name: str, by_number: Mapping[str, set[str]]) -> str | None:
    """The one other spelling of this id. S007 may be written 7, but P7 is someone else."""
    prefix, number = _parts(name)
    found = [other for other in by_number.get(number, ()) if not prefix or _parts(other)[0] in ("", prefix)]
    return found[0] if len(found) == 1 else None


def _unify_spellings(rows: Sequence[Row]) -> list[Row]:
    """Two tables may spell one subject differently. Within a table, each spelling is its own person."""
    by_number: dict[str, set[str]] = defaultdict(set)
    unified = []
    for _, group in groupby(rows, key=lambda row: row.table):
        table = list(group)
        names = {row.subject for row in table if row.subject}
        spelling = {
            name: other for name in names if (other := _same_id(name, by_number)) and other not in names
        }
        unified += [replace(row, subject=spelling.get(row.subject or "", row.subject)) for row in table]
        for name in names - set(spelling):
            by_number[_parts(name)[1]].add(name)
    return unified


def _record_key(name: str) -> str:
    key = unicodedata.normalize("NFC", name).replace("\\", "/").casefold().removeprefix("./").rstrip("/")
    return next((key.removesuffix(suffix) for suffix in (*SUFFIXES, ".dat") if key.endswith(suffix)), key)


@lru_cache(maxsize=4096)
def _record_named_by(table: Path) -> str:
    kinds = rf"cuff|nibp|bp|blood.?pressure|reference|info|{EVENTS_WORD}"
    return re.sub(rf"(?i)[ ._-]*({kinds})?[ _-]*(readings?)?$", "", record_name(table))


def _lies_beside(table: Path, entry: Entry) -> bool:
    """rest_cuff.csv is about the record rest, and cuff.csv about every record in or under its folder."""
    record = _record_named_by(table)
    if table.parent == entry.path.parent and record in (
        record_name(entry.path),
        entry.name.rpartition("/")[2],
    ):
        return True
    general = not record or re.fullmatch(rf"(?i)({PERSON})s?|demographics|meta(data)?|study|all", record)
    return bool(general) and table.parent in entry.path.parents


def is_stray(table: Path, entries: Sequence[Entry]) -> bool:
    """Whether it is named as the events of a recording that is not there, as adverse_events.csv is."""
    named = re.search(rf"(?i)[ _.-]({EVENTS_WORD})$", record_name(table))
    return bool(named) and not any(_lies_beside(table, entry) for entry in entries)


def _agreed_demographics(rows: list[Row]) -> dict[str, float]:
    first: dict[str, Row] = {}
    for row in rows:
        for key, value in row.demographics.items():
            if (other := first.setdefault(key, row)).demographics[key] != value:
                raise CufflessError(
                    f"{row.place} gives another {key} than {other.place}. "
                    "Correct one, or say which subject or record each row is for."
                )
    return {key: row.demographics[key] for key, row in first.items()}

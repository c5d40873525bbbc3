"""Whose record is this? Told from a study's tables and from the names of its folders and files.

A wrong split of one person into two subjects leaks, and flatters every result. So a subject counts as known
only where the names leave little doubt, and each record's notes say what was assumed.
"""

import re
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

from cuffless.common.errors import CufflessError
from cuffless.records.layouts.entry import Entry
from cuffless.records.layouts.study import Study
from cuffless.records.layouts.study_tables import PERSON

_NUMBERED_PERSON = re.compile(
    rf"(?<![a-z0-9])((?:{PERSON})(?:[ _-]?[a-z]?\d+|[ _-][a-z])|(?:case|control|healthy|[sp])[ _-]?\d+)"
    r"(?![a-z0-9])|sub-[a-z0-9]+",
    re.IGNORECASE,
)
_GROUP = (
    "group|cohort|site|ward|control|healthy|case|icu|(hyper|hypo|normo)tens(ive|ion)|male|female|men|women"
    "|young|elderly|patient"
)
_OCCASION = (
    "day|week|night|month|visit|session|ses|sess|trial|run|take|phase|round|stage|rest|resting|baseline"
    "|exercise|recovery|stress|sit|sitting|stand|standing|supine|walk|walking|running|cycling|sleep|pre|post"
    "|before|after|morning|afternoon|evening|followup|(mon|tues|wednes|thurs|fri|satur|sun)day"
)
_FILING = (
    "part|batch|chunk|set|fold|split|test|testing|train|training|val|valid|validation|device|study|experiment"
    "|exp|my|data|dataset|raw|clean|cleaned|processed|filtered|export|backup|copy|old|new|misc|other|file"
    "|format|rec|record|recording|signal|wave|waveform|sample|measurement|subject|participant|volunteer|csv"
    "|tsv|txt|edf|mat|matlab|wfdb|parquet|vital|ecg|ppg|physio|physionet|org|mimic|challenge|[a-z]{3,12}db"
)
_NUMBERING = r"s?[ _.-]*(\d+|(?<=[ _-])[a-z]\b)?[ _.-]*"
_DATE = r"(19|20)\d\d[-_.]?[01]\d([-_.]?[0-3]\d.*)?|[0-3]?\d[-_.][0-3]?\d[-_.](19|20)\d\d|v?\d+(\.\d+)+"
_NOT_A_PERSON = re.compile(rf"(({_GROUP}|{_OCCASION}|{_FILING}){_NUMBERING}){{1,4}}|{_DATE}", re.IGNORECASE)
_ADVICE = "To change that, set dataset.subject_from or list the record in subjects.csv."


def assign_subjects(entries: list[Entry], study: Study, rule: str) -> list[Entry]:
    """`rule` is `auto`, `folder`, `file`, or a regular expression for the subject in a record's name."""
    folders = _Folders([entry.name for entry in entries if entry.subject is None])
    assigned, inferred = [], set()
    for entry in entries:
        known, note = True, ""
        if listed := study.subject_of(entry):
            subject = listed
        elif rule != "auto":
            subject = _apply_rule(rule, entry.name)
        elif entry.subject is not None:
            subject = entry.subject
            known = entry.subject_known or bool(study.find_subject([subject]))
        else:
            subject, known, note = _infer(entry.name, study, folders)
            inferred |= {entry.path} if note else set()
        notes = (*entry.notes, f"{note} {_ADVICE}") if note else entry.notes
        assigned.append(replace(entry, subject=subject, subject_known=known, notes=notes))
    return _part_groups(assigned, inferred)


def _apply_rule(rule: str, name: str) -> str:
    match = re.search({"file": r".+", "folder": r"^([^/]+)/"}.get(rule, rule), name)
    if not match or not (subject := match[1] if match.groups() else match[0]):
        raise CufflessError(
            f"dataset.subject_from={rule} finds no subject for the record {name}. "
            "Change it, or rename the file."
        )
    return subject


class _Folders:
    """The folders that could be people, seen over all the records."""

    def __init__(self, names: list[str]) -> None:
        paths = [_could_be_people(name) for name in names]
        # A folder that holds everything is the study's own.
        self._skip = 0
        while (
            paths and len({tuple(path[self._skip :][:1]) for path in paths}) == 1 and paths[0][self._skip :]
        ):
            self._skip += 1
        self._parents: dict[str, set[str]] = defaultdict(set)
        for path in paths:
            for parent, child in zip(path[self._skip :], path[self._skip + 1 :], strict=False):
                self._parents[child].add(parent)
        self._repeats = any(len(parents) > 1 for parents in self._parents.values())

    def choose(self, name: str) -> tuple[str, bool] | None:
        """The likeliest folder, and whether it was the only one."""
        path = _could_be_people(name)[self._skip :]
        if not path:
            return None
        # Names that come again under several parents are conditions; names that do not are people in groups.
        return path[0] if self._repeats else path[-1], len(path) == 1


def _could_be_people(name: str) -> list[str]:
    return [part for part in name.split("/")[:-1] if _could_be_a_person(part)]


def _could_be_a_person(part: str) -> bool:
    return len(part) > 60 or bool(_NUMBERED_PERSON.fullmatch(part)) or not _NOT_A_PERSON.fullmatch(part)


def _part_groups(entries: list[Entry], inferred: set[Path]) -> list[Entry]:
    """healthy/01 and hypertensive/01 are two people, where day1/01 and day2/01 are one."""

    def group(entry: Entry) -> str:
        folders = entry.name.split("/")[:-1]
        return "/".join(
            f for f in folders if re.fullmatch(f"(?i)({_GROUP}){_NUMBERING}", f) and f != entry.subject
        )

    groups = defaultdict(set)
    for entry in entries:
        groups[entry.subject].add(group(entry))
    return [
        replace(entry, subject=f"{group(entry)}/{entry.subject}")
        if entry.path in inferred and group(entry) and len(groups[entry.subject] - {""}) > 1
        else entry
        for entry in entries
    ]


def _infer(name: str, study: Study, folders: _Folders) -> tuple[str, bool, str]:
    """The subject, whether it is known, and what was assumed."""
    *parents, stem = name.split("/")
    cuts = [mark.start() for mark in re.finditer(r"[ _.-]", stem)]
    openings = [stem, *(stem[:cut] for cut in reversed(cuts))]
    numbered = [match[0] for part in (*parents, stem) if (match := _NUMBERED_PERSON.search(part))]
    folder = folders.choose(name)
    # In alice/1.csv the 1 is no subject, even if the table lists a subject 1.
    in_file = [opening for opening in openings if not (folder and opening.isdecimal())]
    if subject := study.find_subject(parents) or study.find_subject([*in_file, *numbered[:1]]):
        return subject, True, ""
    # A bare s1 or p1 may number sessions or parts, so it yields to any other sign.
    spelt_out = [found for found in numbered if found[1].isalpha()]
    if spelt_out or (numbered and (not folder or numbered[0] in folder[0])):
        subject = (spelt_out or numbered)[0]
        return subject, True, f"The subject {subject} was taken from the record's name."
    if folder:
        return *folder, f"The folder {folder[0]} was taken to be one person."
    if parents and not stem.isdecimal() and _could_be_a_person(stem):
        return stem, False, f"Its folders do not seem to be people, so the file's name, {stem}, is used."
    return name, False, ""

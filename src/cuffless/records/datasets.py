"""Finding the records of a data set."""

import logging
import re
from collections import Counter
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Literal, TypeVar

from pydantic import Field, ValidationInfo, field_validator

from cuffless.common.errors import CufflessError, abridge, unknown_choice
from cuffless.common.plugins import import_object
from cuffless.records.channels import ReadOptions
from cuffless.records.formats import SUFFIXES
from cuffless.records.joining import Aligner
from cuffless.records.layouts.entry import Entry
from cuffless.records.layouts.folder import LAYOUTS, list_entries
from cuffless.records.layouts.groups import GROUPING_RULES
from cuffless.records.layouts.pulsedb import without_repeated_windows
from cuffless.records.reading import find_recording
from cuffless.records.simulator.cohort import SimulatorSettings, simulated_sources
from cuffless.records.source import Source

Named = TypeVar("Named", Source, Entry)
_RULES = {
    "subject_from": ("auto", "folder", "file"),
    "group_by": GROUPING_RULES,
    "condition_from": ("auto", "file"),
}
_log = logging.getLogger(__name__)


class DatasetSettings(ReadOptions):
    """Where the recordings are, and how to read them."""

    name: str
    """What reports call the data set."""
    layout: str
    """`folder`, a public data set, or a `module.function` from these settings to Sources."""
    path: str | None = None
    """The folder, searched at any depth, or one file."""
    records: list[str] = Field(default_factory=list)
    """Names or wildcard patterns of the records to use; empty for all."""
    subject_from: str = "auto"
    """`auto`, `folder`, `file`, or a regular expression for the subject in a record's name."""
    group_by: str = "auto"
    """Which files are one recording: `auto`, `signal`, `folder`, or a regular expression for where they differ."""
    align: Literal["timestamps", "rhythm"] = "timestamps"
    """Whether a recording's files are placed by their own times, or its devices are aligned by the heartbeats."""
    tables: list[str] = Field(default_factory=list)
    """Tables of subjects, cuff readings or events that lie elsewhere. The first two may have any name."""
    condition_from: str = "auto"
    """`auto` for events and marks; `file` for the file's name; or a regular expression for it in a record's name."""
    order: list[str] = Field(default_factory=list)
    """Words of the files' names, in the order in which a person's undated files were recorded."""
    licence: str = ""
    """The data's terms of use."""
    citation: str = ""
    """Whom to credit for the data."""
    simulator: SimulatorSettings | None = None
    """The settings of a simulated cohort, which takes the place of files."""

    @field_validator("records", "tables", "order", mode="before")
    @classmethod
    def _one_is_a_list(cls, value: object) -> object:
        return [] if value is None else [value] if isinstance(value, str | int) else value

    @field_validator("subject_from", "group_by", "condition_from")
    @classmethod
    def _is_a_rule(cls, rule: str, field: ValidationInfo) -> str:
        words = _RULES[field.field_name or ""]
        try:
            re.compile(rule)
        except re.error as error:
            raise ValueError(f"must be {', '.join(words)} or a regular expression ({error})") from error
        if rule.isalpha() and rule not in words:
            raise unknown_choice("rule", rule, words)
        return rule

    @property
    def named_code(self) -> list[str]:
        """The dotted name of the user's layout function, if there is one."""
        return [self.layout] if "." in self.layout else []


def find_sources(dataset: DatasetSettings, aligner: Aligner | None = None) -> list[Source]:
    """List the records in a stable order, without reading their signals. Never returns an empty list.

    `aligner` is `signals.alignment.align_by_rhythm`, which this layer cannot import. `dataset.align` may need it.
    """
    if dataset.align == "rhythm" and (dataset.simulator or dataset.named_code or not aligner):
        raise CufflessError("dataset.align=rhythm is only for a run on a folder of recordings. Leave it out.")
    if dataset.simulator:
        return _select(simulated_sources(dataset.simulator), dataset.records)
    if dataset.named_code:
        return _select(_call_layout(dataset), dataset.records)
    entries = without_repeated_windows(_select(_list_folder(dataset), dataset.records))
    if dataset.align == "rhythm" and not any(entry.companions for entry in entries):
        raise CufflessError(
            f"dataset.align=rhythm aligns the files of one recording, and each record in {dataset.path} is a single "
            "file. Say which belong together with dataset.group_by."
        )
    if dataset.condition_from != "auto":
        entries = [
            replace(entry, condition=_condition_in_name(entry, dataset.condition_from)) for entry in entries
        ]
    options = ReadOptions(ecg=dataset.ecg, ppg=dataset.ppg, abp=dataset.abp, fs=dataset.fs)
    return [entry.to_source(options, aligner if dataset.align == "rhythm" else None) for entry in entries]


def _condition_in_name(entry: Entry, rule: str) -> str:
    """By `file`, both ann/rest and ann_rest give rest."""
    if rule == "file":
        stem = entry.name.rpartition("/")[2]
        return (
            re.sub(rf"(?i)(?<![^\W_]){re.escape(entry.subject or '')}(?![^\W_])", "", stem).strip(" _.-")
            or stem
        )
    if not (match := re.search(rule, entry.name)):
        raise CufflessError(
            f"dataset.condition_from={rule} finds no condition in {entry.name}. Change it, or rename the file."
        )
    return match[1] if match.groups() else match[0]


def _list_folder(dataset: DatasetSettings) -> list[Entry]:
    if dataset.layout not in (*LAYOUTS, "folder"):
        raise unknown_choice("dataset.layout", dataset.layout, (*LAYOUTS, "folder"))
    if not dataset.path:
        raise CufflessError(f"The data set {dataset.name} needs its folder. Add dataset.path=DIR.")
    root = Path(dataset.path).expanduser()
    try:
        root = root.resolve() if root.is_dir() else find_recording(root)
    except (CufflessError, OSError) as error:
        raise CufflessError(f"dataset.path does not exist or cannot be opened. {error}") from error
    tables = [
        root / name if (root / name).is_file() else Path(name).expanduser().resolve()
        for name in dataset.tables
    ]
    entries = list_entries(root, dataset.layout, dataset.subject_from, tables, dataset.group_by)
    if not entries:
        if dataset.layout == "folder":
            advice = f"Supported files end in {', '.join(SUFFIXES)}; unpack archives first."
        else:
            advice = f"It does not look like {dataset.layout}; for other recordings use dataset=folder."
        raise CufflessError(f"{root}: no records found. Check dataset.path. {advice}")
    return entries


def _call_layout(dataset: DatasetSettings) -> list[Source]:
    found = import_object(dataset.layout)(dataset)
    sources = list(found) if hasattr(found, "__iter__") else []
    if not sources or not all(isinstance(source, Source) for source in sources):
        raise CufflessError(
            f"{dataset.layout} must return one or more cuffless.records.source.Source objects."
        )
    if twice := [name for name, count in Counter(source.name for source in sources).items() if count > 1]:
        raise CufflessError(
            f"{dataset.layout} gives several records the name {abridge(twice)}. Make them unique."
        )
    return sources


def _select(sources: list[Named], patterns: list[str]) -> list[Named]:
    if not patterns:
        return sources
    stems = {source.name.rpartition("/")[2] for source in sources}

    def matches(name: str, pattern: str) -> bool:
        stem = name.rpartition("/")[2]
        # 1 also means record 001, unless there is a record 1.
        spellings = (name, stem, stem.lstrip("0") if stem.isdigit() and pattern not in stems else stem)
        return any(spelling == pattern or fnmatchcase(spelling, pattern) for spelling in spellings)

    chosen = [source for source in sources if any(matches(source.name, pattern) for pattern in patterns)]
    if not chosen:
        raise CufflessError(
            f"dataset.records ({abridge(patterns)}) matches no record. "
            f"The records are {abridge(source.name for source in sources)}."
        )
    if idle := [
        pattern for pattern in patterns if not any(matches(source.name, pattern) for source in chosen)
    ]:
        _log.warning("dataset.records: no record matches %s.", abridge(idle))
    return chosen

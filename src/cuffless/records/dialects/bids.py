"""BIDS physiological recordings: `_physio.tsv.gz` has only numbers, and a JSON file has the names and the rate."""

import json
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from cuffless.common.errors import CufflessError
from cuffless.records.channels import conventional_role
from cuffless.records.dialects.block import Block, name_rows, read_rows, split_line
from cuffless.records.events import marks_table
from cuffless.records.tables.cells import read_text
from cuffless.records.tables.header import load_table
from cuffless.records.tables.values import to_numbers, to_text

_RECORDING = re.compile(r"(.*)_physio\.tsv(\.gz)?")
_OTHER_FILES = re.compile(r"sub-.*_(events|physioevents|stim|scans|sessions|channels|beh)\.tsv(\.gz)?")
# From sub-01/ses-1/func up to the data set's own folder.
_LEVELS = 4


def recognises(head: str, path: Path) -> bool:
    return bool(sidecars(path))


def sidecars(path: Path) -> list[Path]:
    """The JSON files that apply, the nearest last. One higher up serves all whose names include its parts."""
    if not (name := _RECORDING.fullmatch(path.name)):
        return []
    found: list[Path] = []
    for folder in path.parents[:_LEVELS]:
        beside = [
            f
            for f in folder.glob("*physio.json")
            if set(f.stem.split("_")) <= {*name[1].split("_"), "physio"}
        ]
        found = sorted(beside, key=lambda file: len(file.name)) + found
        if (folder / "dataset_description.json").exists():
            break
    return found


def is_other_file(path: Path) -> bool:
    return bool(_OTHER_FILES.fullmatch(path.name))


def read(text: str, path: Path) -> Iterator[Block]:
    files = sidecars(path)
    try:
        facts = {key: value for file in files for key, value in json.loads(read_text(file)[0]).items()}
        columns, rate = [str(name) for name in facts["Columns"]], float(facts["SamplingFrequency"])
        start = float(facts.get("StartTime", 0))
        details: list[dict] = [facts[name] if isinstance(facts.get(name), dict) else {} for name in columns]
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise CufflessError(
            f"{files[-1]}, which describes {path.name}, must be JSON with Columns, SamplingFrequency and StartTime "
            f"({error!r}). Correct it."
        ) from error
    # Some converters write the names above the numbers, although BIDS forbids it.
    line, _, rest = text.partition("\n")
    named = split_line(line, "\t") == columns
    rows = read_rows(rest if named else text, path, int(named), "\t")
    notes: list[str] = []
    names = [_name(name, detail, notes) for name, detail in zip(columns, details, strict=True)]
    units = [str(detail.get("Units", "")) for detail in details]
    known = math.isfinite(start)
    marks = marks_table(
        mark for file in event_files(path) for mark in _read_events(file, start if known else 0)
    )
    yield Block(name_rows(rows, names, units, rate=rate, notes=notes), None, start if known else None, marks)


def event_files(path: Path) -> list[Path]:
    """The task's events, if it is a BIDS recording that has any."""
    name = _RECORDING.fullmatch(re.sub(r"_recording-[A-Za-z0-9]+", "", path.name))
    return [file for file in [path.with_name(f"{name[1]}_events.tsv")] if file.is_file()] if name else []


def _read_events(path: Path, start: float) -> Iterator[tuple[float, float, str]]:
    """Onsets count from the scan's start, and the recording began at `start` on that clock."""
    table = load_table(path, {"onset", "duration", "trial_type"}.__contains__)
    if "onset" not in table:
        raise CufflessError(f"{path} has no column onset, which BIDS asks for. Add it.")
    table = table.reindex(columns=["onset", "duration", "trial_type"])
    onsets, durations = to_numbers(table, "onset") - start, to_numbers(table, "duration")
    for onset, duration, name in zip(
        onsets, durations, to_text(table, "trial_type").fillna("event"), strict=True
    ):
        if math.isfinite(onset):
            yield onset, duration, "event" if name == "n/a" else name


def _name(name: str, details: dict[str, Any], notes: list[str]) -> str:
    """BIDS defines `cardiac` as a pulse measurement, but some labs put an ECG there and say so."""
    if name != "cardiac":
        return name
    words = re.findall(r"\w{3,}", " ".join(map(str, details.values())))
    kind = "ECG" if any((conventional_role(word) or ("",))[0] == "ecg" for word in words) else "PPG"
    notes.append(f"The column cardiac was taken as the {kind}, unless ecg or ppg names it.")
    return f"cardiac ({kind})"

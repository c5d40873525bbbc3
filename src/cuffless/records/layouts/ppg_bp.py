"""PPG-BP: three clips a subject, named like 2_1.txt, and a workbook with a row for each subject."""

import re
from dataclasses import replace
from pathlib import Path

from cuffless.common.errors import CufflessError
from cuffless.records.channels import ReadOptions
from cuffless.records.formats.table import read_signal_table
from cuffless.records.layouts.entry import Entry
from cuffless.records.layouts.files import Surroundings
from cuffless.records.layouts.study import Study
from cuffless.records.layouts.study_tables import read_study_table
from cuffless.records.record import Record

_WORKBOOK = r"PPG.?BP.*\.(xlsx|csv)"
_RATE_HZ = 1000.0


def ppg_bp(path: Path, around: Surroundings, named: bool) -> list[Entry] | None:
    clip = re.fullmatch(r"(\d+)_\d\.txt", path.name)
    if not clip and not re.fullmatch(rf"{_WORKBOOK}|Table.?1\.xlsx|fiducials\.csv", path.name, re.IGNORECASE):
        return None
    workbook = around.find(path, _WORKBOOK)
    if not clip:
        return [] if workbook and (named or around.find(path, "0_subject", 1)) else None
    if not (workbook or named or path.parent.name == "0_subject"):
        return None
    entry = Entry(path, path.stem, clip[1], True, read=read_clip)
    if workbook is None:
        if named:
            raise CufflessError(
                f"'PPG-BP dataset.xlsx', with the pressures, is neither in nor beside {path.parent}. "
                "Put it there."
            )
        return [replace(entry, notes=("'PPG-BP dataset.xlsx', with the pressures, is absent.",))]
    return around.once(_read_workbook, workbook).describe([entry])


def read_clip(path: Path, options: ReadOptions) -> Record:
    record = read_signal_table(path, ReadOptions(ppg="1", fs=options.fs or _RATE_HZ))
    segments = (replace(s, ppg=replace(s.ppg, name="PPG")) for s in record.segments if s.ppg)
    return replace(record, segments=tuple(segments))


def _read_workbook(path: Path) -> Study:
    return Study(read_study_table(path))

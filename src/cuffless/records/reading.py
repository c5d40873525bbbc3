"""One entry point for every file format."""

import math
from collections.abc import Iterable, Sequence
from numbers import Real
from os import PathLike
from pathlib import Path

from cuffless.common.errors import CufflessError
from cuffless.records.channels import ReadOptions
from cuffless.records.formats import format_of
from cuffless.records.formats.assembly import record_name
from cuffless.records.joining import Aligner, read_together
from cuffless.records.layouts.entry import Entry
from cuffless.records.layouts.files import Surroundings
from cuffless.records.layouts.folder import recognise
from cuffless.records.layouts.nearby import annotate_alone
from cuffless.records.record import Record

Paths = str | PathLike[str] | Iterable[str | PathLike[str]]


def read_record(
    path: Paths,
    *,
    ecg: str | None = None,
    ppg: str | None = None,
    abp: str | None = None,
    fs: float | None = None,
    aligner: Aligner | None = None,
) -> Record:
    """The work of `cuffless.read_record`, which hands down an `aligner` when the rhythm is to align devices."""
    if fs is not None and not (isinstance(fs, Real) and 0 < fs < math.inf):
        raise CufflessError(f"fs must be a sampling rate in Hz above 0, not {fs!r}.")
    names = {
        role: None if name is None else str(name) for role, name in (("ecg", ecg), ("ppg", ppg), ("abp", abp))
    }
    options = ReadOptions(**names, fs=fs)
    paths = list(path) if isinstance(path, Iterable) and not isinstance(path, str) else [path]
    if not paths or not all(isinstance(one, str | PathLike) for one in paths):
        raise CufflessError(
            "read_record takes a file's path, or a list of paths. For arrays use Record.from_arrays."
        )
    if aligner and len(paths) == 1:
        raise CufflessError(
            f"Aligning by rhythm needs a file for each device, and {paths[0]} is the only one."
        )
    first, *others = (find_recording(Path(one)) for one in paths)
    record = (
        read_together([first, *others], options, read_file, aligner) if others else read_file(first, options)
    )
    return annotate_alone(record, entry_of([first, *others], record))


def entry_of(files: Sequence[Path], record: Record) -> Entry:
    """What finds the tables and the edits of a record that was read from these files."""
    return Entry(files[0], record.name, record.subject, companions=tuple(files[1:]))


def read_file(path: Path, options: ReadOptions) -> Record:
    """A file of a public data set comes with that set's subject, demographics and cuff readings."""
    entries = recognise(path, Surroundings()) or [Entry(path, record_name(path))]
    if len(entries) > 1:
        raise CufflessError(
            f"{path} holds {len(entries)} records. Run it as dataset={entries[0].layout} dataset.path={path}, "
            "and pick records with dataset.records."
        )
    return entries[0].read_signals(options)


def find_recording(path: Path) -> Path:
    """The file to open. A WFDB record may be given by its bare name, its signal file or its own folder."""
    path = path.expanduser().absolute()
    headers = [Path(f"{path}.hea"), path / f"{path.name}.hea"]
    try:
        if path.is_file():
            headers = [path.with_suffix(".hea")] if format_of(path) in (None, ".mat") else []
        if header := next(filter(Path.is_file, headers), None):
            return header
        if path.is_dir():
            raise CufflessError(
                f"{path} is a folder. Name one recording in it, or run it with dataset=folder."
            )
        path.stat()
    except OSError as error:
        raise CufflessError(f"{path}: {error.strerror}. Check the path.") from error
    return path

"""WFDB records: single or multi-segment, each signal at its own rate, and their beat annotations."""

from dataclasses import replace
from datetime import UTC, date, datetime
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
import wfdb

from cuffless.common.errors import CufflessError, abridge
from cuffless.common.notes import Aside
from cuffless.records.channels import ReadOptions, assign_roles
from cuffless.records.failures import reading
from cuffless.records.formats.assembly import Signal, build_segments, finish, join_segments
from cuffless.records.formats.wfdb_header import mended_header, numerics_files
from cuffless.records.formats.wfdb_numerics import read_numerics
from cuffless.records.formats.wfdb_signals import read_signal_file
from cuffless.records.record import Record, Segment, check_size

# Joining copies the samples, and the engine's working memory grows with the segment.
_MAX_JOINED_SAMPLES = 10_000_000
_BEAT_TYPES = {
    "N": "normal",
    "L": "left bundle branch block",
    "R": "right bundle branch block",
    "B": "bundle branch block",
    "A": "atrial premature",
    "a": "aberrated atrial premature",
    "J": "junctional premature",
    "S": "supraventricular premature",
    "V": "ventricular premature",
    "r": "R-on-T ventricular premature",
    "F": "fusion",
    "e": "atrial escape",
    "j": "junctional escape",
    "n": "supraventricular escape",
    "E": "ventricular escape",
    "/": "paced",
    "f": "paced fusion",
    "Q": "unclassified",
    "?": "unclassified",
}


def read_wfdb(path: Path, options: ReadOptions) -> Record:
    header = _read_header(path)
    notes: list[str] = []
    absent: list[str] = []
    if isinstance(header, wfdb.MultiRecord):
        names, segments = _read_segments(path, header, options, notes, absent)
    else:
        names = _names(header)
        segments = _read_signals(path, header, assign_roles(names, options, path), None, notes, absent)
    if absent:
        notes.insert(0, f"These files are absent, and their signals were left out: {abridge(absent, 60)}.")
    labels = _read_labels(path, header.fs, notes)
    if mended := mended_header(path):
        notes.append(
            f"The first line of {path.name} is not as WFDB asks. It was read as '{mended.splitlines()[0]}'."
        )
    cuff = _read_cuff(path, header, notes)
    record = finish(segments, path, names, options, notes)
    return replace(record, cuff=cuff, labels=labels, start_clock=_start_clock(header))


def _read_cuff(path: Path, header: wfdb.Record | wfdb.MultiRecord, notes: list[str]) -> pd.DataFrame | None:
    if not (file := next(filter(Path.is_file, numerics_files(path)), None)):
        return None
    try:
        with reading(file, "a monitor's numerics"):
            readings = read_numerics(file, header)
    except CufflessError as error:
        notes.append(_left_out("The cuff readings", error, path))
        return None
    notes += (
        [] if readings is None else [Aside(f"{len(readings)} cuff readings were taken from {file.name}.")]
    )
    return readings


def _read_header(path: Path) -> wfdb.Record | wfdb.MultiRecord:
    with reading(path, "a WFDB header"):
        if mended := mended_header(path):
            with TemporaryDirectory() as folder:
                Path(folder, "mended.hea").write_text(mended)
                header = wfdb.rdheader(str(Path(folder, "mended")))
        else:
            header = wfdb.rdheader(str(path.with_suffix("")))
    lengths = [header.sig_len or 0, sum(getattr(header, "seg_len", None) or ())]
    check_size(str(path), max(lengths), header.fs)
    return header


def _names(header: wfdb.Record) -> list[str]:
    return [(name or "").strip(" ,") or f"signal {n}" for n, name in enumerate(header.sig_name or (), 1)]


def _read_segments(
    path: Path, header: wfdb.MultiRecord, options: ReadOptions, notes: list[str], absent: list[str]
) -> tuple[list[str], list[Segment]]:
    if header.n_seg > len(header.seg_name):
        notes.append(f"{path.name} announces {header.n_seg} segments and lists {len(header.seg_name)}.")
    parts, frame = [], 0
    for name, length in zip(header.seg_name, header.seg_len, strict=True):
        part_path = path.with_name(f"{name}.hea")
        if name != "~" and not part_path.is_file():
            absent += [part_path.name] if length else []
        elif name != "~":
            try:
                parts.append((part_path, _read_header(part_path), frame, length))
            except CufflessError as error:
                notes.append(_left_out(f"Segment {name}", error, path))
        frame += length
    parts = [part for part in parts if isinstance(part[1], wfdb.Record)]
    names = list(dict.fromkeys(name for _, part, _, _ in parts for name in _names(part)))
    if not names:
        return names, []
    wanted = assign_roles(names, options, path)
    runs: list[list[Segment]] = []
    previous: object = None
    joined = 0
    for part_path, part, start, length in parts:
        part_names = _names(part)
        roles = {
            role: [part_names.index(names[i]) for i in found if names[i] in part_names]
            for role, found in wanted.items()
        }
        for segment in _read_signals(part_path, part, roles, length, notes, absent) if length else ():
            # In a variable layout a new gain means that the monitor was reset, so its delays may differ.
            gains = (part.adc_gain, part.baseline) if header.layout == "variable" else None
            setup = ([(channel.name, channel.fs) for channel in segment.channels], gains)
            size = max(len(channel.samples) for channel in segment.channels)
            if previous != (setup, start) or joined + size > _MAX_JOINED_SAMPLES:
                runs[-1:] = [[join_segments(run)] for run in runs[-1:]] + [[]]
                joined = 0
            runs[-1].append(replace(segment, start=start / header.fs))
            previous, joined = (setup, start + round(segment.duration * header.fs)), joined + size
    return names, [join_segments(run) for run in runs]


def _read_signals(
    path: Path,
    header: wfdb.Record,
    roles: dict[str, list[int]],
    max_frames: int | None,
    notes: list[str],
    absent: list[str],
) -> list[Segment]:
    """Read file by file, so that one damaged file costs only its own signals."""
    wanted = sorted({index for found in roles.values() for index in found})
    claimed = min(filter(None, (header.sig_len, max_frames)), default=None)
    names, signals = _names(header), {}
    for file_name in dict.fromkeys(header.file_name[index] for index in wanted):
        channels = [index for index in wanted if header.file_name[index] == file_name]
        file = path.parent / file_name
        if not file.is_file():
            absent.append(file_name)
            continue
        for index in channels:
            rate = header.fs * header.samps_per_frame[index]
            check_size(str(path), (claimed or 0) * header.samps_per_frame[index], rate)
        try:
            with reading(file, "a WFDB signal file"):
                frames, values = read_signal_file(path, file, header, channels, claimed)
        except CufflessError as error:
            notes.append(_left_out(abridge(names[index] for index in channels), error, path))
            continue
        if claimed and frames < claimed:
            notes.append(
                f"{file_name} is truncated: it holds {frames / header.fs:.1f} s of "
                f"{claimed / header.fs:.1f} s."
            )
        for index, samples in zip(channels, values, strict=False):
            rate = header.fs * header.samps_per_frame[index]
            signals[index] = Signal(names[index], header.units[index] or "", rate, [(0, samples)])
    return build_segments(signals, roles, path, notes)


def _read_labels(path: Path, fs: float, notes: list[str]) -> pd.DataFrame | None:
    file = path.with_suffix(".atr")
    if not file.is_file():
        return None
    try:
        with reading(file, "WFDB annotations"):
            marks = wfdb.rdann(str(path.absolute().with_suffix("")), "atr")
    except CufflessError as error:
        notes.append(_left_out("The beat labels", error, path))
        return None
    beat_types = [_BEAT_TYPES.get(symbol) for symbol in marks.symbol]
    labels = pd.DataFrame({"time": marks.sample / (marks.fs or fs), "beat_type": beat_types})
    return labels.dropna().reset_index(drop=True)


def _left_out(what: str, error: CufflessError, path: Path) -> str:
    return f"{what}: left out, since {str(error).replace(str(path.parent / '_')[:-1], '')}"


def _start_clock(header: wfdb.Record | wfdb.MultiRecord) -> float | None:
    if header.base_time is None:
        return None
    return datetime.combine(header.base_date or date(1970, 1, 1), header.base_time, UTC).timestamp()

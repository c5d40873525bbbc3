"""One recording from several files: a file for each signal or device, or files that continue each other."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import combinations, product, takewhile
from pathlib import Path

import numpy as np

from cuffless.common.errors import CufflessError, abridge
from cuffless.common.notes import prefixed
from cuffless.records.channels import ROLES, NoWaveformError, PartOptions, ReadOptions
from cuffless.records.dialects.exports import export_name
from cuffless.records.record import MAX_DURATION_S, Channel, Record, Segment
from cuffless.records.starts import SLACK_S, Start, distance
from cuffless.records.timeline import overlay, retime

# Takes a record for each device, and gives them back on one clock. It needs beats, and so is handed down to us.
Aligner = Callable[[list[Record]], list[Record]]
_BY_RHYTHM = "align them by rhythm (--align rhythm, or dataset.align=rhythm)"


def read_together(
    paths: Sequence[Path],
    options: ReadOptions,
    read: Callable[[Path, ReadOptions], Record],
    align: Aligner | None,
) -> Record:
    parts, notes = _read_parts(paths, options, read)
    if align is None:
        record = _by_timestamps(parts)
    else:
        devices: dict[object, dict[Path, Record]] = {}
        for path, part in parts.items():
            devices.setdefault(export_name(path) or frozenset(_channels(part)), {})[path] = part
        named = [
            replace(_by_timestamps(files), name=abridge(p.name for p in files)) for files in devices.values()
        ]
        record = overlay(align(named))
    for role in ROLES:
        if (wanted := getattr(options, role)) and not any(
            getattr(segment, role) for segment in record.segments
        ):
            raise CufflessError(
                f"None of {abridge(paths)} has a usable {role} channel '{wanted}'. Check the name. "
                f"{' '.join([*notes, *record.notes])}".strip()
            )
    name = _shared_name([part.name for part in parts.values()])
    return replace(record, name=name, notes=(*record.notes, *notes))


def _shared_name(names: list[str]) -> str:
    """The words that all begin with, as `rest` of rest_ecg and rest_ppg, or else the first name."""
    words = zip(*(re.split(r"(?=[ _.-])", name) for name in names), strict=False)
    return "".join(same[0] for same in takewhile(lambda same: len(set(same)) == 1, words)) or names[0]


def _read_parts(
    paths: Sequence[Path], options: ReadOptions, read: Callable[[Path, ReadOptions], Record]
) -> tuple[dict[Path, Record], list[str]]:
    if twice := [path for number, path in enumerate(paths) if path in paths[:number]]:
        raise CufflessError(f"{twice[0]} is given twice. Name each file once.")
    parts, empty = {}, {}
    for path in paths:
        try:
            part = read(path, _options_for(path, options))
            parts[path] = replace(part, notes=tuple(prefixed(f"{path.name}: ", note) for note in part.notes))
        except NoWaveformError as error:
            empty[path] = error
    # An instrument's export has files of trends too. A user's only other file was meant to hold a signal.
    for path, fault in empty.items():
        if not parts or (len(parts) == 1 and not export_name(path)):
            raise fault
    left_out = (
        f"These files hold no ECG, PPG or pressure, and were left out: {abridge(p.name for p in empty)}."
    )
    return parts, [left_out] * bool(empty)


def _options_for(path: Path, options: ReadOptions) -> PartOptions:
    """`FILE:CHANNEL` picks a channel of the file whose name ends in FILE."""
    values = options.model_dump()
    for role in ROLES:
        file, _, channel = (values[role] or "").rpartition(":")
        if file and path.as_posix().endswith(file.replace("\\", "/")):
            values[role] = channel
        elif not file and channel.isdecimal():
            raise CufflessError(
                f"{role}={channel} could be a channel of any of the files. Say which, as in {path.name}:{channel}."
            )
    return PartOptions(**values)


def _in_one_zone(parts: dict[Path, Record]) -> dict[Path, Record]:
    """Those that state a time zone are put on the clock of the first of them."""
    zone = next((part.utc_offset for part in parts.values() if part.utc_offset is not None), 0.0)
    return parts | {
        path: replace(part, start_clock=part.start_clock + zone - part.utc_offset, utc_offset=zone)
        for path, part in parts.items()
        if part.start_clock is not None and part.utc_offset is not None
    }


def _by_timestamps(parts: dict[Path, Record]) -> Record:
    parts = _in_one_zone(parts)
    starts = {path: Start(part.start_clock, part.start_time, part.duration) for path, part in parts.items()}
    first = next((start for start in starts.values() if start.clock is not None), next(iter(starts.values())))
    if any(start.clock is None for start in starts.values()) and all(
        s.time is not None for s in starts.values()
    ):
        starts = {path: start._replace(clock=None) for path, start in starts.items()}
        first = next(iter(starts.values()))
    distances = {path: 0.0 if start is first else distance(first, start) for path, start in starts.items()}
    placed = {
        path: retime(parts[path], (starts[path].time or 0) - (first.time or 0) if late is None else late)
        for path, late in distances.items()
    }
    _check_placing(placed)
    record = overlay(list(placed.values()))
    if len(placed) == 1:
        return record
    earliest = min(part.segments[0].start for part in placed.values())
    begins = abridge(
        f"{path.name} at {part.segments[0].start - earliest:.3f} s" for path, part in placed.items()
    )
    notes = [f"The files were placed by their own times: {begins}."]
    if untimed := [path.name for path, late in distances.items() if late is None]:
        notes.append(
            f"No clock ties {abridge(untimed)} to the rest, so all were taken to count from one moment. "
            f"If they do not, {_BY_RHYTHM}."
        )
    return replace(record, notes=(*record.notes, *notes))


def _channels(record: Record) -> set[tuple[str, str]]:
    return {(role, channel.name) for segment in record.segments for role, channel in _by_role(segment)}


def _by_role(segment: Segment) -> list[tuple[str, Channel]]:
    singles = [(role, channel) for role, channel in (("ppg", segment.ppg), ("abp", segment.abp)) if channel]
    return [*(("ecg", lead) for lead in segment.ecg), *singles]


def _check_placing(placed: dict[Path, Record]) -> None:
    """Refuse files that cannot be one recording as their times stand."""
    spans = {path: (part.segments[0].start, part.duration) for path, part in placed.items()}
    roles = {path: {role for role, _ in _channels(part)} for path, part in placed.items()}
    shared = {
        (one, other): min(spans[one][1], spans[other][1]) - max(spans[one][0], spans[other][0])
        for one, other in combinations(placed, 2)
    }
    for (one, other), overlap in shared.items():
        twice = _channels(placed[one]) & _channels(placed[other])
        if twice and overlap > SLACK_S and not _agree(placed[one], placed[other]):
            raise CufflessError(
                f"{one} and {other} both hold {abridge(sorted(name for _, name in twice))} for the same "
                f"{overlap:.0f} s, with different values. If they are two recordings, read them apart. If two devices "
                f"use one name, choose as in --ppg {other.name}:NAME. If one continues the other, so must its times."
            )
    strangers = {pair: overlap for pair, overlap in shared.items() if not roles[pair[0]] & roles[pair[1]]}
    if strangers and max(strangers.values()) <= 0:
        (one, other), overlap = max(strangers.items(), key=lambda item: item[1])
        raise CufflessError(
            f"{one} and {other} do not overlap in time: {-overlap:.0f} s lie between them. "
            f"If their clocks or time zones differ, {_BY_RHYTHM}."
        )
    if max(end for _, end in spans.values()) - min(start for start, _ in spans.values()) > MAX_DURATION_S:
        raise CufflessError(f"{abridge(placed)} span over 14 days, the limit of a record. Read them apart.")


def _agree(one: Record, other: Record) -> bool:
    """Whether a channel that both hold has the same values wherever they overlap."""
    for mine, theirs in product(one.segments, other.segments):
        for channel, twin in product(mine.channels, theirs.channels):
            if channel.name == twin.name:
                late = round((theirs.start - mine.start) * channel.fs)
                a, b = channel.samples[max(late, 0) :], twin.samples[max(-late, 0) :]
                if (np.abs(a[: len(b)] - b[: len(a)]) > 1e-9).any():
                    return False
    return True

"""Putting signals that were recorded apart on one time axis: side by side, or one after another."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cuffless.common.errors import abridge
from cuffless.records.channels import NoWaveformError, conventional_role
from cuffless.records.record import Channel, Record, Segment, check_size

Block = TypeVar("Block")
UNKNOWN_GAP_S = 1.0
_SINGLE_ROLES = ("ppg", "abp", "temperature")
# A sample this close to its place on the grid is copied, and not interpolated.
_ON_GRID_S = 5e-5


class _Stretch(NamedTuple):
    start: float
    channel: Channel


def retime(record: Record, shift: float, stretch: float = 1.0) -> Record:
    """The record with what happened at `t` seconds now at `shift + stretch * t`. No sample changes."""

    def channel(original: Channel) -> Channel:
        return replace(original, fs=original.fs / stretch)

    def table(original: pd.DataFrame | None) -> pd.DataFrame | None:
        if original is None:
            return None
        return original.assign(**dict((shift + stretch * original.filter(["time", "start", "stop"])).items()))

    segments = (
        Segment(
            shift + stretch * segment.start,
            tuple(map(channel, segment.ecg)),
            *(original and channel(original) for original in (segment.ppg, segment.abp, segment.temperature)),
        )
        for segment in record.segments
    )
    return replace(
        record,
        segments=tuple(segments),
        cuff=table(record.cuff),
        labels=table(record.labels),
        events=table(record.events),
        clock_changes=tuple((shift + stretch * time, change) for time, change in record.clock_changes),
        splices=tuple(shift + stretch * time for time in record.splices),
        start_clock=None if record.start_clock is None else record.start_clock - shift,
        start_time=None if record.start_time is None else record.start_time - shift,
    )


def read_blocks(blocks: Iterable[Block], read: Callable[[Block], Record], path: Path) -> Record:
    """One record from a file in which recording stopped and began again. Some blocks may lack waveforms."""
    records, errors = [], {}
    for number, block in enumerate(blocks, 1):
        try:
            records.append(read(block))
        except NoWaveformError as error:
            errors[number] = error
    if not records:
        raise next(iter(errors.values()), NoWaveformError(f"{path} has no samples. Export it again."))
    record = _chain(records, path)
    notes = [f"These blocks hold no waveform, and were left out: {abridge(errors)}."] * bool(errors)
    return replace(record, notes=(*record.notes, *notes))


def _chain(blocks: Sequence[Record], source: Path) -> Record:
    placed, end, gaps, unknown = [blocks[0]], blocks[0].duration, [], 0
    for block in blocks[1:]:
        last = placed[-1]
        pairs = ((block.start_clock, last.start_clock), (block.start_time, last.start_time))
        starts = (stated - zero for stated, zero in pairs if stated is not None and zero is not None)
        start = next((round(time, 6) for time in starts if time > end - _ON_GRID_S), None)
        if start is None:
            start, unknown = end + UNKNOWN_GAP_S, unknown + 1
        gaps.append(f"{max(start - end, 0):.4g} s at {end:.1f} s")
        placed.append(retime(block, max(start, end)))
        end = placed[-1].duration
    check_size(str(source), end, 1)
    notes = [f"The recording has {len(blocks)} blocks, with gaps of {abridge(gaps, 5)}."] * bool(gaps)
    if unknown:
        notes.append(
            f"The file does not say how long {unknown} of the gaps are. They count as {UNKNOWN_GAP_S:g} s."
        )
    return _gather(placed, [segment for block in placed for segment in block.segments], notes)


def overlay(records: Sequence[Record]) -> Record:
    """One record from several whose times count from the same moment. It begins with its first sample."""
    notes: list[str] = []
    segments = overlay_segments([segment for record in records for segment in record.segments], notes)
    # Segments of one record that touch were kept apart for a reason.
    seams = [
        later.start
        for record in records
        for earlier, later in zip(record.segments, record.segments[1:], strict=False)
        if later.start - earlier.start - earlier.duration < UNKNOWN_GAP_S / 10
    ]
    whole = _gather(records, segments, notes)
    return retime(replace(whole, splices=tuple(sorted({*whole.splices, *seams}))), -segments[0].start)


def overlay_segments(segments: Sequence[Segment], notes: list[str]) -> list[Segment]:
    """Merge those that overlap or continue each other. Where two have one channel, the first in the list wins."""
    groups: list[list[Segment]] = []
    end = -np.inf
    for segment in sorted(segments, key=lambda segment: segment.start):
        step = 1 / max(channel.fs for channel in segment.channels)
        continues = segment.start < end + 1.5 * step and any(_setup(segment) == _setup(s) for s in groups[-1])
        if segment.start > end - step / 2 and not continues:
            groups.append([])
        groups[-1].append(segment)
        end = max(end, segment.start + segment.duration)
    return [_merge(sorted(group, key=segments.index), notes) for group in groups]


def _setup(segment: Segment) -> list[tuple[str, int]]:
    return [(channel.name, round(channel.fs)) for channel in segment.channels]


def _gather(records: Sequence[Record], segments: Sequence[Segment], notes: list[str]) -> Record:
    def stack(tables: list[pd.DataFrame | None], by: str = "time") -> pd.DataFrame | None:
        present = [table for table in tables if table is not None]
        return pd.concat(present).drop_duplicates().sort_values(by, ignore_index=True) if present else None

    clocked = next((record for record in records if record.start_clock is not None), records[0])
    return replace(
        records[0],
        segments=tuple(segments),
        subject=next((record.subject for record in records if record.subject), None),
        demographics={key: value for record in records[::-1] for key, value in record.demographics.items()},
        cuff=stack([record.cuff for record in records]),
        labels=stack([record.labels for record in records]),
        splices=tuple(time for record in records for time in record.splices),
        notes=tuple(dict.fromkeys([*(note for record in records for note in record.notes), *notes])),
        events=stack([record.events for record in records], "start"),
        start_clock=clocked.start_clock,
        utc_offset=clocked.utc_offset,
        clock_changes=clocked.clock_changes,
    )


def _merge(group: list[Segment], notes: list[str]) -> Segment:
    if len(group) == 1:
        return group[0]
    found: dict[str, dict[str, list[_Stretch]]] = {role: {} for role in ("ecg", *_SINGLE_ROLES)}
    for segment in group:
        singles = [(role, single) for role in _SINGLE_ROLES if (single := getattr(segment, role))]
        for role, channel in [*(("ecg", lead) for lead in segment.ecg), *singles]:
            found[role].setdefault(channel.name, []).append(_Stretch(segment.start, channel))
    chosen = {}
    for role, channels in found.items():
        names = sorted(channels, key=lambda name: (conventional_role(name) or ("", 0))[1])
        if role != "ecg" and len(names) > 1:
            notes.append(
                f"{names[0]} was taken for {role}, not {abridge(names[1:])}. Set {role} to choose another."
            )
        chosen[role] = [channels[name] for name in (names if role == "ecg" else names[:1])]
    # The segment starts on the ECG's own grid, since its sharp peaks would suffer most from interpolation.
    anchor = next(channels[0][0] for channels in chosen.values() if channels)
    early = anchor.start - min(segment.start for segment in group)
    start = anchor.start - np.ceil(max(early - _ON_GRID_S, 0) * anchor.channel.fs) / anchor.channel.fs
    end = max(segment.start + segment.duration for segment in group)
    laid = {role: [_lay_out(single, start, end) for single in channels] for role, channels in chosen.items()}
    return Segment(
        float(start), tuple(laid["ecg"]), *(next(iter(laid[role]), None) for role in _SINGLE_ROLES)
    )


def _lay_out(stretches: list[_Stretch], start: float, end: float) -> Channel:
    name, fs = stretches[0].channel.name, max(stretch.channel.fs for stretch in stretches)
    check_size(name, (end - start) * fs, fs)
    samples = np.full(int(np.ceil((end - start - _ON_GRID_S) * fs)), np.nan)
    for stretch in reversed(stretches):
        first, values = onto_grid(stretch.channel, stretch.start - start, fs)
        place = samples[first : first + len(values)]
        np.copyto(place, values[: len(place)], where=np.isfinite(values[: len(place)]))
    return Channel(name, samples, fs)


def onto_grid(channel: Channel, delay: float, fs: float) -> tuple[int, NDArray]:
    """The place of its first sample on a grid at `fs` Hz that begins `delay` seconds before it, and its samples."""
    first, count = round(delay * fs), len(channel.samples)
    if abs(first / fs - delay) + abs(count / fs - channel.duration) <= 2 * _ON_GRID_S:
        return first, channel.samples
    # To the nearest grid points, so that no hole opens between two files that continue each other.
    times = np.arange(first, round((delay + channel.duration) * fs)) / fs - delay
    return first, np.interp(times * channel.fs, np.arange(count), channel.samples)
